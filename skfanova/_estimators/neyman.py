"""Fan and Lin's adaptive Neyman test."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from .._input.messages import warn
from .._input.params import check_integer
from .._input.typing import Array, Seed
from .._resampling.schemes import Gaussian
from .._statistics.formulas import WEIGHTED_F, MomentStatistic
from .calibration import Outcome
from .independent import IndependentTest


class AdaptiveNeymanTest(IndependentTest):
    """Test for equal mean curves by their first few Fourier coefficients.

    The statistic is the largest standardised partial sum of the coefficients' Wald
    statistics, so the data choose how many frequencies count. It suits smooth
    differences under stationary noise. The transform takes the points as evenly spaced.

    Parameters
    ----------
    n_coefficients : int, default=None
        How many coefficients may count: the constant term, then real and imaginary
        parts in turn. None takes all for fewer than 100 points, half of them up to 200
        points, and else 100.
    method : {"auto", "permutation", "asymptotic"}, default="auto"
        ``"auto"`` is the permutation test. ``"asymptotic"`` (published as FL) simulates
        the law for two groups with known variances; it is very liberal, and warns.
    {parameters}

    Attributes
    ----------
    {attributes}
    n_coefficients_ : int
        The number of coefficients that were used; those that never vary are left out.

    References
    ----------
    Fan and Lin (1998). Test of significance when data are curves. Journal of the
    American Statistical Association 93, 1007-1021.

    Examples
    --------
    >>> from skfanova import AdaptiveNeymanTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> round(AdaptiveNeymanTest(random_state=0).fit(X, region).statistic_, 2)
    189.66
    """

    _title = "Adaptive Neyman test"
    _methods = ("permutation", "asymptotic")

    def __init__(
        self,
        *,
        n_coefficients: int | None = None,
        method: str = "auto",
        n_resamples: int = 9999,
        alpha: float = 0.05,
        grid: Any = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_resamples, alpha, grid, random_state, n_jobs, verbose
        )
        self.n_coefficients = n_coefficients

    def _test(self) -> Outcome:
        sample = self._sample
        sample.groups.require_size(2, "the adaptive Neyman test")
        spectrum = fft.rfft(sample.scaled.centred(), norm="forward")
        parts = np.delete(spectrum.view(np.float64), 1, axis=1)  # the constant is real
        scaled = sample.derive(parts[:, : self._count(len(sample.grid.points))])
        statistic = MomentStatistic(self._moments(scaled.values), WEIGHTED_F)
        self.n_coefficients_ = size = scaled.values.shape[1]
        df = len(sample.groups) - 1
        observed = float(_neyman(statistic.observed.T, df)[0])
        if self.method_ == "permutation":
            null = partial(_resampled, statistic, df)
            width = statistic.width + 2 * size
            return self._resample(
                observed, null, statistic.scheme, width, statistic.observed
            )
        warn(
            "The published law of the adaptive Neyman test is liberal: Górecki and "
            "Smaga (2015) found it to reject 34 % of true nulls at the 5 % level. Use "
            "method='auto'."
        )
        return self._resample(observed, _published_law, Gaussian((size,)), 2 * size)

    def _count(self, n_points: int) -> int:
        if self.n_coefficients is None:
            return n_points if n_points < 100 else min(math.ceil(n_points / 2), 100)
        if check_integer("n_coefficients", self.n_coefficients) > n_points:
            raise ValueError(
                f"n_coefficients={self.n_coefficients} is more than the {n_points} "
                "points of the curves."
            )
        return self.n_coefficients


def _neyman(f_values: Array, df: int) -> Array:
    """Return Fan and Lin's statistic from (n_coefficients, batch) Wald / df values."""
    counts = np.arange(1, len(f_values) + 1)[:, None]
    largest = ((f_values.cumsum(axis=0) - counts) * np.sqrt(df / (2 * counts))).max(0)
    loglog = math.log(math.log(max(len(f_values), 3)))  # undefined for fewer
    shift = 2 * loglog + math.log(loglog / (4 * math.pi)) / 2
    return math.sqrt(2 * loglog) * largest - shift


def _resampled(statistic: MomentStatistic, df: int, draws: Array) -> Array:
    return _neyman(statistic.curves(draws), df)


def _published_law(draws: Array) -> Array:
    return _neyman(draws.T**2, 1)
