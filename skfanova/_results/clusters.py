"""The clusters of a cluster test."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._input.grid import Grid
from .._input.typing import Array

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


class Clusters(list[Cluster]):
    """A list that prints with a reminder of what its p-values mean."""

    def __repr__(self) -> str:
        return "[" + ",\n ".join(map(repr, self)) + f"]\n{EDGES}"


def list_clusters(
    masses: Array, pvalues: Array, grid: Grid, channels: list[Any] | None
) -> Clusters:
    """Find the clusters, heaviest first, in the (n_channels, n_points) masses."""
    found = []
    for row, marks in enumerate(masses > 0):
        for part in grid.slices(marks):
            mask = np.zeros(masses.shape, dtype=bool)
            mask[row, part] = True
            mass, pvalue = (float(x[row, part.start]) for x in (masses, pvalues))
            if channels is None:
                found.append(Cluster(mask[0], mass, pvalue, *grid.ends(part)))
            else:
                found.append(
                    Cluster(mask, mass, pvalue, *grid.ends(part), channels[row])
                )
    return Clusters(sorted(found, key=lambda cluster: -cluster.mass))
