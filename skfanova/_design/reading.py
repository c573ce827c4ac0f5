"""From any table, formula and subjects to the design that suits them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._input.groups import Groups
from .._input.labels import code_labels
from .._input.missing import Missing
from .._utils.messages import listing, quote
from .._utils.typing import Array
from .factorial import Factorial
from .formula import Term, find_term, nested_in, term_name
from .nested import choose, nest
from .rows import Rows, clusters_of
from .slopes import WithinModel
from .strata import Strata
from .subjects import REUSED_IDS, Subjects, match_subjects
from .table import crossed_over, lack, read_terms, varies_within
from .terms import FEWEST, TermDesign
from .variables import Variable, cross

INCOMPLETE = ("use", "drop", "raise")


@dataclass(frozen=True)
class Reader:
    """The choices that shape a design, and what is ``missing`` of the curves."""

    formula: Any
    term: Any
    incomplete: str
    missing: Missing
    joint: bool

    def read(
        self, table: Any, subjects: Any, X: Any, shape: tuple[int, ...]
    ) -> TermDesign:
        terms, variables, marked = read_terms(table, self.formula, X, shape, True)
        tested, rows = find_term(self.term, terms), self.missing.rows
        ids = None if subjects is None else code_labels(subjects, X, shape, "subjects")
        if len(rows) < shape[0]:
            variables = {name: values.take(rows) for name, values in variables.items()}
            ids = None if ids is None else ids.take(rows)
        if not nested_in(terms):
            return replace(self._design(terms, variables, tested, ids), marked=marked)
        designs: list[Factorial] = []
        for level in nest(terms, variables, len(rows)):
            units = ids if level.units is None else level.units
            design = self._design(level.terms, level.variables, level.tested[0], units)
            if level.units is not None and design.subjects is not None:
                means = replace(design.subjects.of_subjects(ids), noun=level.noun)
                design = replace(design, subjects=means)
            designs += [replace(design, term=t, marked=marked) for t in level.tested]
        chosen = choose(designs, None if self.term is None else tested)
        return replace(chosen, nesting=tuple(designs))

    def _design(
        self,
        terms: list[Term],
        variables: dict[str, Variable],
        tested: Term,
        ids: Groups | None,
    ) -> Factorial:
        if ids is None:
            n_rows = len(_values(next(iter(variables.values()))))
            strata = Strata(terms, variables, {}, n_rows)
            if not self.missing.gaps:
                return Factorial(strata, tested, None, guarded=True)
            clusters = clusters_of(strata, np.arange(n_rows), [])
            return Rows(strata, tested, None, clusters=clusters, joint=self.joint)
        within = {n: v for n, v in variables.items() if _is_within(n, v, ids)}
        factors = {n: v for n, v in within.items() if isinstance(v, Groups)}
        changing = {n: v for n, v in within.items() if not isinstance(v, Groups)}
        cells, sizes = cross(list(factors.values()), len(ids.codes))
        filled = np.bincount(np.unique(np.c_[ids.codes, cells], axis=0)[:, 0])
        model = WithinModel(terms, within) if changing else None
        alone = filled == math.prod(sizes) if model is None else model.estimable(ids)
        crossover = None if alone.any() else crossed_over(factors, ids)
        complete = filled == filled.max() if crossover else alone
        kept = complete | (self.incomplete == "use")
        if model is None and not crossover and self.incomplete != "use":
            remedy = "Otherwise pass incomplete='use' or incomplete='drop'."
            describe = lambda cell: lack(factors, cell)  # noqa: E731
            match_subjects(
                ids, cells, math.prod(sizes), describe, self.incomplete, remedy
            )
        elif kept.sum() < 2 or (self.incomplete == "raise" and not kept.all()):
            raise ValueError(
                f"The subject(s) {listing(ids.labels[~kept])} lack rows that the model "
                "needs of each. Pass incomplete='use' to fit all rows together."
            )
        for name, values in variables.items():
            left = values.take(np.flatnonzero(kept[ids.codes]))
            if isinstance(left, Groups) and len(left) < min(len(values), 2):
                raise ValueError(
                    f"Dropping the incomplete subjects leaves one level of "
                    f"{quote(name)}. Pass incomplete='use', which takes what they have."
                )
        if crossover and not (self.formula or self.term):
            # Their interaction is the carry-over, which is not what is asked first.
            terms = [term for term in terms if not set(crossover) <= set(term)]
            tested = find_term(None, terms)
        if not alone[kept].all() or (self.missing.gaps and model is None):
            slots = np.arange(len(cells)) if changing else cells
            return self._rows(terms, variables, tested, ids, kept, slots, within)
        if model is None:
            used = match_subjects(ids, cells, math.prod(sizes), str, "drop")
        else:
            used = model.fit(ids, kept)
        between = {
            name: values.take(used.first_rows)
            for name, values in variables.items()
            if name not in within
        }
        own = (factors, {}) if model is None else (model.cells, model.slopes)
        strata = Strata(terms, between, own[0], len(used.labels), own[1])
        design = Factorial(strata, tested, used, guarded=True, changing=changing)
        return Rows.of_cells(design, self.joint) if self.missing.gaps else design

    def _rows(
        self,
        terms: list[Term],
        variables: dict[str, Variable],
        tested: Term,
        ids: Groups,
        kept: Array,
        slots: Array,
        within: dict[str, Variable],
    ) -> Rows:
        """Average the rows of a subject that share a slot, and model what is left."""
        order = ids.appearance[kept[ids.appearance]]
        places = np.zeros(len(ids), np.intp)
        places[order] = np.arange(len(order))
        rows = np.flatnonzero(kept[ids.codes])
        pairs = np.c_[places[ids.codes], slots][rows]
        pairs, first, merged = np.unique(pairs, True, True, axis=0)
        entries = np.ones(len(rows)), (merged.ravel(), rows)
        membership = sparse.csr_array(entries, shape=(len(first), len(slots)))
        labels = ids.labels
        used = Subjects(labels[order], ids.first_rows[order], labels[~kept], membership)
        by_row = {name: values.take(rows[first]) for name, values in variables.items()}
        changing = [n for n, values in within.items() if not isinstance(values, Groups)]
        omitted: list[str] = []
        while True:
            try:
                strata = Strata(terms, by_row, {}, len(first))
                clusters = clusters_of(strata, pairs[:, 0], changing)
                break
            except ValueError:
                # An interaction that nobody asked for gives way to the data.
                if self.formula or self.term or len(terms[-1]) == 1:
                    raise
                omitted.insert(0, term_name(terms[-1]))
                terms = terms[:-1]
                tested = find_term(None, terms)
        options: Any = {"within": tuple(within), "omitted": tuple(omitted)}
        return Rows(
            strata, tested, used, clusters=clusters, joint=self.joint, **options
        )


def _values(variable: Variable) -> Array:
    return variable.codes if isinstance(variable, Groups) else variable


def _is_within(name: str, variable: Variable, ids: Groups) -> bool:
    """Say whether a variable changes within subjects, unless that looks like a slip."""
    changing, several = varies_within(_values(variable), ids), (ids.sizes > 1).sum()
    if 0 < changing.sum() < min(FEWEST, several / 2):
        remedy = f"Check their labels. {REUSED_IDS}"
        if not isinstance(variable, Groups):
            remedy = "Check their values, or replace it by each subject's mean."
        raise ValueError(
            f"The column {quote(name)} varies within only some subjects "
            f"({listing(ids.labels[changing])}), so it is neither between nor within "
            f"subjects. {remedy}"
        )
    return bool(changing.any())
