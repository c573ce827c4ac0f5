"""Each curve's distance from the fit, and the test without its weightiest units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._fields.algebra import FLOOR
from .._input.groups import Groups
from .._results.diagnostics import Diagnostics, LeftOut, Residuals
from .._statistics.diagnostics.distances import distances_of
from .._statistics.diagnostics.strays import gross_strays
from .._utils.lazy import lazy
from .._utils.typing import Array
from .analysis import Analysis
from .findings import space_of
from .rows import UsedRows
from .term import TermResult

_MOST_POINTS = 1000  # of a channel
_MOST_INFLUENTIAL, _MOST_LEFT_OUT = 3, 5  # the latter counts strays too


def diagnose(
    analysis: Analysis[TermResult], refit: Callable[[Array], float]
) -> Diagnostics:
    """``refit`` gives the p-value without the rows of X at some positions."""
    given, whole = analysis.given, analysis.problems[-1]
    assert given is not None
    curves = given.curves.source or given.curves
    rows = UsedRows.of(whole, curves.values, given.row_labels)
    points = np.arange(0, len(curves.grid), math.ceil(len(curves.grid) / _MOST_POINTS))
    matrix = whole.design.row_model(whole.sample).basis[rows.arranged]
    found = distances_of(rows.curves[..., points], rows.groups, matrix)
    strays = found.strays
    strays[np.concatenate(gross_strays(rows.curves, rows.groups))] = True
    largest = np.maximum(found.size, found.shape)
    channel, used = largest.argmax(axis=1), np.arange(len(strays))

    def for_all_rows(values: Any, fill: Any) -> Array:
        whole = np.full(len(curves.values), fill, dtype=np.asarray(fill).dtype)
        whole[rows.positions] = values
        return whole

    lead, space = analysis.lead, space_of(analysis.lead.shown)
    units = UsedRows.of(lead.problem, curves.values, given.row_labels)
    distance = for_all_rows(largest.max(axis=1), np.nan)
    stray = for_all_rows(strays, False)
    items = _farthest_items(whole.design.row_items(), rows, found.residuals)
    labels = range(len(curves.values)) if given.row_labels is None else given.row_labels
    return Diagnostics(
        labels=tuple(labels),
        groups=for_all_rows(
            np.array(rows.groups.names, object)[rows.groups.codes], None
        ),
        size=for_all_rows(found.size[used, channel], np.nan),
        shape=for_all_rows(found.shape[used, channel], np.nan),
        distance=distance,
        stray=stray,
        _residuals=Residuals(
            found.residuals, rows.positions, rows.groups, points, channel
        ),
        _space=space,
        _verdict=(
            lead.problem.term.name,
            lead.outcome.calibration.pvalue,
            lead.problem.alpha,
        ),
        _left_out=_Influence(lead, units, distance, stray, refit, items).left_out,
    )


def _farthest_items(
    items: Groups | None, rows: UsedRows, residuals: Array
) -> list[tuple[Any, Array]]:
    """Return the items with the largest mean residuals, and their rows of X."""
    if items is None:
        return []
    items, residuals = items.take(rows.arranged), np.nan_to_num(residuals)
    residuals /= np.abs(residuals).max(axis=(0, 2), keepdims=True).clip(min=1e-300)
    sizes = [(residuals[own].mean(axis=0) ** 2).sum() for own in items.members]
    return [
        (items.names[at], rows.positions[items.members[at]])
        for at in np.argsort(sizes)[::-1][:_MOST_INFLUENTIAL]
    ]


@dataclass(frozen=True, eq=False)
class _Influence:
    """Repeats the test of a ``result``; ``distance`` and ``stray`` are by X's rows."""

    result: TermResult
    rows: UsedRows
    distance: Array
    stray: Array
    refit: Callable[[Array], float]
    items: list[tuple[Any, Array]]

    def left_out(self) -> tuple[LeftOut, ...]:
        return self._left_out

    @lazy
    def _left_out(self) -> tuple[LeftOut, ...]:
        problem, rows = self.result.problem, self.rows
        subjects = problem.design.row_subjects(len(problem.sample.curves))
        owners = rows.arranged if subjects is None else subjects[rows.arranged]
        influence = self._influence()
        farthest = np.zeros(len(influence))
        np.maximum.at(farthest, owners, self.distance[rows.positions])
        chosen = np.lexsort((-farthest, -influence))[:_MOST_INFLUENTIAL].tolist()
        strays = np.unique(owners[self.stray[rows.positions]])
        chosen += strays[np.argsort(-farthest[strays], kind="stable")].tolist()
        found = []
        for unit in list(dict.fromkeys(chosen))[:_MOST_LEFT_OUT]:
            own = np.flatnonzero(owners == unit)
            if problem.design.subjects is None:
                noun, label = "curve", rows.labels(own)[0]
            else:
                noun, label = (
                    problem.design.subjects.noun,
                    problem.design.subjects.labels[unit],
                )
            found.append(LeftOut(noun, label, self.refit(rows.positions[own])))
        found += [LeftOut("item", name, self.refit(at)) for name, at in self.items]
        return tuple(found)

    def _influence(self) -> Array:
        """Add the changes of the log mean F and of the largest, without each unit."""
        problem = self.result.problem
        hypothesis = problem.hypothesis()
        f_values, _, without, whole = problem.errors.jackknife(hypothesis)
        both = np.vstack([whole, f_values]).clip(0, 1 / FLOOR)
        ends = np.log1p(both.mean(axis=1)), np.log1p(both.max(axis=1))
        changes = sum(np.abs(one[1:] - one[0]) for one in ends)
        return np.append(changes, 0.0)[without]
