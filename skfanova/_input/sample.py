"""Validated curves with their design, and their standardised form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._utils.typing import Array
from .domain import Domain
from .groups import Groups
from .line import COEFFICIENTS

EPSILON = float(np.finfo(np.float64).eps)


class Curves(NamedTuple):
    """Checked curves, in the user's order of rows and perhaps in the user's memory.

    If they are coefficients, ``source`` has the curves that were projected. ``notes``
    are what earlier steps want a summary to say.
    """

    values: Array
    grid: Domain
    channel_names: Sequence[Any] | None = None
    source: "Curves | None" = None
    notes: tuple[tuple[str, str], ...] = ()

    def turned(self) -> "Curves":
        """Begin each cycle at a point that does not depend on the user's seam."""
        grid, values = self.grid.turned(self.values)
        return self._replace(values=values, grid=grid)


@dataclass(frozen=True)
class Scaled:
    """Columns with mean 0 and mean square 1; those that never vary are left out.

    Attributes
    ----------
    values : (n_rows, n_varying)
    varying : (n_columns,) bool
    mean : (n_columns,)
    scale : (n_varying,)
    resolution : (n_varying,)
        The rounding error of the input in units of ``scale``. Results closer than this
        cannot be told apart, and tie.
    seen : (n_rows, n_varying) bool, or None
        For curves that may have gaps, what is observed; ``values`` is 0 elsewhere.
    matrices : (n_rows, m, n_varying), or None
        The model matrix at each column, if a covariate is a curve.
    """

    values: Array
    varying: Array
    mean: Array
    scale: Array
    resolution: Array
    seen: Array | None = None
    matrices: Array | None = None

    @property
    def relative_variances(self) -> Array:
        """The columns' variances, up to a factor that keeps them from overflowing."""
        return (self.scale / self.scale.max()) ** 2

    def with_responses(self, responses: Array) -> "Scaled | None":
        """Scale (n, q, n_varying) residuals of these afresh; None if none varies."""
        counts = (
            len(responses) if self.seen is None else self.seen.sum(axis=0).clip(min=1)
        )
        size = np.sqrt(np.einsum("iqp,iqp->p", responses, responses) / counts)
        usable = size > 1e-13 + self.resolution
        if not usable.any():
            return None
        responses = responses.compress(usable, axis=2)
        responses /= size[usable]
        return replace(
            self,
            values=responses,
            varying=self.expand(usable, False),
            scale=(self.scale * size)[usable],
            resolution=self.resolution[usable] / size[usable],
            seen=None if self.seen is None else self.seen[:, usable],
        )

    def centred(self) -> Array:
        """Return all columns less their means, in the units of the data."""
        centred = self.expand(self.values)
        centred *= self.expand(self.scale)
        return centred

    def expand(self, values: Array, fill: float = 0.0) -> Array:
        """Put ``fill`` at the columns left out, along the last axis."""
        full = np.full((*values.shape[:-1], len(self.varying)), fill, values.dtype)
        full[..., self.varying] = values
        return full


def standardize(columns: Array, magnitude: Array | float = 0.0) -> Scaled:
    """Centre and scale the columns.

    Columns that were computed from larger numbers carry the rounding error of that
    ``magnitude``.
    """
    low, high = columns.min(axis=0), columns.max(axis=0)
    magnitude = np.maximum(np.maximum(-low, high), magnitude)
    span = high - low
    varying = span > 4 * EPSILON * magnitude
    if not varying.any():
        raise ValueError(
            "The curves do not vary at any point, so there is nothing to test. Check "
            "that X holds the measurements."
        )
    # Taking off one curve first is exact for curves with a large common offset, and
    # dividing by the span first keeps the squares from overflowing.
    values = columns - columns[0]
    shift = values.mean(axis=0)
    values -= shift
    if not varying.all():
        values = values[:, varying]
    values /= span[varying]
    spread = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    values /= spread
    scale = span[varying] * spread
    resolution = 2 * EPSILON * magnitude[varying] / scale
    return Scaled(values, varying, columns[0] + shift, scale, resolution)


def group_residuals(values: Array, groups: Groups) -> tuple[Array, Array]:
    """Return the group means and the residuals, exactly 0 where a group is constant."""
    means = np.empty((len(groups), *values.shape[1:]))
    residuals = np.empty_like(values)
    for code, rows in enumerate(groups.members):
        block = values[rows]
        block -= values[rows[0]]
        shift = block.sum(axis=0) / len(rows)
        block -= shift
        means[code], residuals[rows] = values[rows[0]] + shift, block
    return means, residuals


def check_channel_names(names: Any, count: int) -> list[Any]:
    """Return the given names, or else number the channels."""
    if names is None:
        return [f"channel {number}" for number in range(count)]
    if isinstance(names, str) or not len(set(names)) == len(names) == count:
        raise ValueError(
            f"channel_names must list {count} distinct name(s), one for each channel "
            f"of X; got {names!r}."
        )
    return list(names)


@dataclass(frozen=True)
class Sample:
    """A private copy of the curves, with their grid and groups.

    Channels are laid side by side as columns, so that code written for one channel
    serves several.
    """

    curves: Array
    grid: Domain
    groups: Groups
    channel_names: Sequence[Any] | None = None
    # The size of the numbers that derived curves were computed from.
    magnitude: Array | float = 0.0
    # The columns in which too few curves are observed.
    left_out: Array | bool = False

    def __post_init__(self) -> None:
        if self.channel_names is not None:
            check_channel_names(self.channel_names, self.n_channels)

    @property
    def channels(self) -> list[Any]:
        """The names of the channels."""
        return check_channel_names(self.channel_names, self.n_channels)

    def panel_labels(self, labels: Sequence[Any]) -> tuple[Any, ...]:
        """Repeat each label for each channel, if there are channels."""
        if self.curves.ndim == 2:
            return tuple(labels)
        return tuple(f"{a}, {b}" for a in labels for b in self.channels)

    @property
    def columns(self) -> Array:
        """The curves as an array of shape (n_curves, n_channels * n_points)."""
        return self.curves.reshape(len(self.curves), -1)

    @property
    def n_observed(self) -> Array:
        """How many curves of each group are observed, in the shape of one curve."""
        seen = ~np.isnan(self.curves)
        return np.array([seen[rows].sum(axis=0) for rows in self.groups.members])

    def shaped(self, columns: Array, fill: float = np.nan) -> Array:
        """Return a copy in which the last axis has the shape of a user's curve."""
        shape = *columns.shape[:-1], *self.curves.shape[1:]
        return self.grid.unfold(columns.reshape(shape).copy(), fill)

    @property
    def n_channels(self) -> int:
        return self.curves.shape[1] if self.curves.ndim == 3 else 1

    @cached_property
    def scaled(self) -> Scaled:
        return standardize(self.columns, self.magnitude)

    @property
    def varying(self) -> Array:
        """Which columns a test can use."""
        return self.scaled.varying

    def with_features(
        self, features: Array, magnitude: Array | float | None = None
    ) -> Self:
        """Replace the curves by (n_curves, [n_channels,] m) averages of their values.

        They inherit the rounding error of a ``magnitude`` for each channel, by default
        that of its largest value.
        """
        if magnitude is None:
            sizes = np.abs(self.columns).max(axis=0)
            magnitude = sizes.reshape(self.n_channels, -1).max(axis=1)
        size = features.shape[-1]
        magnitude = np.repeat(np.broadcast_to(magnitude, self.n_channels), size)
        grid = Domain.counting(size, COEFFICIENTS)
        return replace(self, curves=features, grid=grid, magnitude=magnitude)

    @cached_property
    def weights(self) -> Array:
        """The quadrature weights of the varying columns."""
        return self.grid.weights_at(self.varying)

    @property
    def relative_square_weights(self) -> Array:
        """Weights that integrate squares of standardised values, up to a factor."""
        return self.weights * self.scaled.relative_variances

    @property
    def resolution(self) -> float:
        """The relative rounding error that the input leaves in a statistic."""
        resolution = self.scaled.resolution
        return float(np.sort(resolution)[len(resolution) // 2])


@dataclass(frozen=True)
class GappySample(Sample):
    """Curves that may have NaN in gaps, and columns ``left_out`` for having many.

    ``matrices`` are as in ``Scaled``, for all columns.
    """

    matrices: Array | None = None

    @cached_property
    def scaled(self) -> Scaled:
        """The curves, standardised by what is seen of them."""
        scaled = centre_seen(self.columns, self.left_out)
        assert scaled.seen is not None
        size = np.sqrt((scaled.values**2).sum(axis=0) / scaled.seen.sum(axis=0))
        return replace(
            scaled,
            values=scaled.values / size,
            scale=scaled.scale * size,
            resolution=scaled.resolution / size,
            matrices=None
            if self.matrices is None
            else self.matrices[..., scaled.varying],
        )


def centre_seen(columns: Array, left_out: Array | bool = False) -> Scaled:
    """Centre columns with gaps on what is seen of them.

    Their scale is that which they would have with their largest value in the gaps.
    Filling with an observed value keeps constant points exactly constant.
    """
    seen = ~np.isnan(columns)
    largest = np.nan_to_num(np.fmax.reduce(columns, axis=0))
    scaled = standardize(np.where(seen & ~np.array(left_out), columns, largest))
    seen = seen[:, scaled.varying]
    centre = (scaled.values * seen).sum(axis=0) / seen.sum(axis=0)
    mean = scaled.mean + scaled.expand(centre * scaled.scale)
    return replace(
        scaled,
        values=(scaled.values - centre) * seen,
        mean=np.where(left_out, np.nan, mean),
        seen=seen,
    )
