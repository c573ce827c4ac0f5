"""Validation of a matrix of neighbours."""

from typing import Any

import numpy as np
from scipy import sparse

from .._utils.messages import refuse_reordered


def check_adjacency(adjacency: Any) -> sparse.csr_array:
    """Return a symmetric, boolean copy without its diagonal."""
    if isinstance(adjacency, tuple) and adjacency and sparse.issparse(adjacency[0]):
        raise ValueError(
            "adjacency is a pair of a matrix and names, as MNE's find_ch_adjacency "
            "returns. Pass its first item."
        )
    if hasattr(adjacency, "iloc") and adjacency.ndim == 2:
        rows, columns = list(adjacency.index), list(adjacency.columns)
        refuse_reordered("adjacency's index", rows, "its columns", columns)
    try:
        values = adjacency if sparse.issparse(adjacency) else np.array(adjacency, float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "adjacency must be a square matrix of numbers, dense or sparse, that is "
            f"nonzero for neighbours; got {adjacency!r:.60}."
        ) from error
    if values.ndim != 2 or not values.shape[0] == values.shape[1] > 0:
        raise ValueError(
            "adjacency must be square, with a row and a column for each channel or "
            f"point; got shape {values.shape}. From a list of pairs, make a matrix of "
            "zeros and set both [i, j] and [j, i] to 1."
        )
    entries, size = sparse.coo_array(values), values.shape[0]
    kept = (entries.row != entries.col) & (entries.data != 0)
    weights = entries.data[kept].astype(np.float64)
    complete = len(weights) == size * (size - 1) and size > 3
    if not (weights > 0).all() or (complete and np.ptp(weights) > 0):
        raise ValueError(
            "adjacency must be positive for neighbours and 0 elsewhere, but it has "
            "negative values, NaN, or no zeros, as distances or correlations do. "
            "Compare it with a threshold, as in distances < radius."
        )
    pairs = np.ones(len(weights), dtype=bool), (entries.row[kept], entries.col[kept])
    joins = sparse.csr_array(pairs, shape=values.shape)
    if (one_way := joins > joins.T).nnz:
        a, b = (int(at[0]) for at in one_way.nonzero())
        raise ValueError(
            f"adjacency is not symmetric: {a} has the neighbour {b}, but {b} does not "
            f"have {a}. To join each such pair, pass adjacency + adjacency.T."
        )
    return joins
