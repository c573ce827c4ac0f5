"""Measures, marked on the curves that they were read off."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._results.measurement import MEASURE_NOUNS, Measured, Measurement
from .._utils.docs import documented
from .._utils.messages import enumeration
from .._utils.typing import Array
from ._along import Along
from ._panels import PanelDisplay
from ._style import BAND, GREY, line_style, literal

_MARK = {"marker": "o", "ms": 5, "capsize": 3, "lw": 1.6, "zorder": 4, "ls": "none"}


@documented
class MeasurementDisplay(PanelDisplay):
    """Curves with their window, and each measure with its interval.

    Times are horizontal bars, and heights and means vertical ones. Areas, ranges and
    other functions are listed in a corner.

    Parameters
    ----------
    measurement : Measurement
        What :meth:`skfanova.FunctionalANOVA.measure` returns.

    Attributes
    ----------
    {figure_and_channels}
    lines_, marks_, spans_ : list of matplotlib artists
        The curves, the levels' measures, and the window.

    Examples
    --------
    >>> from skfanova import FunctionalANOVA
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> test = FunctionalANOVA(n_resamples=999, random_state=0).fit(X, sex)
    >>> len(test.measure("mean", (16, 18)).plot().marks_)
    2
    """

    _share_y = False
    _along: Along

    def __init__(self, measurement: Measurement) -> None:
        self.measurement = measurement
        self._along = Along(measurement._window.axis)

    @property
    def _titles(self) -> Sequence[Any]:
        return self.measurement._channels or [None]

    @property
    def _ylabel(self) -> str:
        return "Difference" if self.measurement._of_differences else "Mean"

    @property
    def _heading(self) -> str:
        names = dict.fromkeys(row.measure for row in self.measurement._rows)
        nouns = enumeration([MEASURE_NOUNS.get(name, name) for name in names])
        return f"The {nouns}, with {100 * self.measurement.level:g}% intervals"

    def _draw(self, axes: Array) -> dict[Any, Any]:
        found, along = self.measurement, self._along
        inside = np.zeros(len(along.x), dtype=bool)
        inside[found._window.positions] = True
        self.lines_, self.marks_, self.spans_, entries = [], [], [], {}
        for channel, ax in enumerate(axes):
            for member, curve in enumerate(found._curves[:, channel]):
                self.lines_.append(along.line(ax, curve, lw=1.3, **line_style(member)))
            if not inside.all():
                shade = {"color": BAND, "alpha": 0.4, "lw": 0, "zorder": 0}
                self.spans_ += [
                    ax.axvspan(*one, **shade) for one in along.spans(inside)
                ]
            if found._of_differences:
                ax.axhline(0, color=GREY, lw=0.7)
            n_notes = 0
            for row in found._rows:
                if row.channel == channel and row.member is not None:
                    entries[row.label] = self.lines_[row.member]
                    is_note = not (row.sign or row.measure == "mean")
                    mark = (
                        self._note(ax, row, n_notes) if is_note else self._mark(ax, row)
                    )
                    self.marks_.append(mark)
                    n_notes += is_note
        return entries | ({"Window": self.spans_[0]} if self.spans_ else {})

    def _mark(self, ax: Any, row: Measured) -> Any:
        assert row.member is not None
        window, style = self.measurement._window, line_style(row.member)
        marker = _MARK | {
            "color": style["color"],
            "mfc": "white" if row.doubt else None,
        }
        if row.is_time:
            axis, curve = window.axis, self.measurement._curves[row.member, row.channel]
            y = np.interp(row.estimate * axis.direction, axis.rising, curve)
            x, low, high = self._x(np.array([row.estimate, row.lower, row.upper]))
            return ax.errorbar(x, y, xerr=np.abs([[x - low], [high - x]]), **marker)
        place = row.place
        if not row.sign:  # a mean: the levels' bars stand side by side
            share = (row.member + 1) / (len(self.measurement._curves) + 1)
            place = window.x[0] + share * np.ptp(window.x)
            level = np.full(len(self._along.x), np.nan)
            level[window.positions] = row.estimate
            self._along.line(ax, level, color=style["color"], linestyle=":", lw=1)
        (x,) = self._x(np.array([place + window.into_cycle(place)]))
        ends = [[row.estimate - row.lower], [row.upper - row.estimate]]
        return ax.errorbar(x, row.estimate, yerr=ends, **marker)

    def _note(self, ax: Any, row: Measured, number: int) -> Any:
        assert row.member is not None
        text = f"{row.measure} {row.estimate:.3g} [{row.lower:.3g}, {row.upper:.3g}]"
        return ax.annotate(
            literal(text),
            (0, 1),
            (6, -2 - 12 * number),
            xycoords="axes fraction",
            textcoords="offset points",
            va="top",
            fontsize="small",
            bbox={"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1},
            color=line_style(row.member)["color"],
        )

    def _x(self, places: Array) -> Array:
        """Take places on the scale of the points to the horizontal axis."""
        points, x = self.measurement._window.axis.points, self._along.x
        slope = (x[-1] - x[0]) / (points[-1] - points[0]) if len(x) > 1 else 1.0
        return x[0] + slope * (places - points[0])
