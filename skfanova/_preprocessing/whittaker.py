"""Whittaker's smoother (Eilers 2003), whose cost grows only with the points.

Unlike a spline of limited size, it keeps the spikes of a long curve.
"""

import numpy as np
from scipy.linalg import solveh_banded

from .._utils.typing import Array


def smoothed(curves: Array, times: Array, amount: float) -> Array:
    """Fit (n, p) curves under a penalty on their second divided differences."""
    steps = _steps(times)
    before, after = 1 / steps[:-1], 1 / steps[1:]
    stencil = np.array([before, -before - after, after])
    stencil *= np.sqrt(2 * amount / (steps[:-1] + steps[1:]))
    bands = np.zeros((3, len(times)))
    bands[0] = 1.0
    for low in range(3):
        for high in range(low, 3):
            bands[high - low, low : low + len(before)] += stencil[low] * stencil[high]
    return solveh_banded(bands, curves.T, lower=True, check_finite=False).T


def best_amount(curves: Array, times: Array) -> float:
    """Choose one amount for all curves by generalised cross-validation."""
    amounts = np.geomspace(1e-3, min(len(times) ** 4 / 10, 1e9), 25)
    unit, scores = curves / (np.abs(curves).max() or 1.0), []
    for amount in amounts:
        # A point's leverage is about that on an endless grid of its own spacing.
        roots = np.sqrt(1 + 16 * amount / _steps(times) ** 3)
        left = (1 - np.sqrt((1 + roots) / 2) / roots).sum()
        scores.append(((unit - smoothed(unit, times, amount)) ** 2).sum() / left**2)
    return float(amounts[np.argmin(scores)])


def _steps(times: Array) -> Array:
    """Count mean steps; times that nearly coincide would ruin the solution."""
    steps = np.diff(times)
    return np.maximum(steps / steps.mean(), 0.05)
