"""Curves derived from the data to compare, or to even out, their spread.

The equations are those of Mrkvička et al. (2020).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d

from .._input.domain import Domain
from .._input.groups import Groups
from .._input.sample import Sample, group_residuals
from .._utils.params import child_generator
from .._utils.typing import Array
from .hypothesis import Hypothesis


def absolute_residuals(sample: Sample) -> Sample:
    """Return the curves of Levene's test (eq. 7)."""
    return _derived(sample, np.abs(_residuals(sample)))


def lagged_products(sample: Sample, lag: int) -> Sample:
    """Return the signed roots of products of residuals (eq. 8)."""
    grid = sample.grid
    line = grid.line("compare='covariance'", "compare='variance'")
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
    # Points on either side of a hole are not a lag apart. A constant is left out.
    stretch = np.append(0, (~line.joined).cumsum())
    paired = np.append(
        stretch[:-lag] == stretch[lag:], np.full(lag, grid.sides[0].wraps)
    )
    derived = _derived(sample, roots * np.roll(roots, -lag, axis=-1) * paired)
    if not grid.plain:
        return derived
    magnitude = np.reshape(derived.magnitude, (-1, len(grid)))[:, :-lag].ravel()
    shorter, curves = (
        Domain((line.take(slice(-lag)),)),
        derived.curves[..., :-lag].copy(),
    )
    return replace(derived, curves=curves, grid=shorter, magnitude=magnitude)


def in_blocks(derive: Callable[[Sample], Sample], seed: int, sample: Sample) -> Sample:
    """Derive one curve from each of some random blocks of a group's curves.

    Residuals from a group's mean depend on each other, so they cannot be permuted.
    Blocks of one size, each about its own mean, can be, whatever the means (Box 1953).
    """
    groups = sample.groups
    groups.require_size(
        4, "a comparison of spread, unless by the liberal method='permutation',"
    )
    size = block_size(groups.sizes)
    order = child_generator(seed, 2).permutation(len(groups.codes))
    own = (order[groups.codes[order] == code] for code in groups.appearance)
    rows = np.concatenate([one[: len(one) // size * size] for one in own])
    numbers = np.arange(len(rows) // size)
    blocks = Groups(numbers, numbers.repeat(size), np.full(len(numbers), size))
    derived = derive(replace(sample, curves=sample.curves[rows], groups=blocks))
    curves = derived.curves.reshape(-1, size, *derived.curves.shape[1:]).mean(axis=1)
    return replace(derived, curves=curves, groups=groups.take(rows[::size]))


def block_size(group_sizes: Array) -> int:
    """Larger blocks lose fewer degrees of freedom, but leave fewer to permute."""
    best, most = 2, 0
    for size in range(2, 7):
        blocks = group_sizes // size
        enough = blocks.min() >= 2 and blocks.sum() >= max(16, 6 * len(blocks))
        if enough and (df := blocks.sum() * (size - 1)) > most:
            best, most = size, df
    return best


def equalized(hypothesis: Hypothesis, window: int) -> Hypothesis:
    """Rescale each group's residuals to the overall variance (eq. 3 and 4)."""
    sample = hypothesis.sample
    scaled, groups = sample.scaled, sample.groups
    means, residuals = group_residuals(scaled.values, groups)
    units, parts = scaled.relative_variances, [slice(None)]
    if window > 1:
        parts = sample.grid.line("variance_window", "variance_window=1").stretches
    mode = "wrap" if sample.grid.sides[0].wraps else "constant"

    def smoothed_variance(rows: Array) -> Array:
        variance = scaled.expand(units * (rows**2).sum(axis=0) / (len(rows) - 1))
        by_channel = variance.reshape(sample.n_channels, -1)
        # The sums stand for means: their common divisor cancels in the ratio below.
        sums = [
            convolve1d(by_channel[:, part], np.ones(window), axis=1, mode=mode)
            for part in parts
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
    _, residuals = group_residuals(sample.columns, sample.groups)
    return residuals.reshape(sample.curves.shape)


def _derived(sample: Sample, curves: Array) -> Sample:
    return replace(sample, curves=curves, magnitude=np.abs(sample.columns).max(axis=0))
