"""What a term's tests found: regions with their direction and size, and parts."""

from typing import Any, NamedTuple

import numpy as np

from ..._input.sample import Sample
from ..._results.confidence import ConfidenceBand
from ..._results.summary import describe_runs
from ..effects import band_of
from .analysis import TermResult
from .parts import Found

# The pairs of more groups than this are left to confidence_bands.
_MOST_LEVELS = 12
_SUBJECTS = {
    "integral": "the domain as a whole",
    "points": "the value at {where}",
    "windows": "the mean over {where}",
    "bends": "the curvature over {where}",
    "waves": "an oscillation over {where}",
    "ends": "the change from {where}",
    "broad": "the broad shape",
    "fine": "the fine detail",
}


class Size(NamedTuple):
    """What is estimated at a region's peak, with its simultaneous interval."""

    label: str
    estimate: float
    low: float
    high: float


class Finding(NamedTuple):
    """A region, as text; the ``peak`` is where the statistic reaches its ``height``."""

    where: str
    direction: str
    pvalue: float
    peak: str
    height: float
    size: Size | None


def regions_of(result: TermResult, sizes: bool = False) -> list[Finding]:
    """List the regions, if asked with the ``sizes`` of their effects."""
    problem, design = result.problem, result.design
    sample, adjusted = problem.sample, result.corrected.adjusted
    found = adjusted <= problem.alpha
    if not found.any():
        return []
    band, marks = None, found * 1
    if single := design.hypothesis(sample).df == 1:
        family, directions, offset = design.estimand(sample, problem.equal_var)
        estimate = family.model.rotate(family.contrasts) @ family.fit[0][:, 0]
        estimate = family.scaled.expand(estimate * family.scaled.scale) + offset
        marks *= np.where(estimate.reshape(found.shape) < 0, 1, 2)
        band = band_of(problem, family, "difference", offset) if sizes else None
    else:
        names, effects = design.own_effects(sample)
        effects = effects.reshape(len(names), *found.shape)
        if sizes and design.factor is not None and len(names) <= _MOST_LEVELS:
            pairs = design.marginals(
                sample, problem.equal_var, design.factor, None, True
            )
            band = band_of(problem, pairs.differences(), "difference", 0.0)
    heights, regions = np.abs(result.statistic_curves[1]), []
    for channel, row in enumerate(marks):
        for part in sample.grid.slices(row):
            peak = part.start + int(heights[channel, part].argmax())
            if single:
                direction = directions[row[peak] - 1]
            else:
                at_peak = effects[:, channel, peak]
                top, bottom = names[at_peak.argmax()], names[at_peak.argmin()]
                direction = f"{top} highest, {bottom} lowest"
            regions.append(
                Finding(
                    place(sample, channel, part),
                    direction,
                    float(adjusted[channel, part].min()),
                    sample.grid.show(sample.grid.value(peak)),
                    float(heights[channel, peak]),
                    None if band is None else _largest(band, sample, channel, peak),
                )
            )
    return regions


def place(sample: Sample, channel: int, part: slice) -> str:
    """Name a run of points."""
    where = describe_runs(sample.grid, [sample.grid.ends(part)])
    return (
        f"{where} of {sample.channels[channel]}" if sample.curves.ndim == 3 else where
    )


def part_rows(result: TermResult) -> list[dict[str, Any]]:
    """Describe the parts of the adaptive test."""
    sample, rows = result.problem.sample, []
    for one in result.parts:
        channel, part = _span(sample, one)
        start, end = sample.grid.ends(part)
        rows.append(
            {
                "part": one.name,
                "statistic": one.part.statistic,
                "pvalue": one.part.adjusted,
                "start": start,
                "end": end,
                "tests": _subject(sample, one),
            }
        )
        if sample.curves.ndim == 3:
            rows[-1]["channel"] = one.span and sample.channels[channel]
    return rows


def describe_parts(result: TermResult) -> list[str]:
    """Say what the adaptive test has found, the parts that say where first."""
    sample, (parts, clear) = result.problem.sample, _deciding(result)
    template = "{} differs (adjusted p = {:.3g})"
    if not clear:
        template = "the parts differ together, {} most (adjusted p = {:.3g})"
    return [template.format(_subject(sample, one), one.part.adjusted) for one in parts]


def is_faint(result: TermResult) -> bool:
    """Say whether the adaptive test rejects by faint features alone."""
    rejects = result.outcome.calibration.pvalue <= result.problem.alpha
    return (
        bool(result.parts)
        and rejects
        and all(one.faint for one in _deciding(result)[0])
    )


def _deciding(result: TermResult) -> tuple[list[Found], bool]:
    """Return the significant parts, or else the strongest, and which of the two."""
    parts = sorted(result.parts, key=lambda one: -one.part.score)
    clear = [one for one in parts if one.part.adjusted <= result.problem.alpha]
    clear.sort(key=lambda one: (one.faint, one.span is None, one.name != "windows"))
    return clear or parts[:1], bool(clear)


def _span(sample: Sample, one: Found) -> tuple[int, slice]:
    size = len(sample.grid)
    first, last = one.span or (0, size - 1)
    return first // size, slice(first % size, last % size + 1)


def _subject(sample: Sample, one: Found) -> str:
    channel, part = _span(sample, one)
    return _SUBJECTS[one.kind].format(
        where=f"{sample.grid.axis.counts} {place(sample, channel, part)}".strip()
    )


def _largest(band: ConfidenceBand, sample: Sample, channel: int, point: int) -> Size:
    """Return the largest of a band's estimates at a point."""
    rows = np.arange(channel, len(band.labels), sample.n_channels)
    row = rows[np.abs(band.estimate[rows, point]).argmax()]
    curves = band.estimate, band.lower, band.upper
    return Size(str(band.labels[row]), *(float(c[row, point]) for c in curves))
