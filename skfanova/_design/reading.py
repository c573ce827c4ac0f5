"""From any table, formula and subjects to the design that suits them.

There are two outcomes. If each subject's own rows estimate all effects within subjects,
and gaps spoil that for few at any point, each subject is one unit with a few responses:
``Factorial``. Otherwise one model is fitted to all rows: ``RowDesign``, or with
items ``CrossedDesign``.
"""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._input.groups import Groups
from .._input.ids import Ids
from .._input.missing import Missing
from .._utils.messages import listing, quote
from .._utils.typing import Array
from .averaging import subject_means
from .baseline import BaselineDesign
from .cells import varies_within
from .concurrent import CurveCovariate, curve_covariates_of
from .coverage import Coverage
from .crossed import Crossed, CrossedDesign
from .factorial import Factorial
from .formula import Term, find_term, nested_in, term_name
from .nested import choose_term, nest
from .rows import RowDesign, obstacle_of_rows, units_of_rows
from .straight import ByRow
from .strata import Strata
from .subjects import (
    DROP_OR_OTHER_TEST,
    INCOMPLETE,
    REUSED_IDS,
    USE_OR_DROP,
    Subjects,
    complete_subjects,
    subjects_by_slot,
)
from .table import read_terms
from .units import FEWEST
from .variables import Factor, Variable, covariates_of, factors_of

INCOMPLETE_OR_USED = ("use", *INCOMPLETE)
# Where up to this share of the subjects lack some condition, they are left out there.
# If more do, a model of all rows uses the conditions that they have.
_MOST_PARTIAL = 0.2


class Request(NamedTuple):
    """The parameters of a test that shape its design.

    A ``flexible`` test takes nested factors, slopes within subjects, crossovers and
    what is ``missing`` of the curves. The others refuse those, and take each subject's
    mean of a covariate. ``joint`` channels share their gaps.
    """

    formula: Any = None
    term: Any = None
    incomplete: str = "raise"
    flexible: bool = False
    missing: Missing | None = None
    joint: bool = False

    @property
    def has_gaps(self) -> bool:
        return self.missing is not None and self.missing.gaps

    @property
    def names_terms(self) -> bool:
        """Whether the user chose any term, so that none may be left out."""
        return bool(self.formula or self.term)


class _Model(NamedTuple):
    """The terms, the one that is tested, and each variable's value in every row."""

    terms: list[Term]
    tested: Term
    variables: dict[str, Variable]

    @property
    def n_rows(self) -> int:
        return len(next(iter(self.variables.values())).values)

    def take(self, rows: Array) -> Self:
        variables = {name: one.take(rows) for name, one in self.variables.items()}
        return self._replace(variables=variables)

    def by_row(self, *units: Groups | None) -> ByRow:
        strata = Strata(self.terms, self.variables, {}, self.n_rows)
        return ByRow(strata, tuple(one for one in units if one is not None))

    def with_terms(self, terms: list[Term]) -> Self:
        """Take other terms, and test the default one of those."""
        return self._replace(terms=terms, tested=find_term(None, terms))


def read_design(
    table: Any, given: Ids, X: Any, shape: tuple[int, ...], request: Request
) -> Factorial:
    """Read the design of curves ``X`` of the given shape."""
    rows = np.arange(shape[0]) if request.missing is None else request.missing.rows
    formula, nesting = request.formula, request.flexible
    terms, variables = read_terms(
        table, formula, X, shape, nesting, rows, given.covariates
    )
    model = _Model(terms, find_term(request.term, terms), variables)
    ids, items = given.coded(X, shape, rows)
    if len(rows) < shape[0]:
        model = model.take(rows)
    if curve_covariates_of(model.variables):
        if items is not None or nested_in(terms):
            raise ValueError(
                "covariates= goes neither with items= nor with nested factors. Test "
                "the changes, X less the baseline, or put its mean in the table."
            )
        return replace(_with_curves(model, ids, request), by_row=model.by_row(ids))
    if ids is not None and items is not None:
        crossed = _with_items(model, ids, items, request)
        return replace(crossed, by_row=model.by_row(ids, items))
    if nested_in(terms):
        return _nested(model, ids, request)
    if ids is not None and not request.flexible:
        variables = subject_means(model.variables, model.tested, ids, X)
        model = model._replace(variables=variables)
    return replace(_without_nesting(model, ids, request), by_row=model.by_row(ids))


def _nested(model: _Model, ids: Groups | None, request: Request) -> Factorial:
    """Give each level of nesting a design, whose units are the next one's levels."""
    designs: list[Factorial] = []
    for level in nest(model.terms, model.variables, model.n_rows):
        own = _Model(level.terms, level.tested[0], level.variables)
        design = _without_nesting(
            own, ids if level.units is None else level.units, request
        )
        if level.units is None:
            design = replace(design, by_row=own.by_row(ids))
        elif design.subjects is not None:
            means = design.subjects.of_subjects(ids)
            design = replace(design, subjects=replace(means, levels_of=level.inner))
        designs += [replace(design, term=term) for term in level.tested]
    chosen = choose_term(designs, None if request.term is None else model.tested)
    return replace(chosen, nesting=tuple(designs))


def _with_items(
    model: _Model, ids: Groups, items: Groups, request: Request
) -> CrossedDesign:
    """Average the trials that agree in subject, item and every variable."""
    if nested := nested_in(model.terms):
        raise ValueError(
            f"With items=, no factor can be nested, as {listing(nested)} is. Leave it "
            "out: subjects and items may lie within a factor's levels without that."
        )
    within = {
        name: variable
        for name, variable in model.variables.items()
        if _is_within(variable, ids, True)
    }
    kept = np.ones(len(ids), dtype=bool)
    if request.incomplete != "use":
        kept = _kept_subjects(model, Coverage(model.terms, within, ids), request)
    alike = np.column_stack([items.codes, *(one.values for one in within.values())])
    slots = np.unique(alike, axis=0, return_inverse=True)[1].ravel()
    subjects, owners, rows = subjects_by_slot(ids, slots, kept)
    model = model.take(rows)
    strata = Strata(model.terms, model.variables, {}, len(rows)).checked()
    cells = tuple(map(strata.cells_of, strata.terms))
    return CrossedDesign(
        strata,
        model.tested,
        subjects,
        units=Crossed.of(
            owners, items.take(rows), strata.matrix(strata.parts()), cells
        ),
        joint=request.joint,
        within=tuple(within),
    )


def _with_curves(model: _Model, ids: Groups | None, request: Request) -> BaselineDesign:
    """Model all rows. A subject's trials are averaged with their covariates' curves."""
    owners: Array = np.arange(model.n_rows)
    subjects, within, changing = None, {}, []
    curves = {n: one.curves for n, one in curve_covariates_of(model.variables).items()}
    if ids is not None:
        within = {
            name: variable
            for name, variable in model.variables.items()
            if not isinstance(variable, CurveCovariate)
            and _is_within(variable, ids, True)
        }
        coverage = Coverage(model.terms, within, ids)
        changing, kept = coverage.changing, _kept_subjects(model, coverage, request)
        slots = owners if changing else coverage.cells
        subjects, owners, rows = subjects_by_slot(ids, slots, kept)
        variables = model.take(rows).variables
        for name, one in curve_covariates_of(model.variables).items():
            mean = replace(one.mean, values=subjects.average(one.values))
            variables[name] = replace(one, curves=one.curves[rows], mean=mean)
            if varies_within(mean.values, Groups.numbered(owners)).any():
                within[name] = one
        model = model._replace(variables=variables)
    strata = Strata(model.terms, model.variables, {}, len(owners)).checked()
    return BaselineDesign(
        strata,
        model.tested,
        subjects,
        units=units_of_rows(strata, owners, changing),
        joint=request.joint,
        within=tuple(within),
        curves=curves,
    )


def _without_nesting(model: _Model, ids: Groups | None, request: Request) -> Factorial:
    """Choose the design of a model without nested factors."""
    if ids is None:
        return _of_curves(model, request)
    within = {
        name: variable
        for name, variable in model.variables.items()
        if _is_within(variable, ids, request.flexible)
    }
    coverage = Coverage(model.terms, within, ids)
    kept = _kept_subjects(model, coverage, request)
    if coverage.crossover is not None and not request.names_terms:
        # Their interaction is the carry-over, which is not what is asked first.
        both = set(coverage.crossover)
        model = model.with_terms([t for t in model.terms if not both <= set(t)])
    if coverage.has_spline or not coverage.self_sufficient[kept].all():
        return _of_rows(model, coverage, kept, request)
    # With slopes, a subject's fitted curves all have their gaps in the same places.
    if not request.has_gaps or coverage.slopes is not None:
        return _of_subjects(model, coverage, kept, request)
    subjects = complete_subjects(ids, coverage.cells, coverage.n_cells, kept)
    if _loses_little(subjects, request):
        return _of_subjects(model, coverage, kept, request)
    return _of_rows(model, coverage, kept, request)


def _loses_little(subjects: Subjects, request: Request) -> bool:
    """Say whether few subjects at any point have some of their cells, but not all."""
    assert request.missing is not None and request.missing.seen is not None
    seen, n = request.missing.seen, len(subjects.labels)
    if request.joint and seen.ndim == 3:
        seen = seen.min(axis=1)
    cells = subjects.membership @ (1.0 * seen.reshape(len(seen), -1)) > 0
    by_subject = cells.reshape(n, -1, cells.shape[1])
    partial = (by_subject.any(axis=1) & ~by_subject.all(axis=1)).sum(axis=0)
    return bool(partial.max() <= max(1, _MOST_PARTIAL * n))


def _is_within(variable: Variable, ids: Groups, flexible: bool) -> bool:
    """Say whether a variable changes within subjects, unless that looks like a slip."""
    changing = varies_within(variable.values, ids)
    enough = (ids.sizes > 1).sum() / 2
    if flexible:  # a model of all rows can use a few such subjects
        enough = min(enough, FEWEST)
    if 0 < changing.sum() < enough:
        remedy = "Check their values, or replace it by each subject's mean."
        if isinstance(variable, Factor):
            remedy = f"Check their labels. {REUSED_IDS}"
        raise ValueError(
            f"The column {quote(variable.name)} varies within only some subjects "
            f"({listing(ids.labels[changing])}), so it is neither between nor within "
            f"subjects. {remedy}"
        )
    return bool(changing.any())


def _kept_subjects(model: _Model, coverage: Coverage, request: Request) -> Array:
    """Apply ``incomplete``, and refuse what that leaves no comparison of."""
    if request.flexible:
        use, remedy = "Pass incomplete='use'", USE_OR_DROP
    else:
        use, remedy = "Use FunctionalANOVA", DROP_OR_OTHER_TEST
        coverage.refuse_crossover()
    kept = coverage.kept(request.incomplete, remedy)
    for name, factor in factors_of(model.variables).items():
        n_left = len(np.unique(factor.codes[kept[coverage.ids.codes]]))
        if n_left == 1 < len(factor):
            raise ValueError(
                f"Dropping the incomplete subjects leaves one level of {quote(name)}. "
                f"{use}, which takes what they have."
            )
    return kept


def _of_curves(model: _Model, request: Request) -> Factorial:
    """Make each curve a unit."""
    strata = Strata(model.terms, model.variables, {}, model.n_rows).checked()
    return Factorial(
        strata,
        model.tested,
        None,
        guarded=request.flexible,
        gaps=request.has_gaps,
        joint=request.joint,
    )


def _of_subjects(
    model: _Model, coverage: Coverage, kept: Array, request: Request
) -> Factorial:
    """Make each subject a unit, with its mean or its fitted curve in each condition."""
    ids, slopes = coverage.ids, coverage.slopes
    if slopes is None:
        subjects = complete_subjects(ids, coverage.cells, coverage.n_cells, kept)
        conditions, ends = coverage.factors, {}
    else:
        subjects, conditions, ends = slopes.fit(ids, kept), slopes.cells, slopes.ends
    between = {
        name: variable.take(subjects.first_rows)
        for name, variable in model.variables.items()
        if name not in coverage.within
    }
    strata = Strata(model.terms, between, conditions, len(subjects.labels), ends)
    return Factorial(
        strata.checked(),
        model.tested,
        subjects,
        guarded=request.flexible,
        changing=covariates_of(coverage.within),
        gaps=request.has_gaps,
        joint=request.joint,
    )


def _of_rows(
    model: _Model, coverage: Coverage, kept: Array, request: Request
) -> RowDesign:
    """Average a subject's trials of one condition, and model the rows that are left."""
    changing = coverage.changing
    # With a covariate that changes between them, no two trials are alike.
    slots = np.arange(model.n_rows) if changing else coverage.cells
    subjects, owners, rows = subjects_by_slot(coverage.ids, slots, kept)
    model = model.take(rows)
    omitted: list[Term] = []
    if not request.names_terms:
        n_terms = _count_estimable(model, owners, changing)
        if omitted := model.terms[n_terms:]:
            model = model.with_terms(model.terms[:n_terms])
    strata = Strata(model.terms, model.variables, {}, len(rows)).checked()
    return RowDesign(
        strata,
        model.tested,
        subjects,
        units=units_of_rows(strata, owners, changing),
        joint=request.joint,
        within=tuple(coverage.within),
        omitted=tuple(map(term_name, omitted)),
    )


def _count_estimable(model: _Model, owners: Array, changing: list[str]) -> int:
    """Decide how many of the default terms stay, which come in the order of their size.

    An interaction that nobody asked for gives way to the data. Main effects all stay.
    """
    n_main = len(model.variables)
    for count in range(len(model.terms), n_main, -1):
        strata = Strata(model.terms[:count], model.variables, {}, model.n_rows)
        if not (strata.obstacle or obstacle_of_rows(strata, owners, changing)):
            return count
    return n_main
