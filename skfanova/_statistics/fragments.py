"""Kraus's (2019) statistics for curves with gaps, under any scheme for groups."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.groups import Groups
from .._input.typing import Array, Index
from .._resampling.schemes import Bootstrap, Permutation, SignFlip, count_picks
from .algebra import FLOOR, combine
from .pointwise import Pointwise


class Weights(NamedTuple):
    """How often each group takes each row, (k, batch, n), and with what sign."""

    counts: Array
    signed: Array


class Fragments(Pointwise):
    """The groups' sums over the curves that are observed at each point.

    ``values`` and ``seen`` are (n, p), and both 0 in gaps. ``squares`` are the weights
    that integrate squared values. As a pointwise statistic it is the sum of squares
    between groups, each weighted by ``self.precision``.
    """

    def __init__(
        self,
        values: Array,
        seen: Array,
        groups: Groups,
        squares: Array,
        method: str,
        equal_var: bool,
    ) -> None:
        self.values, self.seen, self.groups = values, seen, groups
        self.squares, self.method = squares, method
        self.n_rows, k = len(values), len(groups)
        self.width, self.depth = 2 * k * self.n_rows, 4 * k
        self.members = (groups.codes == np.arange(k)[:, None])[:, None].astype(float)
        self.as_observed = Weights(self.members, self.members)
        self.floor = FLOOR * squares.sum()
        self.traces = self.covariance_traces(self.as_observed, values)
        self.precision = (
            np.ones((k, 1)) if equal_var else self.traces.min() / self.traces
        )
        counts, means = self._means(self.as_observed, values, slice(None))
        self.observed = self._between(counts, means)[..., 0]
        self.residuals = seen * (values - means[groups.codes, :, 0])
        self.data = values
        if method == "permutation":
            self.scheme = Permutation(groups.codes)
        elif method == "group_bootstrap":
            self.scheme, self.data = Bootstrap(groups.codes), self.residuals
        else:
            weights = counts * self.precision[:, None]
            common = _weighted_mean(weights, means)[:, 0]
            # A curve that is alone at a point has leverage 1 there, and no residual.
            leverage = np.minimum(self.precision / weights.sum(axis=0).T, 1 - 1e-6)
            self.scheme = SignFlip(self.n_rows)
            self.data = seen * (values - common) / np.sqrt(1 - leverage)[groups.codes]

    @property
    def n_points(self) -> int:
        return self.values.shape[1]

    def prepare(self, draws: Array) -> Weights:
        if self.method == "wild_bootstrap":
            return Weights(self.members, self.members * draws)
        if self.method == "group_bootstrap":
            counts = self.members * count_picks(draws, self.n_rows)
        else:
            counts = (draws == np.arange(len(self.groups))[:, None, None]).astype(float)
        return Weights(counts, counts)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        return self._between(*self._means(prepared, self.data, points))

    def _between(self, counts: Array, means: Array) -> Array:
        weights = counts * self.precision[:, None]
        deviations = means - _weighted_mean(weights, means)
        return (weights * deviations**2).sum(axis=0)[None]

    def covariance_traces(self, weights: Weights, data: Array) -> Array:
        """Return each group's (k, batch) integrated variance, with divisor N(t)."""
        traces = np.zeros(weights.signed.shape[:2])
        for points in self.blocks(weights.signed.shape[1]):
            counts, means = self._means(weights, data, points)
            second = combine(weights.counts, data[:, points] ** 2) / np.maximum(
                counts, 1
            )
            traces += np.einsum("p,kpb->kb", self.squares[points], second - means**2)
        return np.maximum(traces, self.floor)

    def contrasts(
        self, weights: Weights, data: Array
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Yield blocks of points with N(t) and (group mean - common mean) / g there."""
        traces = self.covariance_traces(weights, data)[:, None]
        for points in self.blocks(weights.signed.shape[1]):
            counts, means = self._means(weights, data, points)
            common = _weighted_mean(counts / traces, means)
            yield points, counts, (means - common) / np.sqrt(traces)

    def l2(self, weights: Weights, data: Array) -> Array:
        """Return Σ ∫ N(t) (group mean - common mean)² / g² for a batch."""
        parts = (
            np.einsum("p,kpb->b", self.squares[points], counts * contrasts**2)
            for points, counts, contrasts in self.contrasts(weights, data)
        )
        return np.sum(list(parts), axis=0)

    def scores(self, axes: Array, weights: Weights, data: Array) -> Array:
        """Return the (k * r, batch) scores Q along (r, p) weighted axes."""
        parts: Sequence[Array] = [
            axes[:, points] @ (counts * contrasts)
            for points, counts, contrasts in self.contrasts(weights, data)
        ]
        scores = np.sum(parts, axis=0) / np.sqrt(self.groups.sizes)[:, None, None]
        return scores.reshape(-1, scores.shape[-1])

    def _means(
        self, weights: Weights, data: Array, points: Index
    ) -> tuple[Array, Array]:
        """Return N(t) and the means; where a group has no curve, both are 0."""
        counts = combine(weights.counts, self.seen[:, points])
        return counts, combine(weights.signed, data[:, points]) / np.maximum(counts, 1)


def _weighted_mean(weights: Array, means: Array) -> Array:
    total = weights.sum(axis=0)
    return (weights * means).sum(axis=0) / np.where(total > 0, total, 1.0)
