"""Features of the curves at every scale: window means, contrasts and cosines.

They are linear, so they are made from a hypothesis's responses in any design. Constant
points are passed over as if they were not there.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._design.hypothesis import Hypothesis
from .._input.grid import COEFFICIENTS, Grid
from .._input.sample import EPSILON, Scaled
from .._input.typing import Array


class Line(NamedTuple):
    """One channel's points, rising: their running integrals, from 0 at the start.

    ``sums`` (n, q, p + 1) integrates the responses, ``lengths`` the weights and
    ``moments`` the grid's values. ``bounds`` are those of the stretches between holes.
    """

    sums: Array
    lengths: Array
    moments: Array
    bounds: list[int]

    def mean(self, running: Array, first: Array, stop: Array) -> Array:
        width = self.lengths[stop] - self.lengths[first]
        return (running[..., stop] - running[..., first]) / width


class Features(NamedTuple):
    """A hypothesis on features, and the first and last column that each spans.

    ``sizes`` are their deviations over those of their channel's points. Both have an
    entry for every feature, also for those that do not vary.
    """

    hypothesis: Hypothesis
    spans: Array
    sizes: Array


# The values of some features, and each one's first point and the point after its last.
Maker = Callable[[Line], tuple[Array, Array, Array]]


def windows(line: Line) -> tuple[Array, Array, Array]:
    """Average over 2, 4, 8, ... points, and over each whole stretch."""
    first, stop = _spans(line.bounds, 1)
    return line.mean(line.sums, first, stop), first, stop


def bends(line: Line) -> tuple[Array, Array, Array]:
    """Compare a window's mean with the straight line through its two neighbours'."""
    first, stop = _spans(line.bounds, 3)
    edges = [first + (stop - first) // 3 * third for third in range(4)]
    before, middle, after = (line.mean(line.sums, *e) for e in pairwise(edges))
    a, b, c = (line.mean(line.moments, *e) for e in pairwise(edges))
    return middle - before - (b - a) / (c - a) * (after - before), first, stop


def ends(line: Line) -> tuple[Array, Array, Array]:
    """Take the change from the first point to the last, which a drift shows in."""
    size = len(line.lengths) - 1
    first = np.array([0, size - 1])
    change = np.diff(line.mean(line.sums, first, first + 1))
    return change, np.array([0]), np.array([size])


def cosines(line: Line, tapered: bool = False) -> tuple[Array, Array, Array]:
    """Return the first half of the cosine coefficients, of means over even cells."""
    p = len(line.lengths) - 1
    edges = np.linspace(0, line.lengths[-1], p + 1)
    places = np.interp(edges, line.lengths, np.arange(p + 1))
    below = np.minimum(places.astype(np.intp), p - 1)
    sums = line.sums[..., below] + (places - below) * np.diff(line.sums)[..., below]
    taper = np.sin(np.pi * (np.arange(p) + 0.5) / p) ** 2 if tapered else 1.0
    coefficients = fft.dct(np.diff(sums) * taper, norm="ortho")
    coefficients = coefficients[..., 3 * tapered : (p + 1) // 2]
    count = coefficients.shape[-1]
    return coefficients, np.zeros(count, np.intp), np.full(count, p)


def waves(line: Line) -> tuple[Array, Array, Array]:
    """Return those beyond the third under Hann's taper, which keeps slow noise out."""
    return cosines(line, tapered=True)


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
    stretches = np.append(0, np.cumsum(~grid.joined))
    columns = np.cumsum(scaled.varying) - 1  # among the varying ones
    made = []
    for channel, marks in enumerate(varying):
        points = np.flatnonzero(varying.any(axis=0) if joint else marks)[
            :: grid.direction
        ]
        if not (len(points) and marks.any()):
            continue
        own = columns[channel * size + points]
        scale = scaled.scale[own] * marks[points]
        scale /= scale.max()
        line = _line(scaled.values[..., own] * scale, grid, points, stretches[points])
        values, first, stop = make(line)
        spans = channel * size + np.sort(points[np.c_[first, stop - 1]], axis=1)
        seen = np.ones(values[:, 0].shape, dtype=bool)
        if clusters is not None and clusters.seen is not None:
            gaps = np.insert(
                (~clusters.seen[:, own] & marks[points]).cumsum(1), 0, 0, 1
            )
            seen = gaps[:, stop] == gaps[:, first]
            n_joint = sample.n_channels if joint else 1
            values *= (seen & (len(first) > 0 and clusters.usable(seen, n_joint)))[
                :, None
            ]
        # The input's own error, and that of a running sum.
        noise = (scaled.resolution[own] * scale).max() + EPSILON * len(own)
        made.append(_Channel(channel, values, seen, spans, noise, np.median(scale)))
    return _gather(hypothesis, made, joint)


class _Channel(NamedTuple):
    """A channel's features, their rounding error, and the usual size of its points."""

    number: int
    values: Array
    seen: Array
    spans: Array
    noise: float
    size: float


def _gather(
    hypothesis: Hypothesis, made: list[_Channel], joint: bool
) -> Features | None:
    """Standardise the features, and put them in the place of the responses."""
    sample, clusters = hypothesis.sample, hypothesis.clusters
    shape = sample.n_channels, max(len(one.spans) for one in made)
    varying, relative = np.zeros(shape, dtype=bool), np.zeros(shape)
    spans, values, resolutions, seen = np.zeros((*shape, 2), np.intp), [], [], []
    for one in made:
        squares = np.einsum("iqm,iqm->m", one.values, one.values)
        sizes = np.sqrt(squares / one.seen.sum(axis=0).clip(min=1))
        used, at = sizes > 8 * one.noise, (one.number, slice(len(sizes)))
        varying[at], spans[at], relative[at] = used, one.spans, sizes / (one.size or 1)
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
    sample = replace(sample, grid=Grid.counting(shape[1], COEFFICIENTS))
    clusters = clusters and replace(clusters, seen=np.hstack(seen))
    hypothesis = replace(hypothesis, sample=sample, scaled=scaled, clusters=clusters)
    sizes = relative.max(axis=0) if joint else relative.ravel()
    return Features(hypothesis, spans.reshape(-1, 2), sizes)


def _line(curves: Array, grid: Grid, points: Array, stretches: Array) -> Line:
    weights = grid.weights[points] / grid.weights[points].mean()
    places = grid.rising[points] * grid.direction
    sums, lengths, moments = (
        np.insert(np.cumsum(values * weights, axis=-1), 0, 0.0, axis=-1)
        for values in (curves, 1.0, places - places[0])
    )
    cuts = np.flatnonzero(np.diff(stretches)) + 1
    return Line(sums, lengths, moments, [0, *cuts.tolist(), len(points)])


def _spans(bounds: list[int], n_windows: int) -> tuple[Array, Array]:
    """Place rows of ``n_windows`` windows, each half a window after the last.

    The widths are 1, 2, 4, ..., but a span has at least two points. They are returned
    in the order of their centres.
    """
    spans = [np.empty((2, 0), np.intp)]
    for start, stop in pairwise(bounds):
        size = stop - start
        widths = 2 ** np.arange((size // n_windows).bit_length())
        for width in np.unique([*widths, size] if n_windows == 1 else widths):
            length = n_windows * width
            if length > 1:
                count = -(-(size - length) // max(width // 2, 1)) + 1
                first = np.linspace(start, stop - length, count).round()
                spans.append(np.array([first, first + length], np.intp))
    first, last = np.hstack(spans)
    order = np.argsort(first + last, kind="stable")
    return first[order], last[order]
