"""Arithmetic on batches of resamples.

The few rows or matrix entries come first, and the long axes of points and resamples
last. Looping over the former with whole-array operations is then far faster than
LAPACK, which would be called once a matrix.
"""

import math

import numpy as np

from .._utils.typing import Array

# A variance below this share of the data's own is rounding error.
FLOOR = 1e-12


def weighted_sums(weights: Array, rows: Array) -> Array:
    """Apply (m, batch, n) weights to (n, ...) rows in one product: (m, ..., batch)."""
    m, batch, n = weights.shape
    products = rows.reshape(n, -1).T @ weights.reshape(m * batch, n).T
    by_weight = products.reshape(-1, m, batch).transpose(1, 0, 2)
    return by_weight.reshape(m, *rows.shape[1:], batch)


def sum_of_squares(values: Array) -> Array:
    """Sum the squares of (m, [q,] p, batch) values over all but the last two axes."""
    if values.ndim == 4 and values.shape[1] > 1:
        return np.einsum("mqpb,mqpb->pb", values, values)
    values = values.reshape(len(values), *values.shape[-2:])
    return np.einsum("mpb,mpb->pb", values, values)


def weighted_squares(means: Array, errors: Array) -> Array:
    """Return Σ (mean - weighted mean)² / error over the groups, using both up.

    ``errors`` are the variances of the means. Half of the groups are merged with the
    other half until one is left, which takes fewer passes than the plain formula, and
    like it adds only positive terms. Merging the means x and y, of variances a and b,
    adds (x - y)² / (a + b), and leaves their weighted mean, of variance ab / (a + b).
    """
    total = np.zeros(0)
    while half := len(means) // 2:
        gaps, theirs, mine = means[:half], errors[:half], errors[-half:]
        gaps -= means[-half:]
        both = theirs + mine
        steps = gaps / both
        gaps *= steps
        part = gaps[0] if half == 1 else gaps.sum(axis=0)
        total = np.add(total, part, out=total) if total.size else part
        if len(means) > 2:
            steps *= mine
            means[-half:] += steps
            mine *= np.divide(theirs, both, out=both)
        means, errors = means[half:], errors[half:]
    return total


def accumulate(operation: np.ufunc, rows: Array) -> Array:
    """Do ``operation.accumulate`` down (p, batch) rows, in place.

    NumPy's own walks down each column, which is ten times slower than whole rows.
    """
    size = math.isqrt(len(rows))
    if rows.shape[1] < 8 or size < 2:
        return operation.accumulate(rows, out=rows)
    for offset in range(1, size):  # within all blocks of ``size`` rows at once
        later = rows[offset::size]
        operation(rows[offset - 1 : -1 : size], later, out=later)
    for start in range(size, len(rows), size):
        block = rows[start : start + size]
        operation(rows[start - 1], block, out=block)
    return rows


def safe_ratio(
    top: Array, bottom: Array, floor: Array | float, out: Array | None = None
) -> Array:
    """Divide by a variance that may vanish: 0 / 0 is 0, and x / 0 is infinite.

    ``out`` may be used for the result.
    """
    if bottom.min() > (floor if isinstance(floor, float) else floor.max()):
        return np.divide(top, bottom, out=out)
    vanishes = bottom <= floor
    ratio = top / np.where(vanishes, 1.0, bottom)
    return np.where(vanishes, np.where(top > floor, np.inf, 0.0), ratio)


def cholesky(matrices: Array, floor: Array | float) -> Array:
    """Factor (d, d, ...) symmetric matrices, keeping squared pivots above a floor."""
    d = len(matrices)
    factor = np.zeros_like(matrices)
    for j in range(d):
        column = matrices[j:, j] - (factor[j:, :j] * factor[j, :j]).sum(axis=1)
        factor[j, j] = np.sqrt(np.maximum(column[0], floor))
        # Below a vanishing pivot there is only rounding error, which must not grow.
        factor[j + 1 :, j] = np.where(column[0] > floor, column[1:] / factor[j, j], 0.0)
    return factor


def solve_lower(factor: Array, vectors: Array) -> Array:
    """Solve (d, d, ...) lower triangular systems for (d, ...) right-hand sides."""
    solved: list[Array] = []
    for j, entry in enumerate(vectors):
        for known, coefficient in zip(solved, factor[j], strict=False):
            entry = entry - coefficient * known
        solved.append(entry / factor[j, j])
    return np.array(solved)
