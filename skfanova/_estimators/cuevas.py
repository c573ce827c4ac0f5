"""The test of Cuevas, Febrero and Fraiman."""

import numpy as np

from .._input.typing import Array
from .independent import RESAMPLING_METHODS
from .l2 import IntegratedTest


class CuevasTest(IntegratedTest):
    """Test for equal mean curves by the L2 distances between all pairs of means.

    Each squared distance is weighted by the size of the pair's larger group, so that
    the statistic does not depend on how the groups are named.

    Parameters
    ----------
    {equal_var}
    method : str, default="auto"
        ``"permutation"``, ``"parametric_bootstrap"`` (published as CH, and with
        ``equal_var=False`` as CS or AsF), ``"group_bootstrap"``, ``"pooled_bootstrap"``
        or ``"wild_bootstrap"``. ``"auto"`` is the permutation test if ``equal_var``.
    {parameters}

    Attributes
    ----------
    {attributes}

    References
    ----------
    Cuevas, Febrero and Fraiman (2004). An anova test for functional data.
    Computational Statistics & Data Analysis 47, 111-122.

    Examples
    --------
    >>> from skfanova import CuevasTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = CuevasTest(method="parametric_bootstrap", random_state=0).fit(X, region)
    >>> round(test.statistic_, 1), test.pvalue_
    (2064129.3, 0.0001)
    """

    _title = "Cuevas test"
    _methods = RESAMPLING_METHODS

    def _contrasts(self) -> Array:
        # The sum over pairs is a quadratic form in the means, with this Laplacian.
        sizes = self._sample.groups.sizes
        weights = np.maximum.outer(sizes, sizes)
        values, vectors = np.linalg.eigh(np.diag(weights.sum(axis=1)) - weights)
        return (vectors[:, 1:] * np.sqrt(values[1:])).T
