"""F statistics of one term of a linear model."""

import numpy as np

from .._input.typing import Array, Index
from .algebra import FLOOR, cholesky, safe_ratio, solve_lower
from .integrated import SquaredNorms
from .linear import Exchange, Fit, LinearModel, LinearStatistic


class TermF(LinearStatistic):
    """The Type III F of (j, m) contrasts of a model's coefficients.

    The q responses, of shape (n, q, p), are the within-subject contrasts of one error
    stratum, and their sums of squares are pooled. The residuals of the model without
    the term are resampled (Freedman and Lane 1983). If the model has several cells the
    statistic is Welch and James's as given by Johansen (1980), which for one factor is
    Welch's F.
    """

    def __init__(
        self, model: LinearModel, contrasts: Array, responses: Array, exchange: Exchange
    ) -> None:
        super().__init__(model, exchange, responses.shape[1])
        self.contrasts = np.linalg.qr(model.rotate(contrasts).T)[0].T
        self.df = len(contrasts) * responses.shape[1]
        self.df_error = float(model.dfs.sum()) * responses.shape[1]
        self.fit, _ = model.fit(responses)
        self.observed = self.formula(self.fit)[..., 0]
        self._residuals = model.null_residuals(
            responses, self.contrasts, self.fit, exchange
        )

    def residuals(self, points: Index) -> Array:
        return self._residuals[:, :, points]

    def sums_of_squares(self, fit: Fit) -> tuple[Array, Array]:
        """Return the (p, batch) sums of squares of the term and of the error."""
        effects = np.tensordot(self.contrasts, fit.coefficients, axes=1)
        error = np.einsum("c,cqpb->pb", self.model.dfs, fit.variances)
        return np.einsum("jqpb,jqpb->pb", effects, effects), error

    def formula(self, fit: Fit) -> Array:
        floor = np.mean(fit.floor, axis=0) if np.ndim(fit.floor) else fit.floor
        if len(self.model.members) > 1:
            return self._welch_james(fit, floor)[None]
        term, error = self.sums_of_squares(fit)
        return safe_ratio(term / self.df, error / self.df_error, floor)[None]

    def _welch_james(self, fit: Fit, floor: Array | float) -> Array:
        j = len(self.contrasts)
        variances = np.maximum(fit.variances.mean(axis=1), floor)  # (c, p, batch)
        shapes = self.contrasts @ self.model.grams @ self.contrasts.T  # (c, j, j)
        factor = cholesky(np.tensordot(shapes, variances, (0, 0)), 1e-6 * floor)
        inverse = solve_lower(factor, np.eye(j)[:, :, None, None])
        effects = np.tensordot(self.contrasts, fit.coefficients, axes=1)
        whitened = np.einsum("ijpb,jqpb->iqpb", inverse, effects)
        wald = np.einsum("iqpb,iqpb->pb", whitened, whitened)
        # Each cell's share of the covariance, over its degrees of freedom.
        precision = np.einsum("ijpb,ikpb->jkpb", inverse, inverse)
        shares = variances * np.tensordot(shapes, precision, axes=2)
        dfs = self.model.dfs * effects.shape[1]
        imbalance = np.tensordot(1 / dfs, shares * shares, axes=1)
        return wald / (self.df * (1 + 2 * (j - 1) / (j * (j + 2)) * imbalance))


class IntegratedTerm:
    """A term's integrated sum of squares, calibrated by its ratio to the error's.

    Taking out the other terms shrinks the residuals, so the plain sum of squares of a
    resample is too small. The ratio is not, and is put back on the observed scale.
    """

    def __init__(self, term: TermF, point_weights: Array) -> None:
        self.term = term
        rows = term.residuals(slice(None))
        self.rows = rows.reshape(len(rows), -1)
        tiled = np.tile(point_weights, rows.shape[1])
        self.norms = SquaredNorms(self.rows, tiled)
        self.total = float(np.einsum("ij,ij,j->", self.rows, self.rows, tiled))
        self.observed, error = (
            float(part[:, 0] @ point_weights) for part in term.sums_of_squares(term.fit)
        )
        self.error = max(error, FLOOR * self.total)

    def __call__(self, draws: Array) -> Array:
        weights = self.term.prepare(draws)
        effects = self.norms(np.tensordot(self.term.contrasts, weights, axes=1))
        error = self.total - self.norms(weights).sum(axis=0)
        return effects.sum(axis=0) * self.error / np.maximum(error, FLOOR * self.total)
