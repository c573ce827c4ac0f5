"""Curves derived from the data to compare, or to even out, their spread.

The equations are those of Mrkvička et al. (2020).
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d

from .._input.sample import Sample, group_residuals
from .._input.typing import Array
from .hypothesis import Hypothesis


def absolute_residuals(sample: Sample) -> Sample:
    """Return the curves of Levene's test (eq. 7)."""
    return _derived(sample, np.abs(_residuals(sample)))


def lagged_products(sample: Sample, lag: int) -> Sample:
    """Return the signed roots of products of residuals (eq. 8)."""
    if lag >= len(sample.grid):
        raise ValueError(
            f"lag must be less than the number of points, {len(sample.grid)}; got "
            f"{lag}."
        )
    residuals = _residuals(sample)
    # A root would blow up the rounding error of a residual that should be zero.
    noise = 2 * np.spacing(np.abs(sample.curves).max(axis=0))
    roots = (
        np.sign(residuals) * np.sqrt(np.abs(residuals)) * (np.abs(residuals) > noise)
    )
    products = roots[..., :-lag] * roots[..., lag:]
    # Points on either side of a hole are not a lag apart. A constant is left out.
    stretch = np.append(0, (~sample.grid.joined).cumsum())
    return _derived(sample, products * (stretch[:-lag] == stretch[lag:]))


def equalized(hypothesis: Hypothesis, window: int) -> Hypothesis:
    """Rescale each group's residuals to the overall variance (eq. 3 and 4)."""
    sample = hypothesis.sample
    scaled, groups = sample.scaled, sample.groups
    means, residuals = group_residuals(scaled.values, groups)
    units = scaled.relative_variances

    def smoothed_variance(rows: Array) -> Array:
        variance = scaled.expand(units * (rows**2).sum(axis=0) / (len(rows) - 1))
        by_channel = variance.reshape(sample.n_channels, -1)
        # The sums stand for means: their common divisor cancels in the ratio below.
        sums = [
            convolve1d(by_channel[:, part], np.ones(window), axis=1, mode="constant")
            for part in sample.grid.stretches
        ]
        return np.hstack(sums).ravel()[scaled.varying]

    overall = smoothed_variance(scaled.values)
    for rows in groups.members:
        own = smoothed_variance(residuals[rows])
        residuals[rows] *= np.sqrt(overall / np.where(own > 0, own, np.inf))
    values = means[groups.codes] + residuals
    spread = np.sqrt((values**2).mean(axis=0))
    values, scale = (values / spread)[:, None], scaled.scale * spread
    return replace(hypothesis, scaled=replace(scaled, values=values, scale=scale))


def _residuals(sample: Sample) -> Array:
    sample.groups.require_size(3, "a comparison of variances")
    _, residuals = group_residuals(sample.columns, sample.groups)
    return residuals.reshape(sample.curves.shape)


def _derived(sample: Sample, curves: Array) -> Sample:
    n_points = curves.shape[-1]
    magnitude = np.abs(sample.curves[..., :n_points]).max(axis=0).ravel()
    return replace(
        sample,
        curves=curves,
        grid=sample.grid.take(slice(n_points)),
        magnitude=magnitude,
    )
