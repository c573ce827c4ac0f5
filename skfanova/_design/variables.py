"""The kinds of variable in a design. Each makes its own columns of the model matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from .._input.groups import Groups, level_name
from .._input.labels import ONE_SAMPLE, OneGroupError, doubts_about, look_like_codes
from .._utils.messages import quote
from .._utils.typing import Array
from .facts import Role
from .transforms import Transform

_MOST_CODES = 20


class Effect(NamedTuple):
    """The name of one degree of freedom, and what its two signs mean."""

    label: str
    directions: tuple[str, str]  # of a negative and of a positive value


class Variable(Protocol):
    """What a model asks of a column of the design table."""

    @property
    def name(self) -> str: ...

    @property
    def values(self) -> Array:
        """A number for each row; rows with equal numbers have equal columns."""

    @property
    def df(self) -> int:
        """The number of its columns."""

    @property
    def unit(self) -> float:
        """What its columns were divided by, to keep the fit stable."""

    @property
    def levels(self) -> "Factor | None":
        """The levels at which its effect is told; None for a slope."""

    def columns(self) -> Array:
        """Return its (n_rows, df) columns of the model matrix."""

    def columns_at(self, level: int | None) -> Array:
        """Return their (df,) values at a level, or for None at their centre."""

    def effect_columns(self) -> Array:
        """Return what multiplies each of its curves in ``coef_``, for each row."""

    def take(self, rows: Array) -> Self: ...

    def shown(self) -> Groups:
        """Return the groups in which a plot shows the rows."""

    def effect(self, of: str | None = None) -> Effect:
        """Name its one degree of freedom, or its interaction with another effect."""

    def role(self, within: bool) -> Role: ...

    def doubts(self, within: bool, unit: str) -> list[str]:
        """Say what in its values may be a slip."""


@runtime_checkable
class Numeric(Protocol):
    """A variable that can be held at a chosen value of its ``source`` column."""

    @property
    def source(self) -> str: ...

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest value of that column."""

    def value_for(self, chosen: float) -> float:
        """Return what a row with that value would have in ``values``."""

    def columns_for(self, value: float) -> Array:
        """Return the (df,) columns of a row that has this in ``values``."""


@dataclass(frozen=True)
class Factor(Groups):
    """Levels, whose effects sum to zero."""

    name: str
    unit = 1.0

    @classmethod
    def of(cls, name: str, groups: Groups) -> "Factor":
        return cls(groups.labels, groups.codes, groups.sizes, name, scale=groups.scale)

    @property
    def values(self) -> Array:
        return self.codes

    @property
    def df(self) -> int:
        return len(self) - 1

    @property
    def levels(self) -> "Factor":
        return self

    @property
    def coding(self) -> Array:
        """A row for each level; the last is minus the sum of the others."""
        return np.vstack([np.eye(self.df), -np.ones(self.df)])

    @property
    def outer_levels(self) -> dict[str, Array]:
        """For each factor around it, the level that holds each of its own."""
        return {}

    def columns(self) -> Array:
        return self.coding[self.codes]

    def columns_at(self, level: int | None) -> Array:
        return np.zeros(self.df) if level is None else self.coding[level]

    def effect_columns(self) -> Array:
        return np.eye(len(self))[self.codes]

    def take(self, rows: Array) -> Self:
        kept = super().take(rows)
        return replace(self, labels=kept.labels, codes=kept.codes, sizes=kept.sizes)

    def with_codes(self, codes: Array) -> Self:
        """Return the same levels in other rows."""
        return replace(self, codes=codes, sizes=np.bincount(codes))

    def shown(self) -> Groups:
        names = [level_name(self.name, label) for label in self.names]
        return Groups(np.array(names, dtype=object), self.codes, self.sizes)

    def effect(self, of: str | None = None) -> Effect:
        signs, names = self.coding[:, 0], self.shown().names
        a, b = names[signs.argmax()], names[signs.argmin()]
        if of is None:
            return Effect(f"{b} - {a}", (f"{b} < {a}", f"{b} > {a}"))
        where = f"at {b} than at {a}"
        directions = f"{of} is lower {where}", f"{of} is higher {where}"
        return Effect(f"({of} at {b}) - ({of} at {a})", directions)

    def role(self, within: bool) -> Role:
        return Role(self.name, within, self, nested=bool(self.outer_levels))

    def doubts(self, within: bool, unit: str) -> list[str]:
        if within or self.outer_levels:
            return []
        remedy = "pass them in a table, as a numeric column without C()"
        return doubts_about(self, f"column {quote(self.name)}", unit, remedy)

    def require_levels(self) -> None:
        """Refuse a factor with one level."""
        if len(self) < 2:
            raise OneGroupError(
                f"Column {quote(self.name)} of the design has one group, "
                f"{quote(self.labels[0])} (one class, n_samples={len(self.codes)}), so "
                "there is nothing to compare.",
                f"Leave it out. {ONE_SAMPLE}",
            )


@dataclass(frozen=True)
class NestedFactor(Factor):
    """A factor whose effects sum to zero within each cell of the ``outer`` ones."""

    outer: dict[str, Array]

    @property
    def outer_levels(self) -> dict[str, Array]:
        return self.outer

    @property
    def df(self) -> int:
        return len(self) - int(self._outer_cells.max()) - 1

    @cached_property
    def coding(self) -> Array:
        cells, identity = self._outer_cells, np.eye(len(self))
        last_of_cell = np.array([np.flatnonzero(cells == cell)[-1] for cell in cells])
        is_free = last_of_cell != np.arange(len(self))
        return (identity - identity[last_of_cell]).T[:, is_free]

    def take(self, rows: Array) -> Self:
        present = np.unique(self.codes[rows])
        outer = {
            name: np.unique(levels[present], return_inverse=True)[1]
            for name, levels in self.outer.items()
        }
        return replace(super().take(rows), outer=outer)

    @cached_property
    def _outer_cells(self) -> Array:
        levels = np.array(list(self.outer.values()))
        return np.unique(levels, axis=1, return_inverse=True)[1].ravel()


@dataclass(frozen=True, eq=False)
class Covariate:
    """Numbers, which get a slope and are centred.

    The user may have ``stated`` that they are numbers. If ``averaged``, they are the
    subjects' means of numbers that varied between trials. They may be a column's
    ``transform``.
    """

    name: str
    values: Array
    stated: bool = False
    averaged: bool = False
    transform: Transform | None = None
    df = 1
    levels = None

    @property
    def source(self) -> str:
        return self.name if self.transform is None else self.transform.source

    @property
    def span(self) -> tuple[float, float]:
        if self.transform is not None:
            return self.transform.span
        return float(self.values.min()), float(self.values.max())

    @property
    def unit(self) -> float:
        return float(np.ptp(self.values)) or 1.0

    def columns(self) -> Array:
        return self.effect_columns() / self.unit

    def columns_at(self, level: int | None) -> Array:
        return np.zeros(1)

    def value_for(self, chosen: float) -> float:
        if self.transform is None:
            return chosen
        return float(self.transform(np.array([chosen]))[0, 0])

    def columns_for(self, value: float) -> Array:
        return np.array([value - self.values.mean()]) / self.unit

    def effect_columns(self) -> Array:
        return (self.values - self.values.mean())[:, None]

    def take(self, rows: Array) -> Self:
        return replace(self, values=self.values[rows])

    def shown(self) -> Groups:
        return halves(self.name, self.values)

    def effect(self, of: str | None = None) -> Effect:
        falls, rises = f"falls with {self.name}", f"rises with {self.name}"
        if of is None:
            return Effect(f"slope of {self.name}", (falls, rises))
        directions = f"{of} {falls}", f"{of} {rises}"
        return Effect(f"slope of ({of}) on {self.name}", directions)

    def role(self, within: bool) -> Role:
        span = float(self.values.min()), float(self.values.max())
        return Role(self.name, within, span=span, averaged=self.averaged)

    def doubts(self, within: bool, unit: str) -> list[str]:
        """Say if the numbers look like the codes of groups."""
        name, n_rows = self.name, len(self.values)
        distinct, counts = np.unique(self.values, return_counts=True)
        whole = not (distinct % 1).any()
        few = whole and len(distinct) <= max(6, min(10, n_rows // 3))
        repeated = len(distinct) <= min(_MOST_CODES, n_rows / 2)
        if self.stated or not (few or (repeated and look_like_codes(distinct, counts))):
            return []
        return [
            f"Column {quote(name)} of the design holds {len(distinct)} different "
            "integers, and is taken as a covariate. If they code groups, write "
            f"C({name}) in the formula or make the column categorical; if not, write "
            f"I({name}) to say so."
        ]


def halves(name: str, values: Array) -> Groups:
    """Cut numbers at their median."""
    cut = min(np.median(values), np.unique(values)[-2])
    codes = (values > cut).astype(np.intp)
    labels = [f"{name} ≤ {cut:.4g}", f"{name} > {cut:.4g}"]
    return Groups(np.array(labels, dtype=object), codes, np.bincount(codes))


def factors_of(variables: Mapping[str, Variable]) -> dict[str, Factor]:
    return {name: one for name, one in variables.items() if isinstance(one, Factor)}


def levels_of(variables: Mapping[str, Variable]) -> dict[str, Factor]:
    """Return the levels of the factors, and the anchors of the splines."""
    each = ((name, one.levels) for name, one in variables.items())
    return {name: levels for name, levels in each if levels is not None}


def covariates_of(variables: Mapping[str, Variable]) -> dict[str, Covariate]:
    """Return those that get one slope."""
    return {name: one for name, one in variables.items() if isinstance(one, Covariate)}


def effect_of(variables: Mapping[str, Variable]) -> Effect:
    """Name a term of one degree of freedom. A slope in it comes first."""
    factors = factors_of(variables)
    first, *others = sorted(variables.values(), key=lambda one: one.name in factors)
    effect = first.effect()
    for other in others:
        effect = other.effect(of=effect.label)
    return effect


class Crossing(NamedTuple):
    """One contrast of an interaction: its place in ``pairs_of_levels``, and words."""

    number: int
    direction: str


def pairs_of_levels(factors: Mapping[str, Factor]) -> list[dict[str, tuple[int, int]]]:
    """List each way to choose two levels of every factor."""
    each = (combinations(range(len(factor)), 2) for factor in factors.values())
    return [dict(zip(factors, chosen, strict=True)) for chosen in product(*each)]


def pair_number(a: int, b: int, n_levels: int) -> int:
    """Return the place of the levels a < b among all pairs."""
    return a * n_levels - a * (a + 1) // 2 + b - a - 1


def at_pairs(
    variables: Mapping[str, Variable], pairs: Mapping[str, tuple[int, int]]
) -> dict[str, Variable]:
    """Keep two levels of each factor, for their names."""
    reduced = dict(variables)
    for name, factor in levels_of(variables).items():
        labels = factor.labels[list(pairs[name])]
        reduced[name] = Factor(labels, np.arange(2), np.ones(2, int), name)
    return reduced


def leading_crossing(variables: Mapping[str, Variable], effects: Array) -> Crossing:
    """Tell an interaction by a large contrast of two levels of each factor.

    ``effects`` has a value for each combination of levels, the last factor's fastest.
    """
    pairs, number = {}, 0
    for name, factor in levels_of(variables).items():
        effects = effects.reshape(len(factor), -1)
        first = int(np.abs(effects).max(axis=1).argmax())
        rest = effects - effects[first]
        sizes = np.ptp(rest, axis=1) if rest.shape[1] > 1 else np.abs(rest[:, 0])
        sizes[first] = -1
        a, b = sorted([first, int(sizes.argmax())])
        pairs[name] = a, b
        number = number * factor.n_pairs + pair_number(a, b, len(factor))
        effects = effects[b] - effects[a]
    falls, rises = effect_of(at_pairs(variables, pairs)).directions
    return Crossing(number, rises if effects[0] >= 0 else falls)
