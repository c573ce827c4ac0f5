"""Smoothing by penalised cubic splines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import qr, solve_triangular

from .._utils.limits import check_memory
from .._utils.params import check_integer
from .._utils.typing import Array
from .bases import bsplines, integral_factor
from .patterns import Pattern, rows_of
from .smoother import GRID_ATTRIBUTES, OUTPUT_PARAMETERS, Smoother, check_amount

_MOST_KNOTS = 101
# How far an unpenalised spline may swing between data whose norm is one.
_LARGEST_SWING = 1e3


class SplineSmoother(Smoother):
    __doc__ = f"""Smooth curves with penalised cubic splines.

    Each curve's fit f minimises the sum of its squared residuals plus ``penalty`` times
    the integral of f''². The knots lie at quantiles of the curve's own observed points;
    NaN marks the others.

    Parameters
    ----------
    penalty : float or "gcv", default="gcv"
        The weight of the roughness, in units of the grid cubed. ``"gcv"`` chooses one
        for all curves by generalised cross-validation. 0 with ``n_basis`` gives
        regression splines.
    n_basis : int, default=None
        The number of B-splines, at least 4. By default there is a knot at each observed
        point, as in the classical smoothing spline, up to 101 knots. Raise it for long
        curves with sharp features.
    {OUTPUT_PARAMETERS}

    Attributes
    ----------
    penalty_ : float or tuple of float
        The penalty in use; one for each channel if X is 3-D.
    {GRID_ATTRIBUTES}

    Examples
    --------
    >>> from numpy import nan
    >>> from skfanova import SplineSmoother
    >>> X = [[1, 2, nan, 4, 5], [2, 4, 6, nan, 10]]
    >>> SplineSmoother().fit_transform(X).round(6)
    array([[ 1.,  2.,  3.,  4.,  5.],
           [ 2.,  4.,  6.,  8., 10.]])
    """

    _parameter = "penalty"

    def __init__(
        self,
        *,
        penalty: float | str = "gcv",
        n_basis: int | None = None,
        output_grid: Any = None,
        extrapolate: str = "raise",
        grid: Any = None,
    ) -> None:
        self.penalty = penalty
        self.n_basis = n_basis
        self.output_grid = output_grid
        self.extrapolate = extrapolate
        self.grid = grid

    def _check_parameters(self) -> float | None:
        if self.n_basis is not None:
            check_integer("n_basis", self.n_basis, minimum=4)
        self._n_basis = self.n_basis
        return check_amount("penalty", self.penalty, allow_zero=True)

    def _check_curves(self, patterns: list[Pattern], amount: float | None) -> None:
        longest = max(len(pattern.points) for pattern in patterns)
        size = self._n_knots(longest) + 2
        check_memory(
            8 * size * (5 * longest + 20 * size),
            f"Fitting {size:,} splines at {longest:,} points",
            "Lower n_basis, or use fewer points.",
        )
        if amount != 0:
            return
        if failing := [each for each in patterns if not self._determines(each)]:
            raise ValueError(
                f"The observed points of the curves in rows {rows_of(failing)} cannot "
                f"determine up to {self._n_basis or size} splines without a penalty. "
                "Lower n_basis, or use a positive penalty."
            )

    def _determines(self, pattern: Pattern) -> bool:
        times = self._grid.rising[pattern.points]
        if len(times) == 1:
            return self._n_basis is None
        modes = _diagonalise(times, self._n_knots(len(times)), self._period)
        complete = self._n_basis is None or self._n_basis <= len(modes.roughness)
        return complete and np.abs(modes.coefficients).max() <= _LARGEST_SWING

    def _n_knots(self, n_observed: float) -> int:
        most = _MOST_KNOTS if self._n_basis is None else self._n_basis - 2
        if self._n_basis is not None and self._period is not None:
            most = self._n_basis  # a closed spline has one for each knot
        return int(min(n_observed, most))

    def _candidates(self, span: float, n_observed: float) -> Array:
        # A penalty of m span³ / (πk)⁴ halves a wave of k half periods.
        waves = np.geomspace(4 * self._n_knots(n_observed), 0.3, 100)
        return n_observed * span**3 / (np.pi * waves) ** 4

    def _residuals(
        self, times: Array, curves: Array, amounts: Array
    ) -> tuple[Array, Array]:
        modes = _diagonalise(times, self._n_knots(len(times)), self._period)
        scores = curves @ modes.values
        rest = scores @ modes.values.T
        rest -= curves
        beyond = np.einsum("ij,ij", rest, rest)
        damping = np.outer(amounts, modes.roughness)
        removed = damping / (1 + damping)
        rss = beyond + removed**2 @ np.sum(scores**2, axis=0)
        return rss, len(times) - len(modes.roughness) + removed.sum(axis=1)

    def _smooth(self, times: Array, curves: Array, amount: float, at: Array) -> Array:
        modes = _diagonalise(times, self._n_knots(len(times)), self._period)
        scores = curves @ modes.values / (1 + amount * modes.roughness)
        fits = BSpline.construct_fast(modes.knots, modes.coefficients @ scores.T, 3)
        if self._period is None:
            return fits(_unit(at, times)).T
        return fits((at - times[0]) / self._period % 1).T


@dataclass(frozen=True)
class _Modes:
    """Splines that are orthonormal at the data and orthogonal in the penalty.

    In this basis (Demmler and Reinsch, 1975) a penalty λ shrinks each score by
    1 / (1 + λ roughness), so one factorisation serves every λ.
    """

    knots: Array
    values: Array  # (n_observed, n_modes)
    coefficients: Array  # (n_splines, n_modes)
    roughness: Array  # (n_modes,) in units of the grid


def _unit(points: Array, times: Array) -> Array:
    return (points - times[0]) / (times[-1] - times[0])


def _closed_splines(breaks: Array) -> BSpline:
    """Return the cubic B-splines of a cycle from 0 to 1, one for each inner break."""
    count = len(breaks) - 1
    laps, places = np.divmod(np.arange(-3, count + 4), count)
    wrapped = np.eye(count)[np.arange(count + 3) % count]
    return BSpline.construct_fast(breaks[places] + laps, wrapped, 3)


def _diagonalise(times: Array, n_knots: int, period: float | None = None) -> _Modes:
    length = period or times[-1] - times[0]
    points = (times - times[0]) / length
    if period is None:
        breaks = _quantile_breaks(points, n_knots)
        splines = bsplines(breaks)
    else:
        breaks = _quantile_breaks(np.append(points, 1.0), n_knots + 1)
        splines = _closed_splines(breaks)
    # Data and penalty may each be singular; stacked, they are not. The balance makes
    # them equal for a mode of middling roughness, which keeps both extremes accurate.
    balance = len(points) / (np.pi**4 * n_knots**2)
    penalty = np.sqrt(balance) * integral_factor(splines, breaks, derivative=2)
    q, r = qr(
        np.vstack([splines(points), penalty]), mode="economic", check_finite=False
    )
    values, fidelity, rotation = np.linalg.svd(q[: len(points)], full_matrices=False)
    seen = fidelity > 1e-10
    values, rotation = values[:, seen], rotation[seen].T / fidelity[seen]
    roughness = np.sum((q[len(points) :] @ rotation) ** 2, axis=0)
    roughness[: 1 if period else 2] = 0  # the constant, and any straight line
    roughness /= balance * length**3
    coefficients = solve_triangular(r, rotation, check_finite=False)
    if period is not None:
        coefficients = splines.c @ coefficients
    return _Modes(splines.t, values, coefficients, roughness)


def _quantile_breaks(points: Array, n_knots: int) -> Array:
    ranks = np.linspace(0, len(points) - 1, n_knots)
    inner = np.interp(ranks, np.arange(len(points)), points)[1:-1]
    # Knots that all but coincide, as times that differ by rounding do, add nothing
    # but an enormous roughness.
    apart = (np.diff(inner, prepend=0) > 1e-7) & (inner < 1 - 1e-7)
    return np.concatenate([[0], inner[apart], [1]])
