"""The edges of a rank envelope: the most extreme values that are not rejected."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from .columns import Columns
from .scan import Tails, chunks, over_blocks


class Bounds(NamedTuple):
    """Arrays of shape (n_panels, n_points, n_sides).

    Where the observed curve is ``outside``, ``exit_count`` is the smallest number of
    rejected curves that puts it there. ``curves`` are those that give the ``values``.
    """

    values: Array
    outside: Array
    exit_count: Array
    found: Array
    curves: Array


class Rule(NamedTuple):
    """What an envelope rejects: whole curves, or all entries below a doubled rank."""

    counts: Array
    n_rejected: int
    critical_rank: int | None

    def apply(self, tails: Tails) -> Bounds:
        counts = self.counts.astype(np.int32)[tails.curves]
        if self.critical_rank is None:
            kept = counts > self.n_rejected
        else:
            kept = tails.ranks >= self.critical_rank
        first = kept.argmax(axis=-1)[..., None]
        values, ranks, found, curves = (
            np.take_along_axis(array, first, axis=-1)[..., 0]
            for array in (tails.values, tails.ranks, kept, tails.curves)
        )
        counts *= tails.ranks <= tails.observed_ranks[..., None]
        return Bounds(
            values, tails.observed_ranks < ranks, counts.max(axis=-1), found, curves
        )

    def exposed(self, tails: Tails, bounds: Bounds, points: Array) -> float:
        """Return the share of curves that form or leave the edge at some points."""
        curves, marked = tails.curves[points], np.zeros(len(self.counts), dtype=bool)
        rejected = (self.counts <= self.n_rejected)[curves]
        marked[curves[np.logical_and.accumulate(rejected, axis=-1)]] = True
        marked[bounds.curves[points]] = True
        return float(marked.mean())


def find_bounds(
    rule: Rule, tails: Tails, source: Columns, sides: tuple[str, ...]
) -> Bounds:
    """Read the edges off the tails; go deeper where a whole tail is rejected."""
    bounds = rule.apply(tails)
    missing = np.flatnonzero(~bounds.found.all(axis=(0, 2)))
    if len(missing):
        work = partial(_deep_bounds, rule, source, sides)
        for points, block in over_blocks(source, work, missing):
            for whole, part in zip(bounds, block, strict=True):
                whole[:, points] = part
    return bounds


def _deep_bounds(
    rule: Rule, source: Columns, sides: tuple[str, ...], points: Array
) -> Bounds:
    # One more entry than there are rejected curves includes one that is kept.
    tails = Tails.empty((source.n_panels, len(points)), len(sides), rule.n_rejected + 1)
    for chunk in chunks(source, points):
        tails.record(chunk, sides)
    return rule.apply(tails)
