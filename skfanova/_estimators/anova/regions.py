"""A term's regions, with the direction and the size of its effect in each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._input.typing import Array
from ..._results.confidence import ConfidenceBand
from ..._results.summary import describe_runs
from ..effects import band_of, comparison_field
from .analysis import TermResult

# The pairs of more groups than this are left to confidence_bands.
_MOST_LEVELS = 12
# These make a claim for each point, so that a region can be cut without harm.
_POINTWISE = ("westfall_young", "fdr")


class Size(NamedTuple):
    """What is estimated at a region's peak, with its simultaneous interval."""

    label: str
    estimate: float
    low: float
    high: float


class Region(NamedTuple):
    """A region, as text; the ``peak`` is where the statistic reaches its ``height``."""

    where: str
    direction: str
    pvalue: float
    peak: str
    height: float
    size: Size | None


class _Lead(NamedTuple):
    """What differs most at a point, and the curve of that difference."""

    direction: str
    curve: Array
    size: Size | None


def regions_of(result: TermResult, sizes: bool = False) -> list[Region]:
    """List the regions, if asked with the ``sizes`` of their effects."""
    sample, adjusted = result.problem.sample, result.corrected.adjusted
    found, grid = adjusted <= result.problem.alpha, sample.grid
    if not found.any():
        return []
    single = result.design.hypothesis(sample).df == 1
    effect = _Contrast(result, sizes) if single else _Levels(result, sizes)
    heights, joint = np.abs(result.statistic_curves[1]), result.choices.joint
    cut = result.choices.correction in _POINTWISE and not joint

    def pieces(panel: int, part: slice) -> Iterator[Region]:
        """Yield the stretch around the peak that has its direction, and the rest."""
        if part.start == part.stop:
            return
        peak, channel = part.start + int(heights[panel, part].argmax()), panel
        if joint:
            omega = result.omega_squared.reshape(sample.n_channels, -1)
            channel = int(omega[:, peak].argmax())
        direction, curve, size = effect.lead(channel, peak)
        turns = part.start + np.flatnonzero(curve[part] * curve[peak] < 0)
        own = part
        if cut:
            first = turns[turns < peak].max(initial=part.start - 1) + 1
            own = slice(int(first), int(turns[turns > peak].min(initial=part.stop)))
        if not single or (len(turns) and not cut):
            direction += " at the peak"
        if joint:
            direction = f"most in {sample.channels[channel]}, where {direction}"
        pvalue, at = float(adjusted[panel, own].min()), grid.show(grid.value(peak))
        sides = [slice(part.start, own.start), slice(own.stop, part.stop)]
        yield from pieces(panel, sides[:: grid.direction][0])
        where = place(result, panel, own)
        yield Region(where, direction, pvalue, at, heights[panel, peak], size)
        yield from pieces(panel, sides[:: grid.direction][1])

    return [
        region
        for panel, marks in enumerate(found)
        for part in grid.slices(marks)
        for region in pieces(panel, part)
    ]


def place(result: TermResult, channel: int, part: slice) -> str:
    """Name a run of points."""
    sample = result.problem.sample
    where = describe_runs(sample.grid, [sample.grid.ends(part)])
    return f"{where} of {sample.channels[channel]}" if result.apart else where


class _Contrast:
    """The estimate of a term of one degree of freedom."""

    def __init__(self, result: TermResult, sizes: bool) -> None:
        problem, estimand = result.problem, result.design.estimand
        family, self.directions, offset = estimand(problem.sample, problem.equal_var)
        t = comparison_field(problem, family)
        estimate = t.layout.restore(t.observed)
        self.curves = (estimate.ravel() + offset).reshape(estimate.shape)
        self.label = str(family.family and family.family[0])
        self.band = band_of(problem, family, "difference", offset) if sizes else None

    def lead(self, channel: int, point: int) -> _Lead:
        curve = self.curves[channel]
        size = _size(self.band, self.label, channel, point, 1)
        return _Lead(self.directions[int(curve[point] >= 0)], curve, size)


class _Levels:
    """The effects of a term's levels, or of its cells."""

    def __init__(self, result: TermResult, sizes: bool) -> None:
        problem, design, sample = result.problem, result.design, result.problem.sample
        self.names, effects = design.own_effects(sample)
        self.effects = effects.reshape(len(self.names), sample.n_channels, -1)
        self.prefix = "" if design.factor is not None else "effect of "
        self.band = None
        if sizes and design.factor is not None and len(self.names) <= _MOST_LEVELS:
            means = design.marginals(
                sample, problem.equal_var, design.factor, None, True
            )
            self.band = band_of(problem, means.differences(), "difference", 0.0)

    def lead(self, channel: int, point: int) -> _Lead:
        effects, names = self.effects[:, channel], self.names
        top, bottom = int(effects[:, point].argmax()), int(effects[:, point].argmin())
        a, b = sorted([top, bottom])
        pair = a * len(names) - a * (a + 1) // 2 + b - a - 1
        row, label = (
            pair * self.effects.shape[1] + channel,
            f"{names[top]} - {names[bottom]}",
        )
        return _Lead(
            f"{self.prefix}{names[top]} highest, {names[bottom]} lowest",
            effects[top] - effects[bottom],
            _size(self.band, label, row, point, 1 if top < bottom else -1),
        )


def _size(
    band: ConfidenceBand | None, label: str, row: int, point: int, sign: int
) -> Size | None:
    if band is None:
        return None
    ends = sorted(sign * float(edge[row, point]) for edge in (band.lower, band.upper))
    return Size(label, sign * float(band.estimate[row, point]), *ends)
