"""What differs, and by how much: the values that envelopes and findings share."""

from typing import Any, NamedTuple

import numpy as np

from .._input.domain import Domain
from .._input.groups import Compared
from .._utils.typing import Array

# A place is easier to tell than a shape, and any shape than the integral.
_TOLD_FIRST = ("windows", "contrasts", "neyman", "integral")
SUPERIORITY, RELATIVE_EFFECT = "probability of superiority", "relative effect"


class Space(NamedTuple):
    """Where columns lie: on the ``grid``, and if there are any, in ``channels``.

    The channels are ``apart`` if each has a statistic of its own.
    """

    grid: Domain
    channels: tuple[Any, ...] = ()
    apart: bool = False

    def channels_of(self, columns: Array) -> list[Any]:
        return [self.channels[row] for row in np.unique(columns // len(self.grid))]


class Size(NamedTuple):
    """What is estimated at one point, with its simultaneous interval.

    Without an effect it would be ``null``: 0, or for a probability ½.
    """

    label: str
    estimate: float
    low: float
    high: float
    null: float = 0.0

    @property
    def is_clear(self) -> bool:
        """Whether the interval excludes no effect."""
        return self.low > self.null or self.high < self.null

    def of_pair(self, first: str, second: str) -> "Size":
        """Name a comparison of two levels, turned so that the higher comes first."""
        size = self
        if self.estimate < self.null:
            estimate, high, low = (2 * self.null - value for value in self[1:4])
            size, first, second = (
                Size("", estimate, low, high, self.null),
                second,
                first,
            )
        label = f"P({first} > {second})" if self.null else f"{first} - {second}"
        return size._replace(label=label)


class Feature(NamedTuple):
    """What a part of the adaptive test looks at: a ``kind``, on some ``columns``.

    Of cosines and waves, ``number`` counts those that are slower.
    """

    kind: str
    columns: Array
    number: int = 0

    def half_waves(self, grid: Domain) -> int:
        """Count those of a cosine along a line; a cycle has a sine after each."""
        return (self.number + 1) // 2 * 2 if grid.sides[0].wraps else self.number


class PartFindings(NamedTuple):
    """A part of the adaptive test, with its strongest ``feature``.

    It has none if all its features are below the noise floor, or unobserved.
    """

    name: str
    feature: Feature | None
    statistic: float
    pvalue: float
    adjusted: float


class Overall(NamedTuple):
    """The test of a whole comparison, adjusted for the others of its family.

    ``smallest`` is the least that it could have been. ``feature`` holds most of the
    evidence, if the statistic has parts.
    """

    pvalue: float
    smallest: float
    feature: Feature | None = None


class PairFindings(NamedTuple):
    """A comparison, of two ``levels`` if it is a pair.

    ``pvalue`` and ``size`` are those of the ``peak``, the column of its strongest
    evidence. It has no ``overall`` test if that is given only on request.
    """

    label: str
    levels: Compared | None
    pvalue: float
    peak: int
    size: Size
    overall: Overall | None

    def differs(self, alpha: float) -> bool:
        """Say so by the overall test, or without one by the single points."""
        return (self.pvalue if self.overall is None else self.overall.pvalue) <= alpha

    def differs_nowhere(self, alpha: float) -> bool:
        """Say whether it differs overall, but at no single point."""
        return self.differs(alpha) and self.pvalue > alpha


def leading_feature(parts: tuple[PartFindings, ...], alpha: float) -> Feature | None:
    """Return the feature that tells best what differs."""
    told = parts_to_tell(parts, alpha)
    return told[0].feature if told else None


def parts_to_tell(parts: tuple[PartFindings, ...], alpha: float) -> list[PartFindings]:
    """Return the significant parts, the easiest to tell first; or the strongest."""
    ranked = sorted((one for one in parts if one.feature), key=lambda one: one.pvalue)
    clear = [one for one in ranked if one.adjusted <= alpha]
    clear.sort(key=lambda one: _TOLD_FIRST.index(one.name))
    return clear or ranked[:1]


def as_probability(differences: Array) -> Array:
    """Add ½ to differences of relative effects, so that 0 and 1 come out exactly."""
    return np.clip(differences + 0.5, 0, 1).round(12)
