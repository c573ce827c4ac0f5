"""The pointwise statistic of a term, under the assumptions of a test."""

from dataclasses import dataclass

from .._design.hypothesis import Hypothesis
from .f import f_field, signed_t
from .field import Field
from .hotelling import HotellingField
from .moderated import moderated_field
from .onesided import OneSided, OneSidedSquares
from .sandwich import Sandwich, SandwichSquares
from .squares import IntegratedSquares

_SMALL = 8


@dataclass(frozen=True)
class Pointwise:
    """F, or if a ``sign`` is given, the part of t that has it; or T² if ``joint``."""

    method: str
    moderated: bool
    sign: int = 0
    joint: bool = False

    def field(self, hypothesis: Hypothesis, summed: bool = False) -> Field:
        """Return the field to take maxima of, or one to be ``summed``.

        The latter also serves to rank single points. Its t is squared, as F is.
        """
        return self._field(hypothesis, summed, 1 + summed)

    def for_combining(self, hypothesis: Hypothesis) -> Field:
        """Return the field for one of several tests, of which each needs a far tail."""
        return self._field(hypothesis, _has_short_tail(hypothesis), 1)

    def sums_and_combines(self, hypothesis: Hypothesis) -> bool:
        """Say whether the field to be summed is also that ``for_combining``."""
        return not self.sign and (not self.moderated or _has_short_tail(hypothesis))

    def squares(self, hypothesis: Hypothesis) -> IntegratedSquares | SandwichSquares:
        if hypothesis.clusters is not None:
            return SandwichSquares(hypothesis, self.sign)
        if self.sign:
            return OneSidedSquares(hypothesis, self.method, self.sign)
        return IntegratedSquares(hypothesis, self.method, hypothesis.square_weights)

    def _field(self, hypothesis: Hypothesis, about_null: bool, power: int) -> Field:
        if hypothesis.clusters is not None:
            field: Field = Sandwich(hypothesis, bool(self.sign), self.joint)
        elif self.joint:
            field = HotellingField(hypothesis, self.method)
        elif self.moderated:
            field = moderated_field(hypothesis, about_null, bool(self.sign))
        else:
            field = (signed_t if self.sign else f_field)(hypothesis, self.method)
        return OneSided(field, self.sign, power) if self.sign else field


def _has_short_tail(hypothesis: Hypothesis) -> bool:
    """Say whether flips of the full model's residuals would give too short a tail.

    They do if an estimate rests on few of them: in a small group beside far larger
    ones, or at the ends of a covariate.
    """
    groups, model = hypothesis.variance_groups, hypothesis.model
    if groups is None or model.shape[1] > len(groups):
        return True
    return bool(groups.sizes.min() <= min(_SMALL, groups.sizes.max() / 2))
