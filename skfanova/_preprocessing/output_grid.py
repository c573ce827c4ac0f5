"""Where a smoother evaluates its curves."""

import math
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._input.conversion import as_line
from .._input.domain import Domain
from .._input.line import Line
from .._utils.limits import check_memory
from .._utils.messages import warn
from .._utils.params import check_integer
from .._utils.typing import Array
from .patterns import Pattern

_EVEN_POINTS = 101


class Output(NamedTuple):
    """The ``grid``, its ``points`` on the input's scale, and what a summary should say.

    ``beyond`` is what a curve gives outside its own range.
    """

    grid: Line
    points: Array
    beyond: str
    notes: tuple[tuple[str, str], ...] = ()


def choose_output(
    wanted: Any, beyond: str, domain: Domain, curves: Array, patterns: list[Pattern]
) -> Output:
    """Follow the parameters ``output_grid`` and ``extrapolate``."""
    grid = domain.sides[0].line
    if not (wanted is None or isinstance(wanted, Integral)):
        given = as_line(wanted, "output_grid")
        if given.direction < 0 < grid.direction:
            raise ValueError(
                "output_grid must be strictly increasing, as the curves' own grid is. "
                "Reverse it."
            )
        points = grid.place(given, "output_grid")
        if given.times is None:
            return Output(grid.at(points), points, beyond)
        return Output(Line.of(given.times, grid.axis), points, beyond)
    count = None if wanted is None else check_integer("output_grid", wanted, minimum=2)
    notes: tuple[tuple[str, str], ...]
    first, last, notes = 0, len(grid) - 1, ()
    if beyond == "raise" and len(grid) > 1 and not domain.periodic:
        first, last, beyond, notes = _common_range(grid, curves, patterns)
    points = grid.points[first : last + 1].copy()
    if count is not None or own_times(curves[..., first : last + 1]):
        check_output_size(curves, count or _EVEN_POINTS)
        even = np.linspace(points[0], points[-1], count or _EVEN_POINTS)
        points = np.unique(even)[:: grid.direction]
        if not domain.axes[0].joined.all():  # a mask is kept, and is not bridged
            notes += bridge(grid.take(slice(first, last + 1)), curves)
    return Output(grid.at(points), points, beyond, notes)


def carried_over(domain: Domain, line: Line, points: Array) -> Domain:
    """Give the output's line, at ``points`` of the input, the rest of its domain."""
    axis, mask = domain.axes[0], domain.mask
    if line is domain.sides[0].line:
        return domain
    if mask is not None:
        places = points * axis.direction
        masked = np.interp(places, axis.rising, ~mask) > 1e-9
        if masked.all():
            raise ValueError(
                "All points of output_grid lie where the mask is False. Give points "
                "that are tested."
            )
        # A masked stretch splits the output even if none of its points falls there.
        passed = np.diff(np.interp(places, axis.rising, np.cumsum(~mask)))
        split = (np.abs(passed) > 0.5) & ~masked[1:] & ~masked[:-1]
        line = replace(line, links=line.joined & ~split)
        mask = ~masked if masked.any() else None
    whole = np.array_equal(points[[0, -1]], axis.points[[0, -1]])
    return Domain((line,), domain.periodic * whole, mask, domain.adjacency)


def bridge(grid: Line, curves: Array) -> tuple[tuple[str, str], ...]:
    """Warn that an even output will fill the grid's wide holes, and note it."""
    holes = np.flatnonzero(grid.wide_holes)
    if not holes.size or own_times(curves):
        return ()
    where = ", ".join(grid.take(slice(at, at + 2)).span for at in holes)
    warn(
        f"X has no points from {where}, but the output is even, so there it is made up "
        "from the points at the edges, and these then dominate a test. Keep the points "
        "of X, as a smoother does by default; to fill the hole on purpose, give a "
        "smoother the points as an array in output_grid."
    )
    return (("filled in", f"{where} (no data)"),)


def check_output_size(curves: Array, n_points: int) -> None:
    n_series = curves.shape[0] * curves.shape[1]
    check_memory(
        8 * n_points * (3 * n_series + 4),
        f"{len(curves):,} smoothed curves of {n_points:,} points",
        "Use a coarser output_grid.",
    )


def own_times(curves: Array) -> bool:
    return bool(np.isnan(curves).mean() > 0.5)


def _common_range(
    grid: Line, curves: Array, patterns: list[Pattern]
) -> tuple[int, int, str, Any]:
    """Return the positions between which all curves are observed, and say so."""
    latest = max(patterns, key=lambda pattern: pattern.points[0])
    earliest = min(patterns, key=lambda pattern: pattern.points[-1])
    first, last = latest.points[0], earliest.points[-1]
    start, end = map(grid.show, grid.values[[first, last]])
    late, early = latest.rows[0], earliest.rows[0]
    limits = f"row {late} starts at {start} and row {early} ends at {end}"
    if first >= last:
        warn(
            f"No range is covered by all curves: {limits}. Each curve is left NaN "
            "outside its own range. Drop short curves, or pass extrapolate='nan' "
            "(for PartiallyObservedTest) or extrapolate='constant'."
        )
        return 0, len(grid) - 1, "nan", ()
    if last - first == len(grid) - 1:
        return first, last, "raise", ()
    rising, sizes = grid.rising, [len(each.rows) for each in patterns]
    spans = np.repeat([np.ptp(rising[each.points]) for each in patterns], sizes)
    half = rising[last] - rising[first] < np.median(spans) / 2
    # Curves with their own times never share their ends. Of n curves with m random
    # times, one misses more than (7 + log n) / m of the range once in 1,000 samples.
    counts = np.repeat([len(each.points) for each in patterns], sizes)
    chance = (7 + math.log(len(counts))) / np.median(counts) * np.ptp(rising)
    lost = max(rising[first] - rising[0], rising[-1] - rising[last])
    crop = f"{start} to {end}, of {grid.span}"
    if half or lost > chance or not own_times(curves):
        kept = f"{crop}, less than half of a typical curve" if half else crop
        warn(
            f"The output keeps only the range that all curves cover, {kept}: {limits}. "
            "Drop short curves, pass extrapolate='constant' or 'nan' to keep the whole "
            "range, or name the points in output_grid."
        )
    return first, last, "raise", (("cropped", f"a smoother kept {crop}"),)
