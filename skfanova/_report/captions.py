"""Short texts that the summary, the report, the plots and the warnings share."""

from .._results.effects import Feature
from .._results.findings import Agreement, Caution, Details, Findings, Selection
from .._utils.messages import capitalized, p_text
from .parts import evidence_of, feature_text
from .regions import sought

HOPELESS = "there are too few curves or resamples for any result to be significant"
SELECTED = (
    "The analysis was selected by a search, which these results do not allow for."
)


def one_sided(details: Details) -> str:
    return f"one-sided ({details.side})"


def caution_text(caution: Caution) -> str:
    """Say what a group that is too small has done to the tests."""
    test = "the test" if caution.term is None else f"the test of {caution.term}"
    return f"{caution.cause}, so {test} {caution.consequence}"


def caution_warning(caution: Caution) -> str:
    remedy = "Merge or drop that group, or measure more of it."
    if caution.equal_var:
        remedy = f"If they do, say so with equal_var=True; if not, {remedy.lower()}"
    return f"The {caution_text(caution)}. {remedy}"


def overview_heading(findings: Findings, adjusted_for: list[str]) -> str:
    """Give a plot the term's p-value, and what its reader could else misread."""
    term, details, procedure = findings.lead, findings.lead.details, findings.procedure
    assert details is not None and procedure is not None
    lines = [f"{term.name}: global p = {p_text(term.verdict.pvalue, findings.alpha)}"]
    if details.side is not None:
        lines[0] += f", {one_sided(details)}"
    if findings.selected:
        lines[0] += ", not allowing for the search"
    if findings.rejects(term) and not details.stretches:
        found = evidence_of(findings, details)
        lines.append(f"No {sought(procedure)} stands out, but {found}")
    if procedure.ranks:
        lines.append("The curves are drawn as their pointwise ranks, from about 0 to 1")
    if procedure.joint:
        lines.append("The statistic and the regions are of all channels together")
    if adjusted_for:
        lines.append(f"Curves adjusted for {', '.join(adjusted_for)}")
    return "\n".join(lines)


def shape_title(findings: Findings, feature: Feature | None) -> str:
    """Say what the panel of the shape shows."""
    if feature is not None:
        centre = (
            "overall mean" if findings.lead.design.popmean is None else "given mean"
        )
        what = feature_text(findings.curves.tested, feature)
        return f"What each curve has of {what}, about the {centre}"
    if findings.lead.design.popmean is not None:
        return "The mean less the given one"
    return "Each group's mean less the overall mean"


def difference_title(findings: Findings, agreement: Agreement | None) -> str:
    """Say why the difference within subjects has a panel of its own."""
    assert findings.procedure is not None
    title = (
        "The spread between subjects cancels in a difference within them, so this can "
        "be clear where the curves above overlap."
    )
    if agreement is None or not agreement.regions_only:
        return title
    return f"{title} {capitalized(findings.procedure.finder)} finds more than the band."


def regions_legend(findings: Findings) -> str:
    assert findings.procedure is not None
    return f"{findings.procedure.legend} p ≤ {findings.alpha:g}"


def tie_sentences(selection: Selection) -> list[str]:
    if selection.n_tied < 2:
        return []
    return [
        f"{selection.n_tied} candidates tied for the smallest p-value, so the p-values "
        f"do not favour one of them. We took {selection.best}."
    ]
