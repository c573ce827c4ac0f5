"""Smoothing of mean curves, as far as their own rough errors call for it (M2).

The highest point of a rough curve wanders far more than its hump does. Whittaker's
smoother with third differences leaves a parabola alone, and so hardly moves a peak.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from ..._utils.typing import Array

_ORDER = 3
PENALTIES = np.append(0, 4.0 ** np.arange(-2, 17))  # larger ones cost too many digits
# At the least risk a time's bias is as large as its error, and intervals would miss.
UNDERSMOOTHING = 5.0
_MOST_CURVES = 40  # of the influences, for the choice


def denoised(values: Array, x: Array, penalty: float) -> Array:
    """Return S y = (I + λ D'D)⁻¹ y for each row of (n, p) values."""
    if not penalty or len(x) <= _ORDER + 1 or not len(values):
        return values
    centres = values.mean(axis=1, keepdims=True)
    D, rows = _differences(x), values - centres
    bands = _bands(D)
    smooth = _solve(bands, penalty, rows)
    # A large λ costs the solver ten digits; solving for what it missed wins them back.
    missed = rows - smooth - penalty * (smooth @ D.T @ D)
    return centres + smooth + _solve(bands, penalty, missed)


def risks_of(x: Array, curve: Array, influences: Array) -> Array:
    """Return |y - S y|² + 2 Σ ψ'Sψ (Stein 1981) for each λ, over the curve's variance.

    The (p,) curve y has the error Σ gᵢψᵢ, for its (n, p) influences.
    """
    total = (influences**2).sum()
    if len(x) <= _ORDER + 1 or not total:
        return np.where(PENALTIES > 0, np.inf, 0.0)
    some = influences[:: -(-len(influences) // _MOST_CURVES)]
    bands = _bands(_differences(x))
    rows, risks = np.vstack([curve - curve.mean(), some]), [2.0]
    for penalty in PENALTIES[1:]:
        smooth = _solve(bands, penalty, rows)
        kept = (some * smooth[1:]).sum() / (some**2).sum()
        risks.append(((rows[0] - smooth[0]) ** 2).sum() / total + 2 * kept)
    return np.array(risks)


def choose_penalty(risks: Sequence[Array]) -> float:
    """Return one λ for all curves, so that those of one shape keep one time."""
    return float(PENALTIES[np.sum(risks, axis=0).argmin()])


def _differences(x: Array) -> sparse.csr_array:
    """Return D, which takes divided differences, in usual steps."""
    x = (x - x[0]) / np.median(np.diff(x))
    D = sparse.eye_array(len(x), format="csr")
    for order in range(1, _ORDER + 1):
        # Steps far below the usual one would cost the system its digits.
        widths = np.maximum((x[order:] - x[:-order]) / order, 0.5)
        D = sparse.diags_array(1 / widths) @ (D[1:] - D[:-1])
    return D


def _bands(D: sparse.csr_array) -> Array:
    """Return the upper bands of D'D."""
    gram = D.T @ D
    return np.array([np.pad(gram.diagonal(k), (k, 0)) for k in range(_ORDER, -1, -1)])


def _solve(bands: Array, penalty: float, rows: Array) -> Array:
    system = penalty * bands
    system[-1] += 1
    return linalg.solveh_banded(system, rows.T, check_finite=False).T
