"""Threshold-free cluster enhancement. Curves are (n_points, batch)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._input.domain import Domain
from ..._input.typing import Array
from ..._resampling.runner import Plan
from ..._statistics.field import Field
from .supports import supports
from .tally import Corrected, Strip, tally

_LARGEST = 1e90  # stands for infinity, and can be cubed


def tfce(
    field: Field, grid: Domain, plan: Plan, step: float | None = None
) -> Corrected:
    """Score each point by the height and the extent of what supports it."""
    strip = Strip(field, grid)
    score = partial(tfce_scores, widths=strip.widths, step=step)
    if (edges := strip.edges()) is not None:
        score = partial(_graph_scores, widths=strip.widths, step=step, edges=edges)
    scores, largest = score(strip.observed)[:, 0], partial(_largest, score)
    return tally(strip, plan, scores=scores, largest=largest).corrected()


def _largest(score: Callable[[Array], Array], curves: Array) -> Array:
    # A few curves at a time, because each needs some twenty copies of itself.
    parts = np.array_split(curves, min(curves.shape[1], 1 + curves.size // 2**16), 1)
    return np.concatenate([score(part).max(axis=0) for part in parts])


def _graph_scores(
    curves: Array, widths: Array, step: float | None, edges: Array
) -> Array:
    """Score a batch of curves as one graph."""
    length, batch = curves.shape
    heights = _primitive(curves.T.clip(0.0, _LARGEST), step).ravel()
    edges = (edges[:, None] + length * np.arange(batch)[:, None]).reshape(2, -1)
    return supports(heights, np.tile(widths, batch), edges).reshape(batch, -1).T


def tfce_scores(curves: Array, widths: Array, step: float | None) -> Array:
    """Return ∫ extent(h)^½ h² dh up to each value (Smith and Nichols 2009).

    The extent around a point changes only at the heights of its nearest lower
    neighbours, so the integral is an exact sum along a chain of ever lower points.
    With a ``step`` it is instead the usual sum over the thresholds step, 2 step, ...
    """
    n_points, batch = curves.shape
    padded = np.full((batch, n_points + 2), -1.0)  # the ends stop every search
    padded[:, 1:-1] = np.minimum(curves.T, _LARGEST)
    heights = padded.ravel()
    left, right = _nearest_lower(heights, n_points)
    edges = np.tile(np.concatenate([[0, 0], widths.cumsum()]), batch)
    below = np.where(heights[left] > heights[right], left, right)
    primitive = _primitive(np.maximum(heights, 0.0), step)
    extent = np.maximum(edges[right] - edges[np.minimum(left + 1, right)], 0.0)
    scores = np.sqrt(extent) * (primitive - primitive[below])
    # Each round doubles the part of the chain that is summed.
    while (heights[below] >= 0).any():
        scores += scores[below]
        below = below[below]
    return scores.reshape(batch, -1)[:, 1:-1].T


def _primitive(heights: Array, step: float | None) -> Array:
    if step is None:
        return heights * heights * heights / 3
    count = np.maximum(np.ceil(heights / step) - 1, 0)  # thresholds strictly below
    return step**3 * count * (count + 1) * (2 * count + 1) / 6


def _nearest_lower(heights: Array, reach: int) -> tuple[Array, Array]:
    """Find each point's nearest lower point on either side, by halving steps.

    The negative heights that end each curve point to themselves.
    """
    minima = [heights]  # minima[j][i] is the least of the 2^j heights from i on
    while 2 ** len(minima) < reach:
        half = 2 ** (len(minima) - 1)
        least = np.full(len(heights), -1.0)
        np.minimum(minima[-1][:-half], minima[-1][half:], out=least[:-half])
        minima.append(least)
    inside = heights >= 0
    level = np.where(inside, heights, np.inf)
    left = np.arange(len(heights))
    right = left + inside
    for power, least in reversed(list(enumerate(minima))):
        size = 2**power
        right += size * (least[right] >= level)
        left -= size * (least.take(left - size, mode="clip") >= level)
    return left - inside, right
