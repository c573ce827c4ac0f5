"""The first lines of a summary: whether, which groups, where, and by how much."""

import numpy as np

from .._results.findings import Details, Findings, Selection, TermFindings
from .._utils.messages import enumeration, p_text
from .bands import where_outside
from .design import given_mean
from .numbers import agrees, amount, p_clause, size_clause
from .pairs import which_differ
from .parts import evidence_of
from .places import largest
from .regions import peak_place, places_of, sought, told_of

_MOST_STRETCHES, _MOST_CHANNELS = 3, 6


def anova_lead(findings: Findings) -> list[str]:
    term, details = findings.lead, findings.lead.details
    assert details is not None
    whether = [_whether(findings, term)]
    if details.pairs:
        whether.append(which_differ(details.pairs, findings.alpha))
    others = [one for one in findings.terms if one.name != term.name]
    if names := [one.name for one in others if findings.rejects(one)]:
        whether.append(
            f"Of the other terms, {enumeration(names)} {_are(names)} significant."
        )
    lines = [" ".join(whether), _where(findings, details), _how_much(findings, details)]
    return [*selection_lines(findings), *filter(None, lines)]


def named_lead(findings: Findings) -> list[str]:
    """Say whether a named test rejects, and where its envelope is left."""
    envelopes, rejects = findings.envelopes, findings.rejects(findings.lead)
    assert envelopes is not None
    where = where_outside(envelopes.of_curves or envelopes.tested, "below")
    if where is None:
        line = "No single point stands out."
    elif rejects:
        line = f"The difference shows {where}."
    else:
        line = f"The envelope, a separate test, is left {where}."
    whether = _whether(findings, findings.lead)
    if findings.selection is not None and not findings.selected:
        whether = f"{whether} {searched_sentence(findings.selection)}"
    return [*selection_lines(findings), whether, line]


def searched_sentence(selection: Selection) -> str:
    if selection.n_candidates == 1:
        return "There was one candidate."
    text = f"That allows for a search of {selection.n_candidates} candidates"
    if selection.n_tied > 1:
        return f"{text}, of which {selection.n_tied} tie for the best."
    return f"{text}, of which the best was {selection.best}."


def selection_lines(findings: Findings) -> list[str]:
    """Say so if this test is the one that a search has selected."""
    selection = findings.selection
    if selection is None or not findings.selected or selection.n_candidates == 1:
        return []
    pvalue = p_text(selection.pvalue, findings.alpha)
    return [
        f"This test was selected by a search of {selection.n_candidates} "
        "candidates, so its p-values and intervals overstate the evidence. The "
        f"valid result is the search's own: p = {pvalue}."
    ]


def _are(names: list[str]) -> str:
    return "is" if len(names) == 1 else "are"


def _whether(findings: Findings, term: TermFindings) -> str:
    design = term.design
    is_factor = any(one.name == term.name and one.levels for one in design.roles)
    if design.popmean is not None:
        claim = f"the mean curve differs from {given_mean(design.popmean)}"
    elif is_factor and term.of_ranks:
        claim = f"the curves rank differently by {term.name}"
    elif is_factor:
        claim = f"the mean curves differ by {term.name}"
    elif term.name:
        claim = f"{term.name} has an effect"
    else:
        claim = "the conditions differ" if design.conditions else "the groups differ"
    claim, clause = f"that {claim}", p_clause(term.verdict, findings.alpha)
    if term.details is not None and term.details.side is not None:
        claim = f"of an effect in the direction tested, {term.details.side}"
        clause = f"one-sided {clause}"
    evidence = "evidence" if findings.rejects(term) else "no significant evidence"
    return f"There is {evidence} {claim} ({clause})."


def _where(findings: Findings, details: Details) -> str:
    assert findings.procedure is not None
    rejects, stretches = findings.rejects(findings.lead), details.stretches
    if not stretches:
        nothing = f"No {sought(findings.procedure)} stands out"
        if details.agreement is not None and details.agreement.band_only:
            nothing += " in the test of regions"
        if not rejects:
            return f"{nothing}."
        return f"{nothing}, but {evidence_of(findings, details)}."
    shown = largest([one.columns for one in stretches], _MOST_STRETCHES)
    where = places_of(findings, [stretches[at] for at in shown], "covers")
    if left := len(stretches) - len(shown) + details.n_more:
        where += f", and in {left} smaller {'place' if left == 1 else 'places'}"
    if findings.is_shape(findings.lead):
        found = evidence_of(findings, details)
        return f"Above all, {found}. The difference also shows {where}."
    if rejects:
        return f"The difference shows {where}."
    return f"The separate test of regions finds one {where}, which is only suggestive."


def _how_much(findings: Findings, details: Details) -> str:
    """Give the size at the strongest point, if it tells what the test does."""
    top, space = details.strongest, findings.curves.space
    rejects, found = findings.rejects(findings.lead), bool(details.stretches)
    place = peak_place(space, top)
    if top.size is None:
        return f"It is clearest at {place}: {told_of(space, top)}." if found else ""
    if rejects == found and (found or agrees(top.size, False)):
        size = size_clause(top.size, findings.level, significant=found)
        if top.channel is not None:
            place += f", most in {space.channels[top.channel]}"
        opening = "It is clearest" if found else "The evidence is strongest"
        line = f"{opening} at {place}, where {size}."
        if agrees(top.size, found):
            return line
        return f"{line} {bound_sentence(findings, details, 'is')}".strip()
    return bound_sentence(findings, details, "is")


def bound_sentence(findings: Findings, details: Details, verb: str) -> str:
    """Say how large the effect can be at most, which no test contradicts."""
    bounds, channels = details.bounds, findings.curves.space.channels
    if bounds is None or not np.isfinite(bounds).all():
        return ""
    limits = [amount(bound) for bound in bounds]
    if len(channels) > _MOST_CHANNELS:
        limits = [f"{amount(bounds.max())} in any channel"]
    elif channels:
        limits = [f"{x} in {name}" for x, name in zip(limits, channels, strict=True)]
    return (
        f"With {findings.level} confidence, the effect {verb} at no point larger than "
        f"{enumeration(limits)}."
    )
