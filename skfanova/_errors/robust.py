"""A variance that is robust by subject (CR2), for subjects with unlike rows.

The formulas are in ``_fields/robust``.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import linalg

from .._design.clustered import Clustered
from .._design.gls import Seen, fit_in_blocks, gls_coefficients
from .._design.hypothesis import AnyLinear, Family, Hypothesis, Linear
from .._fields.field import Field
from .._fields.residuals import weighted_residuals
from .._fields.robust.cr2 import RobustFit
from .._fields.robust.local import LocalSandwich, local_model_for
from .._fields.robust.sandwich import Sandwich, SandwichSquares, clustered_rows
from .._fields.squares import Squares
from .._utils.references import BELL_MCCAFFREY_2002, Description, cite
from .._utils.typing import Array
from .base import SIGN_FLIPS, AboutNull, Draws, ErrorModel, Estimate, Influences, Refits

_VARIANCE = cite("a sandwich variance ({})", BELL_MCCAFFREY_2002)
_MOST_REFITS = 20


@dataclass(frozen=True, kw_only=True)
class Robust(ErrorModel):
    """Each point is fitted to the rows seen there, and each subject gets one sign."""

    method: str = "wild_bootstrap"
    equal_var: bool = False
    sandwich: ClassVar[type[Sandwich]] = Sandwich

    def assume(self, linear: AnyLinear) -> AnyLinear:
        return linear

    def field(
        self, features: Hypothesis, signed: bool = False, about_null: bool = False
    ) -> Field:
        return self.sandwich(features, signed=signed)

    def joint_field(self, features: Hypothesis) -> Field:
        return self.sandwich(features, joint=True)

    def squares(self, hypothesis: Hypothesis, sign: int) -> Squares:
        return SandwichSquares(self.sandwich(hypothesis), hypothesis, sign)

    def estimate(self, family: Family) -> Estimate:
        t = self._t(family, about_estimates=False)
        return Estimate.of(family, t.layout, t.observed, self._dfs(family))

    def skewness(self, family: Family) -> Array:
        """None is allowed for."""
        return np.zeros((len(family.labels), family.responses.shape[2]))

    def draws(self, family: Family) -> Draws:
        return Draws(self._t(family, about_estimates=True))

    def influences(self, family: Family) -> Influences:
        """Take each subject's part of the estimate, with its residuals by CR2."""
        units, groups = clustered_rows(family)[0], family.variance_groups
        dfs = np.array([units.df]) if groups is None else groups.sizes - 1
        return Influences.of(self._influence_curves(family), groups, dfs)

    def plain_f(self, hypothesis: Hypothesis) -> Array:
        return self.sandwich(hypothesis).observed[0]

    def jackknife(self, hypothesis: Hypothesis) -> Refits:
        """Leave out every twentieth unit of each kind, at each offset in turn.

        Where the rest cannot fit the model, the whole sample stands in.
        """
        units, seen = clustered_rows(hypothesis)
        whole, kinds = self.plain_f(hypothesis), self._kinds(hypothesis)
        n_parts = min(_MOST_REFITS, *(kind.count for kind in kinds))
        f_values: list[Array] = []
        n_units, without = [], np.full(units.count, -1)
        for part in range(n_parts):
            kept = np.all([kind.owners % n_parts != part for kind in kinds], axis=0)
            rest = seen & kept[:, None]
            fits = units.fits(rest, hypothesis.scaled.matrices)
            if fits.any():
                scaled = replace(hypothesis.scaled, seen=np.where(fits, rest, seen))
                own = self.plain_f(replace(hypothesis, scaled=scaled))
                count = len(np.unique(units.owners[rest.any(axis=1)]))
                without[part::n_parts] = len(f_values)
                f_values.append(np.where(fits, own, whole))
                n_units.append(np.where(fits, count, units.count))
        shape = -1, len(whole)
        return Refits(
            np.reshape(f_values, shape), np.reshape(n_units, shape), without, whole
        )

    def residuals(self, hypothesis: Linear) -> Array:
        units, values = clustered_rows(hypothesis)[0], hypothesis.responses
        groups, seen = hypothesis.variance_groups, Seen.of(hypothesis.scaled)
        fitted = seen.fitted(units, gls_coefficients(units, groups, values[:, 0], seen))
        return (values - fitted) * seen.marks[:, None]

    def about_null(self, hypothesis: Hypothesis) -> AboutNull:
        """Fit the model without the term by ordinary least squares."""
        (units, seen), contrasts = clustered_rows(hypothesis), hypothesis.contrasts
        m, matrices = contrasts.shape[1], hypothesis.scaled.matrices
        others = np.eye(units.matrix.shape[1] - m)
        kept = linalg.block_diag(linalg.null_space(contrasts), others)
        if matrices is None:
            weights = 1.0 * (seen[:, :1] if seen.all() else seen)
            residuals = weighted_residuals(
                hypothesis.responses, units.matrix @ kept, weights, inflated=False
            )
        else:
            nuisance = (matrices * seen[:, None]).transpose(2, 0, 1) @ kept
            y = hypothesis.responses.transpose(2, 0, 1)
            residuals = y - nuisance @ (np.linalg.pinv(nuisance, 1e-13) @ y)
            residuals = residuals.transpose(1, 2, 0)
        residuals *= seen[:, None]
        spread = np.sqrt((residuals**2).sum(axis=(0, 1)) / seen.sum(axis=0))
        return AboutNull(hypothesis, residuals, spread)

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        return Description(SIGN_FLIPS, _VARIANCE)

    def _t(self, family: Family, about_estimates: bool) -> Sandwich:
        """Return the members' t. Unless ``about_estimates``, any resamples will do."""
        if self.sandwich is Sandwich and (model := local_model_for(family)):
            return LocalSandwich(family.with_one_response(), model)
        return self.sandwich(family, signed=True, about_estimates=about_estimates)

    def _influence_curves(self, family: Family) -> Array:
        """Return them as (n_members, n_units, p)."""
        units, seen = clustered_rows(family)[0], Seen.of(family.scaled)
        values, found = family.responses[:, :1], []
        for _, scores in fit_in_blocks(units, family.variance_groups, values, seen):
            fit = RobustFit(scores)
            found.append(
                [
                    fit.influences(c)[:, 0, 0] * fit.unit(c)
                    for c in family.contrasts_by_test
                ]
            )
        return np.concatenate(found, axis=-1)

    def _dfs(self, family: Family) -> Array:
        """Return one less than the smallest cell has units at each point."""
        units, seen = clustered_rows(family)
        kinds = self._kinds(family)
        counts = np.vstack([k.counts(one, seen) for k in kinds for one in units.cells])
        return np.clip(counts.min(axis=0) - 1, 1, units.df)

    def _kinds(self, linear: Linear) -> tuple[Clustered, ...]:
        """Return the rows by each kind of random unit."""
        return (clustered_rows(linear)[0],)
