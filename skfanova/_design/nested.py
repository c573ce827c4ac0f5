"""Nested factors: the levels of B in ``A / B`` are the units for testing A."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input.groups import Groups
from .._utils.messages import quote, warn
from .cells import cell_groups
from .factorial import Factorial
from .formula import Term, nested_in, require_margins, term_name
from .variables import Factor, NestedFactor, Variable


class Level(NamedTuple):
    """A model, and the terms of it that are ``tested``.

    Its ``units`` are the levels of the ``inner`` factor; the innermost model has none.
    """

    terms: list[Term]
    variables: dict[str, Variable]
    tested: list[Term]
    units: Groups | None
    inner: str | None


def nest(
    terms: list[Term], variables: dict[str, Variable], n_rows: int
) -> Iterator[Level]:
    """Yield the models from the outermost inwards; B within A is one factor, A:B."""
    nested = nested_in(terms)
    known = {name: one for name, one in variables.items() if name not in nested}
    model = [term for term in terms if not set(term) & set(nested)]
    require_margins(model)
    tested, inside = list(model), list(nested)
    outside: set[str] = set()
    for inner, outer in nested.items():
        if not outside <= set(outer) or set(outer) & set(inside):
            raise ValueError(
                "Nested factors must form one chain, such as A / B / C, and "
                f"{quote(inner)} is not within the one before. Leave it out."
            )
        names, inside = (*outer, inner), inside[1:]
        name, outside = term_name(names), set(names)
        cells = cell_groups([_factor(variables[one]) for one in names], n_rows)
        holding = [n for n in known if set(n.split(":")) <= outside or n in outside]
        above = {n: _factor(known[n]).codes[cells.first_rows] for n in holding}
        if len(cells) == np.unique([*above.values()], axis=1).shape[1]:
            raise ValueError(
                f"{quote(inner)} has one level in each of {term_name(outer)!r}, so it "
                "is not nested in that. Write the outer factor first, as in A / B."
            )
        _warn_if_split(inner, [n for n in outer if n not in nested], variables, n_rows)
        yield Level(model, known, tested, cells, inner)
        known = known | {
            name: NestedFactor(cells.labels, cells.codes, cells.sizes, name, above)
        }
        own = (term for term in terms if inner in term and not set(term) & set(inside))
        tested = [(name, *(n for n in term if n not in outside)) for term in own]
        model = model + tested
    yield Level(model, known, tested, None, None)


def _warn_if_split(
    inner: str, outer: list[str], variables: dict[str, Variable], n_rows: int
) -> None:
    """Warn if the inner labels keep to one outer factor, but span another."""
    own = _factor(variables[inner])
    spanned = [
        name
        for name in outer
        if len(cell_groups([own, _factor(variables[name])], n_rows)) > len(own)
    ]
    if 0 < len(spanned) < len(outer):
        warn(
            f"The formula nests {quote(inner)} in {quote(spanned[0])} too, so each of "
            "its levels counts as several independent units. If they are one, write "
            f"{spanned[0]} outside the nesting, as in (A / B) * C; if not, label them "
            "apart."
        )


def _factor(variable: Variable) -> Factor:
    assert isinstance(variable, Factor)
    return variable


def choose_term(designs: list[Factorial], term: Term | None) -> Factorial:
    """Return a term's design; by default an outer one, which the study is about."""
    if term is None:
        outer = [one for one in designs if one.strata is designs[0].strata]
        return max(outer, key=lambda one: len(one.term))
    names = [set(one.name.split(":")) for one in designs]
    return designs[names.index(set(term_name(term).split(":")))]
