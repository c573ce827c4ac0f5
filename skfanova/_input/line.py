"""One axis on which curves are observed, and integrals along it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from .._utils.typing import Array
from . import dates

# A step this many times its neighbours is a stretch that was cut out.
_HOLE = 5 * (1 - 1e-9)


class Axis(NamedTuple):
    """The title of a plot's axis, and what the points count if they are no values."""

    title: str = "Grid"
    counts: str = ""


class RoughAxis(Axis):
    """An axis whose points nobody chose, so that their last digits mean nothing."""

    __slots__ = ()


POSITIONS = Axis("Position", "positions")
COEFFICIENTS = Axis("Coefficient", "coefficients")


@dataclass(frozen=True, eq=False)
class Line:
    """An axis of the curves: its points, their weights, and which are neighbours.

    The ``points`` rise or fall, in the order of the user's columns. If they stand for
    ``times``, they count typical steps from the first. ``links`` say which steps join
    neighbours, where their lengths alone do not.
    """

    points: Array
    times: Array | None = None
    axis: Axis = Axis()  # noqa: RUF009
    links: Array | None = None

    @classmethod
    def counting(cls, n_points: int, axis: Axis = POSITIONS) -> Self:
        return cls(np.arange(n_points, dtype=np.float64), None, axis)

    @classmethod
    def of(cls, values: Array, axis: Axis = Axis()) -> Self:  # noqa: B008
        """Make the grid of numbers or of times, whatever their order."""
        if values.dtype.kind in "biuf":
            return cls(values.astype(np.float64), None, axis)
        points = dates.elapsed(values, values[0])
        steps = np.sort(np.abs(np.diff(points)))
        step = steps[(len(steps) - 1) // 2] if len(steps) else 0.0
        # Rounding makes even steps exactly 1.
        return cls((points / (step or 1.0)).round(9), values, axis)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def values(self) -> Array:
        """A copy of the points as the user knows them."""
        return (self.points if self.times is None else self.times).copy()

    @property
    def names(self) -> list[str]:
        """The values as text that reads back without loss."""
        if self.times is None:
            return [repr(point).removesuffix(".0") for point in self.points.tolist()]
        durations = self.times.dtype.kind == "m"
        times = dates.instants(self.times).tolist() if durations else self.times
        return [str(time) for time in times]

    @property
    def direction(self) -> int:
        return 1 if self.points[0] <= self.points[-1] else -1

    @cached_property
    def rising(self) -> Array:
        """The points, negated if they fall."""
        return self.points * self.direction

    @cached_property
    def joined(self) -> Array:
        """Whether each point but the first is a neighbour of the one before."""
        if self.links is not None:
            return self.links
        steps = np.abs(self.points[1:] - self.points[:-1])
        if len(steps) < 3 or steps.max() < _HOLE * steps.min():
            return np.ones(len(steps), dtype=bool)
        return ~_holes(steps)

    @property
    def stretches(self) -> list[slice]:
        """The runs of neighbours."""
        ends = [0, *(np.flatnonzero(~self.joined) + 1).tolist(), len(self)]
        return [slice(*pair) for pair in pairwise(ends)]

    @property
    def wide_holes(self) -> Array:
        """Mark the steps that are holes, if they make up a tenth of the grid's span."""
        steps = np.diff(self.rising)
        if self.joined.all():
            return ~self.joined
        wide = ~self.joined & (steps >= _HOLE * np.median(steps))
        wide &= steps >= steps.sum() / 20
        return wide & (steps[wide].sum() >= steps.sum() / 10)

    @cached_property
    def weights(self) -> Array:
        """The width of each point's cell.

        Cells meet halfway between neighbours, and a point with one neighbour takes the
        whole step to it, so that on the grid 0, 1, 2, ... an integral is the plain sum.
        """
        if len(self) == 1:
            return np.ones(1)
        steps = np.abs(self.points[1:] - self.points[:-1])
        if self.joined.all():
            return np.concatenate([steps[:1], (steps[1:] + steps[:-1]) / 2, steps[-1:]])
        sides = np.pad([steps * self.joined, self.joined], ((0, 0), (1, 1)))
        total, count = sides[:, 1:] + sides[:, :-1]
        return np.where(count > 0, total / np.maximum(count, 1), np.median(steps))

    def take(self, part: slice) -> "Line":
        line = Line.of(self.values[part], self.axis)
        if self.links is None:
            return line
        return replace(line, links=self.links[np.arange(len(self))[part][:-1]])

    def at(self, points: Array) -> "Line":
        """Return the grid of other points, given on the scale of these."""
        if self.links is not None and np.array_equal(points, self.points):
            return self
        if self.times is None:
            return Line(points, None, self.axis)
        rising, wanted = self.rising, points * self.direction
        known = np.searchsorted(rising, wanted).clip(max=len(self) - 1)
        if len(self) == 1 or (rising[known] == wanted).all():
            return Line.of(self.times[known], self.axis)
        before = (known - 1).clip(min=0)
        places = before + (wanted - rising[before]) / np.diff(rising)[before]
        return Line.of(dates.between(self.times, places), self.axis)

    def place(self, other: "Line", name: str) -> Array:
        """Return the points of parameter ``name`` on the scale of these."""
        if other.times is None:
            return other.points
        mine, theirs = self.times, other.times
        if mine is None or dates.instants(mine).dtype.kind != (
            dates.instants(theirs).dtype.kind
        ):
            raise ValueError(
                f"{name} holds {other.show(theirs[0])}, but the curves' grid holds "
                f"{self.show(self.values[0])}. Give both in the same terms."
            )
        if dates.as_times([mine[0], theirs[0]]) is None or mine.dtype != theirs.dtype:
            mine, theirs = dates.instants(mine), dates.instants(theirs)
        known, wanted = (dates.elapsed(times, mine[0]) for times in (mine, theirs))
        return _interpolate(wanted * self.direction, np.abs(known), self.points)

    def show(self, value: Any) -> str:
        """Write a value of the grid, with the digits that tell it from the next."""
        if self.times is not None and isinstance(self.axis, RoughAxis):
            return dates.show_roughly(value, np.diff(dates.instants(self.times[:2]))[0])
        if self.times is not None:
            return dates.show_time(value, self.times)
        finest = np.abs(self.points).max() / self.weights.min()
        digits = 2 + int(math.log10(finest + 1))
        if isinstance(self.axis, RoughAxis):
            return f"{float(f'{value:.{max(digits - 1, 3)}g}'):.15g}"
        return f"{value:.{min(15, max(6, digits))}g}"

    @property
    def span(self) -> str:
        return " to ".join(map(self.show, self.values[[0, -1]]))

    def slices(self, marks: Array) -> list[slice]:
        """Return the runs of one mark, from the lowest values to the highest.

        Runs of zeros are left out, and none crosses a hole.
        """
        marks = marks.astype(np.int8)
        begins = np.flatnonzero(np.append(True, (np.diff(marks) != 0) | ~self.joined))
        pairs = pairwise([*begins.tolist(), len(self)])
        return [slice(a, b) for a, b in pairs if marks[a]][:: self.direction]

    def value(self, point: int) -> Any:
        return self.points[point].item() if self.times is None else self.times[point]

    def runs(self, marks: Array) -> list[tuple[Any, Any]]:
        """Return the lowest and the highest value of each of the ``slices``."""
        ends = ((s.start, s.stop - 1)[:: self.direction] for s in self.slices(marks))
        return [(self.value(low), self.value(high)) for low, high in ends]

    def first_disorder(self) -> int | None:
        """Return the first point that goes against the direction of most."""
        steps = np.sign(self.points[1:] - self.points[:-1])
        wrong = np.flatnonzero(steps != (1 if steps.sum() >= 0 else -1))
        return int(wrong[0]) + 1 if wrong.size else None


def check_line(grid: Any, name: str = "grid") -> Line:
    """Return a private copy of numbers or times that strictly rise or fall."""
    if isinstance(grid, Line):
        return grid
    try:
        values = dates.as_times(grid)
        values = np.array(grid, dtype=np.float64) if values is None else values
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold numbers, dates, durations or periods, all of one kind. "
            "Convert text first, with pandas.to_numeric or pandas.to_datetime."
        ) from error
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"{name} must be a 1-D sequence; got shape {values.shape}.")
    found = Line.of(values)
    if not np.isfinite(found.points).all():
        raise ValueError(f"{name} must be finite; it contains NaN, NaT or inf.")
    if (at := found.first_disorder()) is not None:
        if found.times is None and abs(values[at]) >= 2**53:
            raise ValueError(
                f"{name} holds numbers too large for a float to tell apart, as stamps "
                f"in nanoseconds are. Count from the first: {name} - {name}[0]."
            )
        shown = [
            f"{v:g}" if found.times is None else v for v in values[at - 1 : at + 1]
        ]
        raise ValueError(
            f"{name} must be strictly increasing or strictly decreasing, but "
            f"{shown[1]} follows {shown[0]}. Sort it, and the columns of X with it."
        )
    return found


def _holes(steps: Array) -> Array:
    """Mark the steps that are far longer than both of their neighbours."""
    holes = np.zeros(len(steps), dtype=bool)
    holes[1:-1] = steps[1:-1] >= _HOLE * np.maximum(steps[:-2], steps[2:])
    usual = np.median(steps)
    even = np.abs(steps - usual) < 0.15 * usual
    if len(steps) >= 9 and even.mean() >= 0.8:
        # A cut can leave points on their own: one at an end, or any number between
        # two stretches, unless they are an even grid themselves.
        long, around = steps >= _HOLE * usual, np.pad(even, 1, constant_values=True)
        ends = np.flatnonzero(np.diff(long, prepend=False, append=False))
        for first, stop in ends.reshape(-1, 2):
            run, inside = steps[first:stop], first > 0 and stop < len(steps)
            scattered = len(run) == 2 or (inside and np.ptp(run) > usual / 2)
            if around[first] and around[stop + 1] and (len(run) == 1 or scattered):
                holes[first:stop] = True
    return holes


def _interpolate(wanted: Array, known: Array, values: Array) -> Array:
    """Interpolate linearly, and go on beyond the ends at the mean slope."""
    slope = (values[-1] - values[0]) / ((known[-1] - known[0]) or 1.0)
    inside = wanted.clip(known[0], known[-1])
    return np.interp(inside, known, values) + slope * (wanted - inside)
