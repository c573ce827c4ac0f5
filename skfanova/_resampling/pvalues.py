"""P-values from resampled statistics: the +1 and the rule for ties, in one place."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from .._input.sample import EPSILON
from .._utils.messages import warn
from .._utils.typing import Array

TIE_TOLERANCE = 1e-11


class Ranked(Protocol):
    """Where the observed data stand among their resamples."""

    @property
    def pvalue(self) -> float:
        """(1 + the resamples at least as extreme) / (1 + the resamples)."""

    @property
    def smallest_pvalue(self) -> float:
        """The p-value of the most extreme among the data and their resamples."""

    @property
    def levels(self) -> Array:
        """The p-value of the data, then that which each resample would get."""

    @property
    def excess(self) -> float:
        """The log10 distance of the data from the resamples, if none is beyond."""


def tie_tolerance(resolution: float, ratio: Array | float = 0.0) -> float:
    """Return the relative difference below which two statistics are equal.

    ``resolution`` is the input's own rounding error. The denominator of a resampled
    F-like ``ratio`` is a difference of sums, so its error grows with the ratio.
    """
    ratios = np.abs(ratio)
    largest = float(np.max(ratios, initial=0.0, where=np.isfinite(ratios)))
    return min(TIE_TOLERANCE + resolution + 64 * EPSILON * largest, 0.05)


def tie_threshold(values: Array | float, tolerance: float, typical: float) -> Array:
    """Return the smallest numbers that count as at least ``values``.

    Near zero the tolerance is relative to the ``typical`` size of the statistic.
    """
    size = np.where(np.isfinite(values), np.maximum(np.abs(values), typical), 0.0)
    return values - tolerance * size


@dataclass(frozen=True, eq=False)
class NullRanking:
    """The ranking by one statistic, of which large values are extreme."""

    observed: float
    null: Array
    tolerance: float = TIE_TOLERANCE

    def __post_init__(self) -> None:
        # NaN sorts last. It would compare as "not extreme" and shrink the p-value.
        if math.isnan(self.observed) or math.isnan(self._sorted[-1]):
            raise ValueError(
                "The statistic is undefined for these curves or for a resample of "
                "them. Rescale curves of extreme size, and check for tiny groups."
            )

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.null)

    @cached_property
    def _typical(self) -> float:
        median = abs(float(self._sorted[len(self.null) // 2]))
        return median if math.isfinite(median) else 0.0

    def _reaching(self, values: Array | float) -> Array:
        """Count the resamples that are at least ``values``."""
        threshold = tie_threshold(values, self.tolerance, self._typical)
        return len(self.null) - np.searchsorted(self._sorted, threshold)

    def pvalues(self, values: Array | float) -> Array:
        """Return the p-values that these observed values would get."""
        return (1 + self._reaching(values)) / (1 + len(self.null))

    @cached_property
    def pvalue(self) -> float:
        return float(self.pvalues(self.observed))

    @property
    def smallest_pvalue(self) -> float:
        return min(self.pvalue, float(self._resample_levels(self._sorted[-1])))

    @property
    def levels(self) -> Array:
        levels = np.empty(len(self.null))  # a search is far quicker in sorted order
        levels[np.argsort(self.null)] = self._resample_levels(self._sorted)
        return np.append(self.pvalue, levels)

    def _resample_levels(self, values: Array | float) -> Array:
        threshold = tie_threshold(values, self.tolerance, self._typical)
        counts = self._reaching(values) + (self.observed >= threshold)
        return counts / (1 + len(self.null))

    def critical_value(self, alpha: float) -> float:
        """Return the value that a statistic must exceed for p <= alpha."""
        n_rejected = count_within(alpha, 1 + len(self.null))
        return float(self._sorted[-n_rejected]) if n_rejected else math.inf

    @property
    def excess(self) -> float:
        if self.pvalue > self.smallest_pvalue:
            return 0.0
        # Quantiles, because the largest resamples are noisy and may tie with the data.
        middle, high = self._sorted[[len(self.null) // 2, 9 * len(self.null) // 10]]
        if not math.isfinite(high) or self.observed <= middle:
            return 0.0
        spread = float(high - middle) or abs(float(high)) or 1.0
        return math.log10(1 + min((self.observed - float(middle)) / spread, 1e300))


@dataclass(frozen=True, eq=False)
class CombinedRanking:
    """A p-value that combines many resampled ones by a rule, such as Simes's.

    The resamples have no such p-values, so there are no ``levels``.
    """

    pvalue: float
    smallest_pvalue: float
    excess: float

    @property
    def levels(self) -> Array:
        raise ValueError("it combines many p-values by a rule, not by resampling")


@dataclass(frozen=True, eq=False)
class SmallestFirst(NullRanking):
    """The ranking by a statistic that grows as some resampled p-values shrink.

    Such a statistic stops at a floor of its own, so the distance ``beyond`` the
    resamples is that of the statistic behind it.
    """

    beyond: float = 0.0

    @property
    def excess(self) -> float:
        return self.beyond if self.pvalue <= self.smallest_pvalue else 0.0


def count_within(alpha: float, total: int) -> int:
    """Return the largest count for which count / total <= alpha holds in floats."""
    count = int(alpha * total) + 1
    while count / total > alpha:
        count -= 1
    return count


def warn_if_unattainable(
    smallest: float,
    alpha: float,
    remedy: str = "It needs more curves, or a larger n_resamples.",
    subject: str = "the test",
) -> None:
    """Warn when no outcome of the test could be significant."""
    if smallest > alpha:
        warn(
            f"The smallest attainable p-value is {smallest:.3g}, so {subject} cannot "
            f"reject at alpha={alpha:g}. {remedy}"
        )


def holm(pvalues: Array) -> Array:
    """Adjust m p-values (Holm 1979): the j-th smallest is multiplied by m - j + 1.

    None may then be below a smaller one. That holds however they depend on each other.
    """
    order = np.argsort(pvalues, kind="stable")
    scaled = pvalues[order] * np.arange(len(pvalues), 0, -1)
    adjusted = np.empty(len(pvalues))
    adjusted[order] = np.maximum.accumulate(scaled)
    # Rounding keeps a product such as 3 × (1 / 60) from landing just above alpha.
    return np.array([float(f"{value:.14g}") for value in np.minimum(adjusted, 1.0)])
