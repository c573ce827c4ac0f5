"""What was tested: in a summary's rows, and in the sentences of a paper."""

from typing import Any

import numpy as np

from .._input.domain import Domain
from .._input.line import COEFFICIENTS
from .._results.findings import CurveFacts, Details, Findings
from .._utils.messages import enumeration, some_of
from .design import design_rows, design_sentences
from .layout import Row
from .places import describe_marks, describe_runs
from .visits import visit_rows, visit_sentences

_MISSING = (
    "each point uses the curves observed there; whether a value is missing is taken "
    "not to depend on what it would have been"
)
_SHARED_GAPS = "a gap in one channel counts as one in all"
_DOMAIN_SENTENCES = {
    "holes": "The grid had holes at {}.",
    "mask": "In the region of interest, {}.",
    "periodic": "The domain is a cycle: {}.",
    "adjacency": "For regions and clusters, {}.",
}
_MOST_GROUPS = 12


def data_rows(findings: Findings) -> list[Row]:
    """Say what was tested, and in what design."""
    curves, tested = findings.curves, findings.curves.tested.grid
    visits, rows = findings.lead.design.visits, [("curves", _curves(curves))]
    if visits is not None:
        rows = visit_rows(curves, visits)
    if curves.projected:
        rows.append(("tested on", f"{len(tested)} coefficients of a projector"))
    rows += [
        *curves.notes,
        *_domain_rows(curves.space.grid),
        ("groups", _by_group(curves, curves.group_sizes, "groups_ and group_sizes_")),
        *design_rows(findings.lead),
        *findings.settings,
    ]
    if curves.constant.any():
        where = describe_marks(tested, curves.constant, "constant_points_")
        rows.append(("constant points", f"{where} (left out)"))
    return rows


def gap_rows(curves: CurveFacts, joint: bool) -> list[Row]:
    if curves.gaps is None:
        return []
    spans = [f"{fewest} to {most}" for fewest, most in curves.gaps.observed]
    rows = [
        ("gaps", f"{100 * curves.gaps.share:.2g}% of the values: {_MISSING}"),
        ("observed", _by_group(curves, spans, "n_observed_")),
    ]
    if curves.left_out.any():
        where = describe_marks(curves.tested.grid, curves.left_out, "dropped_points_")
        if curves.tested.apart:
            where += " of some channel"
        rows.append(("too few", f"{where} (left out; see dropped_points_)"))
    if joint:
        rows.append(("joint", _SHARED_GAPS))
    return rows


def data_sentences(findings: Findings, joint: bool) -> list[str]:
    """Say the same as the rows do."""
    curves, (grid, channels, _) = findings.curves, findings.curves.space
    size, span = _shape(grid)
    shape = f"{size} {grid.axis.counts or 'points'} ({span})"
    if channels:
        shape += f" in the channels {enumeration([str(one) for one in channels])}"
    noun = ("curves", "images", "volumes")[len(grid.axes) - 1]
    visits = findings.lead.design.visits
    told = [
        f"We analysed {curves.n_curves} {noun} of {shape} by functional analysis of "
        "variance."
    ]
    if visits is not None:
        told = visit_sentences(curves, visits)
    told[1:1] = [
        *design_sentences(findings),
        *(f"Before the test ({name}): {note}." for name, note in curves.notes),
    ]
    if curves.projected:
        told.append(
            f"The global tests used {len(curves.tested.grid)} coefficients of each "
            "curve; regions and effect sizes are those of the curves."
        )
    if curves.gaps is not None:
        share = f"{100 * curves.gaps.share:.2g}%"
        told.append(f"{share} of the values were missing: {_MISSING}.")
        if joint:
            told.append(f"Note that {_SHARED_GAPS}.")
    if visits is None and (count := int(curves.left_out.sum())):
        told.append(f"We left out {_points(count)} at which too few were observed.")
    told += [_DOMAIN_SENTENCES[name].format(text) for name, text in _domain_rows(grid)]
    if count := int(curves.constant.sum()):
        told.append(f"We left out {_points(count)} at which all curves agree.")
    return told


def unmoved_note(curves: CurveFacts, details: Details) -> str | None:
    """Say where all curves of one sample agree, but not with the given mean."""
    if not details.unmoved.any():
        return None
    where = describe_marks(curves.tested.grid, details.unmoved, "constant_points_")
    return (
        f"at {where} all curves agree, but not with the given mean; no test sees that"
    )


def _curves(curves: CurveFacts) -> str:
    grid, channels, _ = curves.space
    size, span = _shape(grid)
    points = f"{size} points,"
    if grid.axis == COEFFICIENTS:
        points = f"{size} coefficients,"
    elif grid.is_line and grid.axis.counts:
        points += f" {grid.axis.counts}"
    if channels:
        points = f"{len(channels)} channels and {points}"
    return f"{curves.n_curves}, with {points} {span}"


def _shape(grid: Domain) -> tuple[str, str]:
    """Say how many points there are, and what they span."""
    size = " × ".join(map(str, grid.shape))
    if grid.mesh is not None:
        return size, "a mesh"
    if len(grid.axes) == 1:
        return size, grid.axes[0].span
    return size, ", ".join(f"{line.axis.title} {line.span}" for line in grid.axes)


def _domain_rows(grid: Domain) -> list[Row]:
    """Say what there is to the domain beside its axes."""
    rows, several_axes = [], len(grid.axes) > 1
    for line in grid.axes:
        cuts = [line.values[at : at + 2] for at in np.flatnonzero(~line.joined)]
        if cuts:
            name = f"{line.axis.title} " if several_axes else ""
            holes = describe_runs(line, cuts, "the steps of grid_")
            rows.append(("holes", f"{name}{holes} (no weight)"))
    if grid.mask is not None:
        where = describe_marks(grid, np.ones(len(grid), dtype=bool), "the Grid's mask")
        rows.append(("mask", f"{len(grid)} points are tested, within {where}"))
    if grid.periodic:
        names = " and ".join(grid.axes[number].axis.title for number in grid.periodic)
        along = f" along {names}" if several_axes else ""
        rows.append(("periodic", f"the last point{along} is a neighbour of the first"))
    for pairs, noun in ((grid.adjacency, "channels"), (grid.mesh, "points")):
        if pairs is not None:
            rows.append(("adjacency", f"{pairs.nnz} pairs of {noun} are neighbours"))
    return rows


def _by_group(curves: CurveFacts, values: Any, rest: str) -> str:
    """List the first few groups, each with its value."""
    pairs = zip(curves.groups, values, strict=True)
    shown = [f"{label} ({value})" for label, value in pairs]
    return some_of(shown[:_MOST_GROUPS], len(shown), "; ", rest)


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"
