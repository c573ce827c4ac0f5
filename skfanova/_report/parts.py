"""What the parts of the adaptive test found, in words."""

from collections.abc import Sequence

from .._input.line import COEFFICIENTS
from .._results.effects import Feature, PartFindings, Space, parts_to_tell
from .._results.findings import Details, Findings
from .._utils.messages import p_text
from .layout import Table
from .places import counted, describe_place, describe_point, of_channels

_LOCAL = {
    "points": "the value at {}",
    "windows": "the mean over {}",
    "bends": "the curvature over {}",
    "ends": "the standardised change from {}",
}
# What the slowest cosines along a line compare.
_SLOWEST = (
    "the overall level",
    "the tilt from start to end",
    "the middle against the ends",
)
_BROAD = 10  # of an image's cosines, so many make broad patterns


def feature_text(space: Space, feature: Feature | None) -> str:
    """Name a feature, so that "differs" or "they differ in" can stand beside it."""
    if feature is None:
        return "nothing: all is too faint, or not observed"
    if feature.kind == "integral":
        return "the curve as a whole"
    if feature.kind in _LOCAL:
        place = describe_place(space, feature.columns)
        where = counted(space.grid, place, several=feature.kind != "points")
        return _LOCAL[feature.kind].format(where)
    return f"{_wave(space, feature)}{of_channels(space, feature.columns)}"


def _wave(space: Space, feature: Feature) -> str:
    grid, number = space.grid, feature.number
    if grid.axis == COEFFICIENTS:
        strongest = describe_point(grid, feature.columns[0])
        return f"the projection, above all coefficient {strongest}"
    if number == 0:
        return _SLOWEST[0]
    if not grid.is_line:
        return "a broad pattern" if number < _BROAD else "a fine-grained pattern"
    half_waves = feature.half_waves(grid)
    if half_waves < len(_SLOWEST) and not grid.sides[0].wraps:
        return _SLOWEST[half_waves]
    cycles = "1 cycle" if half_waves == 2 else f"{half_waves / 2:g} cycles"
    text = f"an oscillation of about {cycles} along the curve"
    if grid.axes[0].times is not None:
        return text
    length = grid.weights[feature.columns % len(grid)].sum()
    return f"{text} (period {float(f'{2 * length / half_waves:.2g}'):g})"


def parts_table(space: Space, parts: Sequence[PartFindings], alpha: float) -> Table:
    lines = [
        (one.name, p_text(one.adjusted, alpha), feature_text(space, one.feature))
        for one in parts
    ]
    header = "part", "adjusted p", "strongest for"
    return Table("Parts of the adaptive statistic", [header, *lines])


def evidence_of(findings: Findings, details: Details, past: bool = False) -> str:
    """Say what a test without regions has found."""
    told = parts_to_tell(details.parts, findings.alpha)
    differs, is_ = ("differed", "was") if past else ("differs", "is")
    if not told:
        return f"the curve as a whole {differs}"
    what = feature_text(findings.curves.tested, told[0].feature)
    if told[0].adjusted > findings.alpha:
        return f"the evidence {is_} spread thinly, and {is_} strongest for {what}"
    return f"{what} {differs} (adjusted p = {p_text(told[0].adjusted, findings.alpha)})"
