"""How the design was read: in a summary's rows, and in the sentences of a paper."""

from collections import defaultdict

from .._design.facts import DesignFacts, Role, SubjectFacts
from .._results.findings import Findings, TermFindings
from .._utils.messages import enumeration, quote, some_of
from .._utils.typing import Array
from .layout import Row
from .visits import MODEL

_SAME_SUBJECT = "curves with one id are taken to be one subject's"
_ONLY_WITHIN = (
    "the slope within subjects; differences between their means are no part of it"
)
_ALL_ROWS = (
    "one model of all rows, with variances that are robust by subject; what is missing "
    "is taken not to depend on the values that it would have had"
)
_CROSSED = (
    "one model of all rows, in which subjects and items are both random, with all "
    "their slopes"
)
_A_CURVE = "a curve, whose value at each point acts on that point"
_ALIKE = "and item in one condition"
_MOST_DROPPED = 8


def design_rows(term: TermFindings) -> list[Row]:
    design, subjects = term.design, term.design.subjects
    rows, crossed = _role_rows(design), design.n_items is not None
    if design.conditions:
        rows.append(("within subjects", f"the groups: {_SAME_SUBJECT}"))
    if subjects is not None:
        rows += _subject_rows(subjects, _ALIKE if crossed else "and cell")
    if design.popmean is not None:
        rows.append(("one sample", f"its mean against {given_mean(design.popmean)}"))
    if crossed:
        rows += [("items", f"{design.n_items}{_each(design)}"), ("model", _CROSSED)]
    elif design.rows is not None and design.visits is not None:
        rows += [("rows", f"{_span(design.rows)} a subject"), ("model", MODEL)]
    elif design.rows is not None:
        rows += [("rows", f"{_span(design.rows)} a subject"), ("model", _ALL_ROWS)]
    rows += [("note", _shared_slope(name)) for name in design.shared_slopes]
    if design.omitted:
        rows.append(("not estimable", f"{', '.join(design.omitted)} (left out)"))
    if design.roles:
        rows.append(("term", term.name))
    return rows


def design_sentences(findings: Findings) -> list[str]:
    # The last term's model has all the others, also if factors are nested.
    design, whole = findings.lead.design, findings.terms[-1].design
    told, crossed = [], design.n_items is not None
    if whole.subjects is not None:
        told = _subject_sentences(
            whole.subjects, _ALIKE if crossed else "and condition"
        )
    if crossed:
        told.append(f"There were {design.n_items} items{_each(design)}.")
        told.append(f"We fitted {_CROSSED}.")
    if design.popmean is not None:
        return [*told, f"We tested their mean against {given_mean(design.popmean)}."]
    variables = [_role_phrase(role, whole) for role in whole.roles]
    told.append(f"The design had {enumeration(variables)}.")
    if len(whole.roles) > 1 and any(role.levels is None for role in whole.roles):
        told.append("Each term was tested at the mean of any other covariate.")
        if any(role.df > 1 for role in whole.roles):
            told[-1] = "Each term was averaged over the values of any other covariate."
    if len(findings.terms) > 1:
        names = enumeration([term.name for term in findings.terms])
        told.append(f"The terms {names} were tested by Type III sums of squares.")
    for term in findings.terms:
        units = term.design.subjects
        if units is not None and units.levels_of is not None:
            told.append(f"The units for {term.name} were {_means(units)}.")
    if design.visits is not None:
        told.append(f"We used {MODEL}.")
    elif design.rows is not None and not crossed:
        told.append(f"We fitted {_ALL_ROWS}.")
    told += [f"The term {name} could not be estimated." for name in design.omitted]
    return told + [f"In it, {_shared_slope(name)}." for name in design.shared_slopes]


def _each(design: DesignFacts) -> str:
    """Say how few items a condition has, unless each has all."""
    if design.fewest_items in (None, design.n_items):
        return ""
    return f", at least {design.fewest_items} in each condition"


def _role_rows(design: DesignFacts) -> list[Row]:
    has_subjects = design.subjects is not None and design.subjects.levels_of is None
    between = "between subjects" if has_subjects else "factors"
    kinds = defaultdict(list)
    for role in design.roles:
        if role.levels is not None:
            kind = "nested factor" if role.nested else "factor"
            read = f"{role.name} ({kind}, {len(role.levels)} levels)"
            kinds["within subjects" if role.within else between].append(read)
        elif role.is_curve:
            kinds["covariates"].append(f"{role.name} ({_A_CURVE})")
        else:
            read = f"{role.name} (numeric, {_numbers(role)})"
            kinds["slopes" if role.within else "covariates"].append(read)
    notes = {"within subjects": f": {_SAME_SUBJECT}"}
    if design.slopes_are_within:
        notes["slopes"] = f": {_ONLY_WITHIN}"
    return [(kind, ", ".join(own) + notes.get(kind, "")) for kind, own in kinds.items()]


def _role_phrase(role: Role, design: DesignFacts) -> str:
    name, levels = role.name, role.levels
    if role.is_curve:
        return f"the covariate {name} ({_A_CURVE})"
    if levels is None:
        note = f"; {_ONLY_WITHIN}" if role.within and design.slopes_are_within else ""
        return f"the covariate {name} ({_numbers(role)}{note})"
    if role.nested:
        return f"the nested factor {name} ({len(levels)} levels)"
    if role.within:
        return f"the within-subject factor {name} ({', '.join(map(str, levels.names))})"
    kind = "factor" if design.subjects is None else "between-subject factor"
    pairs = zip(levels.names, levels.sizes, strict=True)
    return f"the {kind} {name} ({'; '.join(f'{a}, n = {n}' for a, n in pairs)})"


def _numbers(role: Role) -> str:
    span = f"{role.span[0]:g} to {role.span[1]:g}"
    if role.df > 1:
        span += f", {role.df} degrees of freedom"
    return f"{span}, each subject's mean" if role.averaged else span


def _subject_rows(subjects: SubjectFacts, each: str) -> list[Row]:
    if subjects.levels_of is not None:
        return [("units", _means(subjects))]
    rows, most = [("subjects", str(subjects.n_subjects))], subjects.trials[1]
    if most > 1 and not subjects.fitted:
        rows.append(("trials", f"up to {most} a subject {each}, averaged"))
    if n_dropped := len(subjects.dropped):
        shown = [quote(label) for label in subjects.dropped[:_MOST_DROPPED]]
        dropped = some_of(shown, n_dropped, ", ", "dropped_subjects_")
        rows.append(("dropped", f"{dropped} (incomplete)"))
    if subjects.fitted:
        rows.append(
            ("trials", f"{_span(subjects.trials)} a subject, fitted within each")
        )
    return rows


def _subject_sentences(subjects: SubjectFacts, each: str) -> list[str]:
    told = [f"They came from {subjects.n_subjects} subjects."]
    most, who = subjects.trials[1], "incomplete subject(s)"
    if subjects.fitted:
        who = "whose trials did not allow that"
        told.append(
            f"We fitted the model within each ({_span(subjects.trials)} trials), and "
            "tested their coefficients, which makes the slopes random effects."
        )
    elif most > 1:
        told.append(f"We averaged up to {most} trials a subject {each}.")
    if len(subjects.dropped):
        told.append(f"We left out {len(subjects.dropped)} {who}.")
    return told


def _means(units: SubjectFacts) -> str:
    return f"{units.n_subjects} means, one for each level of {units.levels_of}"


def _shared_slope(name: str) -> str:
    return (
        f"not every subject can estimate a slope of {name}, so those with more trials "
        "weigh more, and other terms are adjusted for the subjects' means of it"
    )


def given_mean(popmean: Array) -> str:
    return "a given curve" if popmean.ndim else f"{popmean:g}"


def _span(ends: tuple[int, int]) -> str:
    return str(ends[0]) if ends[0] == ends[1] else f"{ends[0]} to {ends[1]}"
