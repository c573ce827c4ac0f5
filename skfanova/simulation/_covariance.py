"""Gaussian noise like that of a pilot's curves.

A few residuals span few dimensions, and their variances scatter. Curves drawn from them
alone hold fewer independent points than real ones, and some that are too quiet, so
tests seem more powerful than they are. The variances are therefore smoothed, and the
correlations shrunk towards stationary ones, by the rule of Ledoit and Wolf (2004).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft
from scipy.special import digamma

from .._utils.typing import Array
from ._denoise import denoise

_MOST_COLUMNS = 240


@dataclass(frozen=True, eq=False)
class Covariance:
    """That of normal multiples of the ``factor``'s rows, plus a stationary process.

    The process has a (rank, n_channels) factor at each of its ``frequencies``. The sum
    is multiplied by ``scale``, of shape (n_channels, n_points).
    """

    factor: Array
    scale: Array
    frequencies: Array | None = None

    @classmethod
    def observed(cls, residuals: Array, df: int) -> Self:
        factor = _thin(residuals.reshape(len(residuals), -1) / math.sqrt(df))
        return cls(factor, np.ones((1, factor.shape[1])))

    @classmethod
    def estimated(cls, residuals: Array, df: int) -> Self:
        residuals = residuals.reshape(len(residuals), -1, residuals.shape[-1])
        standard, scale = standardized(residuals, df)
        # Mirrored, the curves are periodic. All their shifts make a stationary process.
        mirrored = np.concatenate([standard, standard[..., ::-1]], axis=-1)
        sizes = np.sqrt(2 * np.maximum((scale > 0).sum(axis=1), 1))[:, None]
        spectra = _thin(fft.rfft(mirrored / sizes).transpose(2, 0, 1))
        share = _stationary_share(standard, spectra, df)
        factor = _thin(standard.reshape(len(standard), -1)) * math.sqrt(1 - share)
        return cls(factor, scale, spectra * math.sqrt(share))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Return (size, n_channels * n_points) curves."""
        noise = rng.standard_normal((size, len(self.factor))) @ self.factor
        if self.frequencies is not None:
            n_points, rank = self.scale.shape[1], self.frequencies.shape[1]
            white = fft.rfft(rng.standard_normal((size, rank, 2 * n_points)))
            waves = fft.irfft(np.einsum("irf,frc->icf", white, self.frequencies))
            noise += waves[..., :n_points].reshape(size, -1)
        return noise * self.scale.ravel()


def standardized(residuals: Array, df: int) -> tuple[Array, Array]:
    """Return (n, c, p) residuals as columns of length 1, and smoothed deviations."""
    lengths = np.sqrt(np.einsum("icp,icp->cp", residuals, residuals))
    standard = residuals / np.where(lengths > 0, lengths, 1.0)
    scale = lengths / math.sqrt(df)
    for channel, varies in enumerate(lengths > 0):
        if varies.any():
            own = scale[channel, varies], standard[:, channel, varies]
            scale[channel, varies] = _smooth_deviations(*own, df)
    return standard, scale


def _thin(factor: Array) -> Array:
    """Return factors of the same covariance, with no more rows than columns."""
    tall = factor.shape[-2] > factor.shape[-1]
    return np.asarray(np.linalg.qr(factor, mode="r")) if tall else factor


def _smooth_deviations(deviations: Array, standard: Array, df: int) -> Array:
    logs, n = 2 * np.log(deviations), len(standard)
    errors = (standard**2 - 1 / n) * math.sqrt(
        (n + 2) / (df - 1 or 1) * n / max(n - 1, 1)
    )
    smooth = logs.mean() + denoise(logs[None] - logs.mean(), errors, margin=1.0)[0]
    # The mean logarithm of a chi-squared variable is too small.
    return np.exp((smooth + math.log(df / 2) - digamma(df / 2)) / 2)


def _stationary_share(standard: Array, spectra: Array, df: int) -> float:
    """Return how much of the correlations' distance from stationary ones is chance."""
    varying = np.flatnonzero(standard.any(axis=0))
    if len(varying) < 2:
        return 0.0
    chosen = varying[:: -(-len(varying) // _MOST_COLUMNS)]
    channels, points = np.divmod(chosen, standard.shape[2])
    columns = standard[:, channels, points]
    observed, target = columns.T @ columns, np.empty((len(chosen), len(chosen)))
    for channel in np.unique(channels):
        cross = np.einsum("fr,frc->cf", spectra[..., channel].conj(), spectra)
        own = channels == channel
        target[own] = fft.irfft(cross)[channels, points - points[own, None]]
    chance = ((1 - target**2) ** 2).sum() / df
    return float(min(chance / max(((observed - target) ** 2).sum(), 1e-12), 1.0))
