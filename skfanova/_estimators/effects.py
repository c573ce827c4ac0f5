"""What follows a test: effect sizes, post-hoc comparisons and confidence bands."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from .._analysis.analysis import Analysis
from .._analysis.assumptions import warn_if_pooled
from .._analysis.comparisons import band_of
from .._analysis.families import FamilyResult, PublishedFamily
from .._analysis.problem import Problem
from .._analysis.result import Result
from .._design.hypothesis import Family
from .._inference.outcome import Outcome
from .._report.captions import SELECTED
from .._results.confidence import ConfidenceBand
from .._results.effects import RELATIVE_EFFECT
from .._results.envelope import Envelope
from .._utils.limits import explaining_memory
from .._utils.messages import listing
from .._utils.typing import Array
from .base import BaseTest

_ESTIMATED = ("means", "differences", "effect")


class EffectsTest(BaseTest):
    """A test that can also say how large the differences are, and between whom."""

    _plots: ClassVar[tuple[str, ...]] = (*BaseTest._plots, "effect_size")

    @property
    def pointwise_effect_size_(self) -> Array:
        """Partial ω² at each point: the estimated share of variance explained.

        Other terms' variance does not count, nor for a factor within subjects that
        between them. It is 0 at constant and masked points, and can be slightly
        negative where there is no effect. Curves with channels get a row a channel.
        """
        result = self._fitted()
        return result.problem.sample.shaped(result.omega_squared, 0.0)

    @property
    def effect_size_(self) -> float:
        """Integrated partial ω²: its mean over the domain, constant points aside."""
        return self._fitted().effect_size

    @explaining_memory()
    def posthoc(
        self, factor: Any = None, *, control: Any = None, by: Any = None, at: Any = None
    ) -> Envelope:
        """Compare the groups in pairs, under one family-wise error rate.

        The largest absolute t over all comparisons and points is resampled, with the
        test's own seed, ``n_resamples``, ``alpha`` and ``equal_var``. Conditions within
        subjects are compared by paired t, swapping the two within subjects. The error
        rate also holds for the equal pairs when other pairs differ, and a
        difference that is beyond doubt does not hide a smaller one.

        Parameters
        ----------
        factor : str, default=None
            Among several factors, the one whose marginal means are compared.
            It can be left out when there is only one, or if it is the ``term``.
        control : label, default=None
            Compare each other group with this one only.
        by : str, default=None
            A second factor, at each of whose levels the
            comparisons are made.
        at : dict, default=None
            Values of covariates, such as ``{"age": [20, 60]}``, at each of which the
            comparisons are made. Other covariates are averaged over the sample.
            If ``factor`` names one of these, or there is no factor, its values are the
            levels.

        Returns
        -------
        Envelope
            A panel a comparison, in the units of the data. ``panel_pvalues`` say
            whether a pair differs at some point, and ``overall_pvalues`` whether it
            differs at all, by the test's own statistic. ``to_frame("panels")`` has
            both.
        """
        problem, factor = self._problem_of(factor).held_at(at), self._factor_of(factor)
        pairs = partial(problem.pairs, factor, control, by)
        return self._compare(problem, pairs)

    @explaining_memory()
    def confidence_bands(
        self,
        of: str | Mapping[Any, Any] = "means",
        factor: Any = None,
        *,
        control: Any = None,
        by: Any = None,
        at: Any = None,
    ) -> ConfidenceBand:
        """Estimate means or differences, with a simultaneous confidence band.

        The band is the estimate ± a multiple of its standard error. The multiple is
        the ``1 - alpha`` quantile of the largest absolute t over all curves and points,
        among resamples that flip the signs of whole residual curves and, with
        ``equal_var``, also shuffle them. If the curves are skewed, each side is widened
        to that of the bootstrap t; moderated resamples allow for skew themselves, and
        curves with gaps get no allowance. Marginal means at the levels of a factor
        within subjects come from the between-subject model, fitted at each level.

        For :class:`FunctionalANOVA`, the band of differences or contrasts has the
        critical value of their tests. It excludes 0 just where those are significant.

        Parameters
        ----------
        of : {"means", "differences", "effect"} or dict, default="means"
            What to estimate. ``"effect"`` is for a model's term of one degree of
            freedom: a slope, a 2 × 2 interaction, or the later level minus the earlier.
            A dict holds contrasts or trends, as for :meth:`FunctionalANOVA.contrast`.
        factor : str, default=None
            Among several factors, the one whose marginal means are meant; by default
            the ``term`` that was chosen. For ``"effect"``, any term.
        control : label, default=None
            Estimate only the differences from this group.
        by : str, default=None
            A second factor, at each of whose levels the
            estimates are made.
        at : dict, default=None
            Values of covariates, such as ``{"age": [20, 60]}``, at each of which the
            estimates are made. Other covariates are averaged over the sample.
            If ``factor`` names one of these, or there is no factor, its values are the
            levels.

        Returns
        -------
        ConfidenceBand
            The estimates and their band, in the units of the data.
        """
        if not (isinstance(of, Mapping) or (isinstance(of, str) and of in _ESTIMATED)):
            raise ValueError(
                f"of must be one of {listing(_ESTIMATED)}, or a dict of contrasts such "
                f"as {{'trend': 'linear'}}; got {of!r}."
            )
        if of == "effect":
            problem = _single_effect(self._analysed(), factor, (control, by, at))
            return self._band(problem, partial(_estimand, problem))
        problem, factor = self._problem_of(factor).held_at(at), self._factor_of(factor)
        differences = partial(problem.differences, factor, control, by)
        if of == "differences":
            return self._band(problem, differences)
        if control is not None:
            raise ValueError("control applies to differences: pass of='differences'.")
        if isinstance(of, Mapping):
            return self._band(problem, partial(problem.contrasts, of, factor, by))
        family = problem.means(factor, by)
        if (popmean := problem.design.facts().popmean) is not None:
            labels = problem.sample.panel_labels(family.labels)
            return self._band(problem, differences)._as_mean(labels, popmean)
        warn_if_pooled(problem, family)
        band = band_of(problem, family, "mean").warned()
        if problem.raw is not None:
            return band._as_probability(RELATIVE_EFFECT)
        if not problem.design.is_within(None if factor is None else str(factor)):
            return band
        paired = self._family(problem, differences)
        return replace(band, _differences=partial(getattr, paired, "band"))

    def _compare(self, problem: Problem, make: Callable[[], Family]) -> Envelope:
        envelope = self._family(problem, make).envelope()
        if self._analysis.selection is None:
            return envelope
        return replace(envelope, _reminder=SELECTED)

    def _band(self, problem: Problem, make: Callable[[], Family]) -> ConfidenceBand:
        warn_if_pooled(problem, make())
        return self._family(problem, make).banded.warned()

    def _family(self, problem: Problem, make: Callable[[], Family]) -> FamilyResult:
        """Return what can be said of the comparisons that ``make`` builds."""
        return PublishedFamily(problem, make, self._as_fitted()._outcome)

    def _outcome(self, problem: Problem) -> Outcome:
        return self._test(problem).outcome

    def _problem_of(self, factor: Any) -> Problem:
        """Return the problem in which a factor's levels are compared."""
        return self._fitted().problem

    def _factor_of(self, factor: Any) -> Any:
        """Fall back on the factor that the user has named as the term."""
        if factor is None and self._fitted_params.get("term") is not None:
            return self._fitted().problem.design.factor
        return factor


def _single_effect(
    analysis: Analysis[Result], term: Any, options: tuple[Any, ...]
) -> Problem:
    """Return the problem of a term that has one degree of freedom."""
    if not analysis.terms or any(one is not None for one in options):
        raise ValueError(
            "of='effect' is for a term of FunctionalANOVA or FactorialTest, and takes "
            "neither control nor by nor at. To compare groups use of='differences'."
        )
    problem = analysis.named(term).problem
    if (df := problem.hypothesis().df) > 1:
        raise ValueError(
            f"The term {problem.term.name!r} has {df} degrees of freedom, and so no "
            "single effect. Use of='differences' for a factor, with by= for an "
            "interaction, or at= for a spline."
        )
    return problem


def _estimand(problem: Problem) -> Family:
    return problem.estimand().family
