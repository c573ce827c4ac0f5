"""Validation of the curves that users bring."""

import re
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import validate_data

from .messages import listing, quote
from .typing import Array

_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d. ]*,\d+([eE][-+]?\d+)?\s*")
_SHAPES = {2: "(n_curves, n_points)", 3: "(n_curves, n_channels, n_points)"}


def check_curves(
    estimator: Any,
    X: Any,
    *,
    reset: bool = True,
    ndim: tuple[int, ...] = (2,),
    allow_nan: bool = False,
) -> Array:
    """Return X as a float64 array, which may share memory with X.

    Unless ``estimator`` is None, the number and the names of the columns are recorded
    on it (``reset=True``) or compared with those recorded, as scikit-learn does.
    """
    curves = as_floats(X)
    _check_shape(curves, ndim)
    if estimator is not None and reset and not hasattr(X, "columns"):
        estimator.n_features_in_ = curves.shape[1]
    elif estimator is not None:
        # scikit-learn refuses a mix of text and other names; the grid explains it
        # better.
        kinds = {isinstance(name, str) for name in getattr(X, "columns", ())}
        named = X if len(kinds) == 1 else curves
        validate_data(estimator, named, reset=reset, skip_check_array=True)
    _check_finite(curves, allow_nan)
    return curves


def as_floats(X: Any) -> Array:
    """Convert an array-like or a table to float64, with missing values as NaN."""
    if sparse.issparse(X):
        raise TypeError("X is sparse, but curves must be dense: pass X.toarray().")
    if isinstance(X, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(X), np.nan, as_floats(X.data))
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
        raise _conversion_error(values, getattr(X, "columns", None)) from error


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
        for item in column:
            try:
                float("nan" if item is None else item)
            except (TypeError, ValueError) as error:
                return _cell_error(where, item, error)
    return TypeError(f"X must hold numbers; got values of type {values.dtype}.")


def _cell_error(where: str, item: Any, error: Exception) -> Exception:
    if not isinstance(item, str):
        return TypeError(f"{where} holds {quote(item)} ({error}). Drop that column.")
    if _DECIMAL_COMMA.fullmatch(item):
        return ValueError(
            f"{where} holds {quote(item)}, a number with a decimal comma. Read the "
            "file again with decimal=','."
        )
    return ValueError(
        f"{where} holds text, such as {quote(item)}. If it is a label or an id, drop "
        "it from X and pass the groups as y; if the text marks a missing value, read "
        "the file again with na_values=."
    )


def _check_shape(curves: Array, ndim: tuple[int, ...]) -> None:
    if curves.ndim not in ndim:
        expected = " or ".join(_SHAPES[n] for n in ndim)
        advice = {
            1: "Reshape your data so that each row is one curve.",
            2: "For curves with one channel use X[:, None, :].",
            3: "Pick one channel, X[:, 0], or use a test for several channels, such "
            "as HotellingTest, FunctionalManovaTest or GlobalEnvelopeTest.",
        }.get(curves.ndim, "")
        raise ValueError(f"X must have shape {expected}; got {curves.shape}. {advice}")
    if curves.size == 0:
        empty = "feature(s)" if len(curves) else "sample(s)"
        raise ValueError(
            f"X has 0 {empty} (shape={curves.shape}) while a minimum of 1 is required."
        )


def _check_finite(curves: Array, allow_nan: bool) -> None:
    bad = np.isinf(curves) if allow_nan else ~np.isfinite(curves)
    if not bad.any():
        return
    rows = listing(np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1)))
    if allow_nan:
        raise ValueError(f"X contains inf in rows {rows}. Mark gaps with NaN instead.")
    raise ValueError(
        f"X contains NaN or inf in rows {rows}. For curves with gaps (NaN) use "
        "PartiallyObservedTest, or fill them with SplineSmoother or "
        "LocalPolynomialSmoother."
    )
