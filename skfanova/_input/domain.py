"""Where curves, images or volumes are tested: the points, and which are neighbours.

The engine sees only the tested points, as one flat run of columns. So a mask is the
same as a cut, and no statistic needs to know the shape of the domain.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from .._utils.typing import Array
from .line import POSITIONS, Axis, Line


class NeedsLineError(ValueError):
    """A method for points along one axis has met an image, a volume or a mesh."""


class Side(NamedTuple):
    """The ``positions`` on one axis that hold a tested point, in the engine's order.

    On a cycle their ``line`` rises on across the seam. It ``wraps`` if its last point
    is a neighbour of its first.
    """

    positions: Array
    line: Line
    wraps: bool
    weights: Array


@dataclass(frozen=True, eq=False)
class Domain:
    """The user's axes, with the numbers of those that are ``periodic``.

    ``adjacency`` joins the channels, and a ``mesh`` the points of the only axis; both
    are upper triangles. ``starts`` says, for each periodic axis, at which of its rising
    points the engine begins; without them it keeps the user's order.
    """

    axes: tuple[Line, ...]
    periodic: tuple[int, ...] = ()
    mask: Array | None = None
    adjacency: sparse.csr_array | None = None
    mesh: sparse.csr_array | None = None
    starts: dict[int, int] | None = None

    @classmethod
    def counting(cls, n_points: int, axis: Axis = POSITIONS) -> Self:
        return cls((Line.counting(n_points, axis),))

    def __len__(self) -> int:
        return len(self.axes[0]) if self.flat else len(self.order)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def axis(self) -> Axis:
        return self.axes[0].axis if len(self.axes) == 1 else Axis()

    @property
    def is_line(self) -> bool:
        return len(self.axes) == 1 and self.mesh is None

    @property
    def flat(self) -> bool:
        """Whether the engine's columns are the user's."""
        return len(self.axes) == 1 and self.mask is None and self.starts is None

    @property
    def plain(self) -> bool:
        """Whether the values of one axis say it all."""
        alone = self.flat and self.axes[0].links is None and not self.periodic
        return alone and self.is_chain

    @property
    def is_chain(self) -> bool:
        """Whether a column can have no neighbours but the columns beside it."""
        return self.is_line and self.adjacency is None and not self.sides[0].wraps

    @property
    def kind(self) -> str:
        if self.mesh is not None:
            return "a mesh"
        return ("a line", "an image", "a volume")[len(self.axes) - 1]

    def line(self, what: str, instead: str) -> Line:
        """Return the tested points as a line, for ``what`` needs one."""
        if not self.is_line:
            raise NeedsLineError(
                f"{what} needs points along one axis, but the grid is {self.kind}. "
                f"Use {instead}."
            )
        return self.sides[0].line

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        return tuple(map(self._side, range(len(self.axes))))

    @cached_property
    def columns(self) -> Array:
        """The engine's column at each crossing of the sides; -1 if it is masked."""
        inside = np.ones([len(side.positions) for side in self.sides], dtype=bool)
        if self.mask is not None:
            inside = self.mask[np.ix_(*(side.positions for side in self.sides))]
        return np.where(inside, inside.cumsum().reshape(inside.shape) - 1, -1)

    @cached_property
    def order(self) -> Array:
        """The place of each column in the user's flattened image."""
        crossings = np.ix_(*(side.positions for side in self.sides))
        return np.ravel_multi_index(crossings, self.shape)[self.columns >= 0]

    @cached_property
    def weights(self) -> Array:
        """The length, area or volume of each tested point's cell."""
        if self.mesh is not None:
            return np.ones(len(self))
        cells = reduce(np.multiply.outer, (side.weights for side in self.sides))
        return cells if len(self.axes) == 1 else cells[self.columns >= 0]

    def weights_at(self, columns: Array) -> Array:
        """Return the weights of the marked columns, of one channel after another."""
        return self.weights[columns.nonzero()[0] % len(self)]

    @cached_property
    def edges(self) -> Array:
        """The (2, n_pairs) neighbours among the points, each pair once."""
        if self.mesh is not None:
            return np.array(self.mesh[self.order][:, self.order].nonzero(), np.intp)
        pairs = []
        for number, side in enumerate(self.sides):
            links = np.flatnonzero(np.append(side.line.joined, side.wraps))
            ends = (
                self.columns.take(links + step, number, mode="wrap") for step in (0, 1)
            )
            pairs.append([end.ravel() for end in ends])
        edges = np.hstack(pairs)
        return edges[:, (edges >= 0).all(axis=0)]

    def neighbours(self, n_columns: int) -> Array:
        """Return the edges among the columns of several channels, side by side."""
        starts = np.arange(0, n_columns, len(self))
        edges = (self.edges[:, None] + starts[:, None]).reshape(2, -1)
        if self.adjacency is None or len(starts) == 1:
            return edges
        across = starts[np.array(self.adjacency.nonzero())][..., None]
        return np.hstack([edges, (across + np.arange(len(self))).reshape(2, -1)])

    def fold(self, values: Array) -> Array:
        """Take the tested points from the last axes, which have the user's shape."""
        if self.flat:
            return values
        lead = values.shape[: values.ndim - len(self.axes)]
        return values.reshape(*lead, -1).take(self.order, axis=-1)

    def unfold(self, values: Array, fill: Any = np.nan) -> Array:
        """Give the last axis the user's shape, with ``fill`` at the masked points."""
        if self.flat:
            return values
        lead = values.shape[:-1]
        full = np.full((*lead, np.prod(self.shape)), fill, values.dtype)
        full[..., self.order] = values
        return full.reshape(*lead, *self.shape)

    @property
    def upright(self) -> Self:
        """The domain in the user's order."""
        return self if self.starts is None else replace(self, starts=None)

    def turned(self, values: Array) -> tuple[Self, Array]:
        """Begin each cycle at a point that does not depend on where the user cut it.

        That is after its widest gap. Among equal choices it is where the folded
        ``values`` have the heaviest tails, which no relabelling of them changes. So
        windows, knots and waves, which must begin somewhere, turn with the data.
        """
        if not self.periodic:
            return self, values
        tails, starts = self.unfold(_kurtosis(values), 0.0), {}
        for number in self.periodic:
            rising = np.arange(self.shape[number])[:: self.axes[number].direction]
            side = replace(self, starts={number: 0}).sides[number]
            steps = np.diff(side.line.points, prepend=side.line.points[-1])
            steps[0] += period_of(self.axes[number])
            gaps = steps * ~np.append(side.wraps, side.line.joined)
            choices = side.positions[gaps >= gaps.max() * (1 - 1e-9)]
            merits = np.moveaxis(tails, number, 0)[choices].reshape(len(choices), -1)
            starts[number] = int(rising[choices[merits.sum(axis=1).argmax()]])
        turned = replace(self, starts=starts)
        return turned, values.take(
            turned.fold(self.unfold(np.arange(len(self)), 0)), -1
        )

    def _side(self, number: int) -> Side:
        axis, cyclic = self.axes[number], number in self.periodic
        positions = np.arange(len(axis))
        if self.mask is None and not cyclic:
            return Side(positions, axis, False, axis.weights)
        points, times, joined = axis.points, axis.times, axis.joined
        start = (self.starts or {}).get(number)
        if start is not None:
            positions, joined = positions[:: axis.direction], joined[:: axis.direction]
        # Whether each point is joined to the one before it.
        links = np.append(cyclic and len(axis) > 2, joined)
        if start is not None:
            passed = np.arange(len(axis)) < start
            points, times = points[positions] + period_of(axis) * passed, None
            positions, points, links = (
                np.roll(x, -start) for x in (positions, points, links)
            )
        used = np.ones(len(axis), dtype=bool)
        if self.mask is not None:
            used = np.moveaxis(self.mask, number, 0).reshape(len(axis), -1).max(axis=1)
        used = used[positions]
        links = (links & np.roll(used, 1))[used]
        times = None if times is None else times[used]
        line = Line(points[used], times, axis.axis, links[1:])
        if not links[0]:
            return Side(positions[used], line, False, line.weights)
        beyond = line.points[[-1, 0]] + np.array([-1, 1]) * line.direction * period_of(
            axis
        )
        ring = np.r_[beyond[0], line.points, beyond[1]]
        weights = Line(ring, links=np.append(links, True)).weights[1:-1]
        return Side(positions[used], line, True, weights)


def period_of(axis: Line) -> float:
    """Return the length of a cycle: the step across its seam is like those beside."""
    return float(np.ptp(axis.points) + axis.weights[[0, -1]].mean())


def _kurtosis(values: Array) -> Array:
    """Return that of each point over the curves seen there, summed over channels."""
    seen = ~np.isnan(values)
    counts = seen.sum(axis=0).clip(min=1)
    centred = np.nan_to_num(values - np.fmin.reduce(values, axis=0))
    span = centred.max(axis=0)
    centred /= np.where(span > 0, span, 1.0)
    squares = (centred - centred.sum(axis=0) / counts) ** 2 * seen
    variances = squares.sum(axis=0) / counts
    ratios = (squares**2).sum(axis=0) / counts / np.maximum(variances**2, 1e-30)
    return ratios.reshape(-1, values.shape[-1]).sum(axis=0)
