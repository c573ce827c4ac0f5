"""The moderated F or t with gaps: steps 3 to 6 of the default, with nᵢ(t) and νᵢ(t)."""

from typing import Any

import numpy as np

from ..._design.hypothesis import Hypothesis, Linear
from ..._design.model import product
from ..._resampling.schemes import SignFlip
from ..._utils.typing import Array, Index
from ..algebra import FLOOR, cholesky, solve_lower, sum_of_squares
from ..f import estimates_of
from ..field import Field, layout_of, layout_of_t
from ..moderated.field import ONLY_THE_FLOOR
from ..moderated.formulas import (
    EqualMeans,
    ModeratedFormula,
    ModeratedT,
    ModeratedWald,
    pools_of,
)
from ..moderated.levels import fit_levels, flipped_levels
from ..moderated.moderator import Moderator, mean_squares, rows_by_group
from ..moderated.rules import N_NULL_FITS, PRIOR_DF
from ..moderated.skew import Coupling
from .fit import GappyFit


class GappyModeration:
    """Makes the fields of a hypothesis or a family, as ``Moderation`` does.

    Unless it is to ``allow_for_skew``, one variance group gives the classical F.
    """

    def __init__(self, linear: Linear, allow_for_skew: bool) -> None:
        self.linear = linear.of_means() if len(linear.members) > 1 else linear.pooled()
        self.fit = fit = GappyFit(self.linear)
        self.full = fit.residuals(inflated=True)
        dfs = np.maximum(fit.dfs.mean(axis=1), FLOOR)
        self.moderator = Moderator.of_residuals(
            self.linear, self.full, dfs, stretches=fit.stretches
        )
        self.skewed = allow_for_skew and self.moderator.skewed

    @property
    def has_two_fields(self) -> bool:
        return self.moderator.levels is not None

    def field(self, about_null: bool = False, signed: bool = False) -> Field:
        """Flip the full residuals, or those ``about_null`` as one group always does."""
        if not self.has_two_fields:
            return GappyField(self, self.fit.about_null(), True, signed)
        rows = self._null_residuals() if about_null else self.full
        return GappyField(self, rows, about_null, signed)

    def _null_residuals(self) -> Array:
        """Weigh by 1 / Lᵢ: the full model's, and then the null model's (step 4)."""
        moderator, linear, fit = self.moderator, self.linear, self.fit
        assert moderator.levels is not None and linear.variance_groups is not None
        levels, codes, knots = (
            moderator.levels,
            linear.variance_groups.codes,
            moderator.knots,
        )
        for _ in range(N_NULL_FITS):
            L = knots.interpolate_each(levels.at_knots)[codes, 0, :, 0]
            residuals = fit.about_null(1 / L, inflated=False)
            v = mean_squares(
                rows_by_group(linear, residuals * fit.stretches[codes, None])
            )
            levels = fit_levels(v, moderator.dfs, knots, moderator.rules.n_rounds)
        return residuals


class GappyField(Field):
    """The statistic in the data, and in the sign flips of some ``rows``."""

    def __init__(
        self, moderation: GappyModeration, rows: Array, about_null: bool, signed: bool
    ) -> None:
        linear, fit = moderation.linear, moderation.fit
        self.fit, self.moderator, self.rows = fit, moderation.moderator, rows
        self.n_rows, self.scheme = len(rows), SignFlip(len(rows))
        self.df, self.df_error = linear.df, linear.df_error
        self.resolution, self.about_null = linear.scaled.resolution, about_null
        self.signed, self.central = signed, 0.0 if signed else 1.0
        self.pools_responses = isinstance(linear, Hypothesis)
        self.totals = fit.squares_of(rows)
        mean_square = self._by_test(self.totals).sum(axis=0) / self.n_rows
        self.least = FLOOR * np.maximum(mean_square, FLOOR)
        self.coupling = self._coupling(linear) if moderation.skewed else None
        self._set_formula(linear)
        self._observe(linear)

    def prepare(self, draws: Array) -> Any:
        signs, moderator = self.moderator.signs(draws), self.moderator
        if moderator.levels is None:
            return signs, None
        return signs, flipped_levels(moderator.squares, signs, self.about_null)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        signs, levels = prepared
        coefficients, explained = self._refit(signs, points)
        squares = self._by_test(self.totals[:, :, points] - explained)
        if self.coupling is not None:
            squares *= self.coupling.factors(self._means(signs, points), points)
        if levels is not None:
            levels = self.moderator.knots.interpolate(levels, points)
        return self._statistic(
            coefficients, self._variances(squares, levels, points), points
        )

    def _variances(self, squares: Array, levels: Array | None, points: Index) -> Array:
        """Return ṽᵢ = (20 Lᵢ P(v / L) + νᵢ vᵢ) / (20 + νᵢ), from the νᵢ vᵢ."""
        dfs = self.fit.dfs[:, None, points, None]
        total_df = np.maximum(dfs.sum(axis=0), 1.0)
        if levels is None:
            return np.maximum(squares / total_df, self.least[:, points])
        profile = (squares / levels).sum(axis=0) / total_df
        variances = (PRIOR_DF * levels * profile + squares) / (PRIOR_DF + dfs)
        return np.maximum(variances, self.least[:, points], out=variances)

    def _set_formula(self, linear: Linear) -> None:
        """Set the data's ``coefficients``, what a statistic needs, and the sizes."""
        self.coefficients = self.fit.coefficients
        self._choose_formula(linear)
        (k, q), j = self.totals.shape[:2], len(self.effect)
        m = 1 if self.fit.of_means else linear.model.shape[1]  # for each group
        self.depth = 2 * k * q * m + (2 * j if self.signed else j * j)
        self.width = self.n_rows * m + self.depth

    def _refit(self, signs: list[Array], points: Index) -> tuple[Array, Array]:
        return self.fit.refit(self.rows, signs, points)

    def _choose_formula(self, linear: Linear) -> None:
        """For the groups' means, the formulas are those without gaps, of ṽᵢ / nᵢ(t)."""
        fit = self.fit
        self.formula: ModeratedFormula | None = None
        if isinstance(linear, Hypothesis) and not self.signed:
            self.effect = effect = linear.split[0]
        else:
            self.effect = effect = linear.model.rotate(linear.contrasts)
        if not fit.of_means:
            self.shapes = fit.shapes(effect, diagonal=self.signed)
        elif self.signed:
            self.formula = ModeratedT(effect, effect**2)
        elif pools := pools_of(effect, fit.sizes**0.5):
            to_errors = (self.df / fit.sizes)[:, None, None, None]
            self.formula = EqualMeans(pools, to_errors)
        else:
            shapes = np.einsum("ik,jk->kij", effect, effect)
            self.formula = ModeratedWald(effect, shapes, self.df)

    def _statistic(self, coefficients: Array, variances: Array, points: Index) -> Array:
        least = self.least[:, points]
        if self.signed:
            errors = self._errors(variances, points)
            return estimates_of(self.effect, coefficients) / errors
        if isinstance(self.formula, EqualMeans):  # in the basis, a mean is √nᵢ X̄ᵢ
            coefficients = coefficients / self.fit.sizes[:, None, None, None] ** 0.5
        if self.formula is not None:
            return self.formula(coefficients, self._inflated(variances, points), least)
        covariances = np.einsum(
            "kijp,kpb->ijpb", self.shapes[..., points], variances[:, 0]
        )
        factor = cholesky(covariances, 1e-6 * least[0])
        white = solve_lower(factor, product(self.effect, coefficients))
        return sum_of_squares(white)[None] / self.df

    def _errors(self, variances: Array, points: Index) -> Array:
        if isinstance(self.formula, ModeratedT):
            return self.formula.errors(self._inflated(variances, points))
        return np.sqrt((self.shapes[:, :, points, None] * variances).sum(axis=0))

    def _inflated(self, variances: Array, points: Index) -> Array:
        """Multiply by nᵢ / nᵢ(t)."""
        fit = self.fit
        inflation = fit.sizes[:, None] / fit.counts[:, points].clip(min=1)
        return variances * inflation[:, None, :, None]

    def _observe(self, linear: Linear) -> None:
        """Set ``observed`` and ``layout``. The data get no allowance for skew."""
        moderator, every, levels, prefix = self.moderator, slice(None), None, ""
        if moderator.levels is not None:
            levels = moderator.knots.interpolate_each(moderator.levels.at_knots)
            prefix = "moderated "
        variances = self._variances(self._by_test(self.fit.squares), levels, every)
        if self.signed:
            errors = self._errors(variances, every)[..., 0]
            self.layout = layout_of_t(linear, f"{prefix}t", errors)
        else:
            self.layout = layout_of(linear, f"{prefix}F")
        self.observed = self._statistic(self.coefficients, variances, every)[..., 0]
        if not self.signed:
            self.observed[self.observed > ONLY_THE_FLOOR] = np.inf

    def _coupling(self, linear: Linear) -> Coupling:
        """Stretch b and the rows, for exp(b d - b² / 2nᵢ(t)) with d of those seen."""
        pairs = zip(rows_by_group(linear, self.rows), self.fit.stretches, strict=True)
        slopes = self.moderator.slopes
        each = [Coupling.of(slopes * s, [rows * s]) for rows, s in pairs]
        return Coupling(*map(np.concatenate, zip(*each, strict=True)))

    def _means(self, signs: list[Array], points: Index) -> Array:
        """Return the groups' (k, q, p, batch) means of the stretched, flipped rows."""
        fit, rows = self.fit, self.rows[:, :, points]
        sums = [
            rows[at].transpose(1, 2, 0) @ s
            for at, s in zip(fit.members, signs, strict=True)
        ]
        factors = fit.stretches[:, points] / fit.sizes[:, None]
        return np.array(sums) * factors[:, None, :, None]

    def _by_test(self, squares: Array) -> Array:
        """Turn the (k, q, ...) values of responses into the (k, f, ...) of tests."""
        return squares.mean(axis=1, keepdims=True) if self.pools_responses else squares
