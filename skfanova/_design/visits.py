"""Subjects with a few visits each, and the fit of those on (model) ⊗ (B-splines).

The steps S1 to S5 are those of "Sparse visits" in the manual's methods. Shapes: N
visits, n subjects, m columns of the model, K B-splines, and M ≤ mK coefficients θ, in
which the fit is orthonormal as in ``gls.py``.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._utils.limits import check_memory
from .._utils.typing import Array
from .clustered import Clustered
from .gls import Scores, Seen, gls_scores, ols_scores, working_of_residuals
from .strata import rowwise_product

_UNDETERMINED = 1e-6  # a direction's singular value, relative to the largest


@dataclass(frozen=True, eq=False)
class VisitFit:
    """The fit of one channel (S1 and S3).

    Attributes
    ----------
    scores : Scores
        Those of one point, with the M coefficients that the visits determine.
    determined : (mK, M)
        Their orthonormal directions among all coefficients β.
    scale : float
        The variance of each θ, if the working covariance is right.
    residuals : (N,)
        NaN where the channel is missing.
    latest : dict
        Where the statistic keeps what several of its parts share.
    """

    scores: Scores
    determined: Array
    scale: float
    residuals: Array
    latest: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, units: Clustered, splines: Array, y: Array) -> Self:
        """Fit (N,) values, given the (N, K) B-splines at their times."""
        size = units.matrix.shape[1] * splines.shape[1]
        what = f"A model of {size:,} coefficients for {units.count:,} subjects"
        remedy = "Lower n_basis, merge levels, or leave terms out."
        check_memory(48 * size * (units.count * size + len(y)), what, remedy)
        seen = ~np.isnan(y)[:, None]
        Z = rowwise_product(units.matrix, splines) * seen  # S1
        squares, directions = np.linalg.eigh(Z.T @ Z)
        determined = directions[:, squares > _UNDETERMINED**2 * squares[-1]]
        units, values = replace(units, matrix=Z @ determined), np.nan_to_num(y)

        def residuals_of(scores: Scores) -> Array:
            return values - units.matrix @ scores.coefficients[0, :, 0]

        point = values[:, None, None]
        plain = residuals_of(ols_scores(units, point, Seen(seen)))[:, None, None]
        working = working_of_residuals(units, units.variance_groups, plain, seen)
        scores = gls_scores(units, working, point, Seen(seen))
        e, rho = residuals_of(scores), working.correlation
        c = rho / (1 - rho + rho * units.total(1.0 * seen[:, 0]))  # R1
        squares = working.weights @ (units.total(e**2) - c * units.total(e) ** 2)
        scale = squares / max(seen.sum() - determined.shape[1], 1)
        return cls(scores, determined, scale, np.where(seen[:, 0], e, np.nan))

    @property
    def theta(self) -> Array:
        return self.scores.theta[0, :, 0]

    @property
    def to_beta(self) -> Array:
        """The (mK, M) matrix that takes θ to β."""
        return self.determined @ self.scores.to_coefficients[0]

    def weights(self, contrasts: Array, splines: Array) -> Array:
        """Return (c ⊗ b) in terms of θ, as (p, j, M), for (j, m) c and (K, p) b."""
        to_beta = self.to_beta.reshape(contrasts.shape[1], len(splines), -1)
        return np.einsum("kp,jkx->pjx", splines, np.tensordot(contrasts, to_beta, 1))

    def determines(self, splines: Array) -> Array:
        """Say at which of some (K, p) points the visits determine all m curves."""
        size = len(splines)
        blocks = self.determined.reshape(-1, size, self.determined.shape[1])
        kept = ((blocks.mT @ splines) ** 2).sum(axis=1)  # (m, p)
        return (kept > (1 - 1e-10) * (splines**2).sum(axis=0)).all(axis=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Visits(Clustered):
    """The rows are visits, and each channel has its fit.

    The responses of a hypothesis on these are the K B-splines at its points. A linear
    feature of those, such as a window's mean, is that feature of any fitted curve.
    """

    fits_by_channel: tuple[VisitFit, ...]

    def usable(self, seen: Array, n_joint: int = 1) -> Array:
        return np.ones(seen.shape[1], dtype=bool)
