"""Least squares in an orthonormal basis, and whether the points determine the fit.

The *inflation* of a basis at some points is the root mean square standard error of its
coefficients, relative to that from as many points spread evenly. It is about 1 on a
fine even grid, and explodes once a combination of the functions can hide in a gap.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack, qr

from .._utils.typing import Array
from .patterns import Pattern, rows_of

Basis = Callable[[Array, int], Array]

# A search is stricter than a fit: it must not choose coefficients that are mostly
# noise, and its choice should also serve new curves with somewhat wider gaps.
_SEARCH_INFLATION = 10.0
_FIT_INFLATION = 1e4
# Up to here a QR by Cholesky is as accurate as Householder's, and much quicker.
_CHOLESKY_INFLATION = 2.0


def fit_coefficients(design: Array, constant: Array, patterns: list[Pattern]) -> Array:
    """Fit each curve at its observed points; ``constant`` holds the fit of 1."""
    size = design.shape[1]
    n_curves = sum(len(pattern.rows) for pattern in patterns)
    coefficients = np.empty((n_curves, size))
    undetermined = []
    for pattern in patterns:
        q, inverse = _factorise(design[pattern.points], _FIT_INFLATION)
        if len(inverse) < size:
            undetermined.append(pattern)
            continue
        fitted = (pattern.centred @ q) @ inverse.T
        coefficients[pattern.rows] = fitted + pattern.levels * constant
    if undetermined:
        raise undetermined_error(undetermined, size, "n_basis")
    return coefficients


def undetermined_error(patterns: list[Pattern], size: int, name: str) -> ValueError:
    """Explain that some curves cannot be fitted, and which parameter to lower."""
    fewest = min(len(pattern.points) for pattern in patterns)
    return ValueError(
        f"The observed points of the curves in rows {rows_of(patterns)} (as few as "
        f"{fewest}) cannot determine {size} basis functions: they are too few, or "
        f"leave too much of the domain empty. Lower {name}, drop those curves, or "
        "fill the gaps with SplineSmoother first."
    )


def nested_rss(
    basis: Basis, points: Array, sizes: Array, patterns: list[Pattern]
) -> Array:
    """Return the residual sums of squares (n_curves, n_sizes) from one QR a pattern.

    They are NaN for the sizes that a curve cannot determine.
    """
    design = basis(points, sizes[-1])
    rss = _unknown_rss(patterns, sizes)
    for pattern in patterns:
        observed = design[pattern.points, : _most_functions(pattern)]
        q, _ = _factorise(observed, _SEARCH_INFLATION)
        scores = pattern.centred @ q
        total = _row_squares(pattern.centred)
        remainder = total - _row_squares(scores)
        # The difference loses its digits where the fit is close to perfect.
        close = remainder < 1e-6 * total
        remainder[close] = _row_squares(pattern.centred[close] - scores[close] @ q.T)
        # Column j of tails is what the last j functions explain.
        tails = np.zeros_like(scores)
        np.cumsum(scores[:, :0:-1] ** 2, axis=1, out=tails[:, 1:])
        usable = sizes[sizes <= q.shape[1]]
        rss[pattern.rows, : len(usable)] = np.maximum(
            remainder[:, None] + tails[:, q.shape[1] - usable],
            _rounding(pattern, total),
        )
    return rss


def separate_rss(
    basis: Basis, points: Array, sizes: Array, patterns: list[Pattern]
) -> Array:
    """Return what ``nested_rss`` does, for bases that need one fit for each size."""
    rss = _unknown_rss(patterns, sizes)
    floors = [_rounding(each, _row_squares(each.centred))[:, 0] for each in patterns]
    for column, size in enumerate(sizes):
        design = basis(points, size)
        for pattern, floor in zip(patterns, floors, strict=True):
            if size > _most_functions(pattern):
                continue
            # The normal equations are accurate at the inflation that a search allows.
            observed = design[pattern.points]
            inverse = _cholesky_inverse(observed, _SEARCH_INFLATION)
            if inverse is not None:
                fitted = pattern.centred @ observed @ inverse @ inverse.T @ observed.T
                residual = _row_squares(pattern.centred - fitted)
                rss[pattern.rows, column] = np.maximum(residual, floor)
    return rss


def _factorise(design: Array, limit: float) -> tuple[Array, Array]:
    """Return Q and the inverse of R for the leading columns that are determined."""
    inverse = _cholesky_inverse(design, _CHOLESKY_INFLATION)
    if inverse is not None:
        return design @ inverse, inverse
    q, r = qr(design[:, : len(design)], mode="economic", check_finite=False)
    inverse = _determined_inverse(r, len(design), limit)
    return q[:, : len(inverse)], inverse


def _cholesky_inverse(design: Array, limit: float) -> Array | None:
    """Return the inverse of R from the Gram matrix, or None beyond ``limit``."""
    r, failed = lapack.dpotrf(design.T @ design)
    if failed:
        return None
    inverse = _determined_inverse(r, len(design), limit)
    return inverse if len(inverse) == len(r) else None


def _determined_inverse(r: Array, n_points: int, limit: float) -> Array:
    """Invert the largest leading block of R whose inflation is within ``limit``."""
    # The inverse of a leading block is the leading block of the inverse. The first
    # cut, implied by the second, keeps singular blocks out of the inversion.
    allowed = limit**2 * np.arange(1, len(r) + 1) / n_points
    size = _leading(np.diag(r) ** 2 * allowed >= 1)
    if size == 0:
        return r[:0, :0]
    inverse, _ = lapack.dtrtri(r[:size, :size])
    size = _leading(np.cumsum(_row_squares(inverse.T)) <= allowed[:size])
    return inverse[:size, :size]


def _leading(holds: Array) -> int:
    return len(holds) if holds.all() else int(holds.argmin())


def _most_functions(pattern: Pattern) -> int:
    """A criterion needs a residual, so a search stays below the number of points."""
    return max(1, len(pattern.points) - 1)


def _rounding(pattern: Pattern, total: Array) -> Array:
    """Return the sum of squares, (n_rows, 1), below which a fit counts as perfect."""
    float64 = np.finfo(np.float64)
    of_data = len(pattern.points) * (float64.eps * pattern.levels) ** 2
    return of_data + 1e-22 * total[:, None] + float64.tiny


def _unknown_rss(patterns: list[Pattern], sizes: Array) -> Array:
    n_curves = sum(len(pattern.rows) for pattern in patterns)
    return np.full((n_curves, len(sizes)), np.nan)


def _row_squares(values: Array) -> Array:
    return np.einsum("ij,ij->i", values, values)
