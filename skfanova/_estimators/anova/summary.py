"""The summary of the front door."""

import numpy as np

from ..._design.onesample import OneSample
from ..._results.clusters import EDGES
from ..._results.places import describe_marks
from ..._results.summary import Row, Summary, Table, describe_sizes
from ..report import data_rows, effect_rows, outcome_rows
from .analysis import AnovaResult, TermResult
from .findings import part_rows, tell_parts
from .regions import regions_of

HOPELESS = "there are too few curves or resamples for any result to be significant"
SHARED_GAPS = "a gap in one channel counts as one in all"
MISSING = (
    "each point uses the curves observed there; whether a value is missing is taken "
    "not to depend on what it would have been"
)


def summarize_anova(result: AnovaResult, name: str) -> Summary:
    """Report the design, the method, every term, and the chosen term's regions."""
    shown = result.of_curves or result
    method, statistic, pvalue = outcome_rows(result, name, variances=False)
    rows = [
        *_data(result),
        *_gaps(result),
        method,
        ("pointwise", _pointwise(result)),
    ]
    if result.caution is not None:
        rows.append(("caution", result.caution))
    rows += [statistic, pvalue]
    if shown is not result or not result.is_own_envelope:
        note = "a separate test, of where" + " the curves differ" * (
            shown is not result
        )
        rows.append(
            ("envelope p-value", f"{shown.located.envelope.pvalue:.4g} ({note})")
        )
    rows += [*effect_rows(result), *_what_was_found(result, shown)]
    tables = [*result.tables] * (len(result.rows) > 1)
    tables += [_parts(result)] * bool(result.parts)
    return Summary.build("Functional ANOVA", rows, [*tables, _regions(shown)])


def side(result: TermResult) -> str:
    """Say what a one-sided test looks for."""
    directions = result.problem.estimand().directions
    return f"one-sided ({directions[result.choices.sign > 0]})"


def unmoved(result: TermResult) -> str | None:
    """Say where all curves of one sample agree, but not with the given mean."""
    design, sample = result.design, result.problem.sample
    if not isinstance(design, OneSample):
        return None
    means, given = sample.scaled.mean, design.given(sample.grid).ravel()
    off = ~sample.varying & (np.abs(means - given) > 1e-9 * np.abs(means + given))
    if not off.any():
        return None
    marks = off.reshape(sample.n_channels, -1).max(axis=0)
    where = describe_marks(sample.grid, marks, "constant_points_")
    return (
        f"at {where} all curves agree, but not with the given mean; no test sees that"
    )


def _data(result: TermResult) -> list[Row]:
    """Count the user's curves and subjects, where means or fits stand for them."""
    rows, subjects = data_rows(result), result.design.subjects
    if subjects is None:
        return rows
    groups = result.problem.sample.groups
    counted = {
        "curves": f"{subjects.trials.sum()},{rows[0][1].partition(',')[2]}",
        "groups": describe_sizes(groups.names, groups.sizes // result.copies),
    }
    return [(name, counted.get(name, text)) for name, text in rows]


def _gaps(result: TermResult) -> list[Row]:
    sample = result.problem.sample
    if not (missing := np.isnan(sample.curves)).any():
        return []
    spans = [f"{n.min()} to {n.max()}" for n in sample.n_observed // result.copies]
    found = [
        ("gaps", f"{100 * missing.mean():.2g}% of the values: {MISSING}"),
        (
            "observed",
            describe_sizes(sample.groups.names, np.array(spans), "n_observed_"),
        ),
    ]
    if result.left_out.any():
        where = describe_marks(sample.grid, result.left_out, "dropped_points_")
        where += " of some channel" * result.apart
        found.append(("too few", f"{where} (left out; see dropped_points_)"))
    if result.choices.joint:
        found.append(("joint", SHARED_GAPS))
    return found


def _pointwise(result: TermResult) -> str:
    name, choices = result.statistic_curves[0], result.choices
    return f"{name}, {side(result)}" if choices.sign else name


def _what_was_found(result: AnovaResult, shown: TermResult) -> list[Row]:
    rows: list[Row] = []
    alpha = result.problem.alpha
    rejects, located = result.outcome.calibration.pvalue <= alpha, shown.located
    if rejects and result.parts and not located.envelope.outside.any():
        found = tell_parts(result)
        rows += zip(["found", *[""] * len(found)], found, strict=False)
    if weak := [name for name, term in result.by_name.items() if not term.can_reject]:
        rows.append(("caution", f"for {', '.join(weak)} {HOPELESS}"))
    if (note := unmoved(result)) is not None:
        rows.append(("caution", note))
    if not rejects and located.envelope.outside.any():
        note = "the test as a whole does not reject; reporting either one's success "
        rows.append(("caution", note + "would exceed alpha"))
    if result.finds_clusters:
        rows.append(("reminder", EDGES))
    return rows


def _parts(result: TermResult) -> Table:
    cells = ("{part}", "{statistic:.5g}", "{pvalue:.4g}", "{tests}")
    lines = [[cell.format(**row) for cell in cells] for row in part_rows(result)]
    return Table("Parts", [("part", "statistic", "adjusted p", "looks at"), *lines])


def _regions(result: TermResult) -> Table:
    correction, counts = (
        result.choices.correction,
        result.problem.sample.grid.axis.counts,
    )
    regions, more = regions_of(result)
    lines = [(one.where, f"{one.pvalue:.4g}", one.told, one.peak) for one in regions]
    lines += [(f"{more} smaller: see regions_", "", "", "")] * bool(more)
    header = (counts or "where", "smallest adjusted p", "direction", "peak")
    name = correction.heading or correction.title
    title = f"Regions: {name}, {correction.error_rate} {result.problem.alpha:g}"
    return Table(
        title, [header, *lines] if lines else [(f"no {result.finding} stands out",)]
    )
