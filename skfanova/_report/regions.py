"""The one table in which regions are listed, and the words for those of a term."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._results.findings import Details, EffectRegion, Findings, Procedure, Space
from .layout import Table
from .places import describe_place, describe_point


class Block(NamedTuple):
    """The lines of one panel. The ``lead`` cells stand before the first of them."""

    lines: Sequence[Sequence[str]]
    lead: Sequence[str] = ()


def region_table(title: str, header: Sequence[str], blocks: Sequence[Block]) -> Table:
    """List the regions of some panels; short lines are filled with blanks."""
    rows = [list(header)]
    for lines, lead in blocks:
        for number, line in enumerate(lines):
            cells = [*([""] * len(lead) if number else lead), *line]
            rows.append(cells + [""] * (len(header) - len(cells)))
    return Table(title, rows)


def term_regions(findings: Findings, details: Details) -> Table:
    """List the regions of one of the front door's terms."""
    procedure, space = findings.procedure, findings.curves.space
    assert procedure is not None
    title = f"Regions: {procedure.heading}, {procedure.error_rate} {findings.alpha:g}"
    if not details.regions:
        return region_table(title, [f"no {sought(procedure)} stands out"], [])
    lines: list[Sequence[str]] = [
        (
            where_of(space, one),
            f"{one.pvalue:.4g}",
            told_of(space, one),
            peak_of(space, one),
        )
        for one in details.regions
    ]
    if details.n_more:
        lines.append([f"{details.n_more} smaller: see regions_"])
    header = (
        space.grid.axis.counts or "where",
        "smallest adjusted p",
        "direction",
        "peak",
    )
    return region_table(title, header, [Block(lines)])


def sought(procedure: Procedure) -> str:
    """Name what a correction looks for."""
    return "cluster" if procedure.finds_clusters else "single point"


def where_of(space: Space, region: EffectRegion) -> str:
    grid, where = space.grid, describe_place(space, region.columns)
    linear = grid.is_line and grid.adjacency is None
    if linear or grid.mesh is not None or len(region.columns) == 1:
        return where
    return f"{where} ({len(region.columns)} points)"


def peak_of(space: Space, region: EffectRegion) -> str:
    if space.grid.adjacency is None:
        return describe_point(space.grid, region.peak)
    return describe_place(space, np.array([region.peak]))


def direction_of(space: Space, region: EffectRegion) -> str:
    """Say which way the effect goes, as ``regions_`` has it."""
    text = region.direction if region.uniform else f"{region.direction} at the peak"
    return _in_channel(space, region, text)


def told_of(space: Space, region: EffectRegion) -> str:
    """Say the same, but of an interaction as a contrast of its levels."""
    if region.contrast is None:
        return direction_of(space, region)
    return _in_channel(space, region, f"at the peak, {region.contrast}")


def _in_channel(space: Space, region: EffectRegion, text: str) -> str:
    if region.channel is None:
        return text
    return f"most in {space.channels[region.channel]}, where {text}"
