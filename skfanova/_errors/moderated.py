"""A moderated variance for each group, and sign flips: the default.

The formulas are in ``_fields/moderated``.
"""

from dataclasses import dataclass

from .._design.hypothesis import Family, Hypothesis
from .._fields.estimates import cleared_field
from .._fields.field import Field
from .._fields.moderated.choice import Moderation
from .._fields.skew_of_estimates import assess_skew
from .._utils.references import SMYTH_2004, Description, cite
from .base import SIGN_FLIPS, Draws, NullDraws
from .independent import LeastSquares, doubts_of

MODERATED_VARIANCE = cite(
    "a variance for each group that was shrunk towards the groups' common profile "
    "(after {})",
    SMYTH_2004,
)


@dataclass(frozen=True, kw_only=True)
class Moderated(LeastSquares):
    """Joint channels, integrated squares and single points' t are not moderated."""

    method: str = "wild_bootstrap"
    equal_var: bool = False

    def field(
        self, features: Hypothesis, signed: bool = False, about_null: bool = False
    ) -> Field:
        return Moderation(features).field(about_null, signed)

    def both_fields(self, features: Hypothesis, signed: bool) -> tuple[Field, Field]:
        moderation = Moderation(features)
        about_null = moderation.field(about_null=True, signed=signed)
        if not moderation.has_two_fields:
            return about_null, about_null
        return about_null, moderation.field(signed=signed)

    def draws(self, family: Family) -> Draws:
        if len(family.members) == 1:
            return super().draws(family)
        # The resamples allow for all the skew that they can.
        doubts = doubts_of(assess_skew(family.of_means()), family)
        return Draws(Moderation(family).field(signed=True), doubts=doubts)

    def null_draws(self, family: Family, alpha: float) -> NullDraws | None:
        if len(family.members) > 1:
            return None
        t = Moderation(family).field(signed=True)
        return NullDraws(t, cleared_field(family, t, alpha))

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        moderates = len(hypothesis.members) > 1 and not joint
        return Description(SIGN_FLIPS, MODERATED_VARIANCE if moderates else None)
