"""The sum of squares between groups along their leading principal components."""

from typing import NamedTuple

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._design.model import orthonormal_contrasts, product
from ..._fields.algebra import FLOOR, safe_ratio
from ..._fields.exchanges import exchange_of
from ..._preprocessing.components import (
    count_components,
    needs_more,
    principal_axes,
    require_components,
)
from ..._resampling.runner import split_draws
from ..._utils.typing import Array
from .downdate import eigenpair, is_quicker


class _Fixed(NamedTuple):
    """The ``variances`` along the axes of what no draw changes, and the rows on those.

    ``factors`` turn the groups' means into the rows whose outer products are taken off.
    """

    variances: Array
    rows: Array
    factors: Array


class ComponentSquares:
    """The statistic of draws, computed on the curves' coordinates in their span."""

    def __init__(
        self, hypothesis: Hypothesis, method: str, n_components: float
    ) -> None:
        sample, self.n_components = hypothesis.sample, n_components
        rows = sample.scaled.values * np.sqrt(sample.relative_square_weights)
        squares, axes = principal_axes(rows)
        require_components(n_components, min(len(squares), hypothesis.df_error))
        scores = rows @ axes.T / np.sqrt(squares.sum() / len(rows))
        self.exchange = exchange_of(hypothesis.with_columns(scores), method)
        sizes, n = sample.groups.sizes, len(rows)
        self.averages = hypothesis.model.basis.T / np.sqrt(sizes)[:, None]
        self.contrasts = orthonormal_contrasts(sizes)
        # The weight in the covariance of each group's own, which has divisor n_i.
        pooled = hypothesis.variance_groups is None
        self.shares = sizes / n if pooled else (1 - sizes / n) / (len(sizes) - 1)
        self.width = self.plain_width = 2 * n * (len(sizes) + len(squares))
        observed, count = self._evaluate(self.averages[:, None], scores)
        self.observed, self.count = observed[0], int(count[0])
        self.fixed: _Fixed | None = None
        if pooled or method != "permutation":
            self._find_fixed_part(method == "permutation")

    def __call__(self, draws: Array) -> Array:
        if self.fixed is None:
            return self._plain(draws)
        values, sure = self._by_leading_pairs(self.fixed, draws)
        if not sure.all():
            parts = split_draws(draws[~sure], self.plain_width)
            values[~sure] = np.concatenate([*map(self._plain, parts)])
        return values

    def _find_fixed_part(self, centred: bool) -> None:
        """Each covariance is one matrix less a few outer products of the means."""
        rows = self.exchange.rows[:, 0]
        variances, axes = np.linalg.eigh(
            (rows.T * (self.shares @ self.averages)) @ rows
        )
        factors = np.diag(np.sqrt(self.shares))
        factors = self.contrasts / len(rows) ** 0.5 if centred else factors
        count = int(count_components(variances[::-1], self.n_components))
        if is_quicker(len(variances), len(factors), count):
            self.fixed = _Fixed(variances[::-1], rows @ axes[:, ::-1], factors)
            self.width = len(self.shares) * (len(rows) + 8 * len(variances))

    def _by_leading_pairs(self, fixed: _Fixed, draws: Array) -> tuple[Array, Array]:
        """Return the statistics, and which of them are accurate."""
        means = (self.exchange.weights(self.averages, draws) @ fixed.rows).mT
        lost, effects = product(fixed.factors, means), product(self.contrasts, means)
        total = fixed.variances.sum() - np.einsum("irb,irb->b", lost, lost)
        values, reached = np.zeros((2, len(draws)))
        sure, last = np.ones(len(draws), dtype=bool), np.full(len(draws), np.inf)
        active = np.arange(len(draws))
        for number in range(len(fixed.variances)):
            rows = lost.take(active, axis=2)
            variance, axis, accurate = eigenpair(fixed.variances, rows, number)
            # Equal or faint components have no axes of their own.
            accurate &= (variance < 0.9999 * last[active]) & (variance > 1e-6)
            sure[active] = accurate
            active, variance = active[accurate], variance[accurate]
            along = np.einsum("irb,rb->ib", effects[..., active], axis[:, accurate])
            values[active] += (along * along).sum(axis=0) / variance
            last[active] = variance
            reached[active] += variance
            active = active[
                needs_more(self.n_components, number + 1, reached, total)[active]
            ]
            if not len(active):
                break
        return values, sure

    def _plain(self, draws: Array) -> Array:
        weights = self.exchange.weights(self.averages, draws)
        return self._evaluate(weights, self.exchange.rows[:, 0])[0]

    def _evaluate(self, weights: Array, data: Array) -> tuple[Array, Array]:
        means = (weights @ data).swapaxes(0, 1)  # (batch, k, r)
        row_weights = np.tensordot(self.shares, np.abs(weights), axes=1)
        covariance = (data.T * row_weights[:, None]) @ data
        covariance -= (means.mT * self.shares) @ means
        variances, axes = (x[..., ::-1] for x in np.linalg.eigh(covariance))
        counts = count_components(np.maximum(variances, 0), self.n_components)
        between = ((self.contrasts @ means @ axes) ** 2).sum(axis=1)
        used = np.arange(variances.shape[1]) < counts[:, None]
        return safe_ratio(between * used, variances, FLOOR).sum(axis=1), counts
