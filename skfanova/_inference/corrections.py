"""Corrections of pointwise tests for the number of points.

Each sees the (n_points, batch) statistics of the resamples, a batch at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.typing import Array
from .._statistics.pointwise import Pointwise

_LARGEST_STEP = 1e9  # stands for infinity without swamping a running sum


class Tally(NamedTuple):
    """What a batch adds: counts of resamples as extreme as the data, and maxima."""

    raw: Array
    counts: Array | int
    maxima: Array


class Tallier:
    """Count the resamples that reach ``thresholds``, the observed values less ties.

    ``count`` adds a correction's own counts, and ``largest`` replaces the maximum.
    """

    def __init__(
        self,
        statistic: Pointwise,
        varying: Array,
        thresholds: Array,
        count: Callable[[Array, Array], Array] | None = None,
        largest: Callable[[Array], Array] | None = None,
    ) -> None:
        self.statistic, self.varying, self.thresholds = statistic, varying, thresholds
        self.count, self.largest = count, largest

    def __call__(self, draws: Array) -> Tally:
        curves = self.statistic.curves(draws)
        if not self.varying.all():
            values, curves = curves, np.zeros((len(self.varying), len(draws)))
            curves[self.varying] = values
        return Tally(
            _count_rows(curves >= self.thresholds[:, None]),
            0 if self.count is None else self.count(curves, self.thresholds),
            curves.max(axis=0) if self.largest is None else self.largest(curves),
        )


def count_step_down(curves: Array, thresholds: Array) -> Array:
    """Count resamples whose maximum over the points no higher reaches each point."""
    order = np.argsort(thresholds, kind="stable")
    maxima = np.maximum.accumulate(curves[order], axis=0)
    return _count_rows(maxima >= thresholds[order, None])


def step_down_pvalues(pvalues: Array, thresholds: Array) -> Array:
    """Make the p-values of ``count_step_down`` monotone (Westfall and Young 1993)."""
    adjusted = np.empty_like(pvalues)
    order = np.argsort(thresholds, kind="stable")
    adjusted[order] = np.maximum.accumulate(pvalues[::-1])[::-1]
    return adjusted


def count_intervals(widths: Array, curves: Array, thresholds: Array) -> Array:
    """Count at [i, j] the resamples whose integral from i to j reaches the data's."""
    excess = (
        np.minimum(curves, _LARGEST_STEP)
        - np.minimum(thresholds, _LARGEST_STEP)[:, None]
    )
    running = np.zeros((len(curves) + 1, curves.shape[1]))
    np.cumsum(excess * widths[:, None], axis=0, out=running[1:])
    counts = np.zeros((len(curves), len(curves)), dtype=np.int32)
    for start in range(len(curves)):
        counts[start, start:] = _count_rows(running[start + 1 :] >= running[start])
    return counts


def interval_pvalues(pvalues: Array) -> Array:
    """Give each point the largest p-value of the intervals that contain it."""
    reaching = np.maximum.accumulate(pvalues[:, ::-1], axis=1)[:, ::-1]
    return np.triu(reaching).max(axis=0)


def _count_rows(flags: Array) -> Array:
    # A batch is short enough for 16 bits, which add far faster than 64.
    return flags.view(np.uint8).sum(axis=1, dtype=np.uint16).astype(np.int32)
