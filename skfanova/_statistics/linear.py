"""Linear models fitted at every point, and their resamples.

A resample shuffles or flips the rows of the model's orthonormal basis, which is the
same as doing so to the residuals, and is one matrix product.
"""

from abc import abstractmethod
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from .._input.groups import Groups
from .._input.typing import Array, Index
from .._resampling.schemes import Permutation, Scheme, SignedPermutation, SignFlip
from .algebra import FLOOR, combine
from .moments import relative_variances
from .pointwise import Pointwise

Exchange = Literal["permutation", "sign_flip", "signed_permutation"]


class Fit(NamedTuple):
    """Coefficients (m, q, p, batch) in the model's basis, of q responses.

    ``variances`` is (n_cells, q, p, batch), and vanishes below ``floor``.
    """

    coefficients: Array
    variances: Array
    floor: Array | float


class LinearModel:
    """A full-rank (n, m) design matrix; each of the ``cells`` has its own variance."""

    def __init__(self, matrix: Array, cells: Groups | None = None) -> None:
        self.basis, self.triangle = np.linalg.qr(matrix)
        self.members: list[Index] = [slice(None)] if cells is None else [*cells.members]
        self.grams = np.array([self.basis[r].T @ self.basis[r] for r in self.members])
        self.leverage = np.einsum("ij,ij->i", self.basis, self.basis)
        self.dfs = np.array([(1 - self.leverage[rows]).sum() for rows in self.members])
        _, self.first, codes = np.unique(
            matrix, axis=0, return_index=True, return_inverse=True
        )
        self.codes = codes.reshape(-1)

    def rotate(self, contrasts: Array) -> Array:
        """Express (j, m) contrasts of the matrix's coefficients in the basis."""
        return np.linalg.solve(self.triangle.T, contrasts.T).T

    def fit(self, responses: Array) -> tuple[Fit, Array]:
        """Fit (n, q, p) responses; return the fit, a batch of one, and residuals."""
        coefficients = np.tensordot(self.basis.T, responses, axes=1)
        residuals = responses - np.tensordot(self.basis, coefficients, axes=1)
        variances = self.cell_squares(residuals) / self.dfs[:, None, None]
        return Fit(coefficients[..., None], variances[..., None], FLOOR), residuals

    def cell_squares(self, values: Array) -> Array:
        blocks = (values[rows] for rows in self.members)
        return np.array([np.einsum("i...,i...->...", b, b) for b in blocks])

    def null_residuals(
        self, responses: Array, contrasts: Array, fit: Fit, exchange: Exchange
    ) -> Array:
        """Return the residuals of the fit in which (j, m) rotated contrasts are zero.

        For sign flips they are those of ``WildMoments``: the fit weights the cells by
        their precision, and the residuals are corrected for leverage.
        """
        free = np.linalg.qr(contrasts.T, mode="complete")[0][:, len(contrasts) :]
        reduced = self.basis @ free
        residuals, leverage = self._weighted_fit(reduced, responses, fit.variances)
        if len(self.members) > 1:
            sizes = np.array([len(leverage[rows]) for rows in self.members])
            about_null = self.cell_squares(residuals) / sizes[:, None, None]
            residuals, leverage = self._weighted_fit(reduced, responses, about_null)
        return inflate(residuals, leverage) if exchange == "sign_flip" else residuals

    def _weighted_fit(
        self, matrix: Array, responses: Array, variances: Array
    ) -> tuple[Array, Array]:
        """Return the residuals and leverages of a fit weighted by the cells."""
        precision = np.empty(len(responses))
        shares = relative_variances(
            variances.mean(axis=1).reshape(len(self.members), -1)
        )
        for rows, share in zip(self.members, shares, strict=True):
            precision[rows] = 1 / share
        weighted = matrix.T * precision
        estimator = np.linalg.solve(weighted @ matrix, weighted)
        fitted = np.tensordot(matrix, np.tensordot(estimator, responses, 1), 1)
        return np.subtract(responses, fitted, fitted), (matrix * estimator.T).sum(
            axis=1
        )


def inflate(residuals: Array, leverage: Array) -> Array:
    """Undo, in place, the shrinkage of (n, q, p) residuals by their fit."""
    residuals /= np.sqrt(np.maximum(1 - leverage, 1e-8))[:, None, None]
    return residuals


class LinearStatistic(Pointwise):
    """A statistic of a linear model's fit, resampled from residuals."""

    def __init__(
        self, model: LinearModel, exchange: Exchange, n_responses: int
    ) -> None:
        self.model, self.exchange = model, exchange
        self.n_rows, n_columns = model.basis.shape
        schemes: dict[str, Scheme] = {
            "permutation": Permutation(model.codes),
            "sign_flip": SignFlip(self.n_rows),
            "signed_permutation": SignedPermutation(model.codes),
        }
        self.scheme = schemes[exchange]
        self.width = self.n_rows * n_columns
        self.depth = n_responses * n_columns * len(model.members)

    @abstractmethod
    def residuals(self, points: Index) -> Array:
        """Return the (n, q, p) rows that are resampled."""

    @abstractmethod
    def formula(self, fit: Fit) -> Array:
        """Return the (n_panels, p, batch) statistic."""

    def prepare(self, draws: Array) -> Array:
        if self.exchange == "sign_flip":
            return self.model.basis.T[:, None, :] * draws
        return np.take(self._rows_by_code, draws, axis=1)

    def evaluate(self, prepared: Array, points: Index) -> Array:
        return self.formula(self.refit(prepared, self.residuals(points)))

    def refit(self, weights: Array, residuals: Array) -> Fit:
        model = self.model
        shape = (len(weights), *residuals.shape[1:], weights.shape[1])
        columns = residuals.reshape(len(residuals), -1)
        parts = [
            combine(weights[:, :, rows], columns[rows]).reshape(shape)
            for rows in model.members
        ]
        squares = model.cell_squares(residuals)
        if len(parts) == 1:
            coefficients = parts[0]
            explained = np.einsum("m...,m...->...", coefficients, coefficients)[None]
        else:
            # In a cell, |y - Qa|² = |y|² - a·(2 Q'y - Q'Q a).
            coefficients = np.sum(parts, axis=0)
            explained = np.array(
                [
                    (
                        coefficients * (2 * part - np.tensordot(gram, coefficients, 1))
                    ).sum(0)
                    for part, gram in zip(parts, model.grams, strict=True)
                ]
            )
        variances = (squares[..., None] - explained) / model.dfs[:, None, None, None]
        return Fit(coefficients, variances, self.floor(squares))

    def floor(self, cell_squares: Array) -> Array:
        """Return the variance that is rounding error in resamples of such rows."""
        return (
            FLOOR * np.maximum(cell_squares.sum(axis=0) / self.n_rows, FLOOR)[..., None]
        )

    @cached_property
    def _rows_by_code(self) -> Array:
        rows = self.model.basis[self.model.first].T
        return np.hstack([rows, -rows])  # a signed permutation uses the second half
