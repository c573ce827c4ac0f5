"""The front door's own plots."""

from typing import Any

import numpy as np

from ..._analysis.analysis import Analysis
from ..._analysis.comparisons import band_of
from ..._analysis.findings import Depth, agreement_of, anova_findings
from ..._analysis.shapes import shape_by_curve
from ..._analysis.term import TermResult
from ..._design.sparse import SparseDesign
from ..._report.captions import (
    difference_title,
    overview_heading,
    regions_legend,
    shape_title,
)
from ..._results.effects import leading_feature
from ..._results.findings import Details, Findings
from ..._results.places import number_stretches
from ..._utils.messages import capitalized
from ..._utils.typing import Array
from ..plots import group_maps, map_display, pvalue_display

_MOST_DIFFERENCES = 2  # in one panel


def plot_overview(analysis: Analysis[TermResult], ax: Any) -> Any:
    """Return the display of the leading term's curves, statistic and regions."""
    from ... import plotting
    from ...plotting._choice import needs_maps

    shown, findings = analysis.lead.shown, anova_findings(analysis, Depth.PLOT)
    sample = shown.problem.sample
    curves, adjusted_for = shown.problem.term.shown_curves(sample)
    texts = overview_heading(findings, adjusted_for), regions_legend(findings)
    if needs_maps(sample.grid, sample.n_channels, ax):
        return _maps(plotting, shown, curves, *texts)
    upper, details = _curves(plotting, shown, curves), findings.lead.details
    display = _lines(plotting, shown, findings, upper, *texts)
    assert details is not None
    if ax is None and sample.grid.is_line:
        display._effect = plot_effect_row(plotting, shown, curves, findings, details)
    return display


def plot_visits(analysis: Analysis[TermResult], with_statistic: bool) -> Any:
    """Return the display of the visits and their means, alone or in an overview."""
    from ... import plotting
    from ...plotting._visits import Observations, VisitsDisplay

    problem = analysis.lead.problem
    design, sample = problem.design, problem.sample
    assert isinstance(design, SparseDesign)
    (values, _, clock, _), groups = design.measured, design.shown_groups()
    points = clock.places(sample.grid.axes[0])
    upper = VisitsDisplay(
        Observations(values, design.units.owners, groups, clock.numbers, points),
        band_of(problem, design.shown_means(sample), "mean").band,
    )
    if not with_statistic:
        return upper
    findings = anova_findings(analysis, Depth.PLOT)
    texts = overview_heading(findings, []), regions_legend(findings)
    return _lines(plotting, analysis.lead, findings, upper, *texts)


def plot_effect_row(
    plotting: Any,
    result: TermResult,
    curves: Array,
    findings: Findings,
    details: Details,
) -> Any:
    """Return what shows the effect, if the curves and their regions do not."""
    from ...plotting._effect_row import DifferenceRow, ShapeRow

    problem, effects = result.problem, result.effects
    within = problem.term.compares_within
    if findings.is_shape(findings.lead) and not (within and details.stretches):
        feature = leading_feature(details.parts, findings.alpha)
        if findings.curves.projected or (feature and feature.kind == "integral"):
            feature = None
        components = _curves(plotting, result, shape_by_curve(problem, curves, feature))
        return ShapeRow(components, shape_title(findings, feature))
    if not within or effects.band is None:
        return None
    assert effects.family is not None
    # The contrasts that lead in some stretch, the strongest first.
    tops = sorted(details.stretches or [details.strongest], key=lambda one: -one.height)
    members = dict.fromkeys(effects.lead(one.peak).member for one in tops)
    labels = effects.family.labels
    shown = {at: str(labels[at]) for at in list(members)[:_MOST_DIFFERENCES]}
    title = difference_title(findings, agreement_of(result))
    return DifferenceRow(effects.band, shown, title)


def _curves(plotting: Any, result: TermResult, curves: Array) -> Any:
    design, sample = result.problem.term, result.problem.sample
    return plotting.CurvesDisplay(
        sample.grid.unfold(curves),
        design.shown_groups(),
        grid=sample.grid,
        channel_names=sample.channel_names,
        subjects=design.row_subjects(len(curves)),
    )


def plot_pvalues(result: TermResult) -> Any:
    from ... import plotting

    shown = result.shown
    title = shown.choices.correction.title
    return pvalue_display(plotting, shown.problem, shown.corrected, title)


def _lines(
    plotting: Any,
    result: TermResult,
    findings: Findings,
    upper: Any,
    heading: str,
    legend: str,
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
    display = plotting.OverviewDisplay(
        upper,
        np.broadcast_to(grid.unfold(statistic), shape),
        np.broadcast_to(envelope.outside, shape),
        critical=None if critical is None else np.broadcast_to(critical, shape),
        reference=design.facts().popmean,
        heading=heading,
        names=(name, line, legend),
    )
    assert findings.lead.details is not None
    if grid.adjacency is None:
        columns = [one.columns for one in findings.lead.details.stretches]
        numbers = number_stretches(grid, columns, len(result.corrected.adjusted))
        display._stretches = np.broadcast_to(numbers, shape)
    return display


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
