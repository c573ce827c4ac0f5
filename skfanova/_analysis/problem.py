"""What a test is asked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from .._design.base import Design
from .._design.hypothesis import Family, Hypothesis
from .._design.terms import Estimand, TermDesign
from .._errors.base import ErrorModel
from .._fields.f import f_field
from .._fields.field import Field
from .._input.sample import Curves, Sample
from .._resampling.runner import Plan


@dataclass(frozen=True, eq=False)
class Problem:
    """Curves, their design and their error model, with what all tests are given.

    ``source`` and ``notes`` come from earlier steps, as in ``Curves``. Hypotheses and
    families are made anew on each call, so that a fitted test holds no copies. If the
    ``sample`` holds ranks, ``raw`` has the curves themselves.
    """

    sample: Sample
    design: Design
    errors: ErrorModel
    alpha: float
    plan: Plan
    source: Curves | None = None
    notes: Sequence[tuple[str, str]] = ()
    raw: Sample | None = None

    @property
    def method(self) -> str:
        return self.errors.method

    @property
    def equal_var(self) -> bool:
        return self.errors.equal_var

    @property
    def term(self) -> TermDesign:
        """The design, where that is a term of a model."""
        assert isinstance(self.design, TermDesign)
        return self.design

    def hypothesis(self, features: Sample | None = None) -> Hypothesis:
        """Return the hypothesis on the curves, or on features of them."""
        return self.errors.assume(self.design.hypothesis(features or self.sample))

    def for_effect_size(self) -> Hypothesis:
        """Return the hypothesis of ω². Unlike a test, it needs only two curves a group.

        So groups that the test had to pool for their size keep their own variances.
        """
        had_to_pool = self.errors.fallback is not None and self.errors.equal_var
        apart = self.term.with_small_cells(self.sample) if had_to_pool else None
        return apart or self.hypothesis()

    def held_at(self, at: Any) -> Self:
        """Return the problem whose means are at some values of the covariates."""
        return self if at is None else replace(self, design=self.design.held_at(at))

    def means(self, factor: Any, by: Any) -> Family:
        """Return a factor's marginal means, perhaps at each level of another.

        Of ranks, those are the levels' relative effects less ½.
        """
        if self.raw is not None:
            marginals = self.design.marginals(self.sample, factor, by, True)
            return self._assume(marginals.against_all())
        marginals = self.design.marginals(self.sample, factor, by, False)
        return self.errors.assume(marginals.means())

    def pairs(self, factor: Any, control: Any = None, by: Any = None) -> Family:
        """Return the differences of all pairs of those, or from a ``control``."""
        marginals = self.design.marginals(self.sample, factor, by, True)
        return self._assume(marginals.differences(control))

    def differences(self, factor: Any, control: Any, by: Any) -> Family:
        """Return the pairs; one sample has its difference from the given mean."""
        family = self.design.differences(self.sample, factor, control, by)
        return self._assume(family)

    def contrasts(self, wanted: Any, factor: Any, by: Any) -> Family:
        """Return planned contrasts or trends of the means."""
        marginals = self.design.marginals(self.sample, factor, by, True)
        return self._assume(marginals.contrasts(wanted))

    def estimand(self) -> Estimand:
        """Return what a model's term estimates, if it has one degree of freedom."""
        family, directions, pair = self.term.estimand(self.sample)
        if self.raw is not None and pair is not None:
            family = replace(family, compared=(pair,))
        return Estimand(self._assume(family), directions, pair)

    def crossings(self, most: int) -> Family | None:
        """Return the contrasts that make up an interaction, if there are few."""
        family = self.term.crossings(self.sample, most)
        return None if family is None else self._assume(family)

    def field(self) -> Field:
        """Return the F that locates under the assumptions of the test."""
        return self.errors.field(self.hypothesis())

    def f(self) -> Field:
        """Return the classical F or Welch's, resampled by just the ``method``."""
        return f_field(self.hypothesis(), self.method)

    def of_source(self, source: Curves) -> Self:
        """Ask the same of the curves behind coefficients."""
        names = self.sample.channel_names
        sample = self.design.arrange(source._replace(channel_names=names).turned())
        raw = None if self.raw is None else sample
        if raw is not None:
            sample = self.term.ranked(raw)
        plan = replace(self.plan, resolution=sample.resolution)
        return replace(self, sample=sample, plan=plan, source=None, raw=raw)

    def _assume(self, family: Family) -> Family:
        if self.raw is not None:
            family = self.term.ranked_family(self.raw, family)
        return self.errors.assume(family)


class Settings(NamedTuple):
    """The parameters that all tests have, with the seed that was drawn."""

    alpha: float
    n_resamples: int
    seed: int
    n_jobs: int | None
    verbose: int

    def problem(
        self, curves: Curves, design: Design, sample: Sample, errors: ErrorModel
    ) -> Problem:
        """Pose the problem of some curves, which the design has made a ``sample``."""
        plan = Plan(
            self.n_resamples,
            self.seed,
            sample.resolution,
            self.n_jobs,
            self.verbose,
            sample.curves.size,
        )
        return Problem(
            sample, design, errors, self.alpha, plan, curves.source, curves.notes
        )
