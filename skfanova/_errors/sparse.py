"""A variance that is robust by subject, for curves that were fitted to visits.

The formulas are in ``_fields/robust/sparse.py``.
"""

from dataclasses import dataclass

import numpy as np

from .._design.hypothesis import Family, Hypothesis, Linear
from .._design.model import indicator
from .._design.visits import VisitFit, Visits
from .._fields.robust.sparse import Flips, SparseField, splines_by_channel
from .._utils.references import PUSTEJOVSKY_TIPTON_2018, WU_1986, Description, cite
from .._utils.typing import Array
from .base import AboutNull, Refits
from .robust import Robust

_SIGN_FLIPS = cite(
    "sign flips of each subject's residuals (the wild bootstrap, {})", WU_1986
)
_VARIANCE = cite("the CR2 variance by subject ({})", PUSTEJOVSKY_TIPTON_2018)
_MOST_REFITS = 20


@dataclass(frozen=True, kw_only=True)
class Sparse(Robust):
    """The visits of one subject share a sign."""

    sandwich = SparseField

    def plain_f(self, hypothesis: Hypothesis) -> Array:
        """Return the F that the effect would have if all subjects were seen always."""
        nobody = np.zeros((1, hypothesis.units.count))
        return _as_if_complete(hypothesis, nobody)[0]

    def jackknife(self, hypothesis: Hypothesis) -> Refits:
        """Leave out every twentieth subject, at each offset in turn."""
        n = hypothesis.units.count
        without = np.arange(n) % min(n, _MOST_REFITS)
        f_values = _as_if_complete(hypothesis, indicator(without).toarray())
        return Refits(f_values, n, without, self.plain_f(hypothesis))

    def residuals(self, hypothesis: Linear) -> Array:
        """Return those of the visits, as (n_visits, 1, n_channels)."""
        fits = _visits(hypothesis).fits_by_channel
        return np.nan_to_num([fit.residuals for fit in fits]).T[:, None]

    def about_null(self, hypothesis: Hypothesis) -> AboutNull:
        """Features are made of the B-splines, and so of every fitted curve."""
        splines = hypothesis.responses
        return AboutNull(hypothesis, splines, np.sqrt((splines**2).mean(axis=(0, 1))))

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        return Description(_SIGN_FLIPS, _VARIANCE)

    def _influence_curves(self, family: Family) -> Array:
        found = []
        for _, fit, splines in splines_by_channel(family):
            weights = fit.weights(family.contrasts, splines)  # (p, f, M)
            residuals = Flips.of(fit, family.contrasts, about_estimates=True).r
            found.append(residuals @ weights.transpose(1, 2, 0))
        return np.concatenate(found, axis=-1)

    def _dfs(self, family: Family) -> Array:
        """Return one less than the number of subjects that carry each estimate."""
        channels = SparseField(family, signed=True).channels
        return np.clip(
            np.hstack([one.counts for one in channels]) - 1, 1, family.units.df
        )


def _visits(linear: Linear) -> Visits:
    assert isinstance(linear.units, Visits)
    return linear.units


def _as_if_complete(hypothesis: Hypothesis, absent: Array) -> Array:
    """Return 1 + (e'We - tr(WV)) / (j σ²) without each of (k, n) sets of subjects.

    The effect e has the variance V, and would have σ² W⁻¹ with one visit a subject at
    that time. σ² is the variance of a visit about the fit, pooled over time.
    """
    units, C = _visits(hypothesis), hypothesis.contrasts
    shares = 1 / np.bincount(units.owners)[units.owners]
    gram = (units.matrix.T * shares) @ units.matrix
    root = np.linalg.inv(np.linalg.cholesky(C @ np.linalg.solve(gram, C.T)))
    found = []
    for _, fit, splines in splines_by_channel(hypothesis):
        flips, w = Flips.of(fit, C, False), fit.weights(root @ C, splines)
        V = flips.observed.variances.reshape(flips.Q1.shape[1], -1)
        noise = np.einsum("pjx,pjx->p", w @ flips.Q1 @ V, w @ flips.Q1)
        noise = noise / (1 - absent.mean(axis=1, keepdims=True))
        squares = (np.einsum("pjx,kx->kpj", w, _without(fit, absent)) ** 2).sum(axis=2)
        found.append((squares - noise) / _visit_variances(fit, units, absent)[:, None])
    # With few visits near a time the excess is so noisy that ω² could fall below -1.
    return 1 + np.maximum(np.hstack(found), -units.count / 2) / len(C)


def _without(fit: VisitFit, absent: Array) -> Array:
    """Return θ = (I - Σ Sᵢ)⁻¹ (θ̂ - Σ uᵢ), where the sums are over the absent."""
    S, u = fit.scores.shares[0], fit.scores.sums[0, :, :, 0]
    rest = np.eye(len(fit.theta)) - np.tensordot(absent, S, 1)
    # What only the absent determined stays as it was.
    change = (absent @ (S @ fit.theta - u))[..., None]
    return fit.theta + (np.linalg.pinv(rest, 1e-6, hermitian=True) @ change)[..., 0]


def _visit_variances(fit: VisitFit, units: Visits, absent: Array) -> Array:
    seen = ~np.isnan(fit.residuals)
    squares = (1 - absent) @ units.total(np.nan_to_num(fit.residuals) ** 2)
    counts = (1 - absent) @ units.total(1.0 * seen)
    dfs = counts * max(seen.sum() - len(fit.theta), 1) / seen.sum()
    return np.maximum(squares / dfs.clip(min=1), 1e-12)
