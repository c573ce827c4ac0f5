"""Steps 3 and 6 for the groups' means as plain loops, which are for numba to compile.

They keep a point's resamples in the nearest cache, where NumPy makes some forty passes
over a tile. The indices are i for a group, t for a point and b for a resample.
"""

import math

import numpy as np

from ..._utils.typing import Array


def spreads_loop(
    means: Array,
    mean_squares: Array,
    factors: Array,
    levels: Array,
    places: Array,
    weight: float,
    least: Array,
) -> Array:
    """Do ``ModeratedMeans._spreads`` for (k, p, batch) means.

    The ``factors`` of the skew have their shape, or are empty. The (k, n_knots, batch)
    ``levels`` are those at the knots, among which the points have ``places``. The
    ``weight`` is 20 / Σ νᵢ; the ``mean_squares`` and the floor ``least`` are (k, p).
    """
    (k, p, batch), skewed = means.shape, len(factors) > 0
    spreads = np.empty((k, p, batch), means.dtype)
    L = np.empty((k, batch), means.dtype)
    profile = np.empty(batch, means.dtype)
    for t in range(p):
        before, after = math.floor(places[t]), math.ceil(places[t])
        share = means.dtype.type(places[t] - before)
        rest = means.dtype.type(1 - (places[t] - before))
        for b in range(batch):
            profile[b] = 0
        for i in range(k):
            mean_square = mean_squares[i, t]
            for b in range(batch):
                spread = mean_square - means[i, t, b] * means[i, t, b]
                if skewed:
                    spread *= factors[i, t, b]
                level = rest * levels[i, before, b] + share * levels[i, after, b]
                spreads[i, t, b], L[i, b] = spread, level
                profile[b] += spread / level
        for i in range(k):
            floor = least[i, t]
            for b in range(batch):
                moderated = spreads[i, t, b] + weight * L[i, b] * profile[b]
                spreads[i, t, b] = max(moderated, floor)
    return spreads


def equal_means_loop(means: Array, spreads: Array, to_errors: Array) -> Array:
    """Do ``EqualMeans`` for one pool, merging one group after another.

    The identity is that of ``weighted_squares``. Both arrays are (k, p, batch).
    """
    k, p, batch = means.shape
    F = np.zeros((p, batch), means.dtype)
    merged = np.empty(batch, means.dtype)
    variance = np.empty(batch, means.dtype)
    for t in range(p):
        for b in range(batch):
            merged[b], variance[b] = means[0, t, b], spreads[0, t, b] * to_errors[0]
        for i in range(1, k):
            to_error = to_errors[i]
            for b in range(batch):
                gap, error = means[i, t, b] - merged[b], spreads[i, t, b] * to_error
                precision = np.reciprocal(error + variance[b])
                F[t, b] += gap * gap * precision
                merged[b] += gap * variance[b] * precision
                variance[b] *= error * precision
    return F
