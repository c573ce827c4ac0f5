"""The test on functional principal components."""

from typing import Any

import numpy as np

from .._design.model import orthonormal_contrasts
from .._input.typing import Array, Seed
from .._preprocessing.components import (
    check_components,
    count_components,
    principal_axes,
    require_components,
)
from .._resampling import laws
from .._statistics.algebra import FLOOR, safe_ratio
from .._statistics.moments import Moments
from .calibration import Outcome
from .independent import IndependentTest


class FPCATest(IndependentTest):
    """Test for equal mean curves along the leading principal components.

    The statistic sums the squares between groups of each component's scores, over the
    component's variance. The components are those of the variation within groups, so
    every resample recomputes them; that takes time in the cube of the number of curves
    or of points, whichever is smaller.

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
    {parameters}

    Attributes
    ----------
    {attributes}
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
    _methods = ("permutation", "wild_bootstrap", "asymptotic")
    _pointwise_variances = False

    def __init__(
        self,
        *,
        n_components: float = 0.95,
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
        self.n_components = n_components
        self.equal_var = equal_var

    def _test(self) -> Outcome:
        check_components(self.n_components)
        sample, k = self._sample, len(self._sample.groups)
        rows = sample.scaled.values * np.sqrt(sample.relative_square_weights)
        squares, axes = principal_axes(rows)
        scores = rows @ axes.T
        require_components(self.n_components, min(len(squares), len(rows) - k))
        scores /= np.sqrt(squares.sum() / len(rows))
        observed_moments = self._moments(scores, "permutation")
        plain = _Statistic(observed_moments, self.n_components, self.equal_var)
        observed, count = (x[0] for x in plain.evaluate(sample.groups.codes[None]))
        self.n_components_ = int(count)
        if self.method_ == "asymptotic":
            if np.isinf(observed):
                self._require_finite(self._pointwise_f().observed[0])
            return Outcome(observed, laws.scaled_chi2(observed, 1, (k - 1) * count))
        moments = self._moments(scores)
        statistic = _Statistic(moments, self.n_components, self.equal_var)
        width = 2 * len(rows) * (k + scores.shape[1])
        # Eigenvectors round worse than sums do, hence the wider tolerance for ties.
        ratio = 1e4 + observed
        return self._resample(observed, statistic, moments.scheme, width, ratio)


class _Statistic:
    """The statistic under a scheme, on the curves' coordinates in their span."""

    def __init__(self, moments: Moments, n_components: float, equal_var: bool) -> None:
        self.moments, self.n_components = moments, n_components
        sizes, n = moments.sizes, moments.sizes.sum()
        # The weight in the covariance of each group's own, which has divisor n_i.
        self.shares = sizes / n if equal_var else (1 - sizes / n) / (len(sizes) - 1)

    def evaluate(self, draws: Array) -> tuple[Array, Array]:
        data, sizes = self.moments.data, self.moments.sizes
        weights = self.moments.contrast_weights(np.eye(len(sizes)), draws)
        means = (weights @ data).swapaxes(0, 1)  # (batch, k, r)
        row_weights = np.tensordot(self.shares, np.abs(weights), axes=1)
        covariance = (data.T * row_weights[:, None]) @ data
        covariance -= (means.mT * self.shares) @ means
        variances, axes = (x[..., ::-1] for x in np.linalg.eigh(covariance))
        counts = count_components(np.maximum(variances, 0), self.n_components)
        between = ((orthonormal_contrasts(sizes) @ means @ axes) ** 2).sum(axis=1)
        used = np.arange(variances.shape[1]) < counts[:, None]
        return safe_ratio(between * used, variances, FLOOR).sum(axis=1), counts

    def __call__(self, draws: Array) -> Array:
        return self.evaluate(draws)[0]
