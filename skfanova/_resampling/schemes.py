"""What is drawn in a resample.

A scheme knows the design and nothing of the curves. Its draws belong to rows, not to
group names, so renaming groups changes nothing.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array


class Scheme(ABC):
    """A way to draw resamples; each is one row of an array."""

    @property
    @abstractmethod
    def length(self) -> int:
        """The numbers in one draw."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Return ``size`` random draws."""

    def count(self, limit: int) -> int | None:
        """Return the number of distinct draws if they can be listed within limit."""
        return None

    def enumerate(self, numbers: Array) -> Array:
        """Return the draws of these numbers; number 0 leaves the data as observed."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Permutation(Scheme):
    """Shuffle ``codes`` within each of its rows, the blocks of exchangeable curves.

    A 1-D ``codes`` is one block. All blocks hold the same codes, and a draw is the
    shuffled blocks end to end.
    """

    codes: Array

    @property
    def length(self) -> int:
        return self.codes.size

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        draws = np.empty((size, *self.codes.shape), dtype=np.intp)
        draws[:] = self.codes
        return rng.permuted(draws, axis=-1, out=draws).reshape(size, -1)

    def count(self, limit: int) -> int | None:
        blocks = np.atleast_2d(self.codes)
        per_block = _multinomial(np.bincount(blocks[0]), limit)
        if len(blocks) * math.log(per_block) > math.log(limit + 0.5):
            return None
        return per_block ** len(blocks)

    def enumerate(self, numbers: Array) -> Array:
        blocks = np.atleast_2d(self.codes)
        sizes = np.bincount(blocks[0])
        per_block = _multinomial(sizes, math.inf)
        draws = np.empty((len(numbers), *blocks.shape), dtype=np.intp)
        for position, block in enumerate(blocks):
            numbers, digit = np.divmod(numbers, per_block)
            rows = np.argsort(block, kind="stable")
            draws[:, position, rows] = _arrangements(sizes, per_block, digit)
        return draws.reshape(len(draws), -1)


@dataclass(frozen=True, eq=False)
class SignedPermutation(Scheme):
    """Shuffle ``codes`` and flip signs; a flipped code is raised past all codes."""

    codes: Array

    @property
    def length(self) -> int:
        return len(self.codes)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        draws = Permutation(self.codes).draw(rng, size)
        return draws + (self.codes.max() + 1) * rng.integers(2, size=draws.shape)


@dataclass(frozen=True, eq=False)
class Bootstrap(Scheme):
    """Replace each row by the number of a random row of its own stratum."""

    strata: Array

    @property
    def length(self) -> int:
        return len(self.strata)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        sizes = np.bincount(self.strata)
        starts = sizes.cumsum() - sizes
        picks = rng.random((size, self.length))
        picks *= sizes[self.strata]
        rows = np.argsort(self.strata, kind="stable")
        return rows[picks.astype(np.intp) + starts[self.strata]]


@dataclass(frozen=True)
class SignFlip(Scheme):
    """Give each of ``n_rows`` a random sign."""

    n_rows: int

    @property
    def length(self) -> int:
        return self.n_rows

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return 1 - 2 * rng.integers(2, size=(size, self.n_rows), dtype=np.int8)

    def count(self, limit: int) -> int | None:
        return 2**self.n_rows if self.n_rows < limit.bit_length() else None

    def enumerate(self, numbers: Array) -> Array:
        return 1 - 2 * ((numbers[:, None] >> np.arange(self.n_rows)) & 1)


@dataclass(frozen=True)
class Gaussian(Scheme):
    """Draw standard normal multipliers of the given shape."""

    shape: tuple[int, ...]

    @property
    def length(self) -> int:
        return math.prod(self.shape)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.standard_normal((size, *self.shape))


def count_picks(picks: Array, n_rows: int, worth: Array | float = 1.0) -> Array:
    """Sum the ``worth`` of (batch, n_picks) row numbers into (batch, n_rows) counts."""
    cells = picks + n_rows * np.arange(len(picks))[:, None]
    weights = np.broadcast_to(worth, picks.shape).ravel()
    return np.bincount(cells.ravel(), weights, len(picks) * n_rows).reshape(-1, n_rows)


def _multinomial(sizes: Array, limit: float) -> int:
    """Count the arrangements of a multiset, stopping once they exceed the limit."""
    total, placed = 1, 0
    for size in sizes.tolist():
        placed += size
        total *= math.comb(placed, size)
        if total > limit:
            break
    return total


def _arrangements(sizes: Array, total: int, numbers: Array) -> Array:
    """Return the arrangements with these numbers in lexicographic order."""
    n = int(sizes.sum())
    rows = np.arange(len(numbers))
    left = np.tile(sizes, (len(numbers), 1))
    totals = np.full(len(numbers), total)
    result = np.empty((len(numbers), n), dtype=np.intp)
    for position in range(n):
        # How many of the remaining arrangements go on with each code.
        shares = totals[:, None] * left // (n - position)
        ends = shares.cumsum(axis=1)
        code = (ends <= numbers[:, None]).sum(axis=1)
        totals = shares[rows, code]
        numbers = numbers - (ends[rows, code] - totals)
        left[rows, code] -= 1
        result[:, position] = code
    return result
