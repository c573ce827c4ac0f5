"""Integrated sums of squares, through the Gram matrix where that is smaller."""

from typing import Protocol

import numpy as np

from .._design.hypothesis import Hypothesis
from .._design.model import product
from .._resampling.schemes import Scheme
from .._utils.typing import Array
from .algebra import FLOOR, safe_ratio
from .exchanges import exchange_of, moving_directions
from .f import observed_squares


class IntegratedSquares:
    """The integrals of the effect's and the error's sums of squares.

    ``point_weights`` integrate squares of the responses. Other (j, m) ``contrasts``
    than the hypothesis's own can stand for the effect, and are taken as they are.
    """

    def __init__(
        self,
        hypothesis: Hypothesis,
        method: str,
        point_weights: Array,
        contrasts: Array | None = None,
    ) -> None:
        exchange = self.exchange = exchange_of(hypothesis, method)
        self.scheme = exchange.scheme
        self.df_ratio = hypothesis.df_error / hypothesis.df
        directions, n_nuisance = moving_directions(hypothesis, exchange)
        j = len(directions) - n_nuisance
        self.effect, self.nuisance = directions[:j], directions[j:]
        effect, error = observed_squares(hypothesis)
        if contrasts is not None:
            rotated = hypothesis.model.rotate(contrasts)
            self.effect = hypothesis.model.directions(rotated)
            effect = (product(rotated, hypothesis.fit[0]) ** 2).sum(axis=(0, 1))
        self.between = float(effect @ point_weights)
        self.error = float(error @ point_weights)
        n_rows, q = len(exchange.rows), hypothesis.responses.shape[1]
        self.width = 2 * q * (len(directions) + 1) * n_rows + self.scheme.length

        scores = (exchange.rows * np.sqrt(point_weights)).reshape(n_rows, -1)
        self._use_gram = n_rows < scores.shape[1]
        self._matrix = scores @ scores.T if self._use_gram else scores
        squares = np.einsum("ij,ij->i", scores, scores)
        totalled = scores if exchange.mixes else squares[:, None] ** 0.5
        self._totalled = totalled[:, None]
        self._total = np.array([squares.sum()])
        self.floor = FLOOR * float(self._total[0])

    @property
    def ratio(self) -> float:
        """The observed ratio of the integrated mean squares."""
        return float(self._ratio(np.array([self.between]), np.array([self.error]))[0])

    def betweens(self, draws: Array) -> Array:
        """Return the effect's integral in each resample."""
        return self._norms(self.effect, draws)

    def ratios(self, draws: Array) -> Array:
        """Return the ratio of the integrated mean squares in each resample."""
        between = self.betweens(draws)
        return self._ratio(between, self._errors(draws, between))

    def rescaled(self, draws: Array) -> Array:
        """Return the effect's integral as it would be with the observed error.

        Taking out other terms shrinks the residuals, so that the plain sum of squares
        of a resample is too small. Its ratio to the error is not.
        """
        between = self.betweens(draws)
        errors = np.maximum(self._errors(draws, between), self.floor)
        return between * max(self.error, self.floor) / errors

    def _errors(self, draws: Array, between: Array) -> Array:
        exchange, rows = self.exchange, self._totalled
        if exchange.keeps_variances:
            return np.array([self.error])
        tally, total = exchange.tally(draws), self._total
        if tally is not None:
            total = exchange.total(tally, rows, rows).sum(axis=0)
        if len(self.nuisance):
            total = total - self._norms(self.nuisance, draws)
        return total - between

    def _norms(self, directions: Array, draws: Array) -> Array:
        flat = self.exchange.weights(directions, draws).reshape(-1, len(self._matrix))
        products = flat @ self._matrix
        norms = np.einsum("ij,ij->i", products, flat if self._use_gram else products)
        return np.maximum(norms, 0.0).reshape(-1, len(draws)).sum(axis=0)

    def _ratio(self, between: Array, error: Array) -> Array:
        return safe_ratio(between, error, self.floor) * self.df_ratio


def pair_contrasts(sizes: Array) -> Array:
    """Return contrasts whose squares sum to Σ max(nᵢ, nⱼ) (meanᵢ - meanⱼ)²."""
    # The sum over pairs is a quadratic form in the means, with this Laplacian.
    weights = np.maximum.outer(sizes, sizes)
    values, vectors = np.linalg.eigh(np.diag(weights.sum(axis=1)) - weights)
    return (vectors[:, 1:] * np.sqrt(values[1:])).T


class Squares(Protocol):
    """The integrals of an effect's squares and of its error, as any model has them."""

    between: float
    error: float
    floor: float
    width: int

    @property
    def scheme(self) -> Scheme: ...

    def rescaled(self, draws: Array) -> Array: ...
