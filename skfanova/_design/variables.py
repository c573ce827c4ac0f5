"""The columns of a design table, as factors and covariates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.groups import Groups, level_name
from .._input.labels import (
    ONE_SAMPLE,
    OneGroupError,
    as_numbers,
    check_alignment,
    code_labels,
    look_like_codes,
)
from .._utils.messages import listing, quote
from .._utils.typing import Array

# A factor's levels, or a covariate's values.
Variable = Groups | Array

_MOST_CODES = 20


@dataclass(frozen=True)
class Nested(Groups):
    """A factor within others; ``outer`` has each level's level of those, by name."""

    outer: dict[str, Array]

    def take(self, rows: Array) -> "Nested":
        kept, present = super().take(rows), np.unique(self.codes[rows])
        outer = {
            name: np.unique(levels[present], return_inverse=True)[1]
            for name, levels in self.outer.items()
        }
        return Nested(kept.labels, kept.codes, kept.sizes, outer)


def sum_codes(factor: Groups) -> Array:
    """Return a row for each level; they sum to zero, within each outer cell if any."""
    if not isinstance(factor, Nested):
        return np.vstack([np.eye(len(factor) - 1), -np.ones(len(factor) - 1)])
    cells = np.unique(np.array([*factor.outer.values()]), axis=1, return_inverse=True)[
        1
    ]
    cells, unit = cells.ravel(), np.eye(len(factor))
    lasts = np.array([np.flatnonzero(cells == cell)[-1] for cell in cells])
    return (unit - unit[lasts]).T[:, lasts != np.arange(len(factor))]


def read_columns(y: Any) -> tuple[dict[str, Any], bool]:
    """Return the design's columns by name, and whether it is a plain label vector."""
    if hasattr(y, "levels") and None not in y.names:
        y = y.to_frame(index=False)  # a MultiIndex
    if hasattr(y, "columns") or isinstance(y, dict):
        names = list(y if isinstance(y, dict) else y.columns)
        if not names or len({str(name) for name in names}) < len(names):
            raise ValueError(
                f"The design needs columns with distinct names; got {listing(names)}."
            )
        return {str(name): y[name] for name in names}, False
    values = np.asarray(y)
    if values.ndim == 2 and values.shape[1] > 1:
        raise ValueError(
            "The design has several columns but no names. Pass a DataFrame, or a dict "
            "of columns."
        )
    name = getattr(y, "name", None)
    return {"group" if name in (None, "") else str(name): y}, True


def read_variable(
    name: str, column: Any, mark: str | None, X: Any, shape: tuple[int, ...]
) -> Variable:
    """Code a column: numbers with more than two values are a covariate.

    The formula's ``mark`` is "C" for a factor, or "I" for a covariate.
    """
    where = f"Column {quote(name)} of the design"
    values = None if mark == "C" else as_numbers(column)
    if values is None and mark == "I":
        raise ValueError(
            f"The formula has I({name}), but {quote(name)} is not a column of numbers. "
            "Leave I() out, or convert the column with pandas.to_numeric."
        )
    if values is not None:
        check_alignment(column, len(values), X, shape, where)
        if not np.isfinite(values).all():
            rows = listing(np.flatnonzero(~np.isfinite(values)))
            raise ValueError(f"{where} is missing in rows {rows}. Drop those curves.")
        if len(np.unique(values)) > (1 if mark == "I" else 2):
            return values
    factor = code_labels(column, X, shape, where)
    if len(factor) == shape[0] > 2:
        raise ValueError(
            f"{where} gives every curve a label of its own ({listing(factor.labels, 3)}"
            "). If these are ids, leave the column out or pass it as subjects=; if "
            "they are numbers stored as text, convert them; and pass a covariate as "
            "a column of a table, such as {'x': y}."
        )
    return factor


def doubts_about_covariate(name: str, values: Array) -> list[str]:
    """Say if a covariate looks like the codes of groups."""
    distinct, counts = np.unique(values, return_counts=True)
    most = max(6, min(10, len(values) // 3))
    few = len(distinct) <= most and not (distinct % 1).any()
    repeated = len(distinct) <= min(_MOST_CODES, len(values) / 2)
    if not (few or (repeated and look_like_codes(distinct, counts))):
        return []
    return [
        f"Column {quote(name)} of the design holds {len(distinct)} different integers, "
        f"and is taken as a covariate. If they code groups, write C({name}) in the "
        f"formula or make the column categorical; if not, write I({name}) to say so."
    ]


def as_shown(name: str, variable: Variable) -> Groups:
    """Return a factor with labels that stand alone, or a covariate's two halves."""
    if isinstance(variable, Groups):
        names = [level_name(name, label) for label in variable.names]
        return replace(variable, labels=np.array(names, dtype=object))
    cut = min(np.median(variable), np.unique(variable)[-2])
    codes = (variable > cut).astype(np.intp)
    labels = np.array([f"{name} ≤ {cut:.4g}", f"{name} > {cut:.4g}"], dtype=object)
    return Groups(labels, codes, np.bincount(codes))


def _two_levels(name: str, factor: Groups) -> tuple[str, str]:
    """Name the earlier and the later level of a factor of one degree of freedom."""
    codes = sum_codes(factor)[:, 0]
    a, b = (
        level_name(name, factor.names[at]) for at in (codes.argmax(), codes.argmin())
    )
    return a, b


def directions_of(variables: dict[str, Variable]) -> tuple[str, tuple[str, str]]:
    """Name a term of one degree of freedom, and what its two signs mean."""
    name, *others = sorted(variables, key=lambda n: isinstance(variables[n], Groups))
    first = variables[name]
    if isinstance(first, Groups):
        a, b = _two_levels(name, first)
        label, signs = f"{b} - {a}", (f"{b} < {a}", f"{b} > {a}")
    else:
        label, signs = f"slope of {name}", (f"falls with {name}", f"rises with {name}")
    for name in others:
        if isinstance(variable := variables[name], Groups):
            a, b = _two_levels(name, variable)
            where = f"at {b} than at {a}"
            signs = f"{label} is lower {where}", f"{label} is higher {where}"
            label = f"({label} at {b}) - ({label} at {a})"
        else:
            signs = f"{label} falls with {name}", f"{label} rises with {name}"
            label = f"slope of ({label}) on {name}"
    return label, signs


def leading_contrast(variables: dict[str, Variable], effects: Array) -> str:
    """Put an interaction into words, by a large contrast of two levels of each factor.

    ``effects`` has a value for each combination of levels, the last factor's fastest.
    """
    factors = {n: v for n, v in variables.items() if isinstance(v, Groups)}
    pairs = {}
    for name, factor in factors.items():
        effects = effects.reshape(len(factor), -1)
        first = int(np.abs(effects).max(axis=1).argmax())
        rest = effects - effects[first]
        sizes = np.ptp(rest, axis=1) if rest.shape[1] > 1 else np.abs(rest[:, 0])
        sizes[first] = -1
        a, b = sorted([first, int(sizes.argmax())])
        pairs[name] = Groups(factor.labels[[a, b]], np.arange(2), np.ones(2, int))
        effects = effects[b] - effects[a]
    return directions_of(variables | pairs)[1][int(effects[0] >= 0)]


def require_levels(name: str, factor: Groups) -> None:
    """Refuse a factor with one level."""
    if len(factor) < 2:
        raise OneGroupError(
            f"Column {quote(name)} of the design has one group, "
            f"{quote(factor.labels[0])} (one class, n_samples={len(factor.codes)}), so "
            "there is nothing to compare.",
            f"Leave it out. {ONE_SAMPLE}",
        )


def cross(factors: list[Groups], n_rows: int) -> tuple[Array, tuple[int, ...]]:
    """Return each row's cell among all combinations of levels, and their shape."""
    shape = tuple(len(factor) for factor in factors)
    if not factors:
        return np.zeros(n_rows, dtype=np.intp), shape
    return np.asarray(np.ravel_multi_index([f.codes for f in factors], shape)), shape


def describe_cell(factors: dict[str, Groups], cell: int) -> str:
    """Name a combination of levels."""
    levels = np.unravel_index(cell, [len(factor) for factor in factors.values()])
    pairs = zip(factors.items(), levels, strict=True)
    return ", ".join(f"{name} = {quote(f.labels[at])}" for (name, f), at in pairs)


def cell_groups(factors: list[Groups], n_rows: int) -> Groups:
    """Return the combinations of levels that occur, as groups."""
    if len(factors) == 1:
        return factors[0]
    cells, _ = cross(factors, n_rows)
    _, first, codes = np.unique(cells, return_index=True, return_inverse=True)
    labels = [
        ", ".join(str(f.labels[f.codes[row]]) for f in factors) or "all"
        for row in first
    ]
    return Groups(np.array(labels, dtype=object), codes, np.bincount(codes))
