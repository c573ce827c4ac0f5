"""The CR2 variance (Bell and McCaffrey 2002), in the data and under sign flips.

The equations are those of "The robust statistic" in the manual's methods; Sᵢ, uᵢ and θ̂
come from the fit in ``_design/gls.py``. Shapes: n subjects, m coefficients, j tested
directions, d joint channels, p points, and P patterns of gaps.

    R3   Aᵢ = (I - Sᵢ)^(-1/2)        V = Σ Aᵢ eᵢ eᵢ' Aᵢ,   eᵢ = uᵢ - Sᵢ θ̂
    R4   effect = Q₁' θ̂             variance = tr(Q₁' V Q₁)
    R5   rᵢ = uᵢ - Sᵢ Q₂ Q₂' θ̂ about the null model;  rᵢ = Aᵢ eᵢ about the estimates
    R6   a resample has uᵢ* = sᵢ rᵢ, with signs sᵢ

Q = (Q₁, Q₂) is orthogonal, and its first j columns span the contrasts. Aᵢ is the usual
(I - Hᵢᵢ)^(-1/2) of the whitened rows Zᵢ, moved to their other side: Hᵢᵢ = ZᵢZᵢ' and
Sᵢ = Zᵢ'Zᵢ, so Zᵢ' (I - Hᵢᵢ)^(-1/2) = (I - Sᵢ)^(-1/2) Zᵢ'.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..._design.gls import Scores
from ..._utils.typing import Array, Index
from ..algebra import weighted_sums

_FITTED_EXACTLY = 1 - 1e-8  # a share above this leaves no residual


class Expansion(NamedTuple):
    """R4 in a resample, multiplied out so that the signs enter by one product.

    Let b = Q' Σ sᵢ rᵢ be the resample's fit; its first j rows are the effect. With
    aᵢ = Q₁' Aᵢ rᵢ and Bᵢ = Q₁' Aᵢ Sᵢ Q, subject i adds |sᵢ aᵢ - Bᵢ b|² to the variance,
    which is therefore

        total - g'b - b'g + b' form b,   g = Σ sᵢ Bᵢ'aᵢ.

    Attributes
    ----------
    rows : (n, 2, m, d, p)
        Q' rᵢ and Bᵢ'aᵢ, whose signed sums are b and g.
    total : (d, d, p)
        Σ aᵢ'aᵢ.
    form : (m, m, p)
        Σ Bᵢ'Bᵢ.
    unit : (p,)
        For a single contrast, the estimate over the effect.

    Those of several tests are stacked along a further, first axis.
    """

    rows: Array
    total: Array
    form: Array
    unit: Array

    @classmethod
    def join(cls, blocks: list[list["Expansion"]]) -> Self:
        """Stack the tests of each block of points, and put the blocks end to end."""
        stacked = ([np.array(x) for x in zip(*tests, strict=True)] for tests in blocks)
        return cls(*(np.concatenate(x, axis=-1) for x in zip(*stacked, strict=True)))

    @property
    def depth(self) -> int:
        """The floats that a stack's ``moments`` hold for one point and resample."""
        return 3 * self.rows[:, 0, ..., 0].size + self.total[..., 0].size

    def with_variance_times(self, factor: float) -> Self:
        """Scale the variances of a stack; ``rows`` is changed in place."""
        self.rows[:, :, 1] *= factor
        return self._replace(total=factor * self.total, form=factor * self.form)

    def moments(self, signs: Array, points: Index) -> tuple[Array, Array]:
        """Return a stack's (f, m, d, p, batch) b, and (f, d, d, p, batch) variances."""
        rows, total, form, _ = (part[..., points] for part in self)
        sums = weighted_sums(signs, np.moveaxis(rows, 0, 1))[0]
        b, g = sums[:, 0], sums[:, 1]
        # What is added to the total is h + h', with h = (form b / 2 - g)' b.
        left = np.einsum("fmkp,fkdpb->fmdpb", form / 2, b) - g
        h = np.einsum("fmapb,fmcpb->facpb", left, b)
        return b, total[..., None] + h + h.swapaxes(1, 2)


class RobustFit:
    """The fit at a block of points, from which each test takes its ``Expansion``."""

    def __init__(self, scores: Scores) -> None:
        self.scores, self.theta = scores, scores.theta
        # With one pattern of gaps, all points share its matrices.
        self.by_point: Index = scores.pattern if len(scores.shares) > 1 else slice(None)

    @cached_property
    def adjustments(self) -> Array:
        return cr2_adjustments(self.scores.shares)

    def robust(self, contrasts: Array, about_estimates: bool) -> Expansion:
        """Expand the CR2 variance of (j, ≤ m) contrasts."""
        Q = self._rotation(contrasts)[0]
        r = self._residuals(Q, len(contrasts), about_estimates)  # R5
        if about_estimates:
            r = self.adjustments[self.by_point] @ r
        return self.expand(contrasts, r)

    def directions(self, contrasts: Array) -> Array:
        """Return Q₁ at each point, or once for all."""
        return self._rotation(contrasts)[0][self.by_point, :, : len(contrasts)]

    def unit(self, contrast: Array) -> Array:
        """Return what takes a (1, ≤ m) contrast's effect to its estimate, by point."""
        return self._rotation(contrast)[1]

    def expand(self, contrasts: Array, r: Array) -> Expansion:
        """Expand it for flips of any (p, n, m, d) rᵢ."""
        j, at = len(contrasts), self.by_point
        S, A = self.scores.shares, self.adjustments
        Q, unit = self._rotation(contrasts)
        Q1_A = Q.mT[:, None, :j] @ A  # (P, n, j, m)
        a = Q1_A[at] @ r  # (p, n, j, d)
        B = Q1_A @ S @ Q[:, None]  # (P, n, j, m)
        total = np.einsum("pnja,pnjb->pab", a, a)
        stacked = B.reshape(len(B), -1, B.shape[3])  # Σ Bᵢ'Bᵢ is B'B of all their rows
        form = (stacked.mT @ stacked)[self.scores.pattern]
        return _points_last(Q.mT[at][:, None] @ r, B.mT[at] @ a, total, form, unit)

    def influences(self, contrasts: Array) -> Array:
        """Return the (n, j, d, p) Q₁' Aᵢ eᵢ, whose squares sum to R4's variance."""
        j, at, Q = len(contrasts), self.by_point, self._rotation(contrasts)[0]
        Q1_A = Q.mT[:, None, :j] @ self.adjustments
        return np.moveaxis(Q1_A[at] @ self._residuals(Q, j, full=True), 0, -1)

    def _rotation(self, contrasts: Array) -> tuple[Array, Array]:
        """Return the (P, m, m) Q, and the first contrast's length in terms of θ."""
        # Cβ = C L'⁻¹ θ, so Q₁ spans the columns of L⁻¹C'.
        of_theta = contrasts @ self.scores.to_coefficients[:, : contrasts.shape[1]]
        Q, R = np.linalg.qr(of_theta.mT, mode="complete")
        # So that each direction, and t, has its contrast's sign at all points.
        Q[:, :, : len(contrasts)] *= np.sign(
            np.einsum("pjj->pj", R[:, : len(contrasts)])
        )[:, None]
        return Q, np.abs(R[self.scores.pattern, 0, 0])

    def _residuals(self, Q: Array, j: int, full: bool) -> Array:
        """Return uᵢ - Sᵢ θ, for the fit θ of the full or of the null model."""
        kept = Q if full else Q[:, :, j:]
        fitted = (kept @ kept.mT)[self.by_point] @ self.theta
        shares = self.scores.shares[self.by_point]
        return self.scores.sums - shares @ fitted[:, None]


def cr2_adjustments(shares: Array) -> Array:
    """Return Aᵢ = (I - Sᵢ)^(-1/2) of R3, with 0 where a subject is fitted exactly."""
    traces = np.einsum("pnmm->pn", shares)
    squares = np.einsum("pnij,pnij->pn", shares, shares)
    if (squares >= traces**2 * (1 - 1e-13)).all():
        # Each has rank one, as for single curves, with the leverage h as its trace.
        # Then A = I + S (1 / √(1 - h) - 1) / h.
        free = traces < _FITTED_EXACTLY
        roots = np.sqrt(np.where(free, 1 - traces, 1.0))
        excess = np.where(free, 1 / (roots * (1 + roots)), -1.0)
        return np.eye(shares.shape[2]) + excess[..., None, None] * shares
    values, vectors = np.linalg.eigh(shares)
    room = np.where(values < _FITTED_EXACTLY, 1 - values, np.inf)
    return vectors / np.sqrt(room)[..., None, :] @ vectors.mT


def _points_last(
    b_rows: Array, g_rows: Array, total: Array, form: Array, unit: Array
) -> Expansion:
    parts = np.stack([b_rows, g_rows], axis=2), total, form
    rows, total, form = (np.moveaxis(part, 0, -1) for part in parts)
    return Expansion(rows, total, form, unit)
