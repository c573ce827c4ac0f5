"""The B-splines in time of a model of visits, their number, and where they hold.

The steps S1 to S5 are those of "Sparse visits" in the manual's methods.
"""

import math
from collections.abc import Iterable

import numpy as np

from .._input.groups import Groups
from .._preprocessing.bases import bsplines
from .._utils.typing import Array

_DEGREE = 3
_MOST_AT_FIRST, _MOST = 10, 20  # basis functions
_MOST_SWING = 0.25  # a leverage between visits: the mean of four would be as good
_LONG = 0.2  # of the whole time
_VISITS_A_FUNCTION = 3  # in the smallest cell
# A hole in a cell's visits holds this share of the others' at least, and is so wide
# that chance would leave one in this share of the samples.
_LEAST_HOLE, _BY_CHANCE = 0.05, 0.005


def splines_at(points: Array, times: Array, size: int) -> Array:
    """Return the (len(points), size) B-splines with knots at quantiles of ``times``."""
    degree = min(_DEGREE, size - 1)
    shares = np.linspace(0, 1, size - degree + 1)
    breaks = np.quantile(times, shares)
    if len(np.unique(breaks)) < len(breaks):  # many visits share a time
        breaks = np.quantile(np.unique(times), shares)
    return bsplines(breaks, degree)(points.clip(breaks[0], breaks[-1]))


def largest_size(times: Array, cells: Iterable[Groups]) -> int:
    """Return the most B-splines that every cell's visits can bear."""
    each = [times[rows] for groups in cells for rows in groups.members]
    most = min(min(len(np.unique(t)), len(t) // _VISITS_A_FUNCTION) for t in each)
    most, between = min(max(most, 2), _MOST), np.linspace(times.min(), times.max(), 201)
    points = np.append(times, between)
    for size in range(3, most + 1):
        # Knots crowd where visits do, and let the curve swing where there are none.
        found = np.split(leverages(points, times, size), [len(times)])
        at_visits, elsewhere = map(np.max, found)
        if elsewhere > max(at_visits * (1 + 1e-9), _MOST_SWING):
            return size - 1
    return most


def leverages(points: Array, times: Array, size: int) -> Array:
    """Return the variance of one curve through all visits, over that of a visit."""
    B, b = splines_at(times, times, size), splines_at(points, times, size)
    return ((b @ np.linalg.pinv(B.T @ B, 1e-13, hermitian=True)) * b).sum(axis=1)


def unvisited(times: Array) -> list[tuple[float, float]]:
    """Return the long stretches without any visit."""
    ordered = np.unique(times)
    wide = np.flatnonzero(np.diff(ordered) > _LONG * np.ptp(ordered))
    return [(float(ordered[at]), float(ordered[at + 1])) for at in wide]


def choose_size(times: Array, values: Array, cells: Iterable[Groups]) -> int:
    """Return the K of S2 for (n_visits, n_channels) values.

    It starts from 2 N^(1/5), and grows as far as AIC asks for one curve through all
    visits. The labels limit it, but no difference between groups can choose it.
    """
    most = largest_size(times, cells)
    sizes = range(min(round(2 * len(times) ** 0.2), _MOST_AT_FIRST, most), most + 1)
    return max(min(sizes, key=lambda k: _aic(times, y, k)) for y in values.T)


def _aic(times: Array, y: Array, size: int) -> float:
    seen = ~np.isnan(y)
    B, y = splines_at(times[seen], times, size), y[seen]
    residuals = y - B @ np.linalg.lstsq(B.T @ B, B.T @ y)[0]
    return len(y) * math.log(max(residuals @ residuals, 1e-12 * y @ y)) + 2 * size


def common_range(times: Array, cells: Iterable[Groups]) -> tuple[float, float]:
    """Return the latest first visit of a cell, and the earliest last one."""
    each = [times[rows] for groups in cells for rows in groups.members]
    return float(max(map(np.min, each))), float(min(map(np.max, each)))


def covered_points(points: Array, times: Array, cells: Iterable[Groups]) -> Array:
    """Mark the points that lie among every cell's visits, and in none of its holes."""
    covered, slack = np.ones(len(points), dtype=bool), 1e-9 * np.ptp(times)
    for groups in cells:
        for code, rows in enumerate(groups.members):
            own, others = np.sort(times[rows]), np.sort(times[groups.codes != code])
            covered &= (own[0] - slack <= points) & (points <= own[-1] + slack)
            between = np.searchsorted(others, own[1:]) - np.searchsorted(
                others, own[:-1], side="right"
            )
            # By chance, one of n gaps holds k others with the probability n shareᵏ.
            share = max(len(others), 1) / len(times)
            by_chance = math.log(_BY_CHANCE / len(own)) / math.log(share)
            for at in np.flatnonzero(
                between > max(by_chance, _LEAST_HOLE * len(others))
            ):
                covered &= (points <= own[at] + slack) | (points >= own[at + 1] - slack)
    return covered
