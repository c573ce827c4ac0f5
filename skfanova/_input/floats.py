"""Conversion to floats, and the likely cause where a cell is no number."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from .._utils.messages import listing, quote
from .._utils.typing import Array
from .tables import column_names

_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d. ]*,\d+([eE][-+]?\d+)?\s*")
_DRESSED_NUMBER = re.compile(
    r"\s*[-+−–(<>$€£]?\s*\d[\d.,' ]*(\)|-|\s*[%°]|\s+\w{1,3})?\s*"
)


def as_floats(X: Any) -> Array:
    """Convert an array-like or a table to float64, with missing values as NaN."""
    if sparse.issparse(X):
        raise TypeError("X is sparse, but curves must be dense: pass X.toarray().")
    if isinstance(X, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(X), np.nan, as_floats(X.data))
    _refuse_dates(X)
    try:
        values = np.asarray(X)
    except ValueError as error:
        raise _ragged_error() from error
    if values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind == "c":
        raise ValueError(
            "Complex data not supported: pass the modulus, or the real and imaginary "
            "parts as channels."
        )
    if hasattr(X, "isna"):
        values = np.where(np.asarray(X.isna()), np.nan, values.astype(object))
    try:
        if values.dtype.kind in "mM":
            raise TypeError("dates are not measurements")
        return values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise _conversion_error(values, column_names(X)) from error


def _refuse_dates(X: Any) -> None:
    """Name the columns of dates, which polars would turn into numbers."""
    schema = X.schema if hasattr(type(X), "schema") else None
    kinds = schema.items() if isinstance(schema, dict) else ()
    if dated := [name for name, kind in kinds if kind.is_temporal()]:
        raise TypeError(
            f"Column {listing(dated)} of X holds dates or times, which are not "
            "measurements. Drop that column."
        )


def _ragged_error() -> ValueError:
    return ValueError(
        "The curves in X have different lengths. Bring them to a common length with "
        "CurveResampler, or to a common grid with from_long and a smoother."
    )


def _conversion_error(values: Array, names: Any) -> Exception:
    """Name the first column that does not hold numbers, and the likely cause."""
    if values.ndim == 0:
        return TypeError(
            f"X must be an array or a table of curves; got {values.item()!r:.60}. Read "
            "files with pandas first."
        )
    if values.ndim == 1 and any(np.ndim(item) for item in values):
        return _ragged_error()
    table = values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1)
    for position, column in enumerate(table.T):
        where = f"Column {quote(position if names is None else names[position])} of X"
        for row, item in enumerate(column):
            try:
                float("nan" if item is None else item)
            except (TypeError, ValueError) as error:
                return _row_error(table, row) or _cell_error(where, item, error)
    return TypeError(f"X must hold numbers; got values of type {values.dtype}.")


def _row_error(table: Array, row: int) -> Exception | None:
    """Notice a row that is all text, among rows that are numbers."""
    cells = table[row]
    if len(cells) < 2 or len(table) < 3 or any(map(_is_number, cells)):
        return None
    if not all(map(_is_number, table[-1 if row < len(table) / 2 else 0])):
        return None
    return ValueError(
        f"Row {row} of X holds text, such as {quote(cells[0])}, as a row of names, "
        "units or notes does. Drop that row."
    )


def _is_number(item: Any) -> bool:
    try:
        float("nan" if item is None else item)
    except (TypeError, ValueError):
        return False
    return True


def _cell_error(where: str, item: Any, error: Exception) -> Exception:
    if not isinstance(item, str):
        return TypeError(f"{where} holds {quote(item)} ({error}). Drop that column.")
    if _DECIMAL_COMMA.fullmatch(item):
        return ValueError(
            f"{where} holds {quote(item)}, a number with a decimal comma. Read the "
            "file again with decimal=','."
        )
    if _DRESSED_NUMBER.fullmatch(item):
        return ValueError(
            f"{where} holds text, such as {quote(item)}, which is not a plain number. "
            "Write a minus as a leading '-', and take out units and other marks, for "
            "example with X.replace('−', '-', regex=True)."
        )
    if marks := [mark for mark in ";\t|," if item.count(mark) > 1]:
        return ValueError(
            f"{where} holds text, such as {item[:40]!r}, that is not split into "
            f"columns. Read the file again with sep={marks[0]!r}."
        )
    return ValueError(
        f"{where} holds text, such as {quote(item)}. If it is a label or an id, drop "
        "it from X and pass the groups as y; if the text marks a missing value, read "
        "the file again with na_values=."
    )
