"""The clusters of a cluster test."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._input.domain import Domain
from .._utils.typing import Array
from .places import components, extent, point_value

_MOST_SHOWN = 100
EDGES = (
    "A cluster's p-value says that there is a difference somewhere in it. It says "
    "nothing of its edges: when the difference begins or ends."
)


@dataclass(frozen=True, eq=False)
class Cluster:
    """Neighbouring points above the threshold.

    Its p-value says that there is a difference somewhere in it, not where that begins
    or ends.
    """

    mask: Array = field(repr=False)
    mass: float
    pvalue: float
    start: Any
    end: Any
    channel: Any = None
    peak: Any = None
    channels: tuple[Any, ...] = field(default=(), repr=False)


# A volume can have thousands of clusters, so each holds a function that makes its mask.
Cluster.mask = property(  # type: ignore[assignment]
    lambda self: made() if callable(made := vars(self)["mask"]) else made,
    lambda self, made: vars(self).update(mask=made),
)


class Clusters(list[Cluster]):
    """A list that prints with a reminder of what its p-values mean."""

    def __repr__(self) -> str:
        shown = [*map(repr, self[:_MOST_SHOWN])]
        if left := len(self) - len(shown):
            shown.append(f"... {left} more: see clusters_[{len(shown)}:]")
        return "[" + ",\n ".join(shown) + f"]\n{EDGES}"


def list_clusters(
    masses: Array, pvalues: Array, heights: Array, grid: Domain, names: list[Any] | None
) -> Clusters:
    """Find the clusters, heaviest first, in the (n_channels, n_points) masses.

    Each has its peak where the ``heights`` are greatest.
    """
    found, shape = [], masses.shape[names is None :]
    for columns in components(grid, masses > 0):
        peak = int(columns[heights.flat[columns].argmax()])
        rows = np.unique(columns // len(grid)).tolist()
        found.append(
            Cluster(
                partial(_mask, grid, shape, columns),  # type: ignore[arg-type]
                float(masses.flat[peak]),
                float(pvalues.flat[peak]),
                *extent(grid, columns),
                channel=None if names is None else names[peak // len(grid)],
                peak=point_value(grid, peak),
                channels=() if names is None else tuple(names[row] for row in rows),
            )
        )
    return Clusters(sorted(found, key=lambda cluster: -cluster.mass))


def _mask(grid: Domain, shape: tuple[int, ...], columns: Array) -> Array:
    marks = np.zeros(shape, dtype=bool)
    marks.flat[columns] = True
    return grid.unfold(marks, False)
