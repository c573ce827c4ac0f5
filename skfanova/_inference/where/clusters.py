"""Cluster mass (Maris and Oostenveld 2007). Curves are (n_points, batch)."""

from functools import partial

import numpy as np

from ..._input.grid import Grid
from ..._input.typing import Array
from ..._resampling.runner import Plan
from ..._statistics.field import Field
from .tally import Corrected, Line, tally


def cluster(
    field: Field, grid: Grid, plan: Plan, threshold: float | None = None
) -> Corrected:
    """Score each point by its cluster; the default threshold is F's 95 % point."""
    threshold = field.threshold if threshold is None else threshold
    line = Line(field, grid)
    _, points, starts, masses = _clusters(line.observed, line.widths, threshold)
    scores = np.zeros(len(line.widths))
    scores[points] = np.repeat(masses, np.diff(starts, append=len(points)))
    largest = partial(_largest_mass, widths=line.widths, threshold=threshold)
    return tally(line, plan, scores=scores, largest=largest).corrected()


def _clusters(
    curves: Array, widths: Array, threshold: float
) -> tuple[Array, Array, Array, Array]:
    """Return the batch and point of each value above, the cluster starts and masses."""
    batch, points = np.divmod(np.flatnonzero((curves > threshold).T), len(curves))
    begins = np.ones(len(points), dtype=bool)
    begins[1:] = (np.diff(points) != 1) | (np.diff(batch) != 0)
    starts = np.flatnonzero(begins)
    masses = np.add.reduceat(curves[points, batch] * widths[points], starts)
    return batch, points, starts, masses


def _largest_mass(curves: Array, widths: Array, threshold: float) -> Array:
    """Return the largest cluster mass of each curve."""
    batch, _, starts, masses = _clusters(curves, widths, threshold)
    largest = np.zeros(curves.shape[1])
    np.maximum.at(largest, batch[starts], masses)
    return largest
