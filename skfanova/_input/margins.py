"""The limits within which a difference does not matter."""

from typing import Any

import numpy as np

from .._utils.messages import listing, refuse_reordered
from .._utils.typing import Array
from .domain import Domain
from .masks import indexes_of


def check_margin(
    margin: Any, channels: list[Any], grid: Domain, columns: Any
) -> tuple[Array, Array]:
    """Return the lower and the upper limit, as (n_channels, n_tested) curves.

    ``channels`` is empty for curves without; ``columns`` are X's names, if any.
    """

    def read(limit: Any) -> Array | None:
        return _as_limit(
            _by_position(limit, channels, grid, columns), len(channels), grid
        )

    whole = None if isinstance(margin, tuple) else read(margin)
    if whole is not None:
        if (bad := ~((whole > 0) & np.isfinite(whole))).any():
            at = listing(np.flatnonzero(grid.unfold(bad.max(axis=0), False)), 3)
            raise ValueError(
                f"margin must be positive and finite, but is not at position {at}. "
                "Give a margin there too, or mask that point. For other limits than "
                "-margin and margin, pass the tuple (lower, upper)."
            )
        return -whole, whole
    sides = list(margin) if np.iterable(margin) and not isinstance(margin, str) else []
    lower, upper = map(read, sides) if len(sides) == 2 else (None, None)
    if lower is None or upper is None:
        shape = (len(channels), *grid.shape) if channels else grid.shape
        each = (len(channels), *[1] * len(grid.shape))
        found = (
            f"shape {margin.shape}" if np.ndim(getattr(margin, "shape", 0)) else margin
        )
        message = (
            f"margin must be a number, a curve of shape {shape}, or a tuple (lower, "
            f"upper) of those; got {found!s:.60}."
        )
        if channels:
            message += f" For a number a channel, give it the shape {each}."
        raise ValueError(message)
    if len(channels) == 2 and not isinstance(margin, tuple) and (lower > 0).all():
        raise ValueError(
            "margin could be two limits, or a margin for each channel. For limits pass "
            "a tuple; for channels give each a row, as in [[1], [2]]."
        )
    if not (lower < upper).all() or not (np.isfinite(lower) | np.isfinite(upper)).any():
        raise ValueError(
            "In margin=(lower, upper), lower must be below upper at every tested "
            "point, as in (-1, 2), and one of them finite."
        )
    return lower, upper


def _by_position(limit: Any, channels: list[Any], grid: Domain, columns: Any) -> Any:
    """Put a Series of channels in their order; refuse other labels out of order."""
    indexes = indexes_of(limit)
    if (
        channels
        and len(indexes) == 1
        and set(channels) == set(indexes[0] if indexes[0] is not None else ())
    ):
        return np.asarray(limit)[indexes[0].get_indexer(channels)].reshape(
            -1, *[1] * len(grid.shape)
        )
    known = {"the grid": grid.axes[-1].values, "X's columns": columns}
    for name, labels in known.items():
        refuse_reordered("margin", indexes[-1] if indexes else None, name, labels)
    refuse_reordered(
        "margin", indexes[0] if indexes else None, "the channels", channels
    )
    return limit


def _as_limit(limit: Any, n_channels: int, grid: Domain) -> Array | None:
    try:
        values = np.array(limit, dtype=np.float64)
    except (TypeError, ValueError):
        return None
    shapes = {(), grid.shape}
    if n_channels:
        shapes |= {(n_channels, *grid.shape), (n_channels, *[1] * len(grid.shape))}
    if values.shape not in shapes or isinstance(limit, str | bool | None):
        return None
    return grid.fold(np.broadcast_to(values, (max(n_channels, 1), *grid.shape)))
