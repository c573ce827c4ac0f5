"""The summary of a result."""

import numpy as np

from .._input.domain import Domain
from .._input.line import COEFFICIENTS
from .._input.sample import Sample
from .._resampling.laws import ClosedForm
from .._results.places import describe_marks, describe_runs
from .._results.summary import (
    Row,
    Summary,
    describe_pvalue,
    describe_sizes,
    region_table,
)
from .._statistics.effect_size import domain_mean
from .result import Result


def summarize(result: Result, title: str, effect_size: bool) -> Summary:
    """Report the design, the method, the p-values and the regions."""
    sample, curves = result.problem.sample, result.of_curves
    envelope, rows = (
        result.located.envelope,
        [*data_rows(result), *outcome_rows(result)],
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
    tables = [region_table(envelope)]
    if sample.grid.axis == COEFFICIENTS:
        tables = [region_table(envelope, "Coefficients")]
    if curves is not None:
        tables.insert(0, region_table(lead.envelope, "Regions of the curves"))
    return Summary.build(title, [*rows, *result.findings], [*result.tables, *tables])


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
        spans = describe_marks(sample.grid, result.constant)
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
        rows += [("holes", f"{name}{describe_runs(line, cuts)} (no weight)")] * bool(
            cuts
        )
    if grid.mask is not None:
        where = describe_marks(grid, np.ones(len(grid), dtype=bool))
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


def outcome_rows(result: Result, variances: bool = True) -> list[Row]:
    """Report the method, if asked with what it assumes of ``variances``."""
    statistic, calibration, resampler, *_ = result.outcome
    method = [result.problem.method.replace("_", " ")]
    method += ["unequal variances"] * (variances and not result.problem.equal_var)
    if isinstance(calibration, ClosedForm):
        method += [f"{name} = {x:.4g}" for name, x in calibration.params.items()]
    pvalue = f"{calibration.pvalue:.4g}"
    if resampler is not None:
        count, exact = resampler.n_resamples, resampler.exact
        method.append(
            f"all {count + 1:,} resamples" if exact else f"{count:,} resamples"
        )
        pvalue = describe_pvalue(calibration.pvalue, count, exact, result.own_rank)
    return [
        ("method", ", ".join(method)),
        ("statistic", f"{statistic:.6g}"),
        ("p-value", pvalue),
    ]
