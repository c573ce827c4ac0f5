"""The band that goes with a correction: it is left just where points are found."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._fields.field import Field
from ..._fields.onesided import OneSided
from ..._resampling.laws import ClosedForm
from ..._resampling.pvalues import NullRanking, count_within, tie_threshold
from ..._resampling.runner import Plan
from ..._results.band import Band
from ..._results.clusters import EDGES
from ..._results.envelope import Envelope
from ..._utils.limits import check_memory
from ..._utils.typing import Array
from .tally import Corrected

_SCORES = {"cluster": "cluster mass", "tfce": "TFCE score"}


def corrected_envelope(
    correction: str, field: Field, plan: Plan, found: Corrected, alpha: float
) -> Envelope:
    """Return the envelope of what a correction compares with a critical value.

    That is the statistic of a field of one panel, a score, or an adjusted p-value.
    """
    layout, ranking = field.layout, found.outcome.calibration
    pvalues, scores = (
        curves.reshape(1, -1)[:, layout.varying]
        for curves in (found.adjusted, found.scores)
    )
    outside, central, quantity = pvalues <= alpha, 0.0, layout.quantity
    upper: Array | float
    if correction in _SCORES:
        assert isinstance(ranking, NullRanking)
        upper, quantity = ranking.critical_value(alpha), _SCORES[correction]
    elif correction in ("interval", "cluster_depth"):
        scores, upper = -np.log10(pvalues), -np.log10(alpha) - 1e-12
        quantity = "-log10 adjusted p"
    elif correction == "fdr":
        level = alpha * max(outside.sum(), 1) / outside.size
        upper, central = _quantiles(field, plan, level), field.central
    else:
        assert isinstance(ranking, NullRanking)
        upper, central = _last_step(field, plan, ranking, outside, alpha), field.central
    lower, centre, upper = (np.full(scores.shape, x) for x in (-np.inf, central, upper))
    if isinstance(field, OneSided) and quantity == layout.quantity:
        scores, upper = field.t.observed, upper ** (1 / field.power)
        lower, upper = (lower, upper) if field.sign > 0 else (-upper, -lower)
    assert not isinstance(ranking, ClosedForm)
    band = Band(scores, centre, lower, upper, outside, pvalues, alpha, ranking)
    labels = (quantity,) if layout.labels == (layout.quantity,) else layout.labels
    envelope = replace(layout, quantity=quantity, labels=labels).envelope(band)
    heights = layout.spread(field.evidence(field.observed), 0.0)
    name = f"{100 * alpha:g}% FDR band" * (correction == "fdr")
    return replace(
        envelope,
        _heights=layout.grid.unfold(heights),
        _band_name=name,
        _reminder=EDGES * (correction in _SCORES),
    )


def _last_step(
    field: Field, plan: Plan, first: NullRanking, found: Array, alpha: float
) -> float:
    """Return the critical value at which a step-down stops."""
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


def _quantiles(field: Field, plan: Plan, level: float) -> Array:
    """Return the value that each point must exceed for a p-value within the level.

    If no p-value can be so small, that is the largest of its resamples.
    """
    resampler = plan.resampler(field.scheme)
    count = max(count_within(level * (1 + 1e-12), resampler.n_resamples + 1), 1)
    what = f"The band of {field.observed.size:,} points"
    check_memory(24 * count * field.observed.size, what, "Lower n_resamples.")
    tops = np.empty((1, field.observed.shape[1], 0))
    for values in resampler.batches(field.whole, field.width + field.observed.size):
        tops = np.concatenate([tops, values], axis=2)
        if tops.shape[2] > count:
            tops = np.partition(tops, -count, axis=2)[..., -count:]
    return tops.min(axis=2)
