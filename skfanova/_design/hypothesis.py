"""What every design comes down to: one hypothesis, or a family of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np

from .._input.groups import Compared, Groups
from .._input.sample import Sample, Scaled
from .._utils.limits import check_memory
from .._utils.messages import quote
from .._utils.typing import Array, Index
from .model import Model, squares_by_group
from .units import Units


class Cells(NamedTuple):
    """The cells behind the responses, where those can be exchanged too.

    ``within`` (n, l, p) is each unit's curves less their mean, ``levels`` (n, p) is
    those means, and the responses are ``contrasts @ within``.
    """

    contrasts: Array
    within: Array
    levels: Array


class Pairs(NamedTuple):
    """Contrasts that are the differences of (k, m) ``levels`` at (2, j) ``ends``."""

    levels: Array
    ends: Array


@dataclass(frozen=True, eq=False)
class Linear(ABC):
    """Contrasts of the coefficients of a linear model, which is fitted at every point.

    Attributes
    ----------
    sample : Sample
        The curves, for their grid and their channels.
    scaled : Scaled
        Its values are the (n_rows, q, n_varying) responses: a curve, or q contrasts of
        a subject's curves.
    model : Model
    contrasts : (j, m)
    units : Units
        Who the rows belong to.
    variance_groups : Groups or None
        The units that may share a variance. ``pooled()`` gives all the same one.
    exchange : {"units", "signs"} or Cells
        What can be shuffled if the contrasts vanish: whole units, only the sign of
        each, or the cells within each.
    """

    sample: Sample
    scaled: Scaled
    model: Model
    contrasts: Array
    units: Units
    variance_groups: Groups | None = None
    exchange: Literal["units", "signs"] | Cells = "units"

    @property
    def responses(self) -> Array:
        return self.scaled.values

    @property
    @abstractmethod
    def df(self) -> int:
        """The degrees of freedom of one test."""

    @property
    @abstractmethod
    def df_error(self) -> int:
        """Those of its error."""

    @abstractmethod
    def by_test(self, rows: Array) -> Array:
        """Turn (n, q, p) rows into (n, f, r, p): f tests that each pool r responses."""

    @property
    @abstractmethod
    def contrasts_by_test(self) -> Array:
        """The (f, df of the contrasts, m) contrasts of each test."""

    @cached_property
    def fit(self) -> tuple[Array, Array]:
        """The (m, q, p) coefficients, and (c, q, p) residual sums of squares.

        Those are by the model's groups if it has any, and else by variance group.
        """
        coefficients, residuals = self.model.fit(self.responses)
        groups = self.model.groups or self.variance_groups
        return coefficients, squares_by_group(residuals, groups)

    @property
    def members(self) -> list[Index]:
        """The units of each variance group."""
        groups = self.variance_groups
        return [slice(None)] if groups is None else [*groups.members]

    @cached_property
    def dfs(self) -> Array:
        """The residual degrees of freedom of each variance group."""
        return np.array([(1 - self.model.leverage[r]).sum() for r in self.members])

    @property
    def has_own_variances(self) -> bool:
        """Whether the model leaves every variance group a residual."""
        return bool(self.dfs.min() >= 0.5)

    def pooled(self) -> Self:
        """Let all units share one variance."""
        if self.variance_groups is None:
            return self
        return replace(self, variance_groups=None)

    def with_own_variances(self) -> Self:
        """Keep the variance groups, if the variance of each can be estimated."""
        if (groups := self.variance_groups) is None:
            return self
        groups.require_size(2, "equal_var=False")
        if not self.has_own_variances:
            raise ValueError(
                f"The model fits the cell {quote(groups.labels[self.dfs.argmin()])} "
                "exactly, so equal_var=False cannot estimate its variance. Merge "
                "levels, or leave terms out of the formula."
            )
        return self

    def of_means(self) -> Self:
        """Make the coefficients the variance groups' means, if it just fits those.

        Each mean then needs only its own group's rows, which is far quicker.
        """
        groups, model = self.variance_groups, self.model
        if groups is None or model.groups is not None or model.shape[1] < len(groups):
            return self
        if (model.codes != model.codes[groups.first_rows][groups.codes]).any():
            return self
        turn = model.rotate(np.eye(model.shape[1])) @ model.basis[groups.first_rows].T
        return self._in_terms_of(Model.of_groups(groups), turn * groups.sizes)

    def _in_terms_of(self, model: Model, turn: Array) -> Self:
        """Take an equivalent model; ``turn`` takes its coefficients to the present."""
        return replace(self, model=model, contrasts=self.contrasts @ turn)

    def with_responses(self, values: Array) -> Self:
        """Put other centred (n_rows, q, p) values in place of the responses."""
        return replace(self, scaled=replace(self.scaled, values=values))


@dataclass(frozen=True, eq=False, kw_only=True)
class Hypothesis(Linear):
    """That all the contrasts vanish, in all responses and at every point.

    If each row is a unit, what the model explains without the contrasts has been taken
    out of the responses.

    Attributes
    ----------
    name : str or None
        What is tested, if the design tests several things.
    n_cells : int
        How many of a unit's curves the responses compare, for the effect size.
    """

    name: str | None = None
    n_cells: int = 1

    @property
    def df(self) -> int:
        return len(self.contrasts) * self.responses.shape[1]

    @property
    def df_error(self) -> int:
        return self.units.df * self.responses.shape[1]

    def by_test(self, rows: Array) -> Array:
        return rows[:, None]

    @property
    def contrasts_by_test(self) -> Array:
        return self.contrasts[None]

    @cached_property
    def split(self) -> tuple[Array, Array]:
        """The effect and the nuisance, as orthonormal rows in the model's basis."""
        return self.model.split(self.contrasts)

    @property
    def square_weights(self) -> Array:
        """Weights that integrate the responses' squares in the units of the data."""
        if not 1e-140 < self.sample.scaled.scale.max() < 1e140:
            raise ValueError(
                "The curves are too large or too small for their squares to be "
                "integrated. Express them in other units."
            )
        return self.sample.grid.weights_at(self.scaled.varying) * self.scaled.scale**2

    def with_columns(self, columns: Array) -> Self:
        """Put other centred (n_rows, [q,] p) values in place of the responses."""
        return self.with_responses(columns.reshape(*self.responses.shape[:2], -1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Family(Linear):
    """Several curves that are estimated, or tested under one error rate.

    Each member is one contrast of one response; members may all share one.

    Attributes
    ----------
    labels : tuple
    offset : (n_columns,) or float
        What the estimates lack, because the curves were centred.
    pairs : Pairs or None
        Set if the members compare levels between units.
    compared : tuple
        If the members are differences, the two levels in each.
    cells : (n_members, n_cells) or None
        The weights of a unit's curves in each member's response.
    factors : tuple of str
        Those whose levels the members tell apart.
    at_zero : Hypothesis or None
        That the only member vanishes, if it has an ``offset``.
    """

    labels: tuple[Any, ...]
    offset: Array | float = 0.0
    pairs: Pairs | None = None
    compared: tuple[Compared, ...] = ()
    cells: Array | None = None
    factors: tuple[str, ...] = ()
    at_zero: Hypothesis | None = None

    @property
    def df(self) -> int:
        return 1

    @property
    def df_error(self) -> int:
        return self.units.df

    def by_test(self, rows: Array) -> Array:
        return rows[:, :, None]

    @property
    def contrasts_by_test(self) -> Array:
        return self.contrasts[:, None]

    @property
    def offset_curve(self) -> Array:
        """The ``offset`` at every column; NaN where too few curves are observed."""
        return np.where(np.isnan(self.scaled.mean), np.nan, self.offset)

    @property
    def weighs_unlike(self) -> bool:
        """Whether its members differ in the weights that they give to the units."""
        return bool((self.contrasts != self.contrasts[0]).any())

    def with_one_response(self) -> Self:
        """Keep one of the responses, if all members have the same."""
        responses = self.responses
        if responses.strides[1] == 0 or (responses == responses[:, :1]).all():
            return self.with_responses(responses[:, :1])
        return self

    def of_means(self) -> Self:
        """Also keep one response only, where possible."""
        return super(Family, self.with_one_response()).of_means()

    def _in_terms_of(self, model: Model, turn: Array) -> Self:
        pairs = self.pairs and self.pairs._replace(levels=self.pairs.levels @ turn)
        return replace(super()._in_terms_of(model, turn), pairs=pairs)


AnyLinear = TypeVar("AnyLinear", bound=Linear)


def check_family(n_members: int, n_bytes: int) -> None:
    """Refuse too many comparisons, of which each takes so much memory."""
    remedy = "Compare with a control= only, or use fewer groups."
    check_memory(n_members * n_bytes, f"{n_members:,} comparisons", remedy)
