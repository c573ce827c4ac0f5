"""The plot of raw against smoothed curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input.conversion import as_line
from .._utils.docs import documented
from .._utils.typing import Array
from ._along import Along
from ._panels import ChannelDisplay
from ._style import add_legend, line_style

_MOST_LABELS = 14


@documented
class SmoothingDisplay(ChannelDisplay):
    """Observed points as dots, and the curves fitted to them as lines.

    The ``plot_curves`` method of a fitted smoother or projector returns one.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        Where the curves are observed.
    raw : ndarray of shape (n_curves, n_channels, n_points)
        The observations, with NaN in the gaps.
    output_grid : ndarray of shape (n_output_points,)
        Where the fits are evaluated.
    smoothed : ndarray of shape (n_curves, n_channels, n_output_points)
        The fits.
    labels : sequence of length n_curves
        The curves' names, shown in a legend if there are at most 14.

    Attributes
    ----------
    {figure_and_channels}
    points_, lines_ : ndarray of Line2D of shape (n_curves, n_channels)
        The observations and the fits.

    Examples
    --------
    >>> from skfanova import FourierProjector
    >>> from skfanova.datasets import load_canadian_weather
    >>> X = load_canadian_weather().data
    >>> FourierProjector().fit(X).plot_curves(X, rows=[0, 34]).lines_.shape
    (2, 1)
    """

    def __init__(
        self,
        *,
        grid: Any,
        raw: Array,
        output_grid: Any,
        smoothed: Array,
        labels: Sequence[Any],
    ) -> None:
        self._along = Along.of(grid, np.shape(raw)[-1])
        self._fits = Along(as_line(output_grid, "output_grid"), self._along.grid)
        self.grid = self._along.grid.values
        self.raw = raw
        self.output_grid = self._fits.grid.values
        self.smoothed = smoothed
        self.labels = labels

    def _draw(self, ax: Any) -> None:
        shape = self.raw.shape[:2]
        size = (6.4, 4.0) if shape[1] == 1 else (4.6, 3.4)
        self._frame(ax, shape[1], size)
        for axes in self.axes_:
            self._along.prepare(axes)
            axes.set(xlabel=self._along.title, ylabel="Value")
        self.points_ = np.empty(shape, dtype=object)
        self.lines_ = np.empty(shape, dtype=object)
        for row, channel in np.ndindex(shape):
            panel: Any = self.axes_[channel]
            style = line_style(row)
            seen = ~np.isnan(self.raw[row, channel])
            (self.points_[row, channel],) = panel.plot(
                self._along.x[seen],
                self.raw[row, channel, seen],
                "o",
                color=style["color"],
                markersize=2.2 if seen.sum() > 100 else 4,
                markeredgewidth=0,
                alpha=0.45,
            )
            fit = self.smoothed[row, channel]
            self.lines_[row, channel] = self._fits.line(panel, fit, zorder=3, **style)
        if len(self.labels) <= _MOST_LABELS:
            add_legend(
                self.axes_[-1],
                list(self.lines_[:, -1]),
                self.labels,
                fontsize="small",
                loc="upper left",
                bbox_to_anchor=(1, 1),
            )


def select_rows(X: Any, n_curves: int, rows: Any) -> tuple[Array, list[Any]]:
    """Return the positions of the curves to draw, and their names."""
    if rows is None:
        rows = np.unique(np.linspace(0, n_curves - 1, 4).round().astype(int))
    try:
        positions = np.atleast_1d(np.arange(n_curves)[np.asarray(rows)])
    except IndexError:
        positions = np.array([])
    if positions.ndim != 1 or not positions.size:
        raise ValueError(
            f"rows must hold positions between 0 and {n_curves - 1}; got {rows!r}."
        )
    if hasattr(X, "iloc"):
        return positions, list(X.index[positions])
    return positions, [f"Row {position}" for position in positions]
