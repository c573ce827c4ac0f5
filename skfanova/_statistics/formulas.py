"""Pointwise statistics of independent groups, as formulas in their moments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._design.model import orthonormal_contrasts
from .._input.typing import Array, Index
from .algebra import FLOOR, combine, safe_ratio, sum_of_squares
from .moments import Moments, PermutedMoments, PooledBootstrapMoments, Spread, Tile
from .pointwise import Pointwise


@dataclass(frozen=True)
class Formula:
    """A map from moments to (n_panels, p, batch) values, with the variances it uses."""

    function: Callable[[Tile], Array]
    spread: Spread
    signed: bool = False
    pairwise: bool = False


class MomentStatistic(Pointwise):
    """A formula under a scheme."""

    def __init__(self, moments: Moments, formula: Formula) -> None:
        self.moments, self.formula, self.scheme = moments, formula, moments.scheme
        self.observed = formula.function(moments.observed(formula.spread))[..., 0]
        self.n_rows = len(moments.data)
        self.width = self.n_rows * len(moments.sizes)
        groups = moments.groups
        self.depth = len(groups) + (groups.n_pairs if formula.pairwise else 1)
        self.ratio = not formula.signed or formula.spread != "none"
        self.signed = formula.signed

    def prepare(self, draws: Array) -> Sequence[Array]:
        return self.moments.weights(draws)

    def evaluate(self, prepared: Sequence[Array], points: Index) -> Array:
        tile = self.moments.resampled(prepared, points, self.formula.spread)
        return self.formula.function(tile)


class PermutedF(MomentStatistic):
    """F under permutation: the total is fixed, so k - 1 contrasts give all of it."""

    def __init__(self, moments: PermutedMoments) -> None:
        super().__init__(moments, POOLED_F)
        self.contrasts = orthonormal_contrasts(moments.sizes)
        self.depth = len(self.contrasts)
        self.factor = moments.df / len(self.contrasts)

    def prepare(self, draws: Array) -> Sequence[Array]:
        return [self.moments.contrast_weights(self.contrasts, draws)]

    def evaluate(self, prepared: Sequence[Array], points: Index) -> Array:
        between = sum_of_squares(combine(prepared[0], self.moments.data[:, points]))
        return self._from_between(between)[None]

    def maximum(self, draws: Array) -> Array:
        # F grows with the sum of squares, so only the largest needs dividing.
        weights, largest = self.prepare(draws)[0], np.zeros(len(draws))
        for points in self.blocks(len(draws)):
            between = sum_of_squares(combine(weights, self.moments.data[:, points]))
            np.maximum(largest, between.max(axis=0), out=largest)
        return self._from_between(largest)

    def _from_between(self, between: Array) -> Array:
        within = self.n_rows - between  # standardised columns have a total of n
        between *= self.factor
        return safe_ratio(between, within, FLOOR * self.moments.df, out=between)


class PooledBootstrapF(MomentStatistic):
    """F under the pooled bootstrap: k - 1 contrasts, the grand mean, and the total."""

    def __init__(self, moments: Moments) -> None:
        super().__init__(moments, POOLED_F)
        self.contrasts = with_grand_mean(moments.sizes)
        self.width *= 2

    def prepare(self, draws: Array) -> Sequence[Array]:
        weights = self.moments.contrast_weights(self.contrasts, draws)
        return weights, weights[-1] * np.sqrt(
            self.n_rows
        )  # how often each row is drawn

    def evaluate(self, prepared: Sequence[Array], points: Index) -> Array:
        moments, columns = self.moments, self.moments.data[:, points]
        parts = combine(prepared[0], columns)
        between = sum_of_squares(parts[:-1])
        within = (columns * columns).T @ prepared[1].T
        within -= between
        within -= np.square(parts[-1], out=parts[-1])
        between *= moments.df / (len(parts) - 1)
        floor = moments.floor[points] * moments.df
        return safe_ratio(between, within, floor, out=between)[None]


def f_statistic(moments: Moments, equal_var: bool) -> MomentStatistic:
    """Return the pointwise F, or Welch's."""
    if equal_var and isinstance(moments, PermutedMoments):
        return PermutedF(moments)
    if equal_var and isinstance(moments, PooledBootstrapMoments):
        return PooledBootstrapF(moments)
    return MomentStatistic(moments, POOLED_F if equal_var else WELCH_F)


def with_grand_mean(sizes: Array) -> Array:
    """Add to those contrasts the grand mean, which moves in a bootstrap sample."""
    return np.vstack([orthonormal_contrasts(sizes), sizes / np.sqrt(sizes.sum())])


def squared_contrasts(contrasts: Array) -> Formula:
    """Return the formula that sums the squares of contrasts of the means."""
    return Formula(partial(_squared_contrasts, contrasts), "none")


def _squared_contrasts(contrasts: Array, tile: Tile) -> Array:
    return sum_of_squares(np.tensordot(contrasts, tile.means, axes=1))[None]


def _pooled_f(tile: Tile) -> Array:
    sizes = tile.sizes.ravel()
    deviations = tile.means - np.einsum("k,kpb->pb", sizes / sizes.sum(), tile.means)
    deviations *= deviations
    between = np.einsum("k,kpb->pb", sizes / (len(sizes) - 1), deviations)
    return safe_ratio(between, tile.variances, tile.floor, out=between)[None]


def precisions(tile: Tile) -> Array:
    """Return n / s² for each group; huge, not infinite, where a group is constant."""
    return tile.sizes / np.maximum(tile.variances, tile.floor)


def _wald(tile: Tile) -> tuple[Array, Array]:
    """Return Σ w (mean - weighted mean)² and each group's share of the weights w."""
    weights = precisions(tile)
    shares = weights / weights.sum(axis=0)
    deviations = tile.means - (shares * tile.means).sum(axis=0)
    deviations *= deviations
    deviations *= weights
    return _infinite_where_degenerate(deviations.sum(axis=0), tile), shares


def _infinite_where_degenerate(squares: Array, tile: Tile) -> Array:
    """Turn what only the floor under the variances keeps finite into infinity."""
    if tile.variances.min() > np.max(tile.floor):
        return squares
    degenerate = (tile.variances <= tile.floor).any(axis=0) & (squares > 1e-4 / FLOOR)
    return np.where(degenerate, np.inf, squares)


def welch_terms(tile: Tile) -> tuple[Array, Array]:
    """Return Welch's (1951) F and the sum A; its denominator df is (k² - 1) / (3 A)."""
    k = len(tile.sizes)
    wald, shares = _wald(tile)
    shares -= 1
    imbalance = np.einsum("k,kpb,kpb->pb", 1 / (tile.sizes.ravel() - 1), shares, shares)
    return wald / ((k - 1) + 2 * (k - 2) / (k + 1) * imbalance), imbalance


def _welch_f(tile: Tile) -> Array:
    return welch_terms(tile)[0][None]


def _weighted_f(tile: Tile) -> Array:
    return _wald(tile)[0][None] / (len(tile.sizes) - 1)


def _means(tile: Tile) -> Array:
    return tile.means


def _centred_means(tile: Tile) -> Array:
    return tile.means - (tile.sizes * tile.means).sum(axis=0) / tile.sizes.sum()


def _studentized_means(tile: Tile) -> Array:
    """Welch's t of each group against the precision-weighted mean of the others."""
    weights = precisions(tile)
    others = 1 - np.eye(len(weights))
    other_weight = np.tensordot(others, weights, axes=1)
    other_mean = np.tensordot(others, weights * tile.means, axes=1) / other_weight
    return (tile.means - other_mean) / np.sqrt(1 / weights + 1 / other_weight)


def _differences(tile: Tile) -> Array:
    first, second = np.triu_indices(len(tile.sizes), 1)
    return tile.means[first] - tile.means[second]


def _welch_t(tile: Tile) -> Array:
    first, second = np.triu_indices(len(tile.sizes), 1)
    errors = 1 / precisions(tile)
    return _differences(tile) / np.sqrt(errors[first] + errors[second])


def _welch_t_squares(tile: Tile) -> Array:
    return _infinite_where_degenerate(sum_of_squares(_welch_t(tile)), tile)[None]


POOLED_F = Formula(_pooled_f, "pooled")
WELCH_F = Formula(_welch_f, "group")
WEIGHTED_F = Formula(_weighted_f, "group")
WELCH_T_SQUARES = Formula(_welch_t_squares, "group", pairwise=True)
MEANS = Formula(_means, "none", signed=True)
CENTRED_MEANS = Formula(_centred_means, "none", signed=True)
DIFFERENCES = Formula(_differences, "none", signed=True, pairwise=True)
STUDENTIZED_MEANS = Formula(_studentized_means, "group", signed=True)
WELCH_T = Formula(_welch_t, "group", signed=True, pairwise=True)
