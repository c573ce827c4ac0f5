"""The largest of TFCE's integrals along a line, quicker than on any graph."""

import numpy as np

from ..._utils.typing import Array


def largest_support(curves: Array, widths: Array) -> Array:
    """Return the largest ∫ extent(h)^½ dh of each of (n_points, batch) curves.

    Each point caps a slab that reaches sideways to its nearest lower points, and down
    to the higher of the two. A point's integral is the sum of the slabs under it. Of
    equal points the first has the slab.
    """
    n_points, batch = curves.shape
    padded = np.full((batch, n_points + 2), -1.0)  # the ends stop every search
    padded[:, 1:-1] = curves.T
    heights = padded.ravel()
    first, stop = _slabs(heights, n_points)
    edges = np.tile(np.concatenate([[0, 0], widths.cumsum()]), batch)
    levels = np.maximum(heights, 0.0)
    slabs = levels - np.maximum(levels.take(first - 1), levels.take(stop, mode="wrap"))
    slabs *= np.sqrt(np.abs(edges.take(stop, mode="wrap") - edges.take(first)))
    slabs.reshape(batch, -1)[:, [0, -1]] = 0.0
    changes = np.bincount(first, slabs, len(slabs)) - np.bincount(stop, slabs)[:-1]
    return changes.reshape(batch, -1).cumsum(axis=1).max(axis=1)


def _slabs(heights: Array, reach: int) -> tuple[Array, Array]:
    """Return each slab's first point, and that after its last, by halving steps."""
    minima = [heights]  # minima[j][i] is the least of the 2^j heights from i on
    while 2 ** len(minima) < reach:
        half = 2 ** (len(minima) - 1)
        least = np.empty(len(heights))
        np.minimum(minima[-1][:-half], minima[-1][half:], out=least[:-half])
        least[-half:] = -1.0
        minima.append(least)
    # Of two neighbours, one ends the slab of the other. Only the lower needs a search.
    rises = heights[1:] >= heights[:-1]
    up = np.flatnonzero(rises & (heights[:-1] >= 0))
    down = np.flatnonzero(~rises & (heights[1:] >= 0)) + 1
    right, left, at_right, at_left = up + 2, down - 1, heights[up], heights[down]
    for power, least in reversed(list(enumerate(minima))):
        passed = least.take(right, mode="clip") >= at_right
        right += passed.astype(np.intp) << power
        passed = least.take(left - 2**power, mode="clip") > at_left
        left -= passed.astype(np.intp) << power
    first = np.arange(len(heights))
    stop = first + 1
    stop[up], first[down] = right, left
    return first, stop
