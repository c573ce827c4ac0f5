"""Tests of independent groups by integrated sums of squares."""

from functools import partial
from typing import Unpack

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._fields import groups
from .._fields.exchanges import OF_UNITS
from .._fields.field import Field
from .._fields.squares import IntegratedSquares, pair_contrasts
from .._inference.outcome import Outcome
from .._inference.reductions import integrated_squares, ratio_of_squares
from .._resampling import laws
from .._statistics.published.closed_forms import two_cumulants
from .._utils.messages import warn
from .._utils.typing import Array
from .effects import EffectsTest
from .parameters import Shared

_CLOSED_FORMS = ("naive", "bias_reduced")


class L2NormTest(EffectsTest):
    """Test for equal mean curves by the integrated sum of squares between groups.

    It weighs each point by the size of the differences there, in the units of the
    data, and so suits broad differences in curves whose spread is about even.

    Parameters
    ----------
    {equal_var}
    method : str, default="auto"
        ``"permutation"``, ``"group_bootstrap"`` (published as L2b),
        ``"pooled_bootstrap"``, ``"wild_bootstrap"``, ``"parametric_bootstrap"``, or a
        scaled chi-squared law with ``"naive"`` (L2N) or ``"bias_reduced"`` (L2B)
        parameters. ``"auto"`` is the permutation test if ``equal_var``.
    {parameters_and_attributes}

    References
    ----------
    Zhang and Chen (2007). Statistical inferences for functional data. The Annals of
    Statistics 35, 1052-1079.

    Examples
    --------
    >>> from skfanova import L2NormTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = L2NormTest(method="naive").fit(X, region)
    >>> print(f"{test.statistic_:.1f} {test.pvalue_:.3g}")
    303808.1 1.51e-10
    """

    _title = "L2-norm test"
    _statistic = "integrated sum of squares between groups"
    _methods = (*OF_UNITS, *_CLOSED_FORMS)
    _studentized = False

    def __init__(self, *, equal_var: bool = True, **shared: Unpack[Shared]) -> None:
        super().__init__(**shared)
        self.equal_var = equal_var

    def _test(self, problem: Problem) -> Result:
        return _by_squares(problem, pairs=False)


class FTypeTest(EffectsTest):
    """Test for equal mean curves by the ratio of integrated mean squares.

    Under permutation its p-value is that of :class:`L2NormTest`; the other methods
    differ, because the ratio allows for the error in the estimated variance.

    Parameters
    ----------
    {equal_var}
    method : str, default="auto"
        ``"permutation"``, ``"group_bootstrap"`` (published as Fb),
        ``"pooled_bootstrap"``, ``"wild_bootstrap"``, ``"parametric_bootstrap"``, or an
        F law with ``"naive"`` (FN) or ``"bias_reduced"`` (FB) degrees of freedom.
        ``"auto"`` is the permutation test if ``equal_var``.
    {parameters_and_attributes}

    References
    ----------
    Shen and Faraway (2004). An F test for linear models with functional responses.
    Statistica Sinica 14, 1239-1257.

    Examples
    --------
    >>> from skfanova import FTypeTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = FTypeTest(random_state=0).fit(X, region)
    >>> round(test.statistic_, 2), test.pvalue_
    (16.21, 0.0001)
    """

    _title = "F-type test"
    _statistic = "ratio of integrated mean squares"
    _methods = L2NormTest._methods
    _studentized = False

    def __init__(self, *, equal_var: bool = True, **shared: Unpack[Shared]) -> None:
        super().__init__(**shared)
        self.equal_var = equal_var

    def _test(self, problem: Problem) -> Result:
        hypothesis = problem.hypothesis()
        weights = problem.sample.relative_square_weights
        squares = IntegratedSquares(hypothesis, _method(problem), weights)
        if problem.method not in _CLOSED_FORMS:
            return Result(problem, ratio_of_squares(squares, problem.plan))
        _, kappa = two_cumulants(hypothesis, problem.method)
        dfs = hypothesis.df * kappa, hypothesis.df_error * kappa
        return Result(problem, Outcome(squares.ratio, laws.fisher(squares.ratio, *dfs)))


class CuevasTest(EffectsTest):
    """Test for equal mean curves by the L2 distances between all pairs of means.

    Each squared distance is weighted by the size of the pair's larger group, so that
    the statistic does not depend on how the groups are named.

    Parameters
    ----------
    {equal_var}
    method : str, default="auto"
        ``"permutation"``, ``"parametric_bootstrap"`` (published as CH, and with
        ``equal_var=False`` as CS or AsF), ``"group_bootstrap"``, ``"pooled_bootstrap"``
        or ``"wild_bootstrap"``. ``"auto"`` is the permutation test if ``equal_var``.
    {parameters_and_attributes}

    References
    ----------
    Cuevas, Febrero and Fraiman (2004). An anova test for functional data.
    Computational Statistics & Data Analysis 47, 111-122.

    Examples
    --------
    >>> from skfanova import CuevasTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = CuevasTest(method="parametric_bootstrap", random_state=0).fit(X, region)
    >>> round(test.statistic_, 1), test.pvalue_
    (2064129.3, 0.0001)
    """

    _title = "Cuevas test"
    _statistic = "weighted sum of squared distances between means"
    _methods = tuple(OF_UNITS)
    _studentized = False

    def __init__(self, *, equal_var: bool = True, **shared: Unpack[Shared]) -> None:
        super().__init__(**shared)
        self.equal_var = equal_var

    def _test(self, problem: Problem) -> Result:
        return _by_squares(problem, pairs=True)


def _method(problem: Problem) -> str:
    """Return the method of resampling; a closed form takes only the observed sums."""
    if not problem.equal_var and problem.method in ("permutation", "pooled_bootstrap"):
        warn(
            f"method={problem.method!r} mixes the groups, so with this statistic "
            "equal_var=False has no effect on the p-value. Use method='auto'."
        )
    return "permutation" if problem.method in _CLOSED_FORMS else problem.method


def _by_squares(problem: Problem, pairs: bool) -> Result:
    hypothesis, sample = problem.hypothesis(), problem.sample
    contrasts = pair_contrasts(sample.groups.sizes) if pairs else None
    method, weights = _method(problem), hypothesis.square_weights
    squares = IntegratedSquares(hypothesis, method, weights, contrasts)
    if problem.method in _CLOSED_FORMS:
        beta, kappa = two_cumulants(hypothesis, problem.method)
        law = laws.scaled_chi2(squares.between, beta, hypothesis.df * kappa)
        outcome = Outcome(squares.between, law)
    else:
        outcome = integrated_squares(squares, problem.plan)
    return Result(problem, outcome, partial(_pointwise_squares, contrasts))


def _pointwise_squares(contrasts: Array | None, problem: Problem) -> Field:
    # In a bootstrap only a studentised curve holds its level.
    hypothesis = problem.hypothesis()
    if not problem.equal_var or problem.errors.resampling(hypothesis) != "permutation":
        return problem.errors.field(hypothesis)
    contrasts = hypothesis.contrasts if contrasts is None else contrasts
    formula = groups.squared_contrasts(contrasts)
    field = groups.group_field(hypothesis, "permutation", formula)
    field.central = float((contrasts**2 / problem.sample.groups.sizes).sum())
    return field
