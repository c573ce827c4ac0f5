"""The summary and the report of the reliability of some curves."""

import numpy as np

from .._results.effects import Size
from .._results.reliability import ReliabilityFindings
from .._results.summary import Summary
from .._utils.messages import enumeration, some_of
from .._utils.references import MCGRAW_WONG_1996, SHOU_2013, cite
from .layout import Table, facts_table, page_of_tables
from .numbers import amount
from .places import describe_point
from .prose import Bibliography, paper, software_sentence

_MOST_CHANNELS, _MOST_SESSIONS = 12, 8
_OVERALL = cite(
    "The ICC of the whole curve is the ratio of the integrated components ({}).",
    SHOU_2013,
)
_SEM = (
    "The standard error of measurement (SEM) is the root of the error variance in that "
    "ICC, and the minimal detectable change (MDC) is 1.96 √2 times as large."
)


def summarize_reliability(found: ReliabilityFindings) -> Summary:
    names = [str(name) for name in found.sessions.names]
    sessions = some_of(names[:_MOST_SESSIONS], len(names), ", ", "sessions_")
    facts = [
        ("curves", f"{found.n_curves}, with {len(found.space.grid)} points"),
        ("subjects", str(found.n_subjects)),
        ("sessions", sessions),
        *(
            [("missed", f"{found.n_absent} (the rest is used)")]
            if found.n_absent
            else []
        ),
        *([("trials", f"{_trials(found)} a session")] if found.trials[1] > 1 else []),
        ("coefficient", f"{found.name}: {_meaning(found)}"),
    ]
    channels = found.space.channels
    shares = [
        ["component", *([str(name) for name in channels[:_MOST_CHANNELS]] or ["%"])]
    ]
    for name, values in found.shares.items():
        shares.append([name, *(_percent(one) for one in values[:_MOST_CHANNELS])])
    negative = any((values < -5e-4).any() for values in found.shares.values())
    notes = ["An estimate can fall below 0 by chance."] if negative else []
    tables = [
        facts_table("Reliability", facts),
        Table("Shares of the variance", shares, notes),
    ]
    return page_of_tables(_results(found, "is"), tables)


def write_reliability(found: ReliabilityFindings, version: str) -> Summary:
    cited, level = Bibliography(), _level(found)
    data = (
        f"We analysed {found.n_curves} curves of {len(found.space.grid)} points, from "
        f"{found.n_subjects} subjects in {len(found.sessions)} sessions"
    )
    if found.trials[1] > 1:
        data += f" of {_trials(found)} trials"
    if found.n_absent:
        data += f"; {found.n_absent} session(s) were missed, and all others were used"
    pointwise = cite(
        "At each point we estimated the variance components "
        f"({enumeration(list(found.shares))}) by the analysis of variance, and from "
        f"them the intraclass correlation {found.name}: {_meaning(found)} ({{}}).",
        MCGRAW_WONG_1996,
    )
    methods = [f"{data}.", cited.use(pointwise), cited.use(_OVERALL), _SEM]
    methods.append(
        f"The {level} intervals are on Fisher's scale, with the standard errors of the "
        "jackknife over subjects, but at least those of normal theory. Those of single "
        f"points hold for all at once, by {found.n_resamples:,} sign flips of the "
        "subjects' influence curves."
    )
    methods.append(software_sentence("CurveReliability", version, found.seed))
    return paper(methods, _results(found, "was"), cited)


def _results(found: ReliabilityFindings, verb: str) -> list[str]:
    grid, channels, told = found.space.grid, found.space.channels, []
    pointwise = np.ma.masked_invalid(grid.fold(found.band.estimate))
    for channel, (icc, low, high) in enumerate(found.overall[:_MOST_CHANNELS]):
        of = f"of {channels[channel]}" if channels else "of the whole curve"
        interval = _interval(found, Size("", icc, low, high))
        told.append(f"The {found.name} {of} {verb} {interval}.")
        lowest, highest = pointwise[channel].argmin(), pointwise[channel].argmax()
        told.append(
            f"It {verb} lowest at {describe_point(grid, lowest)}, with "
            f"{_interval(found, found.band._size(grid, channel, lowest))}, and "
            f"highest at {describe_point(grid, highest)}, with "
            f"{pointwise[channel, highest]:z.2f}."
        )
        told.append(
            f"The SEM {verb} typically {amount(found.typical_sem[channel])}, and the "
            "minimal detectable change at one point "
            f"{amount(found.typical_mdc[channel])}."
        )
    if (left := len(channels) - _MOST_CHANNELS) > 0:
        told.append(f"For {left} more channels see icc_.")
    return told


def _interval(found: ReliabilityFindings, size: Size) -> str:
    _, estimate, low, high, _ = size
    return f"{estimate:z.2f} ({_level(found)} CI {low:z.2f} to {high:z.2f})"


def _level(found: ReliabilityFindings) -> str:
    return f"{100 * found.band.level:g}%"


def _percent(share: float) -> str:
    return f"{100 * share:z.1f}"


def _trials(found: ReliabilityFindings) -> str:
    low, high = found.trials
    return str(low) if low == high else f"{low} to {high}"


def _meaning(found: ReliabilityFindings) -> str:
    kind = "absolute agreement" if found.agreement else "consistency"
    if found.average:
        return f"the {kind} of the mean of {len(found.sessions)} sessions"
    return f"the {kind} of a single {'trial' if found.trials[1] > 1 else 'measurement'}"
