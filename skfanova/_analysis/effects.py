"""What a term estimates: the leading contrast at a point, and its interval."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._design.hypothesis import Family
from .._design.variables import pair_number
from .._input.groups import level_name
from .._results.confidence import ConfidenceBand
from .._results.effects import Size
from .._utils.lazy import lazy
from .._utils.typing import Array
from .choices import Choices
from .families import AgreeingFamily
from .problem import Problem

# More contrasts than the pairs of twelve levels are left to confidence_bands.
_MOST_CONTRASTS = 66


class Lead(NamedTuple):
    """What differs most at a point; the fields are as in ``EffectRegion``.

    ``curves`` has that difference in each channel, and ``member`` is its place among
    the term's contrasts.
    """

    direction: str
    contrast: str | None
    extremes: tuple[int, int]
    curves: Array
    member: int


@dataclass(frozen=True, eq=False)
class TermEffects:
    """A term of ``df`` degrees of freedom; ``omega`` is its effect size by column.

    Its contrasts are its one effect, the pairs of its levels, or for an interaction the
    differences of such differences.
    """

    problem: Problem
    choices: Choices
    df: int
    omega: Array

    @lazy
    def family(self) -> AgreeingFamily | None:
        """The term's contrasts, unless it is nested or they are too many."""
        problem, factor = self.problem, self.problem.term.factor
        if self.df > 1 and factor is not None:
            return AgreeingFamily(problem, partial(problem.pairs, factor), self.choices)
        if self.df > 1 and problem.crossings(_MOST_CONTRASTS) is None:
            return None
        return AgreeingFamily(problem, self._make, self.choices)

    @lazy
    def band(self) -> ConfidenceBand | None:
        """Their band, which has one side if the test has."""
        family = self.family
        if family is None or len(family.labels) > _MOST_CONTRASTS:
            return None
        if not self.choices.sign:
            return family.band
        return replace(family, sign=self.choices.sign).band

    def channel_at(self, column: int) -> int:
        """Return a column's channel; of joint ones, that which differs most."""
        size = len(self.problem.sample.grid)
        if self.choices.joint:
            return int(self.omega[column % size :: size].argmax())
        return column // size

    def lead(self, column: int) -> Lead:
        channel, point = self.channel_at(column), column % len(self.problem.sample.grid)
        if self.df == 1:
            curves, directions = self._contrast
            rises = int(curves[channel, point] >= 0)
            return Lead(directions[rises], None, (rises, rises), curves, 0)
        design, (names, effects) = self.problem.term, self._levels
        here = effects[:, channel, point]
        top, bottom = int(here.argmax()), int(here.argmin())
        direction = f"{names[top]} highest, {names[bottom]} lowest"
        curves = effects[top] - effects[bottom]
        if design.factor is not None:
            a, b = min(top, bottom), max(top, bottom)
            member = pair_number(a, b, len(names)) if a < b else 0
            return Lead(direction, None, (top, bottom), curves, member)
        member, contrast = design.interaction(here) or (0, None)
        return Lead(f"effect of {direction}", contrast, (top, bottom), curves, member)

    def size(self, column: int, two_sided: bool = False) -> Size | None:
        """Return the leading contrast; of pairs, another if only that is clear of 0."""
        if self.band is None or self.family is None:
            return None
        band = self.family.band if two_sided else self.band
        sample, channel = self.problem.sample, self.channel_at(column)
        grid, point = sample.grid, column % len(sample.grid)
        labels, member = self.family.labels, self.lead(column).member

        def at_point(curves: Array) -> Array:
            rows = curves[channel :: sample.n_channels]
            return rows.reshape(len(labels), -1)[:, grid.order[point]]

        assert band._heights is not None
        clear = at_point(band._signs) != 0
        if band._compared and clear.any() and not clear[member]:
            member = int(np.where(clear, at_point(band._heights), -1.0).argmax())
        size = band._size(grid, member * sample.n_channels + channel, point)
        if not band._compared:
            return size._replace(label=str(labels[member]))
        factor, first, second, _ = band._compared[member]
        return size.of_pair(level_name(factor, first), level_name(factor, second))

    def size_at(self, panel: int, place: int) -> Size | None:
        """Return the same for a channel, and a place in the user's flattened grid."""
        grid = self.problem.sample.grid
        return self.size(panel * len(grid) + int((grid.order == place).argmax()))

    def clear_of_zero(self) -> Array | None:
        """Mark the (n_channels, p) points at which some contrast's band excludes 0."""
        if self.band is None:
            return None
        sample = self.problem.sample
        marks = sample.grid.fold(self.band._signs != 0)
        marks = marks.reshape(-1, sample.n_channels, len(sample.grid)).max(axis=0)
        marks &= sample.varying.reshape(marks.shape)
        return marks.max(axis=0, keepdims=True) if self.choices.joint else marks

    def bounds(self) -> Array | None:
        """Return the largest size that the two-sided band allows in each channel."""
        if self.band is None or self.family is None or self.choices.ranks:
            return None
        band, shape = (
            self.family.band,
            (len(self.family.labels), self.problem.sample.n_channels, -1),
        )
        sizes = np.maximum(-band.lower, band.upper).reshape(shape)
        return np.nan_to_num(sizes, nan=0.0, posinf=np.inf).max(axis=(0, 2))

    def _make(self) -> Family:
        if self.df == 1:
            return self.problem.estimand().family
        family = self.problem.crossings(_MOST_CONTRASTS)
        assert family is not None
        return family

    @lazy
    def _contrast(self) -> tuple[Array, tuple[str, str]]:
        family, directions, _ = self.problem.estimand()
        return self.problem.errors.estimate(family).values, directions

    @lazy
    def _levels(self) -> tuple[list[str], Array]:
        sample = self.problem.sample
        names, effects = self.problem.term.own_effects(sample)
        return names, effects.reshape(len(names), sample.n_channels, -1)
