"""One p-value from several statistics of the same resamples.

Each is turned into a p-value for the data and for every resample, and the means of
their reciprocals are ranked (nonparametric combination, Pesarin and Salmaso 2010).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._resampling.pvalues import TIE_TOLERANCE, NullRanking, SmallestFirst
from .._resampling.runner import Plan, Resampler, check_working_memory, split_draws
from .._results.effects import Feature
from .._utils.typing import Array
from .outcome import Outcome
from .reductions import Reduction, integral_and_maximum

_HUGE = 1e12  # stands for an infinite F
_HELD_FLOATS = 2**23  # of the fields that wait for a pass over the resamples


class Part(NamedTuple):
    """A statistic with its own p-value, and that adjusted for the others."""

    statistic: float
    pvalue: float
    adjusted: float


class Resampled(NamedTuple):
    """A statistic in the data and in each resample, and its strongest ``feature``."""

    feature: Feature
    observed: float
    null: Array
    ratio: Array
    resolution: float
    resampler: Resampler


def resample_each(
    reductions: Iterable[tuple[Feature, Reduction]], plan: Plan
) -> list[Resampled]:
    """Resample them in one pass; or, if their fields are large, each before the next.

    All see the same draws. If the first two have one field, they must be its integral
    and its maximum.
    """
    done: list[Resampled] = []
    waiting: list[tuple[Feature, Reduction]] = []
    for pair in reductions:
        waiting.append(pair)
        del pair  # so that its field can be freed before the next is made
        held = sum(one.field.n_rows * one.field.observed.size for _, one in waiting)
        if held > _HELD_FLOATS and len(done) + len(waiting) > 1:
            done += _in_one_pass(waiting, plan)
            waiting.clear()
    return done + (_in_one_pass(waiting, plan) if waiting else [])


def _in_one_pass(pairs: list[tuple[Feature, Reduction]], plan: Plan) -> list[Resampled]:
    passes, first = [(one.null, one.width) for _, one in pairs], pairs[0][1]
    if len(pairs) > 1 and pairs[1][1].field is first.field:
        passes[:2] = [(integral_and_maximum(first.field), first.width)]
    check_working_memory(max(width for _, width in passes))
    resampler, found = plan.resampler(first.field.scheme), []
    nulls = resampler.collect(partial(_evaluate, passes))
    for (feature, one), null in zip(pairs, nulls, strict=True):
        resolution = max(plan.resolution, float(np.median(one.field.resolution)))
        found.append(
            Resampled(feature, one.observed, null, one.ratio, resolution, resampler)
        )
    return found


def largest_of(maxima: Sequence[Resampled]) -> Resampled:
    """Take the largest of several fields' maxima, in the data and in each resample."""
    top = max(maxima, key=lambda one: one.observed)
    return top._replace(null=np.max([one.null for one in maxima], axis=0))


def combined_test(
    statistics: Sequence[Resampled], plan: Plan
) -> tuple[Outcome, list[Part]]:
    """Test by -log10 of the harmonic mean of the statistics' p-values."""
    resampler, rankings = statistics[0].resampler, []
    for one in statistics:
        own = replace(plan, resolution=one.resolution)
        rankings.append(own.rank(one.observed, one.null, one.ratio))
    # A row a statistic; the first column is the data's, and the others the resamples'.
    reciprocals = np.array([_reciprocals(ranking) for ranking in rankings])
    combined, largest = np.log10(reciprocals.mean(axis=0)), reciprocals.max(axis=0)
    beyond = max(ranking.excess for ranking in rankings)
    ranking = SmallestFirst(float(combined[0]), combined[1:], TIE_TOLERANCE, beyond)
    adjusted = NullRanking(largest[0], largest[1:]).pvalues(reciprocals[:, 0])
    return Outcome(ranking.observed, ranking, resampler, ranking.null), [
        Part(one.observed, one.pvalue, float(pvalue))
        for one, pvalue in zip(rankings, adjusted, strict=True)
    ]


def _evaluate(
    passes: list[tuple[Callable[[Array], Array], int]], draws: Array
) -> Array:
    """Give each statistic as many draws at a time as its own width allows."""
    return np.vstack(
        [
            np.concatenate([null(part) for part in split_draws(draws, width)], axis=-1)
            for null, width in passes
        ]
    )


def _reciprocals(ranking: NullRanking) -> Array:
    """Return 1 / p for the data and for each resample, treating all alike.

    A rank cannot show how far the largest value leads. Each statistic has a largest, so
    with few resamples none could decide alone. Hence the leader's 1 / p is multiplied
    by (largest - median) / (second - median).
    """
    levels = ranking.levels
    reciprocals = 1 / levels
    values = np.append(ranking.observed, ranking.null).clip(max=_HUGE)
    (second, largest), median = np.sort(values)[-2:], np.median(values)
    leader = values.argmax()
    alone = levels[leader] < 1.5 / len(values)  # no other ties with it
    if alone and second - median > ranking.tolerance * abs(second):
        reciprocals[leader] *= (largest - median) / (second - median)
    return reciprocals
