"""How skewed the estimates of a family are, which sign flips cannot show."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._design.hypothesis import Family
from .._utils.typing import Array
from .algebra import FLOOR
from .estimates import StudentT
from .moderated.moderator import Moderator
from .moderated.rules import FROZEN
from .residuals import own_residuals

# The skew is judged on so many members and points at most, evenly spaced.
_MOST_MEMBERS, _MOST_POINTS = 4, 96
_FEWEST_FOR_SKEW = 5  # units in a group
# It counts from this many standard errors. The z of squares has a heavier tail.
_LIKELY, _LIKELY_SQUARES, _CERTAIN = 2.2, 3.3, 4.0
# Groups are skewed in different ways if their curves of skewness correlate less.
_AGREEMENT = 0.25
_FEWEST_APART = 8  # a smaller group's own residuals repeat too often to be drawn from
# The bootstrap t repairs a skewness of this times √n, for n up to so many units.
_REPAIRED, _MOST_UNITS = 0.4, 100


class Skew(NamedTuple):
    """What the skew of the residuals means for a band.

    It ``matters`` if it is likely, and does not cancel in the estimates. The groups are
    ``opposed`` if they are skewed in different ways. It is ``excessive`` if the
    bootstrap t cannot repair it.
    """

    matters: bool = False
    opposed: bool = False
    excessive: bool = False


def assess_skew(family: Family) -> Skew:
    """Look for skew of one sign all along the curves, and for skew that changes sign.

    For n Gaussian units, the skewness g at a point has the variance 6 (n - 2) /
    ((n + 1) (n + 3)). If two points correlate by r, their g correlate by r³, and their
    g² by r⁶. That gives the z of the mean of g, and of g², over the points.
    """
    groups, n = family.units.groups, len(family.responses)
    members: list[Any] = [slice(None)] if groups is None else groups.members
    residuals = _some_residuals(family, members)
    g, r = _skewness(residuals)
    z = abs(g.mean()) / np.sqrt(_variance_of_g(n) * max((r**3).mean(), 1e-6))

    parts = [residuals[rows] for rows in members]
    parts = [part for part in parts if len(part) >= _FEWEST_FOR_SKEW]
    own = np.array([_skewness(part)[0] for part in parts])  # (k, p)
    k = len(parts)
    ratios = [(own[i] ** 2).mean() / _variance_of_g(len(parts[i])) for i in range(k)]
    z_of_squares = -np.inf
    if k:
        z_of_squares = (np.mean(ratios) - 1) / np.sqrt(2 * max((r**6).mean(), 1e-6) / k)
    if z < _LIKELY and z_of_squares < _LIKELY_SQUARES:
        return Skew()

    opposed = False
    if k > 1 and z_of_squares > _CERTAIN and groups is not None:
        # |Σ gᵢ|² / Σ |gᵢ|² is 1 + (k - 1) × their mean correlation.
        agreement = ((own.sum(axis=0) ** 2).sum() / max((own**2).sum(), FLOOR) - 1) / (
            k - 1
        )
        opposed = agreement < _AGREEMENT and groups.sizes.min() >= _FEWEST_APART
    if not opposed and _cancels(family):
        return Skew()
    repaired = _REPAIRED * math.sqrt(min(n, _MOST_UNITS))
    excessive = max(z, z_of_squares) > _CERTAIN and np.abs(g).mean() > repaired
    return Skew(True, bool(opposed), bool(excessive))


def skewness_of_estimates(family: Family) -> Array:
    """Return the (n_members, p) skewness γ Σ (a s)³ / (Σ (a s)²)^(3/2).

    The sums are over the units, with their weights a and deviations s. γ is the
    skewness of the curves, as far as it is clear (step 5 of the default).
    """
    family = family.of_means()
    student = StudentT.of(family)
    weights = family.model.directions(student.field.contrasts)
    cubes = np.array([(weights[:, own] ** 3).sum(axis=1) for own in family.members])
    relative_variances = student.variances / student.parts.sum(axis=0)
    factors = (cubes[..., None] * relative_variances**1.5).sum(axis=0)
    return factors * Moderator.of(family, FROZEN).skewness[:, 0]


def _some_residuals(family: Family, members: list[Any]) -> Array:
    """Return (n, m) residuals, with a mean square of 1 in each group."""
    residuals = own_residuals(family)
    member_step = math.ceil(len(family.contrasts) / _MOST_MEMBERS)
    point_step = math.ceil(residuals.shape[2] / _MOST_POINTS)
    residuals = residuals[:, ::member_step, ::point_step].reshape(len(residuals), -1)
    for rows in members:
        residuals[rows] /= np.sqrt((residuals[rows] ** 2).mean()) or 1.0
    return residuals


def _skewness(residuals: Array) -> tuple[Array, Array]:
    """Return the columns' skewness and correlations; a constant column has neither."""
    sizes = np.sqrt((residuals**2).mean(axis=0))
    standard = residuals / np.where(sizes > 1e-7, sizes, np.inf)
    return (standard**3).mean(axis=0), standard.T @ standard / len(standard)


def _variance_of_g(n: int) -> float:
    return 6 * max(n - 2, 1) / ((n + 1) * (n + 3))


def _cancels(family: Family) -> bool:
    """Say whether no estimate can be skewed, as in a difference of two equal groups."""
    if family.variance_groups is not None:
        return False
    weights = family.model.directions(family.model.rotate(family.contrasts))
    cubes = np.abs((weights**3).sum(axis=1)) / (weights**2).sum(axis=1) ** 1.5
    return bool(cubes.max() < 1e-9)
