"""The one table in which regions are listed, and the words for those of a term."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._results.effects import Space
from .._results.findings import Details, EffectRegion, Findings, Procedure
from .._results.places import has_gaps
from .._utils.messages import capitalized, enumeration, p_text
from .layout import Table
from .numbers import size_cell
from .pairs import estimate_header
from .places import (
    counted,
    describe_place,
    describe_point,
    describe_stretch,
    of_channels,
)

BETWEEN = (
    "A stretch joins neighbouring regions, and claims nothing of the points between."
)


class Block(NamedTuple):
    """The lines of one panel. The ``lead`` cells stand before the first of them."""

    lines: Sequence[Sequence[str]]
    lead: Sequence[str] = ()


def region_table(
    title: str,
    header: Sequence[str],
    blocks: Sequence[Block],
    notes: Sequence[str] = (),
) -> Table:
    """List the regions of some panels; short lines are filled with blanks."""
    rows = [list(header)]
    for lines, lead in blocks:
        for number, line in enumerate(lines):
            cells = [*([""] * len(lead) if number else lead), *line]
            rows.append(cells + [""] * (len(header) - len(cells)))
    return Table(title, rows, notes)


def term_regions(findings: Findings, details: Details) -> Table:
    """List the stretches of one of the front door's terms."""
    procedure, space = findings.procedure, findings.curves.space
    assert procedure is not None
    title = f"Regions: {procedure.heading}, {procedure.error_rate} {findings.alpha:g}"
    notes = disagreement(procedure, [details])
    if not details.stretches:
        return region_table(title, [f"no {sought(procedure)} stands out"], [], notes)
    header = [space.grid.axis.counts or "where", "adjusted p", "strongest at"]
    header.append("direction")
    if not all(one.uniform for one in details.stretches):
        header[-1] = "direction there"
    if details.strongest.size is not None:
        header.append(estimate_header(findings.alpha))
    lines: list[Sequence[str]] = []
    for one in details.stretches:
        line = [where_of(space, one), p_text(one.pvalue, findings.alpha)]
        line += [peak_of(space, one), told_of(space, one)]
        if one.size is not None:
            line.append(f"{one.size.label} = {size_cell(one.size, significant=True)}")
        lines.append(line)
    if details.n_more:
        lines.append([f"{details.n_more} smaller: see regions_"])
    if any(is_joined(space, one) for one in details.stretches):
        notes.insert(0, BETWEEN)
    return region_table(title, header, [Block(lines)], notes)


def disagreement(procedure: Procedure, terms: Sequence[Details]) -> list[str]:
    """Say, once, if the regions are not just where the band excludes 0."""
    counts = [one.agreement for one in terms if one.agreement is not None]
    regions_only = sum(one.regions_only for one in counts)
    band_only = sum(one.band_only for one in counts)
    if not (regions_only or band_only):
        return []
    together, band = "", "the band"
    null = "½" if procedure.ranks else "0"
    of_terms = ", over all terms," if len(terms) > 1 else ""
    if procedure.joint or any(one.of_several for one in counts):
        joined = "channels" if procedure.joint else "levels"
        together, band = f", which takes all {joined} together,", "every band"
    if not regions_only:
        return [
            f"A confidence band excludes {null} at {_points(band_only)} that "
            f"{procedure.finder}{together} does not find."
        ]
    text = (
        f"{capitalized(procedure.finder)}{together} finds more than the confidence "
        f"band does: at {regions_only} of its points{of_terms} {band} still "
        f"includes {null}."
    )
    if band_only:
        text += (
            f" A band also excludes {null} at {_points(band_only)} outside the regions."
        )
    sizes = (one.size for term in terms for one in term.stretches)
    if any(size is not None and not size.is_clear for size in sizes):
        text += " An estimate at such a point is given without an interval."
    return [text]


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"


def is_joined(space: Space, region: EffectRegion) -> bool:
    return space.grid.adjacency is None and has_gaps(space.grid, region.columns)


def sought(procedure: Procedure) -> str:
    """Name what a correction looks for."""
    return "cluster" if procedure.finds_clusters else "single point"


def where_of(space: Space, region: EffectRegion) -> str:
    grid, where = space.grid, describe_place(space, region.columns)
    if grid.is_line and grid.adjacency is None:
        return describe_stretch(
            grid, region.columns, of_channels(space, region.columns)
        )
    if grid.mesh is not None or len(region.columns) == 1:
        return where
    return f"{where} ({len(region.columns)} points)"


def peak_of(space: Space, region: EffectRegion) -> str:
    if space.grid.adjacency is None:
        return describe_point(space.grid, region.peak)
    return describe_place(space, np.array([region.peak]))


def peak_place(space: Space, region: EffectRegion) -> str:
    """Name the peak for a sentence, with its channel."""
    return counted(space.grid, describe_place(space, np.array([region.peak])), False)


def places_of(findings: Findings, regions: list[EffectRegion], covers: str) -> str:
    """Say where some regions are, with "covers" in the sentence's tense."""
    assert findings.procedure is not None
    space = findings.curves.space
    places = [where_of(space, one) for one in regions]
    where = enumeration(places) if space.grid.is_line else "; ".join(places)
    points = np.unique(regions[0].columns % len(space.grid))
    where = counted(space.grid, where, several=len(regions) > 1 or len(points) > 1)
    if not findings.procedure.finds_clusters:
        return f"at {where}"
    if len(regions) > 1 or is_joined(space, regions[0]):
        return f"in clusters that {covers.removesuffix('s')} {where}"
    return f"in a cluster that {covers} {where}"


def direction_of(space: Space, region: EffectRegion) -> str:
    """Say which way the effect goes, as ``regions_`` has it."""
    text = region.direction if region.uniform else f"{region.direction} at the peak"
    return _in_channel(space, region, text)


def told_of(space: Space, region: EffectRegion) -> str:
    """Say which way it goes at the peak; an interaction as a contrast of its levels."""
    return _in_channel(space, region, region.contrast or region.direction)


def _in_channel(space: Space, region: EffectRegion, text: str) -> str:
    if region.channel is None:
        return text
    return f"most in {space.channels[region.channel]}, where {text}"
