"""The moderated F or t of any linear model."""

from typing import Any

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._design.model import product
from ..._utils.typing import Array, Index
from ..algebra import FLOOR, cholesky, solve_lower, sum_of_squares
from ..exchanges import FlippedRows
from ..f import Refitted, estimates_of
from ..field import layout_of
from ..residuals import observed_fit
from .moderator import Moderator


class Moderated(Refitted):
    """The Wald statistic over its degrees of freedom, or t.

    It is a formula in the fitted coefficients and in each group's *spread*: its sum of
    squares and that of the prior, over a ``divisor`` that costs a resample nothing.
    What turns spreads into variances is folded into the ``shapes``.
    """

    def __init__(
        self,
        hypothesis: Hypothesis,
        exchange: FlippedRows,
        moderator: Moderator,
        about_null: bool,
        signed: bool,
    ) -> None:
        super().__init__(hypothesis, exchange)
        model, self.family = hypothesis.model, bool(hypothesis.family)
        self.moderator, self.about_null = moderator, about_null
        self.coupling = moderator.coupling(exchange.rows) if moderator.skewed else None
        self.signed = signed or self.family
        self.central = 0.0 if self.signed else 1.0
        self.ones = self.basis.sum(axis=0)
        self.sizes = np.array(moderator.sizes, dtype=np.float64)[:, None, None, None]
        self.least = self.floor if self.family else self.floor.mean(0, keepdims=True)
        contrasts = hypothesis.contrasts
        self.effect = model.rotate(contrasts) if self.signed else hypothesis.split[0]

        fit = observed_fit(hypothesis)
        fitted = self._arrange(hypothesis, fit.coefficients)
        spreads = self._pool(fit.variances) * self.dfs[:, None, None, None]
        spreads /= self.divisors
        levels = moderator.of_data()
        spreads = self._moderate(spreads, self._divided(levels), slice(None))
        if self.shapes.ndim == 3 and len(self.effect) > 1:
            self.depth += len(self.effect) ** 2  # the covariance of the effects
        if not self.family:
            self.layout = layout_of(hypothesis, self._name)
        else:
            scale = self._errors(spreads)[..., 0] * hypothesis.scaled.scale
            self.layout = layout_of(hypothesis, "difference", hypothesis.family, scale)
        self.observed = self._formula(fitted, spreads, slice(None))[..., 0]
        if not self.signed:
            self.observed[self.observed > 1e-2 / FLOOR] = np.inf  # only the floor holds

    @property
    def _name(self) -> str:
        return "moderated " * bool(self.moderator.knots) + "Ft"[self.signed]

    def _arrange(self, hypothesis: Hypothesis, coefficients: Array) -> Array:
        """Set up the formula, and return the coefficients as it takes them."""
        self._divide_by(self.dfs)
        self.shapes = self._shapes(hypothesis)
        self.operators: tuple[Any, Any] = self.effect, self.shapes.T
        return coefficients

    def _divide_by(self, divisors: Array) -> None:
        self.divisors = divisors.reshape(-1, 1, 1, 1)
        self.gains = divisors.ravel() / self.moderator.posterior_dfs

    def _shapes(self, hypothesis: Hypothesis) -> Array:
        """Return what each group's spread adds to the covariance of the effects."""
        units = hypothesis.model.directions(self.effect)
        pattern = "jn,jn->j" if self.signed else "in,jn->ij"
        parts = zip(self.gains, (units[:, own] for own in self.members), strict=True)
        return np.array([gain * np.einsum(pattern, u, u) for gain, u in parts])

    def prepare(self, draws: Array) -> Any:
        levels = self.moderator.levels(self.moderator.signs(draws), self.about_null)
        return super().prepare(draws), self._divided(levels)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        weights, levels = prepared
        parts, squares = self.sums(weights, points)
        fitted, spreads, _ = self.fit_of(parts, squares, points)
        spreads = self._pool(spreads)
        if self.coupling is not None:
            means = np.array([np.tensordot(self.ones, part, 1) for part in parts])
            spreads *= self.coupling.factors(means / self.sizes, points)
        spreads = self._moderate(spreads, self.moderator.along(levels, points), points)
        return self._formula(fitted, spreads, points)

    def _divided(self, levels: Array | None) -> Array | None:
        return None if levels is None else levels / self.divisors

    def _pool(self, spreads: Array) -> Array:
        if self.family or spreads.shape[1] == 1:
            return spreads
        return spreads.mean(axis=1, keepdims=True)

    def _moderate(self, spreads: Array, levels: Array | None, points: Index) -> Array:
        """Add the prior and apply the floor, in place; ``levels`` are used up."""
        if levels is not None:
            spreads += self.moderator.prior(spreads, levels)
        least = self.least[:, points]
        if not spreads.min() * self.gains.min() > least.max():
            np.maximum(spreads, least / self.gains[:, None, None, None], out=spreads)
        return spreads

    def _formula(self, fitted: Array, spreads: Array, points: Index) -> Array:
        if self.signed:
            return estimates_of(self.operators[0], fitted) / self._errors(spreads)
        effects = product(self.operators[0], fitted)
        if len(effects) == 1:
            errors = product(self.df * self.shapes.reshape(1, -1), spreads)[0]
            return np.divide(sum_of_squares(effects), errors, out=errors)
        covariances = np.tensordot(self.shapes, spreads[:, 0], (0, 0))
        factor = cholesky(covariances, 1e-6 * self.least[0, points])
        return sum_of_squares(solve_lower(factor, effects))[None] / self.df

    def _errors(self, spreads: Array) -> Array:
        return np.sqrt(estimates_of(self.operators[1], spreads))
