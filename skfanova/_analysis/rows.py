"""Rows that are not what a test takes them for. No row is ever dropped."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._design.base import Design
from .._input.groups import Groups
from .._input.ids import Ids
from .._input.missing import Missing
from .._input.sample import Curves
from .._input.visits import FOR_VISITS
from .._statistics.diagnostics.curvature import is_bent
from .._statistics.diagnostics.dependence import alike_neighbours, copied_rows
from .._statistics.diagnostics.strays import gross_strays, missing_code
from .._utils.messages import listing, quote
from .._utils.typing import Array
from .problem import Problem

_MOST_COLUMNS = 120
_MOST_LEFT_OUT = 0.5  # of the points
_MOST_LEVELS = 8  # of a covariate that could as well be a factor
_FROM_ZERO = "Rows are counted from 0."
KEEP_IT = "report the results with it and without."
_RANK_IT = "use FunctionalANOVA(ranks=True). Its diagnostics() shows each curve."


class UsedRows(NamedTuple):
    """The user's (n, n_channels, p) ``curves`` that a test used, before any averaging.

    Each has its ``position`` in X, the ``arranged`` curve that it went into, and that
    curve's group. ``row_labels`` are those of all of X's rows, if they have any.
    """

    curves: Array
    positions: Array
    arranged: Array
    groups: Groups
    row_labels: Sequence[Any] | None
    among_present: Array  # its position among the rows that hold any value

    @classmethod
    def of(cls, problem: Problem, values: Array, index: Any) -> "UsedRows":
        """Match checked ``values`` to the rows of a problem's sample."""
        present = np.flatnonzero(~np.isnan(values).reshape(len(values), -1).all(axis=1))
        arranged = problem.design.arranged_rows(
            len(present), len(problem.sample.curves)
        )
        used = np.flatnonzero(arranged >= 0)
        positions, arranged = present[used], arranged[used]
        curves = values if len(positions) == len(values) else values[positions]
        curves = curves.reshape(len(curves), -1, curves.shape[-1])
        groups = problem.sample.groups.take(arranged)
        return cls(curves, positions, arranged, groups, index, used)

    @classmethod
    def plain(cls, values: Array, groups: Groups, index: Any) -> "UsedRows":
        """Take each row that holds any value as it is; ``groups`` are those rows'."""
        rows = Missing.of(values).rows
        curves = values[rows].reshape(len(rows), -1, values.shape[-1])
        every = np.arange(len(rows))
        return cls(curves, rows, every, groups, index, every)

    def labels(self, rows: Array) -> list[Any]:
        """Name some of these rows by X's index, or else by their position in it."""
        positions = self.positions[rows].tolist()
        return (
            positions
            if self.row_labels is None
            else [self.row_labels[at] for at in positions]
        )

    def named(self, rows: Array) -> str:
        return f"{'row' if len(rows) == 1 else 'rows'} {listing(self.labels(rows))}"


class Given(NamedTuple):
    """The input of a fit, from which it can be repeated without some rows."""

    curves: Curves
    y: Any
    ids: Ids
    row_labels: Sequence[Any] | None


def fault_of(problem: Problem, rows: UsedRows) -> str | None:
    """Describe the first fault that the rows show, with its remedy."""
    remedy = _RANK_IT if problem.design.facts().suits_ranks else KEEP_IT
    return (
        fault_of_values(rows, None if problem.raw is not None else remedy)
        or _little_tested(problem, rows)
        or _misfit_or_dependence(problem, rows)
    )


def _misfit_or_dependence(problem: Problem, rows: UsedRows) -> str | None:
    """Either can make the other show, so both are told."""
    misfit = misfit_of(problem.design, rows.among_present, rows.curves)
    return " ".join(filter(None, [misfit, _dependence(problem, rows)])) or None


def fault_of_values(rows: UsedRows, remedy: str | None) -> str | None:
    """Look for codes, for copies, and if there is a ``remedy`` for them, for strays."""
    found = _code(rows) or _copies(rows) or (remedy and _strays(rows, remedy))
    if found and rows.row_labels is None:
        return f"{found} {_FROM_ZERO}"
    return found or None


def fault_of_visits(values: Array, index: Any) -> str | None:
    """Look for codes and strays among the (n_visits, [n_channels]) values of visits."""
    everyone = Groups.numbered(np.zeros(len(Missing.of(values).rows), dtype=np.intp))
    rows = UsedRows.plain(values[..., None], everyone, index)
    found = _code(rows, "SparseANOVA") or _strays(rows, KEEP_IT, "visit")
    return f"{found} {_FROM_ZERO}" if found and index is None else found


def _little_tested(problem: Problem, rows: UsedRows) -> str | None:
    sample = problem.sample
    left_out = np.broadcast_to(sample.left_out, sample.columns.shape[1])
    if sample.scaled.seen is not None:  # a test may keep points that compare nothing
        n_groups = (sample.n_observed > 0).sum(axis=0).ravel()
        left_out = left_out | (n_groups < min(len(sample.groups), 2))
    if left_out.mean() <= _MOST_LEFT_OUT:
        return None
    return (
        f"Only {(~left_out).sum():,} of the {len(left_out):,} points could be tested, "
        "since too few curves of some group are observed at the others. The result "
        f"says nothing of those. {FOR_VISITS} If the rest is of no interest, leave it "
        "out."
    )


def _code(rows: UsedRows, test: str = "FunctionalANOVA") -> str | None:
    if (code := missing_code(rows.curves)) is None:
        return None
    return (
        f"X holds {code.value:g} in {rows.named(code.rows)}, far from all other "
        "values, as a code for what is missing would be. If so, put NaN there, as "
        f"with X[X == {code.value:g}] = np.nan; {test} takes such gaps."
    )


def _copies(rows: UsedRows) -> str | None:
    columns = rows.curves.reshape(len(rows.curves), -1)
    copies = copied_rows(columns[:, :: math.ceil(columns.shape[1] / _MOST_COLUMNS)])
    # Copies that were averaged into one curve do no harm.
    firsts = np.unique(rows.arranged, return_index=True)[1]
    if not len(copies := np.intersect1d(copies, firsts)):
        return None
    return (
        f"{len(copies)} of the {len(columns)} curves repeat earlier ones exactly "
        f"({rows.named(copies)}), as when a file is appended to itself. That "
        "overstates the evidence. Drop the copies and their labels, as with "
        "pandas.DataFrame.duplicated."
    )


def _strays(rows: UsedRows, remedy: str, noun: str = "curve") -> str | None:
    far, flipped = gross_strays(rows.curves, rows.groups)
    if len(far):
        fault = f"The {noun} in {rows.named(far)} lies"
        if len(far) > 1:
            fault = f"The {noun}s in {rows.named(far)} lie"
        fault += " far beyond all others, as if in other units"
    elif len(flipped):
        verb = "curve in {} looks" if len(flipped) == 1 else "curves in {} look"
        fault = f"The {verb.format(rows.named(flipped))} upside down beside the others"
    else:
        return None
    return (
        f"{fault}, and can decide the result. Correct that, or leave out what is "
        f"wrong; if it is right, {remedy}"
    )


def misfit_of(design: Design, rows: Array, curves: Array) -> str | None:
    """Name a covariate along which the (n, n_channels, p) curves of some rows bend."""
    step = math.ceil(curves.shape[2] / _MOST_COLUMNS)
    for line in design.straight_lines(rows):
        if not is_bent(line, curves[..., ::step]):
            continue
        name = line.name
        spline = {3: f"poly({name}, 2)", 4: f"bs({name}, df=3)"}.get(
            line.n_values, f"bs({name}, df=4)"
        )
        if line.n_values <= _MOST_LEVELS and not name.endswith(")"):
            spline += (
                f", or for a mean at each of its {line.n_values} values C({name}),"
            )
        return (
            f"The curves do not change with {quote(line.name)} in a straight line, as "
            "the model takes them to. Its effect is then understated, and other terms "
            f"can be biased. Write {spline} in its place in the formula."
        )
    return None


def _dependence(problem: Problem, rows: UsedRows) -> str | None:
    if problem.design.subjects is not None:
        return None
    scaled = problem.sample.scaled
    some = np.s_[:, :: math.ceil(scaled.values.shape[1] / _MOST_COLUMNS)]
    model = problem.design.row_model(problem.sample)
    residuals = model.fit(scaled.values[some][:, None])[1][:, 0]
    if scaled.seen is not None:
        residuals *= scaled.seen[some]
    if (excess := alike_neighbours(residuals, rows.groups)) is None:
        return None
    return (
        "The rows do not look independent: neighbours are far more alike than other "
        f"rows of their group (their correlation is higher by {excess:.2f}), which "
        "makes the p-value far too small. If they are several trials of each subject, "
        "pass subjects=ids to FunctionalANOVA; if of some batch or other factor, add "
        "that to the model. If the curves are the columns, transpose X: X.T."
    )
