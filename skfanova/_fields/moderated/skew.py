"""The allowance for skew: its slope b (step 5), and its use in a resample (step 6).

Sign flips make any curves symmetric. In skewed ones a mean that is high by chance comes
with a high variance, which makes t skewed too (Hall 1992). So a resample's variance is
multiplied by exp(b d - b² / 2n), where d is its mean over the root mean square.

Shapes: k groups, f tests, r responses in each, p points. With one response all
is as in the manual. With several, b and d are vectors, and the skewness is the slope of
the responses' mean square on each of them.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._utils.typing import Array, Index
from ..algebra import FLOOR
from .rules import CLEAR_SKEW

_NO_SKEW = 1e-6  # a squared third moment below this is rounding error
_COLLINEAR = 1e-3  # responses' directions with less of the variance get no slope


class Coupling(NamedTuple):
    """The (k, f, r, p) ``steps`` b / root mean square, and ``offsets`` b² / 2n."""

    steps: Array
    offsets: Array

    @classmethod
    def of(cls, b: Array, rows_by_group: list[Array]) -> Self:
        """Return how the variances follow the means when these rows are flipped."""
        steps, offsets = [], []
        for rows in rows_by_group:
            steps.append(b / deviation_of(rows))
            # The exponent is the mean of these with their signs. Half its variance is
            # taken off, so that on average the factor is 1. With one response the
            # mean of their squares is b², and so the offset is b² / 2n.
            terms = (rows * steps[-1]).sum(axis=2)
            offsets.append((terms * terms).mean(axis=0) / len(rows) / 2)
        return cls(np.array(steps), np.array(offsets))

    def factors(self, means: Array, points: Index) -> Array:
        """Return exp(b d - b² / 2n) for the groups' (k, q, p, batch) means."""
        steps = self.steps[..., points]
        means = means.reshape(*steps.shape, -1)
        exponents = np.einsum("cfrp,cfrpb->cfpb", steps, means)
        exponents -= self.offsets[:, :, points, None]
        return np.exp(exponents, out=exponents)


def deviation_of(rows: Array) -> Array:
    """Return the (f, 1, p) root mean squares of rows."""
    return np.sqrt(np.maximum((rows * rows).mean(axis=(0, 2)), FLOOR))[:, None]


def clear_skewness(u: Array, sizes: list[int], most: float) -> Array:
    """Return the (f, r) skewness γ, cut off at ``most`` / s, times (1 - (1.8 / z)²)₊.

    ``u`` are one channel's standardised residuals, group by group, of these ``sizes``.
    The standard error in z is that over the units, which are independent as points are
    not.
    """
    n, _, r, p = u.shape
    s2 = np.einsum("nfrp,nfsp->frs", u, u) / (n * p)  # their covariance, s²
    # For each unit c, the mean of u³ - u - 2 s² u. The last term makes its spread that
    # of a third moment about an estimated mean.
    u_mean = u.mean(axis=3)
    c = np.einsum("nfrp,nfsp,nfsp->nfr", u, u, u) / (r * p) - u_mean
    c -= 2 / r * np.einsum("frs,nfs->nfr", s2, u_mean)
    n_i = np.repeat(sizes, sizes)[:, None, None]
    c *= np.sqrt(n_i * (n_i - 1)) / np.maximum(n_i - 2, 1)  # Fisher's correction
    c_mean = c.mean(axis=0)
    signal = (c_mean * c_mean).sum(axis=1)
    noise = c.var(axis=0).sum(axis=1) / n  # so that z² = signal / noise
    shrinkage = np.maximum(1 - CLEAR_SKEW**2 * noise / np.maximum(signal, FLOOR), 0.0)
    shrinkage[signal <= _NO_SKEW] = 0.0
    if not shrinkage.any():
        return np.zeros(c_mean.shape)
    gamma = np.einsum("frs,fs->fr", np.linalg.pinv(s2, _COLLINEAR), c_mean)  # c̄ / s²
    size = np.sqrt(np.einsum("fr,fr->f", gamma, c_mean).clip(min=FLOOR))  # |γ| s
    return gamma * (shrinkage * np.minimum(1, most / size))[:, None]
