"""Kraus's (2019) statistics for curves with gaps, under any scheme for groups."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._fields.algebra import FLOOR, weighted_sums
from ..._fields.exchanges import Exchange, FlippedRows, GroupBootstrap, ShuffledRows
from ..._fields.field import Field, layout_of
from ..._fields.residuals import weighted_residuals
from ..._preprocessing.components import (
    count_components,
    principal_axes,
    require_components,
)
from ..._utils.typing import Array, Index


class Weights(NamedTuple):
    """How often each group takes each row, (k, batch, n), and with what sign."""

    counts: Array
    signed: Array


class Fragments(Field):
    """The groups' sums over the curves that are observed at each point.

    ``values`` and ``seen`` are (n, p), and both 0 in gaps. ``squares`` are the weights
    that integrate squared values. As a field it is the sum of squares between groups,
    each weighted by its ``precision``.
    """

    def __init__(self, hypothesis: Hypothesis, method: str) -> None:
        sample = hypothesis.sample
        groups = self.groups = sample.groups
        values = self.values = hypothesis.responses[:, 0]
        seen = self.seen = np.asarray(sample.scaled.seen, dtype=float)
        self.squares = sample.relative_square_weights
        self.resolution = sample.scaled.resolution
        self.n_rows, k = len(values), len(groups)
        self.width, self.depth = 2 * k * self.n_rows, 4 * k
        self.members = (groups.codes == np.arange(k)[:, None])[:, None].astype(float)
        self.as_observed = Weights(self.members, self.members)
        self.floor = FLOOR * self.squares.sum()
        self.precision = np.ones((k, 1))
        if hypothesis.variance_groups is not None:
            traces = self.covariance_traces(self.as_observed, values)
            self.precision = traces.min() / traces
        self.central = (k - 1) * float(self.precision.mean())
        counts, means = self._means(self.as_observed, values, slice(None))
        self.observed = self._between(counts, means)[..., 0]
        self.layout = layout_of(
            hypothesis, "sum of squares", None, sample.scaled.scale**2
        )
        self.exchange: Exchange = ShuffledRows(hypothesis)
        if method == "group_bootstrap":
            residuals = seen * (values - means[groups.codes, :, 0])
            self.exchange = GroupBootstrap(hypothesis, residuals[:, None])
        elif method == "wild_bootstrap":
            common, precision = np.ones((len(seen), 1)), self.precision[groups.codes]
            wild = weighted_residuals(values[:, None], common, seen * precision, True)
            self.exchange = FlippedRows(hypothesis, seen[:, None] * wild)
        self.data = self.exchange.rows[:, 0]
        super().__init__(hypothesis, self.exchange)

    def prepare(self, draws: Array) -> Weights:
        signed = self.exchange.weights(self.members[:, 0], draws)
        flipped = isinstance(self.exchange, FlippedRows)
        return Weights(self.members if flipped else signed, signed)

    def resampled(
        self, statistic: Callable[[Weights, Array], Array], draws: Array
    ) -> Array:
        """Apply ``l2`` or ``scores`` to a batch."""
        return statistic(self.prepare(draws), self.data)

    def components(self, n_components: float) -> Array:
        """Return the (r, p) weighted axes of the rows that are resampled.

        Under permutation they do not depend on the labels, which keeps it exact.
        """
        root = np.sqrt(self.squares)
        variances, axes = principal_axes(self.data * root)
        require_components(n_components, len(variances))
        return axes[: int(count_components(variances, n_components))] * root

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
            second = weighted_sums(weights.counts, data[:, points] ** 2) / np.maximum(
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
        counts = weighted_sums(weights.counts, self.seen[:, points])
        return counts, weighted_sums(weights.signed, data[:, points]) / np.maximum(
            counts, 1
        )


def _weighted_mean(weights: Array, means: Array) -> Array:
    total = weights.sum(axis=0)
    return (weights * means).sum(axis=0) / np.where(total > 0, total, 1.0)


def squared_lengths(vectors: Array, cloud: Array, rank: int) -> Array:
    """Return q' V⁻ q for each column; V is the cloud's second moment, at that rank."""
    spread = np.sqrt(np.maximum((cloud**2).mean(axis=1, keepdims=True), FLOOR**2))
    standard = cloud / spread
    variances, axes = np.linalg.eigh(standard @ standard.T / cloud.shape[1])
    variances, axes = np.maximum(variances[-rank:], 1e-8), axes[:, -rank:]
    return (1 / variances) @ (axes.T @ (vectors / spread)) ** 2
