"""The moderated F or t of any linear model, in the data and in resamples (step 6)."""

from typing import Any

import numpy as np

from ..._design.hypothesis import Hypothesis, Linear
from ..._utils.typing import Array, Index
from ..algebra import FLOOR
from ..exchanges import FlippedRows
from ..f import Refitted
from ..field import layout_of, layout_of_t
from ..residuals import Fit
from .formulas import ModeratedFormula, ModeratedT, ModeratedWald
from .levels import flipped_levels
from .moderator import Moderator, rows_by_group
from .skew import Coupling

ONLY_THE_FLOOR = 1e-2 / FLOOR  # an F beyond this has no variance at all


class ModeratedField(Refitted):
    """A formula in the fit of the flipped ``rows``, and in their moderated variances.

    A group's *spread* is its sum of squares νᵢ vᵢ, and then that plus the prior's, over
    a divisor Dᵢ that costs a resample nothing: here Dᵢ = νᵢ. The levels are divided by
    it too. So ṽᵢ is the spread times the *gain* Dᵢ / (20 + νᵢ).
    """

    def __init__(
        self,
        linear: Linear,
        moderator: Moderator,
        fit: Fit,
        rows: Array,
        about_null: bool,
        signed: bool,
    ) -> None:
        super().__init__(linear, FlippedRows(linear, rows))
        self.moderator, self.about_null = moderator, about_null
        self.signed, self.central = signed, 0.0 if signed else 1.0
        self.pools_responses = isinstance(linear, Hypothesis)
        self.least = self._by_test(self.floor[None])[0]
        self.coupling = None
        if moderator.skewed:
            self.coupling = Coupling.of(moderator.slopes, rows_by_group(linear, rows))
        sizes = [len(self.basis[own]) for own in self.members]
        self.sizes = np.array(sizes, dtype=np.float64)[:, None, None, None]
        self.ones = self.basis.sum(axis=0)  # takes a fit to the sum of its rows
        self.divisors = self._divisors().reshape(self.sizes.shape)
        self.gains = self.divisors.ravel() / moderator.posterior_dfs

        if isinstance(linear, Hypothesis) and not signed:
            effect = linear.split[0]
        else:
            effect = linear.model.rotate(linear.contrasts)
        self.formula = self._formula(linear, effect)
        if isinstance(self.formula, ModeratedWald) and len(effect) > 1:
            self.depth += len(effect) ** 2  # the covariance of the effects
        self._observe(linear, fit)

    def prepare(self, draws: Array) -> Any:
        return super().prepare(draws), self._levels(self.moderator.signs(draws))

    def evaluate(self, prepared: Any, points: Index) -> Array:
        weights, levels = prepared
        parts, squares = self.sums(weights, points)
        fitted, variances, _ = self.fit_of(parts, squares, points)
        spreads = self._by_test(variances)
        if self.coupling is not None:
            means = np.array([np.tensordot(self.ones, part, 1) for part in parts])
            spreads *= self.coupling.factors(means / self.sizes, points)
        if levels is not None:
            levels = self.moderator.knots.interpolate(levels, points)
        spreads = self._moderated(spreads, levels, points)
        return self.formula(fitted, spreads, self.least[:, points])

    # What differs where the model is the groups' means.

    def _divisors(self) -> Array:
        return self.dfs

    def _fitted(self, coefficients: Array) -> Array:
        """Return the observed fit as the formula takes it."""
        return coefficients

    def _formula(self, linear: Linear, effect: Array) -> ModeratedFormula:
        weights = linear.model.directions(effect)  # of the units, in each effect
        parts = zip(self.gains, (weights[:, own] for own in self.members), strict=True)
        if self.signed:
            shapes = [gain * np.einsum("jn,jn->j", a, a) for gain, a in parts]
            return ModeratedT(effect, np.array(shapes).T)
        shapes = [gain * np.einsum("in,jn->ij", a, a) for gain, a in parts]
        return ModeratedWald(effect, np.array(shapes), self.df)

    # What is the same.

    def _observe(self, linear: Linear, fit: Fit) -> None:
        """Set ``observed`` and ``layout``. The data get no allowance for skew."""
        moderator, levels = self.moderator, None
        spreads = self._by_test(fit.variances) * self.dfs[:, None, None, None]
        spreads /= self.divisors
        prefix = ""
        if moderator.levels is not None:
            levels = moderator.knots.interpolate_each(moderator.levels.at_knots)
            levels, prefix = levels / self.divisors, "moderated "
        spreads = self._moderated(spreads, levels, slice(None))
        if isinstance(self.formula, ModeratedT):
            errors = self.formula.errors(spreads)[..., 0]
            self.layout = layout_of_t(linear, f"{prefix}t", errors)
        else:
            self.layout = layout_of(linear, f"{prefix}F")
        fitted = self._fitted(fit.coefficients)
        self.observed = self.formula(fitted, spreads, self.least)[..., 0]
        if not self.signed:
            self.observed[self.observed > ONLY_THE_FLOOR] = np.inf

    def _levels(self, signs: list[Array]) -> Array | None:
        """Return a batch's levels at the knots, over the divisors."""
        if self.moderator.levels is None:
            return None
        levels = flipped_levels(self.moderator.squares, signs, self.about_null)
        return levels / self.divisors

    def _by_test(self, spreads: Array) -> Array:
        """Turn the (k, q, ...) values of responses into the (k, f, ...) of tests."""
        if self.pools_responses and spreads.shape[1] > 1:
            return spreads.mean(axis=1, keepdims=True)
        return spreads

    def _moderated(self, spreads: Array, levels: Array | None, points: Index) -> Array:
        """Add the prior and apply the floor, in place; ``levels`` are used up.

        This is step 3's ṽ. It takes νᵢ vᵢ / Dᵢ and Lᵢ / Dᵢ, and returns
        (νᵢ vᵢ + 20 Lᵢ P(v / L)) / Dᵢ, which is ṽᵢ over its gain.
        """
        if levels is not None:
            spreads += self.moderator.prior_squares(spreads, levels)
        least = self.least[:, points]
        if not spreads.min() * self.gains.min() > least.max():
            np.maximum(spreads, least / self.gains[:, None, None, None], out=spreads)
        return spreads
