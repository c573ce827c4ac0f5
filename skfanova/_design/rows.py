"""A model of all rows, for subjects who lack conditions, or much of some curves."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._input.groups import Groups
from .._input.sample import Curves, Sample, Scaled, group_residuals
from .._utils.messages import quote
from .._utils.typing import Array
from .cells import varies_within
from .clustered import Clustered, between_subjects
from .factorial import Factorial
from .facts import DesignFacts
from .formula import Term, term_name
from .gls import Seen, gls_coefficients
from .hypothesis import Hypothesis
from .model import Model
from .strata import Strata
from .subjects import counted_as
from .units import FEWEST, Units
from .variables import Variable, covariates_of


@dataclass(frozen=True, eq=False, kw_only=True)
class RowDesign(Factorial):
    """``strata`` has every variable by row; the subjects are the ``units``.

    ``within`` names the variables that change in them, and ``omitted`` the default
    terms that the data cannot estimate.
    """

    units: Clustered
    within: Term = ()
    omitted: tuple[str, ...] = ()
    guarded: bool = True

    def arrange(self, curves: Curves) -> Sample:
        if self.subjects is not None:
            curves = curves._replace(values=self.subjects.average(curves.values))
        return self.units.sample(curves, self.strata.row_groups(), self.joint)

    def hypothesis(self, sample: Sample) -> Hypothesis:
        strata, scaled = self.strata, sample.scaled
        parts, (part, _) = strata.parts(), strata.split(self.term)
        levels = {name: len(factor) for name, factor in strata.factors.items()}
        model = strata.model(parts)
        return Hypothesis(
            sample,
            replace(scaled, values=scaled.values[:, None]),
            model,
            strata.selector(parts, part) * (-1) ** len(self._factors),
            self._units(model),
            self.units.variance_groups,
            name=self.name,
            n_cells=math.prod(levels.get(n, 2) for n in self.term if n in self.within),
        )

    @property
    def stratum_name(self) -> str:
        assert self.subjects is not None
        return self.subjects.noun

    def row_subjects(self, n_rows: int) -> Array | None:
        return self.units.owners

    def variables(self) -> dict[str, Variable]:
        first = np.unique(self.units.owners, return_index=True)[1]
        return {
            name: variable if name in self.within else variable.take(first)
            for name, variable in self.strata.between.items()
        }

    def is_within(self, name: str | None) -> bool:
        return self._named(name) in self.within

    def facts(self) -> DesignFacts:
        counts = np.bincount(self.units.owners)
        rows = int(counts.min()), int(counts.max())
        shared = tuple(covariates_of({n: self.strata.between[n] for n in self.within}))
        facts = super().facts()
        return facts._replace(rows=rows, shared_slopes=shared, omitted=self.omitted)

    def _units(self, model: Model) -> Units:
        return replace(self.units, noun=counted_as(self.subjects))

    def _variance_groups(self, compared: Term) -> Groups | None:
        return self.units.variance_groups

    def _effects(self, sample: Sample, term: Term) -> tuple[list[str], Array]:
        strata, scaled = self.strata, sample.scaled
        effects, (part, _) = strata.effects(term), strata.split(term)
        codes = np.array([codes for *_, codes in effects])
        contrasts = codes @ strata.selector(strata.parts(), part)
        curves = self._estimates(scaled, contrasts)
        curves = scaled.expand(curves * scaled.scale)
        curves[:, sample.left_out] = np.nan
        return [name for name, *_ in effects], curves

    def _estimates(self, scaled: Scaled, weights: Array) -> Array:
        """Apply (j, ≤ m) weights to the first coefficients."""
        units = self.units
        found = gls_coefficients(
            units, units.variance_groups, scaled.values, Seen.of(scaled)
        )
        return weights @ found[:, : weights.shape[1], 0].T


def units_of_rows(strata: Strata, owners: Array, changing: list[str]) -> Clustered:
    """Return the subjects of a model of rows, whose ``owners`` they are.

    ``changing`` names the covariates that change within subjects.
    """
    units, obstacle = _clustered(strata, owners, changing)
    if obstacle is not None:
        raise ValueError(obstacle)
    return units


def obstacle_of_rows(strata: Strata, owners: Array, changing: list[str]) -> str | None:
    """Say why ``units_of_rows`` would refuse a model, if it would."""
    return _clustered(strata, owners, changing)[1]


def _clustered(
    strata: Strata, owners: Array, changing: list[str]
) -> tuple[Clustered, str | None]:
    ids = Groups.numbered(owners)
    matrix, obstacle = _with_subject_means(strata, ids, changing)
    between = tuple(
        name
        for name, factor in strata.factors.items()
        if not varies_within(factor.codes, ids).any()
    )
    groups = strata.cells_of(between).take(ids.first_rows)
    own_variances = len(groups) > 1 and groups.sizes.min() >= FEWEST
    cells = tuple(map(strata.cells_of, strata.terms))
    units = Clustered(owners, matrix, cells, groups if own_variances else None)
    size, label = units.fewest
    too_few = size < 2 or len(owners) <= matrix.shape[1]
    if obstacle is None and too_few:
        obstacle = (
            f"The group {quote(label)} has {size} subject(s), too few to estimate "
            "the error from. Drop its rows, merge levels, or leave terms out of the "
            "formula."
        )
    return units, obstacle


def _with_subject_means(
    strata: Strata, ids: Groups, changing: list[str]
) -> tuple[Array, str | None]:
    """Return the model matrix, and what stands in the way of fitting it, if anything.

    The subjects' means of each term with a ``changing`` covariate are added to it, so
    that such a term is estimated within subjects alone (Mundlak 1978).
    """
    rank = partial(np.linalg.matrix_rank, tol=1e-7)
    matrix = strata.matrix(strata.parts())
    for part in (part for part in strata.parts() if set(part) & set(changing)):
        for means in group_residuals(strata.columns(part), ids)[0][ids.codes].T:
            wider, constant = np.c_[matrix, means], between_subjects(matrix, ids)
            if rank(wider) == wider.shape[1]:
                matrix = wider
            elif rank(np.c_[constant, means]) > rank(constant):
                return matrix, (
                    f"Within subjects, {quote(term_name(part))} is determined by the "
                    "other terms, as age is by the visit. Replace it by each subject's "
                    "mean or first value, or leave one of them out."
                )
    return matrix, None
