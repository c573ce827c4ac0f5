"""Stretching of curves of unequal length to a common one."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._input.curves import check_curves, read_curves
from .._input.domain import Domain
from .._input.floats import as_floats
from .._input.grid import Grid
from .._input.line import Axis, Line, check_line
from .._input.sample import Curves
from .._input.visits import FOR_VISITS
from .._utils.limits import check_memory
from .._utils.messages import listing, warn
from .._utils.params import check_integer
from .._utils.typing import Array
from .base import CurveToCurveTransformer, with_channels
from .output_grid import bridge

_FEW = 10  # points of a curve, at most, for them to be visits


class CurveResampler(CurveToCurveTransformer):
    """Stretch each curve to 0–100 % of its own span, by linear interpolation.

    X is a list of curves of any lengths, each of shape ``([n_channels,] length)``, or
    an array or table padded with NaN. A span runs from the first to the last observed
    point in any channel, and gaps inside it are bridged by straight lines. Nothing is
    averaged, so smooth noisy curves first if they are much longer than ``n_points``.

    Parameters
    ----------
    n_points : int, default=101
        The length of the output.
    grid : array-like, default=None
        Where the curves are observed; a curve in a list takes the first values. By
        default the numbers that name X's columns, else 0, 1, 2, ...

    Attributes
    ----------
    output_grid_ : ndarray of shape (n_points,)
        Even percentages from 0 to 100.
    grid_ : ndarray
        The grid of the array, or of the longest curve, seen in ``fit``.
    n_features_in_ : int
        The length of X's second axis, unless X is a list.
    feature_names_in_ : ndarray of str
        X's column names, if all are strings.

    Examples
    --------
    >>> from skfanova import CurveResampler
    >>> CurveResampler(n_points=5).fit_transform([[0, 4], [0, 2, 0]])
    array([[0., 1., 2., 3., 4.],
           [0., 1., 2., 1., 0.]])
    """

    _allow_nan = True

    def __init__(self, *, n_points: int = 101, grid: Any = None) -> None:
        self.n_points = n_points
        self.grid = grid

    def _learn_input(self, X: Any, y: Any) -> Array:
        whole = isinstance(self.grid, Grid | None)
        self._given_grid = self.grid if whole else check_line(self.grid)
        if not _is_list_of_curves(X):
            return super()._learn_input(X, y)
        self._adopt(curves := self._read_freely(X))
        return with_channels(curves.values)

    def _fit(self, curves: Array) -> None:
        n_points = check_integer("n_points", self.n_points, minimum=2)
        _check_output_size(curves, n_points)
        self._notes = bridge(self._grid, curves)
        _warn_of_visits(curves, hasattr(self, "n_features_in_"))
        percentages = np.arange(n_points) * 100 / (n_points - 1)
        line, before = Line(percentages, axis=Axis("Percent of the span")), self._domain
        cycle = (0,) if before.sides[0].wraps else ()
        self._set_output(Domain((line,), cycle, adjacency=before.adjacency))

    def transform(self, X: Any) -> Array:
        """Return the curves at even percentages of their spans.

        Parameters
        ----------
        X : list of array-like, or array-like
            The curves. Those in a list may have other lengths than in ``fit``.

        Returns
        -------
        ndarray of shape (n_curves, [n_channels,] n_points)
            The stretched curves.
        """
        check_is_fitted(self)
        if not _is_list_of_curves(X) and hasattr(self, "n_features_in_"):
            return self._like_input(self._transform(self._check_input(X)))
        curves, grid, *_ = self._read_freely(X)
        self._check_layout(curves, len(grid))
        return self._like_input(
            self._transform(with_channels(curves), grid.sides[0].line)
        )

    def _transform(self, curves: Array, grid: Line | None = None) -> Array:
        n_points = len(self.output_grid_)
        _check_output_size(curves, n_points)
        return _stretch(curves, (grid or self._grid).rising, n_points)

    def _read_freely(self, X: Any) -> Curves:
        """Return padded curves and their grid, whatever their length."""
        padded = _pad(X) if _is_list_of_curves(X) else X
        grid = self._given_grid
        curves = check_curves(None, padded, ndim=(2, 3), allow_nan=True, grid=grid)
        if isinstance(grid, Line):
            grid = grid.take(slice(curves.shape[-1]))
        return read_curves(X, curves, grid)


def _warn_of_visits(curves: Array, on_one_grid: bool) -> None:
    """Warn of single values, and of a table that has a few at times of their own."""
    seen = ~np.isnan(curves).min(axis=1)
    counts = seen.sum(axis=1)
    if (single := np.flatnonzero(counts == 1)).size:
        cause = (
            f"Rows {listing(single)} have one point each, which becomes a whole curve"
        )
    elif on_one_grid and np.median(counts) <= _FEW and _are_scattered(seen):
        cause = (
            f"The curves have about {np.median(counts):.0f} points each, at different "
            "times, and each is stretched to its own span"
        )
    else:
        return
    warn(
        f"{cause}. That makes up data, and hides when they were seen. {FOR_VISITS} "
        "Otherwise drop such rows."
    )


def _are_scattered(seen: Array) -> bool:
    """Say whether most of the curves' own spans are gaps, unlike padded ends."""
    spans = seen.shape[1] - seen[:, ::-1].argmax(axis=1) - seen.argmax(axis=1)
    return bool(seen.sum() < spans.sum() / 2)


def _is_list_of_curves(X: Any) -> bool:
    column = getattr(X, "ndim", None) == 1 and X.dtype == object
    if not (column or isinstance(X, list | tuple)):
        return False
    return any(hasattr(item, "__len__") and not isinstance(item, str) for item in X)


def _pad(X: Any) -> Array:
    curves = [as_floats(curve) for curve in X]
    for row, curve in enumerate(curves):
        if curve.ndim not in (1, 2) or curve.shape[:-1] != curves[0].shape[:-1]:
            raise ValueError(
                "The curves must all have shape (length,), or all (n_channels, length) "
                f"with the same channels; curve 0 has {curves[0].shape} and curve "
                f"{row} has {curve.shape}. Transpose curves that have a column for "
                "each channel."
            )
    shape = (len(curves), *curves[0].shape[:-1], max(c.shape[-1] for c in curves))
    check_memory(
        24 * np.prod(shape, dtype=float),
        f"{shape[0]:,} curves of up to {shape[-1]:,} points",
        "Transform fewer curves at a time.",
    )
    padded = np.full(shape, np.nan)
    for target, curve in zip(padded, curves, strict=True):
        target[..., : curve.shape[-1]] = curve
    return padded


def _stretch(curves: Array, grid: Array, n_points: int) -> Array:
    stretched = np.empty((*curves.shape[:2], n_points))
    observed = ~np.isnan(curves)
    for row, seen in enumerate(observed):
        spanned = grid[seen.any(axis=0)]
        if not spanned.size:
            raise ValueError(f"The curve in row {row} of X has no observed point.")
        at = np.linspace(spanned[0], spanned[-1], n_points)
        for channel, points in enumerate(seen):
            times = grid[points]
            if not times.size or times[0] > spanned[0] or times[-1] < spanned[-1]:
                raise ValueError(
                    f"Channel {channel} of the curve in row {row} starts later or ends "
                    "earlier than the others, so it would have to be extrapolated. Cut "
                    "the curve to the span that all its channels cover."
                )
            stretched[row, channel] = np.interp(at, times, curves[row, channel, points])
    return stretched


def _check_output_size(curves: Array, n_points: int) -> None:
    check_memory(
        8 * n_points * (curves.size // curves.shape[-1] + 3),
        f"{len(curves):,} curves of {n_points:,} points",
        "Lower n_points.",
    )
