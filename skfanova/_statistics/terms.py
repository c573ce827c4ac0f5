"""The pointwise statistic of a term, under the assumptions of a test."""

from dataclasses import dataclass

from .._design.hypothesis import Hypothesis
from .._fields.f import f_field, signed_t
from .._fields.field import Field
from .._fields.hotelling import HotellingField
from .._fields.moderated import moderated_field
from .._fields.onesided import OneSided, OneSidedSquares
from .._fields.robust.sandwich import Sandwich, SandwichSquares
from .._fields.squares import IntegratedSquares


@dataclass(frozen=True)
class Pointwise:
    """F, or if a ``sign`` is given, the part of t that has it; or T² if ``joint``."""

    method: str
    moderated: bool
    sign: int = 0
    joint: bool = False

    def field(self, hypothesis: Hypothesis, about_null: bool = False) -> Field:
        """Return the field of the regions, or one that flips residuals ``about_null``.

        They differ only where variances are moderated.
        """
        return self._field(hypothesis, about_null, power=1)

    def summed(self, hypothesis: Hypothesis) -> Field:
        """Return the field to sum, or to rank points by. Its t is squared, as F is."""
        return self._field(hypothesis, about_null=True, power=2)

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

    def has_one_field(self, hypothesis: Hypothesis) -> bool:
        """Say whether the field to be summed is also that of the regions."""
        moderates = self.moderated and not self.joint and len(hypothesis.members) > 1
        return not (self.sign or moderates)

    def squares(self, hypothesis: Hypothesis) -> IntegratedSquares | SandwichSquares:
        if hypothesis.clusters is not None:
            return SandwichSquares(hypothesis, self.sign)
        if self.sign:
            return OneSidedSquares(hypothesis, self.method, self.sign)
        return IntegratedSquares(hypothesis, self.method, hypothesis.square_weights)
