"""Group means and variances under each scheme for independent groups.

Every resampled mean is a weighted sum of fixed rows, so a batch is a matrix product.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from .._design.model import orthonormal_contrasts
from .._input.groups import Groups
from .._input.sample import group_residuals
from .._input.typing import Array, Index
from .._resampling.schemes import (
    Bootstrap,
    Gaussian,
    Permutation,
    Scheme,
    SignFlip,
    count_picks,
)
from .algebra import FLOOR, combine

Spread = Literal["none", "pooled", "group"]


class Tile(NamedTuple):
    """Moments at some points for a batch.

    ``sizes`` is (k, 1, 1) and ``means`` (k, p, batch). ``variances`` is empty, pooled
    (p, batch) or by group (k, p, batch), and vanishes below ``floor``.
    """

    sizes: Array
    means: Array
    variances: Array
    floor: Array | float


class Moments(ABC):
    """The moments of standardised ``values``, as observed and as resampled."""

    scheme: Scheme
    # The rows that resamples combine, and which of them each group's weights cover.
    data: Array
    rows: Sequence[slice]

    def __init__(self, values: Array, groups: Groups, equal_var: bool = True) -> None:
        self.groups = groups
        self.sizes = groups.sizes.astype(np.float64)
        self.df = len(values) - len(groups)
        self.group_means, residuals = group_residuals(values, groups)
        blocks = (residuals[rows] for rows in groups.members)
        self.group_ss = np.array([np.einsum("ij,ij->j", b, b) for b in blocks])
        self.rows = [slice(None)] * len(groups)
        self._set_up(values, residuals, equal_var)

    @abstractmethod
    def _set_up(self, values: Array, residuals: Array, equal_var: bool) -> None:
        """Choose ``scheme``, ``data`` and ``rows``."""

    @abstractmethod
    def weights(self, draws: Array) -> Sequence[Array]:
        """Return for each group the (batch, n_its_rows) weights of its mean."""

    def observed(self, spread: Spread, points: Index = slice(None)) -> Tile:
        """Return the moments of the data, as a batch of one."""
        sizes = self.sizes[:, None, None]
        variances = np.empty(0)
        if spread == "pooled":
            variances = self.group_ss[:, points, None].sum(axis=0) / self.df
        elif spread == "group":
            variances = self.group_ss[:, points, None] / (sizes - 1)
        return Tile(sizes, self.group_means[:, points, None], variances, FLOOR)

    def resampled(
        self, weights: Sequence[Array], points: Index, spread: Spread
    ) -> Tile:
        """Return the moments of a batch."""
        sizes = self.sizes[:, None, None]
        columns = self.data[:, points]
        means = self._means(weights, columns)
        if spread == "none":
            return Tile(sizes, means, np.empty(0), FLOOR)
        squares = columns * columns
        if spread == "pooled":
            variances = self.total_squares(weights, squares)
            variances = variances - np.einsum("k,kpb,kpb->pb", self.sizes, means, means)
            variances /= self.df
        else:
            variances = means * means
            np.subtract(self._mean_squares(weights, squares), variances, out=variances)
            variances *= sizes / (sizes - 1)
        return Tile(sizes, means, variances, self.floor[points])

    def contrast_weights(self, contrasts: Array, draws: Array) -> Array:
        """Return the (m, batch, n) weights of (m, k) contrasts of the group means."""
        dense = np.zeros((len(self.sizes), len(draws), len(self.data)))
        for code, weights in enumerate(self.weights(draws)):
            dense[code, :, self.rows[code]] = weights
        return np.tensordot(contrasts, dense, axes=1)

    def total_squares(self, weights: Sequence[Array], squares: Array) -> Array:
        """Sum (n, p) squares over the rows of each resample: (p, batch or 1)."""
        return squares.sum(axis=0)[:, None]

    def _means(self, weights: Sequence[Array], columns: Array) -> Array:
        means = np.empty((len(weights), columns.shape[1], len(weights[0])))
        for rows, group_weights, out in zip(self.rows, weights, means, strict=True):
            np.matmul(columns[rows].T, group_weights.T, out=out)
        return means

    def _mean_squares(self, weights: Sequence[Array], squares: Array) -> Array:
        return self._means(weights, squares)

    @cached_property
    def floor(self) -> Array:
        """The (n_points, 1) resampled variances that are rounding error."""
        size = np.einsum("ij,ij->j", self.data, self.data) / len(self.data)
        return FLOOR * np.where(size > 0, size, 1.0)[:, None]

    def _keep_by_group(self, data: Array) -> None:
        """Sort the rows by group, for schemes in which a group uses only its own."""
        self.data, self.rows = data[self.groups.order], self.groups.slices


class PermutedMoments(Moments):
    """Shuffle the labels."""

    def _set_up(self, values: Array, residuals: Array, equal_var: bool) -> None:
        self.scheme, self.data = Permutation(self.groups.codes), values

    def weights(self, draws: Array) -> Sequence[Array]:
        # The last group's sums are the totals less the others', which saves a product.
        codes = np.arange(len(self.sizes) - 1, dtype=draws.dtype)[:, None, None]
        return [(draws == codes).astype(np.float64)]

    def contrast_weights(self, contrasts: Array, draws: Array) -> Array:
        return np.take(contrasts / self.sizes, draws, axis=1, mode="clip")

    def _means(self, weights: Sequence[Array], columns: Array) -> Array:
        sums = combine(weights[0], columns)
        means = np.empty((len(self.sizes), *sums.shape[1:]))
        np.subtract(columns.sum(axis=0)[:, None], sums.sum(axis=0), out=means[-1])
        means[-1] *= 1 / self.sizes[-1]
        np.multiply(sums, 1 / self.sizes[:-1, None, None], out=means[:-1])
        return means


class _BootstrapMoments(Moments):
    def total_squares(self, weights: Sequence[Array], squares: Array) -> Array:
        counts = np.zeros((len(weights[0]), len(squares)))
        for rows, size, part in zip(self.rows, self.sizes, weights, strict=True):
            counts[:, rows] += size * part
        return squares.T @ counts.T


class PooledBootstrapMoments(_BootstrapMoments):
    """Draw every group from all residuals (Zhang et al. 2019, eq. 14-16)."""

    def _set_up(self, values: Array, residuals: Array, equal_var: bool) -> None:
        self.scheme, self.data = Bootstrap(np.zeros(len(values), np.intp)), residuals

    def weights(self, draws: Array) -> Sequence[Array]:
        n = len(self.data)
        return [count_picks(draws[:, r], n) / len(r) for r in self.groups.members]

    def contrast_weights(self, contrasts: Array, draws: Array) -> Array:
        by_slot = (contrasts / self.sizes)[:, self.groups.codes]
        return np.array([count_picks(draws, len(self.data), row) for row in by_slot])


class GroupBootstrapMoments(_BootstrapMoments):
    """Draw each group from its own residuals."""

    def _set_up(self, values: Array, residuals: Array, equal_var: bool) -> None:
        self.groups.require_size(2, "the group bootstrap")
        self.scheme = Bootstrap(self.groups.codes)
        self._keep_by_group(residuals)

    def weights(self, draws: Array) -> Sequence[Array]:
        counts = count_picks(draws, len(self.data))
        return [counts[:, rows] / len(rows) for rows in self.groups.members]


class WildMoments(Moments):
    """Flip the signs of whole residuals from the precision-weighted grand mean.

    The residuals are divided by sqrt(1 - leverage), to undo their shrinkage by the fit.
    """

    def _set_up(self, values: Array, residuals: Array, equal_var: bool) -> None:
        sizes, means = self.sizes, self.group_means
        precision = sizes
        if not equal_var:
            # The variances about the groups' own means, and then about the null fit.
            precision = sizes / relative_variances(self.group_ss / (sizes[:, None] - 1))
            bias = means - precision @ means / precision.sum()
            precision = sizes / relative_variances(
                self.group_ss / sizes[:, None] + bias**2
            )
        shares = precision / precision.sum()
        inflation = (1 - shares / sizes) ** -0.5
        self.scheme = SignFlip(len(values))
        self._keep_by_group(
            (values - shares @ means) * inflation[self.groups.codes, None]
        )

    def weights(self, draws: Array) -> Sequence[Array]:
        return [draws[:, rows] / len(rows) for rows in self.groups.members]

    def _mean_squares(self, weights: Sequence[Array], squares: Array) -> Array:
        return np.array([squares[rows].mean(axis=0) for rows in self.rows])[..., None]


class GaussianMoments(Moments):
    """Draw the means from their Gaussian limit, in which the variances are known.

    Normal multiples of the residuals have the estimated covariance, so that no matrix
    of points by points is needed.
    """

    def _set_up(self, values: Array, residuals: Array, equal_var: bool) -> None:
        self._pooled = equal_var
        if equal_var:
            self.scheme = Gaussian((len(self.groups) - 1, len(values)))
            self.data = residuals
            # A draw gives the k - 1 contrasts, among the groups in order of first
            # appearance so that their names do not matter.
            order = self.groups.appearance
            sizes = self.sizes[order]
            loadings = orthonormal_contrasts(sizes) / sizes / np.sqrt(self.df)
            self._loadings = loadings.T[np.argsort(order)]
        else:
            self.scheme = Gaussian((len(values),))
            self._keep_by_group(residuals)

    def weights(self, draws: Array) -> Sequence[Array]:
        if not self._pooled:
            members = self.groups.members
            return [draws[:, r] / np.sqrt(len(r) * (len(r) - 1)) for r in members]
        return list(self.contrast_weights(np.eye(len(self.sizes)), draws))

    def contrast_weights(self, contrasts: Array, draws: Array) -> Array:
        if not self._pooled:
            return super().contrast_weights(contrasts, draws)
        return np.tensordot(contrasts @ self._loadings, draws, axes=(1, 1))

    def resampled(
        self, weights: Sequence[Array], points: Index, spread: Spread
    ) -> Tile:
        means = self._means(weights, self.data[:, points])
        return self.observed(spread, points)._replace(means=means)


def relative_variances(variances: Array) -> Array:
    """Return each group's share of the (k, p) variances, averaged over the points.

    These weight the null fit of the wild bootstrap. Pointwise weights would pull that
    fit towards a small group wherever its variance is small by chance, which is just
    where its statistic is large, and the test would reject too often.
    """
    variances = np.maximum(variances, FLOOR)
    return (variances / variances.mean(axis=0)).mean(axis=1)


MOMENTS: dict[str, type[Moments]] = {
    "permutation": PermutedMoments,
    "group_bootstrap": GroupBootstrapMoments,
    "pooled_bootstrap": PooledBootstrapMoments,
    "wild_bootstrap": WildMoments,
    "parametric_bootstrap": GaussianMoments,
}
