"""The error strata of a factorial design, and their model matrices.

Every term is a between-subject part times a within-subject part. The terms that share
a within-subject part form a stratum: a linear model, in the between-subject variables,
for that part's contrasts of each subject's cells.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import product
from typing import Self

import numpy as np

from .._input.groups import Groups
from .._utils.limits import memory_shortage
from .._utils.messages import listing
from .._utils.typing import Array
from .cells import cell_groups, cross, describe_cell
from .formula import Term, term_name
from .model import Model, orthonormal_contrasts
from .variables import Factor, Numeric, Variable, factors_of, levels_of


@dataclass(frozen=True)
class Strata:
    """The terms, the variables of each subject, and the factors within subjects.

    A covariate within subjects stands there as a factor of two levels: each subject's
    fitted curves at two of its values, which ``slopes`` has.
    """

    terms: list[Term]
    between: dict[str, Variable]
    within: dict[str, Factor]
    n_subjects: int
    slopes: dict[str, tuple[float, float]] = field(default_factory=dict)
    _models: dict[tuple[Term, ...], Model] = field(default_factory=dict, init=False)

    def checked(self) -> Self:
        """Refuse a model that cannot be fitted."""
        if self.obstacle is not None:
            raise ValueError(self.obstacle)
        return self

    @cached_property
    def obstacle(self) -> str | None:
        """Why these terms cannot be estimated, if they cannot."""
        for factor in self.factors.values():
            factor.require_levels()  # no choice of terms helps with that
        return self._empty_cell() or self._lack_of_memory() or self._lack_of_rank()

    @property
    def variables(self) -> dict[str, Variable]:
        return {**self.between, **self.within}

    @cached_property
    def factors(self) -> dict[str, Factor]:
        conditions = {n: v for n, v in self.within.items() if n not in self.slopes}
        return factors_of(self.between) | conditions

    @property
    def n_cells(self) -> int:
        return math.prod(len(factor) for factor in self.within.values())

    @cached_property
    def cells(self) -> Groups:
        """The cell of each subject, by the factors between subjects."""
        return self.cells_of(tuple(self.between))

    @cached_property
    def smallest_cells(self) -> Groups | None:
        """The cells of the term that compares the smallest group, if any compares."""
        compared = [cells for cells in map(self.cells_of, self.terms) if len(cells) > 1]
        return min(compared, key=lambda cells: cells.sizes.min(), default=None)

    def cells_of(self, names: Term) -> Groups:
        """Return the cell of each subject, by those of these that are such factors."""
        factors = [self.factors[n] for n in self.split(names)[0] if n in self.factors]
        return cell_groups(factors, self.n_subjects)

    def row_groups(self, names: Term | None = None) -> Groups:
        """Return the cell of each curve, for one subject's cells after another's.

        The cells are those of all factors, or of some ``names``; those are labelled
        for a plot, and a covariate among them is cut at its median.
        """
        n_rows = self.n_subjects * self.n_cells
        subject, cell = np.divmod(np.arange(n_rows), self.n_cells)
        shape = [len(factor) for factor in self.within.values()]
        levels = dict(
            zip(self.within, np.unravel_index(cell, shape or 1), strict=False)
        )
        factors = []
        for name in self.factors if names is None else names:
            factor = (
                self.factors[name] if names is None else self.variables[name].shown()
            )
            codes = levels[name] if name in levels else factor.codes[subject]
            factors.append(Groups(factor.labels, codes, np.bincount(codes)))
        return cell_groups(factors, n_rows)

    def split(self, term: Term) -> tuple[Term, Term]:
        """Return a term's between-subject and within-subject parts."""
        inside = tuple(name for name in self.within if name in term)
        return tuple(name for name in self.between if name in term), inside

    def parts(self, stratum: Term = ()) -> list[Term]:
        """Return the between-subject parts of a stratum's model, intercept first.

        A stratum that compares subjects is adjusted for all else that tells them apart.
        """
        found = [b for b, w in map(self.split, self.terms) if w == stratum and b]
        others = self.parts()[1:] if stratum and found else []
        return [(), *found, *(part for part in others if part not in found)]

    def columns(self, part: Term) -> Array:
        """Return a part's columns: sum-to-zero codes and centred covariates."""
        blocks = [self.between[name].columns() for name in part]
        return reduce(rowwise_product, blocks, np.ones((self.n_subjects, 1)))

    def width(self, part: Term) -> int:
        """Return the number of a part's columns."""
        return math.prod(self.between[name].df for name in part)

    def unit(self, part: Term) -> float:
        """Return what a part's columns were divided by, to keep the fit stable."""
        return math.prod(self.between[name].unit for name in part)

    def matrix(self, parts: list[Term]) -> Array:
        return np.hstack([self.columns(part) for part in parts])

    def model(self, parts: list[Term]) -> Model:
        if (key := tuple(parts)) not in self._models:
            self._models[key] = Model.of_matrix(self.matrix(parts))
        return self._models[key]

    def selector(self, parts: list[Term], part: Term) -> Array:
        """Return the rows of the identity that pick a part's coefficients."""
        owners = [p for p in parts for _ in range(self.width(p))]
        return np.eye(len(owners))[[owner == part for owner in owners]]

    def cell_contrasts(self, stratum: Term) -> Array:
        """Return a stratum's orthonormal (q, n_cells) contrasts of the cells."""
        blocks = [
            orthonormal_contrasts(np.ones(len(factor)))
            if name in stratum
            else np.full((1, len(factor)), len(factor) ** -0.5)
            for name, factor in self.within.items()
        ]
        return reduce(np.kron, blocks, np.ones((1, 1)))

    def marginal(
        self,
        levels: dict[str, int],
        stratum: Term = (),
        slopes: Term = (),
        values: Mapping[str, float] | None = None,
    ) -> tuple[Array, Array]:
        """Return the cell weights and the model row of the mean at some levels.

        Other factors are averaged with equal weights, and covariates over the sample,
        unless they are held at ``values``. For some within subjects, it can be the
        ``slopes`` of that mean.
        """
        values = values or {}
        for name, level in list(levels.items()):
            outer = self.factors[name].outer_levels
            levels = levels | {other: at[level] for other, at in outer.items()}
        cells: Array = np.ones(1)
        for name, factor in self.within.items():
            weights = np.full(len(factor), 1 / len(factor))
            if name in levels:
                weights = np.eye(len(factor))[levels[name]]
            elif name in slopes:
                weights = self.change(name)
            elif name in values:
                distance = values[name] - np.mean(self.slopes[name])
                weights = weights + distance * self.change(name)
            cells = np.kron(cells, weights)
        parts = self.parts(stratum)
        return cells, np.concatenate([self._codes_at(p, levels, values) for p in parts])

    def change(self, name: str) -> Array:
        """Return the weights of a slope within subjects, or of a difference."""
        low, high = self.slopes.get(name, (0, 1))
        return np.array([-1, 1]) / (high - low)

    def difference(
        self, term: Term, pairs: Mapping[str, tuple[int, int]]
    ) -> tuple[Array, Array]:
        """Return the cell and coefficient weights of one contrast of an interaction.

        It is the later less the earlier of two levels of each factor, and the slope of
        each covariate.
        """
        cells: list[Array] = [np.ones(1)]
        codes: list[Array] = [np.ones(1)]
        for name, factor in self.within.items():
            if name in pairs:
                earlier, later = np.eye(len(factor))[list(pairs[name])]
                cells.append(later - earlier)
            elif name in term:
                cells.append(self.change(name))
            else:
                cells.append(np.full(len(factor), 1 / len(factor)))
        for name in self.split(term)[0]:
            if name in pairs:
                earlier, later = map(self.between[name].columns_at, pairs[name])
                codes.append(later - earlier)
        return reduce(np.kron, cells), reduce(np.kron, codes)

    def effects(self, term: Term) -> list[tuple[str, Array, Array]]:
        """List a term's effects: name, cell weights and coefficient weights."""
        part, stratum = self.split(term)
        told = levels_of(self.between) | self.factors
        names = [name for name in term if name in told]
        contrasts = self.cell_contrasts(stratum)
        effects = []
        for chosen in product(*(range(len(told[name])) for name in names)):
            levels = dict(zip(names, chosen, strict=True))
            label = ":".join(
                f"{n}[{told[n].labels[levels[n]]}]" if n in levels else n for n in term
            )
            inside = {name: at for name, at in levels.items() if name in stratum}
            cells = contrasts.T @ contrasts @ self.marginal(inside, (), stratum)[0]
            codes = self._codes_at(tuple(n for n in part if n in levels), levels, {})
            effects.append((label or "Intercept", cells, codes / self.unit(part)))
        return effects

    def _codes_at(
        self, part: Term, levels: dict[str, int], values: Mapping[str, float]
    ) -> Array:
        blocks = []
        for name in part:
            variable = self.between[name]
            if name in values and isinstance(variable, Numeric):
                blocks.append(variable.columns_for(values[name]))
            else:
                blocks.append(variable.columns_at(levels.get(name)))
        return reduce(np.kron, blocks, np.ones(1))

    def _empty_cell(self) -> str | None:
        for term in self.terms:
            between = self.split(term)[0]
            factors = {n: self.factors[n] for n in between if n in self.factors}
            cells, shape = cross(list(factors.values()), self.n_subjects)
            present = set(cells.tolist())
            if len(present) < math.prod(shape):
                empty = next(c for c in range(math.prod(shape)) if c not in present)
                return (
                    f"The cell {describe_cell(factors, empty)} is empty, so the term "
                    f"{term_name(tuple(factors))!r} cannot be estimated; its factors "
                    "may be confounded. Merge levels, or leave that term out of the "
                    "formula."
                )
        return None

    def _lack_of_memory(self) -> str | None:
        m = sum(map(self.width, self.parts()))
        return memory_shortage(
            8 * (6 * self.n_subjects * m + 3 * self.n_cells**2),
            f"A model of {m * self.n_cells:,} coefficients for "
            f"{self.n_subjects * self.n_cells:,} curves",
            "Merge levels, or leave interactions or factors out of the formula.",
            share=1,
        )

    def _lack_of_rank(self) -> str | None:
        parts = self.parts()
        matrix = self.matrix(parts)
        if matrix.shape[1] >= self.n_subjects:
            remedy = f"Leave terms out of the formula, such as {term_name(parts[-1])!r}"
            if len(parts) == 2:  # the intercept and one term
                remedy = (
                    "It needs more of them. If each group is the trials of one subject,"
                    " leave subjects= out; the result then holds for those subjects "
                    "alone"
                )
            return (
                f"The model has {matrix.shape[1]} coefficients for {self.n_subjects} "
                "independent curves or subjects, which leaves nothing to estimate the "
                f"error from. {remedy}."
            )
        _, singular, right = np.linalg.svd(matrix, full_matrices=False)
        vanishing = right[singular < 1e-8 * singular[0]]
        involved = (np.abs(vanishing) > 1e-6).any(axis=0)
        if not involved.any():
            return None
        owners = np.repeat(np.arange(len(parts)), [*map(self.width, parts)])
        names = [
            term_name(parts[at]) or "Intercept" for at in np.unique(owners[involved])
        ]
        return (
            f"The terms {listing(names)} are confounded: one is determined by the "
            "others. Leave one of them out of the formula."
        )


def rowwise_product(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
