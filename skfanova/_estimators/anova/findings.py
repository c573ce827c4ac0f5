"""What the parts of the adaptive test found, in words."""

from typing import Any

import numpy as np

from ..._analysis.parts import Found
from ..._input.sample import Sample
from ..._results.places import extent
from ..._utils.typing import Array
from .analysis import TermResult
from .regions import place

_SUBJECTS: dict[str | None, str] = {
    "integral": "the domain as a whole",
    "points": "the value at {where}",
    "windows": "the mean over {where}",
    "bends": "the curvature over {where}",
    "waves": "an oscillation over {where}",
    "ends": "the standardised change from {where}",
    "broad": "the broad shape",
    "fine": "the fine detail",
    None: "nothing: all is too faint, or not observed",
}


def part_rows(result: TermResult) -> list[dict[str, Any]]:
    """Describe the parts of the adaptive test."""
    sample, rows = result.problem.sample, []
    for one in result.parts:
        columns = _columns(sample, one)
        start, end = extent(sample.grid, columns)
        rows.append(
            {
                "part": one.name,
                "statistic": one.part.statistic,
                "pvalue": one.part.adjusted,
                "start": start,
                "end": end,
                "tests": _subject(result, one),
            }
        )
        if result.apart:
            channel = sample.channels[columns[0] // len(sample.grid)]
            rows[-1]["channel"] = None if one.columns is None else channel
    return rows


def tell_parts(result: TermResult) -> list[str]:
    """Say what the adaptive test has found, the parts that say where first."""
    parts, clear = _deciding(result)
    template = "{} differs (adjusted p = {:.3g})"
    if not clear:
        template = (
            "the evidence is spread thinly, and strongest for {} (adjusted p = {:.3g})"
        )
    return [template.format(_subject(result, one), one.part.adjusted) for one in parts]


def _deciding(result: TermResult) -> tuple[list[Found], bool]:
    """Return the significant parts, or else the strongest, and which of the two."""
    parts = sorted(result.parts, key=lambda one: one.part.pvalue)
    clear = [one for one in parts if one.part.adjusted <= result.problem.alpha]
    clear.sort(key=lambda one: (one.columns is None, one.name != "windows"))
    return clear or parts[:1], bool(clear)


def _columns(sample: Sample, one: Found) -> Array:
    return np.arange(len(sample.grid)) if one.columns is None else one.columns


def _subject(result: TermResult, one: Found) -> str:
    sample = result.problem.sample
    noun = sample.grid.axis.counts[: -1 if one.kind == "points" else None]
    where = f"{noun} {place(result, _columns(sample, one))}".strip()
    return _SUBJECTS[one.kind].format(where=where)
