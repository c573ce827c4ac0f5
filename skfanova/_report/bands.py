"""The summaries of envelopes and of confidence bands."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from .._input.domain import Domain
from .._input.groups import level_name
from .._results.confidence import ConfidenceBand
from .._results.envelope import Envelope
from .._results.panels import (
    Run,
    compared_in,
    direction,
    domain_of_band,
    runs_of,
    value_at,
)
from .._results.summary import Summary
from .layout import Table, page_of_rows
from .places import describe, describe_parts, describe_point, in_brackets, largest
from .regions import Block, region_table

_MOST_PANELS = 50
# The regions of a panel get about an equal share of this many lines, within limits.
_LINES, _FEWEST_LINES, _MOST_LINES = 30, 2, 6


def summarize_envelope(envelope: Envelope) -> Summary:
    """Give each panel's p-value, and a line for each of its largest regions."""
    domain, panels = domain_of_band(envelope), _leading_panels(envelope)
    differences = envelope.quantity == "difference"

    def peak(run: Run) -> tuple[str, str]:
        point = envelope._peak(domain, run)
        value = value_at(envelope.observed, domain, run.panel, point)
        return describe_point(domain, point), f"{value:.4g}"

    blocks = [
        Block(lines or [[_absent(envelope, panel)]], _panel(envelope, panel))
        for panel, lines in zip(panels, _lines(envelope, panels, peak), strict=True)
    ]
    if left := len(envelope.labels) - len(panels):
        blocks.append(Block([["", "see to_frame()"]], [f"{left} more", ""]))
    header = [
        "panel",
        "adjusted p" if envelope._together else "p",
        domain.axis.counts or "where",
        "direction",
        "peak",
        "estimate" if differences else "value",
    ]
    rows = [("term", envelope._term)] if envelope._term else []
    if envelope._together:
        pvalue = f"{envelope.pvalue:.4g} (all panels and points together)"
        rows.append(("p-value", pvalue))
    if envelope._reminder:
        rows.append(("reminder", envelope._reminder))
    title = f"Envelope of the {envelope.quantity}"
    table = region_table(f"Regions, {_level(envelope)}", header, blocks)
    return page_of_rows(
        "Comparisons of mean curves" if differences else title, rows, [table]
    )


def brief_regions(envelope: Envelope, title: str, attribute: str) -> Table:
    """Say, in one line for each panel, where the observed curve leaves the band."""
    domain, panels, blocks = domain_of_band(envelope), _leading_panels(envelope), []
    signs, rest = envelope._signs, f"{attribute}.regions()"
    for panel in panels:
        sides = defaultdict(list)
        for run in runs_of(domain, signs, [panel]):
            sides[direction(envelope, run)].append(run.points)
        where = "; ".join(
            f"{side} at {describe_parts(domain, parts, rest)}"
            for side, parts in sides.items()
        )
        line = [where or _absent(envelope, panel)]
        blocks.append(Block([line], _panel(envelope, panel)))
    if left := len(envelope.labels) - len(panels):
        blocks.append(Block([[f"see {attribute}.to_frame()"]], [f"{left} more", ""]))
    header = "panel", "adjusted p", f"outside the band{in_brackets(domain)}"
    return region_table(f"{title}, {_level(envelope)}", header, blocks)


def summarize_band(band: ConfidenceBand) -> Summary:
    """Give the regions and size of each difference, or the range of each mean."""
    domain, order = domain_of_band(band), np.arange(len(band.labels))
    differences = band.quantity == "difference"
    if differences and len(order) > _MOST_PANELS:  # the clearest of zero first
        sizes = np.abs(band._signs).reshape(len(order), -1).sum(axis=1)
        order = np.argsort(-sizes, kind="stable")
    panels = order[:_MOST_PANELS].tolist()
    if differences:
        header = [f"excludes 0{in_brackets(domain)}", "direction", "peak"]
        found = _differences(band, domain, panels)
    else:
        header = ["", domain.axis.counts[:-1] or "at"]
        found = _ranges(band, domain, panels)
    blocks = [
        Block(lines, [str(band.labels[panel])])
        for panel, lines in zip(panels, found, strict=True)
    ]
    if left := len(band.labels) - len(panels):
        blocks.append(Block([["see to_frame()"]], [f"{left} more"]))
    header = [band.quantity, *header, "estimate [interval]"]
    level = f"{100 * band.level:g}%, for all curves and points at once"
    table = region_table("Estimates", header, blocks)
    return page_of_rows("Confidence band", [("level", level)], [table])


def _differences(
    band: ConfidenceBand, domain: Domain, panels: list[int]
) -> Iterator[list[list[str]]]:
    """Describe the regions of each panel, or without any its largest estimate."""

    def peak(run: Run) -> tuple[str, str]:
        return _estimate_at(band, domain, run.panel, band._peak(domain, run))

    everywhere = np.arange(len(domain))
    for panel, lines in zip(panels, _lines(band, panels, peak), strict=True):
        yield lines or [["nowhere", "", *peak(Run(panel, 0, everywhere))]]


def _ranges(
    band: ConfidenceBand, domain: Domain, panels: list[int]
) -> Iterator[list[list[str]]]:
    """Describe the lowest and the highest estimate of each panel."""
    curves = np.ma.masked_invalid(domain.fold(band.estimate))
    for panel in panels:
        yield [
            ["lowest", *_estimate_at(band, domain, panel, curves[panel].argmin())],
            ["highest", *_estimate_at(band, domain, panel, curves[panel].argmax())],
        ]


def _estimate_at(
    band: ConfidenceBand, domain: Domain, panel: int, point: int
) -> tuple[str, str]:
    curves = band.estimate, band.lower, band.upper
    value, low, high = (value_at(one, domain, panel, point) for one in curves)
    return describe_point(domain, point), f"{value:.4g} [{low:.4g}, {high:.4g}]"


def _lines(
    band: Envelope | ConfidenceBand,
    panels: list[int],
    peak: Callable[[Run], tuple[str, str]],
) -> Iterator[list[list[str]]]:
    """Yield for each panel the place, direction and ``peak`` of some of its regions.

    They are the one that holds the panel's own peak, and the longest others.
    """
    domain, signs = domain_of_band(band), band._signs
    most = min(_MOST_LINES, max(_FEWEST_LINES, _LINES // len(panels)))
    for panel in panels:
        shown = runs = list(runs_of(domain, signs, [panel]))
        if len(runs) > most:
            parts = [run.points for run in runs]
            top = band._peak(domain, Run(panel, 0, np.concatenate(parts)))
            parts = [np.arange(len(domain)) if top in one else one for one in parts]
            shown = [runs[at] for at in largest(parts, most)]
        lines = [
            [describe(domain, run.points), _direction(band, run), *peak(run)]
            for run in shown
        ]
        if left := len(runs) - len(shown):
            lines.append([f"{left} more", 'see to_frame("regions")'])
        yield lines


def _direction(band: Envelope | ConfidenceBand, run: Run) -> str:
    """Say which way a region goes; a level that is a number gets its factor's name."""
    if (pair := compared_in(band, run.panel)) is None:
        return direction(band, run)
    first, second = (level_name(pair.factor, one) for one in (pair.first, pair.second))
    return f"{first} {'>' if run.sign > 0 else '<'} {second}"


def _leading_panels(envelope: Envelope) -> list[int]:
    """Return the panels to print: of many, those with the smallest p-values."""
    if len(envelope.labels) <= _MOST_PANELS:
        return list(range(len(envelope.labels)))
    return np.argsort(envelope.panel_pvalues, kind="stable")[:_MOST_PANELS].tolist()


def _panel(envelope: Envelope, panel: int) -> tuple[str, str]:
    return str(envelope.labels[panel]), f"{envelope.panel_pvalues[panel]:.4g}"


def _absent(envelope: Envelope, panel: int) -> str:
    ties = envelope.panel_pvalues[panel] <= envelope.alpha
    return "ties with the band's edge" if ties else "nowhere"


def _level(envelope: Envelope) -> str:
    return envelope._band_name or f"simultaneous at alpha = {envelope.alpha:g}"
