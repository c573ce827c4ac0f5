"""Sets of neighbouring points: finding them, and their extent in the user's units.

Points are the engine's columns; those of several channels lie side by side.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._input.domain import Domain
from .._utils.typing import Array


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
