"""A statistic that has a value at every point, in the data and in each resample."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import fdtrc, fdtri

from .._design.hypothesis import Family, Hypothesis, Linear
from .._results.band import Layout
from .._utils.typing import Array, Index
from .exchanges import Exchange


class Field(ABC):
    """The observed statistic, and a stream of tiles of its resamples.

    Attributes
    ----------
    observed : (n_panels, n_points)
        The statistic of the data, by the plain, accurate formula.
    layout : Layout
        Where those points lie, and how the values get back to the user's units.
    resolution : (n_points,)
        The relative rounding error of the input.
    df, df_error : int
        The degrees of freedom of the classical F.
    width, depth : int
        The floats that ``prepare`` builds for one resample, and that ``evaluate``
        holds for one point and resample.
    ratio : bool
        Whether the values are unbounded ratios, such as F or t, and not in the
        units of the standardised curves.
    signed : bool
        Whether both tails are extreme.
    central : float
        The typical value of a ratio if the hypothesis holds.
    """

    observed: Array
    layout: Layout
    width: int
    depth: int
    ratio = True
    signed = False
    central = 1.0

    def __init__(self, linear: Linear, exchange: Exchange) -> None:
        self.scheme, self.n_rows = exchange.scheme, len(exchange.rows)
        self.resolution = linear.scaled.resolution
        self.df, self.df_error = linear.df, linear.df_error

    @property
    def threshold(self) -> float:
        """The evidence that the classical test of one point needs at the 5 % level."""
        return float(fdtri(self.df, self.df_error, 0.95))

    def tail(self, evidence: Array) -> Array:
        """Return the p-values that the classical test of one point would give."""
        return fdtrc(self.df, self.df_error, evidence)

    @abstractmethod
    def prepare(self, draws: Array) -> Any:
        """Turn a batch of draws into the matrices that multiply the curves."""

    @abstractmethod
    def evaluate(self, prepared: Any, points: Index) -> Array:
        """Return a new array of shape (n_panels, n_selected_points, batch)."""

    def tiles(
        self, draws: Array, points: Array | None = None
    ) -> Iterator[tuple[slice, Array]]:
        """Yield the values for one block after another, of all or of sorted points."""
        prepared = self.prepare(draws)
        for block in self.blocks(len(draws), None if points is None else len(points)):
            yield (
                block,
                self.evaluate(prepared, block if points is None else points[block]),
            )

    @property
    def tile_floats(self) -> int:
        """The size of the tiles that run best."""
        return floats_for_products(self.n_rows)

    def blocks(self, batch: int, n_points: int | None = None) -> list[slice]:
        """Cut the points into blocks of the best size for a batch."""
        n_points = n_points or len(self.resolution)
        step = -(-n_points // -(-n_points * self.depth * batch // self.tile_floats))
        return [slice(at, at + step) for at in range(0, n_points, step)]

    def whole(self, draws: Array) -> Array:
        """Return all (n_panels, n_points, batch) values."""
        return np.concatenate([values for _, values in self.tiles(draws)], axis=1)

    def evidence(self, values: Array) -> Array:
        """Return values that are large where extreme: t becomes F."""
        return values * values if self.signed else values

    def maximum(self, draws: Array) -> Array:
        """Return each resample's largest absolute value over panels and points."""
        largest = np.zeros(len(draws))
        for _, values in self.tiles(draws):
            if self.signed:
                np.abs(values, out=values)
            np.maximum(largest, values.max(axis=(0, 1)), out=largest)
        return largest

    def extremes(self, draws: Array) -> Array:
        """Return each resample's largest value, and its smallest one negated."""
        ends = [[v.max(axis=(0, 1)), -v.min(axis=(0, 1))] for _, v in self.tiles(draws)]
        return np.max(ends, axis=0)


def floats_for_products(n_rows: int) -> int:
    """Thin products should stay in cache; thick ones run best when they are large."""
    return min(2**22, max(2**18, 8 * n_rows**2))


def layout_of(
    linear: Linear,
    quantity: str,
    labels: Sequence[Any] | None = None,
    scale: Array | float = 1.0,
    offset: Array | float = 0.0,
) -> Layout:
    """Lay out a panel for each label, or one in all, and for each channel."""
    sample = linear.sample
    name = linear.name if isinstance(linear, Hypothesis) else None
    if labels is not None:
        panels = sample.panel_labels(labels)
    elif sample.curves.ndim == 3:
        panels = tuple(sample.channels)
    else:
        panels = (name or quantity,)
    varying = linear.scaled.varying
    channels = tuple(sample.channels) if sample.curves.ndim == 3 else ()
    return Layout(sample.grid, panels, quantity, varying, scale, offset, channels)


def layout_of_t(linear: Linear, name: str, errors: Array) -> Layout:
    """Lay out a hypothesis's t as it is, and a family's as estimates.

    ``errors`` are the standard errors, on the scale of the responses.
    """
    if not isinstance(linear, Family):
        return layout_of(linear, name)
    return layout_of(linear, "difference", linear.labels, errors * linear.scaled.scale)
