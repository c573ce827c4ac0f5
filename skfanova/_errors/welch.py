"""A variance for each group and point, as the named tests have with equal_var=False."""

from dataclasses import dataclass

from .._design.hypothesis import Family, Hypothesis
from .._fields.field import Field
from .._fields.moderated.choice import Moderation
from .._fields.moderated.rules import FROZEN
from .._input.groups import Groups
from .base import Draws
from .independent import LeastSquares

# Statistics made for unequal spread bear a permutation from this many curves a group.
_FEWEST_PERMUTED = 10
_FEWEST_BAND_DF = 4.5  # of a group; five curves have four
_TOO_FEW = (
    "With equal_var=False and a group of five curves or fewer (or as few blocks of "
    "them), the band covers somewhat less often than its level says. That of "
    "FunctionalANOVA is made for small groups."
)


@dataclass(frozen=True, kw_only=True)
class Welch(LeastSquares):
    """Welch's F and t. A test is ``studentized`` if its own statistic is made of those.

    One that is not also bears skewed curves, which Welch's F does not. So it locates
    with the moderated F, in the form whose numbers it has promised to keep.
    """

    equal_var: bool = False
    studentized: bool = True

    def field(
        self, features: Hypothesis, signed: bool = False, about_null: bool = False
    ) -> Field:
        if self.studentized or len(features.members) == 1:
            return super().field(features, signed)
        return Moderation(features, FROZEN).field(signed=signed)

    def draws(self, family: Family) -> Draws:
        draws = super().draws(family)
        if family.dfs.min() >= _FEWEST_BAND_DF:
            return draws
        return draws._replace(doubts=(_TOO_FEW, *draws.doubts))

    def mixes(self, groups: Groups) -> bool:
        permuted = self.method in ("permutation", "fdr") and not self.studentized
        return permuted and bool(groups.sizes.min() < _FEWEST_PERMUTED)
