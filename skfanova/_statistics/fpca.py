"""The sum of squares between groups along their leading principal components."""

import numpy as np

from .._design.hypothesis import Hypothesis
from .._design.model import orthonormal_contrasts
from .._input.typing import Array
from .._preprocessing.components import (
    count_components,
    principal_axes,
    require_components,
)
from .algebra import FLOOR, safe_ratio
from .exchanges import exchange_of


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
        self.width = 2 * n * (len(sizes) + len(squares))
        observed, count = self._evaluate(self.averages[:, None], scores)
        self.observed, self.count = observed[0], int(count[0])

    def __call__(self, draws: Array) -> Array:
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
