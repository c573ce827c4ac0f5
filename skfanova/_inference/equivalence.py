"""Two one-sided tests at every point (Schuirmann 1987).

Equivalence everywhere needs both at every point, so the largest p-value is the test's,
with no correction (Berger and Hsu 1996).
"""

import numpy as np
from scipy.special import stdtr, stdtrit

from .._errors.base import Estimate
from .._resampling.laws import SMALLEST
from .._utils.typing import Array

_FAR = 1e60  # stands for an infinite t, and can be cubed
# A few curves show too little of their skew; simulations gave the gain. Beyond the cap
# the cubic is flat near the critical value, and would cost all power.
_SKEW_GAIN, _MOST_SKEW = 2.0, 0.4


def one_sided_tests(
    estimate: Estimate, skews: Array, limits: tuple[Array, Array], alpha: float
) -> tuple[Array, Array, Array]:
    """Return the (n_panels, n_points) p-values, and the one-sided confidence limits.

    ``limits`` and the estimates' ``skews`` have that shape too.
    Where the curves agree the estimate is exact.
    """
    estimates, errors, dfs = estimate
    critical, pvalues, bounds = stdtrit(dfs, 1 - alpha), [], []
    for sign, limit in zip((1, -1), limits, strict=True):
        room = sign * (estimates - limit)
        t = np.where(room > 0, _FAR, -_FAR)
        np.divide(room, errors, out=t, where=np.abs(room) < _FAR * errors)
        skew = (sign * _SKEW_GAIN * skews).clip(-_MOST_SKEW, 0.0)
        pvalues.append(stdtr(dfs, -np.minimum(t, _unskewed(t, skew))))
        needed = np.maximum(critical, _skewed(critical, skew))
        bounds.append(estimates - sign * needed * errors)
    return np.maximum(np.max(pvalues, axis=0), SMALLEST), bounds[0], bounds[1]


def _unskewed(t: Array, skew: Array) -> Array:
    """Take the skew out of t, by Hall's (1992) rising cubic."""
    return t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6


def _skewed(z: Array, skew: Array) -> Array:
    """Invert that."""
    root = np.cbrt(1 + skew * (z - skew / 6))
    return 3 * (z - skew / 6) / (root**2 + root + 1)
