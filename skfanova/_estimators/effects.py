"""What follows a test: effect sizes, post-hoc comparisons and confidence bands."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

from .._design.hypothesis import Hypothesis
from .._design.terms import TermDesign
from .._fields.estimates import cleared_field, estimates_field, skewed_field
from .._fields.f import f_field
from .._fields.field import Field
from .._fields.moderated import moderated_field
from .._fields.robust.gappy_pairs import robust_t
from .._fields.skew_of_estimates import skew_of
from .._inference.bands import confidence_band, maximum_envelope, unmasked_maximum
from .._resampling.pvalues import warn_if_unattainable
from .._results.confidence import ConfidenceBand
from .._results.envelope import Envelope
from .._statistics.effect_size import domain_mean
from .._utils.limits import explaining_memory
from .._utils.messages import listing, warn
from .._utils.typing import Array
from .assumptions import warn_if_pooled
from .base import BaseTest
from .result import Problem, Result, auto_method
from .terms import TermsResult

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
        result = self._fitted()
        return domain_mean(result.omega_squared, result.problem.sample)

    @explaining_memory()
    def posthoc(
        self, factor: Any = None, *, control: Any = None, by: Any = None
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

        Returns
        -------
        Envelope
            A panel a comparison, in the units of the data. It prints the adjusted
            p-values, which are in ``panel_pvalues``, and the regions.
        """
        problem, factor = self._problem_of(factor), self._factor_of(factor)
        sample, equal_var = problem.sample, problem.equal_var
        marginals = problem.design.marginals(sample, equal_var, factor, by, True)
        return compare(problem, marginals.differences(control))

    @explaining_memory()
    def confidence_bands(
        self,
        of: str | Mapping[Any, Any] = "means",
        factor: Any = None,
        *,
        control: Any = None,
        by: Any = None,
    ) -> ConfidenceBand:
        """Estimate means or differences, with a simultaneous confidence band.

        The band is the estimate ± a multiple of its standard error. The multiple is
        the ``1 - alpha`` quantile of the largest absolute t over all curves and points,
        among resamples that flip the signs of whole residual curves and, with
        ``equal_var``, also shuffle them. If the curves are skewed, each side is widened
        to that of the bootstrap t; moderated resamples allow for skew themselves, and
        curves with gaps get no allowance. Marginal means at the levels of a factor
        within subjects come from the between-subject model, fitted at each level.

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
            return _effect_band(self._fitted(), factor, control, by)
        problem, factor = self._problem_of(factor), self._factor_of(factor)
        design, sample, equal_var = problem.design, problem.sample, problem.equal_var
        if of == "differences":
            family, offset = design.differences(sample, equal_var, factor, control, by)
        elif control is not None:
            raise ValueError("control applies to differences: pass of='differences'.")
        elif isinstance(of, Mapping):
            marginals = design.marginals(sample, equal_var, factor, by, True)
            family, offset = marginals.contrasts(of), 0.0
        else:
            family = design.marginals(sample, equal_var, factor, by, False).means()
            offset = family.scaled.mean
        if not (equal_var or problem.moderated) and family.dfs.min() < 4.5:
            warn(
                "With equal_var=False and a group of five curves or fewer (or as few "
                "blocks of them), the band covers somewhat less often than its level "
                "says. That of FunctionalANOVA is made for small groups."
            )
        warn_if_pooled(problem, family)
        return band_of(
            problem, family, "mean" if of == "means" else "difference", offset
        )

    def _problem_of(self, factor: Any) -> Problem:
        """Return the problem in which a factor's levels are compared."""
        return self._fitted().problem

    def _factor_of(self, factor: Any) -> Any:
        """Fall back on the factor that the user has named as the term."""
        if factor is None and self._fitted_params.get("term") is not None:
            return getattr(self._fitted().problem.design, "factor", None)
        return factor


def _effect_band(result: Result, term: Any, control: Any, by: Any) -> ConfidenceBand:
    if not isinstance(result, TermsResult) or control is not None or by is not None:
        raise ValueError(
            "of='effect' is for a term of FunctionalANOVA or FactorialTest, and takes "
            "neither control nor by. To compare groups use of='differences'."
        )
    problem = (result if term is None else result.named(term)).problem
    design = problem.design
    assert isinstance(design, TermDesign)
    if (df := problem.hypothesis().df) > 1:
        raise ValueError(
            f"The term {design.name!r} has {df} degrees of freedom, and so no single "
            "effect. Use of='differences' for a factor, with by= for an interaction."
        )
    family, _, offset = design.estimand(problem.sample, problem.equal_var)
    warn_if_pooled(problem, family)
    return band_of(problem, family, "difference", offset)


def comparison_field(problem: Problem, family: Hypothesis) -> Field:
    """Return the t of each member of a family, resampled as if it were 0."""
    if family.clusters is not None:
        return robust_t(family)
    if problem.moderated:
        return moderated_field(family)
    return f_field(family, auto_method(problem.equal_var))


def compare(problem: Problem, family: Hypothesis) -> Envelope:
    """Test all members of a family, at all points, under one error rate."""
    t, plan, alpha = comparison_field(problem, family), problem.plan, problem.alpha
    maxima = unmasked_maximum(t, cleared_field(family, t, alpha), plan, alpha)
    warn_if_pooled(problem, family)
    if family.exchange == "units" and len(family.contrasts) > 1 and family.df_error < 5:
        warn(
            f"With {family.df_error} degrees of freedom for the error, these "
            "comparisons reject too often. They need more curves."
        )
    envelope, ranking, _ = maximum_envelope(t, maxima, alpha)
    warn_if_unattainable(ranking.smallest_pvalue, alpha)
    return replace(envelope, _compared=family.compared)


def band_of(
    problem: Problem, family: Hypothesis, quantity: str, offset: Array | float
) -> ConfidenceBand:
    """Return the simultaneous band of a family's estimates, plus an offset."""
    skewed = None
    if family.clusters is not None:
        t = robust_t(family)
        offset = offset + 0 * family.scaled.mean  # NaN where a point is left out
    elif problem.moderated and len(family.members) > 1:
        skew_of(family.of_means(), problem.design.unit_groups())  # for its warning
        t = moderated_field(family)
    else:
        skewed = skewed_field(family, problem.design.unit_groups())
        t = estimates_field(family)
    band = confidence_band(t, skewed, problem.plan, problem.alpha, quantity, offset)
    return replace(band, _compared=family.compared)
