"""From a table with a row a curve, and a formula, to terms and their variables."""

from typing import Any

import numpy as np

from .._input.labels import as_numbers, check_alignment, code_labels
from .._utils.messages import listing, quote
from .formula import Term, default_terms, parse_formula
from .variables import Covariate, Factor, Variable, factors_of


def read_terms(
    table: Any, formula: Any, X: Any, shape: tuple[int, ...], nesting: bool
) -> tuple[list[Term], dict[str, Variable]]:
    """Read the design of curves ``X`` of the given shape."""
    columns, is_label_vector = _read_columns(table)
    terms: list[Term] = []
    marks = dict.fromkeys(columns, "C") if is_label_vector else {}
    if formula is not None:
        terms, explicit = parse_formula(formula, list(columns), nesting)
        columns = {n: c for n, c in columns.items() if any(n in t for t in terms)}
        marks |= explicit
    variables = {
        name: _read_variable(name, column, marks.get(name), X, shape)
        for name, column in columns.items()
    }
    factors = list(factors_of(variables))
    others = [name for name in variables if name not in factors]
    return terms or default_terms(factors, others), variables


def _read_columns(y: Any) -> tuple[dict[str, Any], bool]:
    """Return the design's columns by name, and whether it is a plain label vector."""
    if hasattr(y, "levels") and None not in y.names:
        y = y.to_frame(index=False)  # a MultiIndex
    if hasattr(y, "columns") or isinstance(y, dict):
        names = list(y if isinstance(y, dict) else y.columns)
        if not names or len({str(name) for name in names}) < len(names):
            raise ValueError(
                f"The design needs columns with distinct names; got {listing(names)}."
            )
        return {str(name): y[name] for name in names}, False
    values = np.asarray(y)
    if values.ndim == 2 and values.shape[1] > 1:
        raise ValueError(
            "The design has several columns but no names. Pass a DataFrame, or a dict "
            "of columns."
        )
    name = getattr(y, "name", None)
    return {"group" if name in (None, "") else str(name): y}, True


def _read_variable(
    name: str, column: Any, mark: str | None, X: Any, shape: tuple[int, ...]
) -> Variable:
    """Code a column: numbers with more than two values are a covariate.

    The formula's ``mark`` is "C" for a factor, or "I" for a covariate.
    """
    where = f"Column {quote(name)} of the design"
    values = None if mark == "C" else as_numbers(column)
    if values is None and mark == "I":
        raise ValueError(
            f"The formula has I({name}), but {quote(name)} is not a column of numbers. "
            "Leave I() out, or convert the column with pandas.to_numeric."
        )
    if values is not None:
        check_alignment(column, len(values), X, shape, where)
        if not np.isfinite(values).all():
            rows = listing(np.flatnonzero(~np.isfinite(values)))
            raise ValueError(f"{where} is missing in rows {rows}. Drop those curves.")
        if len(np.unique(values)) > (1 if mark == "I" else 2):
            return Covariate(name, values, stated=mark == "I")
    factor = code_labels(column, X, shape, where)
    if len(factor) == shape[0] > 2:
        raise ValueError(
            f"{where} gives every curve a label of its own ({listing(factor.labels, 3)}"
            "). If these are ids, leave the column out or pass it as subjects=; if "
            "they are numbers stored as text, convert them; and pass a covariate as "
            "a column of a table, such as {'x': y}."
        )
    return Factor.of(name, factor)
