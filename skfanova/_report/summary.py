"""The summary of a fitted test."""

from collections.abc import Sequence

from .._input.line import COEFFICIENTS
from .._results.clusters import EDGES
from .._results.findings import Details, Findings, Searched, Verdict
from .._results.summary import Summary
from .bands import brief_regions
from .captions import HOPELESS, caution_text, one_sided
from .curves import data_rows, gap_rows, unmoved_note
from .layout import Row, Table, page_of_rows, under_one_name
from .parts import parts_table, tell_parts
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
        *_verdict_rows(verdict, statistic),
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
        where = describe_marks(curves.tested.grid, marks, "adjusted_pvalues_")
        rows += [("correction", correction), ("significant", where)]

    tables = []
    if findings.terms:
        tables.append(_terms_table(findings))
    if findings.searched:
        tables.append(_candidates_table(findings.searched))
    if envelopes.of_curves is not None:
        name = "Regions of the curves"
        tables.append(brief_regions(envelopes.of_curves, name, "curve_envelope_"))
    name = "Coefficients" if curves.tested.grid.axis == COEFFICIENTS else "Regions"
    tables.append(brief_regions(envelopes.tested, name, "envelope_"))
    return page_of_rows(title, rows, tables)


def summarize_anova(findings: Findings, statistic: str) -> Summary:
    """Report the design, the method, every term, and the leading term's regions."""
    verdict, details = findings.lead.verdict, findings.lead.details
    assert details is not None and findings.procedure is not None
    pointwise = details.pointwise
    if details.side is not None:
        pointwise += f", {one_sided(details)}"
    rows = [
        *data_rows(findings),
        *gap_rows(findings.curves, findings.procedure.joint),
        _method_row(verdict, says_unequal=False),
        ("pointwise", pointwise),
    ]
    if findings.caution is not None:
        rows.append(("caution", caution_text(findings.caution)))
    rows += _verdict_rows(verdict, statistic)
    if details.envelope_pvalue is not None:
        note = "where the curves differ" if findings.curves.projected else "where"
        pvalue = f"{details.envelope_pvalue:.4g} (a separate test, of {note})"
        rows.append(("envelope p-value", pvalue))
    rows += [*_effect_rows(findings), *_remarks(findings, details)]

    tables = []
    if len(findings.terms) > 1:
        tables.append(_terms_table(findings))
    if details.parts:
        tables.append(parts_table(findings.curves.tested, details.parts))
    tables.append(term_regions(findings, details))
    return page_of_rows("Functional ANOVA", rows, tables)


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


def _verdict_rows(verdict: Verdict, statistic: str) -> list[Row]:
    pvalue = f"{verdict.pvalue:.4g}"
    if verdict.exact:
        pvalue += " (no Monte Carlo error)"
    elif verdict.n_resamples is not None:
        at_floor = verdict.pvalue * verdict.n_resamples < 1
        floor = ", and no resample is as extreme" if at_floor else ""
        pvalue += (
            f" (Monte Carlo standard error {verdict.monte_carlo_error:.2g}{floor})"
        )
    return [
        ("statistic", f"{verdict.statistic:.6g} ({statistic})"),
        ("p-value", pvalue),
    ]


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


def _remarks(findings: Findings, details: Details) -> list[Row]:
    """Say what was found if no region was, and what could be misread."""
    assert findings.procedure is not None
    rejects, rows = findings.rejects(findings.lead), []
    if rejects and details.parts and not details.regions:
        rows += under_one_name("found", tell_parts(findings, details))
    if weak := [term.name for term in findings.terms if not term.verdict.can_reject]:
        rows.append(("caution", f"for {', '.join(weak)} {HOPELESS}"))
    if (note := unmoved_note(findings.curves, details)) is not None:
        rows.append(("caution", note))
    if details.regions and not rejects:
        note = "the test as a whole does not reject; reporting either one's success "
        rows.append(("caution", note + "would exceed alpha"))
    if findings.procedure.finds_clusters:
        rows.append(("reminder", EDGES))
    return rows


def _terms_table(findings: Findings) -> Table:
    rows = [("term", "pointwise df", "statistic", "p-value", "effect size")]
    for term in findings.terms:
        assert term.effect_size is not None
        rows.append(
            (
                term.name,
                f"{term.dfs[0]}, {term.dfs[1]}",
                f"{term.verdict.statistic:.5g}",
                f"{term.verdict.pvalue:.4g}",
                f"{term.effect_size.tested:.3f}",
            )
        )
    return Table("All terms", rows)


def _candidates_table(searched: Sequence[Searched]) -> Table:
    best = sorted(searched, key=lambda one: one.pvalue)[:_MOST_CANDIDATES]
    rows = [(one.name, f"{one.pvalue:.4g}", f"{one.adjusted:.4g}") for one in best]
    if left := len(searched) - len(rows):
        rows.append((f"{left} more: see results_", "", ""))
    return Table("Best candidates", [("candidate", "p alone", "adjusted p"), *rows])
