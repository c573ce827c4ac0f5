"""Which pairs or contrasts differ, in sentences and in a table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._input.groups import level_name
from .._input.line import COEFFICIENTS
from .._results.effects import PairFindings, Space
from .._utils.messages import p_text, quote
from .layout import Table
from .numbers import size_cell
from .parts import feature_text
from .places import counted, describe_place

_MOST_NAMED = 6


class Tense(NamedTuple):
    """The forms of "differ" for two levels, and for one contrast or pair."""

    plural: str
    singular: str


PRESENT, PAST = Tense("differ", "differs"), Tense("differed", "differed")


def pair_name(pair: PairFindings) -> str:
    if pair.levels is None:
        return pair.label
    factor, *levels, at = pair.levels
    names = [level_name(factor, level) for level in levels]
    if any("," in name or " and " in name for name in names):
        names = [quote(name) for name in names]
    return f"{names[0]} and {names[1]}{at}"


def which_differ(pairs: Sequence[PairFindings], alpha: float) -> str:
    """Say which comparisons differ, and if more do at single points, say that too."""
    sentence, more = _which_overall(pairs, alpha), _only_at_points(pairs, alpha)
    if not more:
        return sentence
    names = (
        f"{len(more)} more" if more[_MOST_NAMED:] else "; ".join(map(pair_name, more))
    )
    return f"{sentence} At single points only: {names}."


def _only_at_points(pairs: Sequence[PairFindings], alpha: float) -> list[PairFindings]:
    return [one for one in pairs if one.pvalue <= alpha and not one.differs(alpha)]


def _which_overall(pairs: Sequence[PairFindings], alpha: float) -> str:
    found, total = [one for one in pairs if one.differs(alpha)], len(pairs)
    noun = "pair" if pairs[0].levels else "contrast"
    how = "" if pairs[0].overall else " at some point"
    if not found:
        return f"No {noun} differs significantly{how or ' overall'}."
    if len(found) > _MOST_NAMED:
        count = "All" if len(found) == total else f"{len(found)} of the"
        return f"{count} {total} {noun}s differ{how} (see below)."
    names = "; ".join(map(pair_name, found))
    if total == 1:
        return f"{names} differ." if pairs[0].levels else f"{names} differs from 0."
    if len(found) == total:
        return f"All {total} {noun}s differ{how}: {names}."
    verb = "differs" if len(found) == 1 else "differ"
    return f"{len(found)} of the {total} {noun}s {verb}{how}: {names}."


def pair_notes(
    pairs: Sequence[PairFindings], space: Space, alpha: float, tense: Tense
) -> list[str]:
    """Explain the comparisons whose overall test and single points disagree."""
    notes = []
    for pair in pairs:
        if pair.overall is None:
            continue
        subject = f"{pair_name(pair)} {tense.plural}"
        if pair.levels is None:
            subject = f"{pair.label} {tense.singular} from 0"
        if pair.differs_nowhere(alpha):
            feature, what = pair.overall.feature, ""
            if feature is not None and feature.kind != "integral":
                what = f" in {feature_text(space, feature)}"
            notes.append(f"Overall, {subject}{what}, but at no single point.")
    if more := _only_at_points(pairs, alpha):
        names = "; ".join(map(pair_name, more))
        notes.append(
            "The separate test of single points also finds a difference for "
            f"{names}, which the overall test does not confirm."
        )
    if any(one.overall and one.overall.smallest > alpha for one in pairs):
        notes.append(
            "For so many comparisons there are too few curves or resamples to be sure "
            "that an overall test can be significant; more of either would help."
        )
    return notes


def pairs_table(
    pairs: Sequence[PairFindings], space: Space, alpha: float, notes: Sequence[str] = ()
) -> Table:
    """Give each pair its two tests, and its size where the evidence is strongest."""
    noun = "pair" if pairs[0].levels else "contrast"
    header = noun, "overall p", "pointwise p", "strongest at", estimate_header(alpha)
    rows: list[Sequence[str]] = [header]
    space = space._replace(apart=bool(space.channels))  # pairs never join channels
    for pair in pairs:
        assert pair.overall is not None
        place = describe_place(space, np.array([pair.peak]))
        if space.grid.axis == COEFFICIENTS:
            place = counted(space.grid, place, several=False)
        cells = place, size_cell(pair.size)
        if pair.differs_nowhere(alpha):
            cells = "no single point", ""
        pvalues = p_text(pair.overall.pvalue, alpha), p_text(pair.pvalue, alpha)
        rows.append([pair.label, *pvalues, *cells])
    title = f"{noun.capitalize()}s, adjusted for each other"
    if pairs[0].size.null:
        title += "; the estimate is the probability that the first lies above"
    return Table(title, rows, notes)


def estimate_header(alpha: float) -> str:
    return f"estimate [{100 * (1 - alpha):g}% CI]"


def pair_sentences(
    pairs: Sequence[PairFindings], tested: Space, alpha: float
) -> list[str]:
    """Tell a paper's reader which pairs differed, and which did not."""

    def with_pvalue(pair: PairFindings) -> str:
        pvalue = pair.pvalue if pair.overall is None else pair.overall.pvalue
        return f"{pair_name(pair)} (p = {p_text(pvalue, alpha)})"

    found = [one for one in pairs if one.differs(alpha)]
    others = [one for one in pairs if not one.differs(alpha)]
    how = "" if pairs[0].overall else " at some point"
    if not found:
        sentences = [f"No pair of levels differed significantly{how or ' overall'}."]
    else:
        which = (
            "All pairs" if not others else "These pairs" if found[1:] else "One pair"
        )
        sentences = [f"{which} differed{how}: {'; '.join(map(with_pvalue, found))}."]
    if found and 0 < len(others) <= _MOST_NAMED:
        rest = "; ".join(map(with_pvalue, others))
        sentences.append(f"No overall difference was shown for {rest}.")
    elif found and others:
        sentences.append(f"No difference was shown for the other {len(others)} pairs.")
    return sentences + pair_notes(pairs, tested, alpha, PAST)
