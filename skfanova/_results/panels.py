"""What envelopes and confidence bands share: their domain, regions and tables.

A band's ``signs`` have the shape of its curves: 1 or -1 in a region, and 0 elsewhere.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.conversion import published_grid
from .._input.domain import Domain
from .._input.groups import Compared
from .._input.line import COEFFICIENTS, Line
from .._utils.optional import require
from .._utils.typing import Array
from .effects import Size
from .places import components, extent, point_value, stretches_of


class Run(NamedTuple):
    """Neighbouring points of a panel that have one sign, as the domain's columns."""

    panel: int
    sign: int
    points: Array


def placed(domain: Domain, channels: tuple[Any, ...]) -> dict[str, Any]:
    """Return the fields that say where an envelope or a confidence band lies."""
    return {
        "grid": published_grid(domain),
        "_axis": domain.axis,
        "_domain": None if domain.plain else domain.upright,
        "_channels": channels,
    }


def domain_of_band(band: Any) -> Domain:
    if band._domain is not None:
        return band._domain
    return Domain((Line.of(np.asarray(band.grid), band._axis),))


def runs_of(domain: Domain, signs: Array, panels: Sequence[int]) -> Iterator[Run]:
    for panel, marks in zip(panels, domain.fold(signs[list(panels)]), strict=True):
        for points in components(domain, marks):
            yield Run(panel, int(marks[points[0]]), points)


def stretches_in(domain: Domain, signs: Array, panel: int) -> list[Run]:
    """Return a panel's runs, joined where they are close and have one sign."""
    marks = domain.fold(signs[panel])
    return [Run(panel, int(marks[at[0]]), at) for at in stretches_of(domain, marks)]


def direction(band: Any, run: Run) -> str:
    """Say which way a region goes, by the labels of two levels if they are compared."""
    if (pair := compared_in(band, run.panel)) is not None:
        return f"{pair.first} {'>' if run.sign > 0 else '<'} {pair.second}"
    if band.quantity == "difference":
        return "positive" if run.sign > 0 else "negative"
    return "above" if run.sign > 0 else "below"


def compared_in(band: Any, panel: int) -> Compared | None:
    """Return the two levels whose difference a panel is, if it is one."""
    if not band._compared:
        return None
    return band._compared[panel // max(len(band._channels), 1)]


def value_at(curves: Array, domain: Domain, panel: int, point: int) -> float:
    return float(curves[panel].flat[domain.order[point]])


def panel_frame(band: Any, fields: dict[str, Array], **constants: Any) -> Any:
    """Lay (n_panels, n_points) fields out as a long table.

    The ``constants`` hold for the whole band, or have a value a panel.
    """
    domain = domain_of_band(band)
    places = np.tile(
        np.indices(domain.shape).reshape(len(domain.axes), -1), len(band.labels)
    )
    axes, taken = {}, ("label", "channel", *fields, *constants)
    if len(places) == 1:
        axes["grid"] = np.asarray(band.grid)[places[0]]
    else:
        for axis, at in zip(domain.axes, places, strict=True):
            name = axis.axis.title
            axes[f"grid {name}" if name in taken else name] = axis.values[at]
    panels = np.arange(len(band.labels)).repeat(math.prod(domain.shape))
    columns = axes | {name: values.ravel() for name, values in fields.items()}
    return labelled_frame(band, panels.tolist(), columns, constants)


def region_frame(
    band: Any,
    runs: list[Run],
    peaks: list[int],
    fields: dict[str, Array],
    **constants: Any,
) -> Any:
    """Make a table with a row a region, and the values of the fields at its peak."""
    domain = domain_of_band(band)
    extents = [extent(domain, run.points) for run in runs]
    columns = {
        "start": [start for start, _ in extents],
        "end": [end for _, end in extents],
        "n_points": [len(run.points) for run in runs],
        "direction": [direction(band, run) for run in runs],
        "peak": [point_value(domain, peak) for peak in peaks],
    }
    for name, curves in fields.items():
        pairs = zip(runs, peaks, strict=True)
        columns[name] = [value_at(curves, domain, run.panel, at) for run, at in pairs]
    return labelled_frame(band, [run.panel for run in runs], columns, constants)


def size_columns(sizes: Sequence[Size | None]) -> dict[str, Any]:
    """Return the columns of a table for some estimates, of which any may be missing."""
    known = [size[:4] if size else (None, np.nan, np.nan, np.nan) for size in sizes]
    numbers = np.array([row[1:] for row in known], dtype=float).reshape(-1, 3)
    names = "estimate", "ci_lower", "ci_upper"
    return {"effect": [row[0] for row in known]} | dict(
        zip(names, numbers.T, strict=True)
    )


def labelled_frame(
    band: Any, panels: list[int], columns: dict[str, Any], constants: dict[str, Any]
) -> Any:
    """Make a table whose rows belong to these panels."""
    columns = {"label": [band.labels[panel] for panel in panels], **columns}
    if channels := band._channels:
        columns["channel"] = [channels[panel % len(channels)] for panel in panels]
    for name, value in constants.items():
        columns[name] = np.broadcast_to(value, len(band.labels))[panels]
    if band._axis == COEFFICIENTS:  # or their numbers would pass for times
        columns["axis"] = [COEFFICIENTS.counts] * len(panels)
    return require("pandas", "to_frame").DataFrame(columns)
