"""Rows that belong to subjects, or have gaps, and the model fitted to what is seen.

The fit is by generalised least squares, with one working correlation between any two
rows of a subject, and a working variance for each group of subjects. The first lends
it power. The second keeps the errors of a noisy group out of the others' residuals.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from .._input.groups import Groups
from .._input.sample import Curves, PatchySample, Sample
from .._utils.limits import check_memory
from .._utils.messages import quote
from .._utils.typing import Array

FEWEST_SEEN = 3
_BLOCK_FLOATS, _MOST_CORRELATION, _POINTS_FOR_CORRELATION = 2**21, 0.99, 100


class Scores(NamedTuple):
    """The fit at p points, in a basis of the model that is orthonormal at each.

    The points have P patterns of gaps, and ``pattern`` has each one's. ``shares``
    (P, n, m, m) are the subjects' parts of the identity, ``sums`` (p, n, m, d) their
    parts of the fit, and ``inverse`` (P, m, m) takes that to the matrix's coefficients.
    """

    pattern: Array
    inverse: Array
    shares: Array
    sums: Array

    @property
    def coefficients(self) -> Array:
        return self.inverse[self.pattern] @ self.sums.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Clusters:
    """The subject of each row, the (n_rows, m) model matrix, and what is ``seen``.

    ``cells`` has the groups of rows that each term compares. ``groups`` numbers
    the subjects that share a variance. If ``pooled``, the rows are independent and all
    do.
    """

    codes: Array
    matrix: Array
    cells: tuple[Groups, ...]
    groups: Array | None = None
    seen: Array | None = None
    pooled: bool = False

    @property
    def n_subjects(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def singletons(self) -> bool:
        return self.n_subjects == len(self.codes)

    @property
    def variance_groups(self) -> Groups | None:
        """The subjects that share a variance, unless all do."""
        return None if self.groups is None else Groups.numbered(self.groups)

    @cached_property
    def df(self) -> int:
        """The subjects, less the coefficients that only they tell apart."""
        between = between_subjects(self.matrix, Groups.numbered(self.codes))
        return max(self.n_subjects - between.shape[1], 1)

    @property
    def fewest(self) -> tuple[int, str]:
        """The subjects in the smallest cell that a term compares, and its label."""
        everywhere = np.ones((len(self.codes), 1))
        return min(
            (int(size), quote(label))
            for cells in self.cells
            for label, (size,) in zip(
                cells.labels, self.counts(cells, everywhere), strict=True
            )
        )

    @property
    def stretch(self) -> float:
        """The share of their variance that resamples about the estimates keep.

        They miss the error of those estimates. Stretching t by k / (k - 1), for the k
        subjects of the smallest cell, makes up for it.
        """
        return (1 - 1 / max(self.fewest[0], 2)) ** 2

    def sample(self, curves: Curves, groups: Groups, joint: bool) -> Sample:
        """Leave out the points that cannot be tested; ``joint`` channels share gaps."""
        values = np.array(curves.values, order="C")
        if joint and values.ndim == 3:
            values[np.broadcast_to(np.isnan(values).any(1)[:, None], values.shape)] = (
                np.nan
            )
        n_joint = values.shape[1] if joint and values.ndim == 3 else 1
        usable = self.usable(~np.isnan(values).reshape(len(values), -1), n_joint)
        if not usable.any():
            raise ValueError(
                f"No point is observed in {FEWEST_SEEN} curves or subjects of every "
                "group (joint channels need more). Merge groups, or bring the curves "
                "to one grid with CurveResampler or SplineSmoother."
            )
        return PatchySample(
            values, curves.grid, groups, curves.channel_names, left_out=~usable
        )

    def on(self, sample: Sample, equal_var: bool) -> Self:
        """Mark what is seen of a sample's varying columns."""
        seen = ~np.isnan(sample.columns[:, sample.varying])
        return replace(self, seen=seen, pooled=self.singletons and equal_var)

    def counts(self, cells: Groups, seen: Array) -> Array:
        """Count the subjects of each cell that are seen in each column."""
        pairs, rows = np.unique(
            cells.codes * self.n_subjects + self.codes, return_inverse=True
        )
        present = _indicator(rows) @ (1.0 * seen) > 0
        return (_indicator(pairs // self.n_subjects) @ (1.0 * present)).astype(np.intp)

    def usable(self, seen: Array, n_joint: int = 1) -> Array:
        """Say which columns have enough subjects in every cell, and fit the model.

        T² of ``n_joint`` channels is so wild with few subjects that it would drown all
        other points. It needs three to spare, unless the design has fewer.
        """
        enough = self.fits(seen)
        if n_joint > 1:
            lost = np.max([self._lost(cells, seen) for cells in self.cells], axis=0)
            enough &= self.df - lost >= min(n_joint + 3, self.df)
        for cells in self.cells:
            most = self.counts(cells, np.ones((len(seen), 1)))
            enough &= (self.counts(cells, seen) >= most.clip(max=FEWEST_SEEN)).all(
                axis=0
            )
        return enough

    def _lost(self, cells: Groups, seen: Array) -> Array:
        """Count the subjects that each column lacks, in some cell at least."""
        lost = self.counts(cells, np.ones((len(seen), 1))) - self.counts(cells, seen)
        absent = (self._total(1.0 * seen) == 0).sum(axis=0)
        return np.maximum(lost.max(axis=0), absent)

    def fits(self, seen: Array) -> Array:
        """Say in which columns the rows determine the model, and leave an error."""
        (patterns, index), (n_rows, m) = _distinct(seen), self.matrix.shape
        basis = np.linalg.qr(self.matrix)[0]
        grams = (patterns.T @ _products(basis).reshape(n_rows, -1)).reshape(-1, m, m)
        enough = patterns.sum(axis=0) >= min(m + 2, n_rows)
        return (enough & (np.linalg.eigvalsh(grams)[:, 0] > 1e-8))[index]

    def blocks(self, values: Array, seen: Array) -> Iterator[tuple[slice, Scores]]:
        """Fit (n_rows, d, p) values and their (n_rows, p) marks, block by block."""
        (n_rows, m), n_points = self.matrix.shape, values.shape[2]
        what = f"A model of {m:,} coefficients for {n_rows:,} curves"
        check_memory(32 * n_rows * m * m, what, "Merge levels, or leave terms out.")
        values = values * seen[:, None]
        working = self.working(values, seen)
        step = max(1, _BLOCK_FLOATS // (n_rows * m * (m + values.shape[1])))
        for start in range(0, n_points, step):
            at = slice(start, start + step)
            yield at, self._scores(values[..., at], seen[:, at], *working)

    def estimates(self, values: Array, contrasts: Array) -> Array:
        """Return (j, p) contrasts of the first coefficients, for (n_rows, p) values."""
        assert self.seen is not None
        fits = self.blocks(values[:, None], self.seen)
        coefficients = np.vstack([scores.coefficients[..., 0] for _, scores in fits])
        return contrasts @ coefficients.T[: contrasts.shape[1]]

    def residuals(self, values: Array) -> Array:
        """Return what the fit leaves of (n_rows, p) values; 0 in the gaps."""
        return (values - self.estimates(values, self.matrix)) * self.seen

    def working(self, values: Array, seen: Array) -> tuple[float, Array]:
        """Estimate the correlation and the subjects' weights from a plain fit."""
        weights, groups = np.ones(self.n_subjects), None if self.pooled else self.groups
        if self.singletons and groups is None:
            return 0.0, weights
        step = -(-values.shape[2] // _POINTS_FOR_CORRELATION)
        seen = seen[:, ::step]
        values = values[..., ::step] * seen[:, None]
        coefficients = self._scores(values, seen, 0.0, weights).coefficients
        fitted = np.einsum("nm,pmd->ndp", self.matrix, coefficients)
        residuals = (values - fitted) * seen[:, None]
        residuals /= np.sqrt(np.maximum((residuals**2).mean(axis=0), 1e-12))
        counts, sums, squares = (
            self._total(x) for x in (1.0 * seen[:, None], residuals, residuals**2)
        )
        if groups is not None:
            members = _indicator(groups)
            rows, units = (members @ x[:, 0] for x in (counts, 1.0 * (counts > 0)))
            dfs = (rows * (1 - 1 / units.clip(min=1))).sum(axis=1)
            variances = members @ squares.sum(axis=(1, 2)) / dfs.clip(min=1)
            variances = variances.clip(min=1e-4 * variances.max() or 1.0)
            weights = (variances.mean() / variances)[groups]
        several = np.maximum(counts - 1, 0)
        products = ((sums**2 - squares) / np.maximum(several, 1)).sum(axis=(1, 2))
        spread = (squares * (several > 0)).sum(axis=(1, 2))
        correlation = weights @ products / max(weights @ spread, 1e-12)
        return float(np.clip(correlation, 0, _MOST_CORRELATION)), weights

    def _scores(
        self, values: Array, seen: Array, correlation: float, weights: Array
    ) -> Scores:
        (patterns, index), x = _distinct(seen), self.matrix
        counts = self._total(patterns)
        # The inverse of the working correlation is proportional to I - pull 11'.
        pull = correlation / (1 - correlation + counts * correlation)
        totals = self._total(patterns[..., None] * x[:, None])  # (n, P, m)
        grams = self._total(patterns[..., None, None] * _products(x)[:, None])
        grams -= pull[..., None, None] * _products(totals)
        values = values.transpose(0, 2, 1)[:, :, None]  # (n_rows, p, 1, d)
        sums = self._total(x[:, None, :, None] * values)
        sums -= (pull[..., None] * totals)[:, index, :, None] * self._total(values)
        grams *= weights[:, None, None, None]
        sums *= weights[:, None, None, None]
        whiten = np.linalg.inv(np.linalg.cholesky(grams.sum(axis=0)))
        inverse = whiten.swapaxes(1, 2)
        shares = (whiten @ grams @ inverse).swapaxes(0, 1)
        return Scores(index, inverse, shares, (whiten[index] @ sums).swapaxes(0, 1))

    @cached_property
    def _members(self) -> sparse.csr_array:
        return _indicator(self.codes)

    def _total(self, values: Array) -> Array:
        """Sum over the rows of each subject."""
        flat = self._members @ values.reshape(len(values), -1)
        return flat.reshape(-1, *values.shape[1:])


def between_subjects(matrix: Array, ids: Groups) -> Array:
    """Return the columns that are constant within subjects."""
    return matrix[:, (matrix == matrix[ids.first_rows][ids.codes]).all(axis=0)]


def _indicator(codes: Array) -> sparse.csr_array:
    rows = np.arange(len(codes))
    return sparse.csr_array((np.ones(len(codes)), (codes, rows)))


def _products(rows: Array) -> Array:
    return rows[..., :, None] * rows[..., None, :]


def _distinct(seen: Array) -> tuple[Array, Array]:
    """Return the distinct columns of marks, as numbers, and each column's place."""
    places: dict[bytes, int] = {}
    columns = np.packbits(seen, axis=0).T
    index = np.array([places.setdefault(c.tobytes(), len(places)) for c in columns])
    return 1.0 * seen[:, np.unique(index, return_index=True)[1]], index
