"""The step-down maximum (Westfall and Young 1993)."""

from functools import partial

import numpy as np

from ..._fields.algebra import accumulate
from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.pvalues import NullRanking, tie_threshold
from ..._resampling.runner import Plan
from ..._utils.typing import Array
from .bands import at_varying
from .correction import Edge
from .tally import Corrected, Counted, Strip, add_batches, count_rows


def westfall_young(field: Field, grid: Domain, plan: Plan) -> Corrected:
    """Compare each point with the resampled maximum over the points no higher."""
    strip = Strip(field, grid)
    thresholds = strip.thresholds(plan)
    rising = np.argsort(thresholds[strip.used], kind="stable")
    work = partial(_climb, strip, thresholds, rising)
    found = add_batches(strip, plan, work, field.width)
    adjusted, falling = found.counted.copy(), strip.used[rising[::-1]]
    adjusted[falling] = np.maximum.accumulate(adjusted[falling])
    outcome = found.outcome._replace(maxima=not field.signed)  # t has been squared
    return found._replace(outcome=outcome).corrected(adjusted)


def _climb(strip: Strip, thresholds: Array, rising: Array, draws: Array) -> Counted:
    """Go from the lowest point to the highest, with each resample's maximum so far.

    So only a block of points is held at a time. Constant points count every resample.
    """
    field, prepared = strip.field, strip.field.prepare(draws)
    raw, counts = np.full((2, len(thresholds)), len(draws), np.int32)
    largest = np.zeros(len(draws))
    for block in field.blocks(len(draws), len(rising)):
        panels, points = np.divmod(rising[block], field.observed.shape[1])
        points, positions = np.unique(points, return_inverse=True)
        values = field.evidence(field.evaluate(prepared, points)[panels, positions])
        places = strip.used[rising[block]]
        raw[places] = count_rows(values >= thresholds[places, None])
        np.maximum(values[0], largest, out=values[0])
        maxima = accumulate(np.maximum, values)
        counts[places] = count_rows(maxima >= thresholds[places, None])
        largest = maxima[-1].copy()
    return Counted(raw, counts, largest)


def step_down_edge(field: Field, plan: Plan, found: Corrected, alpha: float) -> Edge:
    """Show the statistic, and the critical value at which the step-down stops."""
    first = found.outcome.calibration
    assert isinstance(first, NullRanking)
    outside = at_varying(field, found.adjusted) <= alpha
    critical = _last_critical_value(field, plan, first, outside, alpha)
    return Edge(at_varying(field, found.scores), critical, field.central)


def _last_critical_value(
    field: Field, plan: Plan, first: NullRanking, found: Array, alpha: float
) -> float:
    if not found.any():
        return first.critical_value(alpha)
    rest = np.flatnonzero(~found[0] | (field.observed[0] == field.observed.min()))
    # It stops above the highest point left, which most resamples reach nowhere.
    highest = field.observed[0].max(initial=0.0, where=~found[0])
    marked = first.null >= tie_threshold(highest, first.tolerance, 1.0)
    null, largest = np.zeros(len(marked)), partial(_largest, field, rest)
    parts = plan.resampler(field.scheme).batches(largest, field.width, marked)
    null[marked] = np.concatenate([null[:0], *parts])
    return NullRanking(0.0, null).critical_value(alpha)


def _largest(field: Field, rest: Array, draws: Array) -> Array:
    tops = (
        values[0].max(axis=0, initial=0.0) for _, values in field.tiles(draws, rest)
    )
    return np.max(list(tops), axis=0)
