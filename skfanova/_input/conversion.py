"""From the user's Grid to the engine's Domain, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.messages import refuse_reordered
from .domain import Domain
from .grid import Grid, shape_of
from .line import COEFFICIENTS, Axis, Line, check_line
from .masks import indexes_of

_VERTICES = Axis("Point", "points")


def domain_of(grid: Grid, own: Line | None = None) -> Domain:
    """Return a Grid's domain; one that has no axis takes X's ``own``."""
    lines, pairs, mesh = grid._lines, grid._pairs, None
    if not lines and pairs is not None:
        own, pairs, mesh = Line.counting(pairs.shape[0], _VERTICES), None, pairs
    if not lines or (own is not None and own.axis == COEFFICIENTS):
        assert own is not None
        lines = (own,)
    if grid.names is not None:
        axes = [Axis(name) for name in grid.names]
    elif len(lines) > 1:
        axes = [Axis(name) for name in (("row", "column"), "ijk")[len(lines) - 2]]
    else:
        axes = [lines[0].axis]
    lines = tuple(
        replace(line, axis=axis._replace(counts=line.axis.counts))
        for line, axis in zip(lines, axes, strict=True)
    )
    periodic = tuple(np.flatnonzero(grid.periodic).tolist())
    mask = None if grid.mask is None or grid.mask.all() else grid.mask
    return Domain(lines, periodic, mask, pairs, mesh)


def with_earlier(grid: Any, earlier: Domain | None) -> Any:
    """Add to a given grid what an earlier step knows beyond the values of its axis."""
    if grid is None or earlier is None or isinstance(grid, Domain):
        return earlier if grid is None else grid
    more = isinstance(grid, Grid) and (any(grid.periodic) or grid.adjacency is not None)
    if earlier.axis == COEFFICIENTS and more:
        raise ValueError(
            "The Grid describes curves, but X holds a projector's coefficients. Give "
            "it to the first step of the Pipeline instead; it is passed on."
        )
    if earlier.plain or not earlier.is_line:
        return grid
    given, known = (
        grid if isinstance(grid, Grid) else Grid(check_line(grid)),
        as_grid(earlier),
    )
    if shape_of(given) not in (None, earlier.shape) or (
        given.adjacency is not None and not given.axes
    ):
        return grid
    masks = [one for one in (given.mask, known.mask) if one is not None]
    return Grid(
        *(given._lines or known._lines),
        names=given.names or known.names,
        periodic=any(given.periodic + known.periodic),
        mask=np.all(masks, axis=0) if masks else None,
        adjacency=known.adjacency if given.adjacency is None else given.adjacency,
    )


def refuse_other_order(grid: Any, X: Any, points: Any, channels: Any) -> None:
    """Refuse a Grid whose labels are X's, in another order."""
    if not isinstance(grid, Grid):
        return
    of_mask, of_pairs = grid._labels
    if len(grid.axes) > 1:
        own = indexes_of(X)[-len(grid.axes) :]
        for number, (axis, index) in enumerate(zip(grid.axes, own, strict=False)):
            refuse_reordered(f"the Grid's axis {number}", axis, "X", index)
    else:
        refuse_reordered("the mask", of_mask, "X's points", points)
    rows = channels if grid.axes else points
    refuse_reordered("adjacency", of_pairs, "X's channels or points", rows)


def as_domain(grid: Any, n_points: int) -> Domain:
    """Return the domain of any ``grid`` parameter, where there is no X to ask."""
    if isinstance(grid, Domain):
        return grid.upright
    if isinstance(grid, Grid):
        return domain_of(grid, Line.counting(n_points))
    return Domain((check_line(grid, "grid"),))


def as_line(grid: Any, name: str) -> Line:
    """Return the points of a parameter that takes a Grid only if it is a plain axis."""
    if not isinstance(grid, Grid):
        return check_line(grid, name)
    if len(grid.axes) != 1 or not domain_of(grid).plain:
        raise ValueError(
            f"{name} takes the values along one axis, and nothing else of a Grid. Give "
            "the mask, periodic and adjacency in grid; they are passed on."
        )
    return domain_of(grid).axes[0]


def as_grid(domain: Domain) -> Grid:
    """Describe a domain as the user would."""
    pairs = domain.adjacency if domain.mesh is None else domain.mesh
    return Grid(
        *(domain.axes if domain.mesh is None else ()),
        names=[line.axis.title for line in domain.axes],
        periodic=[number in domain.periodic for number in range(len(domain.axes))],
        mask=domain.mask,
        adjacency=None if pairs is None else pairs + pairs.T,
    )


def published_grid(domain: Domain) -> Any:
    """Return the values of one axis, or the Grid of several."""
    return domain.axes[0].values if len(domain.axes) == 1 else as_grid(domain)
