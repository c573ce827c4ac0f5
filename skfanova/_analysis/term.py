"""The test of one term: whether it has an effect, and where."""

from dataclasses import dataclass, replace
from typing import Any

from .._design.hypothesis import Hypothesis
from .._fields.field import Field
from .._fields.onesided import OneSided
from .._inference.outcome import Located
from .._inference.where import CORRECTIONS
from .._inference.where.bands import corrected_envelope
from .._inference.where.correction import Correction
from .._inference.where.discoveries import Discoveries, discoveries
from .._inference.where.tally import Corrected
from .._resampling.laws import ClosedForm
from .._results.band import Layout
from .._results.effects import PartFindings
from .._results.places import marked_values
from .._statistics.diagnostics.channels import check_joint
from .._utils.lazy import lazy
from .._utils.typing import Array
from .choices import Choices, global_test
from .effects import TermEffects
from .problem import Problem
from .result import Result


@dataclass(frozen=True, eq=False, kw_only=True)
class TermResult(Result):
    """A term's global test. The correction is computed on first use."""

    choices: Choices
    parts: tuple[PartFindings, ...] = ()

    @property
    def apart(self) -> bool:
        """Whether there are channels, each with a statistic of its own."""
        return self.problem.sample.curves.ndim == 3 and not self.choices.joint

    def as_curve(self, panels: Array, fill: float) -> Array:
        """Return a copy of the field's panels, in the shape of one curve."""
        curves = self.problem.sample.grid.unfold(panels.copy(), fill)
        return curves if self.apart else curves[0]

    def field(self, correction: Correction | None = None) -> Field:
        pointwise = self.choices.pointwise(self.problem)
        if (correction or self.choices.correction).sums_points:
            return pointwise.summed(self.problem.hypothesis())
        return pointwise.field(self.problem.hypothesis())

    def correct(self, correction: Correction) -> Corrected:
        grid, plan = self.problem.sample.grid, self.problem.plan
        return correction.apply(self.field(correction), grid, plan, self.choices.tuning)

    @lazy
    def discoveries(self) -> Discoveries:
        field = self.choices.pointwise(self.problem).field(self.problem.hypothesis())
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
    def observed(self) -> tuple[Layout, Array]:
        """The pointwise F or signed t as its field has it, without the resamples."""
        field = self.field()
        field = field.t if isinstance(field, OneSided) else field
        return field.layout, field.observed

    @property
    def statistic_curves(self) -> tuple[str, Array]:
        """The name of the pointwise F or signed t, and its (n_channels, p) values."""
        layout, values = self.observed
        return layout.quantity, layout.restore(values)

    @lazy
    def threshold(self) -> float | None:
        """The height above which the correction forms clusters, if it has one."""
        return self.choices.correction.threshold(self.field, self.choices.tuning)

    @lazy
    def effects(self) -> TermEffects:
        """What the term estimates, with the band that agrees with its regions."""
        return TermEffects(self.problem, self.choices, self.dfs[0], self.omega_squared)

    @property
    def is_own_envelope(self) -> bool:
        return self.outcome.maxima and self.choices.correction.is_maximum

    def locate(self, alpha: float) -> Located:
        found, correction = self.corrected, self.choices.correction
        plan, ranking = self.problem.plan, found.outcome.calibration
        envelope = corrected_envelope(correction, self.field(), plan, found, alpha)
        ranking = self.outcome.calibration if self.is_own_envelope else ranking
        assert not isinstance(ranking, ClosedForm)
        return Located(replace(envelope, _effect=self.effects.size_at), ranking)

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
    if choices.joint:
        check_joint(hypothesis, problem.errors)
    outcome, parts = global_test(problem, hypothesis, choices)
    return TermResult(problem, outcome, choices=choices, parts=parts)
