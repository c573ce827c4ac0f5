"""Linear algebra: contrasts, and factors of very many small matrices.

In the latter the matrix axes come first, and the long axes of points and resamples
last. Looping over the few entries with whole-array operations is then far faster than
LAPACK, which would be called once a matrix.
"""

import numpy as np

from .._input.typing import Array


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
