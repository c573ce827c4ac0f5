"""Covariates that are curves themselves: B(t) acts on X(t), with a slope at each t.

So every point has a model matrix of its own, and the model is one of all rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._input.curves import as_curves
from .._input.groups import Groups
from .._input.labels import check_alignment
from .._input.sample import EPSILON
from .._input.tables import column_names
from .._utils.messages import listing, quote, refuse_reordered
from .._utils.typing import Array
from .facts import Role
from .strata import Strata
from .variables import Covariate, Effect, Variable


@dataclass(frozen=True, eq=False)
class CurveCovariate:
    """``curves`` has X's shape. Where one number a row is needed, it is their ``mean``.

    That is so for features that span many points, for plots, and for the checks of
    the design.
    """

    name: str
    curves: Array
    mean: Covariate
    df = 1
    levels = None

    @property
    def values(self) -> Array:
        return self.mean.values

    @property
    def unit(self) -> float:
        return self.mean.unit

    def columns(self) -> Array:
        return self.mean.columns()

    def columns_at(self, level: int | None) -> Array:
        return np.zeros(1)

    def effect_columns(self) -> Array:
        return self.mean.effect_columns()

    def take(self, rows: Array) -> Self:
        return replace(self, curves=self.curves[rows], mean=self.mean.take(rows))

    def shown(self) -> Groups:
        return replace(self.mean, name=f"mean {self.name}").shown()

    def effect(self, of: str | None = None) -> Effect:
        return self.mean.effect(of)

    def role(self, within: bool) -> Role:
        return Role(self.name, within, is_curve=True)

    def doubts(self, within: bool, unit: str) -> list[str]:
        return []


def read_curve_covariates(given: Any, X: Any) -> dict[str, CurveCovariate]:
    """Check ``covariates=`` against the curves."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(
            "covariates must be a dict of curves by name, such as {'before': B}; got "
            f"a {type(given).__name__}."
        )
    shape = as_curves(X).shape
    return {str(name): _read(str(name), one, X, shape) for name, one in given.items()}


def _read(name: str, given: Any, X: Any, shape: tuple[int, ...]) -> CurveCovariate:
    where, curves = f"covariates[{name!r}]", as_curves(given).copy()
    if curves.shape != shape:
        raise ValueError(
            f"{where} must have the shape of X, {shape}; got {curves.shape}. One "
            "number a curve belongs in the table. In a Pipeline the earlier steps "
            "transform only X, so bring both to one grid before it."
        )
    check_alignment(given, len(curves), X, shape, where)
    refuse_reordered(where, column_names(given), "X", column_names(X))
    flat = curves.reshape(len(curves), -1)
    if (infinite := np.isinf(flat).any(axis=1)).any():
        raise ValueError(
            f"{where} contains inf in rows {listing(np.flatnonzero(infinite))}. If it "
            "marks gaps, put NaN there."
        )
    if not (centred := centred_where_seen(flat)).any():
        raise ValueError(
            f"{where} is the same for all curves, so it explains nothing. Leave it out."
        )
    means = centred.mean(axis=1)
    # Curves that were each centred have no means that differ; any one point will do.
    if np.ptp(means) < 1e-6 * np.ptp(centred):
        means = centred[:, np.ptp(centred, axis=0).argmax()]
    overall = float(np.nanmean(flat))
    return CurveCovariate(name, curves, Covariate(name, overall + means, stated=True))


def centred_where_seen(columns: Array) -> Array:
    """Centre (n, p) values. Gaps become 0, as do columns that do not vary."""
    seen = ~np.isnan(columns)
    low, high = np.fmin.reduce(columns), np.fmax.reduce(columns)
    seen &= high - low > 4 * EPSILON * np.maximum(-low, high)
    values = np.where(seen, columns - low, 0.0)
    return (values - values.sum(axis=0) / seen.sum(axis=0).clip(min=1)) * seen


def curve_covariates_of(variables: Mapping[str, Variable]) -> dict[str, CurveCovariate]:
    return {n: one for n, one in variables.items() if isinstance(one, CurveCovariate)}


def matrices_at_points(strata: Strata, curves: Mapping[str, Array]) -> Array:
    """Return the (n_rows, m, p) model matrices, for each covariate's centred curves."""
    blocks, n_points = [], next(iter(curves.values())).shape[1]
    for part in strata.parts():
        columns = strata.columns(tuple(name for name in part if name not in curves))
        block = np.repeat(columns[:, :, None], n_points, axis=2)
        for name in part:
            if name in curves:
                block *= curves[name][:, None] / strata.between[name].unit
        blocks.append(block)
    return np.concatenate(blocks, axis=1)


def require_named(names: list[str], used: set[str], columns: list[str]) -> None:
    """Refuse a curve that the formula leaves out, or that has a column's name."""
    for name in names:
        if name in columns:
            raise ValueError(
                f"{quote(name)} is both a column of the table and one of covariates=. "
                "Rename one of them."
            )
        if name not in used:
            raise ValueError(
                f"covariates= has {quote(name)}, but the formula does not name it. Add "
                f"+ {name} to it; a curve takes no transform there, so transform the "
                "array itself."
            )
