"""Statistics that have a value at every point, and their reductions."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._input.typing import Array, Index
from .._resampling.schemes import Scheme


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
