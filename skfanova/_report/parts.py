"""What the parts of the adaptive test found, in words."""

from collections.abc import Sequence

from .._results.findings import Details, Findings, PartFindings, Space
from .layout import Table
from .places import counted, describe_place

_LOOKS_AT: dict[str | None, str] = {
    "integral": "the domain as a whole",
    "points": "the value at {where}",
    "windows": "the mean over {where}",
    "bends": "the curvature over {where}",
    "waves": "an oscillation over {where}",
    "ends": "the standardised change from {where}",
    "broad": "the broad shape",
    "fine": "the fine detail",
    None: "nothing: all is too faint, or not observed",
}


def looks_at(space: Space, part: PartFindings) -> str:
    """Name the part's strongest feature."""
    where = ""
    if part.columns is not None:
        place = describe_place(space, part.columns)
        where = counted(space.grid, place, several=part.kind != "points")
    return _LOOKS_AT[part.kind].format(where=where)


def tell_parts(findings: Findings, details: Details) -> list[str]:
    """Say what the significant parts found, those that say where first.

    If there is none, say what the strongest found.
    """
    parts = sorted(details.parts, key=lambda one: one.pvalue)
    clear = [one for one in parts if one.adjusted <= findings.alpha]
    clear.sort(key=lambda one: (one.columns is None, one.name != "windows"))
    template = "{} differs (adjusted p = {:.3g})"
    if not clear:
        template = (
            "the evidence is spread thinly, and strongest for {} (adjusted p = {:.3g})"
        )
    space = findings.curves.tested
    told = clear or parts[:1]
    return [template.format(looks_at(space, one), one.adjusted) for one in told]


def parts_table(space: Space, parts: Sequence[PartFindings]) -> Table:
    lines = [
        (one.name, f"{one.statistic:.5g}", f"{one.adjusted:.4g}", looks_at(space, one))
        for one in parts
    ]
    return Table("Parts", [("part", "statistic", "adjusted p", "looks at"), *lines])
