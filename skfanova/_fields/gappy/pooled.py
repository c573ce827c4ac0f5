"""T² and the integrated squares with gaps, which take one variance for all units."""

from typing import Any

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._resampling.schemes import SignFlip
from ..._results.band import Layout
from ..._utils.typing import Array, Index
from ..algebra import FLOOR, cholesky, sum_of_squares, weighted_sums
from ..field import Field
from ..hotelling import by_channel, t_squared, t_squared_tail, t_squared_threshold
from .fit import GappyFit, at_points

_BLOCK_FLOATS = 2**20


class GappyHotelling(Field):
    """The error's df at each point, times tr(H E⁻¹). The channels share their gaps."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        sample, d = hypothesis.sample, hypothesis.sample.n_channels
        fit, varying = GappyFit(hypothesis), hypothesis.scaled.varying.reshape(d, -1)
        usable = varying.max(axis=0)
        self.n_rows, self.scheme = len(fit.seen), SignFlip(len(fit.seen))
        self.df, self.df_error = hypothesis.df, hypothesis.df_error
        self.layout = Layout(sample.grid, ("T²",), "T²", usable)
        self.resolution = np.full(usable.sum(), sample.resolution)
        self.central, self.basis = self.df * d, fit.fits.matrix
        q, m = hypothesis.responses.shape[1], self.basis.shape[1]
        self.width, self.depth = self.n_rows * (m + 1), d * (3 * m * q + 1 + d)

        # Each point takes its matrices from the first channel that varies there.
        numbers = (varying.cumsum() - 1).reshape(d, -1)
        own = numbers[varying.argmax(axis=0), np.arange(len(usable))][usable]
        self.inverse, self.whitener = fit.fits.inverse[own], fit.whitener()[own]
        self.dfs = np.maximum(q * fit.dfs.sum(axis=0)[own], 1.0)[:, None]
        self.rows = by_channel(hypothesis, fit.wild_residuals(), usable)
        self.totals = np.einsum("iqap,iqbp->abp", self.rows, self.rows)[..., None]
        residuals = by_channel(hypothesis, fit.residuals(), usable)
        errors = np.einsum("iqap,iqbp->abp", residuals, residuals)[..., None]
        coefficients = by_channel(hypothesis, fit.coefficients[..., 0], usable)[
            ..., None
        ]
        self.observed = self._statistic(coefficients, errors, slice(None))[..., 0]

    @property
    def threshold(self) -> float:
        return t_squared_threshold(self.df, self.df_error, self.rows.shape[2])

    def tail(self, evidence: Array) -> Array:
        return t_squared_tail(self.df, self.df_error, self.rows.shape[2], evidence)

    def prepare(self, draws: Array) -> Any:
        return self.basis.T[:, None] * draws

    def evaluate(self, prepared: Any, points: Index) -> Array:
        z = weighted_sums(prepared, self.rows[..., points])  # (m, q, d, p, batch)
        c = np.einsum("pmk,kqdpb->mqdpb", self.inverse[points], z)
        errors = self.totals[:, :, points] - np.einsum("mqapb,mqdpb->adpb", c, z)
        return self._statistic(c, errors, points)

    def _statistic(self, coefficients: Array, errors: Array, points: Index) -> Array:
        sizes = (
            np.einsum("aapb->pb", self.totals[:, :, points]) / self.rows[..., 0].size
        )
        floor = FLOOR * np.maximum(sizes, FLOOR)
        effects = np.einsum("pjm,mqdpb->jqdpb", self.whitener[points], coefficients)
        return t_squared(effects, cholesky(errors / self.dfs[points], floor), floor)[
            None
        ]


class GappySquares:
    """The integrated squares of the effect, or of its part that has a ``sign``."""

    def __init__(self, hypothesis: Hypothesis, sign: int) -> None:
        self.rows, self.sign = GappyFit(hypothesis).wild_residuals(), sign
        self.fit = fit = GappyFit(hypothesis.pooled())
        self.scheme, self.whitener = SignFlip(len(self.rows)), fit.whitener()
        self.weights = hypothesis.square_weights
        self.depth = 3 * fit.coefficients[:, :, 0].size
        self.width = fit.fits.matrix.size + self.depth
        self.between = float(self._between(fit.coefficients, slice(None))[0])
        self.error = float(fit.squares.sum(axis=(0, 1, 3)) @ self.weights)
        self.total = float((self.rows**2).sum(axis=(0, 1)) @ self.weights)
        self.floor = FLOOR * self.total or FLOOR

    def rescaled(self, draws: Array) -> Array:
        """Return the effect's integral as it would be with the observed error."""
        signs, (between, explained) = (
            [draws.T.astype(np.float64)],
            np.zeros((2, len(draws))),
        )
        step = max(1, _BLOCK_FLOATS // (self.depth * len(draws)))
        for start in range(0, len(self.weights), step):
            points = slice(start, start + step)
            coefficients, own = self.fit.refit(self.rows, signs, points)
            between += self._between(coefficients, points)
            explained += self.weights[points] @ own.sum(axis=(0, 1))
        errors = np.maximum(self.total - explained, self.floor)
        return between * max(self.error, self.floor) / errors

    def _between(self, coefficients: Array, points: Index) -> Array:
        effects = at_points(self.whitener[points], coefficients)
        if self.sign:
            effects = np.maximum(self.sign * effects, 0.0)
        return self.weights[points] @ sum_of_squares(effects)
