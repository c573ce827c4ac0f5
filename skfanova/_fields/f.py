"""The pointwise F of any hypothesis, and the t of each in a family."""

from collections.abc import Iterator
from functools import partial, reduce
from typing import Any

import numpy as np

from .._design.hypothesis import Family, Hypothesis, Linear
from .._design.model import product, squares_by_group
from .._utils.limits import check_memory
from .._utils.typing import Array, Index
from .algebra import (
    FLOOR,
    cholesky,
    safe_ratio,
    solve_lower,
    sum_of_squares,
    weighted_sums,
)
from .exchanges import (
    Exchange,
    InPlace,
    exchange_of,
    moving_directions,
)
from .field import Field, layout_of, layout_of_t
from .groups import POOLED_F, WELCH_F, GroupField
from .pairs import pairs_field
from .residuals import Fit, observed_fit
from .screening import screened_maximum

_WORTH_SCREENING = 1024  # points
_WELCH_JAMES = "Welch and James's F"


def f_field(hypothesis: Hypothesis, method: str) -> Field:
    """Return F, which is Welch and James's for variance groups."""
    exchange = exchange_of(hypothesis, method)
    pooled = len(hypothesis.members) == 1
    # The means of groups are a shortcut, if a group needs only its own rows.
    if hypothesis.model.groups is not None and (
        isinstance(exchange, InPlace) or not pooled
    ):
        return GroupField(hypothesis, exchange, POOLED_F if pooled else WELCH_F)
    return (PooledF if pooled else WelchJamesF)(hypothesis, exchange)


def t_field(linear: Linear, method: str) -> Field:
    """Return the t of one degree of freedom, or of each member of a family."""
    pairs = pairs_field(linear, method) if isinstance(linear, Family) else None
    return pairs or ContrastT(linear, exchange_of(linear, method))


def observed_squares(hypothesis: Hypothesis) -> tuple[Array, Array]:
    """Return the sums of squares of the effect and of the error at each point."""
    coefficients, squares = hypothesis.fit
    effects = product(hypothesis.split[0], coefficients)
    return np.einsum("jqp,jqp->p", effects, effects), squares.sum(axis=(0, 1))


def observed_f(hypothesis: Hypothesis) -> Array:
    """Return the classical F at each point."""
    effect, error = observed_squares(hypothesis)
    return safe_ratio(effect / hypothesis.df, error / hypothesis.df_error, FLOOR)


class PooledF(Field):
    """The classical F; the sums of squares of a unit's q responses are pooled."""

    def __init__(self, hypothesis: Hypothesis, exchange: Exchange) -> None:
        super().__init__(hypothesis, exchange)
        self.exchange, rows = exchange, exchange.rows
        self.directions, self.n_nuisance = moving_directions(hypothesis, exchange)
        self.observed = observed_f(hypothesis)[None]
        unequal = hypothesis.variance_groups is not None
        self.layout = layout_of(hypothesis, _WELCH_JAMES if unequal else "F")
        self.depth = len(self.directions) * hypothesis.responses.shape[1]
        self.width = self.n_rows * (self.depth + 1) + exchange.scheme.length
        # Sparse products gain little from the cache.
        if exchange.mixes:
            self.depth += len(hypothesis.responses) // 4
        # What is left of the totals is the error, unless that counts as known.
        self.totals = np.einsum("iqp,iqp->p", rows, rows)[:, None]
        sizes = np.maximum(self.totals / rows[..., 0].size, FLOOR)
        if exchange.keeps_variances:
            self.totals, sizes[:] = observed_squares(hypothesis)[1][:, None], 1.0
        self.floors = FLOOR * self.df_error * sizes
        # Standardised columns all have one total, which most exchanges keep.
        low, high = self.totals.min(), self.totals.max()
        level = high - low < 1e-13 * high and not exchange.keeps_variances
        self.level = level and not self.n_nuisance

    def prepare(self, draws: Array) -> Any:
        weights = self.exchange.weights(self.directions, draws)
        return weights, self.exchange.tally(draws)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        (weights, tally), rows = prepared, self.exchange.rows[:, :, points]
        parts = weighted_sums(weights, rows)
        between = sum_of_squares(parts[: len(parts) - self.n_nuisance])
        if self.level and tally is None:
            return self._of_level(between)[None]
        error = self.totals[points]
        if tally is not None:
            error = self.exchange.total(tally, rows, rows)
        if not self.exchange.keeps_variances:
            error = error - between
        if self.n_nuisance:
            error -= sum_of_squares(parts[-self.n_nuisance :])
        between *= self.df_error / self.df
        return safe_ratio(between, error, self.floors[points], out=between)[None]

    def maximum(self, draws: Array) -> Array:
        if not self.level or self.exchange.tally(draws[:1]) is not None:
            return super().maximum(draws)
        # F then grows with the effect's sum of squares: only the largest is divided.
        if len(self.resolution) < _WORTH_SCREENING:
            return self._of_level(self._largest_between(draws))
        weights = self.prepare(draws)[0]
        rough = self._betweens(weights.astype(np.float32))
        exact = partial(self._between_at, weights)
        return self._of_level(
            screened_maximum(rough, exact, self._largest_between, draws)
        )

    def _betweens(self, weights: Array) -> Iterator[tuple[slice, Array]]:
        for points in self.blocks(weights.shape[1]):
            rows = self.exchange.rows[:, :, points].astype(weights.dtype, copy=False)
            yield points, sum_of_squares(weighted_sums(weights, rows))

    def _largest_between(self, draws: Array) -> Array:
        tiles = self._betweens(self.prepare(draws)[0])
        return reduce(np.maximum, (between.max(axis=0) for _, between in tiles))

    def _between_at(self, weights: Array, points: Array, resamples: Array) -> Array:
        columns = self.exchange.rows.T[points]
        parts = weights.swapaxes(0, 1)[resamples] @ columns.mT
        return np.einsum("bdq,bdq->b", parts, parts)

    def _of_level(self, between: Array) -> Array:
        error = float(self.totals[0, 0]) - between
        between *= self.df_error / self.df
        return safe_ratio(between, error, float(self.floors[0, 0]), out=between)


class Refitted(Field):
    """A formula in the model's whole fit, with a variance for each variance group.

    The exchange must keep each such group's sum of squares, as sign flips do.
    """

    _grams: Array | None = None

    def __init__(self, linear: Linear, exchange: Exchange) -> None:
        super().__init__(linear, exchange)
        self.exchange, self.basis = exchange, linear.model.basis
        self.members, self.dfs = linear.members, linear.dfs
        squares = squares_by_group(exchange.rows, linear.variance_groups)
        self.squares = squares[..., None]
        self.floor = FLOOR * np.maximum(self.squares.sum(axis=0) / self.n_rows, FLOOR)
        # Where the coefficients are the groups' means, each group has a part in one.
        self.apart = linear.model.groups is not None and len(self.members) > 1
        self.spans = [
            slice(at, at + 1) if self.apart else slice(None)
            for at in range(len(self.members))
        ]
        self.depth = self.squares[:, :, 0].size * self.basis[0, self.spans[0]].size
        self.width = self.basis.size + self.depth

    @property
    def grams(self) -> Array:
        """Each variance group's part of the basis's inner products."""
        if self._grams is None:
            what = f"A variance for each of {len(self.members):,} groups"
            size = 24 * len(self.members) * self.basis.shape[1] ** 2
            check_memory(size, what, "Merge groups, or pass equal_var=True.", share=1)
            parts = (self.basis[own] for own in self.members)
            self._grams = np.array([part.T @ part for part in parts])
        return self._grams

    def prepare(self, draws: Array) -> Any:
        return self.exchange.weights(self.basis.T, draws)

    def sums(self, weights: Any, points: Index) -> tuple[list[Array], Array]:
        """Return each variance group's part of the coefficients, and its squares."""
        rows = self.exchange.rows[:, :, points]
        pairs = zip(self.spans, self.members, strict=True)
        parts = [weighted_sums(weights[span, :, own], rows[own]) for span, own in pairs]
        return parts, self.squares[:, :, points]

    def refit(self, prepared: Any, points: Index) -> Fit:
        return self.fit_of(*self.sums(prepared, points), points)

    def fit_of(self, parts: list[Array], squares: Array, points: Index) -> Fit:
        if len(parts) == 1:
            coefficients = parts[0]
            explained = np.einsum("m...,m...->...", coefficients, coefficients)[None]
        elif self.apart:
            coefficients = np.concatenate(parts)
            explained = coefficients * coefficients
        else:
            # In a group, |y - Qa|² = |y|² - a·(2 Q'y - Q'Q a).
            a = coefficients = np.sum(parts, axis=0)
            pairs = zip(parts, self.grams, strict=True)
            explained = np.array(
                [(a * (2 * part - np.tensordot(g, a, 1))).sum(0) for part, g in pairs]
            )
        variances = squares - explained
        variances /= self.dfs[:, None, None, None]
        return Fit(coefficients, variances, self.floor[:, points])


def wald(
    effects: Array, shapes: Array, variances: Array, floor: Array | float
) -> tuple[Array, Array]:
    """Return the Wald statistic of (j, q, p, batch) effects, summed over the q.

    Their covariance is the sum of (c, j, j) shapes times (c, p, batch) variances; the
    inverse of its Cholesky factor is returned too.
    """
    factor = cholesky(np.tensordot(shapes, variances, (0, 0)), 1e-6 * floor)
    inverse = solve_lower(factor, np.eye(len(effects))[:, :, None, None])
    return sum_of_squares(np.einsum("ijpb,jqpb->iqpb", inverse, effects)), inverse


class WelchJamesF(Refitted):
    """The F of Welch and James, as given by Johansen (1980); for groups, Welch's."""

    def __init__(self, hypothesis: Hypothesis, exchange: Exchange) -> None:
        super().__init__(hypothesis, exchange)
        self.effect = hypothesis.split[0]
        self.observed = self._formula(observed_fit(hypothesis))[..., 0]
        self.layout = layout_of(hypothesis, _WELCH_JAMES)

    def evaluate(self, prepared: Array, points: Index) -> Array:
        return self._formula(self.refit(prepared, points))

    def _formula(self, fit: Fit) -> Array:
        j = len(self.effect)
        floor = np.mean(fit.floor, axis=0) if np.ndim(fit.floor) else fit.floor
        variances = np.maximum(fit.variances.mean(axis=1), floor)  # (c, p, batch)
        shapes = self.effect @ self.grams @ self.effect.T  # (c, j, j)
        effects = np.tensordot(self.effect, fit.coefficients, axes=1)
        squares, inverse = wald(effects, shapes, variances, floor)
        # Each group's share of the covariance, over its degrees of freedom.
        precision = np.einsum("ijpb,ikpb->jkpb", inverse, inverse)
        shares = variances * np.tensordot(shapes, precision, axes=2)
        imbalance = np.tensordot(1 / (self.dfs * effects.shape[1]), shares * shares, 1)
        return squares[None] / (self.df * (1 + 2 * (j - 1) / (j * (j + 2)) * imbalance))


class ContrastT(Refitted):
    """The t of each contrast, with a variance for each variance group."""

    signed, central = True, 0.0

    def __init__(self, linear: Linear, exchange: Exchange) -> None:
        super().__init__(linear, exchange)
        contrasts = self.contrasts = linear.model.rotate(linear.contrasts)
        self.shapes = (
            contrasts.T**2
            if self.apart
            else np.array([(contrasts @ g * contrasts).sum(axis=1) for g in self.grams])
        )
        if len(contrasts) > linear.responses.shape[1]:
            self.depth += 2 * len(contrasts)
            self.width += 2 * len(contrasts)
        # With the resamples' floor, a constant difference ties with its mirror image.
        fit = observed_fit(linear)._replace(floor=self.floor)
        errors = self._errors(fit)[..., 0]
        self.observed = self._estimates(fit)[..., 0] / errors
        self.layout = layout_of_t(linear, "t", errors)

    def evaluate(self, prepared: Array, points: Index) -> Array:
        fit = self.refit(prepared, points)
        return self._estimates(fit) / self._errors(fit)

    def _estimates(self, fit: Fit) -> Array:
        return estimates_of(self.contrasts, fit.coefficients)

    def _errors(self, fit: Fit) -> Array:
        variances = np.maximum(fit.variances, fit.floor)
        return np.sqrt(estimates_of(self.shapes.T, variances))


def estimates_of(weights: Any, values: Array) -> Array:
    """Apply (q, m) weights to (m, q, p, batch) values; one q can stand for all."""
    if values.shape[1] == 1:
        return product(weights, values[:, 0])
    return np.einsum("qm,mqpb->qpb", weights, values)
