"""The extreme rank length ordering (Mrkvička et al. 2020, section 2.5).

Curves are ordered by their sorted pointwise ranks, lexicographically. The smallest
rank settles most of the order and the tails of the columns nearly all the rest; only
curves that are then still tied have all their ranks computed.
"""

import numpy as np

from ..._utils.limits import check_memory
from ..._utils.typing import Array
from .bounds import Rule
from .columns import Columns
from .scan import Tails, rank_vectors


def count_at_most(keys: Array) -> Array:
    """Count for each key those that are not larger."""
    _, position, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts.cumsum()[position]


def break_ties(
    counts: Array,
    n_rejected: int,
    tails: Tails,
    source: Columns,
    sides: tuple[str, ...],
) -> Array:
    """Refine the counts of curves at least as extreme, from extreme rank to ERL.

    They become exact wherever a p-value or the band depends on them, and elsewhere
    remain upper bounds.
    """
    last = _first_kept(counts, n_rejected)
    tied = _tied(counts, (counts <= last) | (counts == counts[0]))
    if not len(tied):
        return counts
    # Every rank below the limit is in the tails. No two-sided rank exceeds the middle.
    top = (len(counts) + 1) * (3 - len(sides))
    limit = min(int(tails.ranks[..., -1].min()), top)
    counts = _refine(counts, tied, _tail_keys(tails, tied, limit, len(counts)))
    if limit == top:
        return counts
    tied = _tied(counts, _deciding(counts, n_rejected, tails))
    if not len(tied):
        return counts
    check_memory(
        12 * len(tied) * source.n_panels * source.n_points,
        f"Ordering {len(tied):,} tied resamples",
        "Lower n_resamples, or use ordering='area'.",
    )
    ranks = rank_vectors(source, sides, tied)
    ranks.sort(axis=1)
    return _refine(counts, tied, ranks)


def _first_kept(counts: Array, n_rejected: int) -> int:
    return int(counts[counts > n_rejected].min())


def _tied(counts: Array, among: Array) -> Array:
    """Return those of some curves that have equals."""
    return np.flatnonzero(among & (np.bincount(counts)[counts] > 1))


def _deciding(counts: Array, n_rejected: int, tails: Tails) -> Array:
    """Mark the curves whose exact place can change a result.

    These equal the observed curve, or straddle the edge of the rejected ones, or are
    the last that must be rejected before the observed curve leaves the band somewhere.
    """
    last = _first_kept(counts, n_rejected)
    classes = [counts[0]]
    if (counts < last).sum() < n_rejected:
        classes.append(last)
    if counts[0] <= last:
        bounds = Rule(counts, last, None).apply(tails)
        if (tails.observed_ranks >= tails.ranks[..., -1])[~bounds.found].any():
            return counts <= last  # the tails are too short to tell
        classes += bounds.exit_count[bounds.outside | ~bounds.found].tolist()
    return np.isin(counts, classes)


def _tail_keys(tails: Tails, curves: Array, limit: int, n_curves: int) -> Array:
    """Encode each curve's ranks below the limit as rank, rarity, rank, rarity, ...

    Of two curves that share a rank, the one that has it more often comes first.
    """
    row_of = np.full(n_curves, -1)
    row_of[curves] = np.arange(len(curves))
    wanted = (row_of >= 0)[tails.curves] & (tails.ranks < limit)
    entries = row_of[tails.curves[wanted]] * limit + tails.ranks[wanted]
    entries, repeats = np.unique(entries, return_counts=True)
    rows, ranks = np.divmod(entries, limit)
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    last = np.iinfo(np.uint32).max
    keys = np.full((len(curves), places.max(initial=0) + 1, 2), last, np.uint32)
    keys[rows, places, 0], keys[rows, places, 1] = ranks, last - repeats
    return keys.reshape(len(curves), -1)


def _refine(counts: Array, curves: Array, keys: Array) -> Array:
    """Order whole classes of equal curves by their rows of uint32 keys."""
    # Big-endian rows compare as byte strings just as they do lexicographically.
    if np.little_endian:
        keys.byteswap(inplace=True)
    strings = keys.view(f"V{keys.itemsize * keys.shape[1]}").ravel()
    refined = counts * (len(curves) + 1)
    refined[curves] += count_at_most(strings)
    return count_at_most(refined)
