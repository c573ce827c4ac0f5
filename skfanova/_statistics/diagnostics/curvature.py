"""Whether the residuals of a straight line bend."""

import numpy as np
from scipy.special import stdtr

from ..._design.gappy import PointFits
from ..._design.model import indicator, row_space
from ..._design.straight import StraightLine
from ..._utils.typing import Array

_LEVEL = 0.002  # for all windows and bends of one covariate together
_WINDOWS = (1, 4, 16)  # into which a channel is cut
_FEWEST_DF = 4


def is_bent(line: StraightLine, curves: Array) -> bool:
    """Say whether (n, n_channels, p) curves, which may have gaps, clearly bend.

    Each of the line's ``bends`` z is added to its model in turn, for window means of
    the curves. Unit i has the weight wᵢ = zᵢ'zᵢ and the score uᵢ = zᵢ'eᵢ. The variance
    of Σ zᵢ'yᵢ is the larger of the jackknife's, Σ (uᵢ / (1 - hᵢ))² for leverages
    hᵢ, and the classical mean of uᵢ² / wᵢ: either alone is too small now and then.
    """
    seen = ~np.isnan(curves).reshape(len(curves), -1)
    values = np.nan_to_num(curves - np.fmin.reduce(curves)).reshape(seen.shape)
    values /= values.max(axis=0).clip(min=1e-300)
    matrix, added = line.matrix, line.bends
    if line.within is not None:
        values = _about_own_mean(values, line.within, 1.0 * seen)
        matrix, added = (_about_own_mean(x, line.within) for x in (matrix, added))
    basis = np.linalg.qr(matrix @ row_space(matrix))[0]
    residuals = PointFits(basis, 1.0 * seen).residuals(values[:, None])[:, 0]
    residuals /= np.sqrt((residuals**2).sum(axis=0)).clip(min=1e-9)
    means = _window_means(residuals.reshape(curves.shape))
    added = added - basis @ (basis.T @ added)
    sizes = np.linalg.norm(added, axis=0)
    pvalues = [
        max(_pvalue(z, means, owners, basis) for owners in line.kinds)
        for z in (added[:, sizes > 1e-6] / sizes[sizes > 1e-6]).T
    ]
    return any(p * len(pvalues) * means.shape[1] < _LEVEL for p in pvalues)


def _pvalue(z: Array, residuals: Array, owners: Array, basis: Array) -> float:
    """Return the smallest two-sided p of a bend of unit length, over the windows."""
    members, sums = indicator(owners), z @ residuals
    w = members @ z**2
    counts = members @ np.ones(len(z))
    u = (members @ (z[:, None] * (residuals - z[:, None] * sums)))[w > 1e-12]
    # The model takes the leverage of a unit's mean from its one degree of freedom.
    taken = ((members @ basis) ** 2).sum(axis=1) / counts
    w, taken = w[w > 1e-12, None], taken[w > 1e-12, None]
    df, room = (1 - taken).sum() - 1, 1 - w - taken
    if df < _FEWEST_DF:
        return 1.0
    jackknife = ((u / room.clip(min=1e-3)) ** 2).sum(axis=0)
    variances = np.maximum(jackknife, (u**2 / w).sum(axis=0) / df)
    df = min(df, 2 / (w**2).sum())  # fewer, if a few units carry the bend
    return float(2 * stdtr(df, -(np.abs(sums) / np.sqrt(variances + 1e-12)).max()))


def _about_own_mean(values: Array, owners: Array, seen: Array | float = 1.0) -> Array:
    members, weights = indicator(owners), np.broadcast_to(seen, values.shape)
    means = members @ values / (members @ weights).clip(min=1)
    return (values - means[owners]) * weights


def _window_means(values: Array) -> Array:
    counts = {min(count, values.shape[2]) for count in _WINDOWS}
    parts = (part for n in counts for part in np.array_split(values, n, axis=2))
    return np.hstack([part.mean(axis=2) for part in parts])
