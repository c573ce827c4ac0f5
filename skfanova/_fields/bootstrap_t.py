"""The bootstrap t, which keeps the skew that sign flips remove."""

from typing import Any

import numpy as np

from .._design.hypothesis import Family
from .._input.groups import Groups
from .._resampling.schemes import Bootstrap, count_picks
from .._utils.typing import Array, Index
from .algebra import FLOOR, weighted_sums
from .exchanges import PooledBootstrap
from .f import ContrastT
from .residuals import Fit, observed_fit, own_residuals

# A resample of curves that are mostly equal can lose all its variance. It keeps this
# share of what its group has.
_LEAST_VARIANCE = 0.02


class BootstrapT(ContrastT):
    """The t of a family, where unit j of group i is cᵢ times a random row of a pool.

    The pool holds all residuals, each over its own group's size cᵢ, and is centred. A
    small group's own residuals would repeat too often. cᵢ² is the group's share of the
    variance, averaged over the points. Groups that are skewed in different ways are
    kept ``apart``: each then draws its own rows.
    """

    def __init__(self, family: Family, apart: Groups | None = None) -> None:
        exchange = PooledBootstrap(family)
        if apart is not None:
            exchange.scheme = Bootstrap(apart.codes)
        pool = exchange.rows = own_residuals(family, inflated=True)
        super().__init__(family, exchange)
        variances = np.maximum(observed_fit(family).variances, FLOOR)
        shares = variances / variances.sum(axis=0)
        self.sizes = np.sqrt(shares.mean(axis=2, keepdims=True))  # (n_groups, q, 1, 1)
        for own, size in zip(self.members, self.sizes, strict=True):
            pool[own] /= size[..., 0]
        pool -= pool.mean(axis=0)
        pool_variance = (pool * pool).mean(axis=0)[..., None]
        self.least = _LEAST_VARIANCE * self.sizes**2 * pool_variance
        n_weights = self.basis[:, self.spans[0]].size + self.n_rows
        self.width += len(self.members) * n_weights

    def prepare(self, draws: Array) -> Any:
        """Return the pool's weights in each group's coefficients, and squares."""
        prepared = []
        for span, own in zip(self.spans, self.members, strict=True):
            picks = draws[:, own]
            columns = self.basis[own, span].T
            weights = np.array([count_picks(picks, self.n_rows, c) for c in columns])
            prepared.append((weights, count_picks(picks, self.n_rows)[None]))
        return prepared

    def sums(self, weights: Any, points: Index) -> tuple[list[Array], Array]:
        pool = self.exchange.rows[:, :, points]
        parts, squares = [], []
        for (own, counts), size in zip(weights, self.sizes, strict=True):
            parts.append(size * weighted_sums(own, pool))
            squares.append(size**2 * weighted_sums(counts, pool * pool)[0])
        return parts, np.array(squares)

    def refit(self, prepared: Any, points: Index) -> Fit:
        fit = super().refit(prepared, points)
        variances = np.maximum(fit.variances, self.least[:, :, points])
        return fit._replace(variances=variances)
