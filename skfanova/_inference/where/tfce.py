"""Threshold-free cluster enhancement. Curves are (n_points, batch)."""

from functools import partial

import numpy as np
from scipy import sparse

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.runner import Plan
from ..._utils.compiled import compiled
from ..._utils.typing import Array
from .flooding import flood_loop, profile_loop
from .profiles import largest_support
from .supports import supports
from .tally import Corrected, Strip, tally

_LARGEST = 1e90  # stands for infinity, and can be cubed


def tfce(
    field: Field, grid: Domain, plan: Plan, step: float | None = None
) -> Corrected:
    """Score each point by the height and the extent of what supports it."""
    strip = Strip(field, grid)
    edges = strip.edges()
    score = partial(tfce_scores, widths=strip.widths, step=step, edges=edges)
    graph = None if edges is None else _both_ways(edges, len(strip.widths))
    largest = partial(_largest, strip.widths, step, edges, graph)
    scores = score(strip.observed)[:, 0]
    return tally(strip, plan, scores=scores, largest=largest).corrected()


def _both_ways(edges: Array, length: int) -> sparse.csr_array:
    ends = np.hstack([edges, edges[::-1]]).astype(np.int32)
    return sparse.csr_array((np.ones(ends.shape[1], bool), ends), (length, length))


def _largest(
    widths: Array,
    step: float | None,
    edges: Array | None,
    graph: sparse.csr_array | None,
    curves: Array,
) -> Array:
    if loop := compiled(profile_loop if graph is None else flood_loop, curves.size):
        rows = _primitive(np.ascontiguousarray(curves.T).clip(0.0, _LARGEST), step)
        if graph is None:
            return loop(rows, widths)
        joins = graph.indptr, graph.indices
        return np.array([loop(row, row.argsort(), widths, *joins) for row in rows])
    # A few curves at a time, because each needs some twenty copies of itself.
    parts = np.array_split(curves, min(curves.shape[1], 1 + curves.size // 2**16), 1)
    if edges is not None:
        return np.hstack(
            [tfce_scores(c, widths, step, edges).max(axis=0) for c in parts]
        )
    primitives = (_primitive(part.clip(0.0, _LARGEST), step) for part in parts)
    return np.hstack([largest_support(one, widths) for one in primitives])


def tfce_scores(
    curves: Array, widths: Array, step: float | None, edges: Array | None = None
) -> Array:
    """Return ∫ extent(h)^½ h² dh up to each value (Smith and Nichols 2009).

    With a ``step`` it is instead the usual sum over the thresholds step, 2 step, ...
    A batch is scored as one graph; without ``edges`` each point adjoins the next.
    """
    length, batch = curves.shape
    if edges is None:
        edges = np.arange(length - 1) + np.array([[0], [1]])
    heights = curves.T.clip(0.0, _LARGEST).ravel()
    if step is not None and heights.max() < step * len(heights):
        levels = _thresholds_below(heights, step).astype(np.intp)
        table = _primitive((np.arange(levels.max() + 1) + 0.5) * step, step)
    else:
        primitives = np.append(0.0, _primitive(heights, step))
        table, levels = np.unique(primitives, return_inverse=True)
        levels = levels[1:]
    edges = (edges[:, None] + length * np.arange(batch)[:, None]).reshape(2, -1)
    return supports(table, levels, np.tile(widths, batch), edges).reshape(batch, -1).T


def _primitive(heights: Array, step: float | None) -> Array:
    if step is None:
        return heights * heights * heights / 3
    count = _thresholds_below(heights, step)
    return step**3 * count * (count + 1) * (2 * count + 1) / 6


def _thresholds_below(heights: Array, step: float) -> Array:
    return np.maximum(np.ceil(heights / step) - 1, 0)
