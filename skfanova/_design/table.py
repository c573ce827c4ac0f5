"""From a table with a row a curve, and a formula, to a factorial design."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import fdtr, fdtrc

from .._input.curves import as_curves
from .._input.groups import Groups
from .._input.labels import code_labels
from .._input.sample import group_residuals
from .._utils.messages import listing, quote, warn
from .._utils.typing import Array
from .factorial import Factorial
from .formula import Term, default_terms, find_term, parse_formula
from .strata import Strata
from .subjects import REUSED_IDS, match_subjects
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
    terms, variables, marked = read_terms(table, formula, X, shape)
    tested = find_term(term, terms)
    if subjects is None:
        return Factorial(Strata(terms, variables, {}, shape[0]), tested, None, marked)
    ids = code_labels(subjects, X, shape, "subjects")
    within = {
        name: variable
        for name, variable in variables.items()
        if isinstance(variable, Groups) and _is_within(name, variable, ids)
    }
    cells, sizes = cross(list(within.values()), shape[0])
    refuse_crossover(within, ids)
    used = match_subjects(
        ids, cells, math.prod(sizes), lambda cell: lack(within, cell), incomplete
    )
    between: dict[str, Variable] = {}
    averaged = []
    for name, variable in variables.items():
        if isinstance(variable, Groups):
            if name not in within:
                between[name] = variable.take(used.first_rows)
        else:
            means = np.bincount(ids.codes, variable) / ids.sizes
            if varies_within(variable, ids).any():
                _check_averaging(name, variable, ids, bool(within), name in tested, X)
                averaged.append(name)
            between[name] = means[ids.codes[used.first_rows]]
    strata = Strata(terms, between, within, len(used.labels))
    return Factorial(strata, tested, used, marked, tuple(averaged))


def read_terms(
    table: Any, formula: Any, X: Any, shape: tuple[int, ...], nesting: bool = False
) -> tuple[list[Term], dict[str, Variable], tuple[str, ...]]:
    columns, plain = read_columns(table)
    terms: list[Term] = []
    marks = dict.fromkeys(columns, "C") if plain else {}
    if formula is not None:
        terms, explicit = parse_formula(formula, list(columns), nesting)
        columns = {n: c for n, c in columns.items() if any(n in t for t in terms)}
        marks |= explicit
    variables = {
        name: read_variable(name, column, marks.get(name), X, shape)
        for name, column in columns.items()
    }
    factors = [name for name, one in variables.items() if isinstance(one, Groups)]
    covariates = [name for name in variables if name not in factors]
    return terms or default_terms(factors, covariates), variables, tuple(marks)


def lack(within: dict[str, Groups], cell: int) -> str:
    return f"for {describe_cell(within, cell)}"


def varies_within(values: Array, ids: Groups) -> Array:
    """Say for each subject whether its rows differ."""
    return np.bincount(ids.codes, values != values[ids.first_rows][ids.codes]) > 0


def _is_within(name: str, factor: Groups, ids: Groups) -> bool:
    changing = varies_within(factor.codes, ids)
    if 0 < changing.sum() < (ids.sizes > 1).sum() / 2:
        raise ValueError(
            f"The factor {quote(name)} varies within only some subjects "
            f"({listing(ids.labels[changing])}), so it is neither between nor within "
            f"subjects. Check their labels. {REUSED_IDS}"
        )
    return bool(changing.any())


def refuse_crossover(within: dict[str, Groups], ids: Groups) -> None:
    """Refuse two factors that change together, so that dropping subjects is no help."""
    if (pair := crossed_over(within, ids)) is not None:
        raise ValueError(
            f"The factors {quote(pair[0])} and {quote(pair[1])} change together within "
            "subjects, so none has all their combinations. For a crossover, use "
            "FunctionalANOVA(formula='treatment + period'); or replace the period by a "
            "column with each subject's order, such as 'AB' or 'BA', and use "
            "formula='treatment * sequence': its interaction is the effect of the "
            f"period. {REUSED_IDS}"
        )


def crossed_over(within: dict[str, Groups], ids: Groups) -> tuple[str, str] | None:
    """Return two factors of which no subject has all combinations, if there are any."""
    for (first, a), (second, b) in combinations(within.items(), 2):
        cells, sizes = cross([ids, a, b], len(ids.codes))
        met = np.bincount(np.unique(cells) // math.prod(sizes[1:]))
        if met.max() <= max(len(a), len(b)):
            return first, second
    return None


def _check_averaging(
    name: str, values: Array, ids: Groups, mixed: bool, tested: bool, X: Any
) -> None:
    """Refuse to average a covariate whose changes are more than the noise of trials."""
    changes = group_residuals(values, ids)[1]
    within = changes @ changes
    between = max(len(values) * values.var() - within, 0.0)
    visits = _look_like_visits(values, ids, between / within)
    found = (
        f"The numeric column {quote(name)} varies within subjects "
        f"({listing(ids.labels[varies_within(values, ids)], 3)}), but a covariate "
        "belongs to whole subjects"
    )
    remedy = (
        f"If it marks visits or conditions, write C({name}) in the formula or make it "
        "categorical, after rounding it to the planned values; else replace it by each "
        "subject's mean. FunctionalANOVA fits its slope within subjects."
    )
    if mixed or visits or (tested and within > between / 10):
        raise ValueError(f"{found}. {remedy}")
    if tested or _curves_follow(changes, as_curves(X), ids):
        warn(f"{found}, so only the differences between them are tested. {remedy}")


def _look_like_visits(values: Array, ids: Groups, ratio: float) -> bool:
    """Say whether the subjects go through about the same values.

    Their means are then more alike than chance allows: the ``ratio`` of the sums of
    squares between and within subjects is small.
    """
    gaps, most = np.sort(np.diff(np.unique(values)))[::-1], ids.sizes.max()
    dfs = max(len(ids) - 1, 1), len(values) - len(ids)
    chance = fdtr(*dfs, ratio * dfs[1] / dfs[0])
    clustered = gaps[: most - 1].sum() > gaps.sum() / 2
    return bool(len(gaps) < most or chance < (0.05 if clustered else 0.001))


def _curves_follow(changes: Array, curves: Array, ids: Groups) -> bool:
    """Say whether the curves clearly change with a variable within subjects."""
    residuals = group_residuals(curves.reshape(len(curves), -1), ids)[1]
    sizes = np.abs(residuals).max(axis=0)
    residuals = residuals[:, sizes > 0] / sizes[sizes > 0]
    df = len(changes) - len(ids) - 1
    if df < 1 or not residuals.size:
        return False
    means = residuals.mean(axis=1, keepdims=True)  # for a small change everywhere
    residuals = np.hstack([residuals, means]) if means.any() else residuals
    shares = (changes @ residuals) ** 2 / (residuals**2).sum(axis=0)
    share = min(shares.max() / (changes @ changes), 1 - 1e-12)
    return bool(len(shares) * fdtrc(1, df, df * share / (1 - share)) < 0.01)
