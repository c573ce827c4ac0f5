"""From rows of a design table to subjects, each with its cells."""

import math
from typing import Any

import numpy as np

from .._design.formula import Term
from .._design.subjects import Subjects, match_subjects
from .._design.variables import Variable, cross, describe_cell
from .._input.groups import Groups
from .._input.messages import listing, quote
from .._input.typing import Array
from .design import Design


def arrange(
    curves: Array,
    terms: list[Term],
    variables: dict[str, Variable],
    ids: Groups | None,
    incomplete: str,
) -> tuple[Array, Design, Subjects | None]:
    """Return the (n_subjects, n_cells, n_points) curves and their design."""
    if ids is None:
        return curves[:, None].copy(), Design(terms, variables, {}, len(curves)), None
    within = {
        name: variable
        for name, variable in variables.items()
        if isinstance(variable, Groups) and _is_within(name, variable, ids)
    }
    cells, shape = cross(list(within.values()), len(curves))
    subjects = match_subjects(
        ids, cells, math.prod(shape), lambda c: _lack(within, c), incomplete
    )
    cube = subjects.average(curves).reshape(len(subjects.labels), -1, curves.shape[1])
    between: dict[str, Variable] = {}
    for name, variable in variables.items():
        if isinstance(variable, Groups):
            if name not in within:
                between[name] = variable.take(subjects.first_rows)
        else:
            _require_constant(name, variable, ids, bool(within))
            means = np.bincount(ids.codes, variable) / ids.sizes
            between[name] = means[ids.codes[subjects.first_rows]]
    return cube, Design(terms, between, within, len(cube)), subjects


def _lack(within: dict[str, Groups], cell: int) -> str:
    return f"for {describe_cell(within, cell)}, though other subjects have"


def _changing(values: Array, ids: Groups) -> Array:
    """Say for each subject whether its rows differ."""
    return np.bincount(ids.codes, values != values[ids.first_rows][ids.codes]) > 0


def _is_within(name: str, factor: Groups, ids: Groups) -> bool:
    changing = _changing(factor.codes, ids)
    if 0 < changing.sum() < (ids.sizes > 1).sum() / 2:
        raise ValueError(
            f"The factor {quote(name)} varies within only some subjects "
            f"({listing(ids.labels[changing])}), so it is neither between nor within "
            "subjects. Check their labels, and that no two subjects share an id."
        )
    return bool(changing.any())


def _require_constant(name: Any, values: Array, ids: Groups, mixed: bool) -> None:
    """Refuse a covariate whose changes within subjects are part of the design."""
    changing = _changing(values, ids)
    # The same few values in every subject are conditions, not the noise of trials.
    conditions = changing.all() and len(np.unique(values)) <= ids.sizes.max()
    if conditions or (mixed and changing.any()):
        raise ValueError(
            f"The numeric column {quote(name)} varies within subjects "
            f"({listing(ids.labels[changing], 3)}), but a covariate belongs to whole "
            f"subjects. If it is a factor, write C({name}) in the formula or make it "
            "categorical; else replace it by each subject's mean."
        )
