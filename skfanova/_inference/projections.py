"""One p-value from many random projections (Cuesta-Albertos and Febrero-Bande 2010)."""

from typing import NamedTuple, Self

import numpy as np

from .._resampling import laws
from .._resampling.pvalues import CombinedRanking, NullRanking, SmallestFirst
from .._resampling.runner import Plan, Resampler
from .._statistics.published.inner import InnerTests
from .._utils.typing import Array
from .outcome import Outcome


def simes(pvalues: Array) -> Array:
    """Return min l p(m) / m over the first axis: the published way to combine."""
    factors = len(pvalues) / np.arange(1, len(pvalues) + 1)
    combined = (np.sort(pvalues, axis=0).T * factors).min(axis=-1)
    return np.clip(combined, laws.SMALLEST, 1.0)


class Projections(NamedTuple):
    """A row of ``pvalues`` for each projection: the data's, then each resample's.

    With ``by_rule`` their combination is itself the p-value. ``largest`` ranks the
    largest inner statistic, if there are resamples.
    """

    pvalues: Array
    by_rule: bool
    resampler: Resampler | None = None
    largest: NullRanking | None = None

    @classmethod
    def of(cls, inner: InnerTests, plan: Plan, by_rule: bool) -> Self:
        if by_rule and not inner.by_permutation:
            return cls(inner.observed[1][:, None], by_rule)
        resampler, observed = plan.resampler(inner.scheme), inner.observed[0]
        null, pvalues = resampler.collect(inner.resampled, inner.width)
        if inner.by_permutation:
            pairs = zip(observed, null, strict=True)
            pvalues = np.array([plan.rank(a, b, a).levels for a, b in pairs])
        else:
            pvalues = np.column_stack([inner.observed[1], pvalues])
        largest = plan.rank(observed.max(), null.max(axis=0), observed)
        return cls(pvalues, by_rule, resampler, largest)

    def test(self, count: int | None = None) -> Outcome:
        """Test by the first ``count`` projections, or by all."""
        combined, largest = simes(self.pvalues[:count]), self.largest
        own = float(combined[0])
        if largest is None:
            return Outcome(own, laws.plain(own))
        if self.by_rule:
            rule = CombinedRanking(own, float(self.pvalues.min()), largest.excess)
            return Outcome(own, rule, self.resampler, combined[1:])
        # Shifted so that the tolerance for ties is relative also at p = 1.
        evidence = 1 - np.log(combined)
        ranking = SmallestFirst(
            float(evidence[0]), evidence[1:], largest.tolerance, largest.excess
        )
        return Outcome(own, ranking, self.resampler, combined[1:])
