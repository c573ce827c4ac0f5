"""A resample's maximum, located in single precision and then computed in double.

Half the bytes make the pass over all points twice as fast, and only one or two points
of each resample are left to evaluate exactly.
"""

from collections.abc import Callable, Iterable

import numpy as np

from .._utils.typing import Array

# Far above the rounding error of single precision: relative, and for values near 0.
_MARGIN, _SMALL = 1e-3, 1e-2
_GATHERED_FLOATS = 2**18


def screened_maximum(
    rough: Iterable[tuple[slice, Array]],
    exact: Callable[[Array, Array], Array],
    plain: Callable[[Array], Array],
    draws: Array,
) -> Array:
    """Return the largest value of each draw.

    ``rough`` yields (n_points, batch) tiles, which may be too large by any amount but
    too small only by rounding. ``exact(points, resamples)`` evaluates pairs. Draws
    whose rough values mislead, or have a plateau, are left to ``plain(draws)``.
    """
    top, found, room = np.zeros(len(draws), np.float32), [], 2 * len(draws)
    for block, values in rough:
        np.maximum(top, values.max(axis=0), out=top)
        near = np.flatnonzero(values >= _less(top, _MARGIN))
        found.append((near + block.start * len(draws), values.ravel()[near]))
        room += values.size // 32 - len(near)
        if room < 0:
            return plain(draws)
    cells, heights = map(np.concatenate, zip(*found, strict=True))
    points, resamples = np.divmod(cells, len(draws))
    close = np.flatnonzero(heights >= _less(top, _MARGIN)[resamples])
    largest, step = np.zeros(len(draws)), max(_GATHERED_FLOATS // draws[0].size, 1)
    for start in range(0, len(close), step):
        part = close[start : start + step]
        np.maximum.at(largest, resamples[part], exact(points[part], resamples[part]))
    unsure = ~(largest >= _less(top, _MARGIN / 2))
    if unsure.any():
        largest[unsure] = plain(draws[unsure])
    return largest


def _less(top: Array, margin: float) -> Array:
    return top * (1 - margin) - margin * _SMALL
