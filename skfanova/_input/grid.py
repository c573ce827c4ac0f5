"""The grid on which curves are observed, and integrals over it."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .messages import listing, quote, warn
from .typing import Array

_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+,\d+\s*")


@dataclass(frozen=True, eq=False)
class Grid:
    """The domain of the curves: its points, their weights, and which are neighbours."""

    points: Array

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def weights(self) -> Array:
        return quadrature_weights(self.points)

    def weights_at(self, columns: Array) -> Array:
        """Return the weights of the marked columns, of one channel after another."""
        return self.weights[columns.nonzero()[0] % len(self)]

    @cached_property
    def joined(self) -> Array:
        """Whether each point but the first is a neighbour of the one before."""
        return np.ones(len(self) - 1, dtype=bool)


def check_grid(grid: Any, n_points: int | None = None, name: str = "grid") -> Array:
    """Return a float copy of a strictly increasing grid of ``n_points`` values."""
    try:
        if np.asarray(grid).dtype.kind in "mM":
            raise TypeError("dates have no unit")
        values = np.array(grid, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold numbers; give dates as days or seconds since a start."
        ) from error
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"{name} must be a 1-D sequence; got shape {values.shape}.")
    if n_points is not None and len(values) != n_points:
        raise ValueError(
            f"{name} has {len(values)} values but the curves have {n_points} points. "
            f"After a step that changes the points, {name} must describe its output."
        )
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite; it contains NaN or inf.")
    if (at := _first_disorder(values)) is not None:
        raise ValueError(
            f"{name} must be strictly increasing, but {values[at]:g} follows "
            f"{values[at - 1]:g}. Sort it, and the columns of X with it."
        )
    return values


def resolve_grid(grid: Any, X: Any, n_points: int) -> Array:
    """Return ``grid``, else the numbers that name X's columns, else 0, 1, 2, ..."""
    if grid is not None:
        return check_grid(grid, n_points)
    if hasattr(X, "columns") and (named := _grid_from_names(list(X.columns))):
        return np.array(named)
    return np.arange(n_points, dtype=np.float64)


def quadrature_weights(grid: Array) -> Array:
    """Return the width of each point's cell.

    Cells meet halfway between points, and an end point takes the whole gap to its
    neighbour, so that on the grid 0, 1, 2, ... an integral is the plain sum.
    """
    if len(grid) == 1:
        return np.ones(1)
    gaps = grid[1:] - grid[:-1]
    return np.concatenate([gaps[:1], (gaps[1:] + gaps[:-1]) / 2, gaps[-1:]])


def _first_disorder(values: Array) -> int | None:
    wrong = np.flatnonzero(values[1:] <= values[:-1])
    return int(wrong[0]) + 1 if wrong.size else None


def _as_number(name: Any) -> float | None:
    try:
        number = float(name)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def _grid_from_names(names: list[Any]) -> list[float] | None:
    read = [_as_number(name) for name in names]
    numbers = [number for number in read if number is not None]
    others = [name for name, number in zip(names, read, strict=True) if number is None]
    if others and all(_DECIMAL_COMMA.fullmatch(str(name)) for name in others):
        raise ValueError(
            f"Column {quote(others[0])} of X seems to be named with a decimal comma, "
            "so the names cannot serve as the grid. Pass grid=, or rename the "
            "columns: X.columns = X.columns.str.replace(',', '.')."
        )
    if others:
        if len(numbers) > len(others):
            warn(
                f"Most columns of X are named by numbers, but not {listing(others)}. "
                "Such columns are treated as points of the curves, on the grid 0, 1, "
                "2, ...; drop them if they hold labels or ids."
            )
        return None
    if (at := _first_disorder(np.array(numbers))) is not None:
        raise ValueError(
            f"The column names of X give the grid and must increase, but column "
            f"{quote(names[at])} follows {quote(names[at - 1])}. They may decrease, "
            "repeat or be sorted as text: use X[sorted(X.columns, key=float)], or pass "
            "grid=."
        )
    return numbers
