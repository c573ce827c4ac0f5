"""The linear model that is fitted at every point."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from .._input.groups import Groups
from .._input.sample import group_residuals
from .._utils.limits import check_memory
from .._utils.typing import Array

_FEWER_GROUPS = "Merge groups, or compare fewer at a time."


@dataclass(frozen=True, eq=False)
class Model:
    """A full-rank (n, m) model matrix, as an orthonormal ``basis`` times a triangle.

    Units with equal ``codes`` have equal rows. ``groups`` is set in place of the
    ``factors`` where the coefficients are just the means of groups.
    """

    codes: Array
    factors: tuple[Array, ...] = ()
    groups: Groups | None = None

    @classmethod
    def of_matrix(cls, matrix: Array) -> Self:
        codes = np.unique(matrix, axis=0, return_inverse=True)[1]
        return cls(codes.reshape(-1), tuple(np.linalg.qr(matrix)))

    @classmethod
    def of_groups(cls, groups: Groups) -> Self:
        return cls(groups.codes, groups=groups)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.codes), len(self.groups or self.factors[1])

    @cached_property
    def basis(self) -> Array:
        if self.groups is None:
            return self.factors[0]
        self.check_size(len(self.groups))
        return np.diag(1 / self._roots)[self.codes]

    @cached_property
    def _roots(self) -> Array:
        assert self.groups is not None
        return np.sqrt(self.groups.sizes)

    def check_size(self, n_directions: int) -> None:
        """Refuse to make this many weights for each unit, and their working copies."""
        n, m = self.shape
        what = f"Comparing {m:,} groups of {n:,} curves in all"
        check_memory(32 * n * n_directions, what, _FEWER_GROUPS, share=1)

    @property
    def first(self) -> Array:
        """The first unit with each code."""
        if self.groups is not None:
            return self.groups.first_rows
        return np.unique(self.codes, return_index=True)[1]

    @cached_property
    def leverage(self) -> Array:
        if self.groups is not None:
            return 1 / self.groups.sizes[self.codes]
        return np.einsum("ij,ij->i", self.basis, self.basis)

    @cached_property
    def of_means(self) -> Array:
        """The contrasts that compare all ``groups``, whatever their names."""
        assert self.groups is not None
        order = self.groups.appearance
        return orthonormal_contrasts(self.groups.sizes[order])[:, order.argsort()]

    def rotate(self, contrasts: Array) -> Array:
        """Express (j, m) contrasts of the matrix's coefficients in the basis."""
        if self.groups is not None:
            return contrasts / self._roots
        return np.linalg.solve(self.factors[1].T, contrasts.T).T

    def split(self, contrasts: Array) -> tuple[Array, Array]:
        """Return orthonormal rows, in the basis, for the contrasts and for the rest."""
        if self.groups is not None and contrasts is self.of_means:
            roots = self._roots
            return contrasts / roots, roots[None] / len(self.codes) ** 0.5
        rows = np.linalg.qr(self.rotate(contrasts).T, mode="complete")[0].T
        return rows[: len(contrasts)], rows[len(contrasts) :]

    def directions(self, rotated: Array) -> Array:
        """Return the (j, n) weights of the units that estimate rows in the basis."""
        if self.groups is not None:
            self.check_size(len(rotated))
            return self.rotate(rotated)[:, self.codes]
        return rotated @ self.basis.T

    def fit(self, responses: Array) -> tuple[Array, Array]:
        """Return coefficients (m, q, p) in the basis, and residuals (n, q, p)."""
        if self.groups is not None:
            means, residuals = group_residuals(responses, self.groups)
            return means * self._roots[:, None, None], residuals
        coefficients = product(self.basis.T, responses)
        return coefficients, responses - product(self.basis, coefficients)


def product(matrix: Array, values: Array) -> Array:
    """Multiply along the first axis of (n, ...) values."""
    flat = matrix @ values.reshape(len(values), math.prod(values.shape[1:]))
    return flat.reshape(len(flat), *values.shape[1:])


def orthonormal_contrasts(sizes: Array) -> Array:
    """Return (k - 1, k) contrasts of the means whose squares sum to the between SS.

    Contrast j compares group j + 1 with all groups before it (Helmert's, weighted).
    """
    what = f"Comparing {len(sizes):,} groups"
    check_memory(26 * len(sizes) ** 2, what, _FEWER_GROUPS, share=1)
    before, own = sizes.cumsum()[:-1], sizes[1:]
    steps = np.arange(len(sizes)) - np.arange(len(own))[:, None]
    contrasts = (steps < 1) * sizes / before[:, None] - (steps == 1)
    return contrasts * np.sqrt(before * own / (before + own))[:, None]


def squares_by_group(values: Array, groups: Groups | None) -> Array:
    """Sum the squares of (n, q, p) values over the rows of each group, or over all."""
    blocks = [values] if groups is None else (values[rows] for rows in groups.members)
    return np.array([np.einsum("iqp,iqp->qp", block, block) for block in blocks])


def row_space(matrix: Array) -> Array:
    """Return orthonormal columns for the coefficients that these rows determine."""
    _, singular, right = np.linalg.svd(matrix, full_matrices=False)
    return right[singular > 1e-9 * singular[0]].T


def indicator(codes: Array) -> sparse.csr_array:
    """Return the matrix that sums the rows of each code."""
    rows = np.arange(len(codes))
    return sparse.csr_array((np.ones(len(codes)), (codes, rows)))
