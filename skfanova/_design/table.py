"""From a table with a row a curve, and a formula, to a factorial design."""

import math
from typing import Any

import numpy as np

from .._input.groups import Groups, code_labels
from .._input.messages import listing, quote
from .._input.typing import Array
from .factorial import Factorial
from .formula import Term, default_terms, find_term, parse_formula
from .strata import Strata
from .subjects import match_subjects
from .variables import Variable, cross, describe_cell, read_columns, read_variable


def read_factorial(
    table: Any,
    subjects: Any,
    X: Any,
    shape: tuple[int, ...],
    formula: Any = None,
    term: Any = None,
    incomplete: str = "raise",
) -> Factorial:
    """Read the design of curves ``X`` of the given shape."""
    terms, variables = _read_terms(table, formula, X, shape)
    tested = find_term(term, terms)
    if subjects is None:
        return Factorial(Strata(terms, variables, {}, shape[0]), tested, None)
    ids = code_labels(subjects, X, shape, "subjects")
    within = {
        name: variable
        for name, variable in variables.items()
        if isinstance(variable, Groups) and _is_within(name, variable, ids)
    }
    cells, sizes = cross(list(within.values()), shape[0])
    used = match_subjects(
        ids, cells, math.prod(sizes), lambda cell: _lack(within, cell), incomplete
    )
    between: dict[str, Variable] = {}
    for name, variable in variables.items():
        if isinstance(variable, Groups):
            if name not in within:
                between[name] = variable.take(used.first_rows)
        else:
            _require_constant(name, variable, ids, bool(within))
            means = np.bincount(ids.codes, variable) / ids.sizes
            between[name] = means[ids.codes[used.first_rows]]
    return Factorial(Strata(terms, between, within, len(used.labels)), tested, used)


def _read_terms(
    table: Any, formula: Any, X: Any, shape: tuple[int, ...]
) -> tuple[list[Term], dict[str, Variable]]:
    columns, plain = read_columns(table)
    terms: list[Term] = []
    marked = set(columns) if plain else set()
    if formula is not None:
        terms, explicit = parse_formula(formula, list(columns))
        columns = {n: c for n, c in columns.items() if any(n in t for t in terms)}
        marked |= explicit
    variables = {
        name: read_variable(name, column, name in marked, X, shape)
        for name, column in columns.items()
    }
    factors = [name for name, one in variables.items() if isinstance(one, Groups)]
    covariates = [name for name in variables if name not in factors]
    return terms or default_terms(factors, covariates), variables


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
