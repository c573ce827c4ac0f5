"""What every plot shares: colours, literal text and panel layout."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.optional import require
from .._utils.typing import Array

# Okabe and Ito's colour-blind safe palette, without its pale yellow.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ACCENT = PALETTE[:2]
GREY = "#595959"
BAND = "#D0D0D0"
SHADE = {"color": "#F0E442", "alpha": 0.35, "lw": 0, "zorder": 0}  # of regions
STRETCH = SHADE | {"alpha": 0.2}  # of neighbouring regions, and what is between them
STRETCH_NAME = "Between regions (no claim)"
_DASHES = ("-", "--", ":", "-.")


def line_style(index: int) -> dict[str, str]:
    """Return a colour and a dash that tell line ``index`` from the others."""
    turn, position = divmod(index, len(PALETTE))
    return {"color": PALETTE[position], "linestyle": _DASHES[turn % len(_DASHES)]}


def literal(label: Any, width: int | None = None) -> str:
    """Return text that Matplotlib shows as typed, wrapped at ``width`` characters."""
    text = str(label)
    if width is not None and len(text) > width:
        text = textwrap.fill(text, width)
    return text.replace("$", r"\$")


def add_legend(owner: Any, handles: Sequence[Any], labels: Any, **options: Any) -> Any:
    """Add a legend to axes or a figure, with the labels as typed."""
    options = {"frameon": False} | options
    # Matplotlib hides entries that start with an underscore; text set later stays.
    legend = owner.legend(handles, ["-"] * len(handles), **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(literal(label, 36))
    return legend


def only_or_all(axes: Array) -> Any:
    """Return a display's ``ax_``: its only axes, or the array of them."""
    return axes[0] if len(axes) == 1 else axes


def single_axes(ax: Any, size: tuple[float, float] = (6.4, 4.0)) -> Any:
    """Return ``ax``, or the axes of a new figure."""
    return panel_axes(ax, 1, size=size)[0]


def panel_axes(
    ax: Any,
    n_panels: int,
    *,
    n_columns: int | None = None,
    size: tuple[float, float] = (3.6, 2.8),
    sharey: bool = False,
) -> Array:
    """Return a flat array of ``n_panels`` axes: those given, or a new figure's."""
    if ax is not None:
        axes = np.ravel(np.asarray(ax, dtype=object))
        if len(axes) != n_panels:
            raise ValueError(
                f"The plot has {n_panels} panel(s) but ax holds {len(axes)} axes."
            )
        return axes
    pyplot = require("matplotlib.pyplot", "Plotting")
    if n_columns is None:
        n_columns = n_panels if n_panels <= 3 else min(5, math.ceil(n_panels**0.5))
    n_rows = math.ceil(n_panels / n_columns)
    _, grid = pyplot.subplots(
        n_rows,
        n_columns,
        figsize=(size[0] * n_columns, size[1] * n_rows),
        sharey=sharey,
        squeeze=False,
        layout="constrained",
    )
    axes = grid.ravel()
    for spare in axes[n_panels:]:
        spare.remove()
    for panel in axes[:n_panels]:
        panel.spines[["top", "right"]].set_visible(False)
    return axes[:n_panels]


def stacked_axes(counts: Sequence[int], size: tuple[float, float]) -> list[Array]:
    """Return the axes of a new figure, with a block of panels for each count."""
    pyplot = require("matplotlib.pyplot", "Plotting")
    n_columns = min(max(counts), 4)
    n_rows = [math.ceil(count / n_columns) for count in counts]
    inches = size[0] * n_columns, size[1] * sum(n_rows)
    figure = pyplot.figure(figsize=inches, layout="constrained")
    blocks = figure.add_gridspec(len(counts), 1, height_ratios=n_rows)
    found = []
    for block, count, rows in zip(blocks, counts, n_rows, strict=True):
        cells = block.subgridspec(rows, min(count, n_columns))
        axes = np.empty(count, dtype=object)
        for number in range(count):
            axes[number] = figure.add_subplot(cells[number])
            axes[number].spines[["top", "right"]].set_visible(False)
        found.append(axes)
    return found


def one_scale(axes: Array, n_channels: int) -> None:
    """Give the panels of each channel the same vertical limits."""
    for channel in range(n_channels):
        own = axes[channel::n_channels]
        ends = [(0, end) for ax in own for end in ax.dataLim.intervaly]
        for ax in own:
            ax.update_datalim(ends, updatex=False)
            ax.autoscale_view(scalex=False)
