"""The summary of a result."""

from .._resampling.laws import ClosedForm
from .._results.envelope import runs
from .._results.summary import (
    Row,
    Summary,
    describe_pvalue,
    describe_runs,
    describe_sizes,
    region_table,
)
from .._statistics.effect_size import domain_mean
from .result import Result


def summarize(result: Result, title: str, effect_size: bool) -> Summary:
    """Report the design, the method, the p-values and the regions."""
    sample, envelope = result.problem.sample, result.located.envelope
    points = sample.grid.points
    channels = f"{sample.n_channels} channels and " * (sample.curves.ndim == 3)
    span = f"{len(points)} points, {points[0]:g} to {points[-1]:g}"
    rows = [
        ("curves", f"{len(sample.curves)}, with {channels}{span}"),
        ("groups", describe_sizes(sample.groups.names, sample.groups.sizes)),
        *result.problem.design.summary_rows(),
        *result.settings,
    ]
    if result.constant.any():
        spans = describe_runs([run[:2] for run in runs(points, result.constant)])
        rows.append(("constant points", f"{spans} (left out)"))
    rows += _test_rows(result)
    if result.located.ranking is not result.outcome.calibration:
        note = "a separate test, of a marked difference at some point"
        rows.append(("envelope p-value", f"{envelope.pvalue:.4g} ({note})"))
    if effect_size:
        size = domain_mean(result.omega_squared, sample)
        rows.append(("effect size", f"{size:.3g} (partial omega squared, domain mean)"))
    tables = [*result.tables, region_table(envelope)]
    return Summary.build(title, [*rows, *result.findings], tables)


def _test_rows(result: Result) -> list[Row]:
    statistic, calibration, resampler, *_ = result.outcome
    method = [result.problem.method.replace("_", " ")]
    method += ["unequal variances"] * (not result.problem.equal_var)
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
