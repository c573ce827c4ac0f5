"""The random projection test for independent groups."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.special import fdtrc

from .._input.typing import Array, Seed
from .._statistics.formulas import (
    POOLED_F,
    WEIGHTED_F,
    Formula,
    MomentStatistic,
    precisions,
    welch_terms,
)
from .._statistics.moments import Tile
from .independent import IndependentTest
from .projection_base import InnerTests, ProjectionTest


def _anova(tile: Tile) -> Array:
    k, f_values = len(tile.sizes), POOLED_F.function(tile)[0]
    return np.array([f_values, fdtrc(k - 1, tile.sizes.sum() - k, f_values)])


def _welch(tile: Tile) -> Array:
    k = len(tile.sizes)
    f_values, imbalance = welch_terms(tile)
    return np.array([f_values, fdtrc(k - 1, (k * k - 1) / (3 * imbalance), f_values)])


def _ats(tile: Tile) -> Array:
    """The ANOVA-type statistic of Brunner, Dette and Munk (1997)."""
    k, errors = len(tile.sizes), 1 / precisions(tile)
    total, squares = errors.sum(axis=0), errors**2
    trace = (1 - 1 / k) * total  # of M S, with M the centring matrix
    f_values = ((tile.means - tile.means.mean(axis=0)) ** 2).sum(axis=0) / trace
    dfn = trace**2 / ((1 - 2 / k) * squares.sum(axis=0) + (total / k) ** 2)
    dfd = total**2 / (squares / (tile.sizes - 1)).sum(axis=0)
    return np.array([f_values, fdtrc(dfn, dfd, f_values)])


def _wtps(tile: Tile) -> Array:
    """The Wald-type statistic of Pauly et al. (2015); it has no closed form."""
    return np.repeat(WEIGHTED_F.function(tile) * (len(tile.sizes) - 1), 2, axis=0)


_INNER = {
    "anova": Formula(_anova, "pooled"),
    "welch": Formula(_welch, "group"),
    "ats": Formula(_ats, "group"),
    "wtps": Formula(_wtps, "group"),
}


def _resampled(statistic: MomentStatistic, draws: Array) -> Array:
    return statistic.evaluate(statistic.prepare(draws), slice(None))


class RandomProjectionTest(ProjectionTest, IndependentTest):
    """Test for equal mean curves by one-way tests of random projections.

    ``statistic_`` combines the projections' p-values as min l p(m) / m, so *small*
    values are extreme. ``plot("projections")`` shows how the p-value settles as
    projections are added.

    Parameters
    ----------
    {projections}
    test : {"anova", "welch", "ats", "wtps"}, default="anova"
        The test of each projection: the F-test, Welch's, the ANOVA-type statistic, or
        the Wald-type statistic by permutation.
    method : {"auto", "permutation", "fdr"}, default="auto"
        ``"fdr"`` takes the statistic as the p-value (published as TRP and RPM).
        ``"auto"`` calibrates it by permutations that all projections share, which is
        exact when the groups have one distribution.
    {parameters}

    Attributes
    ----------
    {attributes}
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
    _options: ClassVar = {"test": tuple(_INNER)}

    def __init__(
        self,
        *,
        n_projections: int = 30,
        projection: str = "gaussian",
        test: str = "anova",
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
        self.n_projections = n_projections
        self.projection = projection
        self.test = test

    @property
    def _equal_var(self) -> bool:
        """False for the closed forms that do without it, so that the envelope does."""
        return not (self.method == "fdr" and self.test in ("welch", "ats"))

    def _inner_tests(self, projections: Array) -> InnerTests:
        if self.test != "anova":
            self._sample.groups.require_size(2, f"test={self.test!r}")
        scaled = self._sample.derive(projections)
        moments = self._moments(scaled.expand(scaled.values), "permutation")
        statistic = MomentStatistic(moments, _INNER[self.test])
        return InnerTests(
            statistic.observed,
            partial(_resampled, statistic),
            statistic.scheme,
            statistic.width + 4 * statistic.depth * self.n_projections,
            by_permutation=self.test == "wtps",
        )
