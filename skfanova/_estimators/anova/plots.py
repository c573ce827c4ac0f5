"""The front door's own plots."""

from typing import Any

import numpy as np

from ..._design.onesample import OneSample
from ..._utils.messages import capitalized
from ..plots import group_maps, map_display, pvalue_display, row_subjects
from .analysis import TermResult
from .findings import tell_parts
from .summary import side


def _overview(result: TermResult, plotting: Any) -> Any:
    shown = result.of_curves or result
    design, sample = shown.design, shown.problem.sample
    (name, statistic), choices = shown.statistic_curves, shown.choices
    envelope, grid = shown.located.envelope, sample.grid
    critical, line = None, "Critical value"
    if choices.correction.bounds_statistic:
        critical = envelope.lower if choices.sign < 0 else envelope.upper
        varying = shown.field().layout.varying.reshape(statistic.shape)
        critical = np.where(grid.unfold(varying, False), critical, np.nan)
    elif height := choices.correction.threshold(shown.field(), choices.tuning):
        critical = grid.unfold(
            np.full(statistic.shape, 1.0 * height * (choices.sign or 1))
        )
        line = "Cluster threshold"
    shape = sample.n_channels, *grid.shape  # joint channels share one statistic
    curves, others = design.shown_curves(sample)
    return plotting.OverviewDisplay(
        plotting.CurvesDisplay(
            grid.unfold(curves),
            design.shown_groups(),
            grid=grid,
            channel_names=sample.channel_names,
            subjects=row_subjects(shown.problem),
        ),
        np.broadcast_to(grid.unfold(statistic), shape),
        np.broadcast_to(envelope.outside, shape),
        critical=None if critical is None else np.broadcast_to(critical, shape),
        reference=design.popmean if isinstance(design, OneSample) else None,
        heading=_heading(result, others),
        names=(name, line, _outlined(shown)),
    )


def _maps(result: TermResult, plotting: Any) -> Any:
    """Draw the groups' means, the difference of two, and the statistic."""
    shown = result.of_curves or result
    sample, groups = shown.problem.sample, shown.design.shown_groups()
    (name, statistic), alpha = shown.statistic_curves, shown.problem.alpha
    curves, others = shown.design.shown_curves(sample)
    maps, titles, quantities = group_maps(curves, groups, row_subjects(shown.problem))
    if len(groups) == 2:
        maps.append(maps[1] - maps[0])
        titles.append(f"{groups.names[1]} - {groups.names[0]}")
        quantities.append("Difference")
    return map_display(
        plotting,
        sample,
        [*maps, statistic],
        [*titles, "Pointwise statistic"],
        [*quantities, capitalized(name)],
        shown.corrected.adjusted <= alpha,
        outlined=_outlined(shown),
        heading=_heading(result, others),
    )


def _outlined(result: TermResult) -> str:
    kind = result.choices.correction.legend
    return f"{kind} p ≤ {result.problem.alpha:g}"


def _heading(result: TermResult, adjusted_for: list[str]) -> str:
    pvalue, shown = result.outcome.calibration.pvalue, result.of_curves or result
    heading = f"{result.design.name}: global p = {pvalue:.3g}"
    heading += f", {side(result)}" if result.choices.sign else ""
    nowhere = not shown.located.envelope.outside.any()
    if result.parts and pvalue <= result.problem.alpha and nowhere:
        heading += f"\nNo {result.finding} stands out, but {tell_parts(result)[0]}"
    if result.choices.joint:
        heading += "\nThe statistic and the regions are of all channels together"
    if adjusted_for:
        heading += f"\nCurves adjusted for {', '.join(adjusted_for)}"
    return heading


def _pvalues(result: TermResult, plotting: Any) -> Any:
    shown = result.of_curves or result
    title = shown.choices.correction.title
    return pvalue_display(plotting, shown.problem, shown.corrected, title)


PLOTS = {"overview": _overview, "overview of maps": _maps, "pvalues": _pvalues}
