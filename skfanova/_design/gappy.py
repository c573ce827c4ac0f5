"""Independent units that are not all observed at every point, and their fits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils.limits import check_memory
from .._utils.typing import Array
from .clustered import Clustered, outer_products
from .model import product
from .units import Independent

_SINGULAR = 1e-10  # relative to the largest eigenvalue


@dataclass(frozen=True, eq=False, kw_only=True)
class PartlySeen(Independent):
    """Each row of the responses is a unit. The ``design`` says where enough are."""

    design: Clustered

    def usable(self, seen: Array, n_joint: int = 1) -> Array:
        return self.design.usable(seen, n_joint)

    def take(self, rows: Array, df: int) -> "PartlySeen":
        return PartlySeen(len(rows), df, design=self.design.take(rows))


@dataclass(frozen=True, eq=False)
class PointFits:
    """Least squares at each point, of an (n, m) ``matrix`` under (n, p) ``weights``.

    A unit has the weight 0 where it is not seen.
    """

    matrix: Array
    weights: Array

    @cached_property
    def inverse(self) -> Array:
        """The (p, m, m) inverse of G = X'WX."""
        return np.linalg.pinv(self.gram(slice(None)), _SINGULAR, hermitian=True)

    def gram(self, rows: Array | slice) -> Array:
        """Return the (p, m, m) part of G that some units make."""
        matrix, weights = self.matrix[rows], self.weights[rows]
        (n, m), p = matrix.shape, weights.shape[1]
        what = f"A model of {m:,} coefficients at {p:,} points with gaps"
        check_memory(32 * (n + p) * m * m, what, "Merge levels, or leave terms out.")
        return (weights.T @ outer_products(matrix).reshape(n, m * m)).reshape(p, m, m)

    @cached_property
    def leverage(self) -> Array:
        """The (n, p) weight of each unit in its own fitted value."""
        (n, m), p = self.matrix.shape, len(self.inverse)
        products = outer_products(self.matrix).reshape(n, m * m)
        return self.weights * (products @ self.inverse.reshape(p, m * m).T)

    def coefficients(self, responses: Array) -> Array:
        """Fit (n, q, p) responses: the result is (m, q, p)."""
        sums = product(self.matrix.T, responses * self.weights[:, None])
        return np.einsum("pmk,kqp->mqp", self.inverse, sums)

    def residuals(self, responses: Array, inflated: bool = False) -> Array:
        """They are 0 in the gaps, and if ``inflated`` over √(1 - leverage)."""
        residuals = responses - product(self.matrix, self.coefficients(responses))
        residuals *= (self.weights > 0)[:, None]
        if inflated:  # a unit that is fitted exactly has no residual
            residuals /= np.sqrt(np.maximum(1 - self.leverage, 1e-8))[:, None]
        return residuals


def residuals_about(matrix: Array, responses: Array, seen: Array | None) -> Array:
    """Take orthonormal columns out of (n, q, p) responses, or of what is ``seen``."""
    if seen is None:
        return responses - product(matrix, product(matrix.T, responses))
    return PointFits(matrix, 1.0 * seen).residuals(responses)
