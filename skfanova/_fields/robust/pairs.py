"""The t of pairs of independent groups with gaps, at a fixed cost for each pair.

The values equal those of ``Sandwich``, which fits the whole model for every pair.
"""

import numpy as np

from ..._design.gls import working_covariance
from ..._design.hypothesis import Family
from ..._input.groups import Groups
from ..._resampling.schemes import SignFlip
from ..._utils.typing import Array, Index
from ..algebra import FLOOR
from ..field import Field, layout_of_t
from .sandwich import Sandwich, clustered_rows, kept_variance


def robust_t(family: Family, pooled: bool, resampled: bool = True) -> Field:
    """Return a family's t; if it is to be ``resampled``, about the estimates."""
    units, pairs, model = clustered_rows(family)[0], family.pairs, family.model
    cells = Groups.numbered(model.codes)
    saturated = len(cells) == model.shape[1] == units.matrix.shape[1]
    if pairs is not None and units.singletons and saturated and len(cells) > 3:
        weights = pairs.levels @ np.linalg.inv(units.matrix[cells.first_rows])
        own = weights.argmax(axis=1)
        if np.allclose(weights, np.eye(len(cells))[own], 0, 1e-10):
            return GappyPairs(family, pooled, cells, own[pairs.ends])
    return Sandwich(family, pooled, signed=True, about_estimates=resampled)


class GappyPairs(Field):
    """Welch's t, or the pooled one. ``ends`` has the (2, n_pairs) cells."""

    signed, central = True, 0.0

    def __init__(
        self, family: Family, pooled: bool, cells: Groups, ends: Array
    ) -> None:
        (units, observed), values = clustered_rows(family), family.responses[:, 0]
        self.n_rows, self.scheme = len(values), SignFlip(len(values))
        self.df, self.df_error = 1, family.df_error
        self.resolution, self.pooled = family.scaled.resolution, pooled
        self.depth = self.width = 4 * ends.shape[1]
        self.ends, marks = ends, [1.0 * observed[r] for r in cells.members]
        self.subjects = [units.owners[rows] for rows in cells.members]
        self.counts = np.array([seen.sum(axis=0) for seen in marks])
        own = [values[r] * seen for r, seen in zip(cells.members, marks, strict=True)]
        means = np.array([part.sum(axis=0) for part in own]) / self.counts
        self.residuals = [
            part - mean * seen
            for part, mean, seen in zip(own, means, marks, strict=True)
        ]
        squares = np.array([(e * e).sum(axis=0) for e in self.residuals])

        sizes, differences = self.counts[ends], means[ends[0]] - means[ends[1]]
        # A pair's variance is its total, less ``factors`` × what each mean explains.
        if self.pooled:
            dfs = np.maximum(self.counts.sum(axis=0) - len(cells), 1)
            factors = np.broadcast_to((1 / sizes).sum(axis=0) / dfs, sizes.shape)
            errors = factors[0] * squares.sum(axis=0)
        else:
            factors = (sizes > 1) / (sizes * np.maximum(sizes - 1, 1))
            errors = (factors * squares[ends]).sum(axis=0)

        # The floor is that of ``Sandwich``: relative to the variance about the null
        # model, in which a pair has its precision-weighted mean.
        precisions = (_working_weights(family, cells) * self.counts)[ends]
        shifts = precisions[::-1] / precisions.sum(axis=0) * differences
        about_null = errors + (factors * sizes * shifts**2).sum(axis=0)
        least = 1e-6 * (1 / precisions).sum(axis=0)
        errors = np.sqrt(np.maximum(errors, FLOOR * np.maximum(about_null, least)))
        self.observed = differences / errors
        self.layout = layout_of_t(family, "t", errors)

        # R5: for a single curve, Aᵢ is √(n / (n - 1)).
        inflated = (sizes > 1) & (not self.pooled)
        self.adjustments = np.sqrt(
            np.where(inflated, sizes / np.maximum(sizes - 1, 1), 1)
        )
        self.factors = factors * kept_variance(units)  # R7
        self.totals = (self.factors * self.adjustments**2 * squares[ends]).sum(axis=0)
        if self.pooled:
            others = squares.sum(axis=0) - squares[ends].sum(axis=0)
            self.totals += self.factors[0] * others
        self.floor = FLOOR * np.maximum(self.totals, least)

    def prepare(self, draws: Array) -> list[Array]:
        return [draws[:, subjects].T.astype(np.float64) for subjects in self.subjects]

    def evaluate(self, prepared: list[Array], points: Index) -> Array:
        counts = self.counts[:, points, None]
        pairs = zip(self.residuals, prepared, strict=True)
        flipped = (
            np.array([rows[:, points].T @ signs for rows, signs in pairs]) / counts
        )
        adjustments, factors = (
            x[:, :, points, None] for x in (self.adjustments, self.factors)
        )
        means = flipped[self.ends] * adjustments
        variances = (factors * counts[self.ends] * (means * means)).sum(axis=0)
        if self.pooled:
            parts = counts * flipped * flipped
            variances += factors[0] * (parts.sum(axis=0) - parts[self.ends].sum(axis=0))
        np.subtract(self.totals[:, points, None], variances, out=variances)
        np.maximum(variances, self.floor[:, points, None], out=variances)
        return (means[0] - means[1]) / np.sqrt(variances)


def _working_weights(family: Family, cells: Groups) -> Array:
    """Return the wᵢ of R1 for each cell, as a column."""
    (units, seen), groups = clustered_rows(family), family.variance_groups
    weights = working_covariance(units, groups, family.responses[:, :1], seen).weights
    return weights[units.owners[cells.first_rows], None]
