"""Repeated-measures sums of squares under five schemes (Kuryło and Smaga 2024).

The rows are the l conditions of one subject after another.
"""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from .._design.model import orthonormal_contrasts
from .._input.typing import Array, Index
from .._resampling.schemes import Bootstrap, Gaussian, Permutation, count_picks
from .algebra import FLOOR, combine, safe_ratio, sum_of_squares
from .pointwise import Pointwise


class RepeatedF(Pointwise):
    """The pointwise F of the conditions against their interaction with subjects.

    ``within`` is (n_subjects, l, p): the curves less their subject's mean, with mean
    square 1. ``levels`` is (n_subjects, p): those means, on the same scale.
    """

    # The rows that ``weights`` combine into contrasts of the conditions.
    data: Array

    def __init__(self, within: Array, levels: Array) -> None:
        self.n_subjects, self.n_conditions, _ = within.shape
        self.n_rows = self.n_subjects * self.n_conditions
        self.contrasts = orthonormal_contrasts(np.ones(self.n_conditions))
        self.contrasts /= np.sqrt(self.n_subjects)
        self.width = self.n_rows * self.n_conditions
        self.depth = self.n_conditions
        means = within.mean(axis=0)
        residuals = within - means
        self.between = self.n_subjects * (means**2).sum(axis=0)
        error = np.einsum("ijp,ijp->p", residuals, residuals)
        self.observed = self._ratio(self.between, error, FLOOR * self.n_rows)[None]
        self._set_up(within, residuals, levels)
        self.data = self.data.reshape(self.n_rows, -1)
        self.totals = np.einsum("ij,ij->j", self.data, self.data)[:, None]

    @abstractmethod
    def _set_up(self, within: Array, residuals: Array, levels: Array) -> None:
        """Choose ``scheme`` and ``data``."""

    @abstractmethod
    def weights(self, draws: Array) -> Array:
        """Return (l - 1, batch, n_rows) weights; their squared sums add to SSA."""

    @abstractmethod
    def _within_subjects(self, draws: Array, points: Index) -> Array:
        """Return each resample's sum of squares about its subjects' means."""

    def prepare(self, draws: Array) -> Any:
        return self.weights(draws), draws

    def evaluate(self, prepared: Any, points: Index) -> Array:
        weights, draws = prepared
        between = sum_of_squares(combine(weights, self.data[:, points]))
        error = self._within_subjects(draws, points) - between
        floor = FLOOR * np.maximum(self.totals[points], FLOOR)
        return self._ratio(between, error, floor)[None]

    def _ratio(self, between: Array, error: Array, floor: Array | float) -> Array:
        return safe_ratio(between, error, floor) * (self.n_subjects - 1)

    def _weights_of_subjects(self, multiples: Array) -> Array:
        """Return the weights that take (batch, n_subjects) multiples of subjects."""
        weights = self.contrasts[:, None, None, :] * multiples[:, :, None]
        return weights.reshape(len(weights), len(multiples), -1)


class WithinPermutation(RepeatedF):
    """P1: shuffle the conditions within each subject."""

    def _set_up(self, within: Array, residuals: Array, levels: Array) -> None:
        codes = np.tile(np.arange(self.n_conditions), (self.n_subjects, 1))
        self.scheme, self.data = Permutation(codes), within

    def weights(self, draws: Array) -> Array:
        return np.take(self.contrasts, draws, axis=1)

    def _within_subjects(self, draws: Array, points: Index) -> Array:
        return self.totals[points]


class PooledPermutation(RepeatedF):
    """P2: shuffle all curves, whatever their subject. A draw fills each slot."""

    def _set_up(self, within: Array, residuals: Array, levels: Array) -> None:
        self.scheme = Permutation(np.arange(self.n_rows))
        self.data = within + levels[:, None]
        self.depth += self.n_subjects // 4  # sparse products gain little from cache

    def weights(self, draws: Array) -> Array:
        slots = (draws[:, at :: self.n_conditions] for at in range(self.n_conditions))
        counts = np.array([count_picks(picks, self.n_rows) for picks in slots])
        return np.tensordot(self.contrasts, counts, axes=1)

    def prepare(self, draws: Array) -> Any:
        starts = np.arange(0, draws.size + 1, self.n_conditions)
        shape = (len(starts) - 1, self.n_rows)
        subjects = sparse.csr_array((np.ones(draws.size), draws.ravel(), starts), shape)
        return self.weights(draws), (count_picks(draws, self.n_rows), subjects)

    def _within_subjects(self, draws: Any, points: Index) -> Array:
        counts, subjects = draws
        columns = self.data[:, points]
        sums = (subjects @ columns).reshape(len(counts), self.n_subjects, -1)
        between = np.einsum("bsp,bsp->pb", sums, sums) / self.n_conditions
        return (columns * columns).T @ counts.T - between


class ConditionBootstrap(PooledPermutation):
    """B2: draw each condition's centred curves on their own."""

    def _set_up(self, within: Array, residuals: Array, levels: Array) -> None:
        super()._set_up(residuals, residuals, levels)
        self.scheme = Bootstrap(np.arange(self.n_rows) % self.n_conditions)


class SubjectBootstrap(RepeatedF):
    """B1: draw whole subjects, with the conditions centred."""

    def _set_up(self, within: Array, residuals: Array, levels: Array) -> None:
        self.scheme = Bootstrap(np.zeros(self.n_subjects, dtype=np.intp))
        self.data = residuals
        self.squares = np.einsum("ijp,ijp->ip", residuals, residuals)

    def weights(self, draws: Array) -> Array:
        return self._weights_of_subjects(count_picks(draws, self.n_subjects))

    def prepare(self, draws: Array) -> Any:
        return self.weights(draws), count_picks(draws, self.n_subjects)

    def _within_subjects(self, draws: Array, points: Index) -> Array:
        return self.squares[:, points].T @ draws.T


class GaussianSubjects(RepeatedF):
    """B3: draw subjects from the Gaussian law with the estimated covariance."""

    def _set_up(self, within: Array, residuals: Array, levels: Array) -> None:
        self.scheme = Gaussian((self.n_subjects, self.n_subjects))
        self.data = residuals / np.sqrt(self.n_subjects - 1)
        self.width += self.n_subjects**2
        self.depth += self.n_rows // 4

    def weights(self, draws: Array) -> Array:
        return self._weights_of_subjects(draws.sum(axis=1))

    def _within_subjects(self, draws: Array, points: Index) -> Array:
        columns = self.data[:, points].reshape(self.n_subjects, self.n_conditions, -1)
        columns = np.sqrt(self.n_subjects) * self.contrasts @ columns
        subjects = draws.reshape(-1, self.n_subjects) @ columns.reshape(
            len(columns), -1
        )
        subjects = subjects.reshape(len(draws), -1, columns.shape[-1])
        return np.einsum("bsp,bsp->pb", subjects, subjects)


SCHEMES: dict[str, type[RepeatedF]] = {
    "permutation": WithinPermutation,
    "pooled_permutation": PooledPermutation,
    "subject_bootstrap": SubjectBootstrap,
    "group_bootstrap": ConditionBootstrap,
    "parametric_bootstrap": GaussianSubjects,
}
