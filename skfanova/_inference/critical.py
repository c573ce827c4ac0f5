"""How far a family's t may lie from 0: one answer for its tests and for its band."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from .._fields.field import Field
from .._fields.onesided import OneSided
from .._resampling.pvalues import CombinedRanking, NullRanking
from .._resampling.runner import Plan
from .._results.band import Band
from .._results.confidence import ConfidenceBand
from .._results.envelope import Envelope
from .._results.panels import placed
from .._utils.typing import Array
from .reductions import maximum


class Thresholds(NamedTuple):
    """Resampled extremes of t, all of which a finding must pass.

    Attributes
    ----------
    maxima
        Those of |t|, or with a ``sign`` those of that side, under one or two schemes.
    tails
        For skewed curves, the largest t and the largest -t of the bootstrap t.
    """

    maxima: tuple[NullRanking, ...]
    tails: tuple[NullRanking, ...] = ()
    sign: int = 0

    @classmethod
    def of(cls, t: Field, skewed: Field | None, plan: Plan, sign: int = 0) -> Self:
        """Resample a field of t, and any ``skewed`` one."""
        ranking = maximum(OneSided(t, sign) if sign else t, plan).calibration
        assert isinstance(ranking, NullRanking)
        if skewed is None:
            return cls((ranking,), (), sign)
        ends = plan.resampler(skewed.scheme).collect(skewed.extremes, skewed.width)
        return cls((ranking,), tuple(NullRanking(0.0, one) for one in ends), sign)

    def with_those_of(self, other: Self) -> Self:
        return self._replace(maxima=self.maxima + other.maxima, tails=other.tails)

    def pvalues(self, t: Array) -> Array:
        """Return the smallest alpha at which each t passes its critical value."""
        size = np.maximum(self.sign * t, 0.0) if self.sign else np.abs(t)
        found = [ranking.pvalues(size) for ranking in self.maxima]
        if self.tails:
            high, low = (ranking.pvalues(size) for ranking in self.tails)
            found.append(np.minimum(self._n_sides * np.where(t > 0, high, low), 1.0))
        return np.max(found, axis=0)

    def critical_values(self, alpha: float) -> tuple[float, float]:
        """Return what a positive t must exceed, and what a negative one must."""
        high = low = max(ranking.critical_value(alpha) for ranking in self.maxima)
        if self.tails:
            ends = [one.critical_value(alpha / self._n_sides) for one in self.tails]
            high, low = max(high, ends[0]), max(low, ends[1])
        return np.inf if self.sign < 0 else high, np.inf if self.sign > 0 else low

    @property
    def _n_sides(self) -> int:
        return 1 if self.sign else 2


def confidence_band(
    t: Field,
    thresholds: Thresholds,
    alpha: float,
    quantity: str,
    offset: Array | float,
    found: Array | None = None,
) -> ConfidenceBand:
    """Return the estimates behind a field of t, ± its critical values.

    Where a test has ``found`` nothing, an edge that ties with 0 is put at 0.
    """
    high, low = thresholds.critical_values(alpha)
    layout = replace(t.layout, offset=offset)
    estimate, lower, upper = (
        layout.restore(t.observed + step) for step in (0, -high, low)
    )
    errors = t.layout.restore(np.ones(t.observed.shape))
    if found is not None:
        holds_zero = layout.spread(~found, False)
        lower = np.where(holds_zero, np.minimum(lower, 0.0), lower)
        upper = np.where(holds_zero, np.maximum(upper, 0.0), upper)
    heights = np.divide(abs(estimate), errors, np.zeros(errors.shape), where=errors > 0)
    unfold = layout.grid.unfold
    return ConfidenceBand(
        labels=layout.labels,
        estimate=unfold(estimate),
        lower=unfold(lower),
        upper=unfold(upper),
        level=1 - alpha,
        quantity=quantity,
        _heights=unfold(heights),
        **placed(layout.grid, layout.channels),
    )


def null_envelope(
    t: Field, thresholds: Thresholds, alpha: float, pvalues: Array
) -> Envelope:
    """Return the same critical values as a band about 0, with the points' p-values."""
    high, low = thresholds.critical_values(alpha)
    shape, smallest = t.observed.shape, thresholds.maxima[0].smallest_pvalue
    band = Band(
        observed=t.observed,
        central=np.zeros(shape),
        lower=np.full(shape, -low),
        upper=np.full(shape, high),
        outside=pvalues <= alpha,
        point_pvalues=pvalues,
        alpha=alpha,
        ranking=CombinedRanking(float(pvalues.min()), smallest, 0.0),
    )
    heights = t.layout.grid.unfold(t.layout.spread(np.abs(t.observed), 0.0))
    return replace(t.layout.envelope(band), _heights=heights)
