"""The largest of TFCE's integrals, as plain loops that are for numba to compile."""

import numpy as np

from ..._utils.typing import Array


def flood_loop(
    heights: Array, rising: Array, weights: Array, starts: Array, neighbours: Array
) -> float:
    """Return the largest ∫ extent(h)^½ dh, from 0 to a node's height.

    The level h falls, and the nodes emerge in the reverse of the order ``rising``. Node
    v adjoins ``neighbours[starts[v]:starts[v + 1]]``. Each island is a tree, as in
    union-find. Its root has its ``extent``, the ``level`` at which that last changed,
    and the ``best`` integral of its nodes above that level. Further down they all gain
    the same, so the best stays the best.
    """
    n = len(heights)
    parent = np.full(n, -1, np.int32)  # -1 is under water
    islands = np.empty((n, 3))  # side by side, for the cache
    extent, level, best = islands[:, 0], islands[:, 1], islands[:, 2]
    # Looking all these up first lets the processor fetch many at once.
    tops, sizes = heights[rising], weights[rising]
    firsts, stops = starts[:-1][rising], starts[1:][rising]
    for at in range(n - 1, -1, -1):
        h, root, size, reached = tops[at], rising[at], sizes[at], 0.0
        if h <= 0:
            break
        parent[root] = root
        for edge in range(firsts[at], stops[at]):
            other = neighbours[edge]
            if parent[other] < 0:
                continue
            while parent[other] != other:  # which halves the path
                parent[other] = parent[parent[other]]
                other = parent[other]
            if other == root:
                continue
            theirs = extent[other]
            reached = max(reached, best[other] + np.sqrt(theirs) * (level[other] - h))
            if theirs >= size:  # the larger stays a root
                root, other = other, root
            parent[other] = root
            size += theirs
        extent[root], level[root], best[root] = size, h, reached
    largest = 0.0
    for node in range(n):
        if parent[node] == node:
            largest = max(largest, best[node] + np.sqrt(extent[node]) * level[node])
    return largest


def profile_loop(curves: Array, widths: Array) -> Array:
    """Return the same for each of (batch, n_points) curves along a line.

    That takes no sort. A stack holds the islands to the left, with rising levels, and a
    lower point sinks the level of those above it to its own.
    """
    batch, n = curves.shape
    extents, levels, bests = np.zeros(n + 2), np.zeros(n + 2), np.zeros(n + 2)
    largest = np.zeros(batch)
    for b in range(batch):
        top = 0
        for t in range(n + 1):
            h, width = (curves[b, t], widths[t]) if t < n else (0.0, 0.0)
            extent = best = 0.0
            while levels[top] > h:
                extent += extents[top]
                fall = levels[top] - max(h, levels[top - 1])
                best = max(best, bests[top]) + np.sqrt(extent) * fall
                top -= 1
            largest[b] = max(largest[b], best)
            top += 1
            extents[top], levels[top], bests[top] = extent + width, h, best
    return largest
