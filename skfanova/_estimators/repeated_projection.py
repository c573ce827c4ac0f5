"""The random projection test for repeated measures."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import fdtrc

from .._input.typing import Array, Seed
from .._statistics.sums import RepeatedF, WithinPermutation
from .projection_base import InnerTests, ProjectionTest
from .repeated_base import RepeatedTest


class RepeatedProjectionTest(ProjectionTest, RepeatedTest):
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
    {parameters}

    Attributes
    ----------
    {attributes}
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

    def __init__(
        self,
        *,
        n_projections: int = 30,
        projection: str = "gaussian",
        incomplete: str = "raise",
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
        self.incomplete = incomplete

    def _inner_tests(self, projections: Array) -> InnerTests:
        scaled = self._sample.derive(projections)
        shape = (-1, len(self._sample.groups), self.n_projections)
        within = scaled.expand(scaled.values).reshape(shape)
        f = WithinPermutation(within, np.zeros_like(within[:, 0]))
        width = f.width + 4 * f.depth * self.n_projections
        observed = _with_pvalues(f, f.observed[0])
        return InnerTests(observed, partial(_resampled, f), f.scheme, width)


def _with_pvalues(f: RepeatedF, values: Array) -> Array:
    df = f.n_conditions - 1
    return np.array([values, fdtrc(df, df * (f.n_subjects - 1), values)])


def _resampled(f: RepeatedF, draws: Array) -> Array:
    return _with_pvalues(f, f.curves(draws))
