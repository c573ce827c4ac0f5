"""Principal axes, and how many to keep."""

from numbers import Integral
from typing import Any

import numpy as np
from scipy.linalg import eigh

from .._utils.params import check_fraction, check_integer
from .._utils.typing import Array


def check_components(n_components: Any) -> None:
    """Require a number of components or a share of the variance."""
    if isinstance(n_components, Integral):
        check_integer("n_components", n_components)
    else:
        check_fraction("n_components", n_components)


def count_components(variances: Array, n_components: float) -> Array:
    """Count the leading components to keep, for (..., r) descending variances."""
    if isinstance(n_components, Integral):
        return np.full(variances.shape[:-1], n_components)
    totals = variances.cumsum(axis=-1)
    return 1 + needs_more(n_components, 0, totals, totals[..., -1:]).sum(axis=-1)


def needs_more(n_components: float, count: int, reached: Array, total: Array) -> Array:
    """Say where ``count`` components, with the variance ``reached``, are too few."""
    if isinstance(n_components, Integral):
        return np.full(reached.shape, count < n_components)
    return reached < (n_components - 1e-12) * total


def principal_axes(rows: Array, wanted: float | None = None) -> tuple[Array, Array]:
    """Return the leading squared singular values and (r, n_columns) right vectors.

    ``wanted`` is their number or their share of the variance. None takes all along
    which the rows vary by more than rounding error.
    """
    wide = len(rows) < rows.shape[1]
    gram = rows @ rows.T if wide else rows.T @ rows
    top = (len(gram) - wanted, len(gram) - 1) if isinstance(wanted, int) else None
    squares, vectors = eigh(gram, subset_by_index=top, check_finite=False)
    squares, vectors = squares[::-1], vectors.T[::-1]
    if wanted is None:
        count = int((squares > 1e-12 * squares[0]).sum())
    else:
        count = min(int(count_components(squares, wanted)), len(squares))
        if squares[count - 1] <= 1e-7 * np.trace(gram):
            # The Gram matrix is quick, but loses the digits of faint components.
            _, singular, vectors = np.linalg.svd(rows, full_matrices=False)
            count = int(count_components(singular**2, wanted))
            return singular[:count] ** 2, vectors[:count]
    squares, vectors = squares[:count], vectors[:count]
    return squares, vectors @ rows / np.sqrt(squares)[:, None] if wide else vectors


def require_components(n_components: float, available: int) -> None:
    """Refuse more components than the curves have."""
    if n_components > available:
        raise ValueError(
            f"n_components={n_components} is more than the {available} direction(s) in "
            "which these curves vary within their groups. Lower n_components."
        )
