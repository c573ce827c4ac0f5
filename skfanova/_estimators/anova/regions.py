"""A term's regions, with the direction and the size of its effect in each."""

from typing import Any, NamedTuple

import numpy as np

from ..._analysis.comparisons import band_of
from ..._inference.where.correction import Claim
from ..._results.confidence import ConfidenceBand
from ..._results.places import components, describe, extent, point_value, rank_of
from ..._utils.messages import enumeration
from ..._utils.typing import Array
from .analysis import AnovaResult, TermResult

# The pairs of more groups than this are left to confidence_bands.
_MOST_LEVELS = 12
_MOST_REGIONS, _MOST_NAMES = 10, 6


class Size(NamedTuple):
    """What is estimated at a region's peak, with its simultaneous interval."""

    label: str
    estimate: float
    low: float
    high: float


class EffectRegion(NamedTuple):
    """A region, as text; the ``peak`` is where the statistic reaches its ``height``.

    ``told`` is the ``direction``, but of an interaction as a contrast of its levels.
    """

    where: str
    direction: str
    told: str
    pvalue: float
    peak: str
    height: float
    size: Size | None
    columns: Array
    peak_column: int


class _Lead(NamedTuple):
    """What differs most at a point, and that difference's curve in each channel."""

    direction: str
    told: str | None
    curves: Array
    size: Size | None


def regions_of(
    result: TermResult, sizes: bool = False, most: float = _MOST_REGIONS
) -> tuple[list[EffectRegion], int]:
    """List the regions, if asked with the ``sizes`` of their effects.

    Where points have neighbours in several directions, regions can be hundreds. Then
    the largest come first, and those beyond the ``most`` are only counted.
    """
    sample, adjusted = result.problem.sample, result.corrected.adjusted.ravel()
    grid, size = sample.grid, len(sample.grid)
    if not (parts := components(grid, adjusted <= result.problem.alpha)):
        return [], 0
    single = result.design.hypothesis(sample).df == 1
    effect = _Contrast(result, sizes) if single else _Levels(result, sizes)
    heights, joint = np.abs(result.statistic_curves[1]).ravel(), result.choices.joint
    # With a claim for each point, a region can be cut without harm.
    cut = result.choices.correction.claim is Claim.POINTS and not joint
    linear = grid.is_line and grid.adjacency is None
    found: list[EffectRegion] = []
    while parts and (linear or len(found) < most):
        part = parts.pop(-1 if linear else int(np.argmax([*map(len, parts)])))
        peak = int(part[heights[part].argmax()])
        channel, point = divmod(peak, size)
        if joint:
            channel = int(result.omega_squared[point::size].argmax())
        direction, told, curves, estimate = effect.lead(channel, point)
        curve = curves[channel] if joint else curves.ravel()
        turned = curve[part] * curve[peak] < 0
        if cut and turned.any():  # keep what has the peak's direction, around the peak
            marks = np.zeros(len(adjusted), dtype=bool)
            marks[part[~turned]] = True
            own = next(one for one in components(grid, marks) if peak in one)
            marks[part], marks[own] = True, False
            part, parts = own, parts + components(grid, marks)
        prefix = f"most in {sample.channels[channel]}, where " if joint else ""
        suffix = " at the peak" if not single or (turned.any() and not cut) else ""
        told = f"at the peak, {told}" if told else direction + suffix
        words = prefix + direction + suffix, prefix + told
        where, at = place(result, part), describe(grid, np.array([point]))
        if not linear and grid.mesh is None and len(part) > 1:
            where += f" ({len(part)} points)"
        if grid.adjacency is not None:
            at = place(result, np.array([peak]))
        pvalue = float(adjusted[part].min())
        found.append(
            EffectRegion(where, *words, pvalue, at, heights[peak], estimate, part, peak)
        )
    found.sort(
        key=lambda one: rank_of(grid, one.columns) if linear else (-len(one.columns),)
    )
    return found, len(parts)


def region_table(result: AnovaResult) -> tuple[list[list[Any]], list[str]]:
    """Return a row for each region of every term, and the names of the columns."""
    rows, apart = [], result.apart
    for name, term in result.by_name.items():
        shown = term.of_curves or term
        grid = shown.problem.sample.grid
        for one in regions_of(shown, sizes=True, most=np.inf)[0]:
            channels = [tuple(_channels(shown, one.columns))] if apart else []
            where = *extent(grid, one.columns), len(one.columns), *channels
            peak = point_value(grid, one.peak_column)
            size = one.size or (None, np.nan, np.nan, np.nan)
            rows.append([name, *where, one.direction, one.pvalue, peak, *size])
    places = ["start", "end", "n_points", *["channels"] * apart]
    sizes = ["effect", "estimate", "lower", "upper"]
    return rows, ["term", *places, "direction", "pvalue", "peak", *sizes]


def place(result: TermResult, columns: Array) -> str:
    """Name the extent of some columns, and their channels."""
    sample = result.problem.sample
    where = describe(sample.grid, columns)
    if not result.apart:
        return where
    names = [*map(str, _channels(result, columns))]
    if len(names) > _MOST_NAMES:
        return f"{where} of {len(names)} channels (see regions_)"
    return f"{where} of {enumeration(names)}"


def _channels(result: TermResult, columns: Array) -> list[Any]:
    sample = result.problem.sample
    return [sample.channels[row] for row in np.unique(columns // len(sample.grid))]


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
        problem, design, sample = result.problem, result.design, result.problem.sample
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
        pair = a * len(names) - a * (a + 1) // 2 + b - a - 1
        row, label = (
            pair * self.effects.shape[1] + channel,
            f"{names[top]} - {names[bottom]}",
        )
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
