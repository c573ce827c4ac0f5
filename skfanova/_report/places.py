"""Sets of points, named in the user's units."""

import numpy as np

from .._input.domain import Domain
from .._input.line import Line
from .._results.effects import Space
from .._results.places import components, corners, has_gaps, spanned, stretches_of
from .._utils.messages import enumeration, some_of
from .._utils.typing import Array

_MOST_RUNS, _MOST_CHANNELS = 6, 6


def describe(domain: Domain, columns: Array) -> str:
    """Name the extent of some columns, or on a mesh list their points."""
    points = np.unique(columns % len(domain))
    if domain.mesh is not None:
        numbers = np.sort(domain.order[points]).tolist()
        if len(numbers) > _MOST_RUNS:
            return f"{numbers[0]} to {numbers[-1]} ({len(numbers)} of them)"
        return ", ".join(map(str, numbers))
    sides = []
    for axis, ends in zip(domain.axes, corners(domain, points), strict=True):
        low, high = (axis.show(axis.value(end)) for end in ends)
        span = low if low == high else f"{low} to {high}"
        sides.append(f"{axis.axis.title} {span}" if len(domain.axes) > 1 else span)
    return ", ".join(sides)


def describe_stretch(domain: Domain, columns: Array, of: str = "") -> str:
    """Name the extent of a region; of several, also how many points they hold."""
    where = f"{describe(domain, columns)}{of}"
    if not has_gaps(domain, columns):
        return where
    return f"{where} ({len(columns)} of {len(spanned(domain, columns))} points)"


def largest(parts: list[Array], most: int) -> list[int]:
    """Return the positions of the largest few sets, in their own order."""
    return sorted(sorted(range(len(parts)), key=lambda at: -len(parts[at]))[:most])


def describe_parts(domain: Domain, parts: list[Array], rest: str) -> str:
    """Name the largest few of some sets of columns; ``rest`` has them all."""
    if domain.mesh is not None and parts:
        points = np.sort(domain.order[np.concatenate(parts) % len(domain)])
        return some_of([*map(str, points[:_MOST_RUNS])], len(points), ", ", rest)
    if not domain.is_line:
        parts = sorted(parts, key=lambda part: -len(part))
    shown = [describe_stretch(domain, parts[at]) for at in largest(parts, _MOST_RUNS)]
    return some_of(shown, len(parts), ", " if domain.is_line else "; ", rest)


def describe_runs(line: Line, runs: list[Array], rest: str) -> str:
    """List the first few pairs of values."""
    shown = [" to ".join(map(line.show, run)) for run in runs[:_MOST_RUNS]]
    return some_of(shown, len(runs), ", ", rest)


def describe_marks(
    domain: Domain, marks: Array, rest: str, joined: bool = False
) -> str:
    """List the marked points, and say so if they are not values of a grid."""
    parts = stretches_of(domain, marks) if joined else components(domain, marks)
    where = describe_parts(domain, parts, rest)
    return counted(domain, where) if where else "nowhere"


def describe_point(domain: Domain, column: int) -> str:
    return describe(domain, np.array([column]))


def describe_place(space: Space, columns: Array) -> str:
    """Name the extent of some columns, and their channels."""
    return f"{describe(space.grid, columns)}{of_channels(space, columns)}"


def of_channels(space: Space, columns: Array) -> str:
    if not space.apart:
        return ""
    names = [str(name) for name in space.channels_of(columns)]
    if len(names) > _MOST_CHANNELS:
        return f" of {len(names)} channels (see regions_)"
    return f" of {enumeration(names)}"


def counted(domain: Domain, where: str, several: bool = True) -> str:
    """Put "positions" or the like before places that are not values of a grid."""
    noun = domain.axis.counts if several else domain.axis.counts[:-1]
    return f"{noun} {where}".strip()


def in_brackets(domain: Domain) -> str:
    """Say the same after the heading of a column."""
    return f" ({domain.axis.counts})" if domain.axis.counts else ""
