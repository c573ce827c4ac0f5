"""The summary of a fitted test."""

from .._input.line import COEFFICIENTS
from .._results.clusters import EDGES
from .._results.findings import Details, Findings, Verdict
from .._results.summary import Summary
from .._utils.messages import p_text
from .bands import brief_regions
from .captions import HOPELESS, caution_text, one_sided, tie_sentences
from .curves import data_rows, gap_rows, unmoved_note
from .layout import Row, Table, facts_table, page_of_tables, under_one_name
from .lead import anova_lead, named_lead
from .numbers import AT_FLOOR, amount
from .pairs import PRESENT, pair_notes, pairs_table
from .parts import parts_table
from .places import describe_marks
from .regions import term_regions

_MOST_CANDIDATES = 30


def summarize_named(findings: Findings, title: str, statistic: str) -> Summary:
    """Report the design, the method, the p-values and the regions of a named test."""
    envelopes, verdict = findings.envelopes, findings.lead.verdict
    assert envelopes is not None
    curves, leading = findings.curves, envelopes.of_curves or envelopes.tested
    rows = [
        *data_rows(findings),
        _method_row(verdict, says_unequal=not verdict.equal_var),
        ("statistic", f"{verdict.statistic:.6g} ({statistic})"),
        _pvalue_row(verdict, f"{verdict.pvalue:.4g}"),
    ]
    if envelopes.separate:
        note = "a separate test, of a marked difference at some point"
        if curves.projected:
            note += " of the curves"
        rows.append(("envelope p-value", f"{leading.pvalue:.4g} ({note})"))
    if envelopes.doubt is not None:
        rows.append(("caution", envelopes.doubt))
    if envelopes.of_pairs and len(curves.groups) > 2:
        rows.append(("which groups", "see posthoc(); here one pair can mask another"))
    rows += _effect_rows(findings)
    if findings.significant is not None:
        correction, marks = findings.significant
        where = describe_marks(
            curves.tested.grid, marks, "adjusted_pvalues_", joined=True
        )
        rows += [("correction", correction), ("significant", where)]

    tables = []
    if findings.terms:
        tables.append(_terms_table(findings, statistic))
    if findings.searched:
        tables.append(_candidates_table(findings))
    if envelopes.of_curves is not None:
        name = "Regions of the curves"
        tables.append(brief_regions(envelopes.of_curves, name, "curve_envelope_"))
    name = "Coefficients" if curves.tested.grid.axis == COEFFICIENTS else "Regions"
    tables.append(brief_regions(envelopes.tested, name, "envelope_"))
    return page_of_tables(named_lead(findings), [facts_table(title, rows), *tables])


def summarize_anova(findings: Findings, title: str, statistic: str) -> Summary:
    """Lead with the finding; then give design and method, terms, pairs and regions."""
    details, curves, alpha = findings.lead.details, findings.curves, findings.alpha
    assert details is not None
    tables = [facts_table(title, _anova_rows(findings, details, statistic))]
    if len(findings.terms) > 1:
        tables.append(_terms_table(findings))
    if details.parts:
        tables.append(parts_table(curves.tested, details.parts, alpha))
    if details.pairs and details.pairs[0].overall:
        notes = pair_notes(details.pairs, curves.tested, alpha, PRESENT)
        tables.append(pairs_table(details.pairs, curves.space, alpha, notes))
    tables.append(term_regions(findings, details))
    return page_of_tables(
        [*anova_lead(findings), *_cautions(findings, details)], tables
    )


def _anova_rows(findings: Findings, details: Details, statistic: str) -> list[Row]:
    verdict, alpha, pointwise = findings.lead.verdict, findings.alpha, details.pointwise
    assert findings.procedure is not None
    if details.side is not None:
        pointwise += f", {one_sided(details)}"
    if details.parts:  # its value depends on the number of resamples, and is no F
        statistic = "adaptive (a combination of the parts below)"
    else:
        statistic = f"{amount(verdict.statistic)} ({statistic})"
    rows = [
        *data_rows(findings),
        *gap_rows(findings.curves, findings.procedure.joint),
        _method_row(verdict, says_unequal=False),
        (
            "pointwise",
            f"{pointwise}, of ranks" if findings.procedure.ranks else pointwise,
        ),
        ("statistic", statistic),
        _pvalue_row(verdict, p_text(verdict.pvalue, alpha)),
    ]
    if details.envelope_pvalue is not None:
        note = "where the curves differ" if findings.curves.projected else "where"
        pvalue = (
            f"{p_text(details.envelope_pvalue, alpha)} (a separate test, of {note})"
        )
        rows.append(("envelope p-value", pvalue))
    rows += _effect_rows(findings)
    if findings.procedure.ranks:
        rows.append(("ranks", "the tests concern relative effects, and not means"))
    if findings.procedure.finds_clusters:
        rows.append(("reminder", EDGES))
    return rows


def _method_row(verdict: Verdict, says_unequal: bool) -> Row:
    method = [verdict.method.replace("_", " ")]
    if says_unequal:
        method.append("unequal variances")
    method += [f"{name} = {value:.4g}" for name, value in verdict.law.items()]
    if verdict.n_resamples is not None:
        method.append(count_resamples(verdict, "resamples"))
    return "method", ", ".join(method)


def count_resamples(verdict: Verdict, noun: str) -> str:
    """Say how many there are; all possible ones include the data."""
    assert verdict.n_resamples is not None
    if verdict.exact:
        return f"all {verdict.n_resamples + 1:,} {noun}"
    return f"{verdict.n_resamples:,} {noun}"


def _pvalue_row(verdict: Verdict, pvalue: str) -> Row:
    if verdict.exact:
        pvalue += " (no Monte Carlo error)"
    elif verdict.at_floor:
        pvalue += f" ({AT_FLOOR})"
    elif verdict.n_resamples is not None:
        pvalue += f" (Monte Carlo standard error {verdict.monte_carlo_error:.2g})"
    return "p-value", pvalue


def _effect_rows(findings: Findings) -> list[Row]:
    size, curves = findings.lead.effect_size, findings.curves
    if size is None:
        return []
    means = []
    if size.of_curves is not None:
        means.append((size.of_curves, "domain mean of the curves"))
    if curves.tested.grid.axis == COEFFICIENTS:
        means.append((size.tested, "mean over the coefficients"))
    else:
        means.append((size.tested, "domain mean"))
    texts = [f"{value:.3g} (partial omega squared, {kind})" for value, kind in means]
    return under_one_name("effect size", texts)


def _cautions(findings: Findings, details: Details) -> list[str]:
    """Say what could make the first lines be misread."""
    notes = []
    if findings.caution is not None:
        notes.append(caution_text(findings.caution))
    if weak := [term.name for term in findings.terms if not term.verdict.can_reject]:
        notes.append(f"for {', '.join(weak)} {HOPELESS}")
    if (note := unmoved_note(findings.curves, details)) is not None:
        notes.append(note)
    if details.stretches and not findings.rejects(findings.lead):
        notes.append("reporting whichever of the two tests succeeds would exceed alpha")
    return [f"Caution: {note}." for note in notes]


def _terms_table(findings: Findings, statistic: str | None = None) -> Table:
    """List the terms, with the values of a ``statistic`` if one is named."""
    rows = [["term", "p-value", "omega squared"]]
    for term in findings.terms:
        assert term.effect_size is not None
        pvalue = p_text(term.verdict.pvalue, findings.alpha)
        rows.append([term.name, pvalue, f"{term.effect_size.tested:z.3f}"])
    if statistic is not None:
        values = (f"{term.verdict.statistic:.5g}" for term in findings.terms)
        for row, value in zip(rows, [statistic, *values], strict=True):
            row.append(value)
    return Table("All terms", rows)


def _candidates_table(findings: Findings) -> Table:
    searched = findings.searched
    best = sorted(searched, key=lambda one: one.pvalue)[:_MOST_CANDIDATES]
    rows = [(one.name, f"{one.pvalue:.4g}", f"{one.adjusted:.4g}") for one in best]
    if left := len(searched) - len(rows):
        rows.append((f"{left} more: see results_", "", ""))
    notes = [] if findings.selection is None else tie_sentences(findings.selection)
    header = "candidate", "p alone", "adjusted p"
    return Table("Best candidates", [header, *rows], notes)
