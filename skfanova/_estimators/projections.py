"""The random projection tests."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, Unpack

import numpy as np

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._inference.projections import Projections
from .._input.sample import Sample
from .._resampling import laws
from .._statistics.diagnostics.channels import check_channels
from .._statistics.published import manova
from .._statistics.published.coefficients import random_projections
from .._statistics.published.inner import OF_GROUPS, InnerTests, inner_tests
from .._utils.limits import check_memory
from .._utils.params import check_integer
from .._utils.typing import Array
from . import plots
from .base import fit_subjects, score_subjects
from .effects import EffectsTest
from .hooks import routes_subjects
from .parameters import Shared
from .repeated import read_repeated

_METHODS = ("permutation", "fdr")
_STATISTIC = "combined p-value of the projections; small is extreme"
_PLOTS = (*EffectsTest._plots, "projections")


class RandomProjectionTest(EffectsTest):
    """Test for equal mean curves by one-way tests of random projections.

    ``statistic_`` combines the projections' p-values as min l p(m) / m, so *small*
    values are extreme. ``plot("projections")`` shows how the p-value settles as
    projections are added.

    Parameters
    ----------
    {projections}
    test : {"anova", "welch", "ats", "wtps"}, default="anova"
        The test of each projection: the F-test, Welch's, the ANOVA-type statistic, or
        the Wald-type statistic by permutation. The last three bear unequal spread
        unless a group is small; ``envelope_``, ``posthoc()`` and the confidence bands
        then allow it.
    method : {"auto", "permutation", "fdr"}, default="auto"
        ``"fdr"`` takes the statistic as the p-value (published as TRP and RPM).
        ``"auto"`` calibrates it by permutations that all projections share, which is
        exact when the groups have one distribution.
    {parameters_and_attributes}
    projection_pvalues_ : ndarray of shape (n_projections,)
        The p-value of each projection.

    References
    ----------
    Cuesta-Albertos and Febrero-Bande (2010). A simple multiway ANOVA for functional
    data. Test 19, 537-557.

    Examples
    --------
    >>> from skfanova import RandomProjectionTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = RandomProjectionTest(random_state=0).fit(X, region)
    >>> test.pvalue_, test.projection_pvalues_.shape
    (0.0001, (30,))
    """

    _title = "Random projection test"
    _statistic = _STATISTIC
    _methods, _plots = _METHODS, _PLOTS
    _options: ClassVar = {"test": ("anova", *OF_GROUPS)}
    _studentized = False

    def __init__(
        self,
        *,
        n_projections: int = 30,
        projection: str = "gaussian",
        test: str = "anova",
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.n_projections = n_projections
        self.projection = projection
        self.test = test

    @property
    def _equal_var(self) -> bool:
        """False for the tests that do without it, so that the envelope does."""
        return self.test == "anova"

    def _auto_method(self, sample: Sample) -> str:
        return "permutation"

    def _test(self, problem: Problem) -> Result:
        inner = partial(_single, self.test)
        return _result(problem, self.n_projections, self.projection, inner)


class MultivariateProjectionTest(EffectsTest):
    """Test for equal mean curves in several channels, by MANOVA of random projections.

    X is (n_curves, n_channels, n_points), and each channel is projected on its own
    directions. ``statistic_`` combines the projections' p-values as min l p(m) / m, so
    *small* values are extreme. ``plot("projections")`` shows how the p-value settles as
    projections are added. ``envelope_`` has a panel of F for each channel.

    Parameters
    ----------
    statistic : {"wilks", "lawley_hotelling", "pillai", "roy"}, default="wilks"
        The test of each projection (published as Wp, LHp, Pp and Rp).
    {projections}
    inner_method : {"asymptotic", "permutation"}, default="asymptotic"
        Whether each projection's p-value comes from the F approximation or from
        permutations; with ``method="fdr"`` these are the two published versions.
    {channel_names}
    method : {"auto", "permutation", "fdr"}, default="auto"
        ``"fdr"`` takes the statistic as the p-value; with Roy's F bound that is very
        liberal, and warns. ``"auto"`` calibrates it by permutations that all
        projections share, which is exact.
    {parameters_and_attributes}
    projection_pvalues_ : ndarray of shape (n_projections,)
        The p-value of each projection.

    References
    ----------
    Górecki and Smaga (2017). Multivariate analysis of variance for functional data.
    Journal of Applied Statistics 44, 2172-2189.

    Examples
    --------
    >>> from skfanova import MultivariateProjectionTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(variable="both", return_X_y=True)
    >>> MultivariateProjectionTest(random_state=0).fit(X, region).pvalue_
    0.0001
    """

    _title = "Multivariate projection test"
    _statistic = _STATISTIC
    _methods, _plots = _METHODS, _PLOTS
    _ndim = (2, 3)
    _options: ClassVar = {
        "statistic": manova.STATISTICS,
        "inner_method": ("asymptotic", "permutation"),
    }

    def __init__(
        self,
        *,
        statistic: str = "wilks",
        n_projections: int = 30,
        projection: str = "gaussian",
        inner_method: str = "asymptotic",
        channel_names: Sequence[Any] | None = None,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.statistic = statistic
        self.n_projections = n_projections
        self.projection = projection
        self.inner_method = inner_method
        self.channel_names = channel_names

    def _test(self, problem: Problem) -> Result:
        sample, by_permutation = problem.sample, self.inner_method == "permutation"
        check_channels(sample, pointwise=True)
        if problem.method == "fdr" and not by_permutation:
            manova.warn_if_roy(
                self.statistic, sample.n_channels, len(sample.groups) - 1
            )
        inner = partial(_joint, self.statistic, by_permutation)
        return _result(problem, self.n_projections, self.projection, inner)


@routes_subjects
class RepeatedProjectionTest(EffectsTest):
    """Test conditions within subjects by the ANOVA of random projections.

    Call it as ``fit(X, condition, subjects=ids)``. ``statistic_`` combines the
    projections' p-values as min l p(m) / m, so *small* values are extreme.
    ``plot("projections")`` shows how the p-value settles as projections are added.

    Parameters
    ----------
    {projections}
    {incomplete}
    method : {"auto", "permutation", "fdr"}, default="auto"
        ``"fdr"`` takes the statistic as the p-value, as published. ``"auto"``
        calibrates it by permutations within subjects, which all projections share.
    {parameters_and_attributes}
    {subject_attributes}
    projection_pvalues_ : ndarray of shape (n_projections,)
        The p-value of each projection.

    References
    ----------
    Smaga (2019). Projection-based repeated measures analysis for functional data. In
    Stochastic Models, Statistics and Their Applications, Springer, 229-237.

    Examples
    --------
    >>> from skfanova import RepeatedProjectionTest
    >>> from skfanova.datasets import make_repeated_curves
    >>> X, condition, ids = make_repeated_curves(effect=3.0, random_state=0)
    >>> test = RepeatedProjectionTest(random_state=0).fit(X, condition, subjects=ids)
    >>> test.pvalue_ < 0.01
    True
    """

    _title = "Repeated-measures projection test"
    _statistic = _STATISTIC
    _methods, _plots = _METHODS, _PLOTS
    fit, score, _read_design = fit_subjects, score_subjects, read_repeated

    def __init__(
        self,
        *,
        n_projections: int = 30,
        projection: str = "gaussian",
        incomplete: str = "raise",
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.n_projections = n_projections
        self.projection = projection
        self.incomplete = incomplete

    def _test(self, problem: Problem) -> Result:
        inner = partial(_single, "anova")
        return _result(problem, self.n_projections, self.projection, inner)


_Inner = Callable[[Problem, Array], InnerTests]


def _single(name: str, problem: Problem, projections: Array) -> InnerTests:
    features = problem.sample.with_features(projections)
    return inner_tests(problem.hypothesis(features), name)


def _joint(
    name: str, by_permutation: bool, problem: Problem, projections: Array
) -> InnerTests:
    hypothesis = problem.hypothesis()
    return manova.manova_of_projections(hypothesis, projections, name, by_permutation)


def _project(count: int, kind: str, inner: _Inner, problem: Problem) -> Projections:
    projections = random_projections(problem.sample, count, kind, problem.plan.seed)
    tests = inner(problem, projections)
    return Projections.of(tests, problem.plan, by_rule=problem.method == "fdr")


def _result(problem: Problem, count: int, kind: str, inner: _Inner) -> Result:
    check_memory(
        64 * check_integer("n_projections", count) * problem.plan.n_resamples,
        f"The resamples of {count:,} projections",
        "Lower n_projections or n_resamples.",
    )
    project = partial(_project, count, kind, inner)
    found = project(problem)
    own = np.maximum(found.pvalues[:, 0], laws.SMALLEST)
    return Result(
        problem,
        found.test(),
        attributes={"projection_pvalues_": own},
        settings=[("projections", f"{count}, {kind}")],
        plots={"projections": partial(plots.pvalue_path, project)},
    )
