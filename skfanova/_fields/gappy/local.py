"""The moderated t of many contrasts of groups with gaps, beside any common covariates.

In the terms and shapes of ``_design/local.py``, with all Wᵢ = I, let S_g and z_g be the
sums of Sᵢ and uᵢ over a variance group. Then θ = Σ z_g has the variance V = Σ ṽ_g S_g,
and t = q'θ / √(q'Vq). The values are those of ``GappyField``, but a pair costs the same
however many groups there are.
"""

import numpy as np

from ..._design.clustered import Clustered
from ..._design.gls import Seen, Working
from ..._design.hypothesis import Linear
from ..._design.local import LocalModel
from ..._utils.typing import Array, Index
from ..directions import Directions, check_directions, entries_of
from .field import GappyField, GappyModeration

# With fewer groups the dense products of ``GappyField`` are as quick. They are far
# cheaper where the model is just the groups' means.
_FEWEST_GROUPS, _FEWEST_MEANS = 8, 32


def family_field(moderation: GappyModeration) -> GappyField:
    """Return a family's t from the full residuals, in local terms if that pays."""
    family, fit = moderation.linear, moderation.fit
    groups, n = family.variance_groups, family.units.count
    many = len(fit.members) >= (_FEWEST_MEANS if fit.of_means else _FEWEST_GROUPS)
    if groups is not None and many and family.responses.shape[1] == 1:
        model = LocalModel.of(Clustered(np.arange(n), family.model.basis, ()), groups)
        if model.n_own:
            return LocalGappyField(moderation, model)
    return GappyField(moderation, moderation.full, about_null=False, signed=True)


class LocalGappyField(GappyField):
    """Its coefficients are each group's (k, p, l, batch) part of θ."""

    def __init__(self, moderation: GappyModeration, model: LocalModel) -> None:
        self.model = model
        super().__init__(moderation, moderation.full, about_null=False, signed=True)

    def _set_formula(self, linear: Linear) -> None:
        model, seen = self.model, Seen.of(linear.scaled)
        contrasts = model.contrasts(linear.model.rotate(linear.contrasts))
        f, local = len(linear.contrasts), model.n_local
        check_directions(contrasts, seen.marks.shape[1], self.n_rows * local * local)
        ordinary = Working.ordinary(self.n_rows)
        data = model.scores(ordinary, linear.responses * seen.marks[:, None], seen)
        self.coefficients = model.theta(model.total(data.sums))
        q = Directions.of(contrasts, data)
        self.effects_of, self.variances_of = q.linear(), q.quadratic()
        self.shares = model.total(data.shares)[:, data.pattern]  # S_g
        self.sums = model.scores(ordinary, self.rows, seen).sums  # the rows' uᵢ
        self.depth = 4 * f + self.n_rows * local
        self.width = self.n_rows + self.depth

    def _refit(self, signs: list[Array], points: Index) -> tuple[Array, Array]:
        """In a group, θ explains θ·(2 z_g - S_g θ) of the squares."""
        u = np.moveaxis(self.sums[..., 0][:, points], 0, -1)  # (p, l, n)
        pairs = zip(self.fit.members, signs, strict=True)
        z = np.array([u[..., own] @ own_signs for own, own_signs in pairs])
        theta = self.model.theta(z)
        explained = (theta * (2 * z - self.shares[:, points] @ theta)).sum(axis=2)
        return theta, explained[:, None]

    def _statistic(self, coefficients: Array, variances: Array, points: Index) -> Array:
        theta, o = coefficients, self.model.n_own
        estimates = self.effects_of(
            entries_of(theta[:, :, :o], theta[0, :, o:]), points
        )
        return np.divide(estimates, self._errors(variances, points), out=estimates)

    def _errors(self, variances: Array, points: Index) -> Array:
        o = self.model.n_own
        V = self.shares[:, points, :, :, None] * variances[:, 0, :, None, None]
        entries = entries_of(V[:, :, :o], V[:, :, o:, o:].sum(axis=0))
        return np.sqrt(self.variances_of(entries, points))
