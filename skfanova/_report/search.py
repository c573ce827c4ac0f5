"""The methods and the results of a search, as two paragraphs of a paper."""

from .._results.findings import Findings
from .._results.summary import Summary
from .._utils import references
from .._utils.messages import p_text, some_of
from .._utils.references import cite
from .bands import where_outside
from .captions import tie_sentences
from .numbers import p_clause
from .prose import Bibliography, method_sentences, paper, software_sentence
from .summary import count_resamples

_MIN_P = cite(
    "All candidates shared their resamples, and the smallest p-value of the data was "
    "ranked among the smallest of each resample (min-p, {}).",
    references.WESTFALL_YOUNG_1993,
)
_MOST_CANDIDATES = 12


def write_search_report(
    search: Findings, winner: Findings | str, version: str
) -> Summary:
    """The ``winner`` is the front door's findings, or the name of another test."""
    selection, alpha, cited = search.selection, search.alpha, Bibliography()
    assert selection is not None
    names = [one.name for one in search.searched]
    listed = some_of(names[:_MOST_CANDIDATES], len(names), "; ", "results_")
    if isinstance(winner, str):
        methods = [_named_sentence(search, winner)]
    else:
        methods = method_sentences(winner, cited)
    methods += [
        f"That analysis was the best in a search of these candidates: {listed}.",
        cited.use(_MIN_P),
    ]
    if search.envelopes is not None:
        how = "the selected candidate's envelope"
        if not isinstance(winner, str) and winner.procedure is not None:
            how = cited.use(winner.procedure.correction)
        methods.append(
            f"Regions were found by {how}, adjusted for the search in the same way, "
            f"at a family-wise error rate of {alpha:g}."
        )
        methods.append(search.envelopes.tested._reminder)
    methods.append(software_sentence("GridSearchTest", version, search.seed))
    return paper(methods, _results(search), cited)


def _named_sentence(search: Findings, name: str) -> str:
    curves, verdict = search.curves, search.lead.verdict
    pairs = zip(curves.groups, curves.group_sizes, strict=True)
    groups = "; ".join(f"{label}, n = {size}" for label, size in pairs)
    resamples = count_resamples(verdict, "resamples")
    if curves.projected:
        name += f" of {len(curves.tested.grid)} coefficients of each"
    return (
        f"We compared {curves.n_curves} curves ({groups}) by the {name}, with "
        f"{resamples} ({verdict.method.replace('_', ' ')})."
    )


def _results(search: Findings) -> list[str]:
    selection, term, alpha = search.selection, search.lead, search.alpha
    assert selection is not None
    subject = f"an effect of {term.name}" if term.name else "a difference"
    if term.design.popmean is not None:
        subject = "a difference from the given mean"
    evidence = "evidence" if search.rejects(term) else "no significant evidence"
    alone = p_text(term.verdict.statistic, alpha)
    results = [
        f"Allowing for the search, there was {evidence} of {subject} "
        f"({p_clause(term.verdict, alpha)}).",
        *(tie_sentences(selection) or [f"The best candidate was {selection.best}."]),
        f"Its own p-value, {alone}, does not allow for the search.",
    ]
    if search.envelopes is None:
        return [*results, "The regions of this correction cannot allow for a search."]
    where = where_outside(
        search.envelopes.of_curves or search.envelopes.tested, "envelope_"
    )
    if where is None:
        return [*results, "No single point stood out."]
    if search.rejects(term):
        return [*results, f"The difference was found {where}."]
    return [*results, f"The separate test of regions found one {where}."]
