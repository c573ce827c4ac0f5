"""How many of any points have a true effect (Blanchard, Neuvial and Roquain 2020)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._fields.field import Field
from ..._resampling.pvalues import NullRanking, tie_tolerance
from ..._resampling.runner import Plan
from ..._utils.typing import Array

# The classical p-values are interpolated between these multiples of their 5 % point.
# Resampling calibrates them, so any falling function of the statistic would be valid.
_KNOTS = np.append(0.0, np.geomspace(1e-3, 1e4, 4000))


class Discoveries(NamedTuple):
    """For each column, the smallest k at which its p-value is below λ k / m."""

    ranks: Array

    def at_least(self, chosen: Array) -> int:
        """Return the bound for the marked points."""
        ranks = np.sort(self.ranks[chosen])
        return int((np.arange(2, len(ranks) + 2) - ranks).max(initial=0))


def discoveries(field: Field, plan: Plan, alpha: float) -> Discoveries:
    """Calibrate Simes's line, so that the bounds hold for all sets at once."""
    observed, knots = field.evidence(field.observed[0]), field.threshold * _KNOTS
    table = knots, field.tail(knots)
    null = plan.resampler(field.scheme).collect(
        partial(_slopes, field, table), field.width + 2 * len(observed)
    )
    slope = -NullRanking(0.0, -null).critical_value(alpha)
    # A p-value that ties with the line is not below it.
    slope *= max(1 - 100 * tie_tolerance(plan.resolution), 0.5)
    ranks = np.full((1, len(observed)), np.inf)
    if slope > 0:
        ranks[0] = np.floor(np.interp(observed, *table) * len(observed) / slope) + 1
    return Discoveries(field.layout.spread(ranks, np.inf).ravel())


def _slopes(field: Field, table: tuple[Array, Array], draws: Array) -> Array:
    """Return each resample's smallest m p(k) / k."""
    values = np.sort(field.evidence(field.whole(draws)[0]).T, axis=1)
    m = values.shape[1]
    return (np.interp(values, *table) * (m / np.arange(m, 0, -1))).min(axis=1)
