"""The false discovery rate (Benjamini and Hochberg 1995)."""

import numpy as np
from scipy.stats import false_discovery_control

from ..._input.grid import Grid
from ..._input.typing import Array
from ..._resampling.runner import Plan
from ..._statistics.field import Field
from .tally import Corrected, Line, tally


def fdr(field: Field, grid: Grid, plan: Plan) -> Corrected:
    """Adjust the resampled p-values of the single points."""
    found = tally(Line(field, grid), plan)
    return found.corrected(adjust(found.raw, found.line.used), rule=True)


def adjust(pvalues: Array, used: Array) -> Array:
    """Adjust the p-values that are ``used``; the others become 1."""
    adjusted = np.ones(len(pvalues))
    adjusted[used] = false_discovery_control(pvalues[used])
    return adjusted
