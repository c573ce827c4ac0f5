"""Conversion of a table with one row for each measurement."""

import re
from typing import Any

import numpy as np

from .._input.dates import as_times
from .._input.domain import Domain
from .._input.floats import as_floats
from .._input.headers import read_names
from .._input.line import Line
from .._input.origin import trace
from .._input.sample import Curves
from .._utils.limits import check_memory
from .._utils.messages import listing, quote, warn
from .._utils.optional import require
from .._utils.typing import Array

_ROUNDING = 1e-12  # of the span; sums of many steps err by less
_SINGLE = 1e-5  # of the span; a float32 that errs by more is no copy of a time
_REUSED_IDS = "If ids repeat across groups, conditions or trials, list those in curve=."


def from_long(
    frame: Any,
    *,
    curve: Any,
    time: Any,
    value: Any,
    labels: Any = None,
    channel: Any = None,
) -> tuple[Array, Array, Any]:
    """Turn a table with one row for each measurement into curves, a grid and labels.

    The curves are sorted by their ids, so the order of the rows has no effect.

    Parameters
    ----------
    frame : DataFrame or dict of columns
        The measurements, from pandas or polars.
    curve : column name or list of column names
        What tells one curve from another, such as ``["subject", "trial"]``.
    time : column name
        Where each measurement was taken, as a number, a date or a duration.
    value : column name or list of column names
        What was measured. A list gives one channel for each column.
    labels : column name or list of column names, default=None
        Columns that are constant within a curve, such as its group or its id.
    channel : column name or list of column names, default=None
        Which tract, sensor or joint each measurement is of, such as ``["joint",
        "side"]``. X then has a channel for each, sorted or in a categorical's order,
        and hands their names on to a test. A slice of X does not, so filter the table.

    Returns
    -------
    X : ndarray of shape (n_curves, [n_channels,] n_points)
        The curves, NaN where one has no value.
    grid : ndarray of shape (n_points,)
        All the distinct times, in increasing order. Those that differ by rounding alone
        are one, and integers too large for a float stay integers.
    labels : pandas Series, pandas DataFrame or None
        One entry for each row of X; a DataFrame if ``labels`` is a list.

    Examples
    --------
    >>> from skfanova import from_long
    >>> table = {
    ...     "id": ["b", "b", "a", "a"],
    ...     "arm": ["drug", "drug", "placebo", "placebo"],
    ...     "day": [0, 7, 0, 5],
    ...     "weight": [80, 78, 71, 72],
    ... }
    >>> X, grid, arm = from_long(
    ...     table, curve="id", time="day", value="weight", labels="arm"
    ... )
    >>> X
    array([[71., 72., nan],
           [80., nan, 78.]])
    >>> grid, list(arm)
    (array([0., 5., 7.]), ['placebo', 'drug'])
    """
    ids, values = _as_list(curve, "curve"), _as_list(value, "value")
    label_names = [] if labels is None else _as_list(labels, "labels")
    channels = [] if channel is None else _as_list(channel, "channel")
    keys = [*ids, *channels, time]
    table = _select(frame, [*keys, *values, *label_names])
    if channels and (len(values) > 1 or {*channels} & {*ids, time, *label_names}):
        raise ValueError(
            f"With channel={quote(channel)}, value must be one column, and that of the "
            "channel goes in neither curve= nor labels=. Leave those out."
        )
    for name in keys:
        if (missing := np.flatnonzero(table[name].isna())).size:
            raise ValueError(
                f"Column {quote(name)} is empty in rows {listing(missing)}, so those "
                "measurements cannot be placed. Drop the rows or fill them in."
            )
    rows = table.groupby(ids, sort=True, observed=True).ngroup().to_numpy()
    layers, names = np.zeros(len(table), dtype=np.intp), values
    if channels:
        layers, names = _channels(table, channels)
    series = rows * len(names) + layers
    grid, columns = _distinct_times(_times(table, time), series)
    first_rows = np.unique(rows, return_index=True)[1]
    check_memory(
        8.0 * len(first_rows) * len(names) * len(grid),
        f"{len(first_rows):,} curves at {len(grid):,} distinct times",
        f"Round the column {quote(time)}.",
    )
    _refuse_repeats(table, keys, cells=series * len(grid) + columns)
    for name in label_names:
        codes = table[name].factorize()[0]
        if (changed := np.flatnonzero(codes != codes[first_rows][rows])).size:
            raise ValueError(
                f"Column {quote(name)} changes within the curve "
                f"{_describe(table, ids, changed[0])}, so it cannot be its label. "
                f"{_REUSED_IDS}"
            )

    _warn_of_strays(table, ids, rows, columns)
    X = np.full((len(first_rows), len(names), len(grid)), np.nan)
    y = (
        None
        if labels is None
        else table[labels].iloc[first_rows].reset_index(drop=True)
    )
    if channels:
        X[rows, layers, columns] = as_floats(table[values])[:, 0]
        line = Line.of(grid) if grid.dtype.kind not in "iu" else Line.of(grid - grid[0])
        return trace(X, Curves(X, Domain((line,)), names)), grid, y
    X[rows, :, columns] = as_floats(table[values])
    return X if isinstance(value, list) else X[:, 0], grid, y


def _as_list(names: Any, parameter: str) -> list[Any]:
    if isinstance(names, list) and not names:
        raise ValueError(f"{parameter} must name at least one column.")
    return names if isinstance(names, list) else [names]


def _select(frame: Any, names: list[Any]) -> Any:
    """Return the named columns as a pandas table with the default index."""
    pandas = require("pandas", "from_long")
    if not (hasattr(frame, "columns") or isinstance(frame, dict)):
        raise TypeError(
            "frame must be a DataFrame or a dict of columns; got "
            f"{type(frame).__name__}. Read files with pandas first."
        )
    present = list(getattr(frame, "columns", frame))
    for name in names:
        if not np.isscalar(name) and not isinstance(name, tuple):
            raise TypeError(f"Expected the name of a column; got {name!r:.60}.")
        if (count := present.count(name)) != 1:
            raise ValueError(
                f"The table has {count or 'no'} columns named {quote(name)}; its "
                f"columns are {listing(present, most=20)}. "
                + _why_absent(frame, name, present)
            )
    distinct = list(dict.fromkeys(names))
    if hasattr(frame, "iloc"):
        table = frame[distinct].reset_index(drop=True)
    else:
        table = pandas.DataFrame({n: _series(pandas, frame[n]) for n in distinct})
    if table.empty:
        raise ValueError("The table has no rows.")
    return table


def _series(pandas: Any, column: Any) -> Any:
    if not hasattr(column, "to_physical"):
        return pandas.Series(column)
    levels: Any = getattr(column.dtype, "categories", None)
    if hasattr(levels, "dtype"):  # a polars Enum
        return pandas.Series(pandas.Categorical(column.to_list(), list(levels)))
    zoned = getattr(column.dtype, "time_zone", None)
    return pandas.Series(column.to_list() if zoned else column.to_numpy())


def _why_absent(frame: Any, name: Any, present: list[Any]) -> str:
    """Say how the file may have been misread."""
    texts = [str(column) for column in present]
    if name in present:
        return "Rename or drop the repeats."
    if name in getattr(getattr(frame, "index", None), "names", ()):
        return "It is in the index: turn that into columns with reset_index()."
    for text in texts:
        if text.strip(" \ufeff").casefold() == str(name).casefold():
            return f"Use the name {text!r}, or rename that column."
    for mark in ";,\t| " if len(texts) == 1 else ";,\t|":
        if any(str(name) in text.replace('"', "").split(mark) for text in texts):
            return f"The names are not split: read the file again with sep={mark!r}."
    top = str([list(frame[column][:20]) for column in present[:50]])
    top += str(list(frame.index[:20])) if hasattr(frame, "iloc") else ""
    if str(name) in re.split(r"""\s*(?:[][(),;|'"]|\\t)\s*""", top):
        return (
            "The name stands in one of the first rows, as under a title: read the file "
            "again with skiprows=, the number of lines above the names."
        )
    return "Use one of these names."


def _channels(table: Any, columns: list[Any]) -> tuple[Array, list[Any]]:
    """Return each row's channel, and their names, such as "knee left"."""
    codes = table.groupby(columns, sort=True, observed=True).ngroup().to_numpy()
    first = table.iloc[np.unique(codes, return_index=True)[1]]
    parts = [first[name].tolist() for name in columns]
    if len(parts) == 1:
        return codes, parts[0]
    return codes, [" ".join(map(str, one)) for one in zip(*parts, strict=True)]


def _times(table: Any, time: Any) -> Array:
    codes, distinct = table[time].factorize()
    if (dated := as_times(distinct)) is not None:
        return dated[codes]
    if isinstance(distinct[0], str):
        named = read_names(list(distinct)).values  # as melt makes of t0, t5, ...
        if named is not None and len(np.unique(named)) == len(named) > 1:
            return named[codes]
        if any(re.search(r"[^\d\s.,eE+-]", str(text)) for text in distinct):
            raise ValueError(
                f"Column {quote(time)} holds text, such as {listing(distinct, 3)}, "
                "that does not follow one pattern. Convert it with pandas.to_numeric "
                "or pandas.to_datetime, and drop the rows that hold no time."
            )
    whole = np.asarray(distinct)
    if whole.dtype.kind in "iu" and np.abs(whole.astype(np.float64)).max() >= 2**53:
        return whole[codes]
    times = as_floats(table[[time]])[:, 0]
    if (infinite := np.flatnonzero(~np.isfinite(times))).size:
        raise ValueError(
            f"Column {quote(time)} is not finite in rows {listing(infinite)}. "
            "Drop those rows."
        )
    return times


def _distinct_times(times: Array, series: Array) -> tuple[Array, Array]:
    """Return the grid and each row's place in it; 0.3 and 0.1 + 0.2 are one time.

    Times stay apart if some curve has both.
    """
    grid, columns = np.unique(times, return_inverse=True)
    if grid.dtype.kind != "f":
        return grid, columns
    rounding = np.maximum(8 * np.spacing(np.abs(grid[1:])), _ROUNDING * np.ptp(grid))
    apart = (np.diff(grid) > rounding) & ~_in_single_precision(grid)
    merged = np.append(0, apart).cumsum()
    cells = series * len(grid) + merged[columns]
    if merged[-1] + 1 == len(grid) or len(np.unique(cells)) < len(cells):
        return grid, columns
    runs = np.split(grid, np.flatnonzero(np.diff(merged)) + 1)
    plainest = [min(run.tolist(), key=lambda time: len(repr(time))) for run in runs]
    return np.array(plainest), merged[columns]


def _in_single_precision(grid: Array) -> Array:
    """Say of each two neighbours whether one is the other as a float32 holds it."""
    with np.errstate(over="ignore"):
        single = grid.astype(np.float32)
    cast = (single[1:] == grid[:-1]) | (single[:-1] == grid[1:])
    whole = grid == np.round(grid)  # such as time stamps, which are exact
    return cast & ~(whole[1:] & whole[:-1]) & (np.diff(grid) < _SINGLE * np.ptp(grid))


def _refuse_repeats(table: Any, keys: list[Any], cells: Array) -> None:
    _, first, counts = np.unique(cells, return_index=True, return_counts=True)
    if counts.max() > 1:
        where = _describe(table, keys, first[counts.argmax()])
        raise ValueError(
            f"The table has {counts.max()} rows for {where}. If a column tells tracts, "
            f"sensors or joints apart, pass it as channel=. {_REUSED_IDS} Only if they "
            "repeat one measurement, average them with groupby first."
        )


def _warn_of_strays(table: Any, ids: list[Any], rows: Array, columns: Array) -> None:
    """Name a row that is a curve and a time of its own, where all others share."""
    per_curve, per_time = np.bincount(rows), np.bincount(columns)
    stray = (per_curve[rows] == 1) & (per_time[columns] == 1)
    if stray.any() and not stray.all() and per_time[columns[~stray]].min() > 2:
        warn(
            f"The curve {_describe(table, ids, int(stray.argmax()))} has a single "
            "row, at a time that no other has. If it holds totals or means, drop it."
        )


def _describe(table: Any, names: list[Any], row: int) -> str:
    return ", ".join(f"{name}={quote(table[name].iloc[row])}" for name in names)
