"""Generalised least squares at each point, on the rows that are observed there.

The equations R1 and R2 are those of "The robust statistic" in the manual's methods.
Subject i has the model rows Xᵢ and the responses yᵢ. Its weight matrix Wᵢ inverts a
working covariance: one correlation ρ between any two of its rows, which lends power,
and a variance for its group, which keeps a noisy group's errors out of the others'
residuals. The robust variance does not need either to be right.

Shapes: n subjects, m coefficients, d joint channels, p points, P patterns of gaps.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input.groups import Groups
from .._input.sample import Scaled
from .._utils.limits import check_memory
from .._utils.typing import Array
from .clustered import Clustered, gap_patterns
from .model import indicator

_BLOCK_FLOATS = 2**21
_POINTS_FOR_WORKING = 100  # evenly spaced ones are enough for a pooled estimate
_MOST_CORRELATION = 0.99  # so that Wᵢ exists
_LEAST_VARIANCE = 1e-4  # of a group, as a share of the largest
_TINY = 1e-12


class Working(NamedTuple):
    """The working covariance: ρ, and the (n,) weights wᵢ, inverse to the variances."""

    correlation: float
    weights: Array

    @classmethod
    def ordinary(cls, n_subjects: int) -> "Working":
        """Return that of ordinary least squares, with all Wᵢ = I."""
        return cls(0.0, np.ones(n_subjects))


class Scores(NamedTuple):
    """The fit at p points, in coordinates θ = L'β in which Σ Xᵢ'WᵢXᵢ = LL' is I (R2).

    Attributes
    ----------
    pattern : (p,)
        Each point's pattern of gaps. Points with one pattern share their matrices.
    to_coefficients : (P, m, m)
        L'⁻¹, which takes θ to β.
    shares : (P, n, m, m)
        Sᵢ = L⁻¹ Xᵢ'WᵢXᵢ L'⁻¹, each subject's share of the identity.
    sums : (p, n, m, d)
        uᵢ = L⁻¹ Xᵢ'Wᵢyᵢ, each subject's part of the estimate θ̂ = Σ uᵢ.
    """

    pattern: Array
    to_coefficients: Array
    shares: Array
    sums: Array

    @property
    def theta(self) -> Array:
        """The (p, m, d) θ̂."""
        return self.sums.sum(axis=1)

    @property
    def coefficients(self) -> Array:
        """The (p, m, d) β̂."""
        return self.to_coefficients[self.pattern] @ self.theta


class Seen(NamedTuple):
    """The (n_rows, p) ``marks`` of what is observed, and any ``Scaled.matrices``."""

    marks: Array
    matrices: Array | None = None

    @classmethod
    def of(cls, scaled: Scaled) -> "Seen":
        assert scaled.seen is not None
        return cls(scaled.seen, scaled.matrices)

    def at(self, points: slice) -> "Seen":
        matrices = None if self.matrices is None else self.matrices[..., points]
        return Seen(self.marks[:, points], matrices)

    def rows(self, units: Clustered) -> tuple[Array, Array, Array]:
        """Return the (n_rows, P) patterns, their (n_rows, P, m) X, and each point's."""
        if self.matrices is None:
            (patterns, pattern), X = gap_patterns(self.marks), units.matrix[:, None]
        else:
            patterns, X = 1.0 * self.marks, self.matrices.transpose(0, 2, 1)
            pattern = np.arange(patterns.shape[1])
        return patterns, patterns[..., None] * X, pattern

    def fitted(self, units: Clustered, coefficients: Array) -> Array:
        """Return the (n_rows, d, p) Xβ of (p, m, d) coefficients."""
        if self.matrices is None:
            return np.einsum("nm,pmd->ndp", units.matrix, coefficients)
        return np.einsum("nmp,pmd->ndp", self.matrices, coefficients)


def fit_in_blocks(
    units: Clustered, groups: Groups | None, values: Array, seen: Seen
) -> Iterator[tuple[slice, Scores]]:
    """Fit (n_rows, d, p) values that are ``seen`` (n_rows, p), some points at a time.

    The subjects of each of the ``groups`` share a working variance.
    """
    alike = seen.matrices is None and seen.marks.all()  # all points have the same Sᵢ
    blocks = point_blocks(units, values, shares=not alike)
    values = values * seen.marks[:, None]
    working = working_covariance(units, groups, values, seen)
    for at in blocks:
        yield at, gls_scores(units, working, values[..., at], seen.at(at))


def point_blocks(units: Clustered, values: Array, shares: bool = True) -> list[slice]:
    """Cut the points of (n_rows, d, p) values into blocks of a bounded size.

    That allows each point its own ``shares``, or else only rows and sums.
    """
    (n_rows, m), (_, d, n_points) = units.matrix.shape, values.shape
    what = f"A model of {m:,} coefficients for {n_rows:,} curves"
    check_memory(32 * n_rows * m * m, what, "Merge levels, or leave terms out.")
    step = max(1, _BLOCK_FLOATS // (n_rows * m * ((m if shares else 1) + d)))
    return [slice(start, start + step) for start in range(0, n_points, step)]


def ols_scores(units: Clustered, values: Array, seen: Seen) -> Scores:
    """Fit (n_rows, d, p) values, which are 0 in their gaps, with all Wᵢ = I."""
    return gls_scores(units, Working.ordinary(units.count), values, seen)


def gls_coefficients(
    units: Clustered, groups: Groups | None, values: Array, seen: Seen
) -> Array:
    """Return the (p, m, 1) β̂ of (n_rows, p) values."""
    values = (values * seen.marks)[:, None]
    working = working_covariance(units, groups, values, seen)
    blocks = point_blocks(units, values, shares=False)
    return np.vstack(
        [_coefficients(units, working, values[..., at], seen.at(at)) for at in blocks]
    )


def working_covariance(
    units: Clustered, groups: Groups | None, values: Array, observed: Seen
) -> Working:
    """Estimate it from the residuals of ordinary least squares, pooled over points."""
    some = slice(None, None, math.ceil(values.shape[2] / _POINTS_FOR_WORKING))
    observed = observed.at(some)
    seen = observed.marks
    values = values[..., some] * seen[:, None]
    ordinary = _coefficients(units, Working.ordinary(units.count), values, observed)
    fitted = observed.fitted(units, ordinary)
    return working_of_residuals(units, groups, (values - fitted) * seen[:, None], seen)


def working_of_residuals(
    units: Clustered, groups: Groups | None, residuals: Array, seen: Array
) -> Working:
    """Estimate it from (n_rows, d, p) residuals, which are changed in place."""
    mean_squares = (residuals**2).sum(axis=0) / seen.sum(axis=0).clip(min=1)
    residuals /= np.sqrt(np.maximum(mean_squares, _TINY))
    counts = units.total(1.0 * seen[:, None])  # (n, 1, p)
    sums, squares = units.total(residuals), units.total(residuals**2)  # (n, d, p)
    weights = np.ones(units.count)
    if groups is not None:
        variances = _group_variances(groups, counts[:, 0], squares)
        weights = (variances.mean() / variances)[groups.codes]
    # (Σ r)² - Σ r² sums the products of different rows: each row with nᵢ - 1 others.
    n_others = np.maximum(counts - 1, 0)
    products = ((sums**2 - squares) / np.maximum(n_others, 1)).sum(axis=(1, 2))
    own_squares = (squares * (n_others > 0)).sum(axis=(1, 2))
    correlation = weights @ products / max(weights @ own_squares, _TINY)
    return Working(float(np.clip(correlation, 0, _MOST_CORRELATION)), weights)


def _group_variances(groups: Groups, counts: Array, squares: Array) -> Array:
    """Divide each group's squares by its rows, times 1 - 1 / its subjects."""
    members = indicator(groups.codes)
    n_rows, n_subjects = members @ counts, members @ (1.0 * (counts > 0))
    dfs = (n_rows * (1 - 1 / n_subjects.clip(min=1))).sum(axis=1)
    variances = members @ squares.sum(axis=(1, 2)) / dfs.clip(min=1)
    return variances.clip(min=_LEAST_VARIANCE * variances.max() or 1.0)


def gls_scores(units: Clustered, working: Working, values: Array, seen: Seen) -> Scores:
    """Fit (n_rows, d, p) values, which are 0 in their gaps."""
    pattern, XWX, XWy = normal_equations(units, working, values, seen)
    L_inverse = _inverse_root(XWX.sum(axis=0))  # R2
    shares = L_inverse @ XWX @ L_inverse.mT
    sums = L_inverse[pattern] @ XWy
    return Scores(pattern, L_inverse.mT, shares.swapaxes(0, 1), sums.swapaxes(0, 1))


def normal_equations(
    units: Clustered, working: Working, values: Array, seen: Seen
) -> tuple[Array, Array, Array]:
    """Return each point's pattern, and each subject's Xᵢ'WᵢXᵢ and Xᵢ'Wᵢyᵢ.

    Those are (n, P, m, m) and (n, p, m, d).
    """
    pattern, X, WX = _weighted_rows(units, working, seen)
    columns = np.moveaxis(WX, 2, 0)[..., None]
    XWX = np.stack([units.total(X * column) for column in columns], axis=2)
    y = values.transpose(0, 2, 1)[:, :, None]  # (n_rows, p, 1, d)
    by_point = pattern if X.shape[1] > 1 else slice(None)
    return pattern, XWX, units.total(WX[:, by_point, :, None] * y)


def _coefficients(
    units: Clustered, working: Working, values: Array, seen: Seen
) -> Array:
    """Return the (p, m, d) β̂ = (X'WX)⁻¹ X'Wy, without each subject's part in it."""
    pattern, X, WX = _weighted_rows(units, working, seen)
    XW = WX.transpose(1, 2, 0)  # (P, m, n_rows)
    L_inverse = _inverse_root(XW @ X.swapaxes(0, 1))
    weights = L_inverse.mT @ (L_inverse @ XW)
    return weights[pattern if len(XW) > 1 else slice(None)] @ values.transpose(2, 0, 1)


def _weighted_rows(
    units: Clustered, working: Working, seen: Seen
) -> tuple[Array, Array, Array]:
    """Return each point's pattern, and the (n_rows, P, m) X and WX.

    With Wᵢ = wᵢ (I - cᵢ 11'), WᵢXᵢ is wᵢ (Xᵢ - cᵢ 1 (1'Xᵢ)) in the rows that are seen.
    """
    (patterns, X, pattern), rho = seen.rows(units), working.correlation
    c = rho / (1 - rho + units.total(patterns) * rho)  # R1; (n, P)
    WX = X - (c[..., None] * units.total(X))[units.owners]
    WX *= (working.weights[units.owners, None] * patterns)[..., None]
    return pattern, X, WX


def _inverse_root(grams: Array) -> Array:
    """Return L⁻¹, for the (P, m, m) matrices LL'."""
    # A covariate whose curves all agree at a point gets the coefficient 0 there.
    absent = (grams == 0) * np.eye(grams.shape[2])
    return np.linalg.inv(np.linalg.cholesky(grams + absent))
