"""Statistics that have a value at every point, and their reductions."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._input.typing import Array, Index
from .._resampling.schemes import Scheme

# A variance below this share of the data's own is rounding error.
FLOOR = 1e-12


class Pointwise(ABC):
    """A statistic with one value a panel, point and resample.

    Attributes
    ----------
    scheme : Scheme
        What draws the resamples.
    observed : (n_panels, n_points)
        The statistic of the data, by the plain, accurate formula.
    n_rows : int
        The rows over which a resample sums.
    width : int
        The floats that ``prepare`` builds for one resample.
    depth : int
        The floats that ``evaluate`` holds for one point and resample.
    ratio : bool
        Whether the values are unbounded ratios, such as F or t, and not in the
        units of the standardised curves.
    signed : bool
        Whether both tails are extreme.
    """

    scheme: Scheme
    observed: Array
    n_rows: int
    width: int
    depth: int
    ratio: bool = True
    signed: bool = False

    @abstractmethod
    def prepare(self, draws: Array) -> Any:
        """Turn a batch of draws into the matrices that multiply the curves."""

    @abstractmethod
    def evaluate(self, prepared: Any, points: Index) -> Array:
        """Return a new array of shape (n_panels, n_selected_points, batch)."""

    def tiles(self, draws: Array) -> Iterator[tuple[slice, Array]]:
        """Yield the values for one block of points after another."""
        prepared = self.prepare(draws)
        for points in self.blocks(len(draws)):
            yield points, self.evaluate(prepared, points)

    def blocks(self, batch: int) -> list[slice]:
        """Cut the points into blocks of the best size for a batch."""
        # Thin products should stay in cache; thick ones run best when they are large.
        floats = min(2**22, max(2**16, 8 * self.n_rows**2))
        n_blocks = -(-self.n_points * self.depth * batch // floats)
        step = -(-self.n_points // n_blocks)
        return [slice(at, at + step) for at in range(0, self.n_points, step)]

    @property
    def n_points(self) -> int:
        return self.observed.shape[1]

    def maximum(self, draws: Array) -> Array:
        """Return each resample's largest absolute value over panels and points."""
        largest = np.zeros(len(draws))
        for _, values in self.tiles(draws):
            if self.signed:
                np.abs(values, out=values)
            np.maximum(largest, values.max(axis=(0, 1)), out=largest)
        return largest

    def integral(self, weights: Array, draws: Array) -> Array:
        """Return each resample's weighted sum over the points of its one panel."""
        total = np.zeros(len(draws))
        for points, values in self.tiles(draws):
            total += np.einsum("p,pb->b", weights[points], values[0])
        return total

    def curves(self, draws: Array) -> Array:
        """Return the (n_points, batch) values of the one panel."""
        return np.concatenate([values[0] for _, values in self.tiles(draws)])


def combine(weights: Array, columns: Array) -> Array:
    """Apply (m, batch, n) weights to (n, p) columns in one product: (m, p, batch)."""
    m, batch, n = weights.shape
    products = columns.T @ weights.reshape(m * batch, n).T
    return products.reshape(-1, m, batch).transpose(1, 0, 2)


def sum_of_squares(values: Array) -> Array:
    """Sum the squares of (m, p, batch) values over the first axis."""
    return np.einsum("mpb,mpb->pb", values, values)


def safe_ratio(
    top: Array, bottom: Array, floor: Array | float, out: Array | None = None
) -> Array:
    """Divide by a variance that may vanish: 0 / 0 is 0, and x / 0 is infinite.

    ``out`` may be used for the result.
    """
    if bottom.min() > (floor if isinstance(floor, float) else floor.max()):
        return np.divide(top, bottom, out=out)
    vanishes = bottom <= floor
    ratio = top / np.where(vanishes, 1.0, bottom)
    return np.where(vanishes, np.where(top > floor, np.inf, 0.0), ratio)
