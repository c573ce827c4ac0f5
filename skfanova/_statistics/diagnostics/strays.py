"""Curves that do not belong with the others. All of it uses medians, which they spare.

Curves are (n, n_channels, p), with NaN in their gaps.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ..._input.groups import Groups
from ..._utils.typing import Array

_MOST_POINTS = 120  # evenly spaced ones are enough for a distance
_FEWEST_IN_GROUP, _FEWEST_CURVES, _FEWEST_POINTS = 3, 8, 8
_MOST_STRAYS = 0.2  # more than this share of the curves are a group, not strays
# A gross stray is this many times as far off as the farthest of the rest. If that is r
# times the upper quartile, tails are heavy, and it takes the factor r to this power.
_GROSS, _HEAVY_TAILS = 4.0, 1.5
# Among positive curves it must lead by this factor on the logarithmic scale too.
_ON_LOGS = 1.5
# A curve is upside down if it correlates so with its group's median, but no other does.
_OPPOSED, _AGREEING = -0.8, 0.5
# What stands for a missing value: nines, or the ends of a 16-bit integer.
_CODE = re.compile(r"-9+(\.9+|\.25)?|99+(\.9+)?|-3276[78]|32767|65535")


class Code(NamedTuple):
    """A ``value`` that seems to mark what is missing, and the ``rows`` that hold it."""

    value: float
    rows: Array


def missing_code(curves: Array) -> Code | None:
    """Look for such a value at either end of a channel, well apart from all others."""
    lows, highs = (one.reduce(curves, axis=(0, 2)) for one in (np.fmin, np.fmax))
    for channel, ends in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        for end in (one for one in ends if _CODE.fullmatch(f"{one:.7g}")):
            marks = curves[:, channel] == end
            rest = curves[:, channel][~marks & ~np.isnan(curves[:, channel])]
            # Real data reach -9 or 99 by chance, but seldom a longer code.
            share = 0.25 if abs(end) > 100 else 1.0
            if rest.size and np.abs(rest - end).min() > share * np.ptp(rest) > 0:
                return Code(end, np.flatnonzero(marks.any(axis=1)))
    return None


def some_points(curves: Array) -> Array:
    return curves[..., :: math.ceil(curves.shape[-1] / _MOST_POINTS)]


def median_of(values: Array) -> Array:
    """Return the median of what is not NaN, along the first axis."""
    ordered, counts = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    middle = np.array([(counts - 1) // 2, counts // 2]).clip(0, len(values) - 1)
    return np.take_along_axis(ordered, middle, axis=0).mean(axis=0)


def group_medians(values: Array, groups: Groups) -> Array:
    """Return for each row the median of its group."""
    return np.array([median_of(values[rows]) for rows in groups.members])[groups.codes]


def mean_of(values: Array) -> Array:
    """Return the mean of what is not NaN, along the last axis; 0 if nothing is."""
    seen = ~np.isnan(values)
    return np.where(seen, values, 0.0).sum(axis=-1) / seen.sum(axis=-1).clip(min=1)


def relative(distances: Array, groups: Groups) -> Array:
    """Divide (n, c) distances by their median: the group's, or all curves' if larger.

    Where most curves agree, as sparse counts do, the mean stands in.
    """
    usual = np.maximum(group_medians(distances, groups), median_of(distances))
    usual = np.where(usual > 0, usual, distances.mean(axis=0))
    return distances / np.where(usual > 0, usual, np.inf)


def gross_strays(curves: Array, groups: Groups) -> tuple[Array, Array]:
    """Return the rows that lie far beyond all others, and those upside down."""
    rows = np.flatnonzero(groups.sizes[groups.codes] >= _FEWEST_IN_GROUP)
    if len(rows) < _FEWEST_CURVES:
        return rows[:0], rows[:0]
    curves, groups = some_points(curves)[rows], groups.take(rows)
    medians = group_medians(curves, groups)
    sizes = mean_of(np.abs(curves - medians))
    # Without a usual distance, nothing says how far is too far.
    judged = median_of(sizes) > 0
    marks = beyond_a_gap(relative(sizes, groups)) & judged
    for channel in np.flatnonzero(marks.any(axis=0)):
        if np.nanmin(curves[:, channel]) > 0:
            logs, own = np.log(curves[:, [channel]]), marks[:, channel]
            ratios = relative(
                mean_of(np.abs(logs - group_medians(logs, groups))), groups
            )[:, 0]
            own &= ratios > _ON_LOGS * ratios[~own].max()
    far = np.asarray(marks.any(axis=1))
    return rows[far], rows[_upside_down(curves, medians) & ~far]


def beyond_a_gap(ratios: Array) -> Array:
    """Mark those of (n, c) ratios that a wide gap parts from the rest."""
    most = max(1, int(_MOST_STRAYS * len(ratios)))
    ordered = -np.sort(-ratios, axis=0)
    rest = np.maximum(ordered[1 : most + 1], 1.0)
    tails = np.minimum(rest / np.maximum(ordered[len(ratios) // 4], 1.0), 1e6)
    gaps = ordered[:most] > rest * np.maximum(_GROSS, tails**_HEAVY_TAILS)
    return ratios >= np.where(gaps, ordered[:most], np.inf).min(axis=0)


def _upside_down(curves: Array, medians: Array) -> Array:
    medians = np.where(np.isnan(curves), np.nan, medians)
    x, m = (one - mean_of(one)[..., None] for one in (curves, medians))
    x, m = (one / np.maximum(mean_of(np.abs(one)), 1e-300)[..., None] for one in (x, m))
    correlations = mean_of(x * m) / np.sqrt(
        np.maximum(mean_of(x * x) * mean_of(m * m), 1e-300)
    )
    opposed = correlations < _OPPOSED
    rest_agree = (opposed | (correlations > _AGREEING)).all(axis=0)
    few = opposed.mean(axis=0) <= _MOST_STRAYS / 2 + 1 / len(curves)
    long_enough = curves.shape[-1] >= _FEWEST_POINTS
    return np.asarray((opposed & rest_agree & few & long_enough).any(axis=1))
