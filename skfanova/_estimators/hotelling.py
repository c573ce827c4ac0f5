"""Tests by the pointwise Hotelling statistic."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from .._design.model import orthonormal_contrasts
from .._input.grid import quadrature_weights
from .._input.sample import group_residuals
from .._input.typing import Array, Index, Seed
from .._resampling import laws
from .._results.band import Layout
from .._statistics.algebra import FLOOR, cholesky, solve_lower
from .._statistics.integrated import covariance_traces
from .._statistics.moments import Moments
from .._statistics.pointwise import Pointwise
from .calibration import Located, Outcome
from .multivariate_base import MultivariateTest


class HotellingTest(MultivariateTest):
    """Test for equal mean curves in several channels, by the pointwise Hotelling T².

    X is (n_curves, n_channels, n_points). At each point T² is (n - k) tr(H E⁻¹), which
    for two groups is Hotelling's statistic. Where a channel is constant, the others
    count alone. ``envelope_`` has one panel, of T²; for ``"max"`` it is the test
    itself.

    Parameters
    ----------
    statistic : {"integral", "max"}, default="integral"
        The mean of T² over the domain, or its largest value.
    {channel_names}
    method : str, default="auto"
        ``"auto"`` or ``"permutation"``, ``"pooled_bootstrap"``, ``"group_bootstrap"``,
        or for the integral the ``"asymptotic"`` scaled chi-squared law, which needs
        large groups.
    {parameters}

    Attributes
    ----------
    {attributes}

    References
    ----------
    Qiu, Chen and Zhang (2021). Two-sample tests for multivariate functional data with
    applications. Computational Statistics & Data Analysis 157, 107160.

    Examples
    --------
    >>> from skfanova import HotellingTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(variable="both", return_X_y=True)
    >>> test = HotellingTest(statistic="max", random_state=0).fit(X[:30], region[:30])
    >>> round(test.statistic_, 2), test.pvalue_ < 0.001
    (51.16, True)
    """

    _title = "Hotelling test"
    _methods = ("permutation", "pooled_bootstrap", "group_bootstrap", "asymptotic")
    _options: ClassVar = {"statistic": ("integral", "max")}

    def __init__(
        self,
        *,
        statistic: str = "integral",
        channel_names: Sequence[Any] | None = None,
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
        self.statistic = statistic
        self.channel_names = channel_names

    @property
    def _usable(self) -> Array:
        """The points at which some channel varies."""
        sample = self._sample
        return np.logical_or.reduce(sample.varying.reshape(sample.n_channels, -1))

    def _pointwise(self, method: str = "") -> "_Hotelling":
        sample, scaled = self._sample, self._sample.scaled
        values = scaled.values
        if not scaled.varying.all():
            values = scaled.expand(values)[:, np.tile(self._usable, sample.n_channels)]
        return _Hotelling(self._moments(values, method), values, sample.n_channels)

    def _test(self) -> Outcome:
        self._require_room()
        if self.statistic == "max" and self.method_ == "asymptotic":
            raise ValueError("The maximum has no closed form. Use method='auto'.")
        statistic = self._pointwise()
        self._observed = statistic.observed
        if self.statistic == "max":
            return self._resample_maximum(statistic)
        weights = quadrature_weights(self._sample.grid.points)[self._usable]
        weights /= weights.sum()
        if self.method_ != "asymptotic":
            return self._resample_integral(statistic, weights)
        self._require_finite(
            statistic.observed[0], self._sample.grid.points[self._usable]
        )
        # The two-cumulant law, from the covariance of the pointwise whitened curves.
        moments, d = statistic.moments, statistic.n_channels
        white = statistic.white_residuals()
        trace, square = covariance_traces(white, np.tile(weights, d) / moments.df)
        observed, k = float(statistic.observed[0] @ weights), len(moments.sizes)
        law = laws.scaled_chi2(observed, square / trace, (k - 1) * trace**2 / square)
        return Outcome(observed, law)

    def _locate(self, alpha: float) -> Located:
        sample = self._sample
        layout = Layout(sample.grid, ("T²",), "T²", self._usable)
        if self.statistic == "integral":
            return self._rank_envelope(self._pointwise(), layout, alpha)
        central = (len(sample.groups) - 1) * sample.n_channels
        return self._maximum_envelope(
            self._observed, self._outcome, layout, alpha, central
        )


class _Hotelling(Pointwise):
    """T² from the moments of columns that hold one channel after another."""

    def __init__(self, moments: Moments, values: Array, n_channels: int) -> None:
        self.values = values
        self.moments, self.n_channels, self.scheme = moments, n_channels, moments.scheme
        k = len(moments.sizes)
        self.contrasts = orthonormal_contrasts(moments.sizes)
        self.n_rows = len(moments.data)
        self.width, self.depth = self.n_rows * k, n_channels * (k + n_channels)
        self.columns = np.arange(moments.data.shape[1]).reshape(n_channels, -1)
        residuals = self._residuals()
        self.factor = cholesky(
            np.einsum("iap,ibp->abp", residuals, residuals) / moments.df, FLOOR
        )
        means = moments.group_means.reshape(k, n_channels, -1)
        self.observed = self._statistic(means, self.factor, FLOOR)[None]

    def _residuals(self) -> Array:
        residuals = group_residuals(self.values, self.moments.groups)[1]
        return residuals.reshape(self.n_rows, self.n_channels, -1)

    def white_residuals(self) -> Array:
        white = solve_lower(self.factor, self._residuals().swapaxes(0, 1))
        return white.swapaxes(0, 1).reshape(self.n_rows, -1)

    def prepare(self, draws: Array) -> Sequence[Array]:
        return self.moments.weights(draws)

    def evaluate(self, prepared: Sequence[Array], points: Index) -> Array:
        moments, d = self.moments, self.n_channels
        columns = self.columns[:, points]
        means = moments.resampled(prepared, columns.ravel(), "none").means
        means = means.reshape(len(means), d, columns.shape[1], -1)
        values = moments.data[:, columns]
        products = (values[:, :, None] * values[:, None]).reshape(self.n_rows, -1)
        total = moments.total_squares(prepared, products).reshape(
            d, d, *columns.shape[1:], -1
        )
        weighted = means * moments.sizes[:, None, None, None]
        covariance = total - np.einsum("kapb,kcpb->acpb", weighted, means)
        covariance /= moments.df
        floor = FLOOR * np.maximum((values**2).mean(axis=(0, 1)), FLOOR)[:, None]
        return self._statistic(means, cholesky(covariance, floor), floor)[None]

    def _statistic(self, means: Array, factor: Array, floor: Array | float) -> Array:
        between = np.tensordot(self.contrasts, means, axes=1).swapaxes(0, 1)
        white = solve_lower(factor, between)
        squares = np.einsum("dk...,dk...->...", white, white)
        if squares.max() > 1e-4 / FLOOR:  # finite only by the floor under a pivot
            pivots = np.einsum("dd...->d...", factor) ** 2
            degenerate = (pivots < 2 * floor).any(axis=0) & (squares > 1e-4 / FLOOR)
            squares[degenerate] = np.inf
        return squares
