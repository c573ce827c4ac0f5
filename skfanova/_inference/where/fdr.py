"""The false discovery rate (Benjamini and Hochberg 1995)."""

import numpy as np
from scipy.stats import false_discovery_control

from ..._input.grid import Grid
from ..._input.typing import Array
from ..._resampling import laws
from ..._resampling.runner import Plan
from ..._statistics.field import Field
from ..outcome import Outcome
from .tally import Corrected, Line, tally


def fdr(field: Field, grid: Grid, plan: Plan) -> Corrected:
    """Adjust the resampled p-values of the single points."""
    found = tally(Line(field, grid), plan)
    return found.corrected(_adjust(found.raw, found.line.used), rule=True)


def fdr_of_law(field: Field, pvalues: Array) -> Corrected:
    """Adjust one panel's p-values from a closed form."""
    raw = np.maximum(pvalues, laws.SMALLEST)
    adjusted = _adjust(raw, field.layout.varying)
    scores = field.layout.restore(field.observed)
    outcome = Outcome(scores.max(), laws.plain(float(adjusted.min())))
    return Corrected(outcome, raw[None], adjusted[None], scores)


def _adjust(pvalues: Array, used: Array) -> Array:
    """Adjust the p-values that are ``used``; the others become 1."""
    adjusted = np.ones(len(pvalues))
    adjusted[used] = false_discovery_control(pvalues[used])
    return adjusted
