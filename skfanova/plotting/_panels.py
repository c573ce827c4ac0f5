"""The frame of a display that has a panel for each of several labelled curves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ._along import Along
from ._style import add_legend, literal, one_scale, only_or_all, panel_axes


class PanelDisplay(ABC):
    """A display that draws its panels one by one, with shared labels and legend."""

    _share_y = True
    _n_scales = 0  # if set, the panels of each of so many channels get one scale
    _xlabel = ""
    _along: Along | None = None

    @property
    @abstractmethod
    def _titles(self) -> Sequence[Any]:
        """One title a panel; None for none."""

    @property
    @abstractmethod
    def _ylabel(self) -> str: ...

    @property
    def _heading(self) -> str | None:
        return None

    @property
    def _size(self) -> tuple[float, float]:
        """The inches of one panel."""
        n_panels = len(self._titles)
        return (6.4, 4.0) if n_panels == 1 else (3.6, 3.0 if n_panels > 3 else 3.6)

    @abstractmethod
    def _draw(self, axes: Array) -> dict[Any, Any]:
        """Draw all panels, keep the artists, and return the legend's entries."""

    def plot(
        self,
        ax: Any = None,
        *,
        xlabel: str | None = None,
        ylabel: str | Sequence[str] | None = None,
        sharey: bool | None = None,
    ) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each panel. None makes a new figure.
        xlabel, ylabel : str, default=None
            Axis labels in place of the default ones; Matplotlib's mathtext works. For
            channels in different units, ``ylabel`` can be a list with one for each.
        sharey : bool, default=None
            Whether the panels of a new figure share their vertical scale. By default
            they do if their curves are of similar size, and pairs always do, channel
            by channel.

        Returns
        -------
        self
            The display, with ``figure_``, ``axes_`` (all panels) and ``ax_`` (the
            only panel, or all of them).
        """
        titles, several = self._titles, not isinstance(ylabel, str | None)
        ylabels = each_label(ylabel, literal(self._ylabel, 30), len(titles))
        shared = self._share_y and not several if sharey is None else sharey
        self.axes_ = self._axes(ax, len(titles), shared)
        self.ax_ = only_or_all(self.axes_)
        self.figure_ = self.axes_[0].figure
        default = self._xlabel
        if self._along is not None:
            default = self._along.title
            for axes in self.axes_:
                self._along.prepare(axes)
        entries = self._draw(self.axes_)
        if self._n_scales and sharey is None:
            one_scale(self.axes_, self._n_scales)
        for axes, title, label in zip(self.axes_, titles, ylabels, strict=True):
            if title is not None:
                width = 60 if len(titles) == 1 else 34
                lines = [literal(line, width) for line in str(title).split("\n")]
                axes.set_title("\n".join(lines), fontsize="medium")
            axes.set_xlabel(default if xlabel is None else xlabel)
            place = axes.get_subplotspec()
            if place is None or place.is_first_col() or ax is not None or several:
                axes.set_ylabel(label)
        for axes in self._further_axes:
            axes.set_xlabel(default if xlabel is None else xlabel)
        finish(self.axes_, entries, self._heading, own_figure=ax is None)
        return self

    @property
    def _further_axes(self) -> Sequence[Any]:
        """Panels that are drawn beside those of ``axes_``."""
        return ()

    def _axes(self, ax: Any, n_panels: int, sharey: bool) -> Array:
        return panel_axes(ax, n_panels, size=self._size, sharey=sharey)


class ChannelDisplay(ABC):
    """A display of a transformer, with a panel for each channel."""

    @abstractmethod
    def _draw(self, ax: Any) -> None:
        """Call ``_frame``, draw the panels and keep the artists."""

    def plot(
        self, ax: Any = None, *, xlabel: str | None = None, ylabel: Any = None
    ) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes or array of Axes, default=None
            Where to draw, one for each channel; a new figure by default.
        xlabel, ylabel : str, default=None
            Axis labels in place of the default ones; ``ylabel`` can be a list with one
            for each channel.

        Returns
        -------
        self
            The display, with its artists.
        """
        self._draw(ax)
        ylabels = each_label(ylabel, self.axes_[0].get_ylabel(), len(self.axes_))
        for channel, axes in enumerate(self.axes_):
            axes.set_ylabel(ylabels[channel])
            if xlabel is not None:
                axes.set_xlabel(xlabel)
            if len(self.axes_) > 1:
                axes.set_title(f"Channel {channel}")
        return self

    def _frame(self, ax: Any, n_channels: int, size: tuple[float, float]) -> None:
        self.axes_ = panel_axes(ax, n_channels, size=size)
        self.ax_, self.figure_ = only_or_all(self.axes_), self.axes_[0].figure


def each_label(given: Any, default: str, n_panels: int) -> list[str]:
    """Return a label for each panel; a list of the channels' labels is repeated."""
    labels = [default if given is None else given]
    labels = labels if isinstance(labels[0], str) else list(given)
    if not labels or n_panels % len(labels):
        raise ValueError(
            f"ylabel has {len(labels)} labels, but the plot has {n_panels} panel(s). "
            "Give one label, or one for each channel."
        )
    return labels * (n_panels // len(labels))


def finish(
    axes: Array, entries: dict[Any, Any], heading: str | None, own_figure: bool
) -> None:
    """Add the legend and the heading: to our own figure, or else to the first axes."""
    lines = [literal(line, 72) for line in (heading or "").splitlines()]
    first = axes[0]
    if own_figure:
        if entries:
            _legend_below(first.figure, entries)
        if lines:
            first.figure.suptitle("\n".join(lines), fontsize="medium")
        return
    if entries:
        backed = {"frameon": True, "framealpha": 0.9}  # or shading merges with its key
        add_legend(first, [*entries.values()], entries, fontsize="small", **backed)
    if lines:
        title = "\n".join([*lines, first.get_title()]).strip()
        first.set_title(title, fontsize="medium")


def _legend_below(figure: Any, entries: dict[Any, Any]) -> None:
    """Add the legend, with room for it below the panels."""
    lengths = [len(str(label)) for label in entries]
    inches = [0.6 + 0.08 * min(length, 36) for length in lengths]
    columns = len(entries)
    if sum(inches) > figure.get_figwidth():
        columns = max(1, int(figure.get_figwidth() / max(inches)))
    lines = -(-sum(1 + length // 37 for length in lengths) // columns)
    figure.set_figheight(figure.get_figheight() + 0.2 * (lines - 1))
    place = {"loc": "outside lower center", "ncols": columns}
    add_legend(figure, [*entries.values()], entries, **place)


def similar_sizes(*curves: Array) -> bool:
    """Say whether (n_panels, n_points) curves can be read on one vertical scale."""
    values = np.ma.masked_invalid(np.hstack(curves))
    spans = values.max(axis=1) - values.min(axis=1)
    return bool(values.max() - values.min() <= 3 * spans.min())


def format_pvalue(pvalue: float) -> str:
    """Show a p-value with three digits."""
    return f"p = {pvalue:.3g}"
