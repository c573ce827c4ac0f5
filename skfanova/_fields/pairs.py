"""The t of pairs of groups, at a cost for each pair that does not grow with the groups.

Each pair is resampled from the residuals of its own null model, in which the two are
merged. Those are the full model's residuals plus a shift of the two groups, so one
product with the former serves all pairs. The values equal those of ``ContrastT``.
"""

import copy
from typing import Any, Self

import numpy as np

from .._design.hypothesis import Family
from .._design.model import product, squares_by_group
from .._input.sample import group_residuals
from .._utils.typing import Array, Index
from .algebra import FLOOR, sum_of_squares, weighted_sums
from .exchanges import Exchange, FlippedRows, ShuffledRows
from .field import Field, layout_of_t


def pairs_field(family: Family, method: str) -> Field | None:
    """Return the field, if the family is the differences of more than three levels."""
    family = family.of_means()
    pairs, groups = family.pairs, family.variance_groups
    if pairs is None or len(pairs.levels) < 4 or family.responses.shape[1] > 1:
        return None
    if method == "permutation" and groups is None:
        return PermutedPairs(family, ShuffledRows(family, family.responses))
    if method == "wild_bootstrap" and groups and family.model.groups is not None:
        own = pairs.levels.argmax(axis=1)
        if np.allclose(pairs.levels, np.eye(len(groups))[own], 0, 1e-10):
            return FlippedPairs(
                family, FlippedRows(family, family.responses), own[pairs.ends]
            )
    return None


class _Pairs(Field):
    """``ends`` has the (2, n_pairs) levels, whose (k, p) ``means`` are compared."""

    signed, central = True, 0.0

    def __init__(
        self, family: Family, exchange: Exchange, means: Array, ends: Array
    ) -> None:
        super().__init__(family, exchange)
        self.ends, self.differences = ends, means[ends[0]] - means[ends[1]]
        self.depth = 4 * ends.shape[1]

    def _observe(self, family: Family, errors: Array) -> None:
        self.observed = self.differences / errors
        self.layout = layout_of_t(family, "t", errors)


class PermutedPairs(_Pairs):
    """The t with a pooled variance, under permutations, in any model."""

    def __init__(self, family: Family, exchange: Exchange) -> None:
        assert family.pairs is not None
        model, self.exchange = family.model, exchange
        self.basis, self.levels = model.basis, model.rotate(family.pairs.levels)
        self.units = model.directions(self.levels).T
        coefficients, residuals = model.fit(family.responses)
        super().__init__(
            family, exchange, self.levels @ coefficients[:, 0], family.pairs.ends
        )
        self.residuals = residuals[:, 0]
        self.inverse = self._of_pairs(self.levels @ self.levels.T)[:, None]
        # The null model's residuals are shifted by this, times the pair's weights.
        self.shifts = self.differences / self.inverse
        error = np.einsum("ip,ip->p", self.residuals, self.residuals)
        self.totals = error + self.differences * self.shifts
        self.floor = FLOOR * np.maximum(self.totals / self.n_rows, FLOOR)
        variances = np.maximum(error / self.df_error, self.floor)
        self._observe(family, np.sqrt(self.inverse * variances))
        k = max(self.levels.shape)
        self.width = k * (self.n_rows + 4 * k) + self.depth

    def _of_pairs(self, forms: Array) -> Array:
        """Apply (k, k, ...) bilinear forms to the difference of each pair."""
        a, b = self.ends
        return forms[a, a] - forms[a, b] - forms[b, a] + forms[b, b]

    def prepare(self, draws: Array) -> Any:
        """Find how the model fits each level's weights, once they are shuffled."""
        weights = self.exchange.weights(self.basis.T, draws)
        fits = np.tensordot(weights, self.units, 1).swapaxes(0, 1)  # (batch, m, k)
        forms = self.levels @ fits, fits.mT @ fits
        moved, explained = (self._of_pairs(x.transpose(1, 2, 0)) for x in forms)
        return weights, fits.mT, moved[:, None], explained[:, None]

    def evaluate(self, prepared: Any, points: Index) -> Array:
        (weights, back, moved, explained), (a, b) = prepared, self.ends
        fitted = weighted_sums(weights, self.residuals[:, points])
        means = product(self.levels, fitted)
        by_old = np.ascontiguousarray(
            (back @ fitted.transpose(2, 0, 1)).transpose(1, 2, 0)
        )
        shifts, errors = self.shifts[:, points, None], by_old[a]
        errors -= by_old[b]
        errors += shifts * (explained / 2)
        errors *= -2 * shifts
        errors += self.totals[:, points, None]
        errors -= sum_of_squares(fitted)
        np.maximum(errors, self.df_error * self.floor[:, points, None], out=errors)
        errors *= self.inverse[..., None] / self.df_error
        estimates = means[a]
        estimates -= means[b]
        estimates += shifts * moved
        return np.divide(estimates, np.sqrt(errors, out=errors), out=estimates)


class FlippedPairs(_Pairs):
    """Welch's t, under sign flips. The null fit is that of ``null_residuals``."""

    def __init__(self, family: Family, exchange: Exchange, ends: Array) -> None:
        assert family.model.groups is not None
        self.groups = family.model.groups
        means, self.residuals = group_residuals(family.responses[:, 0], self.groups)
        super().__init__(family, exchange, means, ends)
        self.squares = squares_by_group(self.residuals[:, None], self.groups)[:, 0]
        self.sizes = self.groups.sizes[ends, None].astype(np.float64)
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
