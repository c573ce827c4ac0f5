"""Cluster mass (Maris and Oostenveld 2007). Curves are (n_points, batch)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from ..._input.domain import Domain
from ..._input.typing import Array
from ..._resampling.runner import Plan
from ..._results.places import label_components
from ..._statistics.field import Field
from .tally import Corrected, Strip, tally


def cluster(
    field: Field, grid: Domain, plan: Plan, threshold: float | None = None
) -> Corrected:
    """Score each point by its cluster; the default threshold is F's 95 % point."""
    threshold = field.threshold if threshold is None else threshold
    strip = Strip(field, grid)
    edges, length = strip.edges(), len(strip.widths)
    graph = None
    if edges is not None:
        graph = sparse.csr_array(
            (np.ones(edges.shape[1], bool), edges), (length, length)
        )
    find = partial(_clusters, widths=strip.widths, threshold=threshold, graph=graph)
    _, points, labels, masses = find(strip.observed)
    scores = np.zeros(length)
    scores[points] = masses[labels]
    return tally(
        strip, plan, scores=scores, largest=partial(_largest, find)
    ).corrected()


def _clusters(
    curves: Array, widths: Array, threshold: float, graph: sparse.csr_array | None
) -> tuple[Array, Array, Array, Array]:
    """Return the batch, point and cluster of each value above, and the masses."""
    batch, points = np.divmod(np.flatnonzero((curves > threshold).T), len(curves))
    values = curves[points, batch] * widths[points]
    if graph is None:
        begins = np.ones(len(points), dtype=bool)
        begins[1:] = (np.diff(points) != 1) | (np.diff(batch) != 0)
        masses = np.add.reduceat(values, np.flatnonzero(begins))
        return batch, points, begins.cumsum() - 1, masses
    # All curves of the batch make one graph, of the values above the threshold alone.
    nodes = np.full(curves.shape[::-1], -1, np.int32)
    nodes[batch, points] = np.arange(len(points))
    rows = graph[points]
    a = np.repeat(np.arange(len(points)), np.diff(rows.indptr))
    b = nodes[batch[a], rows.indices]
    labels = label_components(len(points), a[b >= 0], b[b >= 0])[1]
    return batch, points, labels, np.bincount(labels, values)


def _largest(find: Callable[[Array], tuple[Array, ...]], curves: Array) -> Array:
    """Return the largest cluster mass of each curve."""
    batch, _, labels, masses = find(curves)
    largest = np.zeros(curves.shape[1])
    np.maximum.at(largest, batch, masses[labels])
    return largest
