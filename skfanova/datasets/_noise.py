"""Random errors of mean zero, shared by the generators."""

import math

import numpy as np
from scipy.signal import lfilter

from .._utils.params import check_option
from .._utils.typing import Array

_DF = 4  # degrees of freedom of the heavy-tailed errors


def unit_noise(
    rng: np.random.Generator,
    shape: tuple[int, int, int],
    noise: str,
    correlation_length: float,
    part_correlation: float = 0.0,
) -> Array:
    """Draw unit-variance noise of shape (n_units, n_parts, n_points) on [0, 1].

    Units are independent. Within one, points s and t correlate by
    exp(-|s - t| / correlation_length), times ``part_correlation`` if they belong to
    different parts (channels or conditions). The law at a point is exactly normal, t
    or exponential, however fine the grid.
    """
    check_option("noise", noise, ("gaussian", "t", "skewed"))
    spacing = 1 / max(shape[-1] - 1, 1)
    lag_one = math.exp(-spacing / correlation_length) if correlation_length else 0.0
    if noise == "skewed":
        # Squaring normal variables squares their correlation.
        roots = math.sqrt(lag_one), math.sqrt(part_correlation)
        first, second = _gaussian(rng, (2, *shape), *roots)
        return (first**2 + second**2) / 2 - 1
    curves = _gaussian(rng, shape, lag_one, part_correlation)
    if noise == "t":
        curves *= np.sqrt((_DF - 2) / rng.chisquare(_DF, (shape[0], 1, 1)))
    return curves


def independent_noise(
    rng: np.random.Generator, shape: tuple[int, ...], noise: str = "gaussian"
) -> Array:
    """Draw independent unit-variance values, normal or t."""
    if noise == "t":
        return rng.standard_t(_DF, shape) * math.sqrt((_DF - 2) / _DF)
    return rng.standard_normal(shape)


def exponential_noise(
    rng: np.random.Generator, n_curves: int, grid: Array, correlation_length: float
) -> Array:
    """Draw a unit-variance Gaussian process on an even grid."""
    lag_one = math.exp(-(grid[1] - grid[0]) / correlation_length)
    return _gaussian(rng, (n_curves, len(grid)), lag_one)


def brownian_noise(rng: np.random.Generator, n_curves: int, grid: Array) -> Array:
    """Draw standard Brownian motion, which is 0 at t = 0."""
    steps = independent_noise(rng, (n_curves, len(grid)))
    return np.cumsum(steps * np.sqrt(np.diff(grid, prepend=0.0)), axis=1)


def _gaussian(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    lag_one: float,
    part_correlation: float = 0.0,
) -> Array:
    """Draw a stationary first-order autoregression along the last axis."""
    shocks = independent_noise(rng, shape)
    if part_correlation:
        common = independent_noise(rng, (*shape[:-2], 1, shape[-1]))
        shocks *= math.sqrt(1 - part_correlation)
        shocks += math.sqrt(part_correlation) * common
    shocks[..., 1:] *= math.sqrt(1 - lag_one**2)
    return lfilter([1.0], [1.0, -lag_one], shocks)
