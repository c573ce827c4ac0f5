"""Peaks, latencies, areas and the like, with their intervals."""

import math
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input import dates
from .._input.window import Window
from .._utils.optional import require
from .._utils.typing import Array
from .absent import explains_absence
from .summary import Summary

if TYPE_CHECKING:
    from ..plotting import MeasurementDisplay

# In words, where a measure's name is none.
MEASURE_NOUNS = {
    "area": "area under the curve",
    "peak_time": "time of the peak",
    "trough_time": "time of the trough",
}


class Doubt(Enum):
    """Why a curve does not determine a measure."""

    FLAT = "flat"
    EDGE = "edge"
    EARLY = "early"
    RIVALS = "rivals"


class Measured(NamedTuple):
    """A row. Times are on the scale of the axis's points.

    A level has the number of its curve as its ``member``, and a pair has none. The peak
    (``sign`` 1) or trough (-1) that is concerned lies at ``place``.
    """

    label: Any
    measure: str
    channel: int
    is_time: bool
    member: int | None = None
    doubt: Doubt | None = None
    place: float = math.nan
    sign: int = 0
    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    pvalue: float = math.nan


@explains_absence
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurement:
    """Numbers that were read off mean curves, and their differences.

    :meth:`FunctionalANOVA.measure` builds it. It prints as its ``summary()``.

    Attributes
    ----------
    level : float
        The probability that all the levels' intervals cover; and so do the pairs'.

    Examples
    --------
    >>> from skfanova import FunctionalANOVA
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> found = FunctionalANOVA(random_state=0).fit(X, sex).measure("mean", (16, 18))
    >>> found.to_frame()[["label", "estimate"]].round(1)
            label  estimate
    0         boy     179.1
    1        girl     165.9
    2  boy - girl      13.2
    """

    level: float
    _rows: tuple[Measured, ...]
    _window: Window
    _curves: Array  # (n_levels, n_channels, n_points)
    _channels: tuple[Any, ...]
    _used: Array  # how many of the window's points each channel has an estimate at
    _n_unmasked: int
    _factor: str  # what bare numbers among the labels are levels of
    _of_differences: bool
    _fraction: float
    _n_resamples: int
    _denoised: bool
    _reminder: str | None = field(default=None)

    def to_frame(self) -> Any:
        """Return a row for each level, and then one for each pair.

        Returns
        -------
        pandas.DataFrame
            The columns are ``label``, ``measure``, ``estimate``, ``lower``, ``upper``
            and ``pvalue``; with channels, also ``channel``. The p-values are adjusted
            for each other. A level has one only for the mean or area of a difference or
            of one sample, and else NaN. On a grid of dates a time is a date, and the
            difference of two a duration. On a cycle, an interval can run past the seam.
        """
        pandas, rows = require("pandas", "to_frame"), []
        for row in self._rows:
            values = [self._value(row, x) for x in (row.estimate, row.lower, row.upper)]
            if row.is_time and self._window.axis.times is not None:
                values = list(pandas.Series(values))
            label, channel = row.label, {}
            if self._channels:
                channel = {"channel": self._channels[row.channel]}
                label = f"{label}, {channel['channel']}"
            ends = dict(zip(("estimate", "lower", "upper"), values, strict=True))
            rows.append(
                {
                    "label": label,
                    "measure": row.measure,
                    **ends,
                    "pvalue": row.pvalue,
                    **channel,
                }
            )
        return pandas.DataFrame(rows)

    def summary(self) -> Summary:
        """Write the results in sentences for a paper, and say how they were found.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        from .._report.measurement import summarize_measurement

        return summarize_measurement(self)

    def plot(self, ax: Any = None, **options: Any) -> "MeasurementDisplay":
        """Mark the measures and their intervals on the curves.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each channel. None makes a new figure.
        **options
            Passed to the display's ``plot``, such as ``xlabel`` and ``ylabel``.

        Returns
        -------
        MeasurementDisplay
            The figure, its axes and its artists.
        """
        from ..plotting import MeasurementDisplay

        return MeasurementDisplay(self).plot(ax, **options)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _value(self, row: Measured, number: float) -> Any:
        """Return an estimate or an end in the user's terms."""
        axis = self._window.axis
        if not row.is_time or axis.times is None:
            return float(number)
        span = axis.points[-1] - axis.points[0]
        if row.member is None:
            whole = np.diff(dates.instants(axis.times[[0, -1]]))[0]
            return whole * float(number / span)
        inside = np.clip(number, axis.points.min(), axis.points.max())
        place = np.interp(inside * axis.direction, axis.rising, np.arange(len(axis)))
        place += (number - inside) / span * (len(axis) - 1)
        return dates.between(axis.times, np.array([place]))[0]
