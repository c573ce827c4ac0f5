"""Smoothing by local polynomial regression."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils.limits import check_memory
from .._utils.params import check_integer
from .._utils.typing import Array
from .patterns import Pattern
from .smoother import GRID_ATTRIBUTES, OUTPUT_PARAMETERS, Smoother, check_amount

_BLOCK = 64  # points fitted at a time
_REACH = 8.5  # bandwidths beyond which the kernel is below rounding error
_WIDE_GAP = 2  # bandwidths
_MOST_SCORED = 512  # points of a curve at which GCV looks


class LocalPolynomialSmoother(Smoother):
    __doc__ = f"""Smooth curves by local polynomial regression with a Gaussian kernel.

    The value at a point is that of a polynomial fitted to the curve's own observed
    points, weighted by their distance; NaN marks the others. In a gap wider than two
    bandwidths, where such a fit would rest on one side alone, the fitted values at the
    gap's ends are joined by a straight line.

    Parameters
    ----------
    bandwidth : float or "gcv", default="gcv"
        The kernel's standard deviation, in units of the grid. ``"gcv"`` chooses one for
        all curves by generalised cross-validation, scored at up to 512 points a curve.
    degree : {{0, 1, 2, 3}}, default=1
        The degree of the polynomials; 0 is the Nadaraya-Watson smoother.
    {OUTPUT_PARAMETERS}

    Attributes
    ----------
    bandwidth_ : float or tuple of float
        The bandwidth in use; one for each channel if X is 3-D.
    {GRID_ATTRIBUTES}

    Examples
    --------
    >>> from skfanova import LocalPolynomialSmoother
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, _ = load_canadian_weather(return_X_y=True)
    >>> LocalPolynomialSmoother(bandwidth=7, output_grid=53).fit_transform(X).shape
    (35, 53)
    """

    _parameter = "bandwidth"

    def __init__(
        self,
        *,
        bandwidth: float | str = "gcv",
        degree: int = 1,
        output_grid: Any = None,
        extrapolate: str = "raise",
        grid: Any = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.degree = degree
        self.output_grid = output_grid
        self.extrapolate = extrapolate
        self.grid = grid

    def _check_parameters(self) -> float | None:
        self._degree = check_integer("degree", self.degree, minimum=0)
        if self._degree > 3:
            raise ValueError(f"degree must be 0, 1, 2 or 3; got {self.degree}.")
        return check_amount("bandwidth", self.bandwidth, allow_zero=False)

    def _check_curves(self, patterns: list[Pattern], amount: float | None) -> None:
        times = self._grid.rising[max((each.points for each in patterns), key=len)]
        share = 1.0 if amount is None else 2 * _REACH * amount / (np.ptp(times) or 1)
        check_memory(
            8 * 4 * _BLOCK * len(times) * min(share, 1.0),
            f"Weighing {len(times):,} points",
            "Give a small bandwidth, or use fewer points.",
            share=1,
        )

    def _candidates(self, span: float, n_observed: float) -> Array:
        return span * np.geomspace(0.4 / n_observed, 1, 30)

    def _residuals(
        self, times: Array, curves: Array, amounts: Array
    ) -> tuple[Array, Array]:
        count = min(len(times), _MOST_SCORED)
        scored = np.linspace(0, len(times) - 1, count).round().astype(int)
        rss, leverage = np.zeros((2, len(amounts)))
        for index, bandwidth in enumerate(amounts):
            around, columns = self._unrolled(times, times[scored], bandwidth)
            blocks = _hat_blocks(around, times[scored], bandwidth, self._degree)
            for block, window, hat in blocks:
                own, near = scored[block], columns[window]
                rss[index] += np.sum((curves[:, own] - curves[:, near] @ hat.T) ** 2)
                leverage[index] += hat[near == own[:, None]].sum()
        return rss * len(times) / count, (count - leverage) * len(times) / count

    def _unrolled(
        self, times: Array, at: Array, bandwidth: float
    ) -> tuple[Array, Array]:
        """Repeat a cycle as far as the kernel reaches; give each time's column too."""
        if (period := self._period) is None:
            return times, np.arange(len(times))
        reach = _REACH * min(bandwidth, period)
        ends = np.array([at[0] - reach, at[-1] + reach])
        first, last = (ends - times[0]) // period
        laps = np.arange(first, last + 2)[:, None]
        return (times + period * laps).ravel(), np.tile(
            np.arange(len(times)), len(laps)
        )

    def _smooth(self, times: Array, curves: Array, amount: float, at: Array) -> Array:
        if self._period is not None:
            amount = min(amount, self._period)  # by then the fit is the mean
            times, columns = self._unrolled(times, at, amount)
            curves = curves[:, columns]
        before = times[np.searchsorted(times, at, side="right") - 1]
        after = times[np.searchsorted(times, at, side="left")]
        bridged = after - before > _WIDE_GAP * amount
        ends = np.where(bridged, [before, after], at)
        targets = np.unique(ends)
        fitted = np.empty((len(curves), len(targets)))
        for block, window, hat in _hat_blocks(times, targets, amount, self._degree):
            fitted[:, block] = curves[:, window] @ hat.T
        left, right = np.searchsorted(targets, ends)
        share = np.divide(
            at - before, after - before, out=np.zeros(len(at)), where=bridged
        )
        return fitted[:, left] + share * (fitted[:, right] - fitted[:, left])


def _hat_blocks(
    times: Array, targets: Array, bandwidth: float, degree: int
) -> Iterator[tuple[slice, slice, Array]]:
    """Yield some targets, the observations near them, and their hat matrix."""
    for start in range(0, len(targets), _BLOCK):
        block = slice(start, start + _BLOCK)
        at = targets[block]
        window = slice(
            np.searchsorted(times, at[0] - _REACH * bandwidth, side="left"),
            np.searchsorted(times, at[-1] + _REACH * bandwidth, side="right"),
        )
        offsets = times[window] - at[:, None]
        kernel = np.exp(-0.5 * np.minimum(np.abs(offsets / bandwidth), 2 * _REACH) ** 2)
        offsets /= min(bandwidth, times[-1] - times[0])
        yield block, window, _equivalent_kernel(offsets, kernel, degree)


def _equivalent_kernel(offsets: Array, kernel: Array, degree: int) -> Array:
    """Return the weights that give the intercept of each row's weighted fit."""
    moments = np.empty((len(kernel), 2 * degree + 1))
    term = kernel.copy()
    for power in range(2 * degree + 1):
        moments[:, power] = term.sum(axis=1)
        term *= offsets
    powers = np.arange(degree + 1)
    normal = moments[:, powers[:, None] + powers]
    # A faint ridge lowers the degree where too few points carry weight.
    normal[:, powers[1:], powers[1:]] += 1e-12 * moments[:, :1]
    coefficients = np.linalg.solve(normal, np.eye(degree + 1, 1)[None])
    polynomial = coefficients[:, degree]
    for power in reversed(range(degree)):
        polynomial = polynomial * offsets + coefficients[:, power]
    return kernel * polynomial
