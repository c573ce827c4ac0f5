"""The methods and the results of an analysis, as two paragraphs of a paper."""

from collections import defaultdict
from collections.abc import Iterable

from .._results.findings import Details, EffectRegion, Findings, Procedure, TermFindings
from .._results.summary import Summary
from .._utils import references
from .._utils.messages import enumeration, p_text
from .._utils.references import Cited, Reference, cite
from .captions import HOPELESS, SELECTED, caution_text, one_sided
from .curves import data_sentences, unmoved_note
from .layout import page_of_paragraphs
from .lead import bound_sentence, selection_lines
from .numbers import p_clause, size_clause
from .pairs import pair_sentences
from .parts import evidence_of
from .regions import (
    BETWEEN,
    disagreement,
    is_joined,
    peak_place,
    places_of,
    sought,
    told_of,
)
from .summary import count_resamples

_STATISTICS = {
    "gpf": cite(
        "the mean of the pointwise statistic over the domain ({})",
        references.ZHANG_LIANG_2014,
    ),
    "l2": cite(
        "the integrated sum of squares of the effect ({})", references.ZHANG_CHEN_2007
    ),
    "fmax": cite("the largest pointwise statistic ({})", references.ZHANG_2019),
    "neyman": cite(
        "the adaptive Neyman statistic of the cosine coefficients ({})",
        references.FAN_LIN_1998,
    ),
    "erl": cite(
        "the extreme rank length of the pointwise statistic ({})",
        references.MRKVICKA_2020,
    ),
}
_COMBINATION = cite("a nonparametric combination ({})", references.PESARIN_SALMASO_2010)
_PARTS = {
    "integral": Cited("its mean over the points"),
    "windows": Cited("its maxima over the points and over window means of all widths"),
    "contrasts": Cited("its maxima over contrasts of shape"),
    "neyman": cite(
        "its adaptive Neyman sum over cosine coefficients ({})", references.FAN_LIN_1998
    ),
}
_PAIRS = cite(
    "Pairs of levels were tested by the same global statistic, adjusted for their "
    "number ({}), and point by point by the largest absolute t over all pairs.",
    references.HOLM_1979,
)
_RANKS = cite(
    "At each point the values were replaced by their pseudo-ranks ({}; {}). So the "
    "tests concern relative effects and not means, and two levels are compared by the "
    "probability of superiority: that a curve of one lies above a curve of the other, "
    "with ties counted half.",
    references.BRUNNER_MUNZEL_2000,
    references.BRUNNER_2017,
)
_MANY_PAIRS = Cited("Pairs of levels were tested by the largest absolute t over all.")
# What the notes of earlier steps cite, by the name of the note.
_CITED_BY_STEPS = {"registration": references.SRIVASTAVA_2011}
_INTERVALS = (
    "Effect sizes are partial ω², averaged over the domain, with approximate "
    "jackknife intervals. Differences are the model's estimates; their intervals hold "
    "for all points and contrasts at once, and use the critical value of the largest t."
)
_MOST_DIRECTIONS = 4  # each of these gets a sentence
_NO_SHAPE = "That is where the evidence was, and need not be the shape of the effect."
_EITHER = (
    "This is only suggestive, since accepting whichever test succeeds would exceed the "
    "level."
)


class Bibliography(set[Reference]):
    def use(self, phrase: Cited) -> str:
        """Return a phrase's text, and note what it cites."""
        self.update(phrase.references)
        return phrase.text


def write_report(findings: Findings, name: str, version: str) -> Summary:
    """Write the methods, the results, and their references, for the class ``name``."""
    procedure, cited = findings.procedure, Bibliography()
    assert procedure is not None
    every = [_details(term) for term in findings.terms]
    methods = [
        *method_sentences(findings, cited),
        *_correction_sentences(findings, procedure, cited),
        *_distinct(cited.use(_pairs_method(one)) for one in every if one.pairs),
        _INTERVALS,
        SELECTED if selection_lines(findings) else "",
        software_sentence(name, version, findings.seed),
    ]
    results = selection_lines(findings)
    results += [text for term in findings.terms for text in _results(findings, term)]
    results += disagreement(procedure, every)
    return paper(methods, results, cited)


def paper(methods: list[str], results: list[str], cited: Bibliography) -> Summary:
    return page_of_paragraphs(
        {
            "Methods": [" ".join(filter(None, methods))],
            "Results": [" ".join(filter(None, results))],
            "References": [reference.entry for reference in sorted(cited)],
        }
    )


def software_sentence(name: str, version: str, seed: int) -> str:
    return f"We used {name} of skfanova {version}, with the seed random_state={seed}."


def method_sentences(findings: Findings, cited: Bibliography) -> list[str]:
    """Describe the data, the design, the global statistic and its resamples."""
    procedure = findings.procedure
    assert procedure is not None
    steps = [name for name, _ in findings.curves.notes]
    cited.update(_CITED_BY_STEPS[name] for name in steps if name in _CITED_BY_STEPS)
    told = data_sentences(findings, procedure.joint)
    if (note := unmoved_note(findings.curves, _details(findings.lead))) is not None:
        told.append(f"Note that {note}.")
    told += _statistic_sentences(findings, procedure, cited)
    return told + _calibration_sentences(findings, cited)


def _pairs_method(details: Details) -> Cited:
    return _PAIRS if details.pairs[0].overall else _MANY_PAIRS


def _detailed(findings: Findings) -> list[TermFindings]:
    """Return the terms that are reported in full."""
    return [term for term in findings.terms if term.details] or [findings.lead]


def _details(term: TermFindings) -> Details:
    assert term.details is not None
    return term.details


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


def _statistic_sentences(
    findings: Findings, procedure: Procedure, cited: Bibliography
) -> list[str]:
    lead = _details(findings.lead)
    every = [_details(term) for term in _detailed(findings)]
    names = " or ".join(_distinct(one.pointwise for one in every))
    pointwise = f"At each point we computed the {names} statistic"
    variances = (one.errors.variance for one in every)
    for variance in _distinct(cited.use(one) for one in variances if one is not None):
        pointwise += f", with {variance}"
    if lead.side is not None:
        pointwise += f"; the test of {findings.lead.name} was {one_sided(lead)}"
    if lead.parts:
        parts = enumeration([cited.use(_PARTS[part.name]) for part in lead.parts])
        statistic = f"adaptive: {cited.use(_COMBINATION)} of the p-values of {parts}"
    else:
        statistic = cited.use(_STATISTICS[procedure.statistic])
    sentences = [f"{pointwise}.", f"The global statistic was {statistic}."]
    if procedure.ranks:
        sentences.insert(0, cited.use(_RANKS))
    if lead.parts and procedure.noise_floor and findings.lead.design.visits is None:
        floor = f"{100 * procedure.noise_floor:g}%"
        sentences.append(
            f"It passed over detail below {floor} of the residual spread under the "
            "null hypothesis."
        )
    return sentences


def _calibration_sentences(findings: Findings, cited: Bibliography) -> list[str]:
    """Name each way of resampling, with the number of resamples."""
    ways = (
        count_resamples(term.verdict, cited.use(_details(term).errors.resamples))
        for term in _detailed(findings)
    )
    text, verdict = enumeration(_distinct(ways)), findings.lead.verdict
    if _details(findings.lead).pools_groups and findings.caution is None:
        text += ", assuming equal variances"
    if verdict.n_resamples is not None and not verdict.exact:
        text += f"; none can be below {1 / (verdict.n_resamples + 1):.3g}"
    sentences = [f"P-values came from {text}."]
    if findings.caution is not None:
        sentences.append(f"The {caution_text(findings.caution)}.")
    return sentences


def _correction_sentences(
    findings: Findings, procedure: Procedure, cited: Bibliography
) -> list[str]:
    how = cited.use(procedure.correction)
    heights = (_details(term).threshold for term in findings.terms)
    if thresholds := _distinct(f"{one:.4g}" for one in heights if one is not None):
        how += f" above {enumeration(thresholds)}"
    if procedure.tfce_step is not None:
        how += f" in steps of {procedure.tfce_step:g}"
    each = " for each term" if len(findings.terms) > 1 else ""
    sentences = [
        f"Regions were found by {how}, holding the {procedure.error_rate} at "
        f"{findings.alpha:g}{each}."
    ]
    if procedure.finds_clusters:
        sentences.append(
            "A significant cluster holds a difference, but its edges are descriptive."
        )
    stretches = (one for term in findings.terms for one in _details(term).stretches)
    if any(is_joined(findings.curves.space, one) for one in stretches):
        sentences.append(BETWEEN)
    return sentences


def _results(findings: Findings, term: TermFindings) -> list[str]:
    details, rejects = _details(term), findings.rejects(term)
    assert findings.procedure is not None
    sentences = [_verdict_sentence(findings, term)]
    if not term.verdict.can_reject:
        sentences.append(f"However, {HOPELESS}.")
    by_direction = defaultdict(list)
    for region in details.stretches:
        by_direction[told_of(findings.curves.space, region)].append(region)
    opening = "It was found" if rejects else "The separate test of regions found it"
    if by_direction and findings.is_shape(term):
        sentences.append(f"Above all, {evidence_of(findings, details, past=True)}.")
        opening = "The effect was also found"
    kinds = sorted(by_direction.values(), key=lambda own: -max(x.height for x in own))
    for regions in kinds[:_MOST_DIRECTIONS]:
        sentences.append(f"{opening} {_stretches(findings, regions)}.")
        opening = "It was also found"
    if weaker := [one for regions in kinds[_MOST_DIRECTIONS:] for one in regions]:
        weaker.sort(key=lambda one: int(one.columns[0]))
        where = places_of(findings, weaker, "covered")
        sentences.append(f"There was weaker evidence {where} (see regions_).")
    if details.n_more:
        sentences.append(f"There were {details.n_more} smaller regions (see regions_).")
    if by_direction and not rejects:
        sentences.append(_EITHER)
    if rejects and not by_direction:
        found = evidence_of(findings, details, past=True)
        sentences.append(f"No {sought(findings.procedure)} stood out, but {found}.")
        if details.parts:
            sentences.append(_NO_SHAPE)
    if not by_direction:
        sentences.append(bound_sentence(findings, details, "was"))
    if details.pairs:
        tested = findings.curves.tested
        sentences += pair_sentences(details.pairs, tested, findings.alpha)
    return sentences


def _verdict_sentence(findings: Findings, term: TermFindings) -> str:
    details, rejects = _details(term), findings.rejects(term)
    assert term.effect_size is not None and details.interval is not None
    subject = f"an effect of {term.name}"
    if term.design.popmean is not None:
        subject = "a difference from the given mean"
    if details.side is not None:
        subject += f" in the direction tested, {details.side}"
    evidence = "evidence" if rejects else "no significant evidence"
    omega = max(term.effect_size.shown, 0)
    low, high = (f"{value:.2f}" for value in details.interval)
    # An average over the domain can be near 0 beside a local effect, or the reverse.
    # Its upper limit holds either way.
    interval = f"{findings.level} CI {low} to {high}"
    if (float(low) > 0) != rejects:
        interval = f"upper {findings.level} limit {high}"
    return (
        f"There was {evidence} of {subject} ({p_clause(term.verdict, findings.alpha)}; "
        f"ω² = {omega:.2f}, {interval})."
    )


def _stretches(findings: Findings, regions: list[EffectRegion]) -> str:
    """Say where some stretches of one direction are, and describe their peak."""
    assert findings.procedure is not None
    space, top = findings.curves.space, max(regions, key=lambda one: one.height)
    kind = "cluster" if findings.procedure.finds_clusters else "adjusted"
    text, told = places_of(findings, regions, "covered"), told_of(space, top)
    pvalue = f"{kind} p = {p_text(top.pvalue, findings.alpha)}"
    facts = f"{told}; {pvalue}"
    if len(regions) > 1 or len(top.columns) > 1:
        if all(one.uniform for one in regions):
            text += (
                f", each the same way ({told})" if text.endswith(")") else f" ({told})"
            )
            facts = pvalue
        text += f", most clearly at {peak_place(space, top)}"
    text += f" ({facts})"
    if top.size is None:
        return text
    return f"{text}, where {size_clause(top.size, findings.level, significant=True)}"
