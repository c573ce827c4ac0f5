"""Measures in sentences for a paper, and the warnings that go with them."""

import numpy as np

from .._input import dates
from .._input.groups import level_name
from .._results.effects import Size
from .._results.measurement import MEASURE_NOUNS, Doubt, Measured, Measurement
from .._results.summary import Summary
from .._utils.messages import enumeration, listing, p_text
from .layout import page_of_paragraphs
from .numbers import estimate_and_ends

_MOST_ROWS = 12  # of one measure and channel
# What is wrong, of a peak or a trough; and the remedy.
_DOUBTS = {
    Doubt.FLAT: (
        "has no {} that stands out from its noise",
        "Use 'mean' or 'area', which need none.",
    ),
    Doubt.EDGE: (
        "may have its {} on the window's edge, or beyond",
        "Widen the window if the grid allows, or use 'mean'.",
    ),
    Doubt.EARLY: (
        "may have reached that share of its {} before the window begins",
        "Begin the window earlier, raise fraction, or take off the baseline.",
    ),
    Doubt.RIVALS: (
        "has rival humps, and the resamples jump between them",
        "Measure each in a window of its own.",
    ),
}


def summarize_measurement(found: Measurement) -> Summary:
    blocks: dict[tuple[str, int], list[Measured]] = {}
    for row in found._rows:
        blocks.setdefault((row.measure, row.channel), []).append(row)
    results = [_sentences(found, rows) for rows in blocks.values()]
    results += [f"Caution: the {cause}." for cause, _ in _doubts(found)]
    methods = " ".join(filter(None, [*_method(found), found._reminder]))
    return page_of_paragraphs({"Results": results, "Methods": [methods]})


def measurement_warnings(found: Measurement) -> list[str]:
    return [f"The {cause}. {remedy}" for cause, remedy in _doubts(found)]


def _doubts(found: Measurement) -> list[tuple[str, str]]:
    by_kind: dict[tuple[Doubt, int], list[Measured]] = {}
    for row in found._rows:
        if row.doubt is not None:
            by_kind.setdefault((row.doubt, row.sign), []).append(row)
    told = []
    for (doubt, sign), rows in by_kind.items():
        fault, remedy = _DOUBTS[doubt]
        labels = dict.fromkeys(
            f"{row.label}, {found._channels[row.channel]}"
            if found._channels
            else _name(found, row)
            for row in rows
        )
        cause = f"curve of {listing(labels)} {fault.format(_extreme(sign))}"
        if len(labels) > 1:
            cause = cause.replace("curve of", "curve of each of", 1)
        if times := list(dict.fromkeys(row.measure for row in rows if row.is_time)):
            cause += f", so the interval of {enumeration(times)} spans all it could be"
        if doubt is Doubt.EDGE and (heights := {r.measure for r in rows} - {*times}):
            cause += f"; {heights.pop()} is then only the extreme of the points used"
        told.append((cause, remedy))
    if (fewest := found._used.min()) < found._n_unmasked:
        cause = (
            f"measures use only {fewest} of the window's {found._n_unmasked} points, "
            "since too few curves are observed at the others"
        )
        told.append(
            (cause, "Choose a window without those, which are dropped_points_.")
        )
    return told


def _extreme(sign: int) -> str:
    return "trough" if sign < 0 else "peak"


def _sentences(found: Measurement, rows: list[Measured]) -> str:
    first = rows[0]
    levels = [row for row in rows if row.member is not None]
    pairs = rows[len(levels) :]
    noun = MEASURE_NOUNS.get(first.measure, first.measure)
    if first.measure == "onset":
        kinds = " or ".join(dict.fromkeys(_extreme(row.sign) for row in levels))
        noun += f" (at {100 * found._fraction:g}% of the {kinds})"
    if found._channels:
        noun += f" of {found._channels[first.channel]}"
    values = [
        f"{_numbers(found, row)} for {_name(found, row)}" for row in levels[:_MOST_ROWS]
    ]
    if len(levels) == 1 and not found._of_differences:
        values = [_numbers(found, first)]
    told = [f"The {noun} {_span(found, first.channel)} was {enumeration(values)}."]
    told += [
        f"The difference {row.label} was {_numbers(found, row)}."
        for row in pairs[:_MOST_ROWS]
    ]
    if max(len(levels), len(pairs)) > _MOST_ROWS:
        told.append("See to_frame() for the rest.")
    return " ".join(told)


def _name(found: Measurement, row: Measured) -> str:
    return level_name(found._factor, row.label)


def _span(found: Measurement, channel: int) -> str:
    window, used = found._window, found._used[channel]
    some = "" if used == len(window.x) else f" (at {used} of {len(window.x)} points)"
    if window.closed:
        return f"over the cycle{some}"
    start, end = map(window.axis.show, window.axis.values[window.positions[[0, -1]]])
    return f"at {start}" if start == end else f"from {start} to {end}{some}"


def _numbers(found: Measurement, row: Measured) -> str:
    estimate, low, high = _texts(found, row)
    pvalue = (
        "" if np.isnan(row.pvalue) else f"; p = {p_text(row.pvalue, 1 - found.level)}"
    )
    return f"{estimate} ({100 * found.level:g}% CI {low} to {high}{pvalue})"


def _texts(found: Measurement, row: Measured) -> tuple[str, ...]:
    numbers, times = (row.estimate, row.lower, row.upper), found._window.axis.times
    if not row.is_time or times is None:
        return estimate_and_ends(Size("", *numbers))
    values = dates.instants(np.array([found._value(row, x) for x in numbers]))
    if values.dtype.kind == "m":
        name, unit = dates.unit_of(values)
        texts = estimate_and_ends(Size("", *(values / unit)))
        return f"{texts[0]} {name}", *texts[1:]
    # Dates are rounded to the unit in which the interval reads best.
    unit = dates.unit_of(values[2:] - values[1])[1]
    half = unit.astype("m8[us]") // 2
    rounded = (values + half).astype(f"M8[{np.datetime_data(unit.dtype)[0]}]")
    return tuple(dates.show_time(one, times) for one in dates.coarsest(rounded))


def _method(found: Measurement) -> list[str]:
    rows, curves = found._rows, "difference" if found._of_differences else "mean"
    told = [f"The measures were read off the estimated {curves} curves."]
    names = {row.measure for row in rows}
    if names & {"mean", "area"}:
        told.append("Means and areas have the intervals of Student's t.")
    if names - {"mean", "area"}:
        which = "The other intervals" if len(told) > 1 else "Intervals"
        told.append(
            f"{which} came from {found._n_resamples:,} resamples of the curves' errors "
            "(a wild bootstrap with normal multipliers), with the tails of Student's t."
        )
    if any(row.is_time for row in rows):
        lightly = "from smoothed curves, and " if found._denoised else ""
        told.append(f"Times were read {lightly}between points by interpolation.")
    if not np.isnan([row.pvalue for row in rows]).all():
        one_sample = not (found._of_differences or rows[-1].member is None)
        against = ", against the given mean" if one_sample else ""
        told.append(f"P-values are two-sided{against}.")
    n_pairs = sum(row.member is None for row in rows)
    if len(rows) - n_pairs > 1:
        told.append("The intervals of the single curves hold together.")
    if n_pairs > 1:
        told.append("The differences share one family-wise error rate.")
    return told
