"""The plot that answers whether curves differ, and where."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.messages import capitalized
from .._utils.optional import require
from .._utils.typing import Array
from ._curves import CurvesDisplay
from ._effect_row import DifferenceRow, ShapeRow
from ._envelope import finite
from ._panels import each_label, finish
from ._style import GREY, SHADE, STRETCH_NAME, literal, panel_axes

_MOST_COLUMNS = 4
# The heights of the curves' panel and the statistic's, and of any between them.
_INCHES, _INCHES_WITH_EFFECT = (2.75, 1.65), (2.6, 2.1, 1.5)


class OverviewDisplay:
    """The curves and their means above; the statistic below; the regions in both.

    :meth:`skfanova.FunctionalANOVA.plot` builds it. Where the two rows would mislead, a
    new figure gets one between them: the difference within subjects with its band, or
    if no point stands out, the shape in which the groups differ.

    Parameters
    ----------
    curves : CurvesDisplay
        The curves by group.
    statistic : ndarray of shape (n_channels, n_points)
        The pointwise statistic. Infinite values are drawn at the edge of the panel.
    regions : ndarray of bool, shape (n_channels, n_points)
        The points to shade.
    critical : ndarray of shape (n_channels, n_points), default=None
        A threshold for the statistic.
    reference : float or ndarray, default=None
        A number or a curve to draw among the curves.
    heading : str, default=None
        The title of the figure.
    names : sequence of three str, default=("Statistic", "Threshold", "Regions")
        What to call the statistic, the threshold and the regions.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure.
    axes_ : ndarray of matplotlib Axes
        The upper panel of each channel, then the lower one of each.
    curves_, means_ : list of matplotlib artists
        For each channel and group in turn, its curves and their mean.
    lines_, thresholds_, spans_ : list of matplotlib artists
        The statistic and its threshold for each channel, and the shaded regions.
    stretches_ : list of matplotlib artists
        The lighter shade behind regions that are told as one stretch.
    effect_axes_ : ndarray of matplotlib Axes
        The panel between those two, for each channel, if there is one.

    Examples
    --------
    >>> from skfanova import FunctionalANOVA
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> test = FunctionalANOVA(n_resamples=999, random_state=0).fit(X, sex)
    >>> len(test.plot(xlabel="Age (years)", ylabel="Height (cm)").axes_)
    2
    """

    def __init__(
        self,
        curves: CurvesDisplay,
        statistic: Array,
        regions: Array,
        *,
        critical: Array | None = None,
        reference: Array | float | None = None,
        heading: str | None = None,
        names: Sequence[str] = ("Statistic", "Threshold", "Regions"),
    ) -> None:
        self.curves, self.statistic, self.regions = curves, statistic, regions
        self.critical, self.reference = critical, reference
        self.heading, self.names = heading, names
        self._stretches = np.zeros(np.shape(regions), dtype=np.intp)
        self._effect: DifferenceRow | ShapeRow | None = None

    def plot(
        self, ax: Any = None, *, xlabel: str | None = None, ylabel: Any = None
    ) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : array of matplotlib axes, default=None
            The upper panel of each channel, then the lower ones. None makes a figure.
        xlabel, ylabel : str, default=None
            The labels of the domain and of the curves' values. For channels in
            different units, ``ylabel`` can be a list with one for each.

        Returns
        -------
        self
            The display, with ``figure_``, and its panels in ``axes_`` and ``ax_``.
        """
        n_channels, along = len(self.statistic), self.curves._along
        effect = self._effect if ax is None else None
        if ax is None:
            heights = _INCHES if effect is None else _INCHES_WITH_EFFECT
            axes = _new_axes(n_channels, heights)
        else:
            axes = panel_axes(ax, 2 * n_channels)
        self.axes_ = self.ax_ = np.append(axes[:n_channels], axes[-n_channels:])
        self.effect_axes_ = axes[n_channels:-n_channels]
        self.figure_ = self.axes_[0].figure
        upper, lower = self.axes_.reshape(2, -1)
        for one in axes:
            along.prepare(one)
        entries = self.curves._draw(upper)
        self.curves_, self.means_ = self.curves.curves_, self.curves.lines_
        entries |= self._draw(upper, lower)
        ylabels = each_label(ylabel, "Curves and means", n_channels)
        for above, below, title, label in zip(
            upper, lower, self.curves._titles, ylabels, strict=True
        ):
            if title is not None:
                above.set_title(literal(title, 34), fontsize="medium")
            above.set_ylabel(label)
            below.set_ylabel(literal(capitalized(self.names[0]), 16))
        if effect is not None:
            entries |= effect.draw(self.effect_axes_, along)
            width = 72 if n_channels == 1 else 42
            for one, marks in zip(self.effect_axes_, self.regions, strict=True):
                for span in along.spans(marks):
                    one.axvspan(*span, **SHADE)
                one.set_title(literal(effect.title, width), fontsize="small")
                one.set_ylabel(effect.ylabel)
        for one in axes[-n_channels:]:
            one.set_xlabel(along.title if xlabel is None else xlabel)
        finish(self.axes_, entries, self.heading, own_figure=ax is None)
        return self

    def _draw(self, upper: Array, lower: Array) -> dict[str, Any]:
        along, entries = self.curves._along, {}
        self.lines_, self.thresholds_, self.spans_, self.stretches_ = [], [], [], []
        for channel, (above, below) in enumerate(zip(upper, lower, strict=True)):
            if self.reference is not None:
                curve = np.broadcast_to(self.reference, self.statistic.shape)[channel]
                style = {"color": "black", "linestyle": ":", "lw": 1.4, "zorder": 4}
                entries["Given mean"] = along.line(above, curve, **style)
            given = (self.statistic, self.critical)
            values, *edge = finite(
                np.array([c[channel] for c in given if c is not None])
            )
            self.lines_.append(along.line(below, values, color="black", lw=1.1))
            if edge:
                style = {"color": GREY, "linestyle": "--", "lw": 1}
                self.thresholds_.append(along.line(below, edge[0], **style))
                entries[self.names[1]] = self.thresholds_[0]
            if np.nanmin(values) >= 0:
                below.update_datalim([(along.x[0], 0)])
            for span in along.spans(self.regions[channel]):
                self.spans_ += [a.axvspan(*span, **SHADE) for a in (above, below)]
            for ax in (above, below):
                self.stretches_ += along.shade_stretches(ax, self._stretches[channel])
        if self.spans_:
            entries[self.names[2]] = self.spans_[0]
        if self.stretches_:
            entries[STRETCH_NAME] = self.stretches_[0]
        return entries


def _new_axes(n_channels: int, inches: tuple[float, ...]) -> Array:
    """Make a column of panels for each channel, which share their domain."""
    pyplot = require("matplotlib.pyplot", "Plotting")
    n_rows = -(-n_channels // _MOST_COLUMNS)
    n_columns = -(-n_channels // n_rows)
    n_panels, heights = len(inches), inches * n_rows
    size = (max(6.8, 3.6 * n_columns), 0.9 + sum(heights))
    figure = pyplot.figure(figsize=size, layout="constrained")
    cells = figure.add_gridspec(len(heights), n_columns, height_ratios=heights)
    axes = np.empty((n_panels, n_channels), dtype=object)
    for panel, channel in np.ndindex(axes.shape):
        row, column = divmod(channel, n_columns)
        place = cells[n_panels * row + panel, column]
        one = axes[panel, channel] = figure.add_subplot(place, sharex=axes[0, channel])
        one.tick_params(labelbottom=panel == n_panels - 1)
        one.spines[["top", "right"]].set_visible(False)
    return axes.ravel()
