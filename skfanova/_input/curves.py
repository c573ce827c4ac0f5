"""Validation of the curves that users bring."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.validation import has_fit_parameter, validate_data

from .._utils.messages import listing
from .._utils.typing import Array
from .conversion import domain_of, refuse_other_order, with_earlier
from .domain import Domain
from .floats import as_floats
from .grid import Grid, shape_of
from .headers import read_names
from .line import COEFFICIENTS, POSITIONS, Line, check_line
from .origin import origin_of
from .sample import Curves
from .shapes import tested_points
from .suspicions import warn_of_channels_last, warn_of_wrapping
from .tables import Labels, agreeing, channels_of, column_names, labels_of, resolve_grid
from .visits import FOR_VISITS

_SHAPES = {2: "(n_curves, n_points)", 3: "(n_curves, n_channels, n_points)"}


def read_curves(X: Any, values: Array, grid: Any, ordered: bool = True) -> Curves:
    """Join checked values to what an earlier step, or else X's labels, say of them."""
    origin, labels = origin_of(X), labels_of(X)
    own = None if origin is None else origin.grid
    if not (origin or isinstance(grid, Grid | Domain | None)) and values.ndim == 3:
        _refuse_channels_last(len(check_line(grid)), values.shape)
    domain = resolve_domain(grid, own, labels, values.shape[-1], ordered)
    if origin is not None:
        return origin._replace(values=values, grid=domain)
    numbered = not isinstance((labels.channels or [""])[0], str)
    if grid is None and (domain.axis == POSITIONS or numbered):
        warn_of_channels_last(values, getattr(X, "dims", None))
    if domain.is_line:
        warn_of_wrapping(values)
    channels = channels_of(X, len(domain.axes)) if values.ndim == 3 else None
    refuse_other_order(grid, X, labels.points, channels)
    return Curves(values, domain, channels)


def resolve_domain(
    grid: Any, own: Domain | None, labels: Labels, n_points: int, ordered: bool = True
) -> Domain:
    """Return the domain of ``grid``, else an earlier step's, else the labels'."""
    if isinstance(grid := with_earlier(grid, own), Domain):
        return grid.upright
    if not isinstance(grid, Grid):
        line = _resolve_line(grid, own, labels, n_points, ordered)
        return Domain((line,))
    if len(grid.axes) > 1 or (not grid.axes and grid.adjacency is not None):
        return domain_of(grid)
    given, size = next(iter(grid.axes), None), (shape_of(grid) or (n_points,))[0]
    return domain_of(grid, _resolve_line(given, own, labels, size, ordered))


def _resolve_line(
    grid: Any, own: Domain | None, labels: Labels, n_points: int, ordered: bool
) -> Line:
    if own is None:
        return resolve_grid(grid, labels, n_points, ordered)
    if grid is None:
        return own.axes[-1]
    given = agreeing(check_line(grid), own.axes[-1].values, n_points, None)
    return replace(given, axis=COEFFICIENTS) if own.axis == COEFFICIENTS else given


def check_curves(
    estimator: Any,
    X: Any,
    *,
    reset: bool = True,
    ndim: tuple[int, ...] = (2,),
    allow_nan: bool = False,
    grid: Any = None,
) -> Array:
    """Return the points of X that ``grid`` tests, in float64 and perhaps in X's memory.

    Unless ``estimator`` is None, the number and the names of the columns are recorded
    on it (``reset=True``) or compared with those recorded, as scikit-learn does.
    """
    curves, labels = as_curves(X), labels_of(X)
    if isinstance(grid, tuple | list) and 1 < len(grid) < 4 and all(map(np.ndim, grid)):
        raise ValueError("grid holds several axes. Pass them as Grid(rows, columns).")
    whole, independent = curves, not has_fit_parameter(estimator, "subjects")
    if (origin := origin_of(X)) is not None:
        grid = with_earlier(grid, origin.grid)
    shaped = isinstance(grid, Grid) or (isinstance(grid, Domain) and not grid.plain)
    if shaped:
        curves = tested_points(curves, grid, getattr(X, "dims", None))
    _check_shape(curves, ndim, labels, independent, shaped)
    if estimator is not None:
        check_width(estimator, X, whole, reset)
    if shaped and not allow_nan:
        _refuse_unmasked(curves)
    _check_finite(curves, allow_nan, labels, whole.ndim == curves.ndim)
    return curves


def check_width(estimator: Any, X: Any, values: Array, reset: bool) -> None:
    """Record the number and the names of X's columns, or compare them."""
    names = column_names(X)
    if reset and names is None:
        estimator.n_features_in_ = values.shape[1]
        return
    # scikit-learn refuses repeated names, and a mix of text and others; the grid
    # explains both better.
    names = [] if names is None else list(names)
    text = all(isinstance(name, str) for name in names)
    named = X if text and len(set(names)) == len(names) > 0 else values
    validate_data(estimator, named, reset=reset, skip_check_array=True)


def as_curves(X: Any) -> Array:
    """Convert to float64, with the channels of a MultiIndex on an axis of their own."""
    values, columns = as_floats(X), labels_of(X).columns
    return values if columns is None else values[:, columns]


def _refuse_channels_last(n_points: int, shape: tuple[int, ...]) -> None:
    if shape[1] == n_points != shape[2]:
        raise ValueError(
            f"grid has {n_points} values and X has shape {shape}, so X seems to be "
            "(n_curves, n_points, n_channels): pass X.transpose(0, 2, 1)."
        )


def _check_shape(
    curves: Array,
    ndim: tuple[int, ...],
    labels: Labels,
    independent: bool,
    shaped: bool,
) -> None:
    if curves.ndim not in ndim:
        expected = " or ".join(_SHAPES[n] for n in ndim if n in _SHAPES)
        advice = ""
        if curves.ndim == 1:
            advice = "Reshape your data so that each row is one curve."
            if not independent:
                advice += f" {FOR_VISITS}"
        if curves.ndim > 2 and labels.columns is None and not shaped:
            advice = "A test of images or volumes needs grid=Grid(rows, columns, ...). "
        if curves.ndim == 3:
            pick = "X[:, 0]"
            if labels.columns is not None and labels.channels is not None:
                pick = f"X.iloc[:, {_as_slice(labels.columns[0])}]"
                advice = f"Its columns hold the channels {listing(labels.channels)}. "
                advice += "If they make one curve, pass X.to_numpy(). "
            advice += (
                f"Test one channel at a time, such as {pick}, and divide alpha by "
                "their number; or use FunctionalANOVA, which takes all in any design."
            )
            if independent:
                advice += (
                    " For independent groups only, HotellingTest, FunctionalManovaTest "
                    "and GlobalEnvelopeTest take all at once."
                )
        raise ValueError(f"X must have shape {expected}; got {curves.shape}. {advice}")
    if curves.size == 0:
        empty = "feature(s)" if len(curves) else "sample(s)"
        raise ValueError(
            f"X has 0 {empty} (shape={curves.shape}) while a minimum of 1 is required."
        )


def _as_slice(columns: Array) -> str:
    steps = set(np.diff(columns).tolist())
    if len(steps) != 1 or min(steps) < 0:
        return str(columns.tolist())
    return f"{columns[0]}:{columns[-1] + 1}:{min(steps)}".removesuffix(":1")


def _refuse_unmasked(curves: Array) -> None:
    empty = np.isnan(curves).reshape(-1, curves.shape[-1]).all(axis=0)
    if empty.any() and not empty.all():
        raise ValueError(
            f"X holds nothing but NaN at {empty.sum()} of the points that are tested. "
            "Leave them out by the Grid's mask, which is True where to test, such as "
            f"mask=~np.isnan(X).all(axis={(0, 1) if curves.ndim == 3 else 0})."
        )


def _check_finite(curves: Array, allow_nan: bool, labels: Labels, line: bool) -> None:
    bad = np.isinf(curves) if allow_nan else ~np.isfinite(curves)
    if not bad.any():
        return
    infinite = np.isinf(curves)
    faulty = infinite if infinite.any() else bad
    rows = listing(np.flatnonzero(faulty.reshape(len(bad), -1).any(axis=1)))
    if infinite.any():
        raise ValueError(
            f"X contains inf in rows {rows}. Look for a division by zero or log(0). If "
            "it marks gaps, put NaN there, which PartiallyObservedTest takes and "
            "SplineSmoother fills."
        )
    if bad.all():
        raise ValueError("X holds nothing but NaN. Check that it has the measurements.")
    empty_rows = np.flatnonzero(bad.reshape(len(bad), -1).all(axis=1))
    empty = np.flatnonzero(bad.reshape(-1, bad.shape[-1]).all(axis=0))
    faults = []
    if empty.size:
        names = (
            empty
            if labels.points is None
            else [labels.points[at] for at in empty.tolist()]
        )
        faults.append(("column", listing(names), "axis='columns', "))
    if empty_rows.size:
        faults.append(("row", listing(empty_rows), ""))
    if faults:
        found = " and ".join(f"the {kind}(s) {names}" for kind, names, _ in faults)
        drops = "".join(f".dropna({axis}how='all')" for *_, axis in faults)
        raise ValueError(
            f"X holds nothing but NaN in {found}, as when a file has stray separators "
            f"or blank lines. Drop them, in pandas with X{drops}"
            + (", and the labels of those rows." if empty_rows.size else ".")
        )
    doubt = None if labels.points is None else read_names(labels.points).doubt
    message = (
        f"X contains NaN in rows {rows}. FunctionalANOVA takes such gaps in any "
        "design, and PartiallyObservedTest in independent groups."
    )
    if line:
        message += " Or fill them, with SplineSmoother or LocalPolynomialSmoother."
    raise ValueError(f"{message} {doubt}" if doubt else message)
