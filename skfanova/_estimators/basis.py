"""The permutation test on basis coefficients."""

from typing import Any

from .._input.sample import standardize
from .._input.typing import Seed
from .._statistics.integrated import IntegratedF
from .calibration import Outcome
from .expansion import ExpansionTest


class BasisPermutationTest(ExpansionTest):
    """Test for equal mean curves by the F-type ratio of their smoothed versions.

    This is the FP test: the statistic of ``make_pipeline(basis, FTypeTest())``, but
    with ``envelope_`` on the curves' own grid and not on the coefficients. The basis
    is chosen without the labels, so the permutation test stays exact.

    Parameters
    ----------
    basis : projector, default=None
        A transformer to orthonormal coefficients; None is ``FourierProjector()``. A
        copy is fitted, on the test's grid unless it has its own.
    method : {"auto", "permutation"}, default="auto"
        Both are the permutation test.
    {parameters}

    Attributes
    ----------
    {attributes}
    basis_ : projector
        The fitted basis.

    References
    ----------
    Górecki and Smaga (2015). A comparison of tests for the one-way ANOVA problem for
    functional data. Computational Statistics 30, 987-1010.

    Examples
    --------
    >>> from skfanova import BasisPermutationTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = BasisPermutationTest(random_state=0).fit(X, region)
    >>> test.basis_.n_basis_, round(test.statistic_, 3)
    (45, 16.312)
    """

    _title = "Basis permutation test"

    def __init__(
        self,
        *,
        basis: Any = None,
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
        self.basis = basis

    def _test(self) -> Outcome:
        scaled = standardize(self._coefficients())
        ratio = IntegratedF(self._moments(scaled.values), scaled.relative_variances)
        return self._resample(
            ratio.observed, ratio, ratio.moments.scheme, ratio.width, ratio.observed
        )
