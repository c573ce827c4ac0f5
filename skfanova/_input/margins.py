"""The limits within which a difference does not matter."""

from typing import Any

import numpy as np

from .domain import Domain
from .typing import Array


def check_margin(
    margin: Any, channels: tuple[int, ...], grid: Domain
) -> tuple[Array, Array]:
    """Return the lower and the upper limit, as (n_channels, n_tested) curves.

    ``channels`` is their number, or empty for curves without.
    """
    each = (*channels, *[1] * len(grid.shape)) if channels else ()
    shapes = {(), each, grid.shape, (*channels, *grid.shape)}
    whole = (
        None if isinstance(margin, tuple) else _as_limit(margin, shapes, channels, grid)
    )
    if whole is not None:
        if not ((whole > 0) & np.isfinite(whole)).all():
            raise ValueError(
                "margin must be positive and finite at every tested point. For other "
                "limits than -margin and margin, pass the tuple (lower, upper)."
            )
        return -whole, whole
    sides = list(margin) if np.iterable(margin) and not isinstance(margin, str) else []
    pair = [_as_limit(side, shapes, channels, grid) for side in sides[:3]]
    if len(pair) != 2 or pair[0] is None or pair[1] is None:
        by_channel = f" For a number a channel, give it the shape {each}."
        raise ValueError(
            f"margin must be a number, a curve of shape {(*channels, *grid.shape)}, or "
            f"a tuple (lower, upper) of those; got {margin!r:.60}."
            + by_channel
            * bool(channels)
        )
    lower, upper = pair[0], pair[1]
    if not (lower < upper).all() or not (np.isfinite(lower) | np.isfinite(upper)).any():
        raise ValueError(
            "In margin=(lower, upper), lower must be below upper at every tested "
            "point, as in (-1, 2), and one of them finite."
        )
    if channels == (2,) and not isinstance(margin, tuple) and (lower > 0).all():
        raise ValueError(
            "margin could be two limits, or a margin for each channel. For limits pass "
            "a tuple; for channels give each a row, as in [[1], [2]]."
        )
    return lower, upper


def _as_limit(
    limit: Any, shapes: set[tuple[int, ...]], channels: tuple[int, ...], grid: Domain
) -> Array | None:
    try:
        values = np.array(limit, dtype=np.float64)
    except (TypeError, ValueError):
        return None
    if values.shape not in shapes or isinstance(limit, str | bool | None):
        return None
    return grid.fold(np.broadcast_to(values, (*(channels or (1,)), *grid.shape)))
