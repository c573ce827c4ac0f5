"""Maps of images, volumes and dozens of channels, with their regions outlined."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np

from .._input.conversion import as_domain
from .._input.domain import Domain
from .._input.line import Axis, Line, check_line
from .._input.sample import check_channel_names
from .._utils.optional import require
from .._utils.typing import Array
from ._along import Along
from ._envelope import finite
from ._panels import finish
from ._style import literal, only_or_all, panel_axes

_CHANNELS = Axis("Channel", "channels")
_DOZENS, _MANY_NEIGHBOURS, _MOST_LABELS = 24, 8, 24


def crowded(domain: Domain, n_channels: int) -> bool:
    """Say whether there are too many channels for a panel each."""
    return n_channels >= (_DOZENS if domain.adjacency is None else _MANY_NEIGHBOURS)


class _Panel(NamedTuple):
    """A map, or one channel of it; those with the same ``scale`` share colours."""

    title: str
    scale: tuple[str, int]
    values: Array
    marks: Array


class MapDisplay:
    """Values as colours, with regions outlined; masked points are grey.

    The first axis runs up the map, or down if it only counts positions, and the second
    across. A volume gets three slices through its peak. Dozens of channels become an
    axis of their own. The ``plot`` of a test, an envelope or a band builds it.

    Parameters
    ----------
    maps : array-like of shape (n_maps, [n_channels,] ...)
        The values, in the shape of the grid. Infinite ones get the last colour.
    grid : Grid or array-like
        The axes.
    titles : sequence
        One for each map.
    quantities : sequence of str
        What each map shows. Maps of one quantity share their colour scale, and the
        peak is that of the last quantity.
    regions : array-like of bool, default=None
        The points to outline, in all maps or in each.
    outlined : str, default="Regions"
        What to call them.
    heading : str, default=None
        The title of the figure.
    channel_names : sequence, default=None
        The names of the channels.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure.
    axes_ : ndarray of matplotlib Axes
        One for each map, channel and slice in turn.
    meshes_, outlines_ : list of matplotlib artists
        The colours and the outlines in each.

    Examples
    --------
    >>> import numpy as np
    >>> from skfanova import FunctionalANOVA, Grid
    >>> images = np.random.default_rng(0).normal(size=(12, 8, 10))
    >>> test = FunctionalANOVA(popmean=0, grid=Grid(8, 10), n_resamples=99)
    >>> len(test.fit(images).plot().axes_)
    2
    """

    def __init__(
        self,
        maps: Any,
        *,
        grid: Any,
        titles: Sequence[Any],
        quantities: Sequence[str],
        regions: Any = None,
        outlined: str = "Regions",
        heading: str | None = None,
        channel_names: Sequence[Any] | None = None,
    ) -> None:
        self.maps = np.asarray(maps, dtype=np.float64)
        self.titles, self.quantities, self.heading = titles, quantities, heading
        self.regions, self.outlined = regions, outlined
        domain = self._domain = as_domain(grid, self.maps.shape[-1])
        lead = self.maps.shape[: -len(domain.axes)]
        fits = self.maps.shape[len(lead) :] == domain.shape and self.maps.ndim > 2
        if not (
            fits and 0 < len(lead) < 3 and lead[0] == len(titles) == len(quantities)
        ):
            raise ValueError(
                f"maps must have shape (n_maps, [n_channels,] *{domain.shape}), with a "
                f"title and a quantity for each map and at least two dimensions to "
                f"draw; got {self.maps.shape}."
            )
        self._channels = check_channel_names(None, lead[1]) if lead[1:] else []
        if channel_names is not None and lead[1:]:
            self._channels = list(channel_names)
        self._lines = list(domain.axes)
        self._stacked = len(self._lines) == 1 or crowded(domain, len(self._channels))
        if self._stacked:
            self._lines.insert(0, Line.counting(lead[1], _CHANNELS))

    def plot(
        self,
        ax: Any = None,
        *,
        xlabel: str | None = None,
        ylabel: str | None = None,
        sharey: bool | None = None,
        at: Sequence[Any] | None = None,
    ) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each map, channel and slice. None makes a new figure.
        xlabel : str, default=None
            A label for the last axis, in place of its name.
        ylabel : str, default=None
            A label for the first quantity, which is shown as colour.
        sharey : bool, default=None
            False gives each map a colour scale of its own.
        at : sequence, default=None
            A value on each axis, through which to slice in place of the peak. With
            dozens of channels, the name of one may come first.

        Returns
        -------
        self
            The display, with ``figure_``, ``axes_`` and ``ax_``.
        """
        panels, n_axes = self._panels(sharey is not False), len(self._lines)
        views = list(combinations(range(n_axes), 2))[-3:]
        views = [(0, n_axes - 1), *views[1:]] if n_axes > 3 else views
        columns = len(views) if n_axes > 2 else 2 if len(panels) == 4 else None
        size = (4.2, 3.3) if len(panels) * len(views) > 1 else (6.4, 4.4)
        self.axes_ = panel_axes(
            ax, len(panels) * len(views), n_columns=columns, size=size
        )
        self.ax_, self.figure_ = only_or_all(self.axes_), self.axes_[0].figure
        self.meshes_: list[Any] = []
        self.outlines_: list[Any] = []
        cut = self._cut(panels, at)
        for panel, row in zip(panels, self.axes_.reshape(len(panels), -1), strict=True):
            alike = [one.values for one in panels if one.scale == panel.scale]
            colours = _colours(np.array(alike))
            for axes, view in zip(row, views, strict=True):
                self._draw(axes, panel, view, cut, colours)
                if xlabel is not None and view[1] == n_axes - 1:
                    axes.set_xlabel(xlabel)
            renamed = ylabel is not None and panel.scale[0] == self.quantities[0]
            label = ylabel if renamed else literal(panel.scale[0], 30)
            self.figure_.colorbar(self.meshes_[-1], ax=row[-1], label=label)
        outlined = any(panel.marks.any() for panel in panels)
        entries = {self.outlined: self.outlines_[0]} if outlined else {}
        finish(self.axes_, entries, self.heading, own_figure=ax is None)
        return self

    def _panels(self, shared: bool) -> list[_Panel]:
        maps, mask = self.maps, self._domain.mask
        maps = maps if mask is None else np.where(mask, maps, np.nan)
        marks = np.broadcast_to(
            False if self.regions is None else self.regions, maps.shape
        )
        panels: list[_Panel] = []
        for title, quantity, *both in zip(
            self.titles, self.quantities, maps, marks, strict=True
        ):
            parts: list[Any] = [(str(title), *both)]
            if self._channels and not self._stacked:
                names = (f"{name}: {title}" for name in self._channels)
                parts = list(zip(names, *both, strict=True))
            for channel, (name, values, own) in enumerate(parts):
                scale = quantity, channel if shared else len(panels)
                panels.append(_Panel(name, scale, values, own))
        return panels

    def _cut(self, panels: list[_Panel], at: Sequence[Any] | None) -> list[int]:
        """Return the position on each axis through which the slices go."""
        last = [one for one in panels if one.scale[0] == self.quantities[-1]]
        values = np.nan_to_num(finite(np.array([one.values for one in last])))
        sizes = np.abs(values)
        if (marks := np.array([one.marks for one in last])).any():
            sizes = np.where(marks, sizes, -1.0)
        elif self.quantities[-1] == "Mean" and len({one.scale for one in last}) < len(
            last
        ):
            sizes = np.ptp(values, axis=0)[None]  # where the groups differ most
        cut = [int(n) for n in np.unravel_index(sizes.argmax(), sizes.shape)[1:]]
        axes, wanted = self._domain.axes, None if at is None else list(at)
        if (
            wanted
            and self._stacked
            and len(wanted) > len(axes)
            and wanted[0] in self._channels
        ):
            cut[0] = self._channels.index(wanted.pop(0))
        if wanted is not None and len(wanted) != len(axes):
            raise ValueError(
                f"at must give a value on each of the {len(axes)} axes; with dozens of "
                "channels, the name of one may come first."
            )
        for number, (line, value) in enumerate(zip(axes, wanted or (), strict=False)):
            distances = np.abs(
                line.points - line.place(check_line([value], "at"), "at")
            )
            cut[number + self._stacked] = nearest = int(distances.argmin())
            if distances[nearest] > line.weights[nearest]:
                raise ValueError(
                    f"at has {value!r}, but {line.axis.title} runs from {line.span}."
                )
        return cut

    def _draw(
        self,
        ax: Any,
        panel: _Panel,
        view: tuple[int, int],
        cut: list[int],
        colours: Any,
    ) -> None:
        rows, columns = (Along(self._lines[number]) for number in view)
        index = tuple(slice(None) if n in view else at for n, at in enumerate(cut))
        values, marks = (
            rows.broken(columns.broken(x[index])[1].T)[1].T
            for x in (panel.values.clip(colours["vmin"], colours["vmax"]), panel.marks)
        )
        x, y = columns.cells(), rows.cells()
        for along, which in ((columns, "x"), (rows, "y")):
            along.prepare(ax, which)
            if along.grid.axis.counts:
                ax.locator_params(axis=which, integer=True)
        self.meshes_.append(ax.pcolormesh(x, y, values, rasterized=True, **colours))
        self.outlines_.append(ax.add_collection(_outline(x, y, marks == 1)))
        ax.set(xlabel=columns.title, ylabel=rows.title, facecolor="#A0A0A0")
        ax.set(
            xlim=x[[0, -1]],
            ylim=y[[-1, 0]] if rows.grid.axis.counts else np.sort(y[[0, -1]]),
        )
        if rows.grid.axis == _CHANNELS:
            ticks = range(
                0, len(self._channels), -(-len(self._channels) // _MOST_LABELS)
            )
            ax.set_yticks(
                ticks, [literal(self._channels[n]) for n in ticks], fontsize=7
            )
        elif _same_units(x, y):
            ax.set_aspect("equal")
        others = [self._name(n, at) for n, at in enumerate(cut) if n not in view]
        lines = panel.title.split("\n")
        if others:
            lines.append(", ".join(others))
        ax.set_title("\n".join(literal(line, 34) for line in lines), fontsize="medium")

    def _name(self, number: int, position: int) -> str:
        line = self._lines[number]
        if line.axis == _CHANNELS:
            return str(self._channels[position])
        return f"{line.axis.title} = {line.show(line.value(position))}"


def _colours(values: Array) -> dict[str, Any]:
    """Centre the scale on zero if the values lie well on both sides of it."""
    seen = finite(values[~np.isnan(values)])
    low, high = (float(seen.min()), float(seen.max())) if seen.size else (0.0, 1.0)
    if min(-low, high) > 0.1 * max(-low, high):
        return {"cmap": "RdBu_r", "vmin": min(low, -high), "vmax": max(high, -low)}
    return {"cmap": "viridis", "vmin": low, "vmax": high}


def _outline(x: Array, y: Array, marks: Array) -> Any:
    """Trace the sides of cells between marked points and the others."""
    padded = np.pad(marks, 1)
    row, column = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    upright = np.c_[x[column], y[row], x[column], y[row + 1]]
    row, column = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    level = np.c_[x[column], y[row], x[column + 1], y[row]]
    halo = require("matplotlib.patheffects", "Plotting").withStroke
    return require("matplotlib.collections", "Plotting").LineCollection(
        np.vstack([upright, level]).reshape(-1, 2, 2),
        color="black",
        lw=1,
        path_effects=[halo(linewidth=2.4, foreground="white")],
    )


def _same_units(x: Array, y: Array) -> bool:
    """Guess so from equal steps, unless the map would then be a thin strip."""
    across, up = (np.median(np.abs(np.diff(edges))) for edges in (x, y))
    return bool(abs(across / up - 1) < 0.01 and 1 / 4 < np.ptp(x) / np.ptp(y) < 4)
