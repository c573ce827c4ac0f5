"""From a formula to its terms, without evaluating anything.

Column names and transforms are swapped for placeholders before formulaic sees the
formula, and only its operators may remain.
"""

import re
from itertools import combinations
from typing import Any, NamedTuple

from .._utils.limits import check_memory
from .._utils.messages import listing, quote
from .._utils.optional import require
from .transforms import FUNCTIONS, Transform

Term = tuple[str, ...]

_RANDOM = re.compile(r"\((?:[^()|]|\([^()|]*\))*\|+([^()]*)\)")
_CALL = re.compile(rf"(?<![\w.])(?:{'|'.join(FUNCTIONS)})\(")
_DOT = re.compile(r"(?<![\w.])\.(?![\w.])")
_POWER = re.compile(r"(?:\*\*|\^)\s*0*(\d+)")
_PERSON = re.compile(r"subj|particip|person|patient|^id$", re.IGNORECASE)
_OPERATORS = re.compile(r"(\*\*|\^)\s*\d+|[\s+\-*:()/]|(?<![\w.])[01](?![\w.])")
_MARK = r"(?:C|I|(?:as\.)?factor)"  # R's factor() is C()
_FROM_R = {
    **dict.fromkeys(("factor", "as.factor"), " factor() takes a column's name alone."),
    "%in%": " For B %in% A write A / B.",
    **dict.fromkeys(("ns", "s"), " For a spline write such as cr(age, df=4)."),
    "Error": " Leave Error() out, and pass its ids to fit as subjects=.",
}


class Parsed(NamedTuple):
    """A formula's terms, in which a name is a column's or one of the ``transforms``.

    ``marks`` has "C" for a column that was written C(factor), and "I" for I(covariate).
    """

    terms: list[Term]
    marks: dict[str, str]
    transforms: dict[str, Transform]


def parse_formula(formula: Any, columns: list[str], nesting: bool = False) -> Parsed:
    """With ``nesting``, B in ``A / B`` has no term of its own, and both are factors."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string or None; got {formula!r}.")
    if "|" in formula and not any("|" in name for name in columns):
        raise ValueError(_without_random_terms(formula))
    response, text = _sides(formula, columns)
    text, transforms = _quote_calls(text, columns)
    names = [*columns, *transforms]
    pattern = _pattern_of(names)
    marked: dict[str, str] = {}

    def placeholder(match: re.Match[str]) -> str:
        column = next(group for group in match.groups() if group is not None)
        if match.lastindex in (1, 2):
            marked[column] = "I" if match[0][0] == "I" else "C"
        return f" v{names.index(column)} "

    unknown = _OPERATORS.sub(" ", _DOT.sub(" ", pattern.sub(" ", text))).split()
    if unknown:
        hints = dict.fromkeys(_FROM_R[name] for name in unknown if name in _FROM_R)
        raise ValueError(
            f"The formula has {listing(unknown)}, which is not a column of the design "
            f"({listing(columns, 20)}). It may use only column names, + - * : and "
            f"brackets, and the functions C, {', '.join(FUNCTIONS)}. Nothing in it is "
            f"run as code.{''.join(hints)}"
        )
    formulaic = require("formulaic", "A formula")
    taken = {response, *(one.source for one in transforms.values() if one.has_slope)}
    others = " + ".join(f"v{at}" for at, one in enumerate(columns) if one not in taken)
    plain = _DOT.sub(f"({others or 1})", pattern.sub(placeholder, text))
    # No term has more parts than there are names, and a high power takes for ever.
    plain = _POWER.sub(lambda m: f"**{min(int(m[1][:9]), len(names))}", plain)
    try:
        parsed = list(formulaic.Formula(plain))
    except (
        formulaic.errors.FormulaicError,
        TypeError,
        SyntaxError,
        LookupError,
    ) as error:
        raise ValueError(
            f"The formula {formula!r} is not well formed. Check its brackets, and that "
            "each operator has terms on both sides, as in 'group * time + age'."
        ) from error
    parts = [[factor.expr for factor in term.factors] for term in parsed]
    known = {f"v{position}": name for position, name in enumerate(names)}
    terms = [part for part in parts if part != ["1"]]
    if len(parts) != len(terms) + 1 or not terms or set().union(*terms) - set(known):
        raise ValueError(
            f"The formula {formula!r} must keep the intercept and have at least one "
            "term, made of column names. To test the mean curve alone, use "
            "FunctionalANOVA(popmean=0).fit(X)."
        )
    named = [tuple(known[part] for part in term) for term in terms]
    if not (nesting and "/" in pattern.sub(" ", text)):
        require_margins(named)
        return Parsed(named, marked, transforms)
    for inner, outer in nested_in(named).items():
        if any(marked.get(n) == "I" or n in transforms for n in (inner, *outer)):
            raise ValueError(
                f"Only factors can be nested, but {term_name((*outer, inner))!r} has a "
                "covariate. For a slope in each group write * in place of /."
            )
        marked |= dict.fromkeys((inner, *outer), "C")
    return Parsed(named, marked, transforms)


def takes_unnamed(formula: Any, column: str) -> bool:
    """Say whether a column that is not written out becomes a term, as through ``.``."""
    if not isinstance(formula, str):
        return formula is None
    return bool(_DOT.search(formula)) and not _pattern_of([column]).search(formula)


def _sides(formula: str, columns: list[str]) -> tuple[str, str]:
    """Return the left-hand side, which only names the curves, and the right."""
    hidden = _pattern_of(columns).sub(lambda match: "".ljust(len(match[0])), formula)
    if (at := hidden.find("~")) < 0:
        return "", formula
    left = formula[:at].strip()
    if left not in columns and not re.fullmatch(r"[\w.]*|`[^`]*`", left):
        raise ValueError(
            f"The left-hand side of the formula, {left!r}, must be a plain name, since "
            "the response is always X. Transform X itself."
        )
    return left.strip("`"), formula[at + 1 :]


def _pattern_of(names: list[str]) -> re.Pattern[str]:
    """Match a name: in C() or I() (groups 1 and 2) or not, in backticks or not."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    name = rf"`({known})`|(?<![\w.])({known})(?![\w.])"
    return re.compile(rf"(?<![\w.]){_MARK}\(\s*(?:{name})\s*\)|{name}")


def _quote_calls(text: str, columns: list[str]) -> tuple[str, dict[str, Transform]]:
    """Put each call's name in backticks, as if it were a column's."""
    pattern, at = _pattern_of(columns), 0
    found: dict[tuple[str, str], Transform] = {}
    while call := _CALL.search(text, at):
        column = pattern.search(text, at)
        # A column may be called "scale", or "log(dose)"; and I(age) is no transform.
        if column and (
            column.start() < call.start()
            or (column.start() == call.start() and column.end() >= call.end())
        ):
            at = column.end()
            continue
        end = _end_of_call(text, call.end())
        transform = Transform.of(text[call.start() : end], columns)
        quoted = f"`{found.setdefault(transform.key, transform).name}`"
        text, at = (
            text[: call.start()] + quoted + text[end:],
            call.start() + len(quoted),
        )
    return text, {one.name: one for one in found.values()}


def _end_of_call(text: str, start: int) -> int:
    """Return the place after the bracket that closes the one before ``start``."""
    depth = 1
    for token in re.finditer(r"`[^`]*`|[()]", text[start:]):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if not depth:
            return start + token.end()
    return len(text)


def _without_random_terms(formula: str) -> str:
    """Show the call that stands for a formula in lme4's notation."""
    text = formula.partition("~")[2] or formula
    units = [re.split("[/:]", unit)[0].strip(" `") for unit in _RANDOM.findall(text)]
    fixed = re.sub(r"\+\s*(?=\+|$)|^\s*\+", "", _RANDOM.sub("", text)).strip()
    units = sorted(dict.fromkeys(units or ["id"]), key=lambda n: not _PERSON.search(n))
    if _DOT.search(fixed):
        fixed += "".join(f" - {unit}" for unit in units if takes_unnamed(fixed, unit))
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
    unmarked = [re.sub(rf"^{_MARK}\(\s*(.*?)\s*\)$", r"\1", part) for part in written]
    for parts in (written, unmarked):  # a column may itself be called C(x)
        columns = {part.strip("`") for part in parts}
        for term in terms:
            if name == term_name(term) or columns == set(term):
                return term
    for term in terms:  # a call may be spaced in any way
        if set(map(_unspaced, written)) == set(map(_unspaced, term)):
            return term
    raise ValueError(
        f"term must be one of {listing(map(term_name, terms), 20)}; got {quote(name)}."
    )


def _unspaced(name: str) -> str:
    return re.sub(r"[\s`]", "", name) if _CALL.match(name) else name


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
