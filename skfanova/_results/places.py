"""Sets of neighbouring points: finding them, and their extent in the user's units.

Points are the engine's columns; those of several channels lie side by side.
"""

from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._input.domain import Domain
from .._utils.typing import Array

# Regions are told as one stretch if at most this share of the points lies between.
STRETCH_GAP = 0.05


def label_components(n_nodes: int, a: Array, b: Array) -> tuple[int, Array]:
    """Count and number the connected components of the graph with edges a - b."""
    edges = np.ones(len(a)), (a, b)
    graph = sparse.csr_array(edges, shape=(n_nodes, n_nodes))
    return connected_components(graph, directed=False)


def components(domain: Domain, marks: Array) -> list[Array]:
    """Return the connected sets of columns that have one mark, other than zero.

    On a line they come channel by channel, from the lowest start to the highest.
    """
    marks, size = marks.ravel(), len(domain)
    if not marks.any():
        return []
    if domain.is_chain and not domain.periodic:
        line = domain.sides[0].line
        return [
            np.arange(first + run.start, first + run.stop)
            for first in range(0, len(marks), size)
            for run in line.slices(marks[first : first + size])
        ]
    a, b = domain.neighbours(len(marks))
    alike = (marks[a] == marks[b]) & (marks[a] != 0)
    columns = np.flatnonzero(marks)
    labels = label_components(len(marks), a[alike], b[alike])[1][columns]
    order = np.argsort(labels, kind="stable")
    parts = np.split(columns[order], np.flatnonzero(np.diff(labels[order])) + 1)
    return sorted(parts, key=lambda part: rank_of(domain, part))


def join_stretches(
    domain: Domain, parts: list[Array], alike: Callable[[int, int], bool]
) -> list[list[int]]:
    """Group runs along a line that are ``alike``, and have only a small gap between.

    A group holds the numbers of its runs. It crosses no hole, and no other run.
    """
    if not domain.is_line or len(parts) < 2:
        return [[number] for number in range(len(parts))]
    side, size = domain.sides[0], len(domain)
    ends = [_ends(part, size) for part in parts]

    def joins(a: int, b: int) -> bool:
        last, first = ends[a][1] % size, ends[b][0] % size
        unbroken = side.wraps or side.line.joined[last:first].all()
        near = (first - last - 1) % size <= STRETCH_GAP * size
        return bool(unbroken and near and alike(a, b))

    found = []
    order = sorted(range(len(parts)), key=lambda number: ends[number][0])
    for _, of_channel in groupby(order, key=lambda number: ends[number][0] // size):
        groups: list[list[int]] = []
        for number in of_channel:
            if groups and joins(groups[-1][-1], number):
                groups[-1].append(number)
            else:
                groups.append([number])
        if side.wraps and len(groups) > 1 and joins(groups[-1][-1], groups[0][0]):
            groups[0][:0] = groups.pop()
        found += groups
    return sorted(
        found, key=lambda own: rank_of(domain, np.concatenate([parts[n] for n in own]))
    )


def stretches_of(domain: Domain, marks: Array) -> list[Array]:
    """Return the columns of each stretch of equal marks, without those between."""
    parts, marks = components(domain, marks), marks.ravel()
    groups = join_stretches(
        domain, parts, lambda a, b: marks[parts[a][0]] == marks[parts[b][0]]
    )
    return [np.concatenate([parts[number] for number in own]) for own in groups]


def number_stretches(domain: Domain, stretches: list[Array], n_panels: int) -> Array:
    """Number the points, in the user's shape, of the stretches of several regions."""
    numbers = np.zeros(n_panels * len(domain), dtype=np.intp)
    for number, columns in enumerate(stretches, start=1):
        if has_gaps(domain, columns):
            numbers[spanned(domain, columns)] = number
    return domain.unfold(numbers.reshape(n_panels, -1), 0)


def has_gaps(domain: Domain, columns: Array) -> bool:
    """Say whether columns along one channel's line are several regions."""
    if not domain.is_line or np.ptp(columns // len(domain)):
        return False
    return len(spanned(domain, columns)) > len(columns)


def spanned(domain: Domain, columns: Array) -> Array:
    """Return the columns of a stretch along a line, with those between them."""
    size = len(domain)
    if not domain.sides[0].wraps:
        return np.arange(columns.min(), columns.max() + 1)
    first, last = _ends(columns, size)
    steps = np.arange((last - first) % size + 1)
    return first // size * size + (first + steps) % size


def _ends(columns: Array, size: int) -> tuple[int, int]:
    """Return the first and last column of a run; on a cycle, beside its widest gap."""
    columns = np.sort(columns)
    after = np.diff(columns, prepend=columns[-1] - size).argmax()
    return int(columns[after]), int(columns[after - 1])


def rank_of(domain: Domain, columns: Array) -> tuple[int, int]:
    """Return what orders sets of columns for a reader."""
    channel, points = columns[0] // len(domain), columns % len(domain)
    if not domain.is_line:
        return channel, domain.order[points].min()
    return channel, corners(domain, points)[0][0] * domain.axes[0].direction


def extent(domain: Domain, columns: Array) -> tuple[Any, Any]:
    """Return the lowest and the highest value, or of several axes a tuple of each.

    Across the seam of a cycle, the first of the two is the greater.
    """
    low, high = zip(*corners(domain, columns % len(domain)), strict=True)
    return _value(domain, low), _value(domain, high)


def point_value(domain: Domain, column: int) -> Any:
    place = np.unravel_index(domain.order[column % len(domain)], domain.shape)
    return _value(domain, place)


def marked_values(domain: Domain, marks: Array) -> Array:
    """Return the values of the marked points; with several axes, a row for each."""
    places = np.nonzero(domain.unfold(marks, False))
    values = [axis.values[at] for axis, at in zip(domain.axes, places, strict=True)]
    if len(values) == 1:
        return values[0]
    if any(axis.times is not None for axis in domain.axes):
        return np.array([[*row] for row in zip(*values, strict=True)], dtype=object)
    return np.column_stack(values)


def _value(domain: Domain, place: Any) -> Any:
    values = tuple(axis.value(at) for axis, at in zip(domain.axes, place, strict=True))
    if domain.mesh is not None:
        return int(values[0])
    return values[0] if len(values) == 1 else values


def corners(domain: Domain, points: Array) -> list[tuple[int, ...]]:
    """Return, for each axis, the positions of the lowest and of the highest point."""
    corners = []
    places = np.unravel_index(domain.order[points], domain.shape)
    for number, (axis, at) in enumerate(zip(domain.axes, places, strict=True)):
        ends = at.min(), at.max()
        if number in domain.periodic:  # the set lies opposite its widest gap
            at = np.unique(at)
            holes = ~np.append(True, axis.joined)[at]
            after = (np.diff(at, prepend=at[-1] - len(axis)) + holes / 2).argmax()
            ends = at[after], at[after - 1]
        corners.append(tuple(map(int, ends))[:: axis.direction])
    return corners
