"""The error strata of a factorial design, and their model matrices.

Every term is a between-subject part times a within-subject part. The terms that share
a within-subject part form a stratum: a linear model, in the between-subject variables,
for that part's contrasts of each subject's cells.
"""

import math
from dataclasses import dataclass, field
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from .._input.groups import Groups
from .._utils.limits import check_memory
from .._utils.messages import listing, quote
from .._utils.typing import Array
from .formula import Term, term_name
from .model import Model, orthonormal_contrasts
from .variables import (
    Nested,
    Variable,
    as_shown,
    cell_groups,
    cross,
    describe_cell,
    require_levels,
    sum_codes,
)


@dataclass(frozen=True)
class Strata:
    """The terms, the variables of each subject, and the factors within subjects.

    A covariate within subjects stands there as a factor of two levels: each subject's
    fitted curves at two of its values, which ``slopes`` has.
    """

    terms: list[Term]
    between: dict[str, Variable]
    within: dict[str, Groups]
    n_subjects: int
    slopes: dict[str, tuple[float, float]] = field(default_factory=dict)
    _models: dict[tuple[Term, ...], Model] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        for name, factor in self.factors.items():
            require_levels(name, factor)
        for term in self.terms:
            self._require_filled(term)
        self._require_room()
        self._require_estimable(self.parts())

    @property
    def factors(self) -> dict[str, Groups]:
        between = {n: v for n, v in self.between.items() if isinstance(v, Groups)}
        return between | {n: v for n, v in self.within.items() if n not in self.slopes}

    @property
    def n_cells(self) -> int:
        return math.prod(len(factor) for factor in self.within.values())

    @property
    def cells(self) -> Groups:
        """The cell of each subject, by the factors between subjects."""
        return self.cells_of(tuple(self.between))

    def cells_of(self, names: Term) -> Groups:
        """Return the cell of each subject, by those of these that are such factors."""
        variables = (self.between[name] for name in self.split(names)[0])
        factors = [one for one in variables if isinstance(one, Groups)]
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
            factor = (self.between | self.within)[name]
            if names is not None or not isinstance(factor, Groups):
                factor = as_shown(name, factor)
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
        blocks = [np.ones((self.n_subjects, 1))]
        for name in part:
            variable = self.between[name]
            if isinstance(variable, Groups):
                blocks.append(sum_codes(variable)[variable.codes])
            else:
                blocks.append(
                    ((variable - variable.mean()) / self.unit((name,)))[:, None]
                )
        return reduce(rowwise_product, blocks)

    def unit(self, part: Term) -> float:
        """Return what a part's covariates were divided by, to keep the fit stable."""
        values = (self.between[name] for name in part)
        return math.prod(
            float(np.ptp(v)) or 1.0 for v in values if not isinstance(v, Groups)
        )

    def model(self, parts: list[Term]) -> Model:
        if (key := tuple(parts)) not in self._models:
            matrix = np.hstack([self.columns(part) for part in parts])
            self._models[key] = Model.of_matrix(matrix)
        return self._models[key]

    def variance_groups(self, model: Model, cells: Groups) -> Groups:
        """Return cells between subjects, if each one's variance can be found."""
        cells.require_size(2, "equal_var=False")
        dfs = np.bincount(cells.codes, 1 - model.leverage)
        if dfs.min() < 0.5:
            raise ValueError(
                f"The model fits the cell {quote(cells.labels[dfs.argmin()])} exactly, "
                "so equal_var=False cannot estimate its variance. Merge levels, or "
                "leave terms out of the formula."
            )
        return cells

    def selector(self, parts: list[Term], part: Term) -> Array:
        """Return the rows of the identity that pick a part's coefficients."""
        owners = [p for p in parts for _ in range(self.columns(p).shape[1])]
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
        self, levels: dict[str, int], stratum: Term = (), slopes: Term = ()
    ) -> tuple[Array, Array]:
        """Return the cell weights and the model row of the mean at some levels.

        Other factors are averaged with equal weights, and covariates are at their
        means. For some within subjects, it can be the ``slopes`` of that mean.
        """
        for name, level in list(levels.items()):
            if isinstance(nested := self.between.get(name), Nested):
                levels = levels | {n: at[level] for n, at in nested.outer.items()}
        blocks = [
            np.eye(len(factor))[levels[name]]
            if name in levels
            else self.change(name)
            if name in slopes
            else np.full(len(factor), 1 / len(factor))
            for name, factor in self.within.items()
        ]
        row = np.concatenate(
            [self._codes_at(part, levels) for part in self.parts(stratum)]
        )
        return reduce(np.kron, blocks, np.ones(1)), row

    def change(self, name: str) -> Array:
        """Return the weights of a slope within subjects, or of a difference."""
        low, high = self.slopes.get(name, (0, 1))
        return np.array([-1, 1]) / (high - low)

    def effects(self, term: Term) -> list[tuple[str, Array, Array]]:
        """List a term's effects: name, cell weights and coefficient weights."""
        part, stratum = self.split(term)
        names = [name for name in term if name in self.factors]
        contrasts = self.cell_contrasts(stratum)
        effects = []
        for chosen in product(*(range(len(self.factors[name])) for name in names)):
            levels = dict(zip(names, chosen, strict=True))
            label = ":".join(
                f"{n}[{self.factors[n].labels[levels[n]]}]" if n in levels else n
                for n in term
            )
            cells = contrasts.T @ contrasts @ self.marginal(levels, (), stratum)[0]
            codes = self._codes_at(tuple(n for n in part if n in levels), levels)
            effects.append((label or "Intercept", cells, codes / self.unit(part)))
        return effects

    def _codes_at(self, part: Term, levels: dict[str, int]) -> Array:
        blocks: list[Any] = [np.ones(1)]
        for name in part:
            variable = self.between[name]
            if not isinstance(variable, Groups):
                blocks.append(np.zeros(1))
            elif name in levels:
                blocks.append(sum_codes(variable)[levels[name]])
            else:
                blocks.append(np.zeros(sum_codes(variable).shape[1]))
        return reduce(np.kron, blocks)

    def _require_filled(self, term: Term) -> None:
        factors = {n: self.factors[n] for n in self.split(term)[0] if n in self.factors}
        cells, shape = cross(list(factors.values()), self.n_subjects)
        present = set(cells.tolist())
        if len(present) < math.prod(shape):
            empty = next(
                cell for cell in range(math.prod(shape)) if cell not in present
            )
            raise ValueError(
                f"The cell {describe_cell(factors, empty)} is empty, so the term "
                f"{term_name(tuple(factors))!r} cannot be estimated; its factors may "
                "be confounded. Merge levels, or leave that term out of the formula."
            )

    def _require_room(self) -> None:
        dfs = {name: len(factor) - 1 for name, factor in self.factors.items()}
        m = sum(math.prod(dfs.get(name, 1) for name in part) for part in self.parts())
        check_memory(
            8 * (6 * self.n_subjects * m + 3 * self.n_cells**2),
            f"A model of {m * self.n_cells:,} coefficients for "
            f"{self.n_subjects * self.n_cells:,} curves",
            "Merge levels, or leave interactions or factors out of the formula.",
            share=1,
        )

    def _require_estimable(self, parts: list[Term]) -> None:
        blocks = [self.columns(part) for part in parts]
        matrix = np.hstack(blocks)
        if matrix.shape[1] >= self.n_subjects:
            raise ValueError(
                f"The model has {matrix.shape[1]} coefficients for {self.n_subjects} "
                "independent curves or subjects, which leaves nothing to estimate the "
                "error from. Leave terms out of the formula, such as "
                f"{term_name(parts[-1])!r}."
            )
        _, singular, right = np.linalg.svd(matrix, full_matrices=False)
        involved = (np.abs(right[singular < 1e-8 * singular[0]]) > 1e-6).any(axis=0)
        if involved.any():
            owners = np.repeat(np.arange(len(parts)), [b.shape[1] for b in blocks])
            names = [
                term_name(parts[at]) or "Intercept"
                for at in np.unique(owners[involved])
            ]
            raise ValueError(
                f"The terms {listing(names)} are confounded: one is determined by the "
                "others. Leave one of them out of the formula."
            )


def rowwise_product(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
