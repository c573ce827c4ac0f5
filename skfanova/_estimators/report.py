"""The summary of a result."""

import numpy as np

from .._analysis.result import Names, Result
from .._input.domain import Domain
from .._input.line import COEFFICIENTS
from .._input.sample import Sample
from .._resampling.laws import ClosedForm
from .._results.envelope import Envelope
from .._results.panels import direction, domain_of_band, runs_of
from .._results.places import describe_marks, describe_parts, describe_runs
from .._results.summary import (
    Row,
    Summary,
    Table,
    describe_pvalue,
    describe_sizes,
)
from .._statistics.effect_size import domain_mean
from .._utils.typing import Array


def summarize(result: Result, names: Names, effect_size: bool) -> Summary:
    """Report the design, the method, the p-values and the regions."""
    sample, curves = result.problem.sample, result.of_curves
    envelope, rows = (
        result.located.envelope,
        [*data_rows(result), *outcome_rows(result, names.statistic)],
    )
    lead = (curves or result).located
    if lead.ranking is not result.outcome.calibration:
        note = "a separate test, of a marked difference at some point"
        note += " of the curves" * (curves is not None)
        rows.append(("envelope p-value", f"{lead.envelope.pvalue:.4g} ({note})"))
    if lead.doubt is not None:
        rows.append(("caution", lead.doubt))
    if lead.envelope.quantity.startswith("difference in") and len(sample.groups) > 2:
        rows.append(("which groups", "see posthoc(); here one pair can mask another"))
    rows += effect_rows(result) if effect_size else []
    kind = "Coefficients" if sample.grid.axis == COEFFICIENTS else "Regions"
    tables = [_regions(envelope, kind, "envelope_")]
    if curves is not None:
        regions = _regions(lead.envelope, "Regions of the curves", "curve_envelope_")
        tables.insert(0, regions)
    return Summary.build(
        names.test, [*rows, *result.findings], [*result.tables, *tables]
    )


def _regions(envelope: Envelope, title: str, attribute: str) -> Table:
    """Say, in a line for each panel, where the observed curve leaves the band."""
    grid, panels = domain_of_band(envelope), envelope._leading()
    spans: dict[int, dict[str, list[Array]]] = {panel: {} for panel in panels}
    for run in runs_of(grid, envelope._signs, panels):
        spans[run.panel].setdefault(direction(envelope, run), []).append(run.points)
    counts = f" ({grid.axis.counts})" if grid.axis.counts else ""
    rows = [("panel", "adjusted p", f"outside the band{counts}")]
    for panel, sides in spans.items():
        where = "; ".join(
            f"{side} at {describe_parts(grid, parts, f'{attribute}.regions()')}"
            for side, parts in sides.items()
        )
        label, pvalue = envelope.labels[panel], envelope.panel_pvalues[panel]
        rows.append((str(label), f"{pvalue:.4g}", where or envelope._absent(panel)))
    if left := len(envelope.labels) - len(panels):
        rows.append((f"{left} more", "", f"see {attribute}.to_frame()"))
    return Table(f"{title}, {envelope._level}", rows)


def data_rows(result: Result) -> list[Row]:
    """Say what was tested."""
    problem, curves = result.problem, result.of_curves
    sample = problem.sample
    rows = [("curves", describe_curves((curves or result).problem.sample))]
    if curves is not None:
        rows.append(("tested on", f"{len(sample.grid)} coefficients of a projector"))
    rows += [
        *problem.notes,
        *domain_rows((curves or result).problem.sample.grid),
        ("groups", describe_sizes(sample.groups.names, sample.groups.sizes)),
        *problem.design.summary_rows(),
        *result.settings,
    ]
    if result.constant.any():
        spans = describe_marks(sample.grid, result.constant, "constant_points_")
        rows.append(("constant points", f"{spans} (left out)"))
    return rows


def effect_rows(result: Result) -> list[Row]:
    curves = result.of_curves
    sizes = (_effect_size(one, curves is not None) for one in (curves, result) if one)
    return list(zip(("effect size", ""), sizes, strict=False))


def describe_curves(sample: Sample) -> str:
    grid = sample.grid
    channels = f"{sample.n_channels} channels and " * (sample.curves.ndim == 3)
    size, span = describe_shape(grid)
    points = f"{size} points, {grid.axis.counts if grid.is_line else ''} ".strip()
    if grid.axis == COEFFICIENTS:
        points = f"{size} coefficients,"
    return f"{len(sample.curves)}, with {channels}{points} {span}"


def describe_shape(grid: Domain) -> tuple[str, str]:
    """Say how many points there are, and what they span."""
    spans = (f"{line.axis.title} {line.span}" for line in grid.axes)
    span = grid.axes[0].span if len(grid.axes) == 1 else ", ".join(spans)
    return " × ".join(map(str, grid.shape)), span if grid.mesh is None else "a mesh"


def domain_rows(grid: Domain) -> list[Row]:
    """Say what there is to the domain beside its axes."""
    rows = []
    for line in grid.axes:
        cuts = [line.values[at : at + 2] for at in np.flatnonzero(~line.joined)]
        name = f"{line.axis.title} " * (len(grid.axes) > 1)
        if cuts:
            holes = describe_runs(line, cuts, "the steps of grid_")
            rows.append(("holes", f"{name}{holes} (no weight)"))
    if grid.mask is not None:
        where = describe_marks(grid, np.ones(len(grid), dtype=bool), "the Grid's mask")
        rows.append(("mask", f"{len(grid)} points are tested, within {where}"))
    if grid.periodic:
        names = (grid.axes[number].axis.title for number in grid.periodic)
        along = f" along {' and '.join(names)}" * (len(grid.axes) > 1)
        rows.append(("periodic", f"the last point{along} is a neighbour of the first"))
    for pairs, noun in ((grid.adjacency, "channels"), (grid.mesh, "points")):
        if pairs is not None:
            rows.append(("adjacency", f"{pairs.nnz} pairs of {noun} are neighbours"))
    return rows


def _effect_size(result: Result, projected: bool) -> str:
    sample = result.problem.sample
    mean = "domain mean" + " of the curves" * projected
    if sample.grid.axis == COEFFICIENTS:
        mean = "mean over the coefficients"
    size = domain_mean(result.omega_squared, sample)
    return f"{size:.3g} (partial omega squared, {mean})"


def outcome_rows(result: Result, name: str, variances: bool = True) -> list[Row]:
    """Report the named statistic, and if asked what is assumed of ``variances``."""
    statistic, calibration, resampler, *_ = result.outcome
    method = [result.problem.method.replace("_", " ")]
    method += ["unequal variances"] * (variances and not result.problem.equal_var)
    if isinstance(calibration, ClosedForm):
        method += [f"{key} = {x:.4g}" for key, x in calibration.params.items()]
    pvalue = f"{calibration.pvalue:.4g}"
    if resampler is not None:
        count, exact = resampler.n_resamples, resampler.exact
        method.append(
            f"all {count + 1:,} resamples" if exact else f"{count:,} resamples"
        )
        pvalue = describe_pvalue(calibration.pvalue, count, exact, result.own_rank)
    return [
        ("method", ", ".join(method)),
        ("statistic", f"{statistic:.6g} ({name})"),
        ("p-value", pvalue),
    ]
