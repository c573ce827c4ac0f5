"""Interval-wise testing (Pini and Vantini 2017)."""

from functools import partial

import numpy as np

from ..._input.grid import Grid
from ..._input.limits import check_memory
from ..._input.typing import Array
from ..._resampling.runner import Plan
from ..._statistics.field import Field
from .tally import Corrected, Line, count_rows, tally

_LARGEST_STEP = 1e9  # stands for infinity without swamping a running sum


def interval(field: Field, grid: Grid, plan: Plan) -> Corrected:
    """Give each point the largest p-value of the intervals that contain it."""
    line = Line(field, grid)
    what = f"The intervals of {line.places.size:,} points"
    remedy = "Use fewer points, or another correction."
    check_memory(40 * len(line.widths) ** 2, what, remedy)
    found = tally(line, plan, count=partial(_count, line.widths))
    pvalues = found.counted * (line.stretches[:, None] == line.stretches)
    reaching = np.maximum.accumulate(pvalues[:, ::-1], axis=1)[:, ::-1]
    return found.corrected(np.triu(reaching).max(axis=0), rule=True)


def _count(widths: Array, curves: Array, thresholds: Array) -> Array:
    """Count at [i, j] the resamples whose integral from i to j reaches the data's."""
    excess = (
        np.minimum(curves, _LARGEST_STEP)
        - np.minimum(thresholds, _LARGEST_STEP)[:, None]
    )
    running = np.zeros((len(curves) + 1, curves.shape[1]))
    np.cumsum(excess * widths[:, None], axis=0, out=running[1:])
    counts = np.zeros((len(curves), len(curves)), dtype=np.int32)
    for start in range(len(curves)):
        counts[start, start:] = count_rows(running[start + 1 :] >= running[start])
    return counts
