"""The methods and the results of an analysis, as two paragraphs of a paper."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from .._results.findings import Details, EffectRegion, Findings, Procedure, TermFindings
from .._results.summary import Summary
from .._utils import references
from .._utils.messages import enumeration
from .._utils.references import Cited, Reference, cite
from .captions import HOPELESS, caution_text, one_sided
from .curves import data_sentences, unmoved_note
from .layout import page_of_paragraphs
from .parts import tell_parts
from .places import counted
from .regions import peak_of, sought, told_of, where_of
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
_COMBINATION = cite("an adaptive combination ({})", references.PESARIN_SALMASO_2010)
_PARTS = {
    "integral": Cited("the integral of the pointwise statistic"),
    "windows": Cited("its maximum over window means of all widths"),
    "contrasts": Cited("its maximum over contrasts of the points"),
    "neyman": cite("the adaptive Neyman statistic ({})", references.FAN_LIN_1998),
}
# What the notes of earlier steps cite, by the name of the note.
_CITED_BY_STEPS = {"registration": references.SRIVASTAVA_2011}
_INTERVALS = (
    "Effect sizes are partial ω², averaged over the domain, with approximate "
    "jackknife intervals. Differences are the model's estimates; their intervals "
    "are two-sided, simultaneous over the domain, and resampled apart from the tests."
)
_HOLDS_ZERO = "Intervals are resampled apart from the regions, and so can include 0."
_NO_SHAPE = "That is where the evidence was, and need not be the shape of the effect."
_EITHER = (
    "This is only suggestive, since accepting whichever test succeeds would exceed the "
    "level."
)


class _Bibliography(set[Reference]):
    def use(self, phrase: Cited) -> str:
        """Return a phrase's text, and note what it cites."""
        self.update(phrase.references)
        return phrase.text


def write_report(findings: Findings, version: str) -> Summary:
    """Write the methods, the results, and the references that they cite."""
    procedure, cited = findings.procedure, _Bibliography()
    assert procedure is not None
    steps = [name for name, _ in findings.curves.notes]
    cited.update(_CITED_BY_STEPS[name] for name in steps if name in _CITED_BY_STEPS)
    methods = data_sentences(findings, procedure.joint)
    if (note := unmoved_note(findings.curves, _details(findings.lead))) is not None:
        methods.append(f"Note that {note}.")
    methods += [
        *_statistic_sentences(findings, procedure, cited),
        *_calibration_sentences(findings, cited),
        *_correction_sentences(findings, procedure, cited),
        _INTERVALS,
        f"We used FunctionalANOVA of skfanova {version}, with the seed "
        f"random_state={findings.seed}.",
    ]
    results = [text for term in findings.terms for text in _results(findings, term)]
    return page_of_paragraphs(
        {
            "Methods": [" ".join(methods)],
            "Results": [" ".join(results)],
            "References": [reference.entry for reference in sorted(cited)],
        }
    )


def _details(term: TermFindings) -> Details:
    assert term.details is not None
    return term.details


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


def _statistic_sentences(
    findings: Findings, procedure: Procedure, cited: _Bibliography
) -> list[str]:
    lead, every = _details(findings.lead), [_details(term) for term in findings.terms]
    names = " or ".join(_distinct(one.pointwise for one in every))
    pointwise = f"At each point we computed the {names} statistic"
    variances = (one.errors.variance for one in every)
    for variance in _distinct(cited.use(one) for one in variances if one is not None):
        pointwise += f", with {variance}"
    if lead.side is not None:
        pointwise += f"; the test of {findings.lead.name} was {one_sided(lead)}"
    if lead.parts:
        parts = enumeration([cited.use(_PARTS[part.name]) for part in lead.parts])
        statistic = f"{cited.use(_COMBINATION)} of {parts}"
    else:
        statistic = cited.use(_STATISTICS[procedure.statistic])
    sentences = [f"{pointwise}.", f"The global statistic was {statistic}."]
    if lead.parts and procedure.noise_floor:
        floor = f"{100 * procedure.noise_floor:g}%"
        sentences.append(f"It passed over detail below {floor} of the residual spread.")
    return sentences


def _calibration_sentences(findings: Findings, cited: _Bibliography) -> list[str]:
    """Name each way of resampling, with the number of resamples."""
    ways = (
        count_resamples(term.verdict, cited.use(_details(term).errors.resamples))
        for term in findings.terms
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
    findings: Findings, procedure: Procedure, cited: _Bibliography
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
    return sentences


def _results(findings: Findings, term: TermFindings) -> list[str]:
    details, rejects = _details(term), findings.rejects(term)
    assert findings.procedure is not None
    sentences = [_verdict_sentence(findings, term)]
    if not term.verdict.can_reject:
        sentences.append(f"However, {HOPELESS}.")
    by_direction = defaultdict(list)
    for region in details.regions:
        by_direction[told_of(findings.curves.space, region)].append(region)
    lead = "It was found" if rejects else "The separate test of regions found it"
    tops = [max(own, key=lambda one: one.height) for own in by_direction.values()]
    for regions, top in zip(by_direction.values(), tops, strict=True):
        sentences.append(
            f"{lead} {_where(findings, regions)} ({_peak(findings, top)})."
        )
        lead = "It was also found"
    if details.n_more:
        sentences.append(f"There were {details.n_more} smaller regions (see regions_).")
    if tops and not rejects:
        sentences.append(_EITHER)
    if any(top.size and top.size.low < 0 < top.size.high for top in tops):
        sentences.append(_HOLDS_ZERO)
    if rejects and not tops:
        nothing = f"No {sought(findings.procedure)} stood out"
        if details.parts:
            sentences += [
                f"{nothing}, but {tell_parts(findings, details)[0]}.",
                _NO_SHAPE,
            ]
        else:
            sentences.append(f"{nothing}.")
    return sentences


def _verdict_sentence(findings: Findings, term: TermFindings) -> str:
    details = _details(term)
    assert term.effect_size is not None and details.interval is not None
    subject = f"an effect of {term.name}"
    if term.design.popmean is not None:
        subject = "a difference from the given mean"
    if details.side is not None:
        subject += f", {one_sided(details)}"
    evidence = "evidence" if findings.rejects(term) else "no significant evidence"
    omega, (low, high) = max(term.effect_size.shown, 0), details.interval
    return (
        f"There was {evidence} of {subject} (p = {term.verdict.pvalue:.3g}; "
        f"ω² = {omega:.3f}, {_level(findings)} {low:.3f} to {high:.3f})."
    )


def _where(findings: Findings, regions: list[EffectRegion]) -> str:
    assert findings.procedure is not None
    space = findings.curves.space
    places = [where_of(space, one) for one in regions]
    where = enumeration(places) if space.grid.is_line else "; ".join(places)
    points = np.unique(regions[0].columns % len(space.grid))
    where = counted(space.grid, where, several=len(regions) > 1 or len(points) > 1)
    if not findings.procedure.finds_clusters:
        return f"at {where}"
    return f"in {'clusters' if len(regions) > 1 else 'a cluster'} that covered {where}"


def _peak(findings: Findings, top: EffectRegion) -> str:
    assert findings.procedure is not None
    space = findings.curves.space
    kind = "cluster" if findings.procedure.finds_clusters else "adjusted"
    text = (
        f"{told_of(space, top)}; strongest at {peak_of(space, top)}, {kind} p = "
        f"{top.pvalue:.3g}"
    )
    if top.size is not None:
        label, estimate, low, high = top.size
        text += (
            f", {label} = {estimate:.3g}, {_level(findings)} {low:.3g} to {high:.3g}"
        )
    return text


def _level(findings: Findings) -> str:
    return f"{100 * (1 - findings.alpha):g}% CI"
