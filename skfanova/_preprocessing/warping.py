"""Elastic alignment of square-root slopes (Srivastava et al. 2011).

Curves are (n, n_channels, m + 1) values at the even knots 0, 1, ..., m. A warp gives
each knot of the template its place on a curve.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._input.typing import Array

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
_CURVES_AT_ONCE, _TIE, _SETTLED = 48, 1e-10, 1e-3
# A curve whose rises and falls add up to this many errors counts half.
_NOISE_RISES = 8


class Template(NamedTuple):
    """The mean of aligned ``slopes``, and how curves are brought to it.

    Each channel's slopes are divided by their usual size, its ``units``, of which the
    ``noise`` is a part. Warps are read at the ``centre``, which makes their mean over
    the fitted curves the identity.
    """

    slopes: Array
    units: Array
    noise: Array
    penalty: float
    centre: Array
    n_iter: int

    @classmethod
    def fit(cls, curves: Array, errors: Array, penalty: float, max_iter: int) -> Self:
        """Start from the most central curve; align all and average, in turn.

        ``errors`` has the size of what smoothing took from each channel.
        """
        noise = _NOISE_RISES * errors[:, None] / (curves.shape[-1] - 1)
        units = np.abs(np.diff(curves)).mean(axis=(0, 2))[:, None] + noise
        units[units == 0] = np.inf
        slopes = _root_slopes(curves, units, noise)
        template = slopes[np.tensordot(slopes, slopes.mean(axis=0)).argmax()]
        knots, before = np.arange(curves.shape[-1], dtype=np.float64), -np.inf
        for n_iter in range(1, max_iter + 1):
            warps, fit = best_warps(template, slopes, penalty)
            centre = np.interp(knots, warps.mean(axis=0), knots)
            if n_iter == max_iter or (n_iter > 2 and fit.mean() - before < _SETTLED):
                break
            aligned = read_at(curves, read_at(warps, centre)[:, None])
            template, before = (
                _root_slopes(aligned, units, noise).mean(axis=0),
                fit.mean(),
            )
        return cls(template, units, noise, penalty, centre, n_iter)

    def warps(self, curves: Array) -> Array:
        slopes = _root_slopes(curves, self.units, self.noise)
        return read_at(best_warps(self.slopes, slopes, self.penalty)[0], self.centre)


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
    # A penalty just above a tie keeps the warp straight where the curves are flat.
    m, bonus = template.shape[-1], (penalty + 1e-5) * np.sqrt(_MOVES.prod(axis=1))
    weights = np.einsum("vkl,cik->ivcl", _overlaps(), _recent(template))
    weights = weights.reshape(m + 1, len(_MOVES), -1) / m
    parts = np.array_split(slopes, -(-len(slopes) // _CURVES_AT_ONCE))
    found = [_search(weights, bonus / m, part) for part in parts]
    return np.vstack([one[0] for one in found]), np.hstack([one[1] for one in found])


def _search(weights: Array, bonus: Array, slopes: Array) -> tuple[Array, Array]:
    """``weights`` turn the cells before a knot into the gains of the moves to it."""
    n, _, m = slopes.shape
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


def _root_slopes(curves: Array, units: Array, noise: Array) -> Array:
    """Return sign(f') √|f'| in each cell, with a mean square of 1 for a clean curve.

    What hardly rises above the noise gets less, so the penalty keeps it in place.
    """
    slopes = np.diff(curves) / units
    sizes = np.abs(slopes).sum(axis=1, keepdims=True).mean(axis=2, keepdims=True)
    sizes += (noise / units).sum()
    return np.sign(slopes) * np.sqrt(np.abs(slopes) / np.where(sizes > 0, sizes, 1.0))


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
