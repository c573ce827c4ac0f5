"""Envelopes from the four orderings by pointwise ranks."""

import math
from dataclasses import dataclass

import numpy as np

from ..._resampling.pvalues import TIE_TOLERANCE, count_within
from ..._results.band import Band
from ..._utils.typing import Array
from .bounds import Bounds, Rule, find_bounds
from .columns import Columns
from .erl import break_ties, count_at_most
from .ranks import SIDES
from .scan import Extremes, scan

ORDERINGS = ("erl", "rank", "area", "continuous")


@dataclass(frozen=True)
class CurveRanking:
    """The order of the observed curve (number 0) and the resampled ones.

    ``measure`` is small for extreme curves. ``counts`` has for each curve the number
    of those at least as extreme; for ERL it is exact where it matters (see
    ``break_ties``) and an upper bound elsewhere.
    """

    measure: Array
    counts: Array
    reach: float

    @property
    def levels(self) -> Array:
        return self.counts / len(self.counts)

    @property
    def pvalue(self) -> float:
        return float(self.counts[0] / len(self.counts))

    @property
    def smallest_pvalue(self) -> float:
        return float(self.counts.min() / len(self.counts))

    @property
    def excess(self) -> float:
        at_floor = self.counts[0] == self.counts.min()
        return math.log10(1 + min(self.reach, 1e300)) if at_floor else 0.0

    @property
    def interval(self) -> tuple[float, float]:
        """The liberal and the conservative p-value of the measure alone."""
        own = self.measure[0]
        margin = TIE_TOLERANCE * own
        below, through = self.measure < own - margin, self.measure <= own + margin
        return float(below.mean()), float(through.mean())


def rank_band(
    source: Columns, observed: Array, ordering: str, alternative: str, alpha: float
) -> Band:
    """Order the curves and bound those that are not among the alpha most extreme."""
    sides = SIDES[alternative]
    n_rejected = count_within(alpha, source.n_curves)
    result = scan(source, sides, ordering, _depth(source, len(sides), n_rejected))
    measure = _measure(result.extremes, ordering, observed.size)
    counts = _count(measure)
    if ordering == "erl":
        counts = break_ties(counts, n_rejected, result.tails, source, sides)
    critical = None
    if ordering == "rank":
        critical = int(result.extremes.minimum[counts > n_rejected].min())
    rule = Rule(counts, n_rejected, critical)
    bounds = find_bounds(rule, result.tails, source, sides)

    edges = dict(zip(sides, np.moveaxis(bounds.values, -1, 0), strict=True))
    lower = edges.get("lower", np.full(observed.shape, -np.inf))
    upper = edges.get("upper", np.full(observed.shape, np.inf))
    ranking = CurveRanking(measure, counts, _reach(observed, result.central, edges))
    pvalues = _point_counts(
        result.extremes, result.observed_measure, ordering, counts, bounds
    ) / len(counts)
    outside = np.logical_or.reduce(bounds.outside, axis=-1)
    exposed = (
        0.0 if ordering == "rank" else rule.exposed(result.tails, bounds, ~outside)
    )
    curves = observed, result.central, lower, upper
    return Band(*curves, outside, pvalues, alpha, ranking, exposed)


def _depth(source: Columns, n_sides: int, n_rejected: int) -> int:
    """Choose how much of each tail to keep; this affects only the time taken."""
    n_tails = source.n_panels * source.n_points * n_sides
    wanted = max(n_rejected // n_sides + 2, 2**17 // n_tails)
    whole = source.n_curves // n_sides + n_sides - 1
    return max(1, min(wanted, source.tail_budget // n_tails, whole))


def _measure(extremes: Extremes, ordering: str, n_columns: int) -> Array:
    if extremes.area is not None:
        return extremes.ceiling - extremes.area / n_columns
    return extremes.minimum if ordering == "continuous" else extremes.minimum / 2


def _count(measure: Array) -> Array:
    """Count the curves at least as extreme, allowing for the order of summation."""
    ordered = np.sort(measure)
    classes = np.append(0, (np.diff(ordered) > TIE_TOLERANCE * ordered[1:]).cumsum())
    return count_at_most(classes[np.searchsorted(ordered, measure)])


def _point_counts(
    extremes: Extremes, observed: Array, ordering: str, counts: Array, bounds: Bounds
) -> Array:
    """Return the adjusted p-value of each point, times the number of curves.

    In general it is the share of curves that are anywhere as extreme as the observed
    one is here (the single-step min-p adjustment). The orderings that break the ties
    of that rule sharpen it in step with the band: the observed curve's most extreme
    points get the global p-value, and points outside the band get the smallest level
    at which they are outside.
    """
    minimum = extremes.minimum
    if ordering == "area":
        minimum, observed = extremes.ceiling, Extremes(observed).ceiling
    result = np.searchsorted(np.sort(minimum), observed * (1 + TIE_TOLERANCE), "right")
    if ordering != "rank":
        exits = np.where(bounds.outside, bounds.exit_count, len(counts)).min(axis=-1)
        result = np.minimum(result, exits)
    return np.where(observed == minimum[0], counts[0], result)


def _reach(observed: Array, central: Array, edges: dict[str, Array]) -> float:
    """Return how far the observed curves reach, in half-widths of the band."""
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.array([(observed - central) / (e - central) for e in edges.values()])
    usable = np.array([edge != central for edge in edges.values()]) & ~np.isnan(reach)
    return float(reach.max(initial=0.0, where=usable))
