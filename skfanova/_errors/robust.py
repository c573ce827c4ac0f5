"""A variance that is robust by subject (CR2), for gaps and dropout.

The formulas are in ``_fields/robust``.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from .._design.gls import gls_estimates
from .._design.hypothesis import AnyLinear, Family, Hypothesis, Linear
from .._fields.field import Field
from .._fields.residuals import weighted_residuals
from .._fields.robust.pairs import robust_t
from .._fields.robust.sandwich import Sandwich, SandwichSquares, clustered_rows
from .._fields.skew_of_estimates import skewness_of_estimates
from .._fields.squares import Squares
from .._utils.references import BELL_MCCAFFREY_2002, Description, cite
from .._utils.typing import Array
from .base import SIGN_FLIPS, AboutNull, Draws, ErrorModel, Estimate, Refits
from .independent import BEARABLE_SKEW

_VARIANCE = cite("a sandwich variance ({})", BELL_MCCAFFREY_2002)
_MOST_REFITS = 20


@dataclass(frozen=True, kw_only=True)
class Robust(ErrorModel):
    """Each point is fitted to the rows seen there, and each subject gets one sign.

    With ``equal_var`` the rows are independent, and the variance is the classical one.
    """

    method: str = "wild_bootstrap"

    def assume(self, linear: AnyLinear) -> AnyLinear:
        return linear.pooled() if self.equal_var else linear

    def field(
        self, features: Hypothesis, signed: bool = False, about_null: bool = False
    ) -> Field:
        return Sandwich(features, self.equal_var, signed=signed)

    def joint_field(self, features: Hypothesis) -> Field:
        return Sandwich(features, self.equal_var, joint=True)

    def squares(self, hypothesis: Hypothesis, sign: int) -> Squares:
        return SandwichSquares(hypothesis, self.equal_var, sign)

    def estimate(self, family: Family) -> Estimate:
        """The degrees of freedom are one less than the smallest cell has subjects."""
        units, seen = clustered_rows(family)
        if self.equal_var:
            dfs = seen.sum(axis=0) - units.matrix.shape[1]
        else:
            counts = np.vstack([units.counts(cells, seen) for cells in units.cells])
            dfs = np.clip(counts.min(axis=0) - 1, 1, units.df)
        t = robust_t(family, self.equal_var, resampled=False)
        return Estimate.of(family, t, dfs)

    def skewness(self, family: Family) -> Array:
        """For independent curves, a gap counts as a residual of zero."""
        if not clustered_rows(family)[0].singletons:
            return np.zeros((len(family.labels), family.responses.shape[2]))
        return skewness_of_estimates(family.with_responses(self.residuals(family)))

    def draws(self, family: Family) -> Draws:
        return Draws(robust_t(family, self.equal_var))

    def plain_f(self, hypothesis: Hypothesis) -> Array:
        pooled = clustered_rows(hypothesis)[0].singletons
        return Sandwich(hypothesis.pooled() if pooled else hypothesis, pooled).observed[
            0
        ]

    def jackknife(self, hypothesis: Hypothesis) -> Refits:
        """Leave out every twentieth subject, from each of the first twenty in turn.

        Where the rest cannot fit the model, the whole sample stands in.
        """
        units, seen = clustered_rows(hypothesis)
        whole, n_parts = self.plain_f(hypothesis), min(units.count, _MOST_REFITS)
        f_values, n_units = [], []
        for part in range(n_parts):
            rest = seen & (units.owners % n_parts != part)[:, None]
            fits = units.fits(rest)
            if fits.any():
                scaled = replace(hypothesis.scaled, seen=np.where(fits, rest, seen))
                own = self.plain_f(replace(hypothesis, scaled=scaled))
                count = len(np.unique(units.owners[rest.any(axis=1)]))
                f_values.append(np.where(fits, own, whole))
                n_units.append(np.where(fits, count, units.count))
        shape = -1, len(whole)
        return Refits(np.reshape(f_values, shape), np.reshape(n_units, shape))

    def residuals(self, hypothesis: Linear) -> Array:
        (units, seen), values = clustered_rows(hypothesis), hypothesis.responses[:, 0]
        groups = hypothesis.variance_groups
        fitted = gls_estimates(units, groups, values, seen, units.matrix)
        return ((values - fitted) * seen)[:, None]

    def about_null(self, hypothesis: Hypothesis) -> AboutNull:
        """Fit the model without the term by ordinary least squares."""
        (units, seen), contrasts = clustered_rows(hypothesis), hypothesis.contrasts
        model, added = np.split(units.matrix, [contrasts.shape[1]], axis=1)
        nuisance = np.hstack([model @ linalg.null_space(contrasts), added])
        weights = 1.0 * (seen[:, :1] if seen.all() else seen)
        residuals = weighted_residuals(
            hypothesis.responses, nuisance, weights, inflated=False
        )
        residuals *= seen[:, None]
        spread = np.sqrt((residuals**2).sum(axis=(0, 1)) / seen.sum(axis=0))
        return AboutNull(hypothesis, residuals, spread)

    def bearable_skew(self, hypothesis: Hypothesis) -> float | None:
        """These resamples make no allowance for skew, and so bear half as much."""
        return BEARABLE_SKEW / 2 if clustered_rows(hypothesis)[0].singletons else None

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        return Description(SIGN_FLIPS, None if self.equal_var else _VARIANCE)
