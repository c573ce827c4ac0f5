"""One variance for all units, which can therefore be permuted."""

from dataclasses import dataclass

from .._design.hypothesis import Hypothesis
from .._input.groups import Groups
from .._utils.references import FREEDMAN_LANE_1983, Cited, Description, cite
from .base import SIGN_FLIPS
from .independent import KEEPING_APART, LeastSquares

_PERMUTATIONS = cite("permutations of whole residual curves ({})", FREEDMAN_LANE_1983)


@dataclass(frozen=True, kw_only=True)
class Classical(LeastSquares):
    """The classical F and t, under any ``method``."""

    equal_var: bool = True

    def mixes(self, groups: Groups) -> bool:
        return self.method not in KEEPING_APART

    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        if self.method != "permutation":
            return Description(SIGN_FLIPS)
        if hypothesis.exchange == "signs":
            return Description(Cited("sign flips of whole curves"))
        return Description(_PERMUTATIONS)
