"""The user's description of a domain."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._utils.typing import Array
from .adjacency import check_adjacency
from .domain import Domain
from .line import POSITIONS, Line, check_line
from .masks import axes_of, check_marks, indexes_of

_MOST_AXES = 3


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Grid:
    """Where curves are observed: a line, a cycle, an image, a volume or a mesh.

    Pass it as ``grid=``. It cannot be changed once it is made.

    Parameters
    ----------
    *axes : array-like or int
        The values along each axis: numbers, dates or durations that strictly rise or
        fall, or a number of positions. With two or three axes, the last dimensions of
        X are an image or a volume, and points are neighbours if they share a face.
        Without any, the axes are those of ``mask``, or X's own points.
    names : str or sequence of str, default=None
        What to call each axis in reports and plots; by default row and column, or
        i, j and k.
    periodic : bool or sequence of bool, default=False
        Whether the last point is a neighbour of the first, for all axes or for each.
        The step between them is the mean of the first step and the last.
    mask : array-like of bool, in the shape of the axes, default=None
        True where to test, in all channels. The other points may hold anything, even
        NaN. They carry no weight and split regions, as a hole in the grid does.
    adjacency : square array or sparse matrix, default=None
        Nonzero for neighbouring channels, whose points at one place on the axes are
        then neighbours too. Without axes it joins the points of a mesh, which are
        numbered from 0. It must be symmetric;
        the diagonal is ignored.

    Attributes
    ----------
    axes : tuple of ndarray
        The values along each axis.
    names : tuple of str or None
        Their names.
    periodic : tuple of bool
        A flag for each axis.
    mask : ndarray of bool or None
        Where to test.
    adjacency : scipy.sparse.csr_array of bool, or None
        The neighbours.

    Examples
    --------
    >>> import numpy as np
    >>> from skfanova import FunctionalANOVA, Grid
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> year = Grid(np.arange(1, 366), names="day", periodic=True)
    >>> test = FunctionalANOVA(grid=year, correction="cluster", random_state=0)
    >>> cold = test.fit(X, region).clusters_[0]
    >>> cold.start > cold.end  # it runs across New Year
    True
    """

    axes: tuple[Array, ...]
    names: tuple[str, ...] | None
    periodic: tuple[bool, ...]
    mask: Array | None
    adjacency: Any
    _lines: tuple[Line, ...] = field(default=())
    _pairs: Any = field(default=None)
    # The labels that a table gave the mask's only axis, and the rows of the adjacency.
    _labels: tuple[Any, Any] = field(default=(None, None))

    def __init__(
        self,
        *axes: Any,
        names: Any = None,
        periodic: Any = False,
        mask: Any = None,
        adjacency: Any = None,
    ) -> None:
        joins = None if adjacency is None else check_adjacency(adjacency)
        if not axes and joins is None and np.ndim(mask) > 1:
            axes = axes_of(mask)
            names = getattr(mask, "dims", None) if names is None else names
        if (
            names is None
            and axes
            and all(len(getattr(a, "dims", ())) == 1 for a in axes)
        ):
            names = [axis.dims[0] for axis in axes]
        if len(axes) > _MOST_AXES:
            raise ValueError(
                f"A Grid has at most three axes; got {len(axes)}. Give each axis as "
                "one array, as in Grid([0, 1, 2, 3]); a fourth can be X's channels."
            )
        lines = tuple(_check_axis(axis, n) for n, axis in enumerate(axes))
        count = max(len(lines), 1)
        names = None if names is None else _check_names(names, count)
        marks = None if mask is None else check_marks(mask, names, lines)
        fields = {
            "axes": tuple(_frozen(line.values) for line in lines),
            "names": names,
            "periodic": _check_periodic(periodic, count),
            "mask": None if marks is None else _frozen(marks),
            "adjacency": joins,
            "_lines": lines,
            "_pairs": None if joins is None else sparse.triu(joins, 1, format="csr"),
            "_labels": tuple(
                next(iter(indexes_of(one)), None) for one in (mask, adjacency)
            ),
        }
        vars(self).update(fields)
        _check_together(self)

    def __repr__(self) -> str:
        parts = [f"<{len(line)} points, {line.span}>" for line in self._lines]
        if self.names is not None:
            parts.append(f"names={self.names!r}")
        if any(self.periodic):
            parts.append(f"periodic={all(self.periodic) or self.periodic}")
        if self.mask is not None:
            parts.append(f"mask=<{self.mask.sum()} of {self.mask.size} points>")
        if self._pairs is not None:
            size = self._pairs.shape[0]
            parts.append(f"adjacency=<{self._pairs.nnz} pairs of {size}>")
        return f"Grid({', '.join(parts)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def _key(self) -> tuple[Any, ...]:
        arrays = [] if self.mask is None else [self.mask]
        arrays += [] if self._pairs is None else self._pairs.nonzero()
        contents = tuple(tuple(array.ravel().tolist()) for array in arrays)
        axes = tuple(tuple(line.names) for line in self._lines)
        return axes, self.names, self.periodic, shape_of(self), contents


def shape_of(grid: Grid | Domain) -> tuple[int, ...] | None:
    """Return the shape of one channel, unless X may have any number of points."""
    if isinstance(grid, Domain):
        return grid.shape
    if grid.axes:
        return tuple(map(len, grid.axes))
    if grid._pairs is not None:
        return grid._pairs.shape[:1]
    return None if grid.mask is None else grid.mask.shape


def _check_axis(axis: Any, number: int) -> Line:
    if isinstance(axis, Integral) and not isinstance(axis, bool) and int(axis) > 0:
        return Line.counting(int(axis), POSITIONS)
    sizes = isinstance(axis, tuple) and all(isinstance(n, int) and n > 1 for n in axis)
    if sizes and len(axis) in (2, 3):
        raise ValueError(
            f"Axis {number} of the Grid is the tuple {axis}. For an image of that "
            f"shape pass Grid{axis}, without the inner brackets; for points, a list."
        )
    if getattr(axis, "ndim", 1) > 1:
        raise ValueError(
            f"Axis {number} of the Grid has shape {axis.shape}, but each is one 1-D "
            "array, as in Grid(rows, columns), and not the output of np.meshgrid. Give "
            "a mask or an adjacency by keyword."
        )
    return check_line(axis, f"Axis {number} of the Grid")


def _check_names(names: Any, count: int) -> tuple[str, ...]:
    given = tuple(map(str, [names] if np.ndim(names) == 0 else names))
    if not len(set(given)) == len(given) == count:
        raise ValueError(
            f"names must give a different name to each of the Grid's {count} axes; got "
            f"{names!r}. Channels are named by channel_names."
        )
    return given


def _check_periodic(periodic: Any, count: int) -> tuple[bool, ...]:
    flags = np.asarray(periodic)
    if flags.dtype != bool or flags.shape not in ((), (count,)):
        raise ValueError(
            f"periodic must be True, False, or one of those for each of the Grid's "
            f"{count} axes; got {periodic!r}."
        )
    return tuple(np.broadcast_to(flags, count).tolist())


def _check_together(grid: Grid) -> None:
    mask, shape = grid.mask, shape_of(grid)
    if any(grid.periodic) and grid.adjacency is not None and not grid.axes:
        raise ValueError(
            "Without axes, adjacency describes a mesh, which cannot be periodic. Join "
            "its ends in adjacency; or if that joins channels, give the axis too."
        )
    if mask is None:
        return
    if mask.shape != shape:
        advice = "Give it one flag for each point."
        if mask.shape[::-1] == shape:
            advice = "Pass mask.T."
        elif mask.shape[1:] == shape:
            advice = "It holds for all channels; to leave some out, drop them from X."
        raise ValueError(
            f"mask has shape {mask.shape}, but the Grid's points have shape {shape}. "
            + advice
        )
    if not mask.any():
        raise ValueError("mask is False everywhere. It must be True where to test.")


def _frozen(values: Array) -> Array:
    values.flags.writeable = False
    return values
