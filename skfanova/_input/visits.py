"""The long table of a few visits a subject: the values, and the time of each."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._utils.messages import listing, quote
from .._utils.typing import Array
from . import dates
from .conversion import domain_of
from .domain import Domain
from .floats import as_floats
from .grid import Grid
from .labels import as_numbers, check_alignment
from .line import Axis, Line, RoughAxis, check_line

N_POINTS = 101  # of the default grid
_DAY = np.timedelta64(86_400_000_000, "us")
CALL = "SparseANOVA().fit(values, groups, subjects=ids, times=times)"
NEEDS_TERMS = "SparseANOVA needs two groups, or a table with a covariate."
FOR_VISITS = (
    "If each subject has a few visits at times of its own, pass the long table to "
    f"{CALL}."
)


def check_visits(X: Any) -> Array:
    """Return the (n_visits, [n_channels]) values; NaN is one that is missing."""
    values = as_floats(X)
    if values.ndim not in (1, 2):
        raise ValueError(
            "X must have a row a visit, and so the shape (n_visits,) or (n_visits, "
            f"n_channels); got {values.shape}. For whole curves use FunctionalANOVA."
        )
    if not values.size:
        empty = "feature(s)" if len(values) else "sample(s)"
        raise ValueError(
            f"X has 0 {empty} (shape={values.shape}) while a minimum of 1 is required."
        )
    if (infinite := np.isinf(values).reshape(len(values), -1).any(axis=1)).any():
        raise ValueError(
            f"X contains inf in rows {listing(np.flatnonzero(infinite))}. Look for a "
            "division by zero or log(0); if a value is missing, put NaN there."
        )
    return values


class Clock(NamedTuple):
    """Times as ``numbers``. Dates and durations are the days since an ``origin``."""

    numbers: Array
    origin: Any
    title: str

    @classmethod
    def of(cls, times: Any, X: Any, shape: tuple[int, ...], rows: Array) -> Self:
        """Read the time of each visit; only those of some ``rows`` are kept."""
        if isinstance(times, str) or np.ndim(times) != 1:
            raise TypeError(
                "times must hold the time of each visit, such as table['age']; got "
                f"{times!r:.60}."
            )
        check_alignment(times, len(times), X, shape, "times")
        given, origin = np.asarray(times)[rows], None
        # A categorical may hold numbers too.
        numbers = as_numbers(times) if given.dtype == object else None
        numbers = as_numbers(given) if numbers is None else numbers[rows]
        if numbers is None:
            instants = _as_instants(given)
            origin = instants[np.isnat(instants).argmin()]
            numbers = (instants - origin) / _DAY
        if not np.isfinite(numbers).all():
            raise ValueError(
                f"times is missing in rows {listing(rows[~np.isfinite(numbers)])}. "
                "Drop those visits."
            )
        name = getattr(times, "name", None)
        return cls(numbers, origin, "Time" if name in (None, "") else str(name))

    def even_grid(self, start: float, end: float) -> Domain:
        points = np.linspace(start, end, N_POINTS)
        return Domain((Line.of(self._values(points), RoughAxis(self.title)),))

    def read_grid(self, grid: Any) -> Domain:
        """Return the domain of the user's ``grid``."""
        if not isinstance(grid, Grid):
            return Domain((replace(check_line(grid), axis=Axis(self.title)),))
        if len(grid.axes) != 1 or any(grid.periodic):
            raise ValueError(
                "The visits lie along one axis, which is no cycle. Give grid the times "
                "at which results are wanted."
            )
        return domain_of(grid)

    def places(self, line: Line) -> Array:
        """Return the points of a grid as such numbers."""
        if line.times is None and self.origin is None:
            return line.points
        instants = None if line.times is None else dates.instants(line.times)
        if (
            instants is None
            or instants.dtype.kind != np.asarray(self.origin).dtype.kind
        ):
            raise ValueError(
                f"grid holds {line.show(line.values[0])}, but times holds "
                f"{self.show(self.numbers[0])}. Give both in the same terms."
            )
        return (instants - self.origin) / _DAY

    def show(self, number: float) -> str:
        if self.origin is None:
            return f"{number:g}"
        ends = self._values(np.array([self.numbers.min(), self.numbers.max()]))
        step = np.diff(dates.instants(ends))[0] / (N_POINTS - 1)
        return dates.show_roughly(self._values(np.array([number]))[0], step)

    def _values(self, numbers: Array) -> Array:
        if self.origin is None:
            return numbers
        ticks = np.round(numbers * _DAY.astype(float)).astype("m8[us]")
        return dates.coarsest(self.origin + ticks)


def _as_instants(given: Array) -> Array:
    """Return datetime64 or timedelta64, with NaT for what is missing."""
    known = np.ones(len(given), dtype=bool)
    if given.dtype == object:  # NaN and NaT differ from themselves
        known = np.array([one is not None and (one == one) is True for one in given])
    times = dates.as_times(given[known])
    if times is None:
        raise ValueError(
            "times must hold numbers, dates or durations, all of one kind; it has "
            f"{quote(given[0])}. Convert text with pandas.to_numeric or "
            "pandas.to_datetime."
        )
    instants = dates.instants(times)
    found = np.full(len(given), "NaT", dtype=instants.dtype)
    found[known] = instants
    return found
