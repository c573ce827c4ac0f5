"""Statistics that reward neighbouring large values: cluster mass and TFCE.

Curves are (n_points, batch), and ``widths`` are the points' widths over their mean.
"""

import numpy as np

from .._input.typing import Array

_LARGEST = 1e90  # stands for infinity, and can be cubed


def _clusters(
    curves: Array, widths: Array, threshold: float
) -> tuple[Array, Array, Array, Array]:
    """Return the batch and point of each value above, the cluster starts and masses."""
    batch, points = np.divmod(np.flatnonzero((curves > threshold).T), len(curves))
    begins = np.ones(len(points), dtype=bool)
    begins[1:] = (np.diff(points) != 1) | (np.diff(batch) != 0)
    starts = np.flatnonzero(begins)
    masses = np.add.reduceat(curves[points, batch] * widths[points], starts)
    return batch, points, starts, masses


def cluster_masses(curves: Array, widths: Array, threshold: float) -> Array:
    """Give each point the sum over its run of values above the threshold, or 0."""
    batch, points, starts, masses = _clusters(curves, widths, threshold)
    result = np.zeros(curves.shape)
    result[points, batch] = np.repeat(masses, np.diff(starts, append=len(points)))
    return result


def largest_mass(curves: Array, widths: Array, threshold: float) -> Array:
    """Return the largest cluster mass of each curve."""
    batch, _, starts, masses = _clusters(curves, widths, threshold)
    largest = np.zeros(curves.shape[1])
    np.maximum.at(largest, batch[starts], masses)
    return largest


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
    while (
        heights[below] >= 0
    ).any():  # each round doubles the part of the chain summed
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
