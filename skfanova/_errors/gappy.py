"""The default's moderated variances and sign flips, for independent units with gaps.

The formulas are in ``_fields/gappy``.
"""

from dataclasses import dataclass

import numpy as np

from .._design.gappy import PointFits
from .._design.hypothesis import AnyLinear, Family, Hypothesis, Linear
from .._fields.algebra import FLOOR, safe_ratio, sum_of_squares
from .._fields.f import estimates_of
from .._fields.field import Field, layout_of_t
from .._fields.gappy.field import GappyModeration
from .._fields.gappy.fit import GappyFit, at_points
from .._fields.gappy.local import family_field
from .._fields.gappy.pooled import GappyHotelling, GappySquares
from .._fields.skew_of_estimates import skewness_of_estimates
from .._fields.squares import Squares
from .._utils.references import Description
from .._utils.typing import Array
from .base import (
    SIGN_FLIPS,
    AboutNull,
    Draws,
    ErrorModel,
    Estimate,
    Influences,
    NullDraws,
    Refits,
)
from .independent import BEARABLE_SKEW, excess_of_noise
from .moderated import MODERATED_VARIANCE


@dataclass(frozen=True, kw_only=True)
class Gappy(ErrorModel):
    """With ``equal_var`` the F is the classical one, but signs are still flipped."""

    method: str = "wild_bootstrap"

    def assume(self, linear: AnyLinear) -> AnyLinear:
        return linear.pooled() if self.equal_var else linear.with_own_variances()

    def field(
        self, features: Hypothesis, signed: bool = False, about_null: bool = False
    ) -> Field:
        return self._moderation(features).field(about_null, signed)

    def both_fields(self, features: Hypothesis, signed: bool) -> tuple[Field, Field]:
        moderation = self._moderation(features)
        about_null = moderation.field(about_null=True, signed=signed)
        if not moderation.has_two_fields:
            return about_null, about_null
        return about_null, moderation.field(signed=signed)

    def joint_field(self, features: Hypothesis) -> Field:
        return GappyHotelling(features)

    def squares(self, hypothesis: Hypothesis, sign: int) -> Squares:
        return GappySquares(hypothesis, sign)

    def estimate(self, family: Family) -> Estimate:
        """Take the groups' own variances, and Satterthwaite's degrees of freedom."""
        family = family.of_means()
        fit, contrasts = GappyFit(family), family.model.rotate(family.contrasts)
        dfs = np.maximum(fit.dfs, 1.0)[:, None]
        variances = np.maximum(fit.squares[..., 0] / dfs, FLOOR**2)
        parts = fit.shapes(contrasts, diagonal=True) * variances
        errors = np.sqrt(parts.sum(axis=0))
        t = estimates_of(contrasts, fit.coefficients)[..., 0] / errors
        satterthwaite = 1 / ((parts / errors**2) ** 2 / dfs).sum(axis=0)
        return Estimate.of(family, layout_of_t(family, "t", errors), t, satterthwaite)

    def skewness(self, family: Family) -> Array:
        """A gap counts as a residual of zero."""
        return skewness_of_estimates(family.with_responses(self.residuals(family)))

    def draws(self, family: Family) -> Draws:
        return Draws(family_field(self._moderation(family)))

    def influences(self, family: Family) -> Influences:
        """A unit's weight at a point is c G⁻¹ b, for its row b of the basis."""
        family = family.of_means()
        fit, contrasts = GappyFit(family), family.model.rotate(family.contrasts)
        residuals = fit.residuals(inflated=True)
        curves = (
            fit.fits.matrix
            @ (fit.fits.inverse @ c).T
            * residuals[:, at % residuals.shape[1]]
            for at, c in enumerate(contrasts)
        )
        return Influences.of(curves, family.variance_groups, family.dfs)

    def null_draws(self, family: Family, alpha: float) -> NullDraws | None:
        # If members weigh different units, one's difference would mask the others'.
        if len(family.members) > 1 or family.weighs_unlike:
            return None
        return NullDraws(self._moderation(family).field(signed=True))

    def plain_f(self, hypothesis: Hypothesis) -> Array:
        fit = GappyFit(hypothesis.pooled())
        effect = sum_of_squares(at_points(fit.whitener(), fit.coefficients))[:, 0]
        dfs = np.maximum(fit.dfs[0], 1.0) * hypothesis.responses.shape[1]
        error = fit.squares.sum(axis=(0, 1, 3))
        f_values = safe_ratio(effect / hypothesis.df, error / dfs, FLOOR)
        if len(hypothesis.members) == 1:
            return f_values
        own = GappyFit(hypothesis)
        weights = own.whitener() @ own.fits.inverse  # of the sums B'y, in each effect
        shares = np.einsum("kpjm,pjm->kp", weights @ own.grams, weights)
        variances = own.squares[..., 0].mean(axis=1) / np.maximum(own.dfs, 1.0)
        return f_values - excess_of_noise(shares, variances, own.dfs)

    def jackknife(self, hypothesis: Hypothesis) -> Refits:
        """Leave out each unit, which takes e² / (1 - its leverage) from a fit's SSE."""
        fit = GappyFit(hypothesis.pooled())
        full, null = (
            (fit.residuals(), fit.residuals(True)),
            (
                fit.about_null(inflated=False),
                fit.about_null(),
            ),
        )
        error, total = (
            (plain**2).sum(axis=(0, 1)) - (inflated**2).sum(axis=1)
            for plain, inflated in (full, null)
        )
        dfs = np.maximum(fit.dfs[0] - fit.seen, 1.0) * hypothesis.responses.shape[1]
        f_values = safe_ratio((total - error) / hypothesis.df, error / dfs, FLOOR)
        n, whole = len(f_values), self.plain_f(hypothesis.pooled())
        return Refits(f_values, n - 1, np.arange(n), whole)

    def residuals(self, hypothesis: Linear) -> Array:
        assert hypothesis.scaled.seen is not None
        fits = PointFits(hypothesis.model.basis, 1.0 * hypothesis.scaled.seen)
        return fits.residuals(hypothesis.responses)

    def about_null(self, hypothesis: Hypothesis) -> AboutNull:
        # The design has taken the null model out of the responses, and scaled them.
        responses = hypothesis.responses
        return AboutNull(hypothesis, responses, np.ones(responses.shape[2]))

    def bearable_skew(self, hypothesis: Hypothesis) -> float | None:
        return BEARABLE_SKEW

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        moderates = len(hypothesis.members) > 1 and not joint
        return Description(SIGN_FLIPS, MODERATED_VARIANCE if moderates else None)

    def _moderation(self, linear: Linear) -> GappyModeration:
        return GappyModeration(linear, allow_for_skew=not self.equal_var)
