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
from .tally import Corrected, Strip, count_rows, tally


def westfall_young(field: Field, grid: Domain, plan: Plan) -> Corrected:
    """Compare each point with the resampled maximum over the points no higher."""
    found = tally(Strip(field, grid), plan, count=_count)
    adjusted = np.empty_like(found.counted)
    order = np.argsort(found.thresholds, kind="stable")
    adjusted[order] = np.maximum.accumulate(found.counted[::-1])[::-1]
    outcome = found.outcome._replace(maxima=not field.signed)  # t has been squared
    return found._replace(outcome=outcome).corrected(adjusted)


def _count(curves: Array, thresholds: Array) -> Array:
    order = np.argsort(thresholds, kind="stable")
    maxima = accumulate(np.maximum, curves[order])
    return count_rows(maxima >= thresholds[order, None])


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
