"""Tests of independent groups by the maximum or the mean of a pointwise ratio."""

from typing import Unpack

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._design.spread import equalized
from .._fields import groups
from .._fields.exchanges import OF_UNITS
from .._fields.field import Field
from .._inference.envelopes.columns import check_envelope_size
from .._inference.outcome import Outcome
from .._inference.reductions import integral, maximum
from .._statistics.published.closed_forms import gpf_law
from .effects import EffectsTest
from .parameters import Shared


class FmaxTest(EffectsTest):
    """Test for equal mean curves by the largest pointwise F.

    It suits local differences and strongly correlated curves. ``envelope_`` is the
    test itself: the groups differ wherever F exceeds its flat band.

    Parameters
    ----------
    {equal_var}
    method : str, default="auto"
        ``"permutation"``, ``"pooled_bootstrap"`` (published as NPB),
        ``"parametric_bootstrap"`` (PB, for large samples), ``"group_bootstrap"`` or
        ``"wild_bootstrap"``. ``"auto"`` is the permutation test if ``equal_var``.
    {parameters_and_attributes}

    References
    ----------
    Zhang, Cheng, Wu and Zhou (2019). A new test for functional one-way ANOVA with
    applications to ischemic heart screening. Computational Statistics & Data Analysis
    132, 3-17.

    Examples
    --------
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = FmaxTest(random_state=0).fit(X, region)
    >>> round(test.statistic_, 2), test.pvalue_ == test.envelope_.pvalue
    (39.42, True)
    """

    _title = "Fmax test"
    _statistic = "largest pointwise F"
    _methods = tuple(OF_UNITS)

    def __init__(self, *, equal_var: bool = True, **shared: Unpack[Shared]) -> None:
        super().__init__(**shared)
        self.equal_var = equal_var

    def _test(self, problem: Problem) -> Result:
        return Result(problem, maximum(problem.f(), problem.plan), Problem.f)


class GPFTest(EffectsTest):
    """Test for equal mean curves by the mean of the pointwise F over the domain.

    Every point counts by its own signal-to-noise ratio. The test suits differences
    that are spread over much of the domain; for local ones use :class:`FmaxTest`.

    Parameters
    ----------
    {equal_var}
    method : str, default="auto"
        ``"permutation"``, ``"group_bootstrap"`` (published as GPFb),
        ``"pooled_bootstrap"``, ``"wild_bootstrap"``, ``"parametric_bootstrap"``, or the
        ``"asymptotic"`` scaled chi-squared law (GPF). ``"auto"`` is the permutation
        test if ``equal_var``.
    {parameters_and_attributes}

    References
    ----------
    Zhang and Liang (2014). One-way ANOVA for functional data via globalizing the
    pointwise F-test. Scandinavian Journal of Statistics 41, 51-71.

    Examples
    --------
    >>> from skfanova import GPFTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = GPFTest(random_state=0).fit(X, region)
    >>> round(test.statistic_, 2), test.pvalue_
    (17.23, 0.0001)
    """

    _title = "Globalised pointwise F-test"
    _statistic = "mean pointwise F"
    _methods = (*OF_UNITS, "asymptotic")

    def __init__(self, *, equal_var: bool = True, **shared: Unpack[Shared]) -> None:
        super().__init__(**shared)
        self.equal_var = equal_var

    def _test(self, problem: Problem) -> Result:
        if problem.method == "asymptotic":
            law = gpf_law(problem.hypothesis())
            return Result(problem, Outcome(law.value, law))
        return Result(problem, integral(problem.f(), problem.plan))


class IntegralPermutationTest(EffectsTest):
    """Test for equal mean curves by Welch's t², over the domain and all pairs.

    The statistic is the sum over pairs of groups of the mean of t² over the domain.

    Parameters
    ----------
    equal_var : bool, default=True
        Whether the groups are assumed to vary alike. If False, ``method="auto"`` is the
        wild bootstrap, and ``"permutation"`` first rescales the groups to a common
        variance, as Mrkvička et al. (2020) did.
    method : {"auto", "permutation", "wild_bootstrap"}, default="auto"
        ``"auto"`` is the permutation test if ``equal_var``.
    {parameters_and_attributes}

    References
    ----------
    Hahn (2012). A studentized permutation test for the comparison of spatial point
    patterns. Journal of the American Statistical Association 107, 754-764.

    Examples
    --------
    >>> from skfanova import IntegralPermutationTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> IntegralPermutationTest(random_state=0).fit(X, region).pvalue_ < 0.01
    True
    """

    _title = "Integral permutation test"
    _statistic = "mean of Welch's t², summed over the pairs"
    _methods = ("permutation", "wild_bootstrap")

    def __init__(self, *, equal_var: bool = True, **shared: Unpack[Shared]) -> None:
        super().__init__(**shared)
        self.equal_var = equal_var

    def _test(self, problem: Problem) -> Result:
        sample, plan = problem.sample, problem.plan
        sample.groups.require_size(2, "Welch's t")
        check_envelope_size(
            sample.groups.n_pairs, len(sample.grid), plan.n_resamples + 1
        )
        rescale = not problem.equal_var and problem.method == "permutation"
        return Result(problem, integral(_t_squares(problem, rescale), plan), _t_squares)


def _t_squares(problem: Problem, rescale: bool = False) -> Field:
    hypothesis = problem.hypothesis()
    if rescale:
        hypothesis = equalized(hypothesis, window=1)
    field = groups.group_field(hypothesis, problem.method, groups.WELCH_T_SQUARES)
    field.central = problem.sample.groups.n_pairs
    return field
