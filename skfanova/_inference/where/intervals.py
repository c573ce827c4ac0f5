"""Interval-wise testing (Pini and Vantini 2017)."""

from functools import partial

import numpy as np

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.runner import Plan
from ..._utils.limits import check_memory
from ..._utils.typing import Array
from .tally import Corrected, Strip, count_rows, tally

_LARGEST_STEP = 1e9  # stands for infinity without swamping a running sum


def interval(field: Field, grid: Domain, plan: Plan) -> Corrected:
    """Give each point the largest p-value of the intervals that contain it."""
    strip = Strip(field, grid)
    what = f"The intervals of {strip.places.size:,} points"
    remedy = "Use fewer points, or another correction."
    check_memory(40 * len(strip.widths) ** 2, what, remedy)
    found = tally(strip, plan, count=partial(_count, strip.widths, strip.rings))
    pvalues = found.counted * (strip.stretches[:, None] == strip.stretches)
    reaching = np.maximum.accumulate(pvalues[:, ::-1], axis=1)[:, ::-1]
    adjusted = np.triu(reaching).max(axis=0)
    for ring in () if strip.rings is None else strip.rings:
        # An interval across the seam holds all from its start on, and up to its end.
        across = np.tril(pvalues[np.ix_(ring, ring)], -1)
        begun = np.maximum.accumulate(across.max(axis=1))
        unfinished = np.maximum.accumulate(across.max(axis=0)[::-1])[::-1]
        adjusted[ring] = np.max([adjusted[ring], begun, unfinished], axis=0)
    return found.corrected(adjusted, rule=True)


def _count(
    widths: Array, rings: Array | None, curves: Array, thresholds: Array
) -> Array:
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
    for first, last in () if rings is None else rings[:, [0, -1]]:
        next_turn = running[first + 1 : last + 1] + (running[last + 1] - running[first])
        for start in range(first + 1, last + 1):
            reached = next_turn[: start - first] >= running[start]
            counts[start, first:start] = count_rows(reached)
    return counts
