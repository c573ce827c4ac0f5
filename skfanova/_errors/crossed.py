"""Variances by subject and by item, where both are samples.

The formulas are in ``_fields/robust/two_way.py``.
"""

from dataclasses import dataclass

import numpy as np

from .._design.clustered import Clustered
from .._design.crossed import Crossed
from .._design.hypothesis import Family, Hypothesis, Linear
from .._fields.field import Field
from .._fields.robust.two_way import TwoWaySandwich, two_way_influences
from .._input.groups import Groups
from .._utils.references import CAMERON_2011, CLARK_1973, WU_1986, Description, cite
from .base import Influences
from .robust import Robust

_SIGN_FLIPS = cite(
    "independent sign flips of the subjects' and the items' residual curves (after {})",
    WU_1986,
)
_VARIANCE = cite(
    "the variances by subjects and by items added, less the error that they share "
    "({}; {})",
    CLARK_1973,
    CAMERON_2011,
)


@dataclass(frozen=True, kw_only=True)
class TwoWay(Robust):
    """Each subject and each item gets one sign."""

    sandwich = TwoWaySandwich

    def field(
        self, features: Hypothesis, signed: bool = False, about_null: bool = False
    ) -> Field:
        return TwoWaySandwich(features, signed=signed, about_estimates=not about_null)

    def both_fields(self, features: Hypothesis, signed: bool) -> tuple[Field, Field]:
        return self.field(features, signed, True), self.field(features, signed)

    def influences(self, family: Family) -> Influences:
        """Take the subjects' and the items', and so the plain sum Vₛ + Vᵢ."""
        kinds = self._kinds(family)
        strata = Groups.numbered(np.repeat([0, 1], [kind.count for kind in kinds]))
        dfs = np.array([kind.df for kind in kinds])
        return Influences.of(two_way_influences(family), strata, dfs)

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        return Description(_SIGN_FLIPS, _VARIANCE)

    def _kinds(self, linear: Linear) -> tuple[Clustered, ...]:
        assert isinstance(linear.units, Crossed)
        return linear.units.kinds
