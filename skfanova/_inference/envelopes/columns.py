"""The curves to be ordered, served a block of points at a time.

A column holds one point of one panel: the observed value first, then the resamples'.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._fields.field import Field
from ..._input.sample import EPSILON
from ..._resampling.pvalues import TIE_TOLERANCE
from ..._resampling.runner import Resampler, split_draws
from ..._utils.limits import check_memory
from ..._utils.typing import Array

_BLOCK_FLOATS = 16_000_000
_KEPT_DRAW_BYTES = 2**26


class Columns(ABC):
    """A source of columns."""

    n_panels: int
    n_points: int
    n_curves: int
    block_points: int
    # How many entries of the columns' tails may be kept.
    tail_budget: int = 2_000_000
    n_jobs: int | None = None
    verbose: int = 0
    small_products: bool = False

    @abstractmethod
    def values(self, points: Array) -> Array:
        """Return the (n_panels, len(points), n_curves) values at sorted points."""

    @abstractmethod
    def sort(self, columns: Array, points: Array) -> tuple[Array, Array]:
        """Sort (c, n_curves) columns that lie at the given c points.

        Returns the curves in ascending order, and for each but the first whether it
        exceeds the one before by more than rounding error.
        """


class StoredColumns(Columns):
    """Curves that are in memory: (n_panels, n_points) and (n, n_panels, n_points)."""

    def __init__(self, observed: Array, simulated: Array) -> None:
        self.observed, self.simulated = observed, simulated
        self.n_panels, self.n_points = observed.shape
        self.n_curves = len(simulated) + 1
        self.block_points = max(1, 2**20 // (self.n_panels * self.n_curves))

    def values(self, points: Array) -> Array:
        values = np.empty((self.n_panels, len(points), self.n_curves))
        values[..., 0] = self.observed[:, points]
        values[..., 1:] = np.moveaxis(self.simulated[:, :, points], 0, -1)
        return values

    def sort(self, columns: Array, points: Array) -> tuple[Array, Array]:
        order = np.argsort(columns, axis=1)
        ordered = np.take_along_axis(columns, order, axis=1)
        return order, np.diff(ordered) > 4 * EPSILON * np.abs(ordered[:, 1:])


class ResampledColumns(Columns):
    """The resamples of a field, computed anew for each block."""

    def __init__(self, statistic: Field, resampler: Resampler) -> None:
        self.statistic, self.resampler = statistic, resampler
        self.tolerance = TIE_TOLERANCE + statistic.resolution
        self.n_panels, self.n_points = statistic.observed.shape
        self.n_curves = resampler.n_resamples + 1
        self.n_jobs, self.verbose = resampler.n_jobs, resampler.verbose
        self.small_products = resampler.small_products
        check_envelope_size(self.n_panels, self.n_points, self.n_curves)
        # The weights are rebuilt for each block, which is cheap next to the product
        # once a block has about as many points as there are rows.
        affordable = _BLOCK_FLOATS // (self.n_panels * self.n_curves)
        wanted = max(min(statistic.n_rows, 256), 2**20 // (4 * self.n_curves), 32)
        self.block_points = max(1, min(wanted, affordable))
        self.tail_budget = max(self.tail_budget, statistic.n_rows * self.n_points // 2)
        self._kept = self._keep_draws() if self.block_points < self.n_points else {}

    def _keep_draws(self) -> dict[int, Array]:
        """Draw once what every block needs, as far as the memory for it goes."""
        kept, room = {}, _KEPT_DRAW_BYTES
        for start in self.resampler.starts:
            draws = self.resampler.draws(start)
            if draws.dtype.kind == "i":
                draws = draws.astype(np.min_scalar_type(-1 - int(draws.max())))
            room -= draws.nbytes
            if room < 0:
                break
            kept[start] = draws
        return kept

    def values(self, points: Array) -> Array:
        statistic = self.statistic
        contiguous = points[-1] - points[0] == len(points) - 1
        index = slice(points[0], points[-1] + 1) if contiguous else points
        values = np.empty((self.n_panels, len(points), self.n_curves))
        values[..., 0] = statistic.observed[:, index]
        width = statistic.width + statistic.depth * len(points)
        done = 1
        for start in self.resampler.starts:
            batch = self._kept.get(start)
            batch = self.resampler.draws(start) if batch is None else batch
            for draws in split_draws(batch, width):
                tile = statistic.evaluate(statistic.prepare(draws), index)
                values[..., done : done + len(draws)] = tile
                done += len(draws)
        return values

    def sort(self, columns: Array, points: Array) -> tuple[Array, Array]:
        # Sorting is three times as fast as argsort, so each value carries the number
        # of its curve in its last bits, which hold only rounding error.
        if self.statistic.ratio:
            # The error of a ratio grows with its square; this map evens it out.
            columns = np.clip(columns, -1e15, 1e15)
            columns /= 1 + np.abs(columns)
        low_bits = 2 ** (self.n_curves - 1).bit_length() - 1
        bits = columns.view(np.int64) & ~low_bits
        bits |= np.arange(self.n_curves)
        keys = bits.view(np.float64)
        keys.sort(axis=1)
        largest = np.maximum(-keys[:, 0], keys[:, -1])
        tolerance = self.tolerance[points] + 2 * EPSILON * (low_bits + 1) * largest
        distinct = keys[:, 1:] - keys[:, :-1] > tolerance[:, None]
        bits &= low_bits
        return bits, distinct


def check_envelope_size(n_panels: int, n_points: int, n_curves: int) -> None:
    """Refuse an envelope whose result, or one point of whose resamples, cannot fit."""
    check_memory(
        8 * n_panels * (32 * n_points + 2 * n_curves) + 200 * n_curves,
        f"An envelope of {n_panels:,} panel(s) and {n_curves - 1:,} resamples",
        "Lower n_resamples, or compare fewer groups: test_vector='means' has one "
        "panel a group, and test_vector='f' one in all.",
    )
