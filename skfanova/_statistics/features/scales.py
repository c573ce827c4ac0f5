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

from ..._design.hypothesis import Hypothesis
from ..._errors.base import AboutNull
from ..._input.domain import Domain
from ..._input.line import COEFFICIENTS
from ..._input.sample import EPSILON, Scaled
from ..._utils.typing import Array
from . import boxes, windows
from .windows import Made, Support

# A feature is no evidence if it varies by less than this share of what it could.
NOISE_FLOOR = 0.05
# A curve has a feature if its gaps hold at most this share of the points.
MOST_BRIDGED = 0.25

Maker = Callable[[Array, Array, Domain, Array], Made]


class Features(NamedTuple):
    """A hypothesis on features, and the function that gives the columns behind each.

    That counts every feature, also those that are left out.
    """

    hypothesis: Hypothesis
    covered: Callable[[int], Array]


def makers(grid: Domain) -> dict[str, Maker]:
    """Return the kinds of feature that a domain has."""
    if grid.mesh is not None:
        return {"windows": boxes.rings, "bends": boxes.bumps}
    if not grid.is_line:
        return {
            "windows": boxes.boxes,
            "bends": boxes.bumps,
            "cosines": boxes.image_cosines,
        }
    return {
        "windows": windows.windows,
        "bends": windows.bends,
        "waves": windows.waves,
        **({} if grid.sides[0].wraps else {"ends": windows.ends}),
        "cosines": windows.cosines,
    }


def points_of(null: AboutNull, noise_floor: float, joint: bool) -> Features:
    """Return the points themselves, or the coefficients above the noise floor."""
    hypothesis, found = null.hypothesis, None
    if hypothesis.sample.grid.axis == COEFFICIENTS:
        found = features_of(null, windows.themselves, noise_floor, joint)
    return found or Features(hypothesis, np.atleast_1d)


def features_of(
    null: AboutNull, make: Maker, noise_floor: float, joint: bool = False
) -> Features | None:
    """Return the features that vary enough, if there are any.

    A feature's root mean square about the null model must exceed rounding error, and
    ``noise_floor`` times its reach. A real difference adds to that root, and no
    permutation or sign flip changes it.

    A curve's gaps are bridged, but it lacks a feature of which they hold much.
    ``joint`` channels get the same features.
    """
    hypothesis, residuals, spreads = null
    scaled, sample = hypothesis.scaled, hypothesis.sample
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
        curves, spread = residuals.take(own, axis=-1), spreads[own] * scale
        curves *= scale
        gaps = None if scaled.seen is None else ~scaled.seen[:, own] & marks[points]
        if gaps is not None and grid.is_line and grid.axis != COEFFICIENTS:
            _bridge(curves, gaps)
        values, reach, support = make(curves, spread, grid, points)
        seen = np.ones(values[:, 0].shape, dtype=bool)
        if gaps is not None and seen.size:
            seen = support.share_of(gaps) <= MOST_BRIDGED
            n_joint = sample.n_channels if joint else 1
            values *= (seen & hypothesis.units.usable(seen, n_joint))[:, None]
        covered = partial(_covered, support, channel * size + points)
        # The input's own error, and that of a running sum.
        rounding = (scaled.resolution[own] * scale).max() + EPSILON * len(own)
        least = np.maximum(noise_floor * reach, 8 * rounding)
        made.append(_Channel(channel, values, seen, covered, rounding, least))
        del curves  # those of volumes are large
    return _gather(hypothesis, made)


def _bridge(residuals: Array, gaps: Array) -> None:
    """Join each curve's null residuals across its gaps, in place, by straight lines.

    Under the null hypothesis those have the mean 0 everywhere, and so has any such
    bridge. Off a line a gap stays at that mean.
    """
    for row in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        missing, seen = np.flatnonzero(gaps[row]), np.flatnonzero(~gaps[row])
        for curve in residuals[row]:
            curve[missing] = np.interp(missing, seen, curve[seen])


class _Channel(NamedTuple):
    """A channel's features, their rounding error, and the least spread of each."""

    number: int
    values: Array
    seen: Array
    covered: Callable[[int], Array]
    rounding: float
    least: Array


def _gather(hypothesis: Hypothesis, made: list[_Channel]) -> Features | None:
    """Standardise the features, and put them in the place of the responses."""
    sample = hypothesis.sample
    shape = sample.n_channels, max(one.values.shape[-1] for one in made)
    varying = np.zeros(shape, dtype=bool)
    values, resolutions, seen = [], [], []
    for one in made:
        squares = np.einsum("iqm,iqm->m", one.values, one.values)
        sizes = np.sqrt(squares / one.seen.sum(axis=0).clip(min=1))
        used = varying[one.number, : len(sizes)] = sizes > one.least
        # Unlike an index, ``compress`` leaves each unit's row in one piece.
        values.append(one.values.compress(used, axis=-1))
        values[-1] /= sizes[used]
        resolutions.append(one.rounding / sizes[used])
        seen.append(one.seen[:, used])
    if not varying.any():
        return None
    scaled = Scaled(
        values[0] if len(values) == 1 else np.concatenate(values, axis=-1),
        varying.ravel(),
        np.zeros(varying.size),
        np.ones(varying.sum()),
        np.concatenate(resolutions),
        None if hypothesis.scaled.seen is None else np.hstack(seen),
    )
    # Of a sample, a statistic reads only the grid and the channels.
    grid, count = Domain.counting(shape[1], COEFFICIENTS), shape[1]
    if not sample.grid.is_line:  # then the order of the features means nothing
        grid = replace(grid, mesh=sparse.csr_array((count, count)))
    sample = replace(sample, grid=grid)
    hypothesis = replace(hypothesis, sample=sample, scaled=scaled)
    covers = {one.number: one.covered for one in made}
    return Features(hypothesis, lambda at: covers[at // count](at % count))


def _covered(support: Support, columns: Array, feature: int) -> Array:
    return columns[support.covered(feature)]
