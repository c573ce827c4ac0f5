"""What was tested, if the rows are visits: in a summary's rows, and in sentences."""

from .._design.facts import VisitFacts
from .._results.findings import CurveFacts
from .._utils.messages import enumeration
from .layout import Row
from .places import describe_marks

_BETWEEN = "any result there is the splines' interpolation"
MODEL = (
    "generalised least squares with one correlation between a subject's visits; when a "
    "subject is seen is taken not to depend on the values that it would have had"
)


def visit_rows(curves: CurveFacts, visits: VisitFacts) -> list[Row]:
    grid, channels, _ = curves.space
    several = f" of {len(channels)} channels" if channels else ""
    rows = [
        ("visits", f"{curves.n_curves}{several}, at the times {visits.span}"),
        ("curves", f"{_basis(visits)}; at {len(grid)} points, {grid.axes[0].span}"),
    ]
    if visits.common is not None:
        covered = f"{visits.common} by every group; other times are left out"
        rows.append(("covered", covered))
    if visits.unvisited:
        rows.append(("no visits", f"{', '.join(visits.unvisited)} ({_BETWEEN})"))
    if curves.left_out.any():
        rows.append(
            ("not covered", f"{_left_out(curves)} (left out; see dropped_points_)")
        )
    return rows


def visit_sentences(curves: CurveFacts, visits: VisitFacts) -> list[str]:
    grid, channels, _ = curves.space
    several = ""
    if channels:
        several = f", with the channels {enumeration([str(one) for one in channels])},"
    told = [
        f"We analysed {curves.n_curves} visits (times {visits.span}){several} by "
        "functional analysis of variance.",
        f"Each effect was a curve in time, of {_basis(visits)}, and was tested at "
        f"{len(grid)} points ({grid.axes[0].span}).",
    ]
    if visits.common is not None:
        told.append(f"We tested only {visits.common}, where every group had visits.")
    if visits.unvisited:
        told.append(
            f"Nobody was seen from {enumeration(visits.unvisited)}: {_BETWEEN}."
        )
    if curves.left_out.any():
        told.append(f"We left out {_left_out(curves)}, which a group did not cover.")
    return told


def _basis(visits: VisitFacts) -> str:
    how = " (their number chosen blind to any effect)" if visits.chosen else ""
    return f"{visits.n_basis} B-splines{how}"


def _left_out(curves: CurveFacts) -> str:
    where = describe_marks(curves.tested.grid, curves.left_out, "dropped_points_")
    return f"{where} of some channel" if curves.tested.apart else where
