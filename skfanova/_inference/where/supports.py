"""The integral behind TFCE on any graph, for all thresholds at once."""

import numpy as np

from ..._results.places import label_components
from ..._utils.typing import Array


def supports(table: Array, levels: Array, weights: Array, edges: Array) -> Array:
    """Return ∫ extent(h)^½ dh from 0 to each node's height.

    The heights are ``table[levels]``, and the table rises from 0. The extent is the
    weight of what is connected to the node above h. Sets of nodes grow as in Borůvka's
    algorithm. Above its highest edge to another, a set is alone, so that part of the
    integral needs only its own nodes. Then each set merges along that edge, which at
    least halves their number.
    """
    a, b = edges
    passes = np.minimum(levels[a], levels[b])
    a, b, passes = (x.compress(passes > 0) for x in (a, b, passes))
    nodes = np.flatnonzero(levels)
    # Each node is part of its set below the level at which it ``joins`` that.
    n_sets, sets, joins = len(levels), nodes, levels[nodes]
    weights, totals = weights[nodes], np.zeros(len(nodes))
    while True:
        exits = np.zeros(n_sets, np.intp)
        for end in (a, b):
            np.maximum.at(exits, end, passes)
        above = np.flatnonzero(joins > exits[sets])
        above = above[np.argsort(sets[above] * len(table) - joins[above])]
        own, tops = sets[above], joins[above]
        bottoms = joins[above] = exits[own]
        bottoms[:-1] = np.where(own[1:] == own[:-1], tops[1:], bottoms[:-1])
        slabs = np.sqrt(_running(weights[above], own)) * (table[tops] - table[bottoms])
        totals[above] += _running(slabs[::-1].copy(), own[::-1].copy())[::-1]
        if not len(passes):
            return np.bincount(nodes, totals, len(levels))
        # The sets that are finished become one, so that later rounds are shorter.
        partners = np.full(n_sets, exits.argmin())
        for one, other in ((a, b), (b, a)):
            chosen = np.flatnonzero(passes == exits[one])
            partners[one[chosen]] = other[chosen]
        n_sets, labels = label_components(n_sets, np.arange(n_sets), partners)
        labels = labels.astype(np.intp)
        sets, a, b = labels[sets], labels[a], labels[b]
        between = np.flatnonzero(a != b)
        a, b, passes = a[between], b[between], passes[between]


def _running(values: Array, runs: Array) -> Array:
    """Add up, in place, within each run of equal labels.

    A difference of one long sum would carry the rounding error of all the other runs.
    """
    shift = 1
    while (same := runs[shift:] == runs[:-shift]).any():
        values[shift:] += values[:-shift] * same
        shift *= 2
    return values
