"""F and t, from a fit and the groups' moderated variances (step 3).

Each is called with the (m, q, p, batch) fit, the (k, f, p, batch) *spreads*, and the
variance that is only rounding error. A spread is ṽᵢ over a constant of its group. That
constant is folded into the formula's own weights, which saves a resample one pass.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..._design.model import product
from ..._utils.compiled import compiled
from ..._utils.typing import Array, Index
from ..algebra import cholesky, solve_lower, sum_of_squares, weighted_squares
from ..f import estimates_of
from .loops import equal_means_loop


class ModeratedT(NamedTuple):
    """t = c'β̂ / √(Σ aᵢ ṽᵢ), where aᵢ sums the squared weights of group i's units.

    ``effect`` is (j, m) and ``shapes`` (j, k); either may be sparse.
    """

    effect: Any
    shapes: Any

    def __call__(self, fitted: Array, spreads: Array, least: Array) -> Array:
        return estimates_of(self.effect, fitted) / self.errors(spreads)

    def errors(self, spreads: Array) -> Array:
        return np.sqrt(estimates_of(self.shapes, spreads))


class ModeratedWald(NamedTuple):
    """F = (Cβ̂)' (Σ Gᵢ ṽᵢ)⁻¹ (Cβ̂) / df, summed over the responses.

    ``effect`` is the (j, m) C, and ``shapes`` the (k, j, j) Gᵢ: the products of
    the weights that group i's units have in Cβ̂.
    """

    effect: Array
    shapes: Array
    df: int

    def __call__(self, fitted: Array, spreads: Array, least: Array) -> Array:
        effects = product(self.effect, fitted)
        if len(effects) == 1:
            errors = product(self.df * self.shapes.reshape(1, -1), spreads)[0]
            return np.divide(sum_of_squares(effects), errors, out=errors)
        covariances = np.tensordot(self.shapes, spreads[:, 0], (0, 0))
        factor = cholesky(covariances, 1e-6 * least[0])
        return sum_of_squares(solve_lower(factor, effects))[None] / self.df


class EqualMeans(NamedTuple):
    """F = Σ qᵢ (X̄ᵢ - M)² / df, with qᵢ = nᵢ / ṽᵢ and M = Σ qᵢ X̄ᵢ / Σ qᵢ.

    It is that Wald statistic for equal means, without a matrix whose cost would grow
    with the cube of the groups. A nested factor has several ``pools`` of groups, each
    with its own M. ``to_errors`` turns spreads into df / qᵢ; the arguments are used up.
    """

    pools: list[Index]
    to_errors: Array

    def __call__(self, means: Array, spreads: Array, least: Array) -> Array:
        one_pool = means.shape[1] == 1 and isinstance(self.pools[0], slice)
        if one_pool and (loop := compiled(equal_means_loop, means.size)):
            arrays = means[:, 0], spreads[:, 0], self.to_errors.ravel()
            return loop(*map(np.ascontiguousarray, arrays))[None]
        spreads *= self.to_errors
        parts = (weighted_squares(means[own], spreads[own]) for own in self.pools)
        total = reduce(np.add, parts)
        return total if len(total) == 1 else total.sum(axis=0, keepdims=True)


ModeratedFormula = ModeratedT | ModeratedWald | EqualMeans


def pools_of(effect: Array, ones: Array) -> list[Index]:
    """Return sets of groups, if all that is tested is that the means in each are equal.

    ``effect`` has orthonormal rows, and ``ones`` is a constant mean in their basis.
    """
    df, n_groups = effect.shape
    # I - E'E projects on the null model. If that is a mean for each pool, the matrix
    # has one block a pool, and is zero elsewhere.
    linked = np.abs(np.eye(n_groups) - effect.T @ effect) > 1e-9
    members = linked[np.unique(linked.argmax(axis=1))]
    if len(members) != n_groups - df or (members.sum(axis=0) != 1).any():
        return []
    if not np.allclose(effect @ (members * ones).T, 0):
        return []
    if len(members) == 1:
        return [slice(None)]
    return [np.flatnonzero(own) for own in members if own.sum() > 1]
