"""The maximum of the pointwise F."""

from typing import Any

from .._input.typing import Seed
from .calibration import Located, Outcome
from .independent import RESAMPLING_METHODS, IndependentTest


class FmaxTest(IndependentTest):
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
    {parameters}

    Attributes
    ----------
    {attributes}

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
    _methods = RESAMPLING_METHODS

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
        self._observed = statistic.observed
        return self._resample_maximum(statistic)

    def _locate(self, alpha: float) -> Located:
        layout = self._layout(self._f_name)
        return self._maximum_envelope(self._observed, self._outcome, layout, alpha)
