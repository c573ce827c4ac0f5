"""What each curve has of the shape in which a term's evidence lies."""

import numpy as np

from .._input.groups import Groups
from .._results.effects import Feature
from .._statistics.features.components import component_of
from .._utils.typing import Array
from .problem import Problem


def shape_by_curve(problem: Problem, curves: Array, feature: Feature | None) -> Array:
    """Return the shown curves' parts that a feature looks at, about their centre.

    Without a feature, each curve gives way to the mean of its group. The centre is the
    overall mean, the given one, or for a term within subjects each subject's own.
    """
    design, grid = problem.term, problem.sample.grid
    values = curves.reshape(len(curves), -1, len(grid))
    subjects, popmean = design.row_subjects(len(curves)), design.facts().popmean
    if popmean is not None:
        values = values - (grid.fold(popmean) if popmean.ndim else popmean)
    elif subjects is not None and design.compares_within:
        values = values - _means(values, Groups.numbered(subjects))
    else:
        values = values - _means(values, Groups.numbered(np.zeros(len(values), int)))
    if feature is None:
        return _means(values, design.shown_groups()).reshape(curves.shape)
    scores, pattern = component_of(values, grid, feature)
    return (scores[..., None] * pattern).reshape(curves.shape)


def _means(values: Array, groups: Groups) -> Array:
    """Return for each row the mean of what is observed in its group."""
    masked = np.ma.masked_invalid(values)
    means = [masked[rows].mean(axis=0).filled(np.nan) for rows in groups.members]
    return np.array(means)[groups.codes]
