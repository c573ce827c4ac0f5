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

    ``sizes`` are their deviations over those of their channel's points.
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


def features_of(hypothesis: Hypothesis, make: Maker) -> Features | None:
    """Return the features that vary by more than rounding error, if there are any."""
    scaled, sample = hypothesis.scaled, hypothesis.sample
    grid, columns = sample.grid, np.flatnonzero(scaled.varying)
    stretches = np.append(0, np.cumsum(~grid.joined))
    values, resolutions, spans, relative = [], [], [], []
    for channel in range(sample.n_channels):
        own = np.flatnonzero(columns // len(grid) == channel)[:: grid.direction]
        points = columns[own] % len(grid)
        scale = scaled.scale[own] / scaled.scale[own].max(initial=0.0)
        curves = scaled.values[..., own] * scale
        found, first, stop = curves, own, own
        if len(own):
            found, first, stop = make(_line(curves, grid, points, stretches[points]))
        sizes = np.sqrt(np.einsum("iqm,iqm->m", found, found) / len(found))
        # The input's own error, and that of a running sum.
        noise = (scaled.resolution[own] * scale).max(initial=0) + EPSILON * len(own)
        used = sizes > 8 * noise
        values.append(found[..., used] / sizes[used])
        relative.append(sizes[used] / np.median(scale if len(own) else 1))
        resolutions.append(noise / sizes[used])
        spans.append(np.sort(columns[own[np.c_[first, stop - 1][used]]], axis=1))
    counts = np.array([len(one) for one in spans])
    if not counts.any():
        return None
    varying = (np.arange(counts.max()) < counts[:, None]).ravel()
    scaled = Scaled(
        np.concatenate(values, axis=-1),
        varying,
        np.zeros(len(varying)),
        np.ones(counts.sum()),
        np.concatenate(resolutions),
    )
    # Of a sample, a statistic reads only the grid and the channels.
    sample = replace(sample, grid=Grid.counting(counts.max(), COEFFICIENTS))
    hypothesis = replace(hypothesis, sample=sample, scaled=scaled)
    return Features(hypothesis, np.vstack(spans), np.concatenate(relative))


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
