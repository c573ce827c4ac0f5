"""The summary of a fit's diagnostics."""

import math

import numpy as np

from .._results.diagnostics import Diagnostics, LeftOut
from .._results.summary import Summary
from .._utils.messages import enumeration, listing, p_text, quote
from .layout import Table, page_of_tables
from .numbers import amount

_FEWEST_LISTED, _MOST_LISTED = 3, 12


def summarize_diagnostics(found: Diagnostics) -> Summary:
    left_out, alpha = found._left_out(), found._verdict[2]
    rows = [("without", "p-value")]
    for one in left_out:
        text = (
            "too few are left" if math.isnan(one.pvalue) else p_text(one.pvalue, alpha)
        )
        rows.append((_name(one), text))
    refits = Table("The test without each of the most influential", rows)
    lead = [_strays(found), _survival(found, left_out)]
    return page_of_tables(lead, [_farthest(found), refits])


def _name(one: LeftOut) -> str:
    return f"{one.noun} {quote(one.label)}"


def _strays(found: Diagnostics) -> str:
    labels = [found.labels[at] for at in np.flatnonzero(found.stray)]
    total = len(found._residuals.positions)
    if not labels:
        return f"None of the {total} curves is a stray."
    verb = "is a stray" if len(labels) == 1 else "are strays"
    return (
        f"{len(labels)} of the {total} curves {verb}: {listing(labels)}. Look for an "
        "error; if there is none, ranks=True limits their weight."
    )


def _survival(found: Diagnostics, left_out: tuple[LeftOut, ...]) -> str:
    term, pvalue, alpha = found._verdict
    verdict = "significant" if pvalue <= alpha else "not significant"
    subject = f"The conclusion ({term}: {verdict}, p = {p_text(pvalue, alpha)})"
    tried = [one for one in left_out if not math.isnan(one.pvalue)]
    if not tried:
        return f"{subject} cannot be checked, since no unit can be spared."
    changed = [one for one in tried if (one.pvalue <= alpha) != (pvalue <= alpha)]
    if not changed:
        return f"{subject} survives leaving out any one of the {len(tried)} below."
    names = [f"{_name(one)} (p = {p_text(one.pvalue, alpha)})" for one in changed]
    return f"{subject} does not survive: it changes without {enumeration(names)}."


def _farthest(found: Diagnostics) -> Table:
    count = min(max(int(found.stray.sum()), _FEWEST_LISTED), _MOST_LISTED)
    order = np.lexsort((-np.nan_to_num(found.distance, nan=-1.0), ~found.stray))
    rows = [["curve", "group", "size", "shape", "stray"]]
    for at in order[: min(count, len(found._residuals.positions))]:
        distances = (amount(one[at]) for one in (found.size, found.shape))
        stray = "yes" if found.stray[at] else "no"
        rows.append([str(found.labels[at]), str(found.groups[at]), *distances, stray])
        if found._space.channels:
            rows[-1].append(str(found._channels[at]))
    if found._space.channels:
        rows[0].append("channel")
    return Table("Farthest from their fitted means, in multiples of the usual", rows)
