"""The linear model that is fitted at every point."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .._input.groups import Groups
from .._input.sample import group_residuals
from .._input.typing import Array


@dataclass(frozen=True, eq=False)
class Model:
    """A full-rank (n, m) model matrix, as an orthonormal ``basis`` times a triangle.

    Units with equal ``codes`` have equal rows. ``groups`` is set where the
    coefficients are just the means of groups, which allows shortcuts.
    """

    basis: Array
    triangle: Array
    codes: Array
    groups: Groups | None = None

    @classmethod
    def of_matrix(cls, matrix: Array) -> Self:
        basis, triangle = np.linalg.qr(matrix)
        codes = np.unique(matrix, axis=0, return_inverse=True)[1]
        return cls(basis, triangle, codes.reshape(-1))

    @classmethod
    def of_groups(cls, groups: Groups) -> Self:
        roots = np.sqrt(groups.sizes)
        basis = np.diag(1 / roots)[groups.codes]
        return cls(basis, np.diag(roots), groups.codes, groups)

    @cached_property
    def leverage(self) -> Array:
        return np.einsum("ij,ij->i", self.basis, self.basis)

    def rotate(self, contrasts: Array) -> Array:
        """Express (j, m) contrasts of the matrix's coefficients in the basis."""
        if self.groups is not None:
            return contrasts / self.triangle.diagonal()
        return np.linalg.solve(self.triangle.T, contrasts.T).T

    def split(self, contrasts: Array) -> tuple[Array, Array]:
        """Return orthonormal rows, in the basis, for the contrasts and for the rest."""
        groups, roots = self.groups, self.triangle.diagonal()
        if groups is not None and len(contrasts) == len(groups) - 1:
            # In order of first appearance, so that the groups' names affect nothing.
            order = groups.appearance
            effect = orthonormal_contrasts(groups.sizes[order])[:, np.argsort(order)]
            return effect / roots, roots[None] / np.sqrt(len(self.codes))
        rows = np.linalg.qr(self.rotate(contrasts).T, mode="complete")[0].T
        return rows[: len(contrasts)], rows[len(contrasts) :]

    def directions(self, rotated: Array) -> Array:
        """Return the (j, n) weights of the units that estimate rows in the basis."""
        if self.groups is not None:
            return self.rotate(rotated)[:, self.codes]
        return rotated @ self.basis.T

    def fit(self, responses: Array) -> tuple[Array, Array]:
        """Return coefficients (m, q, p) in the basis, and residuals (n, q, p)."""
        if self.groups is not None:
            means, residuals = group_residuals(responses, self.groups)
            return means * self.triangle.diagonal()[:, None, None], residuals
        coefficients = np.tensordot(self.basis.T, responses, axes=1)
        return coefficients, responses - np.tensordot(self.basis, coefficients, axes=1)


def orthonormal_contrasts(sizes: Array) -> Array:
    """Return (k - 1, k) contrasts of the means whose squares sum to the between SS.

    Contrast j compares group j + 1 with all groups before it (Helmert's, weighted).
    """
    before, own = sizes.cumsum()[:-1], sizes[1:]
    contrasts = np.tri(len(own), len(sizes)) * sizes / before[:, None]
    np.fill_diagonal(contrasts[:, 1:], -1.0)
    return contrasts * np.sqrt(before * own / (before + own))[:, None]
