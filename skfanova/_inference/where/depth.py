"""Cluster depth (Frossard and Renaud 2022). Curves are (n_points, batch).

A point is compared with the resampled points that lie as deep in their own clusters,
so its p-value is about itself, and not about its cluster.
"""

from functools import partial

import numpy as np

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.pvalues import tie_threshold, tie_tolerance
from ..._resampling.runner import Plan
from ..._utils.limits import check_memory
from ..._utils.typing import Array
from .tally import Corrected, Strip, tally

_DIRECTIONS = (1, -1)


def cluster_depth(
    field: Field, grid: Domain, plan: Plan, threshold: float | None = None
) -> Corrected:
    """Test each cluster from its start and from its end; keep the larger p-value."""
    threshold = field.threshold if threshold is None else threshold
    strip = Strip(field, grid)
    observed, rings = strip.observed[:, 0], strip.rings
    found = tally(strip, plan, keep=partial(_deepest, rings, threshold))
    tolerance = tie_tolerance(plan.resolution, observed)
    adjusted = np.where(observed > threshold, 0.0, 1.0)
    for direction, batches in zip(
        _DIRECTIONS, zip(*found.kept, strict=True), strict=True
    ):
        null = _ByDepth(batches, tolerance)
        depths = _depths(strip.observed > threshold, rings, direction)[:, 0]
        for points in _clusters(depths, strip, direction):
            pvalues = null.step_down(observed[points])
            adjusted[points] = np.maximum(adjusted[points], pvalues)
    return found.corrected(adjusted, rule=True)


def _depths(above: Array, rings: Array | None, direction: int) -> Array:
    """Count the points from the first of a cluster to each of its own; 0 elsewhere."""
    if rings is not None:
        size = rings.shape[1]
        twice = np.tile(rings[:, ::direction], 2).T
        depths, own = np.zeros(above.shape, np.int32), _depths(above[twice], None, 1)
        # Only a cluster that goes all round counts more than one turn.
        depths[twice[size:]] = own[size:] - size * (own[size:] > size)
        return depths
    above = above[::direction]
    counts = above.cumsum(axis=0, dtype=np.int32)
    return (counts - np.maximum.accumulate(counts * ~above, axis=0))[::direction]


def _deepest(rings: Array | None, threshold: float, curves: Array) -> list[Array]:
    """Return, from either end, the (n_depths, batch) largest values at each depth."""
    above, found = curves > threshold, []
    points, batch = np.nonzero(above)
    for direction in _DIRECTIONS:
        depths = _depths(above, rings, direction)[points, batch]
        found.append(np.zeros((depths.max(initial=0), curves.shape[1])))
        np.maximum.at(found[-1], (depths - 1, batch), curves[points, batch])
    return found


def _clusters(depths: Array, strip: Strip, direction: int) -> list[Array]:
    """Return the points of each cluster, in the order of their depths."""
    clusters = []
    for panel in strip.places[:, ::direction]:
        inside = panel[depths[panel] > 0]
        if len(starts := np.flatnonzero(depths[inside] == 1)):
            clusters += np.split(np.roll(inside, -starts[0]), starts[1:] - starts[0])
    return clusters


class _ByDepth:
    """The resamples' values at each depth, and how many resamples reach each."""

    def __init__(self, batches: tuple[Array, ...], tolerance: float) -> None:
        deepest, count = max(map(len, batches)), sum(b.shape[1] for b in batches)
        what = f"Clusters of {deepest:,} points in {count:,} resamples"
        remedy = "Lower n_resamples, or raise cluster_threshold."
        check_memory(48 * deepest * count, what, remedy)
        values = np.hstack(
            [np.pad(b, ((0, deepest - len(b)), (0, 0))) for b in batches]
        )
        self.tolerance, self.sorted = tolerance, np.sort(values, axis=1)
        self.lowest = tie_threshold(values, tolerance, 1.0)
        self.counts = np.full((deepest + 1, count), count + 1, np.int32)
        for depth, row in enumerate(self.lowest):
            reached = row > 0
            self.counts[depth, reached] = self._reaching(depth, row[reached])
        # The smallest count at each depth or beyond.
        self.beyond = np.minimum.accumulate(self.counts[::-1], axis=0)[::-1]

    def step_down(self, observed: Array) -> Array:
        """Return the p-values of one cluster, by the minimum p (Troendle 1995)."""
        size, total = min(len(observed), len(self.sorted)), self.counts.shape[1] + 1
        lowest = tie_threshold(observed, self.tolerance, 1.0)
        own = np.ones(len(observed), np.int32)  # no resample has a cluster so deep
        own[:size] += [self._reaching(depth, lowest[depth]) for depth in range(size)]
        # The data count among the resamples, too.
        counts = self.counts[:size] + (observed[:size, None] >= self.lowest[:size])
        smallest, reached = self.beyond[size], np.empty(len(own))
        order = np.argsort(own, kind="stable")
        for depth in order[::-1]:
            smallest = np.minimum(smallest, counts[depth]) if depth < size else smallest
            reached[depth] = np.count_nonzero(smallest <= own[depth])
        reached[order] = np.maximum.accumulate(reached[order])
        return (1 + reached) / total

    def _reaching(self, depth: int, values: Array) -> Array:
        return self.sorted.shape[1] - np.searchsorted(self.sorted[depth], values)
