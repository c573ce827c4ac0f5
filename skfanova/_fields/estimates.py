"""A family's t, resampled about the estimates: for bands, and to unmask comparisons."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from .._design.hypothesis import Family
from .._utils.typing import Array
from .exchanges import FlippedRows, ShuffledAndFlipped
from .f import ContrastT
from .field import Field
from .pairs import FlippedPairs
from .residuals import observed_fit, own_residuals

# A difference is beyond doubt if it passes Bonferroni's bound at this share of alpha.
_SHARE_OF_ALPHA = 1 / 5
# With this many degrees of freedom, the full model's residuals serve at any point.
_AMPLE_DF = 10


class StudentT(NamedTuple):
    """The classical t of each member of a family, and what its variance is made of.

    That variance is Σ aᵢ sᵢ², over the variance groups. ``variances`` holds the sᵢ²,
    and ``parts`` the aᵢ sᵢ²; both are (n_groups, n_members or 1, p).
    """

    field: ContrastT
    variances: Array
    parts: Array

    @classmethod
    def of(cls, family: Family) -> Self:
        field = ContrastT(family, FlippedRows(family, family.responses))
        variances = np.maximum(observed_fit(family).variances, field.floor)[..., 0]
        return cls(field, variances, field.shapes[..., None] * variances)

    @property
    def dfs(self) -> Array:
        """Satterthwaite's (1946) degrees of freedom, (Σ aᵢ sᵢ²)² / Σ (aᵢ sᵢ²)² / νᵢ."""
        shares = self.parts / self.parts.sum(axis=0)
        return 1 / np.einsum("c,cqp->qp", 1 / self.field.dfs, shares**2)


def t_about_estimates(family: Family) -> Field:
    """Flip the signs of the full model's residuals, each over √(1 - its leverage).

    If they share one variance, they are shuffled too.
    """
    family = family.of_means()
    if family.variance_groups is None:
        return ContrastT(family, ShuffledAndFlipped(family))
    return ContrastT(family, FlippedRows(family, own_residuals(family, inflated=True)))


def cleared_field(family: Family, t: Field, alpha: float) -> Field | None:
    """Take the differences that are beyond doubt out of ``t``'s resamples, if any.

    Sign flips leave a difference in the units that have it. Where members weigh
    different units, one large difference would so raise the critical value for all. As
    in a step-down test, the level needs no resamples of what is already rejected.
    """
    flipped = family.exchange == "signs" or family.variance_groups is not None
    if not (
        flipped and family.weighs_unlike and isinstance(t, ContrastT | FlippedPairs)
    ):
        return None
    dfs = t.dfs if isinstance(t, FlippedPairs) else _smallest_dfs(family, t)
    one_tail = _SHARE_OF_ALPHA * alpha / 2 / t.observed.size
    clear = np.abs(t.observed) > -stdtrit(dfs, one_tail)[:, None]
    if not clear.any():
        return None
    clear[clear.any(axis=1) & (dfs >= _AMPLE_DF)] = True
    if isinstance(t, FlippedPairs):
        return t.cleared(clear)
    rows = np.where(clear, own_residuals(family, inflated=True), t.exchange.rows)
    return ContrastT(family, FlippedRows(family, rows))


def _smallest_dfs(family: Family, t: ContrastT) -> Array:
    """Return the degrees of freedom of the smallest group that each member weighs."""
    involved = t.shapes > 1e-9 * t.shapes.max(axis=0)
    return np.where(involved, family.dfs[:, None], np.inf).min(axis=0)
