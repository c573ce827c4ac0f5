"""From a table with a row a curve, and a formula, to terms and their variables."""

from typing import Any

import numpy as np

from .._input.labels import as_numbers, check_alignment, code_labels
from .._utils.messages import listing, quote
from .._utils.typing import Array
from .concurrent import read_curve_covariates, require_named
from .formula import Term, default_terms, parse_formula
from .splines import Spline
from .transforms import Transform
from .variables import Covariate, Factor, Variable, factors_of


def read_terms(
    table: Any,
    formula: Any,
    X: Any,
    shape: tuple[int, ...],
    nesting: bool,
    rows: Array | slice = slice(None),
    covariates: Any = None,
) -> tuple[list[Term], dict[str, Variable]]:
    """Read the design of curves ``X`` of the given shape.

    Transforms take their knots and scales from the ``rows`` that will be used.
    """
    columns, is_label_vector = _read_columns(table)
    terms: list[Term] = []
    transforms: dict[str, Transform] = {}
    marks = dict.fromkeys(columns, "C") if is_label_vector else {}
    curves = read_curve_covariates(covariates, X)
    names = [*columns, *curves]
    used = set(names)
    if formula is not None:
        terms, explicit, transforms = parse_formula(formula, names, nesting)
        marks, used = marks | explicit, set().union(*terms)
    transformed = {one.source for one in transforms.values()}
    transformed |= {name for name, mark in marks.items() if mark == "C"}
    require_named(list(curves), used - transformed, list(columns))
    variables = {
        name: _read_variable(name, column, marks.get(name), X, shape)
        for name, column in columns.items()
        if name in used
    }
    for name, transform in transforms.items():
        if name in used:
            column = columns[transform.source]
            values = _read_numbers(transform.source, column, name, X, shape)
            variables[name] = _transformed(transform.fitted(values[rows]), values)
    variables |= curves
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
    if mark == "I" or (mark is None and as_numbers(column) is not None):
        values = _read_numbers(name, column, f"I({name})", X, shape)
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


def _read_numbers(
    name: str, column: Any, call: str, X: Any, shape: tuple[int, ...]
) -> Array:
    """Return the numbers of a column, as the formula's ``call`` needs them."""
    where = f"Column {quote(name)} of the design"
    if (values := as_numbers(column)) is None:
        raise ValueError(
            f"The formula has {call}, but {quote(name)} is not a column of numbers. "
            f"Leave {call.partition('(')[0]}() out, or convert the column with "
            "pandas.to_numeric."
        )
    check_alignment(column, len(values), X, shape, where)
    if not np.isfinite(values).all():
        rows = listing(np.flatnonzero(~np.isfinite(values)))
        raise ValueError(f"{where} is missing in rows {rows}. Drop those curves.")
    return values


def _transformed(transform: Transform, values: Array) -> Variable:
    columns = transform(values)
    if not columns.size or not np.ptp(columns, axis=0).any():
        raise ValueError(
            f"{transform.name} has one value for all curves, so it has no effect to "
            "estimate. Leave it out of the formula."
        )
    if columns.shape[1] > 1 and (spline := Spline.of(transform, values)).df > 1:
        return spline
    column = columns[:, np.ptp(columns, axis=0).argmax()]
    return Covariate(transform.name, column, stated=True, transform=transform)
