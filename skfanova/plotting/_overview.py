"""The plot that answers whether curves differ, and where."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.messages import capitalized
from .._utils.optional import require
from .._utils.typing import Array
from ._curves import CurvesDisplay
from ._envelope import finite
from ._panels import each_label, finish
from ._style import GREY, SHADE, literal, panel_axes

_MOST_COLUMNS = 4


class OverviewDisplay:
    """The curves and their means above; the statistic below; the regions in both.

    :meth:`skfanova.FunctionalANOVA.plot` builds it.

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
        self.axes_ = self.ax_ = (
            _new_axes(n_channels) if ax is None else panel_axes(ax, 2 * n_channels)
        )
        self.figure_ = self.axes_[0].figure
        upper, lower = self.axes_.reshape(2, -1)
        for axes in self.axes_:
            along.prepare(axes)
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
            below.set_xlabel(along.title if xlabel is None else xlabel)
        finish(self.axes_, entries, self.heading, own_figure=ax is None)
        return self

    def _draw(self, upper: Array, lower: Array) -> dict[str, Any]:
        along, entries = self.curves._along, {}
        self.lines_, self.thresholds_, self.spans_ = [], [], []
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
        return entries | ({self.names[2]: self.spans_[0]} if self.spans_ else {})


def _new_axes(n_channels: int) -> Array:
    """Make a tall and a short panel for each channel, which share their domain."""
    pyplot = require("matplotlib.pyplot", "Plotting")
    n_rows = -(-n_channels // _MOST_COLUMNS)
    n_columns = -(-n_channels // n_rows)
    size = (max(6.8, 3.6 * n_columns), 0.9 + 4.4 * n_rows)
    figure = pyplot.figure(figsize=size, layout="constrained")
    cells = figure.add_gridspec(2 * n_rows, n_columns, height_ratios=[5, 3] * n_rows)
    axes = np.empty((2, n_channels), dtype=object)
    for channel in range(n_channels):
        row, column = divmod(channel, n_columns)
        above = figure.add_subplot(cells[2 * row, column])
        above.tick_params(labelbottom=False)
        below = figure.add_subplot(cells[2 * row + 1, column], sharex=above)
        axes[:, channel] = above, below
    for one in axes.flat:
        one.spines[["top", "right"]].set_visible(False)
    return axes.ravel()
