"""The front door's own plots."""

from typing import Any

import numpy as np

from ..._analysis.analysis import Analysis
from ..._analysis.findings import anova_findings
from ..._analysis.term import TermResult
from ..._report.captions import overview_heading, regions_legend
from ..._utils.messages import capitalized
from ..._utils.typing import Array
from ..plots import group_maps, map_display, pvalue_display


def plot_overview(analysis: Analysis[TermResult], ax: Any) -> Any:
    """Return the display of the leading term's curves, statistic and regions."""
    from ... import plotting
    from ...plotting._choice import needs_maps

    shown, findings = analysis.lead.shown, anova_findings(analysis)
    sample = shown.problem.sample
    curves, adjusted_for = shown.problem.term.shown_curves(sample)
    draw = _maps if needs_maps(sample.grid, sample.n_channels, ax) else _lines
    heading = overview_heading(findings, adjusted_for)
    return draw(plotting, shown, curves, heading, regions_legend(findings))


def plot_pvalues(result: TermResult) -> Any:
    from ... import plotting

    shown = result.shown
    title = shown.choices.correction.title
    return pvalue_display(plotting, shown.problem, shown.corrected, title)


def _lines(
    plotting: Any, result: TermResult, curves: Array, heading: str, legend: str
) -> Any:
    design, sample = result.problem.term, result.problem.sample
    (name, statistic), choices = result.statistic_curves, result.choices
    envelope, grid = result.located.envelope, sample.grid
    critical, line = None, "Critical value"
    if choices.correction.bounds_statistic:
        critical = envelope.lower if choices.sign < 0 else envelope.upper
        varying = result.field().layout.varying.reshape(statistic.shape)
        critical = np.where(grid.unfold(varying, False), critical, np.nan)
    elif result.threshold is not None:
        height = float(-result.threshold if choices.sign < 0 else result.threshold)
        critical = grid.unfold(np.full(statistic.shape, height))
        line = "Cluster threshold"
    shape = sample.n_channels, *grid.shape  # joint channels share one statistic
    return plotting.OverviewDisplay(
        plotting.CurvesDisplay(
            grid.unfold(curves),
            design.shown_groups(),
            grid=grid,
            channel_names=sample.channel_names,
            subjects=design.row_subjects(len(curves)),
        ),
        np.broadcast_to(grid.unfold(statistic), shape),
        np.broadcast_to(envelope.outside, shape),
        critical=None if critical is None else np.broadcast_to(critical, shape),
        reference=design.facts().popmean,
        heading=heading,
        names=(name, line, legend),
    )


def _maps(
    plotting: Any, result: TermResult, curves: Array, heading: str, legend: str
) -> Any:
    """Draw the groups' means, the difference of two, and the statistic."""
    design, (name, statistic) = result.problem.term, result.statistic_curves
    groups, subjects = design.shown_groups(), design.row_subjects(len(curves))
    maps, titles, quantities = group_maps(curves, groups, subjects)
    if len(groups) == 2:
        maps.append(maps[1] - maps[0])
        titles.append(f"{groups.names[1]} - {groups.names[0]}")
        quantities.append("Difference")
    return map_display(
        plotting,
        result.problem.sample,
        [*maps, statistic],
        [*titles, "Pointwise statistic"],
        [*quantities, capitalized(name)],
        result.corrected.adjusted <= result.problem.alpha,
        outlined=legend,
        heading=heading,
    )
