"""The summaries of envelopes and of confidence bands."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from .._input.domain import Domain
from .._input.groups import level_name
from .._results.clusters import EDGES
from .._results.confidence import OVERLAP, ConfidenceBand
from .._results.effects import SUPERIORITY
from .._results.envelope import Envelope
from .._results.panels import (
    Run,
    compared_in,
    direction,
    domain_of_band,
    stretches_in,
    value_at,
)
from .._results.places import has_gaps
from .._results.summary import Summary
from .._utils.messages import p_text
from .layout import Table, facts_table, page_of_tables
from .numbers import agrees, amount, size_cell
from .pairs import PRESENT, estimate_header, pair_notes, pairs_table, which_differ
from .places import (
    describe_marks,
    describe_parts,
    describe_point,
    describe_stretch,
    in_brackets,
    largest,
)
from .regions import BETWEEN, Block, region_table

_APART = (
    "This test resamples apart from its confidence band. Where the two disagree, an "
    "estimate is given without an interval."
)
_MOST_PANELS = 50
# The regions of a panel get about an equal share of this many lines, within limits.
_LINES, _FEWEST_LINES, _MOST_LINES = 30, 2, 6


def summarize_envelope(envelope: Envelope) -> Summary:
    """Give each panel's p-value, and a line for each of its largest stretches."""
    domain, panels, alpha = (
        domain_of_band(envelope),
        _leading_panels(envelope),
        envelope.alpha,
    )
    compares, pairs = envelope._comparisons, envelope._printed_comparisons()
    withheld = []

    def peak(run: Run) -> tuple[str, str]:
        point = envelope._peak(domain, run)
        text = amount(value_at(envelope.observed, domain, run.panel, point))
        if compares is not None:
            size = compares.band._size(domain, run.panel, point)
            text = size_cell(size, significant=run.sign != 0)
            withheld.append(not agrees(size, run.sign != 0))
        return describe_point(domain, point), text

    blocks = []
    for panel, lines in zip(panels, _lines(envelope, panels, peak), strict=True):
        if not lines:
            lines = [[_absent(envelope, panel)]]
            if compares is not None and not pairs:
                lines[0] += ["", *peak(Run(panel, 0, np.arange(len(domain))))]
        blocks.append(Block(lines, _panel(envelope, panel)))
    if left := len(envelope.labels) - len(panels):
        blocks.append(Block([["", "see to_frame()"]], [f"{left} more", ""]))
    header = ["panel", "adjusted p" if envelope._together else "p"]
    if pairs:
        header[1] = "pointwise p"
    header += [domain.axis.counts or "where", "direction", "strongest at"]
    header.append("value" if compares is None else estimate_header(alpha))
    notes = _notes(envelope, panels)
    if any(withheld):
        notes.append(_APART)
    if compares is not None and not pairs:
        notes.append(
            'For a test of each comparison as a whole, see to_frame("panels").'
        )
    table = region_table(f"Regions, {_level(envelope)}", header, blocks, notes)
    if compares is None or not pairs:
        return page_of_tables([], [_envelope_facts(envelope), table])
    lead = [
        which_differ(pairs, alpha),
        *pair_notes(pairs, compares.space, alpha, PRESENT),
    ]
    overall = pairs_table(pairs, compares.space, alpha)
    return page_of_tables(lead, [_envelope_facts(envelope), overall, table])


def _envelope_facts(envelope: Envelope) -> Table:
    rows = [("term", envelope._term)] if envelope._term else []
    if envelope._together:
        pvalue = p_text(envelope.pvalue, envelope.alpha)
        name = "pointwise p" if envelope._printed_comparisons() else "p-value"
        rows.append((name, f"{pvalue} (all panels and points together)"))
    if envelope._reminder:
        rows.append(("reminder", envelope._reminder))
    if envelope.quantity == SUPERIORITY:
        rows.append(
            ("estimate", "the probability that the first lies above the second")
        )
        return facts_table("Comparisons by pointwise ranks", rows)
    if envelope.quantity == "difference":
        return facts_table("Comparisons of mean curves", rows)
    return facts_table(f"Envelope of the {envelope.quantity}", rows)


def _notes(band: Envelope | ConfidenceBand, panels: list[int]) -> list[str]:
    domain, signs = domain_of_band(band), band._signs
    runs = (run for panel in panels for run in stretches_in(domain, signs, panel))
    return [BETWEEN] if any(has_gaps(domain, run.points) for run in runs) else []


def where_outside(envelope: Envelope, rest: str) -> str | None:
    """Say where any panel leaves the band, so that it can follow a verb."""
    domain = domain_of_band(envelope)
    marks = domain.fold(envelope.outside).max(axis=0)
    if not marks.any():
        return None
    where = describe_marks(domain, marks, rest, joined=True)
    return f"in clusters over {where}" if envelope._reminder == EDGES else f"at {where}"


def brief_regions(envelope: Envelope, title: str, attribute: str) -> Table:
    """Say, in one line for each panel, where the observed curve leaves the band."""
    domain, panels, blocks = domain_of_band(envelope), _leading_panels(envelope), []
    signs, rest = envelope._signs, f"{attribute}.regions()"
    for panel in panels:
        sides = defaultdict(list)
        for run in stretches_in(domain, signs, panel):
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
    differences = band._compares
    if differences and len(order) > _MOST_PANELS:  # the clearest of zero first
        sizes = np.abs(band._signs).reshape(len(order), -1).sum(axis=1)
        order = np.argsort(-sizes, kind="stable")
    panels = order[:_MOST_PANELS].tolist()
    if differences:
        header = [
            f"excludes {band._null_text}{in_brackets(domain)}",
            "direction",
            "strongest at",
        ]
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
    notes = _notes(band, panels) if differences else []
    if band._differences is not None:
        notes.append(f'{OVERLAP} For that, use confidence_bands("differences").')
    table = region_table("Estimates", header, blocks, notes)
    if band._title is not None:
        return page_of_tables([band._name], [table])
    return page_of_tables(
        [], [facts_table("Confidence band", [("level", level)]), table]
    )


def _differences(
    band: ConfidenceBand, domain: Domain, panels: list[int]
) -> Iterator[list[list[str]]]:
    """Describe the regions of each panel, or without any its strongest point."""

    def peak(run: Run) -> tuple[str, str]:
        return _estimate_at(band, domain, run.panel, band._strongest(domain, run))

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
    return describe_point(domain, point), size_cell(band._size(domain, panel, point))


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
        shown = runs = stretches_in(domain, signs, panel)
        if len(runs) > most:
            parts = [run.points for run in runs]
            top = _strongest(band)(domain, Run(panel, 0, np.concatenate(parts)))
            parts = [np.arange(len(domain)) if top in one else one for one in parts]
            shown = [runs[at] for at in largest(parts, most)]
        lines = [
            [describe_stretch(domain, run.points), _direction(band, run), *peak(run)]
            for run in shown
        ]
        if left := len(runs) - len(shown):
            lines.append([f"{left} more", 'see to_frame("regions")'])
        yield lines


def _strongest(band: Envelope | ConfidenceBand) -> Callable[[Domain, Run], int]:
    return band._peak if isinstance(band, Envelope) else band._strongest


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
    pvalue = p_text(envelope.panel_pvalues[panel], envelope.alpha)
    return str(envelope.labels[panel]), pvalue


def _absent(envelope: Envelope, panel: int) -> str:
    ties = envelope.panel_pvalues[panel] <= envelope.alpha
    return "ties with the band's edge" if ties else "nowhere"


def _level(envelope: Envelope) -> str:
    return envelope._band_name or f"simultaneous at alpha = {envelope.alpha:g}"
