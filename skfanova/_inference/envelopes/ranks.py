"""Pointwise ranks of sorted columns. Small ranks are extreme.

Ordinary ranks are kept doubled, so that the average ranks of ties are whole numbers.
"""

import numpy as np

from ..._utils.typing import Array

SIDES = {"two-sided": ("lower", "upper"), "less": ("lower",), "greater": ("upper",)}


def doubled_ranks(distinct: Array) -> Array:
    """Return twice the average rank at each position of the sorted columns."""
    n_columns, n_curves = len(distinct), distinct.shape[1] + 1
    if distinct.all():
        return np.tile(
            np.arange(2, 2 * n_curves + 1, 2, dtype=np.int32), (n_columns, 1)
        )
    begins = np.ones(n_columns * n_curves + 1, dtype=bool)
    begins[:-1].reshape(n_columns, n_curves)[:, 1:] = distinct
    edges = np.flatnonzero(begins)
    flat = (edges[:-1] + edges[1:]).astype(np.int32)
    ranks = np.repeat(flat, edges[1:] - edges[:-1]).reshape(n_columns, n_curves)
    ranks += 1 - 2 * n_curves * np.arange(n_columns, dtype=np.int32)[:, None]
    return ranks


def continuous_ranks(ordered: Array, doubled: Array) -> Array:
    """Return ranks in [0, n_curves] that also say how far apart the values are.

    These are the continuous ranks of Mrkvička et al. (2022); tied values get their
    average rank less a half.
    """
    n_curves = ordered.shape[1]
    y = np.clip(ordered, -1e150, 1e150)
    ranks = np.empty_like(y)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ranks[:, 1:-1] = (y[:, 1:-1] - y[:, :-2]) / (y[:, 2:] - y[:, :-2])
        ranks[:, 1:-1] += np.arange(1, n_curves - 1)
        ranks[:, 0] = np.exp(-(y[:, 1] - y[:, 0]) / np.abs(y[:, -1] - y[:, 1]))
        last = np.exp(-(y[:, -1] - y[:, -2]) / np.abs(y[:, -2] - y[:, 0]))
        ranks[:, -1] = n_curves - last
    same = doubled[:, 1:] == doubled[:, :-1]
    tied = np.zeros(y.shape, dtype=bool)
    tied[:, 1:] = same
    tied[:, :-1] |= same
    return np.where(tied, (doubled - 1) / 2, ranks)


def fold(ranks: Array, total: int, sides: tuple[str, ...]) -> Array:
    """Count ranks from the extreme ends; a rank and its mirror sum to ``total``."""
    if sides == ("lower",):
        return ranks
    mirrored = total - ranks
    return (
        mirrored if sides == ("upper",) else np.minimum(ranks, mirrored, out=mirrored)
    )


def unsort(values: Array, order: Array) -> Array:
    """Put values that follow the sorted order back in the order of the curves."""
    result = np.empty(values.shape, dtype=values.dtype)
    cells = order + order.shape[1] * np.arange(len(order))[:, None]
    result.ravel()[cells.ravel()] = values.ravel()
    return result
