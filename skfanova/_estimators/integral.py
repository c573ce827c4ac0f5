"""Hahn's studentised integral permutation test."""

from typing import Any

from .._design.spread import equalized
from .._inference.envelopes.columns import check_envelope_size
from .._input.typing import Seed
from .._statistics.formulas import WELCH_T_SQUARES, MomentStatistic
from .calibration import Located, Outcome
from .independent import IndependentTest


class IntegralPermutationTest(IndependentTest):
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
    {parameters}

    Attributes
    ----------
    {attributes}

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
    _methods = ("permutation", "wild_bootstrap")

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
        sample = self._sample
        sample.groups.require_size(2, "Welch's t")
        check_envelope_size(
            sample.groups.n_pairs, len(sample.grid.points), self.n_resamples + 1
        )
        scaled = sample.scaled
        if not self.equal_var and self.method_ == "permutation":
            scaled = equalized(sample, window=1)
        statistic = MomentStatistic(self._moments(scaled.values), WELCH_T_SQUARES)
        return self._resample_integral(statistic, sample.weights / sample.weights.sum())

    def _locate(self, alpha: float) -> Located:
        moments = self._moments(method=self._envelope_method)
        statistic = MomentStatistic(moments, WELCH_T_SQUARES)
        layout, scaled = self._layout("sum of t²"), self._sample.scaled
        return self._rank_envelope(statistic, layout, alpha, "erl", scaled.resolution)
