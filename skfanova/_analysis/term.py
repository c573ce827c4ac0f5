"""The test of one term: whether it has an effect, and where."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._design.hypothesis import Hypothesis
from .._fields.field import Field
from .._fields.onesided import OneSided
from .._inference.bands import rank_envelope
from .._inference.outcome import Located
from .._inference.reductions import integral, integrated_squares, maximum, neyman_of
from .._inference.where import CORRECTIONS
from .._inference.where.bands import corrected_envelope
from .._inference.where.correction import Correction, Tuning
from .._inference.where.discoveries import Discoveries, discoveries
from .._inference.where.tally import Corrected
from .._resampling.laws import ClosedForm
from .._results.findings import PartFindings
from .._results.places import marked_values
from .._statistics.diagnostics.channels import check_joint
from .._statistics.pointwise import Pointwise
from .._utils.typing import Array
from .parts import adaptive, cosines_of
from .problem import Problem
from .result import Result, lazy

SIGNS = {"two-sided": 0, "greater": 1, "less": -1}


class Choices(NamedTuple):
    """The parameters that choose a term's tests; ``sign`` is 0 for two sides."""

    statistic: str
    correction: Correction
    tuning: Tuning
    sign: int
    joint: bool
    noise_floor: float


@dataclass(frozen=True, eq=False, kw_only=True)
class TermResult(Result):
    """A term's global test. The correction is computed on first use."""

    choices: Choices
    parts: tuple[PartFindings, ...] = ()

    @property
    def apart(self) -> bool:
        """Whether there are channels, each with a statistic of its own."""
        return self.problem.sample.curves.ndim == 3 and not self.choices.joint

    def field(self, correction: Correction | None = None) -> Field:
        pointwise = _pointwise(self.problem, self.choices)
        if (correction or self.choices.correction).sums_points:
            return pointwise.summed(self.problem.hypothesis())
        return pointwise.field(self.problem.hypothesis())

    def correct(self, correction: Correction) -> Corrected:
        grid, plan = self.problem.sample.grid, self.problem.plan
        return correction.apply(self.field(correction), grid, plan, self.choices.tuning)

    @lazy
    def discoveries(self) -> Discoveries:
        field = _pointwise(self.problem, self.choices).field(self.problem.hypothesis())
        return discoveries(field, self.problem.plan, self.problem.alpha)

    @lazy
    def corrected(self) -> Corrected:
        found = self.correct(self.choices.correction)
        n_panels, n_points = found.raw.shape
        varying = self.problem.sample.varying.reshape(n_panels, -1, n_points)
        self.choices.correction.warn(found, varying.max(axis=1), self.problem.alpha)
        return found

    @lazy
    def clustered(self) -> Corrected:
        mass = CORRECTIONS["cluster"]
        return self.corrected if self.choices.correction == mass else self.correct(mass)

    @lazy
    def statistic_curves(self) -> tuple[str, Array]:
        """The name of the pointwise F or signed t, and its (n_channels, p) values."""
        field = self.field()
        field = field.t if isinstance(field, OneSided) else field
        return field.layout.quantity, field.layout.restore(field.observed)

    @lazy
    def threshold(self) -> float | None:
        """The height above which the correction forms clusters, if it has one."""
        return self.choices.correction.threshold(self.field, self.choices.tuning)

    @property
    def is_own_envelope(self) -> bool:
        return self.outcome.maxima and self.choices.correction.is_maximum

    def locate(self, alpha: float) -> Located:
        found, correction = self.corrected, self.choices.correction
        plan, ranking = self.problem.plan, found.outcome.calibration
        envelope = corrected_envelope(correction, self.field(), plan, found, alpha)
        ranking = self.outcome.calibration if self.is_own_envelope else ranking
        assert not isinstance(ranking, ClosedForm)
        return Located(envelope, ranking)

    @lazy
    def of_curves(self) -> "TermResult | None":
        if self.problem.source is None:
            return None
        problem = self.problem.of_source(self.problem.source)
        choices = self.choices._replace(statistic="fmax")
        return analyse_term(problem, problem.hypothesis(), choices)

    @property
    def own_rank(self) -> float:
        if not self.parts:
            return super().own_rank
        assert self.outcome.null is not None
        return min(one.pvalue for one in self.parts) * (len(self.outcome.null) + 1)

    def published(self) -> dict[str, Any]:
        sample, copies = self.problem.sample, self.problem.term.copies
        return super().published() | {
            "group_sizes_": sample.groups.sizes // copies,
            "n_observed_": sample.grid.unfold(sample.n_observed // copies, 0),
            "dropped_points_": marked_values(sample.grid, self.left_out),
        }


def analyse_term(
    problem: Problem, hypothesis: Hypothesis, choices: Choices
) -> TermResult:
    """Run the global test of the problem's term."""
    plan = problem.plan
    pointwise, statistic = _pointwise(problem, choices), choices.statistic
    if choices.joint:
        check_joint(hypothesis, problem.errors)
    parts: tuple[PartFindings, ...] = ()
    if statistic == "adaptive":
        outcome, parts = adaptive(hypothesis, pointwise, plan, choices.noise_floor)
    elif statistic == "fmax":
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
    return TermResult(problem, outcome, choices=choices, parts=parts)


def _pointwise(problem: Problem, choices: Choices) -> Pointwise:
    return Pointwise(problem.errors, choices.sign, choices.joint)
