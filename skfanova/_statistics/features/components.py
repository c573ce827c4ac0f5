"""The part of each curve that one feature looks at, so that a plot can show it."""

import numpy as np

from ..._input.domain import Domain
from ..._results.effects import Feature
from ..._utils.typing import Array


def component_of(curves: Array, grid: Domain, feature: Feature) -> tuple[Array, Array]:
    """Return the (n, c) scores of (n, c, p) curves along a line, and the (p,) pattern.

    A curve that is a multiple of the pattern has that multiple as its score.
    """
    points = feature.columns % len(grid)
    widths = grid.weights[points]
    places = (widths.cumsum() - widths / 2) / widths.sum()  # between 0 and 1
    if feature.kind == "bends":
        third = len(points) // 3
        shares = widths.reshape(3, third) / widths.reshape(3, third).sum(1)[:, None]
        weights = (shares * [[-1 / 2], [1], [-1 / 2]]).ravel()
        shape = np.repeat([-1 / 3, 2 / 3, -1 / 3], third)
    elif feature.kind == "ends":
        spreads = np.nanstd(curves[..., points[[0, -1]]], axis=(0, 1))
        shape = np.interp(places, places[[0, -1]], spreads * [-1, 1])
        weights = np.zeros(len(points))
        weights[[0, -1]] = np.array([-1, 1]) / (
            2 * np.where(spreads > 0, spreads, np.inf)
        )
    else:
        shape = _wave(grid, feature, places)
        weights = widths * shape / (widths @ shape**2)
    pattern = np.zeros(len(grid))
    pattern[points] = shape
    used = weights != 0
    return curves[..., points[used]] @ weights[used], pattern


def _wave(grid: Domain, feature: Feature, places: Array) -> Array:
    """Return a feature's cosine; that of a point or a window is constant."""
    if feature.kind not in ("cosines", "waves") or feature.number == 0:
        return np.ones(len(places))
    angles = np.pi * feature.half_waves(grid) * places
    if grid.sides[0].wraps:
        return (np.cos if feature.number % 2 else np.sin)(angles - angles[0])
    taper = np.sin(np.pi * places) ** 2 if feature.kind == "waves" else 1.0
    return taper * np.cos(angles)
