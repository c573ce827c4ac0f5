"""Passes over the columns that keep reductions, never the whole matrix."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import partial
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ..._resampling.parallel import map_tasks
from ..._utils.typing import Array
from .columns import Columns
from .ranks import continuous_ranks, doubled_ranks, fold, unsort

Output = TypeVar("Output")
_CHUNK_FLOATS = 2**17


class Chunk(NamedTuple):
    """A few columns that fit in cache, each of shape (c, n_curves)."""

    where: slice
    values: Array
    order: Array
    ranks: Array  # doubled, ascending, along ``order``


@dataclass(frozen=True)
class Tails:
    """The most extreme entries of columns, on each side that counts.

    ``curves``, ``ranks`` (doubled, counted from that side) and ``values`` are
    (n_panels, n_points, n_sides, depth). ``observed_ranks`` lacks the last axis.
    """

    curves: Array
    ranks: Array
    values: Array
    observed_ranks: Array

    @classmethod
    def empty(cls, shape: tuple[int, ...], n_sides: int, depth: int) -> Self:
        full = (*shape, n_sides, depth)
        return cls(
            np.empty(full, np.int32),
            np.empty(full, np.int32),
            np.empty(full),
            np.empty(full[:-1], np.int32),
        )

    def record(self, chunk: Chunk, sides: tuple[str, ...]) -> None:
        """Fill in the columns of a chunk."""
        curves, ranks, values, observed = (
            array.reshape(-1, *array.shape[2:])[chunk.where] for array in self._arrays()
        )
        depth, total = curves.shape[-1], 2 * chunk.order.shape[1] + 2
        rows = np.arange(len(chunk.order))
        starts = rows[:, None] * chunk.order.shape[1]
        observed_rank = chunk.ranks[rows, chunk.order.argmin(axis=1)]
        for position, side in enumerate(sides):
            end = slice(depth) if side == "lower" else slice(-1, -depth - 1, -1)
            curves[:, position] = chunk.order[:, end]
            ranks[:, position] = fold(chunk.ranks[:, end], total, (side,))
            values[:, position] = chunk.values.take(chunk.order[:, end] + starts)
            observed[:, position] = fold(observed_rank, total, (side,))

    def insert(self, points: Array, block: "Tails") -> None:
        """Copy in the tails of a block of points."""
        for whole, part in zip(self._arrays(), block._arrays(), strict=True):
            whole[:, points] = part

    def _arrays(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]


@dataclass
class Extremes:
    """Each curve's smallest pointwise rank, and the area by which it undercuts it.

    The area is Σ (R - c)₊ over the continuous ranks c, R being the ceiling of their
    minimum. Points whose own minimum has a larger ceiling add nothing to it, so parts
    can be merged.
    """

    minimum: Array
    area: Array | None = None

    def merge(self, other: "Extremes") -> None:
        if self.area is not None and other.area is not None:
            mine, theirs = _ceiling(self.minimum), _ceiling(other.minimum)
            self.area = self.area * (mine <= theirs) + other.area * (theirs <= mine)
        np.minimum(self.minimum, other.minimum, out=self.minimum)

    @property
    def ceiling(self) -> Array:
        return _ceiling(self.minimum)


class Scan(NamedTuple):
    """What one pass learns; the last two are (n_panels, n_points)."""

    extremes: Extremes
    tails: Tails
    observed_measure: Array
    central: Array


def scan(source: Columns, sides: tuple[str, ...], ordering: str, depth: int) -> Scan:
    """Rank every column, keeping each curve's extreme and the tails to ``depth``."""
    shape = (source.n_panels, source.n_points)
    total = _empty_scan(source, shape, len(sides), ordering, depth)
    work = partial(_scan_block, source, sides, ordering, depth)
    for points, block in over_blocks(source, work, np.arange(source.n_points)):
        total.extremes.merge(block.extremes)
        total.tails.insert(points, block.tails)
        total.observed_measure[:, points] = block.observed_measure
        total.central[:, points] = block.central
    return total


def rank_vectors(source: Columns, sides: tuple[str, ...], curves: Array) -> Array:
    """Return all doubled ranks of a few curves, a row a curve."""
    ranks = np.empty((len(curves), source.n_panels, source.n_points), np.uint32)
    work = partial(_rank_block, source, sides, curves)
    for points, block in over_blocks(source, work, np.arange(source.n_points)):
        ranks[:, :, points] = block
    return ranks.reshape(len(curves), -1)


def over_blocks(
    source: Columns, work: Callable[[Array], Output], points: Array
) -> Iterator[tuple[Array, Output]]:
    """Yield each block of the points with what ``work`` makes of it."""
    blocks = np.array_split(points, -(-len(points) // source.block_points))
    results = map_tasks(
        work,
        blocks,
        n_jobs=source.n_jobs,
        verbose=source.verbose,
        unit="block",
        small_products=source.small_products,
        heavy=len(blocks[0]) * source.n_panels * source.n_curves > 2**22,
    )
    return zip(blocks, results, strict=True)


def chunks(source: Columns, points: Array) -> Iterator[Chunk]:
    """Compute a block, and yield its columns sorted, a few at a time."""
    columns = source.values(points).reshape(-1, source.n_curves)
    column_points = np.tile(points, source.n_panels)
    step = max(1, _CHUNK_FLOATS // source.n_curves)
    for start in range(0, len(columns), step):
        where = slice(start, start + step)
        order, distinct = source.sort(columns[where], column_points[where])
        yield Chunk(where, columns[where], order, doubled_ranks(distinct))


def _ceiling(minimum: Array) -> Array:
    # A continuous rank can underflow to 0, which still belongs to rank 1.
    return np.maximum(np.ceil(minimum), 1.0)


def _empty_scan(
    source: Columns, shape: tuple[int, int], n_sides: int, ordering: str, depth: int
) -> Scan:
    dtype = np.int32 if ordering in ("erl", "rank") else np.float64
    extremes = Extremes(
        np.full(source.n_curves, 2 * source.n_curves + 2, dtype),
        np.zeros(source.n_curves) if ordering == "area" else None,
    )
    tails = Tails.empty(shape, n_sides, depth)
    return Scan(extremes, tails, np.empty(shape, dtype), np.empty(shape))


def _scan_block(
    source: Columns, sides: tuple[str, ...], ordering: str, depth: int, points: Array
) -> Scan:
    shape = (source.n_panels, len(points))
    block = _empty_scan(source, shape, len(sides), ordering, depth)
    for chunk in chunks(source, points):
        block.tails.record(chunk, sides)
        block.central.ravel()[chunk.where] = _centre(chunk)
        if ordering in ("erl", "rank"):
            ranks = fold(chunk.ranks, 2 * source.n_curves + 2, sides)
            np.minimum.at(block.extremes.minimum, chunk.order.ravel(), ranks.ravel())
            continue
        ordered = np.take_along_axis(chunk.values, chunk.order, axis=1)
        ranks = fold(continuous_ranks(ordered, chunk.ranks), source.n_curves, sides)
        ranks = unsort(ranks, chunk.order)
        extremes = Extremes(ranks.min(axis=0))
        if ordering == "area":
            extremes.area = np.maximum(extremes.ceiling - ranks, 0.0).sum(axis=0)
        block.extremes.merge(extremes)
        block.observed_measure.ravel()[chunk.where] = ranks[:, 0]
    if ordering in ("erl", "rank"):
        block.observed_measure[:] = block.tails.observed_ranks.min(axis=-1)
    return block


def _centre(chunk: Chunk) -> Array:
    """The mean of the resamples, or their median where some are infinite."""
    with np.errstate(invalid="ignore"):
        centre = chunk.values[:, 1:].mean(axis=1)
    middle = chunk.order[:, chunk.order.shape[1] // 2]
    median = chunk.values[np.arange(len(middle)), middle]
    return np.where(np.isfinite(centre), centre, median)


def _rank_block(
    source: Columns, sides: tuple[str, ...], curves: Array, points: Array
) -> Array:
    ranks = np.empty((source.n_panels * len(points), len(curves)), np.int32)
    for chunk in chunks(source, points):
        ranks[chunk.where] = unsort(chunk.ranks, chunk.order)[:, curves]
    ranks = fold(ranks, 2 * source.n_curves + 2, sides)
    return ranks.T.reshape(len(curves), source.n_panels, len(points))
