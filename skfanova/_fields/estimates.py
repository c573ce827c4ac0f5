"""A family's t, resampled about the estimates and not about zero."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._design.hypothesis import Hypothesis
from .._input.groups import Groups
from .._resampling.schemes import Bootstrap, count_picks
from .._utils.typing import Array, Index
from .algebra import FLOOR, weighted_sums
from .exchanges import FlippedRows, PooledBootstrap, ShuffledAndFlipped
from .f import ContrastT
from .field import Field
from .pairs import FlippedPairs
from .residuals import observed_fit, own_residuals
from .skew_of_estimates import skew_of

# A resample of curves that are mostly equal can lose all its variance.
_LEAST_VARIANCE = 0.02


def estimates_field(family: Hypothesis) -> Field:
    """Flip the residuals' signs, and shuffle them too if they share a variance."""
    family = family.of_means()
    if family.variance_groups is None:
        return ContrastT(family, ShuffledAndFlipped(family))
    return ContrastT(family, FlippedRows(family, own_residuals(family, inflated=True)))


def cleared_field(family: Hypothesis, t: Field, alpha: float) -> Field | None:
    """Take out of the sign flips those differences that are beyond doubt, if any.

    Beyond doubt is Bonferroni's bound at a fifth of alpha, with the degrees of freedom
    of the smallest group compared. As in a step-down test, the level needs none.
    """
    if not (family.partial and isinstance(t, ContrastT | FlippedPairs)):
        return None
    dfs = t.dfs
    if isinstance(t, ContrastT):
        involved = t.shapes > 1e-9 * t.shapes.max(axis=0)
        dfs = np.where(involved, family.dfs[:, None], np.inf).min(axis=0)
    clear = np.abs(t.observed) > -stdtrit(dfs, alpha / 10 / t.observed.size)[:, None]
    if not clear.any():
        return None
    # With enough degrees of freedom, the full model's residuals serve at any point.
    clear |= (clear.any(axis=1) & (dfs >= 10))[:, None]
    if isinstance(t, FlippedPairs):
        return t.cleared(clear)
    rows = np.where(clear, own_residuals(family, inflated=True), t.exchange.rows)
    return ContrastT(family, FlippedRows(family, rows))


def skewed_field(family: Hypothesis, groups: Groups | None) -> Field | None:
    """Return the bootstrap t, if the units, in their ``groups``, seem skewed."""
    family = family.of_means()
    skew = skew_of(family, groups)
    return (
        None
        if skew is None
        else BootstrapT(family, groups if skew == "apart" else None)
    )


class BootstrapT(ContrastT):
    """The bootstrap t, which keeps the skew that sign flips remove.

    All units draw from one pool of residuals, as a small group's own would repeat too
    often. The pool is of one size, and each variance group scales it to its own.
    Groups that are skewed in different ways are kept ``apart``.
    """

    def __init__(self, family: Hypothesis, apart: Groups | None = None) -> None:
        exchange = PooledBootstrap(family)
        if apart is not None:
            exchange.scheme = Bootstrap(apart.codes)
        rows = exchange.rows = own_residuals(family, inflated=True)
        super().__init__(family, exchange)
        variances = np.maximum(observed_fit(family).variances, FLOOR)
        self.sizes = np.sqrt((variances / variances.sum(axis=0)).mean(2, keepdims=True))
        for own, size in zip(self.members, self.sizes, strict=True):
            rows[own] /= size[..., 0]
        rows -= rows.mean(axis=0)
        pooled = (rows * rows).mean(axis=0)[..., None]
        self.least = _LEAST_VARIANCE * self.sizes**2 * pooled
        self.width += len(self.members) * (
            self.basis[:, self.spans[0]].size + self.n_rows
        )

    def prepare(self, draws: Array) -> Any:
        return [
            np.array(
                [
                    count_picks(draws[:, own], self.n_rows, w)
                    for w in [*self.basis[own, span].T, 1.0]
                ]
            )
            for span, own in zip(self.spans, self.members, strict=True)
        ]

    def sums(self, weights: Any, points: Index) -> tuple[list[Array], Array]:
        rows, pairs = (
            self.exchange.rows[:, :, points],
            [*zip(weights, self.sizes, strict=True)],
        )
        squares = [
            size**2 * weighted_sums(own[-1:], rows * rows)[0] for own, size in pairs
        ]
        return [size * weighted_sums(own[:-1], rows) for own, size in pairs], np.array(
            squares
        )

    def refit(self, prepared: Any, points: Index) -> Any:
        fit = super().refit(prepared, points)
        return fit._replace(
            variances=np.maximum(fit.variances, self.least[:, :, points])
        )
