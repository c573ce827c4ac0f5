"""Principal component scores, and how many to keep."""

from numbers import Integral
from typing import Any

import numpy as np

from .._input.params import check_fraction, check_integer
from .._input.typing import Array
from .pointwise import FLOOR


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
    return 1 + (totals < n_components * totals[..., -1:]).sum(axis=-1)


def principal_scores(rows: Array) -> tuple[Array, Array]:
    """Return the rows' coordinates along their principal axes, and the SS of each.

    Axes along which the rows do not vary are left out.
    """
    wide = len(rows) < rows.shape[1]
    squares, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    keep = np.flatnonzero(squares > FLOOR * squares[-1])[::-1]
    squares, vectors = squares[keep], vectors[:, keep]
    return vectors * np.sqrt(squares) if wide else rows @ vectors, squares


def require_components(n_components: float, available: int) -> None:
    """Refuse more components than the curves have."""
    if n_components > available:
        raise ValueError(
            f"n_components={n_components} is more than the {available} direction(s) in "
            "which these curves vary within their groups. Lower n_components."
        )
