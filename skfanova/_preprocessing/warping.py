"""The warps that best align square-root slopes (Srivastava et al. 2011).

Curves are (n, n_channels, m + 1) values at the even knots 0, 1, ..., m. A warp gives
each knot of the template its place on a curve.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.typing import Array

# A warp is made of straight moves of up to this many cells; the gentlest come first.
_REACH = 7
_MOVES = np.array(
    sorted(
        (
            (a, b)
            for a in range(1, _REACH + 1)
            for b in range(1, _REACH + 1)
            if math.gcd(a, b) == 1
        ),
        key=lambda move: max(move) / min(move),
    )
)
_OFFSETS, _TIE = np.array([0, -1, 1, -2, 2]), 1e-10
# A penalty just above a tie keeps a warp straight where the curves are flat.
_LEAST_PENALTY = 1e-5


def read_at(values: Array, places: Array) -> Array:
    """Interpolate linearly along the last axis; the others are broadcast."""
    places = places.reshape((1,) * (values.ndim - places.ndim) + places.shape)
    below = places.astype(np.intp).clip(0, values.shape[-1] - 2)
    left, right = (np.take_along_axis(values, below + step, -1) for step in (0, 1))
    return left + (places - below) * (right - left)


def best_warps(template: Array, slopes: Array, penalty: float) -> tuple[Array, Array]:
    """Maximise ∫ (template · slopes(warp) + penalty) √warp', by dynamic programming.

    A warp keeps the norm of the slopes, so that minimises their squared distance from
    the template plus penalty · ∫ (1 - √warp')². The maxima are returned too.
    """
    n, _, m = slopes.shape
    bonus = (penalty + _LEAST_PENALTY) * np.sqrt(_MOVES.prod(axis=1)) / m
    # These turn the cells before a knot into the gains of the moves to it.
    weights = np.einsum("vkl,cik->ivcl", _overlaps(), _recent(template))
    weights = weights.reshape(m + 1, len(_MOVES), -1) / m
    cells = _recent(slopes).transpose(1, 3, 2, 0).reshape(-1, m + 1, n)
    # The best gain up to each pair of knots, after a margin that no move starts in.
    best = np.full((_REACH + m + 1, _REACH + m + 1, n), -np.inf)
    best[_REACH, _REACH], (rows, columns) = 0.0, _REACH - _MOVES.T
    shifted = sliding_window_view(best, m + 1, axis=1).swapaxes(2, 3)
    for knot in range(1, m + 1):
        gains = shifted[knot + rows, columns]
        gains += np.tensordot(weights[knot], cells, axes=1)
        gains += bonus[:, None, None]
        best[_REACH + knot, _REACH:] = gains.max(axis=0)
    # Go back from the end. Rounding must not choose among equal moves.
    warps, curve = np.full((n, m + 1), np.nan), np.arange(n)
    i, j = np.full((2, n), m)
    while len(curve):
        warps[curve, i] = j
        curve, i, j = curve[i > 0], i[i > 0], j[i > 0]
        gains = best[i[:, None] + rows, j[:, None] + columns, curve[:, None]] + bonus
        gains += np.einsum("nvk,kn->nv", weights[i], cells[:, j, curve])
        move = (gains >= gains.max(axis=1, keepdims=True) - _TIE).argmax(axis=1)
        i, j = i - _MOVES[move, 0], j - _MOVES[move, 1]
    for warp in warps:
        known = np.flatnonzero(~np.isnan(warp))
        warp[:] = np.interp(np.arange(m + 1), known, warp[known])
    return warps, best[-1, -1]


def refined(
    template: Array, curves: Array, warps: Array, penalty: float, step: float
) -> Array:
    """Move each knot of the warps by up to two steps, to raise that same integral.

    There may be fewer knots than the curves have; the ``template`` has their slopes.
    """
    (n, n_knots), last = warps.shape, curves.shape[-1] - 1
    width = last / (n_knots - 1)
    places = (warps[..., None] + step * width * _OFFSETS).clip(0, last)
    places[:, [0, -1]] = warps[:, [0, -1], None]
    values = read_at(curves, places.reshape(n, 1, -1)).reshape(n, -1, *places.shape[1:])
    rises, runs = (
        (x[..., 1:, None, :] - x[..., :-1, :, None]) / width for x in (values, places)
    )
    gains = np.einsum("ck,nckab->knab", template, signed_root(rises))
    runs = runs.swapaxes(0, 1)
    gains += (penalty + _LEAST_PENALTY) * np.sqrt(runs.clip(min=0)) - 10 * _TIE * abs(
        _OFFSETS
    )
    gains[(runs < 1 / (_REACH + 1)) | (runs > _REACH + 1)] = -np.inf
    best, before = np.zeros((n, len(_OFFSETS))), []
    for cell in gains:
        cell += best[..., None]
        best = cell.max(axis=1)
        before.append((cell >= best[:, None] - _TIE).argmax(axis=1))
    chosen, curve = [np.zeros(n, np.intp)], np.arange(n)
    for choices in reversed(before):
        chosen.append(choices[curve, chosen[-1]])
    return np.take_along_axis(places, np.transpose(chosen[::-1])[..., None], 2)[..., 0]


def signed_root(slopes: Array) -> Array:
    return np.copysign(np.sqrt(np.abs(slopes)), slopes)


def _recent(slopes: Array) -> Array:
    """Return the cells before each knot, as (..., m + 1, reach)."""
    padded = np.pad(slopes, [*[(0, 0)] * (slopes.ndim - 1), (_REACH, 0)])
    return sliding_window_view(padded, _REACH, axis=-1)


def _overlaps() -> Array:
    """Return how long each move stays in each pair of cells, times its √slope."""
    overlaps = np.zeros((len(_MOVES), _REACH, _REACH))
    for overlap, (a, b) in zip(overlaps, _MOVES, strict=True):
        ticks = np.arange(a * b)
        np.add.at(overlap, (ticks // b - a, ticks // a - b), 1 / math.sqrt(a * b))
    return overlaps
