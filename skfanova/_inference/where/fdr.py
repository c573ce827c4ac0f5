"""The false discovery rate (Benjamini and Hochberg 1995)."""

import math

import numpy as np
from scipy.stats import false_discovery_control

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling import laws
from ..._resampling.pvalues import count_within
from ..._resampling.runner import Plan
from ..._utils.limits import check_memory
from ..._utils.messages import InferenceWarning, warn
from ..._utils.typing import Array
from ..outcome import Outcome
from .bands import at_varying
from .correction import Edge
from .tally import Corrected, Strip, tally

_CLEARLY = 1.5  # times the largest resampled value


def fdr(field: Field, grid: Domain, plan: Plan) -> Corrected:
    """Adjust the resampled p-values of the single points."""
    found = tally(Strip(field, grid), plan)
    return found.corrected(_adjust(found.raw, found.strip.used), rule=True)


def fdr_of_law(field: Field, pvalues: Array) -> Corrected:
    """Adjust one panel's p-values from a closed form."""
    raw = np.maximum(pvalues, laws.SMALLEST)
    adjusted = _adjust(raw, field.layout.varying)
    scores = field.layout.restore(field.observed)
    outcome = Outcome(scores.max(), laws.plain(float(adjusted.min())))
    raw, adjusted = raw.reshape(scores.shape), adjusted.reshape(scores.shape)
    return Corrected(outcome, raw, adjusted, scores)


def warn_of_floor(found: Corrected, varying: Array, alpha: float) -> None:
    """Warn if nothing is found for want of resamples, though the data top them all."""
    null, resampler = found.outcome.null, found.outcome.resampler
    if null is None or resampler is None or found.adjusted.min() <= alpha:
        return
    if count := int((found.scores > _CLEARLY * null.max()).sum()):
        needed = math.ceil(varying.sum() / alpha / count)
        more = "" if resampler.exact else f"n_resamples={needed} or more, or "
        warn(
            f"{count} point(s) are far beyond every resample, but among "
            f"{varying.sum():,} points no p-value from {len(null):,} resamples is "
            f"small enough for correction='fdr' to find so few. Use {more}"
            "correction='westfall_young'.",
            InferenceWarning,
        )


def _adjust(pvalues: Array, used: Array) -> Array:
    """Adjust the p-values that are ``used``; the others become 1."""
    adjusted = np.ones(len(pvalues))
    adjusted[used] = false_discovery_control(pvalues[used])
    return adjusted


def fdr_edge(field: Field, plan: Plan, found: Corrected, alpha: float) -> Edge:
    """Show the statistic, and its quantiles at Benjamini and Hochberg's threshold."""
    outside = at_varying(field, found.adjusted) <= alpha
    level = alpha * max(outside.sum(), 1) / outside.size
    return Edge(
        at_varying(field, found.scores),
        _quantiles(field, plan, level),
        field.central,
        name=f"{100 * alpha:g}% FDR band",
    )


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
