"""What a table or a labelled array says of its points and channels."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils.messages import listing, quote, refuse_reordered, warn
from .._utils.typing import Array
from .headers import Reading, label_like, read_names
from .line import POSITIONS, Line, check_line
from .masks import indexes_of


class Labels(NamedTuple):
    """The names of the points and of the channels, where X has any.

    ``columns`` is set for a MultiIndex, and has the column of each channel and point.
    """

    points: Any = None
    title: Any = None
    channels: list[Any] | None = None
    columns: Array | None = None


def labels_of(X: Any) -> Labels:
    """Read the columns of pandas, polars and Arrow, or the coordinates of xarray."""
    if hasattr(X, "dims") and hasattr(X, "coords"):
        indexes = indexes_of(X)
        if len(indexes) < 2:
            return Labels()
        channels = channels_of(X)
        along = [c for c in X.coords.values() if c.dims == X.dims[-1:]]
        if indexes[-1] is None and len(along) == 1:
            return Labels(along[0].to_index(), along[0].name, channels)
        return Labels(indexes[-1], X.dims[-1], channels)
    names = column_names(X)
    if getattr(names, "nlevels", 1) > 1:
        return _of_levels(names)
    if hasattr(names, "step") and (names.start, names.step) == (0, 1):
        return Labels()  # pandas numbered the columns itself
    return Labels(names, getattr(names, "name", None))


def channels_of(X: Any, n_axes: int = 1) -> list[Any] | None:
    """Return the names of the channels, if X has any before its last ``n_axes``."""
    if not (hasattr(X, "dims") and hasattr(X, "coords")):
        return labels_of(X).channels
    return _distinct(X.indexes.get(X.dims[1])) if len(X.dims) == n_axes + 2 else None


def own_labels(X: Any) -> list[Any]:
    """Return the labels of each dimension but the first, or None where it has none."""
    return [None if index is None else list(index) for index in indexes_of(X)[1:]]


def refuse_other_labels(X: Any, fitted: list[Any]) -> None:
    """Refuse curves whose channels or points are those of ``fit`` in another order."""
    for own, seen in zip(own_labels(X), fitted, strict=False):
        refuse_reordered("X", own, "the curves in fit", seen)


def column_names(X: Any) -> Any:
    return (
        X.column_names
        if hasattr(type(X), "column_names")
        else getattr(X, "columns", None)
    )


def resolve_grid(
    grid: Any, labels: Labels, n_points: int, ordered: bool = True
) -> Line:
    """Return ``grid``, else what the names of the points say, else positions.

    The columns need not be ``ordered`` if they may be variables and not points.
    """
    reading = Reading() if labels.points is None else read_names(labels.points)
    if grid is not None:
        given = agreeing(check_line(grid), reading.values, n_points, reading.doubt)
        if reading.doubt and (stray := label_like(labels.points)):
            warn(
                f"X has the column(s) {listing(stray)}, which are tested as points of "
                "the curves. Drop them if they hold labels or ids, or else rename them."
            )
        return given
    if labels.points is None:
        return Line.counting(n_points)
    names = list(labels.points)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"The column names of X repeat: {listing(repeated, 3)}. Drop the repeats "
            "with X.loc[:, ~X.columns.duplicated()]; if they are another channel, "
            "stack the channels with np.stack([...], axis=1)."
        )
    if reading.values is None:
        if reading.doubt and "decimal comma" in reading.doubt and _bare(names):
            raise ValueError(reading.doubt)
        if reading.doubt:
            warn(reading.doubt)
        return Line.counting(n_points)
    axis = reading.axis
    if labels.title is not None and axis != POSITIONS:
        axis = axis._replace(title=str(labels.title))
    found = Line.of(reading.values, axis)
    if (at := found.first_disorder()) is not None:
        steps, points = np.diff(found.points), found.points
        cycle = (steps <= 0).sum() == 1 and points[-1] < points[0] and len(steps) > 3
        named = not _bare(names) or ":" in str(names[0])
        if reading.doubt or not (named and (cycle or not ordered)):
            raise ValueError(reading.doubt or _disorder(names, at, found, reading))
        if ordered:
            warn(
                f"The column names of X start again at {quote(names[at])}, as those of "
                "a cycle do, so the positions 0, 1, 2, ... are used. Pass a grid= that "
                "keeps rising, or sort the columns if they are out of order."
            )
        return Line.counting(n_points)
    if reading.doubt:
        warn(reading.doubt)
    return found


def agreeing(grid: Line, own: Array | None, n_points: int, doubt: str | None) -> Line:
    """Check a given grid against X's length, and against X's ``own`` points."""
    if len(grid) != n_points:
        advice = (
            "After a step that changes the points, leave grid out: it is passed on."
        )
        raise ValueError(
            f"grid has {len(grid)} values but the curves have {n_points} points. "
            + (doubt.replace(", or else pass grid=", "") if doubt else advice)
        )
    given = grid.values
    alike = own is not None and (own.dtype.kind in "iuf") == (grid.times is None)
    if alike and own is not None and set(own) == set(given) and (own != given).any():
        at = int((own != given).argmax())
        warn(
            f"grid holds the same values as the columns of X in another order, so the "
            f"column named {quote(own[at])} is taken to be at {quote(given[at])}. "
            "Leave grid out, and sort the columns if they are out of order."
        )
    return grid


def _bare(names: list[Any]) -> bool:
    return not any(character.isalpha() for name in names for character in str(name))


def _disorder(names: list[Any], at: int, grid: Line, reading: Reading) -> str:
    pair = f"column {quote(names[at])} follows {quote(names[at - 1])}"
    remedy = f"They may be sorted as text: use {reading.sort}, or for xarray X.sortby."
    if len(np.unique(grid.points)) < len(grid):
        remedy = "Some stand for the same point: drop or rename those."
    return (
        f"The column names of X give the grid and must increase or decrease, but "
        f"{pair}. {remedy} If they are no grid, pass X.to_numpy()."
    )


def _distinct(index: Any) -> list[Any] | None:
    return list(index) if index is not None and index.is_unique else None


def _of_levels(names: Any) -> Labels:
    """Take the level with the longest grid as the points, and the rest as channels."""

    def merit(level: int) -> tuple[bool, int, int]:
        values = names.unique(level)
        return (
            read_names(values).values is not None and len(values) > 1,
            len(values),
            level,
        )

    level = max(range(names.nlevels), key=merit)
    point, points = names.get_level_values(level).factorize()
    rest = names.droplevel(level)
    channel, channels = rest.factorize()
    columns = np.full((len(channels), len(points)), -1)
    columns[channel, point] = np.arange(len(names))
    if columns.size != len(names) or (columns < 0).any():
        sizes = np.bincount(channel[channel >= 0])
        odd = listing(channels[sizes != len(points)], 3) or "some"
        raise ValueError(
            "The columns of X have several levels, which are read as channels and "
            f"points, but {odd} do not have each of the {len(points)} points once. "
            "Drop columns that hold labels or ids, and keep the points that all "
            "channels share. If the columns make one curve, pass X.to_numpy()."
        )
    if len(channels) == 1:
        return Labels(points, names.names[level])
    if rest.nlevels > 1:
        channels = [" ".join(map(str, parts)) for parts in channels]
    return Labels(points, names.names[level], list(channels), columns)


def row_labels(X: Any) -> Sequence[Any] | None:
    """Return the labels of X's rows, if it has any."""
    return next(iter(indexes_of(X)), None)
