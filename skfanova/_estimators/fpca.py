"""The test on functional principal components."""

from typing import Unpack

import numpy as np

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._inference.outcome import Outcome, resample
from .._preprocessing.components import check_components
from .._resampling import laws
from .._statistics.published.closed_forms import require_variance
from .._statistics.published.fpca import ComponentSquares
from .effects import EffectsTest
from .parameters import Shared


class FPCATest(EffectsTest):
    """Test for equal mean curves along the leading principal components.

    The statistic sums the squares between groups of each component's scores, over the
    component's variance. The components are those of the variation within groups, so
    every resample recomputes them. That is quick for a few components and groups. For
    many, it takes time in the cube of the number of curves or of points, whichever is
    smaller.

    Parameters
    ----------
    n_components : int or float, default=0.95
        The number of components, or the share of the variance that they must reach.
    equal_var : bool, default=True
        Whether to use the pooled covariance. If False, each group's covariance is
        weighted by the others' share of the curves, and ``method="auto"`` is the wild
        bootstrap.
    method : {"auto", "permutation", "wild_bootstrap", "asymptotic"}, default="auto"
        ``"auto"`` is the permutation test if ``equal_var``. ``"asymptotic"`` is the
        published chi-squared law, which needs many more curves than components; with
        unequal covariances and over two groups it matches only the statistic's mean.
    {parameters_and_attributes}
    n_components_ : int
        The number of components in the observed statistic.

    References
    ----------
    Horváth, Kokoszka and Reeder (2013). Estimation of the mean of functional time
    series and a two-sample problem. Journal of the Royal Statistical Society B 75,
    103-122.

    Examples
    --------
    >>> from skfanova import FPCATest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = FPCATest(method="asymptotic").fit(X[:30], region[:30])
    >>> test.n_components_, round(test.pvalue_, 3)
    (2, 0.546)
    """

    _title = "Principal component test"
    _statistic = "standardised squares of the components between groups"
    _methods = ("permutation", "wild_bootstrap", "asymptotic")
    _studentized = False

    def __init__(
        self,
        *,
        n_components: float = 0.95,
        equal_var: bool = True,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.n_components = n_components
        self.equal_var = equal_var

    def _test(self, problem: Problem) -> Result:
        check_components(self.n_components)
        hypothesis = problem.hypothesis()
        method = problem.errors.resampling(hypothesis)
        squares = ComponentSquares(hypothesis, method, self.n_components)
        observed, scheme = squares.observed, squares.exchange.scheme
        if problem.method == "asymptotic":
            if np.isinf(observed):
                require_variance(hypothesis)
            law = laws.scaled_chi2(observed, 1, hypothesis.df * squares.count)
            outcome = Outcome(observed, law)
        else:
            # Eigenvectors round worse than sums do, hence the wider tolerance for ties.
            ratio = 1e4 + observed
            outcome = resample(
                problem.plan, observed, squares, scheme, squares.width, ratio
            )
        return Result(problem, outcome, attributes={"n_components_": squares.count})
