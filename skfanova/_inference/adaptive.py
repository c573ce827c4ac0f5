"""One p-value from several statistics of the same resamples.

Each is turned into a p-value for the data and for every resample, and weighted sums of
their reciprocals are ranked (nonparametric combination, Pesarin and Salmaso 2010).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._input.typing import Array
from .._resampling.pvalues import TIE_TOLERANCE, NullRanking, SmallestFirst
from .._resampling.runner import Plan
from .outcome import Outcome
from .reductions import Reduction, integral_and_maximum

# The few largest values are placed on an exponential tail through these two ranks.
_TAIL, _BODY, _FARTHEST = 5, 30, 30.0
# So few units have far heavier tails, on which a chance resample would beat the data.
_FEW_DISTINCT = 256


class Part(NamedTuple):
    """A statistic with its own p-value, and that adjusted for the others.

    The ``score`` is its term in the sum.
    """

    statistic: float
    pvalue: float
    adjusted: float
    score: float


def combine(
    reductions: Sequence[Reduction], weights: Sequence[float], plan: Plan
) -> tuple[Outcome, list[Part]]:
    """Test by -log10 of the weighted harmonic mean of the reductions' p-values.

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
    if resampler.exact and resampler.n_resamples < _FEW_DISTINCT:
        scores = 1 / np.array([ranking.levels for ranking in rankings])
    else:
        scores = np.array([_reciprocals(ranking) for ranking in rankings])
    scores *= np.array(weights)[:, None] / sum(weights)
    sums, largest = np.log10(scores.sum(axis=0)), scores.max(axis=0)
    beyond = max(ranking.excess for ranking in rankings)
    ranking = SmallestFirst(float(sums[0]), sums[1:], TIE_TOLERANCE, beyond)
    adjusted = NullRanking(largest[0], largest[1:]).pvalues(scores[:, 0])
    return Outcome(ranking.observed, ranking, resampler, ranking.null), [
        Part(one.observed, one.pvalue, float(pvalue), float(score))
        for one, pvalue, score in zip(rankings, adjusted, scores[:, 0], strict=True)
    ]


def _evaluate(nulls: list[Callable[[Array], Array]], draws: Array) -> Array:
    return np.vstack([null(draws) for null in nulls])


def _reciprocals(ranking: NullRanking) -> Array:
    """Return 1 / p for the data and for each resample, treating all alike.

    A rank cannot show how far the most extreme is beyond the rest, so that with few
    resamples a part of small weight could never decide. Hence the tail.
    """
    total = len(ranking.null) + 1
    ranks = np.rint(ranking.levels * total).astype(np.intp)
    reciprocals, body = total / ranks, min(_BODY, total // 2)
    if body < 2 * _TAIL:
        return reciprocals
    values = np.sort(np.append(ranking.null, ranking.observed))[::-1].clip(max=1e300)
    start, lower = values[[_TAIL - 1, body - 1]]
    if start - lower > 100 * ranking.tolerance * abs(start):
        top = ranks < _TAIL
        steps = np.minimum(values[ranks[top] - 1] - start, 1e6 * (start - lower))
        rises = steps / (start - lower) * math.log(body / _TAIL)
        reciprocals[top] = total / _TAIL * np.exp(np.minimum(rises, _FARTHEST))
    return reciprocals
