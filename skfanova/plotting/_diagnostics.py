"""The residuals of a fit: as curves, by their spread, and against the normal law."""

from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from .._input.line import Axis, Line
from .._results.diagnostics import Diagnostics
from .._utils.optional import require
from .._utils.typing import Array
from ._along import Along
from ._panels import finish
from ._style import GREY, line_style, literal, panel_axes

_MOST_CHANNELS, _MOST_LABELS, _MOST_QUANTILES, _MOST_GROUPS = 4, 6, 1500, 14
_LABEL_WIDTH, _LABEL_HEIGHT = 0.3, 0.1  # about, as shares of the panel


class DiagnosticsDisplay:
    """The residual curves with strays named, their spread by group, and quantiles.

    The last two leave the strays out. Each channel gets a row, and of many the four
    with the farthest curves. The points of images and meshes are laid end to end.

    Parameters
    ----------
    diagnostics : Diagnostics
        What to draw.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure.
    axes_ : ndarray of matplotlib Axes
        Three for each channel.
    strays_, spreads_, quantiles_ : list of matplotlib artists
        The strays' residuals, each group's standard deviation, and the quantiles of the
        residuals over that.

    Examples
    --------
    >>> from skfanova import FunctionalANOVA
    >>> from skfanova.datasets import load_growth
    >>> test = FunctionalANOVA(n_resamples=99).fit(*load_growth(return_X_y=True))
    >>> len(test.diagnostics().plot(xlabel="Age (years)").axes_)
    3
    """

    def __init__(self, diagnostics: Diagnostics) -> None:
        self.diagnostics = diagnostics

    def plot(
        self, ax: Any = None, *, xlabel: str | None = None, ylabel: str | None = None
    ) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : array of matplotlib axes, default=None
            Three for each channel. None makes a new figure.
        xlabel, ylabel : str, default=None
            The labels of the domain and of the residuals.

        Returns
        -------
        self
            The display, with ``figure_``, and its panels in ``axes_`` and ``ax_``.
        """
        found, channels = self.diagnostics, self._channels()
        self.axes_ = self.ax_ = panel_axes(ax, 3 * len(channels), n_columns=3)
        self.figure_ = self.axes_[0].figure
        self.strays_: list[Any] = []
        self.spreads_: list[Any] = []
        self.quantiles_: list[Any] = []
        along, names = self._along(), found._space.channels
        for channel, axes in zip(channels, self.axes_.reshape(-1, 3), strict=True):
            values = self._placed(found._residuals.values[:, channel])
            for one in axes[:2]:
                along.prepare(one)
                one.set_xlabel(along.title if xlabel is None else xlabel)
            self._draw_curves(axes[0], along, values, channel)
            standard = self._draw_spreads(axes[1], along, values)
            self._draw_quantiles(axes[2], standard)
            of = f": {names[channel]}" if names else ""
            rest = ", without strays" if found.stray.any() else ""
            for one, title in zip(
                axes, ("Residuals", f"Spread{rest}", f"Normality{rest}"), strict=True
            ):
                one.set_title(literal(title + of, 34), fontsize="medium")
            axes[0].set_ylabel("Residual" if ylabel is None else ylabel)
        groups = found._residuals.groups.counted()
        entries = dict(zip(groups, self.spreads_, strict=False))
        finish(
            self.axes_, entries if len(groups) <= _MOST_GROUPS else {}, None, ax is None
        )
        return self

    def _channels(self) -> list[int]:
        residuals = self.diagnostics._residuals
        farthest = np.zeros(residuals.values.shape[1])
        np.maximum.at(
            farthest, residuals.channels, self.diagnostics.distance[residuals.positions]
        )
        return sorted(np.argsort(-farthest, kind="stable")[:_MOST_CHANNELS].tolist())

    @property
    def _is_whole_line(self) -> bool:
        grid = self.diagnostics._space.grid
        return grid.is_line and len(self.diagnostics._residuals.points) == len(grid)

    def _along(self) -> Along:
        grid, points = self.diagnostics._space.grid, self.diagnostics._residuals.points
        if self._is_whole_line:
            return Along.of(grid, 0)
        if grid.is_line:
            line = grid.axes[0]
            return Along(Line.of(line.values[np.sort(grid.order[points])], line.axis))
        return Along(Line(1.0 * points, axis=Axis("Point")))

    def _placed(self, values: Array) -> Array:
        """Put the engine's columns in the order of the user's line."""
        grid, points = self.diagnostics._space.grid, self.diagnostics._residuals.points
        if self._is_whole_line:
            return grid.unfold(values)
        return values[:, grid.order[points].argsort()] if grid.is_line else values

    def _draw_curves(self, ax: Any, along: Along, values: Array, channel: int) -> None:
        collection = require("matplotlib.collections", "Plotting").LineCollection
        found, residuals = self.diagnostics, self.diagnostics._residuals
        paths = np.stack(np.broadcast_arrays(*along.broken(values)), axis=-1)
        colours = [line_style(code)["color"] for code in residuals.groups.codes]
        ax.add_collection(collection(paths, colors=colours, alpha=0.35, lw=0.6))
        ax.axhline(0, color=GREY, lw=0.8)
        strays = np.flatnonzero(
            found.stray[residuals.positions] & (residuals.channels == channel)
        )
        strays = strays[np.argsort(-found.distance[residuals.positions[strays]])]
        self.strays_ += [
            along.line(ax, values[row], color="black", lw=1.1) for row in strays
        ]
        named = strays[:_MOST_LABELS]
        box = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1}
        for row, at in zip(named, _label_points(along.x, values, named), strict=True):
            label = literal(found.labels[residuals.positions[row]], 24)
            side = "left" if at < len(along.x) / 2 else "right"
            ax.text(
                along.x[at], values[row, at], label, ha=side, size="small", bbox=box
            )
        ax.autoscale_view()

    def _draw_spreads(self, ax: Any, along: Along, values: Array) -> Array:
        """Return the other curves' residuals, over their group's spread there."""
        residuals, standard = self.diagnostics._residuals, []
        kept = ~self.diagnostics.stray[residuals.positions]
        unit = np.nanmax(np.abs(values[kept]), initial=0.0) or 1.0
        for code, rows in enumerate(residuals.groups.members):
            own = np.ma.masked_invalid(values[rows[kept[rows]]] / unit)
            spread = np.ma.sqrt(
                (own**2).sum(axis=0) / np.ma.masked_less(own.count(0) - 1, 1)
            )
            curve = unit * np.ma.filled(spread, np.nan)
            self.spreads_.append(along.line(ax, curve, lw=1.5, **line_style(code)))
            standard.append((own / np.ma.masked_less(spread, 1e-9)).compressed())
        ax.set_ylabel("Standard deviation")
        ax.set_ylim(bottom=0)
        return np.sort(np.concatenate(standard))

    def _draw_quantiles(self, ax: Any, ordered: Array) -> None:
        n = len(ordered)
        ranks = np.linspace(0, n - 1, min(n, _MOST_QUANTILES)).round().astype(np.intp)
        normal = ndtri((ranks + 0.5) / max(n, 1))
        ax.axline((0, 0), slope=1, color=GREY, lw=0.8)
        self.quantiles_ += ax.plot(normal, ordered[ranks], ".", color="black", ms=2.5)
        ax.set(xlabel="Normal quantile", ylabel="Residual / spread")


def _label_points(x: Array, values: Array, rows: Array) -> list[int]:
    """Return each row's farthest point that is clear of the earlier rows' labels."""
    width = _LABEL_WIDTH * np.ptp(x)
    height = _LABEL_HEIGHT * np.ptp(np.nan_to_num(values))
    points: list[int] = []
    for row in rows:
        seen = ~np.isnan(values[row])
        clear = seen.copy()
        for other, at in zip(rows, points, strict=False):
            beside = np.abs(x - x[at]) > width
            clear &= beside | (np.abs(values[row] - values[other, at]) > height)
        allowed = clear if clear.any() else seen
        points.append(int(np.where(allowed, np.abs(values[row]), -1.0).argmax()))
    return points
