"""Integrated sums of squares, through the Gram matrix where that is smaller."""

import numpy as np

from .._design.model import orthonormal_contrasts
from .._input.typing import Array
from .algebra import FLOOR, safe_ratio
from .formulas import with_grand_mean
from .moments import GaussianMoments, Moments, PermutedMoments


class SquaredNorms:
    """Squared L2 norms of weighted sums of ``rows``, with weights for the points."""

    def __init__(self, rows: Array, point_weights: Array) -> None:
        scores = rows * np.sqrt(point_weights)
        self._use_gram = len(rows) < rows.shape[1]
        self._matrix = scores @ scores.T if self._use_gram else scores

    def __call__(self, weights: Array) -> Array:
        """Map (m, batch, n) weights to (m, batch) squared norms."""
        flat = weights.reshape(-1, weights.shape[-1])
        products = flat @ self._matrix
        norms = np.einsum("ij,ij->i", products, flat if self._use_gram else products)
        return np.maximum(norms, 0.0).reshape(weights.shape[:-1])


def covariance_traces(residuals: Array, point_weights: Array) -> tuple[float, float]:
    """Return the traces of the operator Σ r ⊗ r and of its square."""
    scores = residuals * np.sqrt(point_weights)
    gram = scores @ scores.T if len(scores) < scores.shape[1] else scores.T @ scores
    return float(np.trace(gram)), float(np.vdot(gram, gram))


class IntegratedContrasts:
    """The integral of the squares of (m, k) contrasts of the group means."""

    def __init__(
        self, moments: Moments, point_weights: Array, contrasts: Array
    ) -> None:
        self.moments, self.contrasts = moments, contrasts
        self.norms = SquaredNorms(moments.data, point_weights)
        self.width = 2 * len(moments.data) * len(moments.sizes)
        squares = (contrasts @ moments.group_means) ** 2
        self.observed = float(squares.sum(axis=0) @ point_weights)

    def __call__(self, draws: Array) -> Array:
        weights = self.moments.contrast_weights(self.contrasts, draws)
        return self.norms(weights).sum(axis=0)


class IntegratedF:
    """The ratio of the integrated mean squares between and within groups."""

    def __init__(self, moments: Moments, point_weights: Array) -> None:
        self.moments = moments
        self.n_contrasts = len(moments.sizes) - 1
        contrasts = orthonormal_contrasts(moments.sizes)
        self.between = IntegratedContrasts(moments, point_weights, contrasts)
        self.width = self.between.width
        self.within = np.array([moments.group_ss.sum(axis=0) @ point_weights])
        self.row_squares = np.einsum("ij,ij,j->i", *[moments.data] * 2, point_weights)
        between = np.array([self.between.observed])
        self.observed = float(self._ratio(between, self.within)[0])

    def __call__(self, draws: Array) -> Array:
        moments = self.moments
        if isinstance(moments, GaussianMoments):
            return self._ratio(self.between(draws), self.within)
        if isinstance(moments, PermutedMoments):
            between = self.between(draws)
            return self._ratio(between, self.row_squares.sum() - between)
        contrasts = with_grand_mean(moments.sizes)
        parts = self.between.norms(moments.contrast_weights(contrasts, draws))
        total = moments.total_squares(moments.weights(draws), self.row_squares[:, None])
        return self._ratio(parts[:-1].sum(axis=0), total[0] - parts.sum(axis=0))

    def _ratio(self, between: Array, within: Array) -> Array:
        floor = FLOOR * self.row_squares.sum()
        return safe_ratio(between, within, floor) * self.moments.df / self.n_contrasts
