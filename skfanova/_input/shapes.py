"""Whether an array has the shape that a Grid describes."""

import math
from collections import Counter
from typing import Any

from .._utils.typing import Array
from .domain import Domain
from .grid import Grid, shape_of


def tested_points(values: Array, grid: Grid | Domain, dims: Any = None) -> Array:
    """Return the (n_curves, [n_channels,] n_tested) values; ``dims`` are xarray's."""
    shape = shape_of(grid) or values.shape[-1:]
    lead = values.shape[: max(values.ndim - len(shape), 0)]
    if values.shape[len(lead) :] != shape or len(lead) not in (1, 2):
        raise ValueError(_misfit(values.shape, shape, grid))
    if grid.adjacency is not None and len(grid.axes):
        _check_channels(grid.adjacency.shape[0], lead, values)
    names, own = getattr(grid, "names", None) or (), tuple(dims or ())[len(lead) :]
    if set(names) == set(own) and names != own:
        raise ValueError(
            f"The Grid's axes are {names}, but the last dimensions of X are {own}. "
            f"Pass X.transpose(..., {', '.join(map(repr, names))})."
        )
    flat = values.reshape(*lead, math.prod(shape))
    return flat if grid.mask is None else flat.compress(grid.mask.ravel(), axis=-1)


def _misfit(found: tuple[int, ...], shape: tuple[int, ...], grid: Grid | Domain) -> str:
    given = "axes" if len(grid.axes) else "mask"
    given = "adjacency" if given == "mask" and grid.adjacency is not None else given
    sizes = ", ".join(map(str, shape))
    advice = "In a Pipeline, give the Grid to the first step only: it is passed on."
    if given == "adjacency" and len(found) == 3 and found[1:2] == shape:
        advice = "To join channels, give their axis too: Grid(times, adjacency=...)."
    elif len(shape) > 1 and found[-1:] == (math.prod(shape),):
        advice = f"If its images are flattened, pass X.reshape(len(X), {sizes})."
    elif len(found) - len(shape) in (1, 2) and Counter(shape) <= Counter(found):
        advice = "Bring its dimensions into that order, with X.transpose."
    return (
        f"By the Grid's {given}, X must have shape (n_curves, [n_channels,] {sizes}); "
        f"got {found}. {advice}"
    )


def _check_channels(size: int, lead: tuple[int, ...], values: Array) -> None:
    if lead[1:] == (size,):
        return
    found = f"{lead[1]} channels" if lead[1:] else "no channels"
    advice = "Keep the same channels in both, in the same order."
    if size == math.prod(values.shape[1:]):
        advice = (
            "If it joins channels and times, as MNE's combine_adjacency does, pass the "
            "channels' own matrix instead; the Grid joins the times itself."
        )
    raise ValueError(
        f"adjacency joins {size} channels, but X, of shape {values.shape}, has "
        f"{found}. {advice}"
    )
