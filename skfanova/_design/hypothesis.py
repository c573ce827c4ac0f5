"""What every design comes down to."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from .._input.groups import Compared, Groups
from .._input.sample import Sample, Scaled
from .._utils.limits import check_memory
from .._utils.typing import Array, Index
from .clusters import Clusters
from .model import Model, squares_by_group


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
class Hypothesis:
    """That contrasts of a linear model's coefficients vanish at every point.

    Attributes
    ----------
    sample : Sample
        The curves, for their grid, their channels and their gaps.
    scaled : Scaled
        Its values are the (n_units, q, n_varying) responses of independent units: a
        curve, or q contrasts of a subject's curves. What the model explains without
        the contrasts has been taken out of them, except in a family.
    model : Model
    contrasts : (j, m)
    variance_groups : Groups or None
        The units that share a variance, unless all do.
    exchange : {"units", "signs"} or Cells
        What can be shuffled if the hypothesis holds: whole units, only the sign of
        each, or the cells within each.
    name : str or None
        What is tested, if the design tests several things.
    family : tuple or None
        Labels, if each response with its own contrast is a hypothesis in itself.
    n_cells : int
        How many of a unit's curves the responses compare, for the effect size.
    clusters : Clusters or None
        Set if the responses are rows with gaps, or several of a subject, who is then
        the unit. Nothing has been taken out of them.
    pairs : Pairs or None
        Set if the family compares levels between units.
    compared : tuple
        If the family is of differences, the two levels in each.
    """

    sample: Sample
    scaled: Scaled
    model: Model
    contrasts: Array
    variance_groups: Groups | None = None
    exchange: Literal["units", "signs"] | Cells = "units"
    name: str | None = None
    family: tuple[Any, ...] | None = None
    n_cells: int = 1
    clusters: Clusters | None = None
    pairs: Pairs | None = None
    compared: tuple[Compared, ...] = ()

    @property
    def responses(self) -> Array:
        return self.scaled.values

    @property
    def df(self) -> int:
        """The degrees of freedom of the hypothesis, or of each in a family."""
        return 1 if self.family else len(self.contrasts) * self.responses.shape[1]

    @property
    def n_units(self) -> int:
        return self.clusters.n_subjects if self.clusters else len(self.responses)

    @property
    def df_error(self) -> int:
        if self.clusters is not None:
            return self.clusters.df
        n_units, n_coefficients = self.model.shape
        pooled = 1 if self.family else self.responses.shape[1]
        return (n_units - n_coefficients) * pooled

    @cached_property
    def split(self) -> tuple[Array, Array]:
        """The effect and the nuisance, as orthonormal rows in the model's basis."""
        return self.model.split(self.contrasts)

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

    @property
    def partial(self) -> bool:
        """Whether sign flips resample a family whose members weigh different units."""
        flips = self.exchange == "signs" or self.variance_groups is not None
        return flips and bool((self.contrasts != self.contrasts[0]).any())

    @cached_property
    def dfs(self) -> Array:
        """The residual degrees of freedom of each variance group."""
        return np.array([(1 - self.model.leverage[r]).sum() for r in self.members])

    @property
    def square_weights(self) -> Array:
        """Weights that integrate the responses' squares in the units of the data."""
        if not 1e-140 < self.sample.scaled.scale.max() < 1e140:
            raise ValueError(
                "The curves are too large or too small for their squares to be "
                "integrated. Express them in other units."
            )
        return self.sample.grid.weights_at(self.scaled.varying) * self.scaled.scale**2

    def with_one_response(self) -> Self:
        """Keep one of a family's responses, if all members have the same."""
        responses = self.responses
        alike = self.family and (
            responses.strides[1] == 0 or (responses == responses[:, :1]).all()
        )
        return (
            replace(self, scaled=replace(self.scaled, values=responses[:, :1]))
            if alike
            else self
        )

    def of_means(self) -> Self:
        """Keep one response, and model the variance groups' means, where possible."""
        groups, model, single = (
            self.variance_groups,
            self.model,
            self.with_one_response(),
        )
        if groups is None or model.groups is not None or model.shape[1] < len(groups):
            return single
        if (model.codes != model.codes[groups.first_rows][groups.codes]).any():
            return single
        turn = model.rotate(np.eye(model.shape[1])) @ model.basis[groups.first_rows].T
        turn *= groups.sizes
        pairs = self.pairs and self.pairs._replace(levels=self.pairs.levels @ turn)
        means, contrasts = Model.of_groups(groups), self.contrasts @ turn
        return replace(single, model=means, contrasts=contrasts, pairs=pairs)

    def check_size(self) -> None:
        """Refuse a family whose members cannot each have a copy of the curves."""
        check_family(self.responses.shape[1], 32 * self.responses[:, 0].size)

    def with_columns(self, columns: Array) -> Self:
        """Put other centred (n_units, [q,] p) values in place of the responses."""
        values = columns.reshape(*self.responses.shape[:2], -1)
        return replace(self, scaled=replace(self.scaled, values=values))


def check_family(n_members: int, n_bytes: int) -> None:
    """Refuse too many comparisons, of which each takes so much memory."""
    remedy = "Compare with a control= only, or use fewer groups."
    check_memory(n_members * n_bytes, f"{n_members:,} comparisons", remedy)
