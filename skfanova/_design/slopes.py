"""Covariates that change from trial to trial, fitted within each subject.

A subject's trials become its fitted curves at two values of each such covariate. Their
difference is its own slope, so the rest is a design with repeated measures.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from .._input.groups import Groups
from .._utils.typing import Array
from .facts import SubjectFacts
from .formula import Term
from .strata import rowwise_product
from .subjects import Subjects
from .variables import Factor, Variable, factors_of


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedSubjects(Subjects):
    """``membership`` has a row a subject; ``weights`` turn trials into cells."""

    weights: sparse.csr_array
    model: "WithinModel"

    def average(self, curves: Array) -> Array:
        if np.isnan(curves).any():
            columns = curves.reshape(len(curves), -1)
            members = np.split(self.membership.indices, self.membership.indptr[1:-1])
            cells = [self.model.fit_seen(own, columns[own]) for own in members]
            return np.vstack(cells).reshape(-1, *curves.shape[1:])
        offsets = (curves - curves[0]).reshape(len(curves), -1)
        return curves[0] + (self.weights @ offsets).reshape(-1, *curves.shape[1:])

    def facts(self) -> SubjectFacts:
        return super().facts()._replace(fitted=True)


class WithinModel:
    """The part of a model that concerns the variables ``within`` subjects.

    A covariate's ``ends`` are its mean less and plus its standard deviation. ``cells``
    has each factor, and each covariate as a factor of those two levels. The model
    matrix is ``rows`` for the trials, and ``targets`` for the cells.
    """

    def __init__(self, terms: list[Term], within: dict[str, Variable]) -> None:
        factors = factors_of(within)
        self.ends: dict[str, tuple[float, float]] = {}
        self.cells, codes, levels = {}, {}, {}
        for name, variable in within.items():
            if name in factors:
                self.cells[name], levels[name] = factors[name], factors[name].coding
                codes[name] = variable.columns()
            elif variable.df > 1:  # only to say which subjects could estimate it
                codes[name], levels[name] = variable.columns(), np.eye(variable.df)
            else:
                mean, step = float(variable.values.mean()), float(variable.values.std())
                ends = self.ends[name] = mean - step, mean + step
                labels = np.array([f"{name} = {end:.3g}" for end in ends], dtype=object)
                self.cells[name] = Factor(labels, np.arange(2), np.ones(2, int), name)
                levels[name] = np.array([[-1.0], [1.0]])
                codes[name] = variable.effect_columns() / step
        parts = dict.fromkeys(tuple(n for n in within if n in t) for t in [(), *terms])
        grid = np.indices([len(one) for one in levels.values()]).reshape(
            len(levels), -1
        )
        at_cells = {
            name: levels[name][at] for name, at in zip(levels, grid, strict=True)
        }
        self.rows, self.targets = (_matrix(list(parts), c) for c in (codes, at_cells))

    def estimable(self, ids: Groups) -> Array:
        """Say for each subject whether its trials determine its coefficients."""
        ranks = [np.linalg.matrix_rank(self.rows[own], 1e-7) for own in ids.members]
        return np.array(ranks) == self.rows.shape[1]

    def fit_seen(self, own: Array, columns: Array) -> Array:
        """Return one subject's cells; NaN where what is seen cannot determine them."""
        cells = np.full((len(self.targets), columns.shape[1]), np.nan)
        patterns, index = np.unique(~np.isnan(columns), axis=1, return_inverse=True)
        for number, seen in enumerate(patterns.T):
            rows, at = self.rows[own[seen]], index.ravel() == number
            if seen.any() and np.linalg.matrix_rank(rows, 1e-7) == rows.shape[1]:
                values = columns[seen][:, at]
                estimator = self.targets @ np.linalg.pinv(rows)
                cells[:, at] = values[0] + estimator @ (values - values[0])
        return cells

    def fit(self, ids: Groups, kept: Array) -> FittedSubjects:
        order = ids.appearance[kept[ids.appearance]]
        members = [ids.members[subject] for subject in order]
        rows = sparse.eye_array(len(ids.codes), format="csr")[np.concatenate(members)]
        blocks = [self.targets @ np.linalg.pinv(self.rows[own]) for own in members]
        ones = [np.ones((1, len(own))) for own in members]
        weights, membership = (
            sparse.csr_array(sparse.block_diag(x)) @ rows for x in (blocks, ones)
        )
        labels, first = ids.labels, ids.first_rows[order]
        return FittedSubjects(
            labels[order], first, labels[~kept], membership, weights=weights, model=self
        )


def _matrix(parts: list[Term], codes: dict[str, Array]) -> Array:
    ones = np.ones((len(next(iter(codes.values()))), 1))
    blocks = [reduce(rowwise_product, [codes[n] for n in part], ones) for part in parts]
    return np.hstack(blocks)
