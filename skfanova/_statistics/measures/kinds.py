"""The measures. Each takes (batch, p) curves in a window to a number a curve."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._input.window import Window
from ..._utils.messages import listing
from ..._utils.typing import Array


class Nature(Enum):
    """What decides how a measure's interval is made."""

    SUM = "a weighted sum of the curve"
    HEIGHT = "any other function of its values, which noise can bias"
    TIME = "a place along it"
    ONSET = "the place where it first reaches a share of its peak"


class Measure(NamedTuple):
    """A ``sign`` says if it concerns the peak (1), the trough (-1) or neither."""

    name: str
    nature: Nature
    read: Callable[[Array, Window], Array]
    sign: int = 0

    @property
    def is_time(self) -> bool:
        return self.nature in (Nature.TIME, Nature.ONSET)


def time_of_peak(curves: Array, window: Window) -> Array:
    """Return the top of the parabola through the highest point and its neighbours."""
    top, x, rows = curves.argmax(axis=1), window.x, np.arange(len(curves))
    left, right = (top - 1).clip(min=0), (top + 1).clip(max=len(x) - 1)
    a, b = x[top] - x[left], x[right] - x[top]
    rise, fall = (curves[rows, top] - curves[rows, at] for at in (left, right))
    bend = 2 * (a * fall + b * rise)
    inner = ~window.edges[top] & (bend > 0)
    return x[top] + inner * (b * b * rise - a * a * fall) / np.where(inner, bend, 1.0)


def time_of_onset(fraction: float, curves: Array, window: Window) -> Array:
    """Return where the curve first reaches that share of its peak, by interpolation."""
    peaks, x, rows = curves.max(axis=1), window.x, np.arange(len(curves))
    levels = np.minimum(fraction * peaks, peaks)
    first = (curves >= levels[:, None]).argmax(axis=1)
    before = (first - 1).clip(min=0)
    high, low = curves[rows, first], curves[rows, before]
    share = (high - levels) / np.where(first > 0, high - low, np.inf)
    return x[first] - share * (x[first] - x[before])


def _time_of_trough(curves: Array, window: Window) -> Array:
    return time_of_peak(-curves, window)


def _area(curves: Array, window: Window) -> Array:
    return curves @ window.weights


def _mean(curves: Array, window: Window) -> Array:
    return curves @ window.weights / window.weights.sum()


def _along(reduce: Callable[..., Array], curves: Array, window: Window) -> Array:
    return reduce(curves, axis=1)


def _each(
    function: Callable[..., Any], name: str, curves: Array, window: Window
) -> Array:
    """Call the user's function; it gets arrays of its own, which it may change."""
    grid, found = window.values, np.empty(len(curves))
    for number, curve in enumerate(curves.copy()):
        try:
            value = function(curve, grid.copy())
        except TypeError as error:
            raise TypeError(
                f"The function {name} must take two arguments, as lambda curve, grid: "
                f"curve.max() does; it failed with: {error}"
            ) from error
        if np.ndim(value) or not isinstance(np.asarray(value).item(), int | float):
            raise TypeError(
                f"The function {name} must return one number for (curve, grid); got "
                f"{value!r:.60}."
            )
        found[number] = value
    if not np.isfinite(found).all():
        raise ValueError(
            f"The function {name} gave NaN or inf for the mean curve or a resample of "
            "it, so it has no interval. Make it return a number for any curve."
        )
    return found


def read_measures(what: Any, fraction: float) -> list[Measure]:
    """Return the measures that ``what`` names, each once."""
    known = [
        Measure("mean", Nature.SUM, _mean),
        Measure("area", Nature.SUM, _area),
        Measure("peak", Nature.HEIGHT, partial(_along, np.max), 1),
        Measure("trough", Nature.HEIGHT, partial(_along, np.min), -1),
        Measure("range", Nature.HEIGHT, partial(_along, np.ptp)),
        Measure("peak_time", Nature.TIME, time_of_peak, 1),
        Measure("trough_time", Nature.TIME, _time_of_trough, -1),
        Measure("onset", Nature.ONSET, partial(time_of_onset, fraction), 1),
    ]
    by_name = {one.name: one for one in known}
    found: dict[str, Measure] = {}
    for one in what if isinstance(what, list | tuple) and what else [what]:
        if callable(one):
            name = stem = getattr(one, "__name__", "function").strip("<>")
            while name in found or name in by_name:
                name = f"{stem} {len(found) + 1}" if name == stem else f"{name}'"
            found[name] = Measure(name, Nature.HEIGHT, partial(_each, one, name))
        elif isinstance(one, str) and one in by_name:
            found[one] = by_name[one]
        else:
            raise ValueError(
                f"what must be one of {listing(by_name)}, a function of (curve, grid), "
                f"or a list of those; got {one!r}."
            )
    return list(found.values())
