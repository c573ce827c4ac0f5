"""The pointwise statistic of a term, under any error model."""

from dataclasses import dataclass

from .._design.hypothesis import Hypothesis
from .._errors.base import ErrorModel
from .._fields.field import Field
from .._fields.onesided import OneSided


@dataclass(frozen=True)
class Pointwise:
    """F, or if a ``sign`` is given, the part of t that has it; or T² if ``joint``."""

    errors: ErrorModel
    sign: int = 0
    joint: bool = False

    def field(self, hypothesis: Hypothesis, about_null: bool = False) -> Field:
        """Return the field of the regions, or one with resamples ``about_null``."""
        return self._one_side(self._both_sides(hypothesis, about_null), power=1)

    def summed(self, hypothesis: Hypothesis) -> Field:
        """Return the field to sum, or to rank points by. Its t is squared, as F is."""
        return self._one_side(self._both_sides(hypothesis, about_null=True), power=2)

    def summed_and_own(self, hypothesis: Hypothesis) -> tuple[Field, Field]:
        """Return both of those, for less work. They may be the same."""
        if self.joint:
            field = self.errors.joint_field(hypothesis)
            return field, field
        summed, own = self.errors.both_fields(hypothesis, signed=self.sign != 0)
        return self._one_side(summed, power=2), self._one_side(own, power=1)

    def _both_sides(self, hypothesis: Hypothesis, about_null: bool) -> Field:
        if self.joint:
            return self.errors.joint_field(hypothesis)
        return self.errors.field(hypothesis, self.sign != 0, about_null)

    def _one_side(self, field: Field, power: int) -> Field:
        return OneSided(field, self.sign, power) if self.sign else field
