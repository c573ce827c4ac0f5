"""Cluster mass (Maris and Oostenveld 2007). Curves are (n_points, batch)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.runner import Plan
from ..._results.places import label_components
from ..._utils.typing import Array
from .tally import Corrected, Strip, tally


def cluster(
    field: Field, grid: Domain, plan: Plan, threshold: float | None = None
) -> Corrected:
    """Score each point by its cluster; the default threshold is F's 95 % point."""
    threshold = field.threshold if threshold is None else threshold
    strip = Strip(field, grid)
    edges = strip.edges()
    graph = None if edges is None else Graph.of(edges, len(strip.widths))
    find = partial(_clusters, widths=strip.widths, threshold=threshold, graph=graph)
    _, points, labels, masses = find(strip.observed)
    scores = np.zeros(len(strip.widths))
    scores[points] = masses[labels]
    return tally(
        strip, plan, scores=scores, largest=partial(_largest, find)
    ).corrected()


class Graph(NamedTuple):
    """Edges from ``low`` to ``high``; some are rungs, ``beside`` the edge before them.

    Such a rung joins nothing new where that edge is in use too. In smooth curves most
    edges are passed over so.
    """

    low: Array
    high: Array
    beside: Array

    @classmethod
    def of(cls, edges: Array, length: int) -> Self:
        low, high = np.sort(edges, axis=0)
        spans, low = np.divmod(np.sort((high - low) * np.intp(length) + low), length)
        follows = np.zeros(length, dtype=bool)
        follows[low[spans == 1] + 1] = True
        beside = (spans > 1) & follows[low] & follows[low + spans]
        beside[1:] &= (np.diff(spans) == 0) & (np.diff(low) == 1)
        return cls(low, low + spans, beside)

    def label(self, above: Array, cells: Array) -> Array:
        """Label the components of a whole batch; ``cells`` are the flat ``above``."""
        # Each bit is a curve, so that an edge is tried in 64 of them at once.
        batch, bits = above.shape[1], np.packbits(above, axis=1)
        words = np.pad(bits, [(0, 0), (0, -bits.shape[1] % 8)]).view(np.uint64).T.copy()
        used = words.take(self.low, axis=1) & words.take(self.high, axis=1)
        used[:, 1:] &= ~(used[:, :-1] * self.beside[1:])
        octets = used.ravel().view(np.uint8)
        some = np.flatnonzero(octets != 0)
        found = np.flatnonzero(np.unpackbits(octets[some]).view(bool))
        found = some[found >> 3] * 8 + (found & 7)
        word, edges = np.divmod(found >> 6, len(self.low))
        curves = word * 64 + (found & 63)
        nodes = np.empty(above.size, np.int32)
        nodes[cells] = np.arange(len(cells), dtype=np.int32)
        a, b = (nodes[end[edges] * batch + curves] for end in (self.low, self.high))
        return label_components(len(cells), a, b)[1]


def _clusters(
    curves: Array, widths: Array, threshold: float, graph: Graph | None
) -> tuple[Array, Array, Array, Array]:
    """Return the batch, point and cluster of each value above, and the masses."""
    above = curves > threshold
    if graph is not None:
        cells = np.flatnonzero(above)
        points, batch = np.divmod(cells, curves.shape[1])
        labels, values = graph.label(above, cells), curves.take(cells) * widths[points]
        return batch, points, labels, np.bincount(labels, values)
    batch, points = np.divmod(np.flatnonzero(above.T), len(curves))
    begins = np.ones(len(points), dtype=bool)
    begins[1:] = (np.diff(points) != 1) | (np.diff(batch) != 0)
    values = curves[points, batch] * widths[points]
    masses = np.add.reduceat(values, np.flatnonzero(begins))
    return batch, points, begins.cumsum() - 1, masses


def _largest(find: Callable[[Array], tuple[Array, ...]], curves: Array) -> Array:
    """Return the largest cluster mass of each curve."""
    batch, _, labels, masses = find(curves)
    largest = np.zeros(curves.shape[1])
    np.maximum.at(largest, batch, masses[labels])
    return largest
