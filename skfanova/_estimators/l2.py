"""Tests by integrated sums of squares: the L2-norm test and the F-type test."""

from typing import Any, ClassVar

import numpy as np

from .._design.model import orthonormal_contrasts
from .._input.messages import warn
from .._input.sample import group_residuals
from .._input.typing import Array, Seed
from .._resampling import laws
from .._statistics.algebra import FLOOR
from .._statistics.formulas import (
    MomentStatistic,
    squared_contrasts,
)
from .._statistics.integrated import (
    IntegratedContrasts,
    IntegratedF,
    covariance_traces,
)
from .calibration import Located, Outcome
from .independent import RESAMPLING_METHODS, IndependentTest

_CLOSED_FORMS = ("naive", "bias_reduced")


class IntegratedTest(IndependentTest):
    """A test by the integrated squares of some contrasts of the group means."""

    _methods: ClassVar[tuple[str, ...]] = (*RESAMPLING_METHODS, *_CLOSED_FORMS)
    _pointwise_variances = False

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

    def _check_params(self) -> None:
        super()._check_params()
        if not self.equal_var and self.method in ("permutation", "pooled_bootstrap"):
            warn(
                f"method={self.method!r} mixes the groups, so with this statistic "
                "equal_var=False has no effect on the p-value. Use method='auto'."
            )

    def _contrasts(self) -> Array:
        return orthonormal_contrasts(self._sample.groups.sizes.astype(float))

    def _test(self) -> Outcome:
        moments = self._moments()
        weights = self._sample.square_weights
        statistic = IntegratedContrasts(moments, weights, self._contrasts())
        if self.method_ not in _CLOSED_FORMS:
            return self._resample(
                statistic.observed, statistic, moments.scheme, statistic.width
            )
        beta, kappa = self._two_cumulants()
        df = (len(moments.sizes) - 1) * kappa
        return Outcome(
            statistic.observed, laws.scaled_chi2(statistic.observed, beta, df)
        )

    def _locate(self, alpha: float) -> Located:
        # In a bootstrap only a studentised curve holds its level.
        if not self.equal_var or self._envelope_method != "permutation":
            return super()._locate(alpha)
        scaled = self._sample.scaled
        moments = self._moments(method="permutation")
        statistic = MomentStatistic(moments, squared_contrasts(self._contrasts()))
        layout = self._layout("sum of squares", scaled.scale**2)
        return self._rank_envelope(statistic, layout, alpha, "erl", scaled.resolution)

    def _two_cumulants(self) -> tuple[float, float]:
        """Return β and κ of the Welch-Satterthwaite law (Górecki and Smaga 2015)."""
        self._require_equal_var()
        sample = self._sample
        _, residuals = group_residuals(sample.scaled.values, sample.groups)
        unit = sample.square_weights.sum()
        df = len(residuals) - len(sample.groups)
        trace, square = covariance_traces(residuals, sample.square_weights / unit / df)
        if trace <= FLOOR:
            self._require_finite(np.full(residuals.shape[1], np.inf))
        squared_trace = trace**2
        if self.method_ == "bias_reduced":
            unbiased = square - squared_trace / df
            if unbiased <= FLOOR * square:
                raise ValueError(
                    "The groups are too small for method='bias_reduced', whose "
                    "estimate of the covariance's size is zero here. Use "
                    "method='permutation'."
                )
            factor = df / ((df - 1) * (df + 2))
            squared_trace = factor * ((df + 1) * squared_trace - 2 * square)
            square = factor * df * unbiased
        return unit * square / trace, squared_trace / square


class L2NormTest(IntegratedTest):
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
    {parameters}

    Attributes
    ----------
    {attributes}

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


class FTypeTest(IntegratedTest):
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
    {parameters}

    Attributes
    ----------
    {attributes}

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

    def _test(self) -> Outcome:
        moments = self._moments()
        ratio = IntegratedF(moments, self._sample.relative_square_weights)
        if self.method_ not in _CLOSED_FORMS:
            return self._resample(
                ratio.observed, ratio, moments.scheme, ratio.width, ratio.observed
            )
        _, kappa = self._two_cumulants()
        law = laws.fisher(ratio.observed, ratio.n_contrasts * kappa, moments.df * kappa)
        return Outcome(ratio.observed, law)

    def _locate(self, alpha: float) -> Located:
        return IndependentTest._locate(self, alpha)
