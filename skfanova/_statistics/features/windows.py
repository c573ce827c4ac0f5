"""Linear features along a line or round a cycle: window means, contrasts and waves.

Each kind is made from one channel's (n, q, p) values and their spread, at some points.
"""

from itertools import pairwise
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy import fft

from ..._input.domain import Domain
from ..._utils.typing import Array

MEAN_COSINE = 2 / np.pi  # the mean of |cos|
# A mean of more points is small by averaging alone, which makes it no detail.
WIDE_WINDOW = 100
FIRST_WAVE = 3  # under a taper, the slower cosines are hardly waves


class Spans(NamedTuple):
    """Each feature's first point, and that after its last, of ``size`` points.

    Round a cycle the count goes on past the last point.
    """

    first: Array
    stop: Array
    size: int

    def share_of(self, marks: Array) -> Array:
        """Return the share of each feature's points that is marked, row by row."""
        counts = np.insert(np.tile(marks, 2).cumsum(axis=1), 0, 0, axis=1)
        return (counts[:, self.stop] - counts[:, self.first]) / (self.stop - self.first)

    def covered(self, feature: int) -> Array:
        return np.arange(self.first[feature], self.stop[feature]) % self.size


class Support(Protocol):
    """Where each of some features looks."""

    def share_of(self, marks: Array) -> Array: ...

    def covered(self, feature: int) -> Array: ...


class Made(NamedTuple):
    """The (n, q, m) ``values`` of features Σ a(t) x(t).

    The ``reach`` of each is Σ |a(t)| σ(t): the largest spread that it could have, given
    the spread σ of the points. That of wide means is ``narrowed``.
    """

    values: Array
    reach: Array
    support: Support


class Running(NamedTuple):
    """One channel's points, rising: their running integrals, from 0 at the start.

    ``sums`` (n, q, p + 1) integrates the responses, ``spreads`` their spread,
    ``lengths`` the weights and ``moments`` the grid's values; they go twice round a
    ``closed`` cycle. ``bounds`` are those of the stretches between holes.
    """

    sums: Array
    spreads: Array
    lengths: Array
    moments: Array
    bounds: list[int]
    closed: bool

    @classmethod
    def of(cls, curves: Array, spread: Array, grid: Domain, points: Array) -> Self:
        side = grid.sides[0]
        weights = grid.weights[points] / grid.weights[points].mean()
        places = side.line.points[points]
        if side.wraps:
            curves, spread, weights = (np.tile(x, 2) for x in (curves, spread, weights))
            places = np.append(places, places + grid.weights.sum())
        sums, spreads, lengths, moments = (
            _running_sums(values * weights)
            for values in (curves, spread, 1.0, places - places[0])
        )
        stretches = np.append(0, np.cumsum(~side.line.joined))[points]
        cuts = np.flatnonzero(np.diff(stretches)) + 1
        bounds = [0, *cuts.tolist(), len(points)]
        return cls(sums, spreads, lengths, moments, bounds, side.wraps)

    def mean(self, running: Array, first: Array, stop: Array) -> Array:
        width = self.lengths[stop] - self.lengths[first]
        means = running.take(stop, axis=-1)
        means -= running.take(first, axis=-1)
        means /= width
        return means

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


def _running_sums(values: Array) -> Array:
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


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


def windows(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Average over 2, 4, 8, ... points, and over each whole stretch."""
    line = Running.of(curves, spread, grid, points)
    first, stop, _ = spans = line.spans(1)
    means = line.mean(line.sums, first, stop)
    reach = narrowed(line.mean(line.spreads, first, stop), stop - first)
    return Made(means, reach, spans)


def narrowed(reach: Array | float, n_points: Array | int) -> Array:
    """Let the reach of wide means fall as the spread of independent noise does."""
    return reach * np.sqrt(np.minimum(WIDE_WINDOW / n_points, 1.0))


def bends(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Compare a window's mean with the straight line through its two neighbours'."""
    line = Running.of(curves, spread, grid, points)
    first, stop, _ = spans = line.spans(3)
    edges = [first + (stop - first) // 3 * third for third in range(4)]
    a, b, c = (line.mean(line.moments, *e) for e in pairwise(edges))

    def middle_and_line(running: Array) -> tuple[Array, Array]:
        before, middle, after = (line.mean(running, *e) for e in pairwise(edges))
        return middle, before + (b - a) / (c - a) * (after - before)

    values = np.subtract(*middle_and_line(line.sums))
    return Made(values, np.add(*middle_and_line(line.spreads)), spans)


def ends(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Take the last point less the first, each over its spread; a drift shows there."""
    first, last = spread[0], spread[-1]
    # Times a common factor, which changes no F and lets no rounding error grow.
    change = (curves[..., -1:] * first - curves[..., :1] * last) / (
        max(first, last) or 1
    )
    return everywhere(change, np.array([2 * min(first, last)]), len(points))


def cosines(
    curves: Array, spread: Array, grid: Domain, points: Array, tapered: bool = False
) -> Made:
    """Return the first half of the cosine coefficients, of means over even cells.

    A cycle has sines too, and no ends to taper.
    """
    line, p = Running.of(curves, spread, grid, points), len(points)
    edges = np.linspace(0, line.lengths[p], p + 1)
    places = np.interp(edges, line.lengths[: p + 1], np.arange(p + 1))
    below = np.minimum(places.astype(np.intp), p - 1)
    taper = np.ones(1)
    if tapered and not line.closed:
        taper = np.sin(np.pi * (np.arange(p) + 0.5) / p) ** 2
    cells, spread = (
        taper * np.diff(x[..., below] + (places - below) * np.diff(x)[..., below])
        for x in (line.sums, line.spreads)
    )
    if line.closed:
        spectrum = np.ascontiguousarray(fft.rfft(cells, norm="forward"))
        coefficients = np.delete(spectrum.view(np.float64), 1, axis=-1)
    else:
        coefficients = fft.dct(cells, norm="forward")
    # Each is now the mean of the cells times a cosine, of which the first is constant.
    numbers = np.arange(FIRST_WAVE if tapered else 0, (p + 1) // 2)
    reach = np.where(numbers > 0, MEAN_COSINE, narrowed(1.0, p)) * spread.mean()
    return everywhere(coefficients[..., numbers], reach, p)


def waves(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Return those beyond the third under Hann's taper, which keeps slow noise out."""
    return cosines(curves, spread, grid, points, tapered=True)


def themselves(curves: Array, spread: Array, grid: Domain, points: Array) -> Made:
    """Keep a projector's coefficients; the largest has about the curves' spread."""
    numbers = np.arange(len(points))
    spans = Spans(numbers, numbers + 1, len(points))
    return Made(curves, np.full(len(points), spread.max()), spans)


def everywhere(values: Array, reach: Array, size: int) -> Made:
    """Add the spans of features that each hold all points."""
    count = values.shape[-1]
    spans = Spans(np.zeros(count, np.intp), np.full(count, size), size)
    return Made(values, reach, spans)
