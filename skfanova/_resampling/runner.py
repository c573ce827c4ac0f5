"""Resamples in batches, each with its own seed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._utils.limits import check_memory
from .._utils.params import child_generator
from .._utils.typing import Array
from .parallel import Output, map_tasks
from .pvalues import NullRanking, tie_tolerance
from .schemes import Scheme

# These two fix which random numbers a seed gives; changing them changes every result.
_BATCH_SIZE = 512
_BATCH_NUMBERS = 2**20

_WORKING_FLOATS = 2**22
_FEW_ROWS = 128
_HEAVY = 2 * 10**9  # values times resamples, which take some tenths of a second


@dataclass(frozen=True)
class Resampler:
    """The resamples of one test.

    They depend on the scheme, the seed and ``requested`` alone: not on the statistic,
    the number of points or the number of workers.
    """

    scheme: Scheme
    requested: int
    seed: int
    n_jobs: int | None = None
    verbose: int = 0
    n_values: int = 0

    @cached_property
    def _distinct(self) -> int | None:
        return self.scheme.count(self.requested)

    @property
    def exact(self) -> bool:
        """Whether every distinct resample is used once, instead of random ones."""
        return self._distinct is not None

    @property
    def n_resamples(self) -> int:
        """The number of resamples, which does not count the observed data."""
        return self.requested if self._distinct is None else self._distinct - 1

    @property
    def small_products(self) -> bool:
        """Whether products over the rows are too thin to gain from BLAS's threads."""
        return self.scheme.length <= _FEW_ROWS

    @property
    def starts(self) -> range:
        """The number of the first resample of each batch."""
        size = min(_BATCH_SIZE, max(1, _BATCH_NUMBERS // self.scheme.length))
        return range(0, self.n_resamples, size)

    def draws(self, start: int) -> Array:
        """Return the batch that begins with resample ``start``."""
        size = min(self.starts.step, self.n_resamples - start)
        if self.exact:
            return self.scheme.enumerate(np.arange(start + 1, start + 1 + size))
        return self.scheme.draw(child_generator(self.seed, 0, start), size)

    def draws_like(self, other: "Resampler") -> bool:
        """Say whether the two give the same resamples."""
        alike = type(self.scheme) is type(other.scheme) and self.starts == other.starts
        return alike and np.array_equal(self.draws(0), other.draws(0))

    def batches(
        self,
        statistic: Callable[[Array], Output],
        width: int = 1,
        marked: Array | None = None,
    ) -> Iterator[Output]:
        """Yield ``statistic(draws)`` for all resamples, or the marked ones, in order.

        The statistic needs about ``width`` floats of working memory a resample, and
        gets as few draws at a time as keep that bounded.
        """
        check_working_memory(width)
        results = map_tasks(
            partial(self._evaluate, statistic, width, marked),
            self.starts,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            small_products=self.small_products,
            heavy=self.n_values * self.n_resamples > _HEAVY,
        )
        for parts in results:
            yield from parts

    def collect(self, statistic: Callable[[Array], Array], width: int = 1) -> Array:
        """Return the statistic of every resample, which runs along the last axis."""
        return np.concatenate(list(self.batches(statistic, width)), axis=-1)

    def _evaluate(
        self,
        statistic: Callable[[Array], Output],
        width: int,
        marked: Array | None,
        start: int,
    ) -> list[Output]:
        draws = self.draws(start)
        if marked is not None:
            draws = draws[marked[start : start + len(draws)]]
        with np.errstate():  # which also restores the size
            # NumPy copies what it broadcasts, if the rows are shorter than its buffer.
            np.setbufsize(64)
            return [statistic(part) for part in split_draws(draws, width) if len(part)]


@dataclass(frozen=True)
class Plan:
    """How to resample, whatever the scheme.

    ``resolution`` is the input's rounding. Its ``n_values`` say if threads will pay.
    """

    n_resamples: int
    seed: int
    resolution: float = 0.0
    n_jobs: int | None = None
    verbose: int = 0
    n_values: int = 0

    def resampler(self, scheme: Scheme) -> Resampler:
        return Resampler(
            scheme,
            self.n_resamples,
            self.seed,
            self.n_jobs,
            self.verbose,
            self.n_values,
        )

    def rank(self, observed: float, null: Array, ratio: Array | float) -> NullRanking:
        """Rank a statistic; ``ratio`` holds the F-like values behind it."""
        return NullRanking(float(observed), null, tie_tolerance(self.resolution, ratio))


def split_draws(draws: Array, width: int) -> list[Array]:
    """Cut a batch into equal parts that fit the working memory."""
    n_parts = min(len(draws), -(-len(draws) * width // _WORKING_FLOATS))
    return [draws] if n_parts <= 1 else np.array_split(draws, n_parts)


def check_working_memory(width: int) -> None:
    """Refuse a statistic whose working memory for one resample would not fit."""
    check_memory(8 * width, "One resample", "Use fewer groups or curves.")
