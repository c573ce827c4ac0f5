"""The multivariate analysis of variance for curves."""

from collections.abc import Sequence
from typing import Any, ClassVar

from .._input.typing import Seed
from .._statistics.manova import STATISTICS, PermutedManova
from .._statistics.moments import PermutedMoments
from .calibration import Outcome
from .expansion import ExpansionTest
from .multivariate_base import MultivariateTest, require_independent


class FunctionalManovaTest(ExpansionTest, MultivariateTest):
    """Test for equal mean curves in several channels, by integrated MANOVA matrices.

    X is (n_curves, n_channels, n_points). The matrices H and E of the channels are
    integrated over the domain, through the curves' coefficients in a basis.
    ``envelope_`` has a panel of F for each channel.

    Parameters
    ----------
    statistic : {"wilks", "lawley_hotelling", "pillai", "roy"}, default="wilks"
        Which of the four gives ``statistic_`` and ``pvalue_``. Small values of Wilks's
        Λ are extreme.
    basis : projector, default=None
        A transformer to orthonormal coefficients; None is ``FourierProjector()``. A
        copy is fitted, on the test's grid unless it has its own.
    {channel_names}
    method : {"auto", "permutation"}, default="auto"
        Both are the permutation test.
    {parameters}

    Attributes
    ----------
    {attributes}
    basis_ : projector
        The fitted basis.
    statistics_, pvalues_ : dict
        All four statistics and their p-values, by name.

    References
    ----------
    Górecki and Smaga (2017). Multivariate analysis of variance for functional data.
    Journal of Applied Statistics 44, 2172-2189.

    Examples
    --------
    >>> from skfanova import FourierProjector, FunctionalManovaTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(variable="both", return_X_y=True)
    >>> basis = FourierProjector(max_basis=31)
    >>> test = FunctionalManovaTest(basis=basis, random_state=0).fit(X, region)
    >>> test.basis_.n_basis_, round(test.statistic_, 4)
    ((7, 3), 0.416)
    """

    _title = "Functional MANOVA"
    _options: ClassVar = {"statistic": STATISTICS}

    def __init__(
        self,
        *,
        statistic: str = "wilks",
        basis: Any = None,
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
        self.basis = basis
        self.channel_names = channel_names

    def _test(self) -> Outcome:
        sample = self._sample
        n = len(sample.curves)
        centred = self._coefficients().reshape(n, sample.n_channels, -1)
        centred = centred - centred[0]
        white = require_independent(sample, centred - centred.mean(axis=0))
        moments = PermutedMoments(white.reshape(n, -1), sample.groups)
        outcomes = self._permute_manova(PermutedManova(moments, (1, *white.shape[1:])))
        self.statistics_ = {name: one.statistic for name, one in outcomes.items()}
        self.pvalues_ = {name: one.calibration.pvalue for name, one in outcomes.items()}
        return outcomes[self.statistic]
