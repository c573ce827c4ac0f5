"""From a formula to its terms, without evaluating anything.

Column names are swapped for placeholders before formulaic sees the formula, and only
its operators may remain.
"""

import re
from itertools import combinations
from typing import Any

from .._utils.limits import check_memory
from .._utils.messages import listing, quote
from .._utils.optional import require

Term = tuple[str, ...]

_RANDOM = re.compile(r"\((?:[^()|]|\([^()|]*\))*\|+([^()]*)\)")
_PERSON = re.compile(r"subj|particip|person|patient|^id$", re.IGNORECASE)
_OPERATORS = re.compile(r"(\*\*|\^)\s*\d+|[\s+\-*:()/]|(?<![\w.])[01](?![\w.])")


def parse_formula(
    formula: Any, names: list[str], nesting: bool = False
) -> tuple[list[Term], dict[str, str]]:
    """Return the terms, and the columns marked as ``C(factor)`` or ``I(covariate)``.

    With ``nesting``, B in ``A / B`` has no term of its own, and both are factors.
    """
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string or None; got {formula!r}.")
    if "|" in formula and not any("|" in name for name in names):
        raise ValueError(_without_random_terms(formula))
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    name = rf"`({known})`|(?<![\w.])({known})(?![\w.])"
    pattern = re.compile(rf"(?<![\w.])[CI]\(\s*(?:{name})\s*\)|{name}")
    marked: dict[str, str] = {}

    def placeholder(match: re.Match[str]) -> str:
        column = next(group for group in match.groups() if group is not None)
        if match.lastindex in (1, 2):
            marked[column] = match[0][0]
        return f" v{names.index(column)} "

    text = formula.strip().removeprefix("~")
    unknown = _OPERATORS.sub(" ", pattern.sub(" ", text)).split()
    if unknown:
        raise ValueError(
            f"The formula has {listing(unknown)}, which is not a column of the design "
            f"({listing(names, 20)}). It may use only column names, C(name), I(name), "
            "+ - * : and brackets, and has no left-hand side; nothing in it is run as "
            "code."
        )
    formulaic = require("formulaic", "A formula")
    try:
        parsed = list(formulaic.Formula(pattern.sub(placeholder, text)))
    except formulaic.errors.FormulaicError as error:
        raise ValueError(f"The formula {formula!r} is not well formed.") from error
    parts = [[factor.expr for factor in term.factors] for term in parsed]
    columns = {f"v{position}": column for position, column in enumerate(names)}
    terms = [part for part in parts if part != ["1"]]
    if len(parts) != len(terms) + 1 or not terms or set().union(*terms) - set(columns):
        raise ValueError(
            f"The formula {formula!r} must keep the intercept and have at least one "
            "term, made of column names."
        )
    named = [tuple(columns[part] for part in term) for term in terms]
    if not (nesting and "/" in pattern.sub(" ", text)):
        require_margins(named)
        return named, marked
    for inner, outer in nested_in(named).items():
        if any(marked.get(name) == "I" for name in (inner, *outer)):
            raise ValueError(
                f"Only factors can be nested, but {term_name((*outer, inner))!r} has a "
                "covariate. For a slope in each group write * in place of /."
            )
        marked |= dict.fromkeys((inner, *outer), "C")
    return named, marked


def _without_random_terms(formula: str) -> str:
    """Show the call that stands for a formula in lme4's notation."""
    text = formula.partition("~")[2] or formula
    units = [re.split("[/:]", unit)[0].strip(" `") for unit in _RANDOM.findall(text)]
    fixed = re.sub(r"\+\s*(?=\+|$)|^\s*\+", "", _RANDOM.sub("", text)).strip()
    units = sorted(dict.fromkeys(units or ["id"]), key=lambda n: not _PERSON.search(n))
    named = zip(("subjects", "items"), units, strict=False)
    ids = ", ".join(f"{role}=table[{unit!r}]" for role, unit in named)
    call = f"(formula={fixed!r}).fit(X, table, {ids})"
    if fixed in ("", "1"):
        call = f"(popmean=0).fit(X, {ids})"
    more = f" There is no place for {listing(units[2:])}." if units[2:] else ""
    return (
        "The formula has random terms, such as (1 | subject), but here the units are "
        f"named in fit, and get all random slopes. Write FunctionalANOVA{call}.{more} "
        "items= is for units that are crossed with the subjects; where subjects sit in "
        "cages or litters that were treated as a whole, pass just those as subjects=."
    )


def nested_in(terms: list[Term]) -> dict[str, Term]:
    """Return what each name without a term of its own is nested in, outermost first."""
    found: dict[str, Term] = {}
    for term in sorted(terms, key=len):
        for name in term:
            if (name,) not in terms:
                found.setdefault(name, tuple(n for n in term if n != name))
    return found


def default_terms(factors: list[str], covariates: list[str]) -> list[Term]:
    """Cross the factors and add the covariates."""
    what = f"Crossing {len(factors)} factors"
    check_memory(
        8 * 4.0 ** min(len(factors), 99), what, "Give a formula with fewer terms."
    )
    sizes = range(2, len(factors) + 1)
    crossed = [term for size in sizes for term in combinations(factors, size)]
    return [*((name,) for name in (*factors, *covariates)), *crossed]


def term_name(term: Term) -> str:
    return ":".join(term)


def find_term(name: Any, terms: list[Term]) -> Term:
    """Return the term of this name, or the first of the highest order for None."""
    if name is None:
        return max(terms, key=len)
    written = [part.strip() for part in str(name).split(":")]
    unmarked = [re.sub(r"^[CI]\(\s*(.*?)\s*\)$", r"\1", part) for part in written]
    for parts in (written, unmarked):  # a column may itself be called C(x)
        columns = {part.strip("`") for part in parts}
        for term in terms:
            if name == term_name(term) or columns == set(term):
                return term
    raise ValueError(
        f"term must be one of {listing(map(term_name, terms), 20)}; got {quote(name)}."
    )


def find_name(name: Any, names: list[str]) -> str:
    """Return the name of a term as the table has it."""
    if name in names:
        return name
    return term_name(find_term(name, [tuple(one.split(":")) for one in names]))


def require_margins(terms: list[Term]) -> None:
    present = {frozenset(term) for term in terms}
    for term in terms:
        for margin in combinations(term, len(term) - 1):
            if margin and frozenset(margin) not in present:
                raise ValueError(
                    f"The formula has the interaction {term_name(term)!r} but not "
                    f"{term_name(margin)!r}, without which its Type III test has no "
                    "clear meaning. Write * in place of :; for a nested factor, write "
                    "A / B in FunctionalANOVA."
                )
