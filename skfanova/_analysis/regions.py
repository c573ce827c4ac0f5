"""A term's regions, with the direction and the size of its effect in each."""

from typing import NamedTuple

import numpy as np

from .._inference.where.correction import Claim
from .._input.domain import Domain
from .._results.confidence import ConfidenceBand
from .._results.findings import EffectRegion, Size
from .._results.places import components, rank_of
from .._utils.typing import Array
from .comparisons import band_of
from .term import TermResult

# The pairs of more groups than this are left to confidence_bands.
_MOST_LEVELS = 12


class _Lead(NamedTuple):
    """What differs most at a point, and that difference's curve in each channel."""

    direction: str
    contrast: str | None
    curves: Array
    size: Size | None


def regions_of(
    result: TermResult, sizes: bool, most: float = np.inf
) -> tuple[list[EffectRegion], int]:
    """List the regions, if asked with the ``sizes`` of their effects.

    Where points have neighbours in several directions, regions can be hundreds. Then
    the largest come first, and those beyond the ``most`` are only counted.
    """
    grid, adjusted = result.problem.sample.grid, result.corrected.adjusted.ravel()
    if not (waiting := components(grid, adjusted <= result.problem.alpha)):
        return [], 0
    single, joint = result.dfs[0] == 1, result.choices.joint
    effect = _Contrast(result, sizes) if single else _Levels(result, sizes)
    heights = np.abs(result.statistic_curves[1]).ravel()
    # With a claim for each point, a region can be cut without harm.
    cuts = result.choices.correction.claim is Claim.POINTS and not joint
    linear = grid.is_line and grid.adjacency is None
    found: list[EffectRegion] = []
    while waiting and (linear or len(found) < most):
        columns = waiting.pop(-1 if linear else int(np.argmax([*map(len, waiting)])))
        peak = int(columns[heights[columns].argmax()])
        channel, point = divmod(peak, len(grid))
        if joint:
            channel = int(result.omega_squared[point :: len(grid)].argmax())
        lead = effect.lead(channel, point)
        curve = lead.curves[channel] if joint else lead.curves.ravel()
        turned = curve[columns] * curve[peak] < 0
        if cuts and turned.any():
            columns, rest = _cut(grid, len(adjusted), columns, turned, peak)
            waiting += rest
        found.append(
            EffectRegion(
                columns,
                peak,
                height=heights[peak],
                pvalue=float(adjusted[columns].min()),
                direction=lead.direction,
                contrast=lead.contrast,
                uniform=single and (cuts or not turned.any()),
                channel=channel if joint else None,
                size=lead.size,
            )
        )
    if linear:
        return sorted(found, key=lambda one: rank_of(grid, one.columns)), 0
    return sorted(found, key=lambda one: -len(one.columns)), len(waiting)


def _cut(
    grid: Domain, n_columns: int, columns: Array, turned: Array, peak: int
) -> tuple[Array, list[Array]]:
    """Return what has the peak's direction around the peak, and the other pieces."""
    marks = np.zeros(n_columns, dtype=bool)
    marks[columns[~turned]] = True
    own = next(one for one in components(grid, marks) if peak in one)
    marks[columns], marks[own] = True, False
    return own, components(grid, marks)


class _Contrast:
    """The estimate of a term of one degree of freedom."""

    def __init__(self, result: TermResult, sizes: bool) -> None:
        problem = result.problem
        family, self.directions = problem.estimand()
        self.grid = problem.sample.grid
        self.curves = problem.errors.estimate(family).values
        self.label = str(family.labels[0])
        self.band = band_of(problem, family) if sizes else None

    def lead(self, channel: int, point: int) -> _Lead:
        rises = self.curves[channel, point] >= 0
        size = _size(self.band, self.label, channel, self.grid.order[point], 1)
        return _Lead(self.directions[int(rises)], None, self.curves, size)


class _Levels:
    """The effects of a term's levels, or of its cells."""

    def __init__(self, result: TermResult, sizes: bool) -> None:
        problem, design, sample = (
            result.problem,
            result.problem.term,
            result.problem.sample,
        )
        self.names, effects = design.own_effects(sample)
        self.effects = effects.reshape(len(self.names), sample.n_channels, -1)
        self.grid, self.design = sample.grid, design
        self.prefix = "" if design.factor is not None else "effect of "
        self.band = None
        if sizes and design.factor is not None and len(self.names) <= _MOST_LEVELS:
            self.band = band_of(problem, problem.pairs(design.factor))

    def lead(self, channel: int, point: int) -> _Lead:
        effects, names = self.effects[:, channel], self.names
        top, bottom = int(effects[:, point].argmax()), int(effects[:, point].argmin())
        a, b = sorted([top, bottom])
        pair = (
            a * len(names) - a * (a + 1) // 2 + b - a - 1
        )  # its place among all pairs
        row = pair * self.effects.shape[1] + channel
        label = f"{names[top]} - {names[bottom]}"
        return _Lead(
            f"{self.prefix}{names[top]} highest, {names[bottom]} lowest",
            self.design.interaction(effects[:, point]),
            self.effects[top] - self.effects[bottom],
            _size(
                self.band, label, row, self.grid.order[point], 1 if top < bottom else -1
            ),
        )


def _size(
    band: ConfidenceBand | None, label: str, row: int, point: int, sign: int
) -> Size | None:
    if band is None:
        return None
    ends = sorted(
        sign * float(edge[row].flat[point]) for edge in (band.lower, band.upper)
    )
    return Size(label, sign * float(band.estimate[row].flat[point]), *ends)
