"""Statistics of independent groups that are formulas in their means and variances."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np

from .._design.hypothesis import Hypothesis
from .._design.model import product, squares_by_group
from .._utils.typing import Array, Index
from .algebra import FLOOR, safe_ratio, sum_of_squares, weighted_sums
from .exchanges import Exchange, FlippedRows, GroupBootstrap, InPlace, exchange_of
from .field import Field, layout_of


class Tile(NamedTuple):
    """Moments at some points for a batch.

    ``sizes`` is (k, 1, 1) and ``means`` (k, p, batch). ``variances`` is empty, pooled
    (p, batch) or by group (k, p, batch), and vanishes below ``floor``.
    """

    sizes: Array
    means: Array
    variances: Array
    floor: Array | float


class Formula(NamedTuple):
    """A map from moments to (n_panels, p, batch) values, with the variances it uses.

    Values with a panel a group or a pair are signed. Without variances they are in
    the units of the data, to the given ``power``.
    """

    function: Callable[[Tile], Array]
    name: str
    spread: Literal["pooled", "group"] | None
    panels: Literal["groups", "pairs"] | None = None
    pairwise: bool = False
    power: int = 0
    centred: bool = True


class GroupField(Field):
    """A formula in the groups' moments, under any exchange."""

    def __init__(
        self, hypothesis: Hypothesis, exchange: Exchange, formula: Formula
    ) -> None:
        super().__init__(hypothesis, exchange)
        groups, scaled = hypothesis.model.groups, hypothesis.scaled
        assert groups is not None
        self.exchange, self.formula, self.groups = exchange, formula, groups
        self.sizes = groups.sizes.astype(np.float64)[:, None, None]
        self.signed, self.ratio = formula.panels is not None, formula.power != 1
        self.width = self.n_rows * (len(groups) + 1)
        self.depth = len(groups) + (groups.n_pairs if formula.pairwise else 1)
        self.tile = self._observed_tile(hypothesis)
        self.observed = formula.function(self.tile)[..., 0]
        rows = exchange.rows[:, 0]
        self.rows = rows[groups.order] if isinstance(exchange, InPlace) else rows
        size = np.einsum("ij,ij->j", rows, rows) / len(rows)
        self.floor = FLOOR * np.where(size > 0, size, 1.0)[:, None]
        if isinstance(exchange, FlippedRows):
            self.fixed_squares = (
                squares_by_group(exchange.rows, groups)[:, 0] / self.sizes[:, 0]
            )
        if not isinstance(exchange, InPlace):
            hypothesis.model.check_size(len(groups))
            members = 1.0 * (groups.codes == np.arange(len(groups))[:, None])
            # The last group's sums are the totals less the others', if those are fixed.
            fixed = exchange.keeps_mean
            self.averages = members[:-1] if fixed else members / self.sizes[:, 0]

        labels = groups.names if self.signed else None
        if formula.panels == "pairs":
            labels = [f"{a} - {b}" for a, b in combinations(groups.names, 2)]
        offset = 0.0 if formula.centred else scaled.mean
        scale = scaled.scale**formula.power
        self.layout = layout_of(hypothesis, formula.name, labels, scale, offset)

    def prepare(self, draws: Array) -> Any:
        exchange = self.exchange
        pooled = self.formula.spread == "pooled"
        if not isinstance(exchange, InPlace):
            tally = exchange.tally(draws) if pooled else None
            return exchange.weights(self.averages, draws), tally
        multiples = exchange.multiples(draws)
        tally = multiples if isinstance(exchange, GroupBootstrap) else None
        return [multiples[:, rows] / len(rows) for rows in self.groups.members], tally

    def evaluate(self, prepared: Any, points: Index) -> Array:
        return self.formula.function(self.moments(prepared, points))

    def moments(self, prepared: Any, points: Index) -> Tile:
        (weights, tally), exchange = prepared, self.exchange
        columns, sizes, spread = self.rows[:, points], self.sizes, self.formula.spread
        means = self._means(weights, columns)
        if spread is None:
            return self.tile._replace(means=means)
        if exchange.keeps_variances:
            known = self.tile.variances[..., points, :]
            return Tile(sizes, means, known, FLOOR)
        if spread == "pooled":
            rows = exchange.rows[:, :, points]
            variances = np.einsum("k,kpb,kpb->pb", sizes.ravel(), means, means)
            np.subtract(exchange.total(tally, rows, rows), variances, out=variances)
            variances /= self.df_error
        else:
            variances, second = np.square(means), self._mean_squares(weights, points)
            np.subtract(second, variances, out=variances)
            variances *= sizes / (sizes - 1)
        return Tile(sizes, means, variances, self.floor[points])

    def _observed_tile(self, hypothesis: Hypothesis) -> Tile:
        coefficients, squares = (part.swapaxes(1, 2) for part in hypothesis.fit)
        means = coefficients / np.sqrt(self.sizes)
        variances = np.empty(0)
        if self.formula.spread == "pooled":
            variances = squares.sum(axis=0) / self.df_error
        elif self.formula.spread == "group":
            variances = squares / (self.sizes - 1)
        return Tile(self.sizes, means, variances, FLOOR)

    def _means(self, weights: Any, columns: Array) -> Array:
        if not (isinstance(self.exchange, InPlace) or self.exchange.keeps_mean):
            return weighted_sums(weights, columns)
        means = np.empty((len(self.sizes), columns.shape[1], len(weights[0])))
        if isinstance(self.exchange, InPlace):
            for rows, own, out in zip(self.groups.slices, weights, means, strict=True):
                np.matmul(columns[rows].T, own.T, out=out)
            return means
        sums = weighted_sums(weights, columns)
        np.subtract(columns.sum(axis=0)[:, None], sums.sum(axis=0), out=means[-1])
        means[-1] *= 1 / self.sizes[-1]
        np.multiply(sums, 1 / self.sizes[:-1], out=means[:-1])
        return means

    def _mean_squares(self, weights: Any, points: Index) -> Array:
        if isinstance(self.exchange, FlippedRows):
            return self.fixed_squares[:, points, None]
        return self._means(weights, np.square(self.rows[:, points]))


def group_field(hypothesis: Hypothesis, method: str, formula: Formula) -> GroupField:
    return GroupField(hypothesis, exchange_of(hypothesis, method), formula)


def squared_contrasts(contrasts: Array) -> Formula:
    """Return the formula that sums the squares of contrasts of the means."""
    function = partial(_squared_contrasts, contrasts)
    return Formula(function, "sum of squares", None, power=2)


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


def _wald(tile: Tile) -> tuple[Array, Array, Array]:
    """Return Σ w (mean - weighted mean)², the weights w, and their sum."""
    regular = tile.variances.min() > np.max(tile.floor)
    weights = tile.sizes / tile.variances if regular else precisions(tile)
    ones = np.ones((1, len(weights)))
    total, terms = product(ones, weights)[0], weights * tile.means
    centre = product(ones, terms)
    centre /= total
    np.subtract(tile.means, centre, out=terms)
    terms *= terms
    terms *= weights
    squares = product(ones, terms)[0]
    if not regular:
        squares = _infinite_where_degenerate(squares, tile)
    return squares, weights, total


def _infinite_where_degenerate(squares: Array, tile: Tile) -> Array:
    """Turn what only the floor under the variances keeps finite into infinity."""
    if tile.variances.min() > np.max(tile.floor):
        return squares
    degenerate = (tile.variances <= tile.floor).any(axis=0) & (squares > 1e-4 / FLOOR)
    return np.where(degenerate, np.inf, squares)


def welch_terms(tile: Tile) -> tuple[Array, Array]:
    """Return Welch's (1951) F and the sum A; its denominator df is (k² - 1) / (3 A)."""
    k = len(tile.sizes)
    wald, others, total = _wald(tile)
    others -= total
    others *= others
    imbalance = product(1 / (tile.sizes.reshape(1, k) - 1), others)[0]
    total *= total
    imbalance /= total
    divisor = np.multiply(imbalance, 2 * (k - 2) / (k + 1), out=total)
    divisor += k - 1
    return np.divide(wald, divisor, out=wald), imbalance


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


POOLED_F = Formula(_pooled_f, "F", "pooled")
WELCH_F = Formula(_welch_f, "Welch's F", "group")
WEIGHTED_F = Formula(_weighted_f, "weighted F", "group")
WELCH_T_SQUARES = Formula(_welch_t_squares, "sum of t²", "group", pairwise=True)
MEANS = Formula(_means, "{}", None, "groups", power=1, centred=False)
CENTRED_MEANS = MEANS._replace(function=_centred_means)
DIFFERENCES = Formula(_differences, "difference in {}", None, "pairs", True, power=1)
STUDENTIZED_MEANS = Formula(
    _studentized_means, "Welch's t against the other groups", "group", "groups"
)
WELCH_T = Formula(_welch_t, "Welch's t", "group", "pairs", pairwise=True)
