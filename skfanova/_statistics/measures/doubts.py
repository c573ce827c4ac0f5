"""When a curve does not determine the time of its peak, or of its onset (M5)."""

from typing import NamedTuple

import numpy as np

from ..._input.window import Window
from ..._results.measurement import Doubt
from ..._utils.typing import Array
from .kinds import Measure, Nature

_RARE = 0.005  # a share of the resamples that can be passed over
_AT_EDGE = 0.025  # the share of them that may lie on an edge
_DIP = 2.0  # between rival humps, in standard errors of the curve's shape


class Shape(NamedTuple):
    """A denoised ``curve``, turned so that its peak is meant, and its errors.

    ``spread`` is that of their shape, and ``heights`` has how far each resample's
    error rises: above its own lowest point, or for an onset above 0.
    """

    window: Window
    curve: Array
    spread: float
    heights: Array


def doubt_of(
    measure: Measure, shape: Shape, times: Array
) -> tuple[Doubt, float, float] | None:
    """Return what is wrong, and the places between which the time may then lie.

    ``times`` are the resampled ones: those of the peak, if its height is measured.
    """
    window, curve, x = shape.window, shape.curve, shape.window.x
    is_onset = measure.nature is Nature.ONSET
    height = curve.max() if is_onset else np.ptp(curve)
    if height <= np.quantile(shape.heights, 1 - _RARE):
        return Doubt.FLAT, x[0], x[-1]
    first, last = x[0], x[-1]
    if window.period is None:
        first, last = window.axis.points.min(), window.axis.points.max()
    at_start, at_end = np.mean(times <= x[0]), np.mean(times >= x[-1])
    if is_onset and at_start > _AT_EDGE:
        return Doubt.EARLY, first, x[-1]
    if not is_onset and np.isin(times, x[window.edges]).mean() > _AT_EDGE:
        low = first if at_start > _AT_EDGE else x[0]
        return Doubt.EDGE, low, last if at_end > _AT_EDGE else x[-1]
    low, high = np.quantile(times, [_RARE, 1 - _RARE], method="nearest")
    ends, between = np.interp([low, high], x, curve), curve[(low < x) & (x < high)]
    dips = between.min(initial=np.inf) < ends.min() - _DIP * shape.spread
    return (
        (Doubt.RIVALS, times.min(), times.max()) if dips and measure.is_time else None
    )
