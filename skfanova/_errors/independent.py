"""What the error models share in which each row of the responses is a unit."""

from dataclasses import dataclass

import numpy as np

from .._design.hypothesis import AnyLinear, Cells, Family, Hypothesis
from .._design.model import product
from .._fields.algebra import FLOOR, safe_ratio
from .._fields.bootstrap_t import BootstrapT
from .._fields.estimates import StudentT, cleared_field, t_about_estimates
from .._fields.exchanges import OF_CELLS, OF_UNITS
from .._fields.f import f_field, observed_f, t_field
from .._fields.field import Field
from .._fields.hotelling import HotellingField
from .._fields.onesided import OneSidedSquares
from .._fields.residuals import observed_fit, own_residuals
from .._fields.skew_of_estimates import Skew, assess_skew, skewness_of_estimates
from .._fields.squares import IntegratedSquares, Squares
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

# Sign flips with the default's allowance for skew bear this, times √(a group's size).
BEARABLE_SKEW = 0.36
# These methods keep each unit's errors in its own group.
KEEPING_APART = ("wild_bootstrap", "group_bootstrap", "subject_bootstrap")


def auto_method(equal_var: bool) -> str:
    return "permutation" if equal_var else "wild_bootstrap"


@dataclass(frozen=True, kw_only=True)
class LeastSquares(ErrorModel):
    """Ordinary least squares, with the classical variance of each variance group."""

    def assume(self, linear: AnyLinear) -> AnyLinear:
        return linear.pooled() if self.equal_var else linear.with_own_variances()

    def field(
        self, features: Hypothesis, signed: bool = False, about_null: bool = False
    ) -> Field:
        method = self.resampling(features)
        return t_field(features, method) if signed else f_field(features, method)

    def joint_field(self, features: Hypothesis) -> Field:
        return HotellingField(features, self.resampling(features))

    def squares(self, hypothesis: Hypothesis, sign: int) -> Squares:
        if sign:
            return OneSidedSquares(hypothesis, self.method, sign)
        return IntegratedSquares(hypothesis, self.method, hypothesis.square_weights)

    def estimate(self, family: Family) -> Estimate:
        student = StudentT.of(family.of_means())
        return Estimate.of(
            family, student.field.layout, student.field.observed, student.dfs
        )

    def skewness(self, family: Family) -> Array:
        return skewness_of_estimates(family)

    def draws(self, family: Family) -> Draws:
        family = family.of_means()
        skew, skewed = assess_skew(family), None
        if skew.matters:
            skewed = BootstrapT(family, family.units.groups if skew.opposed else None)
        return Draws(t_about_estimates(family), skewed, doubts_of(skew, family))

    def influences(self, family: Family) -> Influences:
        """Take each unit's weight times its residual, over √(1 - its leverage).

        With one variance, each coefficient in the basis has the error Σ gᵢ eᵢ / √df,
        with numbers g of its own.
        """
        family = family.of_means()
        rotated = family.model.rotate(family.contrasts)
        residuals = own_residuals(family, inflated=not self.equal_var)
        own = np.broadcast_to(
            residuals, (len(residuals), len(rotated), residuals.shape[2])
        )
        if not self.equal_var:
            weights = family.model.directions(rotated)
            curves = (w[:, None] * own[:, at] for at, w in enumerate(weights))
            return Influences.of(curves, family.variance_groups, family.dfs)
        df = family.df_error
        curves = (
            np.kron(c[:, None], own[:, at]) / df**0.5 for at, c in enumerate(rotated)
        )
        return Influences.of(curves, None, np.array([df]))

    def null_draws(self, family: Family, alpha: float) -> NullDraws | None:
        t = t_field(family, auto_method(self.equal_var))
        return NullDraws(t, cleared_field(family, t, alpha))

    def plain_f(self, hypothesis: Hypothesis) -> Array:
        """Take off what the groups' own variances add to the effect, beyond one's."""
        f_values = observed_f(hypothesis.pooled())
        if len(hypothesis.members) == 1:
            return f_values
        weights = (hypothesis.model.directions(hypothesis.split[0]) ** 2).sum(axis=0)
        shares = np.array([weights[own].sum() for own in hypothesis.members])
        variances = observed_fit(hypothesis).variances[..., 0].mean(axis=1)
        return f_values - excess_of_noise(
            shares[:, None], variances, hypothesis.dfs[:, None]
        )

    def jackknife(self, hypothesis: Hypothesis) -> Refits:
        """Leave out each unit, which takes e² / (1 - its leverage) from a fit's SSE."""
        model, responses = hypothesis.model, hypothesis.responses
        n, q, n_points = responses.shape
        usable, whole = model.leverage < 1 - 1e-8, observed_f(hypothesis.pooled())
        if hypothesis.df_error <= q or not usable.any():
            return Refits(np.empty((0, n_points)), n - 1, np.full(n, -1), whole)

        def sums_without_each(residuals: Array, leverage: Array) -> Array:
            squares = (residuals**2).sum(axis=1)
            return squares.sum(axis=0) - squares[usable] / (1 - leverage[usable, None])

        nuisance = model.directions(hypothesis.split[1])
        about_null = responses - product(nuisance.T, product(nuisance, responses))
        error = sums_without_each(model.fit(responses)[1], model.leverage)
        total = sums_without_each(about_null, (nuisance**2).sum(axis=0))
        effect_square = (total - error) / hypothesis.df
        error_square = error / (hypothesis.df_error - q)
        without = np.where(usable, usable.cumsum() - 1, -1)
        return Refits(
            safe_ratio(effect_square, error_square, FLOOR), n - 1, without, whole
        )

    def residuals(self, hypothesis: Hypothesis) -> Array:
        return own_residuals(hypothesis)

    def about_null(self, hypothesis: Hypothesis) -> AboutNull:
        # The design has taken the null model out of the responses, and scaled them.
        responses = hypothesis.responses
        return AboutNull(hypothesis, responses, np.ones(responses.shape[2]))

    def bearable_skew(self, hypothesis: Hypothesis) -> float | None:
        return BEARABLE_SKEW if self.method == "wild_bootstrap" else None

    def resampling(self, hypothesis: Hypothesis) -> str:
        """Keep the method, unless it is a closed form or takes variances as known."""
        if isinstance(hypothesis.exchange, Cells):
            usable = self.method in OF_CELLS
        else:
            usable = self.method in OF_UNITS and self.method != "parametric_bootstrap"
        return self.method if usable else auto_method(self.equal_var)

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        return Description(SIGN_FLIPS)


def excess_of_noise(shares: Array, variances: Array, dfs: Array) -> Array:
    """Return the classical F's expectation under the null hypothesis, less 1.

    Group i has the variance sᵢ² with νᵢ degrees of freedom, and a share aᵢ of the
    effect's. The expectation is (Σ aᵢ sᵢ² / Σ aᵢ) / (Σ νᵢ sᵢ² / Σ νᵢ); all are (k, p).
    """
    of_effect, pooled = (
        (one * variances).sum(axis=0) / one.sum(axis=0).clip(min=FLOOR)
        for one in (shares, dfs)
    )
    return np.where(pooled > FLOOR, of_effect / pooled.clip(min=FLOOR) - 1, 0.0)


def doubts_of(skew: Skew, family: Family) -> tuple[str, ...]:
    """Say so if the skew of a family's residuals is beyond repair."""
    if not skew.excessive:
        return ()
    return (
        f"The curves are so skewed that with {family.units.count} of them the band "
        "may cover less often than its level says. Transform them, for example by "
        "the logarithm or, for proportions, the logit.",
    )
