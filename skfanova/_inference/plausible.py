"""Intervals and p-values of several numbers, from resamples of their errors (M4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr, stdtr, stdtrit

from .._utils.typing import Array

_SMALLEST = 1e-300
_NORMAL_GRID = np.linspace(-5, 5, 101)


class Quantity(NamedTuple):
    """An ``estimate``, and resampled ``steps`` from it to values that are plausible.

    Their variance has ``df`` degrees of freedom. If they are exactly normal, ``error``
    is their deviation. ``reach`` has the ends of all plausible values; if it is
    ``doubtful``, its lower and its upper steps are given apart, and replace the others.
    """

    estimate: float
    steps: Array
    df: float
    error: float | None = None
    null: float | None = None
    reach: tuple[float, float] = (-np.inf, np.inf)
    doubtful: tuple[Array, Array] | None = None


class Inferred(NamedTuple):
    lower: float
    upper: float
    pvalue: float


def infer(
    quantities: Sequence[Quantity], normal: Array, alpha: float
) -> list[Inferred]:
    """Return intervals that hold together, and the p-values that agree with them.

    ``normal`` has a standard normal number for each resample, which gives its steps the
    tails of Student's t. The smallest p-value of each resample adjusts them (Westfall
    and Young 1993), within Bonferroni's bound.
    """
    if not quantities:
        return []
    count, size = len(quantities), len(normal)
    factors = [_student_factors(one.df, normal) for one in quantities]
    level, smallest = alpha, np.ones(size)
    if count > 1:
        for one, factor in zip(quantities, factors, strict=True):
            smallest = np.minimum(smallest, _own_pvalues(one.steps * factor))
        smallest.sort()
        most = smallest[max(int(alpha * (size + 1)) - 1, 0)] * (1 - 1e-9)
        level = float(np.clip(most, alpha / count, alpha))
    found = []
    for one, factor in zip(quantities, factors, strict=True):
        lower, upper, p = (
            _exact(one, level) if one.error is not None else _ranked(one, factor, level)
        )
        if count > 1 and one.null is not None:
            share = (1 + np.searchsorted(smallest, p, side="right")) / (size + 1)
            p = float(np.clip(share, p, count * p))
        found.append(Inferred(lower, upper, p))
    return found


def _student_factors(df: float, normal: Array) -> Array:
    """Return √(ν / χ²), for the χ² at the quantile of each normal number."""
    logs = np.log(df / chdtri(df, ndtr(_NORMAL_GRID))) / 2
    return np.exp(np.interp(normal, _NORMAL_GRID, logs))


def _own_pvalues(steps: Array) -> Array:
    """Return the two-sided p-value that each resample would get among all."""
    ordered = np.sort(steps)
    at_most = np.searchsorted(ordered, steps, side="right")
    at_least = len(steps) - np.searchsorted(ordered, steps)
    return np.minimum(2 * np.minimum(at_most, at_least) / (len(steps) + 1), 1.0)


def _exact(one: Quantity, level: float) -> Inferred:
    assert one.error is not None
    margin, p = -float(stdtrit(one.df, level / 2)) * one.error, np.nan
    if one.null is not None:
        t = abs(one.estimate - one.null) / max(one.error, _SMALLEST * 1e150)
        p = max(2 * float(stdtr(one.df, -t)), _SMALLEST)
    return Inferred(one.estimate - margin, one.estimate + margin, p)


def _ranked(one: Quantity, factors: Array, level: float) -> Inferred:
    """Take percentiles. The interval always holds the estimate itself."""
    sides = one.doubtful or (one.steps * factors,) * 2
    lows, highs = (np.clip(one.estimate + steps, *one.reach) for steps in sides)
    k = max(int(level / 2 * (len(lows) + 1) + 1e-9), 1)
    lower, upper, p = np.sort(lows)[k - 1], np.sort(highs)[-k], np.nan
    if one.null is not None:
        beyond = lows <= one.null if one.estimate > one.null else highs >= one.null
        p = min(2 * (1 + beyond.sum()) / (len(lows) + 1), 1.0)
        p = 1.0 if one.estimate == one.null else p
    return Inferred(min(lower, one.estimate), max(upper, one.estimate), float(p))
