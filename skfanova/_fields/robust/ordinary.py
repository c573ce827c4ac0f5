"""The classical F of single rows whose model matrix differs from point to point.

It is ``sandwich.py`` with another variance, so the signs of whole curves are flipped.
"""

import numpy as np

from ..._design.clustered import Clustered
from ..._design.hypothesis import Linear
from ..._utils.typing import Array
from .cr2 import Expansion, RobustFit
from .sandwich import Sandwich


class OrdinaryFit(RobustFit):
    """The variance of j effects is j σ̂², and σ̂² = (Σ yᵢ² - b'b) / (n - m).

    A row's rᵢ is xᵢ yᵢ, and its leverage hᵢ = |xᵢ|² is the trace of Sᵢ. So a flipped
    residual has yᵢ² = |rᵢ|² / hᵢ, whatever its sign.
    """

    def expand(self, contrasts: Array, r: Array) -> Expansion:
        robust = super().expand(contrasts, r)
        h = np.einsum("pnmm->pn", self.scores.shares)[self.scores.pattern]
        share = len(contrasts) / ((h > 0).sum(axis=1) - h.sum(axis=1))  # j / (n - m)
        squares = np.einsum("pnma,pnmb,pn->abp", r, r, 1 / np.where(h > 0, h, np.inf))
        robust.rows[:, 1] = 0
        identity = np.eye(len(robust.form))[..., None]
        return robust._replace(total=share * squares, form=-share * identity)


class OrdinaryField(Sandwich):
    fit, kind = OrdinaryFit, ""

    def _kept(self, units: Clustered) -> float:
        """With one variance, the residuals of all rows estimate it."""
        return 1.0

    def _coupling(self, linear: Linear, influences: Array) -> None:
        """The classical F makes no allowance for skew."""
