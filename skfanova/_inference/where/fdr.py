"""The false discovery rate (Benjamini and Hochberg 1995)."""

import math

import numpy as np
from scipy.stats import false_discovery_control

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling import laws
from ..._resampling.runner import Plan
from ..._utils.messages import InferenceWarning, warn
from ..._utils.typing import Array
from ..outcome import Outcome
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
