"""The leading eigenpairs of diag(d) - U'U, for a batch of U that have few rows.

One pair takes time in the size of the matrix, where all of them take its cube.
"""

import numpy as np

from ..._utils.typing import Array

_HALVINGS = 54


def is_quicker(size: int, rank: int, count: int) -> bool:
    """Say whether ``count`` pairs take less time than LAPACK does for all."""
    return count * (size * (1 + rank**2 / 2) + 30 * rank) < size**2


def eigenpair(diagonal: Array, rows: Array, number: int) -> tuple[Array, Array, Array]:
    """Return an eigenvalue, its (size, batch) vector, and whether they are accurate.

    The ``diagonal`` descends, ``rows`` is U as (rank, size, batch), and ``number``
    counts from the largest value. By Haynsworth's inertia formula, the values above x
    are as many as the d above x, less the negative ones of I - U (d - x)⁻¹ U'.
    """
    rank, size, batch = rows.shape
    low = np.full(batch, diagonal[number + rank] if number + rank < size else 0.0)
    step, column = diagonal[number] - low[0], diagonal[:, None]
    with np.errstate(all="ignore"):  # what meets a pole fails the last check
        for _ in range(_HALVINGS):
            step /= 2
            middle = low + step
            divided = rows * (1 / (column - middle))
            small = np.eye(rank)[..., None] - np.einsum("irb,jrb->ijb", divided, rows)
            above = np.searchsorted(-diagonal, -middle) - _count_negative(small)
            low += step * (above > number)
        values, vectors = np.linalg.eigh(np.nan_to_num(small.T, posinf=0, neginf=0))
        null = vectors[np.arange(batch), :, np.abs(values).argmin(axis=1)]
        vector = np.einsum("irb,bi->rb", divided, null)
        vector /= np.linalg.norm(vector, axis=0)
        along = np.einsum("irb,rb->ib", rows, vector)
        errors = (column - low) * vector - np.einsum("irb,ib->rb", rows, along)
        return low, vector, np.linalg.norm(errors, axis=0) < 1e-12 * low


def _count_negative(matrices: Array) -> Array:
    """Count the negative eigenvalues of symmetric (m, m, batch) matrices, by pivots."""
    count = np.zeros(matrices.shape[2], np.intp)
    while len(matrices):
        pivot, edge = matrices[0, 0], matrices[0, 1:]
        count += pivot < 0
        matrices = matrices[1:, 1:] - edge[:, None] * (edge / pivot)
    return count
