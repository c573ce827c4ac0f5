"""The t of pairs of groups, at a cost for each pair that does not grow with the groups.

Each pair is resampled from the residuals of its own null model, in which the two are
merged. Those are the full model's residuals plus a shift of the two groups, so one
product with the former serves all pairs. The values equal those of ``ContrastT``.
"""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._design.hypothesis import Hypothesis
from .._design.model import product, squares_by_group
from .._input.sample import group_residuals
from .._input.typing import Array, Index
from .._resampling.schemes import count_picks
from .algebra import FLOOR, combine
from .exchanges import Exchange, Permutation, SignFlip
from .field import Field, layout_of


def pairs_field(family: Hypothesis, method: str) -> Field | None:
    """Return the field, if the family is the differences of more than three groups."""
    groups, contrasts = family.model.groups, family.contrasts
    if groups is None or len(groups) < 4 or family.exchange != "units":
        return None
    ends = contrasts.argmax(axis=1), contrasts.argmin(axis=1)
    plain = np.count_nonzero(contrasts) == 2 * len(contrasts) and all(
        (contrasts[np.arange(len(end)), end] == sign).all()
        for end, sign in zip(ends, (1, -1), strict=True)
    )
    single = family.with_one_response()
    if not plain or single.responses.shape[1] > 1:
        return None
    if method == "permutation" and family.variance_groups is None:
        return PermutedPairs(
            single, Permutation(replace(single, family=None)), np.array(ends)
        )
    if method == "wild_bootstrap" and family.variance_groups is groups:
        return FlippedPairs(single, SignFlip(single, single.responses), np.array(ends))
    return None


class _Pairs(Field):
    """``ends`` has the (2, n_pairs) groups, and ``sizes`` theirs as (2, n_pairs, 1)."""

    signed, central = True, 0.0

    def __init__(self, family: Hypothesis, exchange: Exchange, ends: Array) -> None:
        super().__init__(family, exchange)
        assert family.model.groups is not None
        self.groups, self.ends = family.model.groups, ends
        means, self.residuals = group_residuals(family.responses[:, 0], self.groups)
        self.squares = squares_by_group(self.residuals[:, None], self.groups)[:, 0]
        self.sizes = self.groups.sizes[ends, None].astype(np.float64)
        self.differences = means[ends[0]] - means[ends[1]]
        self.depth = 4 * ends.shape[1]

    def _observe(self, family: Hypothesis, errors: Array) -> None:
        self.observed, scale = self.differences / errors, errors * family.scaled.scale
        self.layout = layout_of(family, "difference", family.family, scale)


class PermutedPairs(_Pairs):
    """The t with a pooled variance, under permutations."""

    def __init__(self, family: Hypothesis, exchange: Exchange, ends: Array) -> None:
        super().__init__(family, exchange, ends)
        self.inverse = (1 / self.sizes).sum(axis=0)
        # The null model's residuals are shifted by this, times ±1 / size.
        self.shifts, error = self.differences / self.inverse, self.squares.sum(axis=0)
        self.totals = error + self.differences * self.shifts
        self.floor = FLOOR * np.maximum(self.totals / self.n_rows, FLOOR)
        variances = np.maximum(error / self.df_error, self.floor)
        self._observe(family, np.sqrt(self.inverse * variances))
        self.width = (
            len(self.groups) * (self.n_rows + 4 * len(self.groups)) + self.depth
        )

    def prepare(self, draws: Array) -> Any:
        """Count how the groups mix, and find what that does to each pair's shift."""
        k, sizes = len(self.groups), self.groups.sizes
        # The share of each old group that goes to each new one: (batch, new, old).
        shares = (
            count_picks(draws * np.intp(k) + self.groups.codes, k * k).reshape(-1, k, k)
            / sizes
        )
        means = shares / sizes[:, None]
        (a, b), kept = self.ends, shares.mT @ means
        forms = (x.transpose(1, 2, 0) for x in (means, kept))
        moved, explained = (x[a, a] - x[a, b] - x[b, a] + x[b, b] for x in forms)
        weights = (draws == np.arange(k)[:, None, None]) / sizes[:, None, None]
        return weights, shares.mT, moved[:, None], explained[:, None]

    def evaluate(self, prepared: Any, points: Index) -> Array:
        (weights, back, moved, explained), (a, b) = prepared, self.ends
        means = combine(weights, self.residuals[:, points])
        by_old = np.ascontiguousarray(
            (back @ means.transpose(2, 0, 1)).transpose(1, 2, 0)
        )
        shifts, errors = self.shifts[:, points, None], by_old[a]
        errors -= by_old[b]
        errors += shifts * (explained / 2)
        errors *= -2 * shifts
        errors += self.totals[:, points, None]
        errors -= product(self.groups.sizes[None], means * means)
        np.maximum(errors, self.df_error * self.floor[:, points, None], out=errors)
        errors *= self.inverse[..., None] / self.df_error
        estimates = means[a]
        estimates -= means[b]
        estimates += shifts * moved
        return np.divide(estimates, np.sqrt(errors, out=errors), out=estimates)


class FlippedPairs(_Pairs):
    """Welch's t, under sign flips. The null fit is that of ``null_residuals``."""

    def __init__(self, family: Hypothesis, exchange: Exchange, ends: Array) -> None:
        super().__init__(family, exchange, ends)
        sizes, squares, counts = (
            self.sizes,
            self.squares[ends],
            self.groups.sizes[:, None],
        )
        self.dfs = sizes.min(axis=0)[:, 0] - 1
        variances = np.maximum(self.squares / (counts - 1), FLOOR)
        shifts = self._shifts(variances[ends] / variances.sum(axis=0))[0]
        variances = np.maximum(self.squares / counts, FLOOR)
        about_null = np.maximum(squares / sizes + shifts**2, FLOOR)
        others = (variances.sum(axis=0) - variances[ends].sum(axis=0)).clip(min=0)
        self.shifts, shares = self._shifts(
            about_null / (others + about_null.sum(axis=0))
        )
        self.gains = np.ones(self.shifts.shape) / np.sqrt(
            np.maximum(1 - shares / sizes, 1e-8)
        )
        inflated = self.squares * counts / (counts - 1)
        total = (inflated.sum(axis=0) - inflated[ends].sum(axis=0)).clip(min=0)
        total += (self.gains**2 * (squares + sizes * self.shifts**2)).sum(axis=0)
        self.floor = FLOOR * np.maximum(total / self.n_rows, FLOOR)
        variances = np.maximum(squares / (sizes - 1), self.floor)
        self._observe(family, np.sqrt((variances / sizes).sum(axis=0)))
        self.width = self.n_rows + self.depth

    def _shifts(self, spreads: Array) -> tuple[Array, Array]:
        """Return the two means less their weighted mean, and their shares in that."""
        weights = self.sizes / spreads.sum(axis=2, keepdims=True)
        shares = weights / weights.sum(axis=0)
        return np.array([shares[1], -shares[0]]) * self.differences, shares

    def cleared(self, clear: Array) -> Self:
        """Return a copy that flips the full model's residuals at the marked places."""
        other = copy.copy(self)
        other.shifts = self.shifts * ~clear
        other.gains = np.where(
            clear, np.sqrt(self.sizes / (self.sizes - 1)), self.gains
        )
        return other

    def prepare(self, draws: Array) -> Any:
        weights = [draws[:, rows].T / len(rows) for rows in self.groups.members]
        return weights, np.array([own.sum(axis=0) for own in weights])

    def evaluate(self, prepared: Any, points: Index) -> Array:
        (weights, signs), residuals = prepared, self.residuals[:, points]
        pairs = zip(self.groups.members, weights, strict=True)
        flipped = np.array([residuals[rows].T @ own for rows, own in pairs])
        shifts, gains = (x[:, :, points, None] for x in (self.shifts, self.gains))
        sizes, means = self.sizes[..., None], flipped[self.ends]
        means += shifts * signs[self.ends, None]
        means *= gains
        squares = self.squares[:, points][self.ends][..., None] / sizes + shifts**2
        estimates = means[0] - means[1]
        variances = np.subtract(
            gains**2 * squares, np.square(means, out=means), out=means
        )
        variances *= 1 / (sizes - 1)
        np.maximum(variances, self.floor[:, points, None] / sizes, out=variances)
        return np.divide(estimates, np.sqrt(variances.sum(axis=0)), out=estimates)
