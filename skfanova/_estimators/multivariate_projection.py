"""The random projection test for curves with several channels."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.special import fdtrc

from .._input.typing import Array, Seed
from .._statistics import manova
from .._statistics.moments import PermutedMoments
from .multivariate_base import MultivariateTest, require_independent
from .projection_base import InnerTests, ProjectionTest


class MultivariateProjectionTest(ProjectionTest, MultivariateTest):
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
    {parameters}

    Attributes
    ----------
    {attributes}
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
        self.n_projections = n_projections
        self.projection = projection
        self.inner_method = inner_method
        self.channel_names = channel_names

    def _inner_tests(self, projections: Array) -> InnerTests:
        self._require_room()
        sample = self._sample
        n, d = len(projections), sample.n_channels
        problems = np.moveaxis(projections.reshape(n, d, -1, 1), 2, 0)
        white = np.hstack(
            [require_independent(sample, one)[..., 0] for one in problems]
        )
        moments = PermutedMoments(white, sample.groups)
        statistic = manova.PermutedManova(moments, (self.n_projections, d, 1))
        by_permutation = self.inner_method == "permutation"
        if self.method_ == "fdr" and not by_permutation:
            manova.warn_if_roy(self.statistic, d, len(sample.groups) - 1)
        tests = partial(_tests, statistic, self.statistic, by_permutation)
        observed = tests(sample.groups.codes[None])[..., 0]
        width = 4 * statistic.width
        return InnerTests(observed, tests, moments.scheme, width, by_permutation)


def _tests(
    statistic: manova.PermutedManova, name: str, by_permutation: bool, draws: Array
) -> Array:
    evidence = statistic(draws)[manova.STATISTICS.index(name)]
    if by_permutation:
        return np.array([evidence, evidence])
    sizes = statistic.shape[1], len(statistic.contrasts), statistic.moments.df
    f_values, dfn, dfd = manova.f_approximation(name, evidence, *sizes)
    return np.array([f_values, fdtrc(dfn, dfd, f_values)])
