"""A term's regions, with the direction and the size of its effect in each."""

import numpy as np

from .._inference.where.correction import Claim
from .._input.domain import Domain
from .._results.findings import EffectRegion
from .._results.places import components, join_stretches, rank_of
from .._utils.typing import Array
from .term import TermResult


def regions_of(
    result: TermResult, most: float = np.inf
) -> tuple[list[EffectRegion], int]:
    """List the regions, without the sizes of their effects.

    Where points have neighbours in several directions, regions can be hundreds. Then
    the largest come first, and those beyond the ``most`` are only counted.
    """
    grid, adjusted = result.problem.sample.grid, result.corrected.adjusted.ravel()
    waiting = components(grid, adjusted <= result.problem.alpha)
    single, joint = result.dfs[0] == 1, result.choices.joint
    # With a claim for each point, a region can be cut without harm.
    cuts = result.choices.correction.claim is Claim.POINTS and not joint
    found: list[EffectRegion] = []
    while waiting and (_linear(grid) or len(found) < most):
        at = -1 if _linear(grid) else int(np.argmax([*map(len, waiting)]))
        region = region_at(result, waiting.pop(at))
        columns, peak = region.columns, region.peak
        curves = result.effects.lead(peak).curves
        curve = curves[region.channel] if joint else curves.ravel()
        turned = curve[columns] * curve[peak] < 0
        if cuts and turned.any():
            columns, rest = _cut(grid, len(adjusted), columns, turned, peak)
            waiting += rest
            region = region_at(result, columns)
        found.append(region._replace(uniform=single and (cuts or not turned.any())))
    if _linear(grid):
        return sorted(found, key=lambda one: rank_of(grid, one.columns)), 0
    return sorted(found, key=lambda one: -len(one.columns)), len(waiting)


def region_at(result: TermResult, columns: Array) -> EffectRegion:
    """Describe some columns by the one of the strongest evidence."""
    heights = result.statistic_curves[1].ravel()[columns]
    heights = result.choices.sign * heights if result.choices.sign else np.abs(heights)
    peak = int(columns[heights.argmax()])
    lead = result.effects.lead(peak)
    return EffectRegion(
        columns,
        peak,
        height=float(heights.max()),
        pvalue=float(result.corrected.adjusted.ravel()[columns].min()),
        direction=lead.direction,
        contrast=lead.contrast,
        uniform=result.dfs[0] == 1,
        channel=result.effects.channel_at(peak) if result.choices.joint else None,
        size=None,
        extremes=lead.extremes,
    )


def joined(grid: Domain, regions: list[EffectRegion]) -> list[EffectRegion]:
    """Join neighbouring regions of one direction; each stretch keeps its best peak.

    Several levels go the same way if the highest or the lowest stays what it is.
    """
    if not _linear(grid):
        return regions

    def alike(a: int, b: int) -> bool:
        one, other = regions[a], regions[b]
        same = np.equal(one.extremes, other.extremes).any()
        return bool(same) and one.channel == other.channel

    stretches = []
    for numbers in join_stretches(grid, [one.columns for one in regions], alike):
        own = [regions[number] for number in numbers]
        stretches.append(
            max(own, key=lambda one: one.height)._replace(
                columns=np.concatenate([one.columns for one in own]),
                pvalue=min(one.pvalue for one in own),
                uniform=all(one.uniform for one in own),
            )
        )
    return stretches


def with_size(result: TermResult, region: EffectRegion) -> EffectRegion:
    return region._replace(size=result.effects.size(region.peak))


def _linear(grid: Domain) -> bool:
    return grid.is_line and grid.adjacency is None


def _cut(
    grid: Domain, n_columns: int, columns: Array, turned: Array, peak: int
) -> tuple[Array, list[Array]]:
    """Return what has the peak's direction around the peak, and the other pieces."""
    marks = np.zeros(n_columns, dtype=bool)
    marks[columns[~turned]] = True
    own = next(one for one in components(grid, marks) if peak in one)
    marks[columns], marks[own] = True, False
    return own, components(grid, marks)
