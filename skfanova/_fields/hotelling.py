"""Hotelling's T², which takes the channels at a point together."""

from typing import Any

import numpy as np
from scipy.special import fdtrc, fdtri

from .._design.hypothesis import Hypothesis, Linear
from .._results.band import Layout
from .._utils.typing import Array, Index
from .algebra import FLOOR, cholesky, solve_lower, weighted_sums
from .exchanges import exchange_of, moving_directions
from .field import Field


class HotellingField(Field):
    """The error's df times tr(H E⁻¹). Where a channel is constant, the others count."""

    def __init__(self, hypothesis: Hypothesis, method: str) -> None:
        exchange = self.exchange = exchange_of(hypothesis, method)
        super().__init__(hypothesis, exchange)
        sample, d = hypothesis.sample, hypothesis.sample.n_channels
        usable = hypothesis.scaled.varying.reshape(d, -1).max(axis=0)
        self.layout = Layout(sample.grid, ("T²",), "T²", usable)
        self.resolution = np.full(usable.sum(), sample.resolution)
        self.directions, self.n_nuisance = moving_directions(hypothesis, exchange)
        n_parts = len(self.directions) * hypothesis.responses.shape[1]
        self.width, self.depth = self.n_rows * (n_parts + 1), d * (n_parts + 1 + d)
        self.central = self.df * d
        self.rows = by_channel(hypothesis, exchange.rows, usable)
        coefficients, residuals = hypothesis.model.fit(hypothesis.responses)
        residuals = by_channel(hypothesis, residuals, usable)
        covariance = np.einsum("iqap,iqbp->abp", residuals, residuals) / self.df_error
        self.factor = cholesky(covariance, FLOOR)
        effects = np.tensordot(hypothesis.split[0], coefficients, axes=1)
        effects = by_channel(hypothesis, effects, usable)
        self.observed = t_squared(effects, self.factor, FLOOR)[None]

    @property
    def threshold(self) -> float:
        return t_squared_threshold(self.df, self.df_error, self.rows.shape[2])

    def tail(self, evidence: Array) -> Array:
        return t_squared_tail(self.df, self.df_error, self.rows.shape[2], evidence)

    def white_residuals(self, hypothesis: Hypothesis) -> Array:
        """Return each unit's residuals, with the channels whitened at each point."""
        residuals = hypothesis.model.fit(hypothesis.responses)[1]
        residuals = by_channel(hypothesis, residuals, self.layout.varying)
        white = solve_lower(self.factor, np.moveaxis(residuals, 2, 0))
        return np.moveaxis(white, 0, 2).reshape(len(residuals), -1)

    def prepare(self, draws: Array) -> Any:
        weights = self.exchange.weights(self.directions, draws)
        return weights, self.exchange.tally(draws)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        (weights, tally), rows = prepared, self.rows[..., points]
        parts = weighted_sums(weights, rows)  # (direction, q, channel, point, batch)
        total = self.exchange.total(tally, rows[:, :, :, None], rows[:, :, None])
        covariance = total - np.einsum("mqapb,mqcpb->acpb", parts, parts)
        covariance /= self.df_error
        floor = FLOOR * np.maximum((rows**2).mean(axis=(0, 1, 2)), FLOOR)[:, None]
        effects = parts[: len(parts) - self.n_nuisance]
        return t_squared(effects, cholesky(covariance, floor), floor)[None]


def t_squared_threshold(df: int, df_error: int, d: int) -> float:
    """Return the 95 % point of T², which is exact for one degree of freedom."""
    left = max(df_error - d + 1, 1)
    return float(df * d * df_error / left * fdtri(df * d, left, 0.95))


def t_squared_tail(df: int, df_error: int, d: int, values: Array) -> Array:
    """Return the p-values of T² under the same law."""
    left = max(df_error - d + 1, 1)
    return fdtrc(df * d, left, values * left / (df * d * df_error))


def by_channel(linear: Linear, values: Array, usable: Array) -> Array:
    """Turn (n, q, n_varying) values into (n, q, n_channels, n_usable)."""
    if not linear.scaled.varying.all():
        values = linear.scaled.expand(values)
    values = values.reshape(*values.shape[:2], -1, len(usable))
    return values if usable.all() else values[..., usable]


def t_squared(effects: Array, factor: Array, floor: Array | float) -> Array:
    white = solve_lower(factor, np.moveaxis(effects, 2, 0))
    squares = np.einsum("djq...,djq...->...", white, white)
    if squares.max() > 1e-4 / FLOOR:  # finite only by the floor under a pivot
        pivots = np.einsum("dd...->d...", factor) ** 2
        degenerate = (pivots < 2 * floor).any(axis=0) & (squares > 1e-4 / FLOOR)
        squares[degenerate] = np.inf
    return squares
