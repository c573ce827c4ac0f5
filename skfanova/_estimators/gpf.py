"""The globalised pointwise F-test."""

from typing import Any

from .._input.sample import group_residuals
from .._input.typing import Array, Seed
from .._resampling import laws
from .._statistics.formulas import MomentStatistic
from .._statistics.integrated import covariance_traces
from .calibration import Outcome
from .independent import RESAMPLING_METHODS, IndependentTest


class GPFTest(IndependentTest):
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
    {parameters}

    Attributes
    ----------
    {attributes}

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
    _methods = (*RESAMPLING_METHODS, "asymptotic")

    def __init__(
        self,
        *,
        equal_var: bool = True,
        method: str = "auto",
        n_resamples: int = 9999,
        alpha: float = 0.05,
        grid: Any = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_resamples, alpha, grid, random_state, n_jobs, verbose
        )
        self.equal_var = equal_var

    def _test(self) -> Outcome:
        statistic = self._pointwise_f()
        weights = self._sample.weights / self._sample.weights.sum()
        if self.method_ == "asymptotic":
            return self._asymptotic(statistic, weights)
        return self._resample_integral(statistic, weights)

    def _asymptotic(self, statistic: MomentStatistic, weights: Array) -> Outcome:
        self._require_equal_var()
        self._require_finite(statistic.observed[0])
        moments = statistic.moments
        df, k = moments.df, len(moments.sizes)
        if df <= 2:
            raise ValueError(
                "The groups are too small for method='asymptotic', which needs three "
                "curves more than there are groups. Use method='permutation'."
            )
        # The trace of the squared correlation operator, on a domain of length 1.
        _, residuals = group_residuals(moments.data, moments.groups)
        _, square = covariance_traces(residuals, weights / moments.group_ss.sum(axis=0))
        beta = (df - 2) * square / ((k - 1) * df)
        degrees = (k - 1) * df**2 / ((df - 2) ** 2 * square)
        observed = float(statistic.observed[0] @ weights)
        return Outcome(observed, laws.scaled_chi2(observed, beta, degrees))
