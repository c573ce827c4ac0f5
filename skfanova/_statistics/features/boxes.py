"""Linear features of images, volumes and meshes: local means, bumps and waves."""

import math
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from ..._input.domain import Domain, Side
from ..._utils.typing import Array, Index
from .windows import MEAN_COSINE, Made, everywhere, narrowed, place_windows

# The rings of a mesh stop doubling before they cost more than this for each point.
_MOST_PATHS = 400


class Footprints(NamedTuple):
    """A sparse (n_features, n_points) matrix that is nonzero where a feature looks."""

    matrix: sparse.csr_array

    def share_of(self, marks: Array) -> Array:
        """Return the share of each feature's weight that is marked, row by row."""
        sizes = abs(self.matrix)
        return (sizes @ marks.T.astype(np.float64)).T / sizes.sum(axis=1).clip(
            min=1e-300
        )

    def covered(self, feature: int) -> Array:
        return self.matrix[[feature]].indices


class Boxes(NamedTuple):
    """Boxes of several sizes, of which each has a matrix of ``windows`` for each axis.

    A box is one window of each, so its sum can be taken along one axis after another.
    The points lie at the flat ``crossings`` of an image of some ``shape``, and have
    ``weights``. Only the ``kept`` boxes are features.
    """

    windows: list[list[sparse.csr_array]]
    shape: tuple[int, ...]
    crossings: Array
    kept: Index = slice(None)
    weights: Array | float = 1.0

    def sums(self, values: Array) -> Array:
        """Sum one value a point over each box."""
        image, found = np.zeros(self.shape), []
        image.flat[self.crossings] = values
        for by_axis in self.windows:
            sums = image
            for along in by_axis:  # each takes the first axis, and puts it last
                sums = (along @ sums.reshape(along.shape[1], -1)).T
            found.append(sums.ravel())
        return np.concatenate(found)[self.kept]

    def share_of(self, marks: Array) -> Array:
        """Return the share of each box's weight that is marked, row by row."""
        totals = self.sums(np.ones(len(self.crossings)) * self.weights)
        return np.array([self.sums(row * self.weights) for row in marks]) / totals

    def covered(self, feature: int) -> Array:
        counts = [[along.shape[0] for along in by_axis] for by_axis in self.windows]
        starts = np.cumsum([0, *map(math.prod, counts)])
        box = np.arange(starts[-1])[self.kept][feature]
        size = int(np.searchsorted(starts, box, "right")) - 1
        numbers = np.unravel_index(box - starts[size], counts[size])
        pairs = zip(self.windows[size], numbers, strict=True)
        inside = np.zeros(self.shape, dtype=bool)
        inside[np.ix_(*(along[[number]].indices for along, number in pairs))] = True
        return np.flatnonzero(inside.flat[self.crossings])


def boxes(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Average over boxes of 2, 4, 8, ... points a side, which overlap by half.

    An image also gets oblong ones, whose sides are powers of four.
    """
    shape = grid.columns.shape
    powers = range(int(max(shape) - 1).bit_length() + 1)
    sizes = [(2**power,) * len(shape) for power in powers]
    if len(shape) == 2:
        sizes += product(4 ** np.arange(len(powers) // 2 + 1), repeat=2)
    sizes = sorted({tuple(np.minimum(size, shape).tolist()) for size in sizes})
    crossings = np.flatnonzero(grid.columns >= 0)[points]
    every = Boxes([list(map(_windows, grid.sides, s)) for s in sizes], shape, crossings)
    counts = every.sums(np.ones(len(points)))
    kept, weights = np.flatnonzero(counts > 1), grid.weights[points]
    support = every._replace(kept=kept, weights=weights)
    totals = support.sums(weights)
    values = np.empty((*curves.shape[:-1], len(kept)))
    for unit in np.ndindex(curves.shape[:-1]):
        values[unit] = support.sums(curves[unit] * weights) / totals
    reach = narrowed(support.sums(spread * weights) / totals, counts[kept])
    return Made(values, reach, support)


def rings(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Average over all within 1, 2, 4, ... steps of each point, and over all points."""
    near = _joins(grid, points) + sparse.eye_array(len(points), format="csr")
    members = [sparse.csr_array(np.ones((1, len(points)))), near]
    while (np.diff(near.indptr).astype(np.float64) ** 2).mean() <= _MOST_PATHS:
        if (near := (near @ near).sign()).nnz == members[-1].nnz:
            break
        members.append(near)
    means = _means(sparse.vstack(members, format="csr"), grid.weights[points])
    made = _applied(means, curves, spread)
    return made._replace(reach=narrowed(made.reach, np.diff(means.indptr)))


def bumps(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Compare each point with the mean of its neighbours, if it has several."""
    joins = _joins(grid, points)
    own = sparse.eye_array(len(points), format="csr")[np.diff(joins.indptr) > 1]
    return _applied(own - _means(joins, np.ones(len(points))), curves, spread)


def image_cosines(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Return the cosine coefficients, slowest first, up to about half of each axis."""
    shape, (n, q, p) = grid.columns.shape, curves.shape
    rates = reduce(np.add.outer, ((np.arange(size) / size) ** 2 for size in shape))
    chosen = np.argsort(rates.ravel().round(14), kind="stable")[
        : -(-p // 2 ** len(shape))
    ]
    crossings, image = np.flatnonzero(grid.columns >= 0)[points], np.zeros(shape)
    weights = grid.weights[points] / grid.weights[points].mean()
    coefficients = np.empty((n, q, len(chosen)))
    for unit in np.ndindex(n, q):
        image.flat[crossings] = curves[unit] * weights
        coefficients[unit] = fft.dctn(image, norm="forward").flat[chosen]
    # Each is the mean of the image times a cosine along every axis; some are constant.
    n_waving = np.count_nonzero(np.unravel_index(chosen, shape), axis=0)
    reach = MEAN_COSINE**n_waving * (spread @ weights) / image.size
    reach[0] = narrowed(reach[0], p)
    return everywhere(coefficients, reach, p)


def _windows(side: Side, width: int) -> sparse.csr_array:
    """Mark the points of each window along one axis; none crosses a hole."""
    rows, size = [], len(side.positions)
    for part in side.line.stretches:
        length = min(width, part.stop - part.start)
        first = place_windows(part.start, part.stop, length, length, side.wraps)
        rows += list((first[:, None] + np.arange(length)) % size)
    columns, ends = np.concatenate(rows), np.cumsum([0, *map(len, rows)])
    entries = np.ones(len(columns)), columns.astype(np.int32), ends.astype(np.int32)
    return sparse.csr_array(entries, shape=(len(rows), size))


def _joins(grid: Domain, points: Array) -> sparse.csr_array:
    entries = np.ones(grid.edges.shape[1]), grid.edges
    half = sparse.csr_array(entries, shape=(len(grid), len(grid)))
    return (half + half.T)[points][:, points]


def _means(members: sparse.csr_array, weights: Array) -> sparse.csr_array:
    """Turn the rows that mark several points into their weighted means."""
    members.eliminate_zeros()
    means = members[np.diff(members.indptr) > 1]
    means.data = weights[means.indices]
    means.data /= np.repeat(means.sum(axis=1), np.diff(means.indptr))
    return means


def _applied(matrix: sparse.csr_array, curves: Array, spread: Array) -> Made:
    values = np.empty((*curves.shape[:-1], matrix.shape[0]))
    for unit in np.ndindex(curves.shape[:-1]):
        values[unit] = matrix @ curves[unit]
    return Made(values, abs(matrix) @ spread, Footprints(matrix))
