"""The moderated F or t of the groups' means, each of which needs only its own rows."""

import copy
from collections.abc import Iterator
from functools import partial, reduce
from typing import Any, Self

import numpy as np
from scipy import sparse

from ..._design.hypothesis import Hypothesis
from ..._utils.typing import Array, Index
from ..algebra import weighted_squares
from ..screening import screened_maximum
from .fit import Moderated
from .skew import Coupling

# More than single precision can err in a squared mean, relative to the mean square.
_ROUNDING = 4e-6
_WORTH_SCREENING = 128  # points


class ModeratedMeans(Moderated):
    """What is fitted are the means, and spreads are divided by the groups' sizes."""

    def _arrange(self, hypothesis: Hypothesis, coefficients: Array) -> Array:
        self._divide_by(self.sizes)
        self.pools = [] if self.signed else _pools(self.effect, self.ones)
        if self.family:
            self.shapes = self.gains[:, None] * self.effect.T**2
        else:
            self.shapes = np.empty(0) if self.pools else self._shapes(hypothesis)
        self.effect = self.effect * self.sizes.ravel() ** 0.5
        self.operators = self.effect, self.shapes.T
        if self.family and self.squares.shape[1] == 1:
            self.operators = _compact(self.effect), _compact(self.shapes.T, 1e-24)
        self.to_errors = self.df * self.gains.reshape(self.sizes.shape) / self.sizes
        self.mean_squares = self.squares / self.sizes
        self.rows = [self.exchange.rows[own] for own in self.members]
        del self.exchange  # its rows would be a second copy
        self.depth = self.squares[:, :, 0].size + len(self.effect) * self.family
        self.width = self.n_rows + self.depth
        return coefficients / self.sizes**0.5

    def prepare(self, draws: Array) -> Any:
        signs = self.moderator.signs(draws)
        levels = self._divided(self.moderator.levels(signs, self.about_null))
        return [own / len(own) for own in signs], levels

    def evaluate(self, prepared: Any, points: Index) -> Array:
        weights, levels = prepared
        squares, dtype = self.mean_squares[:, :, points], self.mean_squares.dtype
        means = np.empty((*squares.shape[:3], weights[0].shape[1]), dtype)
        for rows, own, out in zip(self.rows, weights, means, strict=True):
            columns = rows[:, :, points].astype(dtype, copy=False)
            np.matmul(columns.transpose(1, 2, 0), own, out=out)
        return self._of_means(means, self.moderator.along(levels, points), points)

    def maximum(self, draws: Array) -> Array:
        plain = super().maximum
        simple = self.pools or len(self.effect) == 1
        if self.family or not simple or len(self.resolution) < _WORTH_SCREENING:
            return plain(draws)
        prepared = self.prepare(draws)
        rough = self._in_single_precision()._bounds(prepared, len(draws))
        return screened_maximum(rough, partial(self._at, prepared), plain, draws)

    def _in_single_precision(self) -> Self:
        """Return a copy whose spreads err on the small side, and so F on the large."""
        rough = copy.copy(self)
        rough.mean_squares = _single(self.mean_squares * (1 - _ROUNDING))
        rough.shapes, rough.to_errors = _single(self.shapes), _single(self.to_errors)
        rough.operators = _single(self.effect), rough.shapes.T
        if self.coupling is not None:
            rough.coupling = Coupling(*map(_single, self.coupling))
        return rough

    def _bounds(self, prepared: Any, batch: int) -> Iterator[tuple[slice, Array]]:
        weights, levels = prepared
        prepared = [*map(_single, weights)], None if levels is None else _single(levels)
        for points in self.blocks(-(-batch // 2)):
            values = self.evaluate(prepared, points)[0]
            yield points, np.abs(values, out=values) if self.signed else values

    def _at(self, prepared: Any, points: Array, resamples: Array) -> Array:
        """Evaluate each point in a resample of its own."""
        weights, levels = prepared
        means = [
            np.einsum("nqp,np->qp", rows.take(points, 2), own.take(resamples, 1))
            for rows, own in zip(self.rows, weights, strict=True)
        ]
        levels = self.moderator.at(levels, points, resamples)
        return np.abs(
            self._of_means(np.array(means)[..., None], levels, points).ravel()
        )

    def _of_means(self, means: Array, levels: Array | None, points: Index) -> Array:
        spreads = np.square(means)
        np.subtract(self.mean_squares[:, :, points], spreads, out=spreads)
        spreads = self._pool(spreads)
        if self.coupling is not None:
            spreads *= self.coupling.factors(means, points)
        return self._formula(means, self._moderate(spreads, levels, points), points)

    def _formula(self, fitted: Array, spreads: Array, points: Index) -> Array:
        if not self.pools:
            return super()._formula(fitted, spreads, points)
        spreads *= self.to_errors
        parts = (weighted_squares(fitted[own], spreads[own]) for own in self.pools)
        total = reduce(np.add, parts)
        return total if len(total) == 1 else total.sum(axis=0, keepdims=True)


def _pools(effect: Array, ones: Array) -> list[Index]:
    """Return sets of groups, if all that is tested is that the means in each are equal.

    So it is for one factor, and for one that is nested in others. The statistic then
    needs no matrix, whose cost would grow with the cube of the groups.
    """
    df, n_groups = effect.shape
    linked = np.abs(np.eye(n_groups) - effect.T @ effect) > 1e-9
    members = linked[np.unique(linked.argmax(axis=1))]
    if df < 2 or len(members) != n_groups - df or (members.sum(axis=0) != 1).any():
        return []
    if not np.allclose(effect @ (members * ones).T, 0):
        return []
    if len(members) == 1:
        return [slice(None)]
    return [np.flatnonzero(own) for own in members if own.sum() > 1]


def _single(array: Array) -> Array:
    return array.astype(np.float32)


def _compact(matrix: Array, rounding: float = 1e-12) -> Any:
    """Make the weights of pairs sparse, if there are so many groups that it pays."""
    if matrix.shape[1] < 32:
        return matrix
    return sparse.csr_array(matrix * (np.abs(matrix) > rounding * np.abs(matrix).max()))
