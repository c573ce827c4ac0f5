"""Rows that belong to subjects, or have gaps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._input.groups import Groups
from .._input.sample import Curves, GappySample, Sample
from .._input.visits import FOR_VISITS
from .._utils.messages import quote
from .._utils.typing import Array
from .model import indicator, row_space
from .units import Cell

FEWEST_SEEN = 3  # subjects of each cell, at a point that is tested
# T² is so wild with few subjects that it would drown all other points.
_SPARE_FOR_JOINT = 3  # degrees of freedom


@dataclass(frozen=True, eq=False)
class Clustered:
    """Units that each own one or more rows, of which any may have gaps.

    Attributes
    ----------
    owners : (n_rows,)
        The subject of each row.
    matrix : (n_rows, m)
        The model matrix, perhaps with further columns that no term tests.
    cells : tuple of Groups
        For each term, the groups of rows that it compares.
    variance_groups : Groups or None
        The subjects that share a working variance, unless all do.
    noun : str or None
        What a subject is called. None for one sample, which compares no groups.
    """

    owners: Array
    matrix: Array
    cells: tuple[Groups, ...]
    variance_groups: Groups | None = None
    noun: str | None = None
    groups = None  # the robust variance needs no check of their spread

    @property
    def count(self) -> int:
        return int(self.owners.max()) + 1

    @cached_property
    def df(self) -> int:
        between = between_subjects(self.matrix, Groups.numbered(self.owners))
        return max(self.count - between.shape[1], 1)

    @property
    def smallest(self) -> Cell | None:
        return None if self.noun is None else Cell(*self.fewest, self.noun)

    @cached_property
    def fewest(self) -> tuple[int, Any]:
        """The number of subjects in the smallest cell, and its label."""
        cells = (
            (int(size), label)
            for groups in self.cells
            for size, label in zip(
                self._sizes(groups)[:, 0], groups.labels, strict=True
            )
        )
        return min(cells, key=lambda cell: (cell[0], quote(cell[1])))

    def sample(
        self, curves: Curves, groups: Groups, joint: bool, matrices: Array | None = None
    ) -> Sample:
        """Leave out the points that cannot be tested; ``joint`` channels share gaps.

        If there are several curves to each row here, it is seen where all of them are.
        ``matrices`` are those of ``Scaled``.
        """
        values, n_joint = np.array(curves.values, order="C"), 1
        if joint and values.ndim == 3:
            in_any_channel = np.isnan(values).any(axis=1)[:, None]
            values[np.broadcast_to(in_any_channel, values.shape)] = np.nan
            n_joint = values.shape[1]
        gaps = np.isnan(values).reshape(len(self.owners), -1, values[0].size)
        usable = self.usable(~gaps.max(axis=1), n_joint)
        if matrices is not None and usable.any():
            usable = usable & self.fits(~gaps.max(axis=1), matrices)
            if not usable.any():
                raise ValueError(
                    "At every point a covariate's curves are determined by the other "
                    "terms. Leave it out."
                )
        if not usable.any():
            raise ValueError(
                f"No point is observed in {FEWEST_SEEN} curves or subjects of every "
                "group (joint channels need more). Merge groups, or bring the curves "
                f"to one grid with SplineSmoother. {FOR_VISITS}"
            )
        return GappySample(
            values, curves.grid, groups, curves.channel_names, 0.0, ~usable, matrices
        )

    def take(self, rows: Array) -> "Clustered":
        """Keep some units of one row each, and the coefficients that they determine."""
        matrix = self.matrix[rows] @ row_space(self.matrix[rows])
        cells = tuple(groups.take(rows) for groups in self.cells)
        return Clustered(np.arange(len(rows)), matrix, cells)

    def counts(self, cells: Groups, seen: Array) -> Array:
        """Count the subjects of each cell that are seen in each column."""
        pairs, rows = np.unique(
            cells.codes * self.count + self.owners, return_inverse=True
        )
        present = indicator(rows) @ (1.0 * seen) > 0
        return (indicator(pairs // self.count) @ (1.0 * present)).astype(np.intp)

    def usable(self, seen: Array, n_joint: int = 1) -> Array:
        """Say which columns have enough subjects in every cell, and fit the model.

        A design that is smaller than is asked here need only be complete.
        """
        if seen.all():
            return np.ones(seen.shape[1], dtype=bool)
        enough = self.fits(seen)
        if n_joint > 1:
            lost = np.max([self._lost(cells, seen) for cells in self.cells], axis=0)
            enough &= self.df - lost >= min(n_joint + _SPARE_FOR_JOINT, self.df)
        for cells in self.cells:
            needed = np.minimum(self._sizes(cells), FEWEST_SEEN)
            enough &= (self.counts(cells, seen) >= needed).all(axis=0)
        return enough

    def fits(self, seen: Array, matrices: Array | None = None) -> Array:
        """Say in which columns the rows determine the model, and leave an error."""
        if matrices is not None:
            return _have_full_rank(matrices * seen[:, None]) & self.fits(seen)
        (patterns, index), (n_rows, m) = gap_patterns(seen), self.matrix.shape
        basis = np.linalg.qr(self.matrix)[0]
        grams = patterns.T @ outer_products(basis).reshape(n_rows, -1)
        full_rank = np.linalg.eigvalsh(grams.reshape(-1, m, m))[:, 0] > 1e-8
        enough = patterns.sum(axis=0) >= min(m + 2, n_rows)
        return (enough & full_rank)[index]

    def total(self, values: Array) -> Array:
        """Sum (n_rows, ...) values over the rows of each subject."""
        flat = self._membership @ values.reshape(len(values), -1)
        return flat.reshape(-1, *values.shape[1:])

    @cached_property
    def _membership(self) -> sparse.csr_array:
        return indicator(self.owners)

    def _sizes(self, cells: Groups) -> Array:
        """Count the subjects of each cell, as a column."""
        return self.counts(cells, np.ones((len(self.owners), 1)))

    def _lost(self, cells: Groups, seen: Array) -> Array:
        """Count the subjects that each column lacks, in some cell at least."""
        lost = self._sizes(cells) - self.counts(cells, seen)
        absent = (self.total(1.0 * seen) == 0).sum(axis=0)
        return np.maximum(lost.max(axis=0), absent)


def _have_full_rank(matrices: Array) -> Array:
    """Judge (n, m, p) matrices. A covariate that is 0 at a point just drops out."""
    sizes = np.linalg.norm(matrices, axis=0)
    scaled = (matrices / np.where(sizes > 0, sizes, 1.0)).transpose(2, 0, 1)
    grams = scaled.mT @ scaled + (sizes == 0).T[:, None] * np.eye(len(sizes))
    return np.linalg.eigvalsh(grams)[:, 0] > 1e-10


def between_subjects(matrix: Array, ids: Groups) -> Array:
    """Return the columns that are constant within subjects."""
    return matrix[:, (matrix == matrix[ids.first_rows][ids.codes]).all(axis=0)]


def outer_products(rows: Array) -> Array:
    """Return x x' for each x along the last axis."""
    return rows[..., :, None] * rows[..., None, :]


def gap_patterns(seen: Array) -> tuple[Array, Array]:
    """Return the distinct columns of marks, as numbers, and each column's place."""
    places: dict[bytes, int] = {}
    columns = np.packbits(seen, axis=0).T
    index = np.array([places.setdefault(c.tobytes(), len(places)) for c in columns])
    return 1.0 * seen[:, np.unique(index, return_index=True)[1]], index
