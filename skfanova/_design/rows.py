"""A model of all rows: for gaps, and for subjects who cannot each estimate a term."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._input.groups import Groups
from .._input.sample import Curves, Sample, group_residuals
from .._utils.messages import quote
from .._utils.typing import Array
from .clusters import Clusters, between_subjects
from .comparisons import Marginals
from .factorial import Factorial
from .formula import Term
from .hypothesis import Hypothesis
from .roles import Role
from .strata import Strata
from .table import varies_within
from .terms import FEWEST, Estimand

_ALL_ROWS = (
    "one model of all rows, with variances that are robust by subject; what is missing "
    "is taken not to depend on the values that it would have had"
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows(Factorial):
    """``strata`` has every variable by row; the subjects are the ``clusters``.

    ``within`` names the variables that change in them, and ``omitted`` the default
    terms that the data cannot estimate.
    """

    clusters: Clusters
    within: Term = ()
    omitted: tuple[str, ...] = ()
    joint: bool = False
    guarded: bool = True

    @classmethod
    def of_cells(cls, design: Factorial, joint: bool) -> Self:
        """Take the cells of a complete design as rows, which can then have gaps."""
        strata = design.strata
        owner, cell = np.divmod(
            np.arange(strata.n_subjects * strata.n_cells), strata.n_cells
        )
        by_row = {name: values.take(owner) for name, values in strata.between.items()}
        levels = np.unravel_index(cell, [len(one) for one in strata.within.values()])
        for (name, factor), codes in zip(strata.within.items(), levels, strict=True):
            by_row[name] = Groups(factor.labels, codes, np.bincount(codes))
            if name in strata.slopes:
                by_row[name] = np.take(strata.slopes[name], codes)
        rows = Strata(strata.terms, by_row, {}, len(owner))
        return cls(
            rows,
            design.term,
            design.subjects,
            changing=design.changing,
            clusters=clusters_of(rows, owner, []),
            within=tuple(strata.within),
            joint=joint,
        )

    def arrange(self, curves: Curves) -> Sample:
        if self.subjects is not None:
            curves = curves._replace(values=self.subjects.average(curves.values))
        return self.clusters.sample(curves, self.strata.row_groups(), self.joint)

    def hypothesis(self, sample: Sample, equal_var: bool = True) -> Hypothesis:
        strata, scaled = self.strata, sample.scaled
        parts, (part, _) = strata.parts(), strata.split(self.term)
        levels = {name: len(factor) for name, factor in strata.factors.items()}
        return Hypothesis(
            sample,
            replace(scaled, values=scaled.values[:, None]),
            strata.model(parts),
            strata.selector(parts, part) * (-1) ** len(self._factors),
            name=self.name,
            n_cells=math.prod(levels.get(n, 2) for n in self.term if n in self.within),
            clusters=self.clusters.on(sample, equal_var),
        )

    def marginals(
        self, sample: Sample, equal_var: bool, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        plain = super().marginals(sample, True, factor, by, differences)
        return replace(plain, clusters=self.clusters.on(sample, equal_var))

    def estimand(self, sample: Sample, equal_var: bool) -> Estimand:
        plain, clusters = (
            super().estimand(sample, True),
            self.clusters.on(sample, equal_var),
        )
        return plain._replace(family=replace(plain.family, clusters=clusters))

    def small_group(self) -> str | None:
        size, label = self.clusters.fewest
        unit = "curve(s)" if self.subjects is None else self.subjects.units
        return f"group {label} has only {size} {unit}" if size < FEWEST else None

    @property
    def stratum_name(self) -> str:
        return "residual" if self.subjects is None else self.subjects.noun

    def unit_groups(self) -> None:
        return None

    def roles(self) -> list[Role]:
        first = np.unique(self.clusters.codes, return_index=True)[1]
        return [
            Role(name, self.changing.get(name, values), True)
            if name in self.within
            else Role(name, values.take(first), False)
            for name, values in self.strata.between.items()
        ]

    def describe(self) -> list[str]:
        told = super().describe()
        if not (self.clusters.singletons or self.changing):
            told.append(f"We fitted {_ALL_ROWS}.")
        told += [f"The term {name} could not be estimated." for name in self.omitted]
        return told + [f"In it, {note}." for note in self._slope_notes()]

    def summary_rows(self) -> list[tuple[str, str]]:
        *rows, term = super().summary_rows()
        if not (self.clusters.singletons or self.changing):
            counts = np.bincount(self.clusters.codes)
            span = " to ".join(map(str, np.unique([counts.min(), counts.max()])))
            rows += [("rows", f"{span} a subject"), ("model", _ALL_ROWS)]
        rows += [("note", note) for note in self._slope_notes()]
        if self.omitted:
            rows.append(("not estimable", f"{', '.join(self.omitted)} (left out)"))
        return [*rows, term]

    def _slope_notes(self) -> list[str]:
        """Say how slopes differ from those that each subject estimates alone."""
        return [
            f"not every subject can estimate a slope of {name}, so those with more "
            f"trials weigh more, and other terms are adjusted for the subjects' means "
            "of it"
            for name in self.within
            if name not in self.strata.factors and name not in self.changing
        ]

    def _effects(self, sample: Sample, term: Term) -> tuple[list[str], Array]:
        strata, scaled = self.strata, sample.scaled
        effects, (part, _) = strata.effects(term), strata.split(term)
        codes = np.array([codes for *_, codes in effects])
        contrasts = codes @ strata.selector(strata.parts(), part)
        curves = self.clusters.on(sample, False).estimates(scaled.values, contrasts)
        curves = (
            scaled.expand(curves * scaled.scale) + 0 * scaled.mean
        )  # NaN if left out
        return [name for name, *_ in effects], curves


def clusters_of(strata: Strata, codes: Array, changing: list[str]) -> Clusters:
    """Return the clusters of a model of rows.

    The subjects' means of each term with a ``changing`` covariate are added to it, so
    that such a term is estimated within subjects alone (Mundlak 1978).
    """
    parts, ids = strata.parts(), Groups.numbered(codes)
    matrix = np.hstack([strata.columns(part) for part in parts])
    rank = partial(np.linalg.matrix_rank, tol=1e-7)
    for part in (part for part in parts if set(part) & set(changing)):
        for means in group_residuals(strata.columns(part), ids)[0][codes].T:
            wider, constant = np.c_[matrix, means], between_subjects(matrix, ids)
            if rank(wider) == wider.shape[1]:
                matrix = wider
            elif rank(np.c_[constant, means]) > rank(constant):
                raise ValueError(
                    f"Within subjects, {quote(':'.join(part))} is determined by the "
                    "other terms, as age is by the visit. Replace it by each subject's "
                    "mean or first value, or leave one of them out."
                )
    factors = strata.factors.items()
    between = (name for name, one in factors if not varies_within(one.codes, ids).any())
    groups = strata.cells_of(tuple(between)).take(ids.first_rows)
    apart = len(groups) > 1 and groups.sizes.min() >= FEWEST
    cells = tuple(map(strata.cells_of, strata.terms))
    clusters = Clusters(codes, matrix, cells, groups.codes if apart else None)
    size, label = clusters.fewest
    if not clusters.singletons and (size < 2 or len(codes) <= matrix.shape[1]):
        raise ValueError(
            f"The group {label} has {size} subject(s), too few to estimate the error "
            "from. Drop its rows, merge levels, or leave terms out of the formula."
        )
    return clusters
