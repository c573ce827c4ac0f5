"""What a test is asked, and all that it found."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np

from .._design.terms import TermDesign
from .._fields.field import Field
from .._inference.bands import maximum_envelope, rank_envelope, warn_of_regions
from .._inference.envelopes.orderings import CurveRanking
from .._inference.outcome import Located, Outcome
from .._inference.reductions import maximum
from .._input.conversion import published_grid
from .._resampling.laws import ClosedForm
from .._resampling.pvalues import warn_if_unattainable
from .._results.findings import Searched, Significant
from .._results.places import marked_values
from .._statistics.effect_size import domain_mean, omega_squared
from .._utils.lazy import lazy
from .._utils.typing import Array
from .problem import Problem


class NoEnvelopeError(ValueError):
    """The test has a p-value, but no regions can go with it."""


@dataclass(frozen=True, eq=False)
class Result:
    """A fitted test. What takes time is computed on first use, and then kept.

    Attributes
    ----------
    pointwise, ordering
        What makes the field of the envelope, and how a rank envelope orders it.
    attributes
        Those that the test publishes beside the common ones.
    settings, significant, searched
        What it adds to the ``Findings``.
    of_pairs
        Whether its envelope has a panel for each pair, under one null hypothesis.
    plots
        Its own kinds of plot, each a function of the result and the plotting package.
    separation
        Says how far apart the groups are, for a test that has no effect size.
    """

    problem: Problem
    outcome: Outcome
    pointwise: Callable[[Problem], Field] = Problem.field
    ordering: str = "erl"
    attributes: Mapping[str, Any] = field(default_factory=dict)
    settings: Sequence[tuple[str, str]] = ()
    significant: Significant | None = None
    searched: Sequence[Searched] = ()
    of_pairs: bool = False
    plots: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    separation: Callable[[Problem], float] | None = None

    @lazy
    def located(self) -> Located:
        located, design = self.outcome.located, self.problem.design
        if located is None:
            located = self.locate(self.problem.alpha)
            warn_of_regions(located)
        if not isinstance(design, TermDesign):
            return located
        return located._replace(envelope=replace(located.envelope, _term=design.name))

    def locate(self, alpha: float) -> Located:
        """Compute the envelope at any level.

        Unless the test is a rank envelope it is the maximum band, whose regions stay
        valid beside real differences.
        """
        field, outcome, plan = (
            self.pointwise(self.problem),
            self.outcome,
            self.problem.plan,
        )
        if outcome.located is None:
            maxima = outcome if outcome.maxima else maximum(field, plan)
            return maximum_envelope(field, maxima, alpha)
        located = rank_envelope(field, plan, alpha, self.ordering).located
        assert located is not None
        return located

    @lazy
    def of_curves(self) -> "Result | None":
        """After a projector, the envelope test of the curves that went into it."""
        if self.problem.source is None:
            return None
        problem = self.problem.of_source(self.problem.source)
        field, plan = self.pointwise(problem), problem.plan
        if self.outcome.located is None:
            outcome = maximum(field, plan)
        else:
            outcome = rank_envelope(field, plan, problem.alpha, self.ordering)
            warn_of_regions(outcome.located)
        return Result(problem, outcome, self.pointwise, self.ordering)

    @property
    def shown(self) -> Self:
        """The result whose regions are shown: after a projector, that of the curves."""
        return cast(Self, self.of_curves or self)

    def warn(self, subject: str = "the test") -> None:
        """Warn if the p-value cannot reach alpha, or the regions cannot be trusted."""
        calibration, alpha = self.outcome.calibration, self.problem.alpha
        if not isinstance(calibration, ClosedForm):
            exact = self.outcome.resampler is not None and self.outcome.resampler.exact
            more = "curves" if exact else "curves, or a larger n_resamples"
            smallest = calibration.smallest_pvalue
            warn_if_unattainable(smallest, alpha, f"It needs more {more}.", subject)
        warn_of_regions(self.outcome.located)

    @lazy
    def _of_hypothesis(self) -> tuple[Array, tuple[int, int]]:
        hypothesis = self.problem.for_effect_size()
        omega = omega_squared(hypothesis, self.problem.errors)
        return omega, (hypothesis.df, hypothesis.df_error)

    @property
    def omega_squared(self) -> Array:
        return self._of_hypothesis[0]

    @property
    def effect_size(self) -> float:
        return domain_mean(self.omega_squared, self.problem.sample)

    @property
    def dfs(self) -> tuple[int, int]:
        """The degrees of freedom of the classical pointwise F."""
        return self._of_hypothesis[1]

    @property
    def evidence(self) -> float:
        """-log10 p, which goes on growing when no resample is as extreme."""
        calibration = self.outcome.calibration
        if isinstance(calibration, ClosedForm):
            return abs(calibration.log_pvalue) / math.log(10)
        # A large effect widens the permutation distribution too, so the excess levels
        # off. The separation of the groups keeps growing.
        beyond = calibration.excess and calibration.excess + self._separation()
        return beyond - math.log10(calibration.pvalue)

    @property
    def own_rank(self) -> float:
        """The statistic as a rank among the resamples; infinite if it is no rank."""
        ranked = isinstance(self.outcome.calibration, CurveRanking)
        return max(self.outcome.statistic, 1.0) if ranked else math.inf

    @property
    def constant(self) -> Array:
        """The points at which the curves of some channel all agree."""
        sample = self.problem.sample
        same = ~(sample.varying | sample.left_out)
        return same.reshape(sample.n_channels, -1).max(axis=0)

    @property
    def left_out(self) -> Array:
        """The points at which too few curves of some channel are observed."""
        sample = self.problem.sample
        marks = np.broadcast_to(sample.left_out, sample.varying.shape)
        return marks.reshape(sample.n_channels, -1).max(axis=0)

    def published(self) -> dict[str, Any]:
        """Return the estimator's fitted attributes."""
        sample, subjects = self.problem.sample, self.problem.design.subjects
        statistic, calibration, resampler, null, *_ = self.outcome
        found = {
            "statistic_": float(statistic),
            "pvalue_": calibration.pvalue,
            "method_": self.problem.method,
            "groups_": sample.groups.labels.copy(),
            "group_sizes_": sample.groups.sizes.copy(),
            "grid_": published_grid(sample.grid),
            "constant_points_": marked_values(sample.grid, self.constant),
        }
        if isinstance(calibration, ClosedForm):
            found["null_params_"] = calibration.params
        if resampler is not None and null is not None:
            found["null_distribution_"] = null.copy()
            found["n_resamples_"] = resampler.n_resamples
            found["exact_"] = resampler.exact
        if subjects is not None:
            found["subjects_"] = subjects.labels.copy()
            found["dropped_subjects_"] = subjects.dropped.copy()
        return {**found, **self.attributes}

    def _separation(self) -> float:
        if self.separation is not None:
            return self.separation(self.problem)
        hypothesis = self.problem.hypothesis().pooled()  # the classical ω²
        omega = omega_squared(hypothesis, self.problem.errors)
        omega = omega[self.problem.sample.varying]
        return -math.log10(np.clip(1 - omega.max(), 1e-16, 1.0))
