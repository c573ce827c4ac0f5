"""A family's t, resampled about the estimates and not about zero."""

from typing import Any

import numpy as np

from .._design.hypothesis import Hypothesis
from .._input.typing import Array, Index
from .._resampling.schemes import count_picks
from .algebra import FLOOR, combine
from .exchanges import PooledBootstrap, SignedPermutation, SignFlip
from .f import ContrastT
from .field import Field
from .residuals import observed_fit, own_residuals

# A resample of curves that are mostly equal can lose all its variance.
_LEAST_VARIANCE = 0.02


def estimates_field(family: Hypothesis, shuffled: bool = True) -> Field:
    """Flip the residuals' signs, and shuffle them too if they share a variance."""
    if shuffled and family.variance_groups is None:
        return ContrastT(family, SignedPermutation(family))
    return ContrastT(family, SignFlip(family, own_residuals(family, inflated=True)))


class BootstrapT(ContrastT):
    """The bootstrap t, which keeps the skew that sign flips remove.

    All units draw from one pool of residuals, as a small group's own would repeat too
    often. The pool is of one size, and each variance group scales it to its own.
    """

    def __init__(self, family: Hypothesis) -> None:
        exchange = PooledBootstrap(family)
        rows = exchange.rows = own_residuals(family, inflated=True)
        super().__init__(family, exchange)
        variances = np.maximum(observed_fit(family).variances, FLOOR)
        self.sizes = np.sqrt((variances / variances.sum(axis=0)).mean(2, keepdims=True))
        for own, size in zip(self.members, self.sizes, strict=True):
            rows[own] /= size[..., 0]
        rows -= rows.mean(axis=0)
        pooled = (rows * rows).mean(axis=0)[..., None]
        self.least = _LEAST_VARIANCE * self.sizes**2 * pooled
        self.width += len(self.members) * (self.basis.size + self.n_rows)

    def prepare(self, draws: Array) -> Any:
        columns = np.column_stack([self.basis, np.ones(self.n_rows)])
        return [
            np.array(
                [count_picks(draws[:, own], self.n_rows, w) for w in columns[own].T]
            )
            for own in self.members
        ]

    def sums(self, weights: Any, points: Index) -> tuple[list[Array], Array]:
        rows, pairs = (
            self.exchange.rows[:, :, points],
            [*zip(weights, self.sizes, strict=True)],
        )
        squares = [size**2 * combine(own[-1:], rows * rows)[0] for own, size in pairs]
        return [size * combine(own[:-1], rows) for own, size in pairs], np.array(
            squares
        )

    def refit(self, prepared: Any, points: Index) -> Any:
        fit = super().refit(prepared, points)
        return fit._replace(
            variances=np.maximum(fit.variances, self.least[:, :, points])
        )
