"""The cells of crossed factors."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._input.groups import Groups
from .._utils.messages import quote
from .._utils.typing import Array


def cross(factors: Sequence[Groups], n_rows: int) -> tuple[Array, tuple[int, ...]]:
    """Return each row's cell among all combinations of levels, and their shape."""
    shape = tuple(len(factor) for factor in factors)
    if not factors:
        return np.zeros(n_rows, dtype=np.intp), shape
    return np.asarray(np.ravel_multi_index([f.codes for f in factors], shape)), shape


def describe_cell(factors: Mapping[str, Groups], cell: int) -> str:
    """Name a combination of levels."""
    levels = np.unravel_index(cell, [len(factor) for factor in factors.values()])
    pairs = zip(factors.items(), levels, strict=True)
    return ", ".join(f"{name} = {quote(f.labels[at])}" for (name, f), at in pairs)


def cell_groups(factors: Sequence[Groups], n_rows: int) -> Groups:
    """Return the combinations of levels that occur, as groups."""
    if len(factors) == 1:
        return factors[0]
    cells, _ = cross(factors, n_rows)
    _, first, codes = np.unique(cells, return_index=True, return_inverse=True)
    labels = [
        ", ".join(str(f.labels[f.codes[row]]) for f in factors) or "all"
        for row in first
    ]
    return Groups(np.array(labels, dtype=object), codes, np.bincount(codes))


def varies_within(values: Array, ids: Groups) -> Array:
    """Say for each subject whether its rows differ."""
    return np.bincount(ids.codes, values != values[ids.first_rows][ids.codes]) > 0
