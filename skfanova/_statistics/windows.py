"""Linear features along a line or round a cycle: window means, contrasts and waves."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from .._input.domain import Domain
from .._input.typing import Array


class Spans(NamedTuple):
    """Each feature's first point, and that after its last, of ``size`` points.

    Round a cycle the count goes on past the last point.
    """

    first: Array
    stop: Array
    size: int

    def touching(self, marks: Array) -> Array:
        """Say which features hold a marked point, for each row of marks."""
        counts = np.insert(np.tile(marks, 2).cumsum(axis=1), 0, 0, axis=1)
        return counts[:, self.stop] > counts[:, self.first]

    def covered(self, feature: int) -> Array:
        return np.arange(self.first[feature], self.stop[feature]) % self.size


class Running(NamedTuple):
    """One channel's points, rising: their running integrals, from 0 at the start.

    ``sums`` (n, q, p + 1) integrates the responses, ``lengths`` the weights and
    ``moments`` the grid's values; they go twice round a ``closed`` cycle. ``bounds``
    are those of the stretches between holes.
    """

    sums: Array
    lengths: Array
    moments: Array
    bounds: list[int]
    closed: bool

    @classmethod
    def of(cls, curves: Array, grid: Domain, points: Array) -> Self:
        side = grid.sides[0]
        weights = grid.weights[points] / grid.weights[points].mean()
        places = side.line.points[points]
        if side.wraps:
            curves, weights = np.tile(curves, 2), np.tile(weights, 2)
            places = np.append(places, places + grid.weights.sum())
        sums, lengths, moments = (
            np.insert(np.cumsum(values * weights, axis=-1), 0, 0.0, axis=-1)
            for values in (curves, 1.0, places - places[0])
        )
        stretches = np.append(0, np.cumsum(~side.line.joined))[points]
        cuts = np.flatnonzero(np.diff(stretches)) + 1
        return cls(sums, lengths, moments, [0, *cuts.tolist(), len(points)], side.wraps)

    def mean(self, running: Array, first: Array, stop: Array) -> Array:
        width = self.lengths[stop] - self.lengths[first]
        return (running[..., stop] - running[..., first]) / width

    def spans(self, n_windows: int) -> Spans:
        """Place rows of ``n_windows`` windows, each half a window after the last.

        The widths are 1, 2, 4, ..., but a span has at least two points. They are
        returned in the order of their centres.
        """
        spans, total = [np.empty((2, 0), np.intp)], self.bounds[-1]
        for start, stop in pairwise(self.bounds):
            size = stop - start
            widths = 2 ** np.arange((size // n_windows).bit_length())
            for width in np.unique([*widths, size] if n_windows == 1 else widths):
                if (length := n_windows * width) > 1:
                    first = place_windows(start, stop, length, width, self.closed)
                    spans.append(np.array([first, first + length]))
        first, last = np.hstack(spans)
        order = np.argsort((first + last) % (2 * total), kind="stable")
        return Spans(first[order], last[order], total)


def place_windows(
    start: int, stop: int, length: int, width: int, closed: bool
) -> Array:
    """Return the first points of runs of a length, about half a width apart."""
    size, step = stop - start, max(width // 2, 1)
    if closed and width < size:
        first = np.linspace(start, stop, -(-size // step), endpoint=False)
    else:
        first = np.linspace(start, stop - length, -(-(size - length) // step) + 1)
    return first.round().astype(np.intp)


def windows(curves: Array, grid: Domain, points: Array) -> tuple[Array, Spans]:
    """Average over 2, 4, 8, ... points, and over each whole stretch."""
    line = Running.of(curves, grid, points)
    spans = line.spans(1)
    return line.mean(line.sums, spans.first, spans.stop), spans


def bends(curves: Array, grid: Domain, points: Array) -> tuple[Array, Spans]:
    """Compare a window's mean with the straight line through its two neighbours'."""
    line = Running.of(curves, grid, points)
    first, stop, _ = spans = line.spans(3)
    edges = [first + (stop - first) // 3 * third for third in range(4)]
    before, middle, after = (line.mean(line.sums, *e) for e in pairwise(edges))
    a, b, c = (line.mean(line.moments, *e) for e in pairwise(edges))
    return middle - before - (b - a) / (c - a) * (after - before), spans


def ends(curves: Array, grid: Domain, points: Array) -> tuple[Array, Spans]:
    """Take the change from the first point to the last, which a drift shows in."""
    line, first = Running.of(curves, grid, points), np.array([0, len(points) - 1])
    return everywhere(np.diff(line.mean(line.sums, first, first + 1)), len(points))


def cosines(
    curves: Array, grid: Domain, points: Array, tapered: bool = False
) -> tuple[Array, Spans]:
    """Return the first half of the cosine coefficients, of means over even cells.

    A cycle has sines too, and no ends to taper.
    """
    line, p = Running.of(curves, grid, points), len(points)
    edges = np.linspace(0, line.lengths[p], p + 1)
    places = np.interp(edges, line.lengths[: p + 1], np.arange(p + 1))
    below = np.minimum(places.astype(np.intp), p - 1)
    sums = line.sums[..., below] + (places - below) * np.diff(line.sums)[..., below]
    if line.closed:
        spectrum = np.ascontiguousarray(fft.rfft(np.diff(sums), norm="ortho"))
        coefficients = np.delete(spectrum.view(np.float64), 1, axis=-1)
    else:
        taper = np.sin(np.pi * (np.arange(p) + 0.5) / p) ** 2 if tapered else 1.0
        coefficients = fft.dct(np.diff(sums) * taper, norm="ortho")
    return everywhere(coefficients[..., 3 * tapered : (p + 1) // 2], p)


def waves(curves: Array, grid: Domain, points: Array) -> tuple[Array, Spans]:
    """Return those beyond the third under Hann's taper, which keeps slow noise out."""
    return cosines(curves, grid, points, tapered=True)


def everywhere(features: Array, size: int) -> tuple[Array, Spans]:
    """Add the spans of features that each hold all points."""
    count = features.shape[-1]
    return features, Spans(np.zeros(count, np.intp), np.full(count, size), size)
