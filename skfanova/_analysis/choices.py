"""The front door's choice of statistic, and the global test of any hypothesis by it."""

from typing import NamedTuple

from .._design.hypothesis import Hypothesis
from .._inference.bands import rank_envelope
from .._inference.outcome import Outcome
from .._inference.reductions import integral, integrated_squares, maximum, neyman_of
from .._inference.where.correction import Correction, Tuning
from .._results.effects import PartFindings
from .._statistics.pointwise import Pointwise
from .parts import adaptive, cosines_of
from .problem import Problem

SIGNS = {"two-sided": 0, "greater": 1, "less": -1}


class Choices(NamedTuple):
    """The parameters that choose a term's tests; ``sign`` is 0 for two sides."""

    statistic: str
    correction: Correction
    tuning: Tuning
    sign: int
    joint: bool
    noise_floor: float
    ranks: bool = False

    def pointwise(self, problem: Problem) -> Pointwise:
        return Pointwise(problem.errors, self.sign, self.joint)


def global_test(
    problem: Problem, hypothesis: Hypothesis, choices: Choices
) -> tuple[Outcome, tuple[PartFindings, ...]]:
    """Return the test, and the parts of its statistic if that has any."""
    plan, pointwise = problem.plan, choices.pointwise(problem)
    statistic = choices.statistic
    if statistic == "adaptive":
        return adaptive(hypothesis, pointwise, plan, choices.noise_floor)
    if statistic == "fmax":
        outcome = maximum(pointwise.field(hypothesis), plan)
    elif statistic == "l2":
        squares = problem.errors.squares(hypothesis, choices.sign)
        outcome = integrated_squares(squares, plan, rescaled=True)
    elif statistic == "neyman":
        cosines = cosines_of(hypothesis, pointwise)
        outcome = neyman_of(pointwise.summed(cosines)).test(plan)
    elif statistic == "gpf":
        outcome = integral(pointwise.summed(hypothesis), plan)
    else:
        field = pointwise.summed(hypothesis)
        outcome = rank_envelope(field, plan, problem.alpha)._replace(located=None)
    return outcome, ()
