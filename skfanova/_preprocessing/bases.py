"""Orthonormal bases on the interval [0, 1].

Each function maps points and a size to a matrix of shape (n_points, size).
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, solve_triangular
from scipy.special import roots_legendre

from .._utils.typing import Array

# Four Gauss nodes integrate the product of two cubics exactly.
_NODES, _NODE_WEIGHTS = roots_legendre(4)


def fourier_basis(points: Array, size: int) -> Array:
    """Evaluate the constant, then a sine and a cosine of each frequency."""
    angles = 2 * np.pi * np.outer(points, np.arange(1, size // 2 + 1))
    basis = np.ones((len(points), size))
    basis[:, 1::2] = np.sqrt(2) * np.sin(angles)
    basis[:, 2::2] = np.sqrt(2) * np.cos(angles[:, : (size - 1) // 2])
    return basis


def legendre_basis(points: Array, size: int) -> Array:
    """Evaluate the Legendre polynomials of degrees 0 to ``size - 1``."""
    polynomials = np.polynomial.legendre.legvander(2 * points - 1, size - 1)
    return polynomials * np.sqrt(2 * np.arange(size) + 1)


def spline_basis(points: Array, size: int) -> Array:
    """Evaluate B-splines with even knots, whitened by their Gram matrix."""
    splines, root = _splines_and_gram_root(size)
    return solve_triangular(root, splines(points).T, lower=True, check_finite=False).T


def spline_constant(size: int) -> Array:
    """Return the coefficients of the function 1 in ``spline_basis``."""
    # B-splines sum to one.
    return _splines_and_gram_root(size)[1].sum(axis=0)


def bsplines(breaks: Array, degree: int = 3) -> BSpline:
    """Return the function whose values are those of all B-splines on ``breaks``."""
    knots = np.concatenate([[breaks[0]] * degree, breaks, [breaks[-1]] * degree])
    return BSpline.construct_fast(knots, np.eye(len(breaks) + degree - 1), degree)


def integral_factor(splines: BSpline, breaks: Array, derivative: int = 0) -> Array:
    """Return F such that F'F holds the inner products of the splines' derivatives."""
    halves = np.diff(breaks)[:, None] / 2
    nodes = (breaks[:-1, None] + halves * (1 + _NODES)).ravel()
    return splines(nodes, derivative) * np.sqrt(halves * _NODE_WEIGHTS).reshape(-1, 1)


def _splines_and_gram_root(size: int) -> tuple[BSpline, Array]:
    degree = min(3, size - 1)
    breaks = np.linspace(0, 1, size - degree + 1)
    splines = bsplines(breaks, degree)
    factor = integral_factor(splines, breaks)
    return splines, cholesky(factor.T @ factor, lower=True, check_finite=False)
