"""A test of equivalence, in sentences for a paper."""

from decimal import ROUND_CEILING, Context
from typing import NamedTuple

import numpy as np

from .._results.equivalence import Equivalence
from .._results.panels import domain_of_band
from .._results.summary import Summary
from .layout import page_of_paragraphs
from .places import describe_marks

_MOST_PANELS = 6


class _Sides(NamedTuple):
    """Which of the limits are finite."""

    lower: bool
    upper: bool


def summarize_equivalence(found: Equivalence) -> Summary:
    labels, shown = [str(one) for one in found.band.labels], found.pvalue <= found.alpha
    subject = f"The difference {labels[0]} was"
    if len(labels) > 1:
        named = f" ({'; '.join(labels)})" if len(labels) <= _MOST_PANELS else ""
        subject = f"The {len(labels)} differences{named} were"
    margins = found.lower_margin, found.upper_margin
    sides = _Sides(*(bool(np.isfinite(margin).any()) for margin in margins))
    tests = "two one-sided t-tests" if all(sides) else "a one-sided t-test"
    sentences = [
        f"{subject} {'shown' if shown else 'not shown'} to lie {_limits(found, sides)} "
        f"{found._everywhere} ({tests} at each, largest p = {found.pvalue:.3g})."
    ]
    if not shown:
        sentences.append(_where(found))
    supported = _supported(found, sides)
    sentences.append(f"At alpha = {found.alpha:g} the data support {supported}.")
    return page_of_paragraphs({"Equivalence": [" ".join(sentences)]})


def _limits(found: Equivalence, sides: _Sides) -> str:
    margins = found.lower_margin, found.upper_margin
    low, high = (np.unique(margin[~np.isnan(margin)]) for margin in margins)
    word = "within" if all(sides) else "above" if sides.lower else "below"
    if len(low) > 1 or len(high) > 1:
        return f"{word} the given margins"
    if not all(sides):
        return f"{word} {low[0] if sides.lower else high[0]:g}"
    if low[0] == -high[0]:
        return f"within ±{high[0]:g}"
    return f"within {low[0]:g} to {high[0]:g}"


def _supported(found: Equivalence, sides: _Sides) -> str:
    """Name the tightest constant limits, for each of a few channels."""
    channels = found.band._channels
    if len(channels) > _MOST_PANELS:
        channels = ()
    shape = 2, -1, len(channels) or 1, found._bounds[0, 0].size
    bounds = np.ma.masked_invalid(found._bounds.reshape(shape))
    lows, highs = bounds[0].min(axis=(0, 2)), bounds[1].max(axis=(0, 2))
    if all(sides):
        kind, values = "a margin", [f"±{_up(x):g}" for x in np.maximum(-lows, highs)]
    elif sides.lower:
        kind, values = "a lower limit", [f"{-_up(-x):g}" for x in lows]
    else:
        kind, values = "an upper limit", [f"{_up(x):g}" for x in highs]
    if channels:
        values = [f"{x} for {name}" for x, name in zip(values, channels, strict=True)]
    return f"{kind} of {', '.join(values)}"


def _where(found: Equivalence) -> str:
    domain, labels, places = domain_of_band(found.band), found.band.labels, []
    for label, marks in zip(labels, domain.fold(found.equivalent), strict=True):
        if marks.any():
            whose = f" for {label}" if len(labels) > 1 else ""
            where = describe_marks(domain, marks, "regions()", joined=True)
            places.append(f"at {where}{whose}")
    band = f"The {found.band._name}"
    if not places:
        return f"{band} showed it nowhere, which does not mean that they differ."
    rest = len(places) - _MOST_PANELS
    more = f", and for {rest} more (see regions())" if rest > 0 else ""
    return f"{band} showed it {'; '.join(places[:_MOST_PANELS])}{more}."


def _up(value: float) -> float:
    """Round up to three digits, so that the limit that is printed still holds."""
    return float(Context(3, ROUND_CEILING).create_decimal_from_float(float(value)))
