"""One p-value from several statistics of the same resamples.

Each is turned into a p-value for the data and for every resample, and the means of
their reciprocals are ranked (nonparametric combination, Pesarin and Salmaso 2010).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._resampling.pvalues import TIE_TOLERANCE, NullRanking, SmallestFirst
from .._resampling.runner import Plan
from .._utils.typing import Array
from .outcome import Outcome
from .reductions import Reduction, integral_and_maximum

_HUGE = 1e12  # stands for an infinite F


class Part(NamedTuple):
    """A statistic with its own p-value, and that adjusted for the others."""

    statistic: float
    pvalue: float
    adjusted: float


def combined_test(
    reductions: Sequence[Reduction], plan: Plan
) -> tuple[Outcome, list[Part]]:
    """Test by -log10 of the harmonic mean of the reductions' p-values.

    If the first two have one field, they must be its integral and its maximum.
    """
    passes = [one.null for one in reductions]
    if len(passes) > 1 and reductions[0].field is reductions[1].field:
        passes[:2] = [integral_and_maximum(reductions[0].field)]
    resampler = plan.resampler(reductions[0].field.scheme)
    nulls = resampler.collect(
        partial(_evaluate, passes),
        max(one.width for one in reductions),
    )
    rankings = []
    for one, null in zip(reductions, nulls, strict=True):
        resolution = max(plan.resolution, float(np.median(one.field.resolution)))
        own = replace(plan, resolution=resolution)
        rankings.append(own.rank(one.observed, null, one.ratio))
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


def _evaluate(nulls: list[Callable[[Array], Array]], draws: Array) -> Array:
    return np.vstack([null(draws) for null in nulls])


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
