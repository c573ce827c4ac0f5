"""The allowance for skew.

Sign flips make any curves symmetric. In skewed ones a mean that is high by chance comes
with a high variance, which makes t skewed too. So each resample's variance is
multiplied by exp(slope · mean / deviation), with a slope that follows the skewness.

Residuals are (n, f, r, p): units, members of a family, pooled responses and points.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._utils.typing import Array, Index
from ..algebra import FLOOR
from .rules import CLEAR_SKEW


class Coupling(NamedTuple):
    """The log variances' (n_groups, f, r, p) slopes on the means, and their offsets."""

    slopes: Array
    offsets: Array

    @classmethod
    def of(cls, slopes: Array, rows_by_group: list[Array]) -> Self:
        """Return how the variances follow the means when these rows are flipped."""
        own = np.array([slopes / deviation_of(rows) for rows in rows_by_group])
        # Half the variance of an exponent, so that on average it changes nothing.
        parts = (
            (rows * slope).sum(axis=2)
            for rows, slope in zip(rows_by_group, own, strict=True)
        )
        return cls(own, np.array([(x * x).mean(axis=0) / len(x) / 2 for x in parts]))

    def factors(self, means: Array, points: Index) -> Array:
        """Return what (n_groups, q, p, batch) means multiply the variances by."""
        slopes = self.slopes[..., points]
        means = means.reshape(*slopes.shape, -1)
        exponents = np.einsum("cfrp,cfrpb->cfpb", slopes, means)
        exponents -= self.offsets[:, :, points, None]
        return np.exp(exponents, out=exponents)


def deviation_of(rows: Array) -> Array:
    """Return the (f, 1, p) root mean squares of rows."""
    return np.sqrt(np.maximum((rows * rows).mean(axis=(0, 2)), FLOOR))[:, None]


def clear_skewness(units: Array, sizes: list[int], most: float) -> Array:
    """Return the (f, r) skewness of standardised residuals, as far as it is clear.

    It is the slope of their mean squares on themselves, at ``most`` of that size, times
    (1 - (CLEAR_SKEW / z)²)₊. The standard error in z is that over the units, which are
    independent as points are not. The units come group by group, of these ``sizes``.
    """
    n, _, r, p = units.shape
    covariance = np.einsum("nfrp,nfsp->frs", units, units) / (n * p)
    squares = (units * units).mean(axis=2, keepdims=True) - 1
    moments = (units * squares).mean(axis=3)
    # This makes the error that of a third moment about an estimated mean.
    moments -= 2 / r * np.einsum("frs,nfs->nfr", covariance, units.mean(axis=3))
    counts = np.repeat(sizes, sizes)[:, None, None]
    moments *= np.sqrt(counts * (counts - 1)) / np.maximum(counts - 2, 1)  # Fisher's
    mean = moments.mean(axis=0)
    signal, noise = (mean * mean).sum(axis=1), moments.var(axis=0).sum(axis=1) / n
    kept = np.maximum(1 - CLEAR_SKEW**2 * noise / np.maximum(signal, FLOOR), 0.0)
    kept *= signal > 1e-6
    if not kept.any():
        return np.zeros(mean.shape)
    slopes = np.einsum("frs,fs->fr", np.linalg.pinv(covariance, 1e-3), mean)
    size = np.sqrt(np.einsum("fr,fr->f", slopes, mean).clip(min=FLOOR))
    return slopes * (kept * np.minimum(1, most / size))[:, None]
