"""Short texts that the summary, the report, the plots and the warnings share."""

from .._results.findings import Caution, Details, Findings
from .parts import tell_parts
from .regions import sought

HOPELESS = "there are too few curves or resamples for any result to be significant"


def one_sided(details: Details) -> str:
    return f"one-sided ({details.side})"


def caution_text(caution: Caution) -> str:
    """Say what a group that is too small has done to the tests."""
    test = "the test" if caution.term is None else f"the test of {caution.term}"
    return f"{caution.cause}, so {test} {caution.consequence}"


def caution_warning(caution: Caution) -> str:
    remedy = "Merge or drop that group."
    if caution.equal_var:
        remedy = f"If they do, say so with equal_var=True; if not, {remedy.lower()}"
    return f"The {caution_text(caution)}. {remedy}"


def overview_heading(findings: Findings, adjusted_for: list[str]) -> str:
    """Give a plot the term's p-value, and what its reader could else misread."""
    term, details, procedure = findings.lead, findings.lead.details, findings.procedure
    assert details is not None and procedure is not None
    lines = [f"{term.name}: global p = {term.verdict.pvalue:.3g}"]
    if details.side is not None:
        lines[0] += f", {one_sided(details)}"
    if details.parts and findings.rejects(term) and not details.regions:
        found = tell_parts(findings, details)[0]
        lines.append(f"No {sought(procedure)} stands out, but {found}")
    if procedure.joint:
        lines.append("The statistic and the regions are of all channels together")
    if adjusted_for:
        lines.append(f"Curves adjusted for {', '.join(adjusted_for)}")
    return "\n".join(lines)


def regions_legend(findings: Findings) -> str:
    assert findings.procedure is not None
    return f"{findings.procedure.legend} p ≤ {findings.alpha:g}"
