"""The robust t of many contrasts of groups, which share one refit in each resample.

About the estimates, all members of a family flip the same rᵢ = Aᵢ eᵢ (R5). So the θ*
and V* of a resample are found once, and a member adds only its direction q (R4):

    θ* = Σ sᵢ rᵢ,   ψᵢ = Aᵢ (sᵢ rᵢ - Sᵢ θ*),   V* = Σ ψᵢ ψᵢ',   t* = q'θ* / √(q'V*q)

In the terms and shapes of ``_design/local.py``, ψᵢ has only local entries, and q only
those of the groups at its ends and the common ones. So a pair costs the same however
many groups there are. The values are those of ``Sandwich``.
"""

import numpy as np

from ..._design.gls import Seen, working_covariance
from ..._design.hypothesis import Family, Linear
from ..._design.local import LocalModel
from ..._utils.typing import Array, Index
from ..directions import Directions, check_directions, entries_of
from ..moderated.skew import Coupling
from .cr2 import cr2_adjustments
from .sandwich import Observed, Sandwich, clustered_rows, skew_slopes

# For each subject, ``Sandwich`` takes f m steps in a matrix product, and this field l²
# outside of one, each of which takes about this many times as long.
_COST_OF_A_STEP = 8
_CHUNK_FLOATS = 2**17  # of the members' influences, so that they stay in the cache


def local_model_for(family: Family) -> LocalModel | None:
    """Return the family's model in local terms, if it has such and they save time."""
    units = clustered_rows(family)[0]
    one_response = family.with_one_response().responses.shape[1] == 1
    if not one_response or family.scaled.matrices is not None:
        return None
    if (model := LocalModel.narrowest(units)) is None:
        return None
    steps = len(family.labels) * units.matrix.shape[1]
    return model if steps >= _COST_OF_A_STEP * model.n_local**2 else None


class LocalSandwich(Sandwich):
    """A family's t, resampled about the estimates."""

    def __init__(self, family: Family, model: LocalModel) -> None:
        self.model = model
        super().__init__(family, signed=True, about_estimates=True)

    def moments(self, signs: Array, points: Index) -> tuple[Array, Array]:
        """Return those of ``Sandwich``, with ψᵢ = sᵢ Aᵢrᵢ - AᵢSᵢ θ*."""
        s, model = signs[0].T[:, None, None].copy(), self.model  # (n, 1, 1, batch)
        theta = model.theta(model.total(s * self.r[:, points]))
        psi = s * self.Ar[:, points]
        psi -= self.AS[:, self.pattern[points]] @ theta[model.groups.codes]
        return self._moments_of(theta, psi, points)

    def _moments_of(
        self, theta: Array, psi: Array, points: Index
    ) -> tuple[Array, Array]:
        """Return q'θ and q'Vq, for (k, p, l, batch) θ and (n, p, l, batch) ψ."""
        o = self.model.n_own
        V_own = self.model.total(psi[:, :, :o, None] * psi[:, :, None])
        V_common = np.einsum("npub,npvb->puvb", psi[:, :, o:], psi[:, :, o:])
        effects = self.effects_of(entries_of(theta[:, :, :o], theta[0, :, o:]), points)
        variances = self.variances_of(entries_of(V_own, V_common), points)
        return effects[:, None, None], variances[:, None, None]

    def _fit(
        self, linear: Linear, by_test: list[Array], seen: Array, about_estimates: bool
    ) -> Observed:
        units, model = clustered_rows(linear)[0], self.model
        contrasts = model.contrasts(linear.contrasts)
        f, (n_rows, m) = len(linear.contrasts), units.matrix.shape
        n, local = units.count, model.n_local
        check_directions(contrasts, seen.shape[1], n_rows * local * local + n * m)
        self.n_rows, self.depth = n, 4 * f + n * local * (model.n_own + 3)

        values, observed = by_test[0] * seen[:, None], Seen(seen)
        working = working_covariance(units, linear.variance_groups, values, observed)
        scores = model.scores(working, values, observed)
        q, unit = Directions.of(contrasts, scores).normalised()
        self.effects_of, self.variances_of = q.linear(), q.quadratic()
        S, u, self.pattern = scores.shares, scores.sums, scores.pattern
        A, theta = cr2_adjustments(S), model.theta(model.total(u))
        residuals = u - S[:, self.pattern] @ theta[model.groups.codes]
        self.r = A[:, self.pattern] @ residuals  # R3 and R5
        root = self._kept(units) ** 0.5  # R7, as a factor of ψ
        self.Ar, self.AS = root * A[:, self.pattern] @ self.r, root * A @ S

        self.coupling = self._coupling_in_chunks(linear)
        effects, variances = self._moments_of(theta, self.r, slice(None))
        sizes = (variances + effects**2)[:, 0, 0, :, 0]
        return Observed(effects, variances, unit, sizes)

    def _coupling_in_chunks(self, linear: Linear) -> Coupling | None:
        """Allow for skew (R8). A subject's influence q'rᵢ is also what is flipped."""
        r, o = np.moveaxis(self.r[..., 0], 0, -1), self.model.n_own  # (p, l, n)
        own = self.model.membership.toarray()[:, None, None] * r[:, :o]
        entries = np.ascontiguousarray(entries_of(own, r[:, o:]))
        step, found = max(1, _CHUNK_FLOATS // r[:, 0].size), []
        for start in range(0, len(linear.contrasts), step):
            some = self.effects_of.take(slice(start, start + step))
            influences = some(entries).transpose(2, 0, 1)[:, :, None]
            found.append(Coupling.of(skew_slopes(linear, influences), [influences]))
        coupling = Coupling(*map(np.hstack, zip(*found, strict=True)))
        return coupling if coupling.steps.any() else None
