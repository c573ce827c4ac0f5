"""One variance for all curves, where a covariate is a curve too.

The formulas are in ``_fields/robust/ordinary.py``.
"""

from dataclasses import dataclass

import numpy as np

from .._design.hypothesis import AnyLinear, Family, Hypothesis
from .._fields.robust.ordinary import OrdinaryField
from .._fields.robust.sandwich import clustered_rows
from .._utils.references import Description
from .._utils.typing import Array
from .base import SIGN_FLIPS
from .robust import Robust


@dataclass(frozen=True, kw_only=True)
class Ordinary(Robust):
    """Ordinary least squares at each point, and a sign for each curve."""

    equal_var: bool = True
    sandwich = OrdinaryField

    def assume(self, linear: AnyLinear) -> AnyLinear:
        return linear.pooled()

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        return Description(SIGN_FLIPS)

    def _dfs(self, family: Family) -> Array:
        units, seen = clustered_rows(family)
        return np.maximum(seen.sum(axis=0) - units.matrix.shape[1], 1)
