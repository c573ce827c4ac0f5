"""A covariate that acts along a curve: a spline or a polynomial."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from .._input.groups import Groups
from .._utils.typing import Array
from .facts import Role
from .transforms import Transform
from .variables import Effect, Factor, halves

_INNER = 0.05, 0.95  # quantiles
_NEGLIGIBLE = 1e-9  # of a direction among the columns, relative to the largest


@dataclass(frozen=True, eq=False)
class Spline:
    """Several columns that are made of one, whose ``values`` it holds.

    They are the transform's, centred and multiplied by ``whitening``: any basis of the
    same functions gives the same test. Its effect is told at df + 1 observed values,
    the ``anchors``, as a factor's is at its levels.
    """

    name: str
    values: Array
    transform: Transform
    whitening: Array
    anchors: Array
    unit = 1.0

    @classmethod
    def of(cls, transform: Transform, values: Array) -> Self:
        """Drop what the columns have in common with the intercept, or each other."""
        distinct = np.unique(values)
        columns = transform(distinct)
        columns = columns - columns.mean(axis=0)
        sizes = np.abs(columns).max(axis=0).clip(min=1e-300)
        left, singular, right = np.linalg.svd(columns / sizes, full_matrices=False)
        kept = singular > _NEGLIGIBLE * singular[0]
        whitening = right[kept].T / singular[kept] / sizes[:, None] * len(left) ** 0.5
        rows = np.c_[np.full(len(left), len(left) ** -0.5), left[:, kept]]
        # The fit is poorest at the ends, so inner values come first.
        low, high = np.quantile(values, _INNER, method="nearest")
        rows[(distinct < low) | (distinct > high)] *= 1e-3
        # Pivoting picks values that lie far apart, and determine the whole function.
        chosen = linalg.qr(rows.T, mode="r", pivoting=True)[1][: rows.shape[1]]
        return cls(
            transform.name, values, transform, whitening, distinct[sorted(chosen)]
        )

    @property
    def source(self) -> str:
        return self.transform.source

    @property
    def span(self) -> tuple[float, float]:
        return self.transform.span

    @property
    def df(self) -> int:
        return self.whitening.shape[1]

    @cached_property
    def levels(self) -> Factor:
        """The anchors, with as many digits as tell them apart."""
        for digits in range(3, 18):
            texts = [f"{float(f'{x:.{digits}g}'):.15g}" for x in self.anchors]
            if len(set(texts)) == len(texts):
                break
        labels = np.array([f"{self.source} {text}" for text in texts], dtype=object)
        count = len(labels)
        return Factor(labels, np.arange(count), np.ones(count, int), self.source)

    def columns(self) -> Array:
        return self._uncentred - self._centre

    def columns_at(self, level: int | None) -> Array:
        return np.zeros(self.df) if level is None else self._coding[level]

    def value_for(self, chosen: float) -> float:
        return chosen

    def columns_for(self, value: float) -> Array:
        return self._whitened(np.array([value]))[0] - self._centre

    def effect_columns(self) -> Array:
        return self.columns() @ np.linalg.pinv(self._coding)

    def take(self, rows: Array) -> Self:
        return replace(self, values=self.values[rows])

    def shown(self) -> Groups:
        """Cut it into thirds, which can show a bend."""
        cuts = np.unique(np.quantile(self.values, [1 / 3, 2 / 3], method="lower"))
        if len(cuts) < 2 or cuts[1] == self.values.max():
            return halves(self.source, self.values)
        (low, high), name = cuts, self.source
        labels = [f"{name} ≤ {low:.4g}", f"{low:.4g} < {name} ≤ {high:.4g}"]
        labels += [f"{name} > {high:.4g}"]
        codes = np.searchsorted(cuts, self.values)
        return Groups(np.array(labels, dtype=object), codes, np.bincount(codes))

    def effect(self, of: str | None = None) -> Effect:
        return self.levels.effect(of)

    def role(self, within: bool) -> Role:
        return Role(self.name, within, span=self.span, df=self.df)

    def doubts(self, within: bool, unit: str) -> list[str]:
        return []

    def _whitened(self, values: Array) -> Array:
        return self.transform(values) @ self.whitening

    @cached_property
    def _uncentred(self) -> Array:
        distinct, places = np.unique(self.values, return_inverse=True)
        return self._whitened(distinct)[places]  # so equal values get equal rows

    @cached_property
    def _centre(self) -> Array:
        return self._uncentred.mean(axis=0)

    @cached_property
    def _coding(self) -> Array:
        return self._whitened(self.anchors) - self._centre
