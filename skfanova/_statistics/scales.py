"""Hypotheses on features of the curves at every scale.

The features are linear, so they are made from a hypothesis's responses in any design.
Constant points are passed over as if they were not there.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._design.hypothesis import Hypothesis
from .._input.domain import Domain
from .._input.line import COEFFICIENTS
from .._input.sample import EPSILON, Scaled
from .._input.typing import Array
from . import boxes, windows

Support = windows.Spans | boxes.Rows
# From one channel's (n, q, p) values at some points: features, and where each looks.
Maker = Callable[[Array, Domain, Array], tuple[Array, Support]]


class Features(NamedTuple):
    """A hypothesis on features, and the function that gives the columns behind each.

    ``sizes`` are their deviations over those of their channel's points. Both count
    every feature, also those that do not vary.
    """

    hypothesis: Hypothesis
    covered: Callable[[int], Array]
    sizes: Array


def makers(grid: Domain) -> dict[str, Maker]:
    """Return the kinds of feature that a domain has."""
    if grid.mesh is not None:
        return {"windows": boxes.rings, "bends": boxes.bumps}
    if not grid.is_line:
        return {"windows": boxes.boxes, "bends": boxes.bumps, "neyman": boxes.cosines}
    return {
        "windows": windows.windows,
        "bends": windows.bends,
        "waves": windows.waves,
        **({} if grid.sides[0].wraps else {"ends": windows.ends}),
        "neyman": windows.cosines,
    }


def features_of(
    hypothesis: Hypothesis, make: Maker, joint: bool = False
) -> Features | None:
    """Return the features that vary by more than rounding error, if there are any.

    A curve lacks a feature that touches one of its gaps. ``joint`` channels get the
    same features.
    """
    scaled, sample, clusters = hypothesis.scaled, hypothesis.sample, hypothesis.clusters
    grid, size = sample.grid, len(sample.grid)
    varying = scaled.varying.reshape(-1, size)
    direction = grid.sides[0].line.direction if grid.is_line else 1
    columns = np.cumsum(scaled.varying) - 1  # among the varying ones
    made = []
    for channel, marks in enumerate(varying):
        points = np.flatnonzero(varying.any(axis=0) if joint else marks)[::direction]
        if not (len(points) and marks.any()):
            continue
        own = columns[channel * size + points]
        scale = scaled.scale[own] * marks[points]
        scale /= scale.max()
        values, support = make(scaled.values[..., own] * scale, grid, points)
        seen = np.ones(values[:, 0].shape, dtype=bool)
        if clusters is not None and clusters.seen is not None and seen.size:
            seen = ~support.touching(~clusters.seen[:, own] & marks[points])
            n_joint = sample.n_channels if joint else 1
            values *= (seen & clusters.usable(seen, n_joint))[:, None]
        covered = partial(_covered, support, channel * size + points)
        # The input's own error, and that of a running sum.
        noise = (scaled.resolution[own] * scale).max() + EPSILON * len(own)
        made.append(_Channel(channel, values, seen, covered, noise, np.median(scale)))
    return _gather(hypothesis, made, joint)


class _Channel(NamedTuple):
    """A channel's features, their rounding error, and the usual size of its points."""

    number: int
    values: Array
    seen: Array
    covered: Callable[[int], Array]
    noise: float
    size: float


def _gather(
    hypothesis: Hypothesis, made: list[_Channel], joint: bool
) -> Features | None:
    """Standardise the features, and put them in the place of the responses."""
    sample, clusters = hypothesis.sample, hypothesis.clusters
    shape = sample.n_channels, max(one.values.shape[-1] for one in made)
    varying, relative = np.zeros(shape, dtype=bool), np.zeros(shape)
    values, resolutions, seen = [], [], []
    for one in made:
        squares = np.einsum("iqm,iqm->m", one.values, one.values)
        sizes = np.sqrt(squares / one.seen.sum(axis=0).clip(min=1))
        used, at = sizes > 8 * one.noise, (one.number, slice(len(sizes)))
        varying[at], relative[at] = used, sizes / (one.size or 1)
        values.append(one.values[..., used] / sizes[used])
        resolutions.append(one.noise / sizes[used])
        seen.append(one.seen[:, used])
    if not varying.any():
        return None
    scaled = Scaled(
        np.concatenate(values, axis=-1),
        varying.ravel(),
        np.zeros(varying.size),
        np.ones(varying.sum()),
        np.concatenate(resolutions),
    )
    # Of a sample, a statistic reads only the grid and the channels.
    grid, count = Domain.counting(shape[1], COEFFICIENTS), shape[1]
    if not sample.grid.is_line:  # then the order of the features means nothing
        grid = replace(grid, mesh=sparse.csr_array((count, count)))
    sample = replace(sample, grid=grid)
    clusters = clusters and replace(clusters, seen=np.hstack(seen))
    hypothesis = replace(hypothesis, sample=sample, scaled=scaled, clusters=clusters)
    sizes = relative.max(axis=0) if joint else relative.ravel()
    covers = {one.number: one.covered for one in made}
    return Features(hypothesis, lambda at: covers[at // count](at % count), sizes)


def _covered(support: Support, columns: Array, feature: int) -> Array:
    return columns[support.covered(feature)]
