"""What an error model provides. Nothing after the fit asks which model it has."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._design.hypothesis import AnyLinear, Family, Hypothesis
from .._fields.field import Field
from .._fields.squares import Squares
from .._input.groups import Groups
from .._results.band import Layout
from .._utils.references import WU_1986, Description, cite
from .._utils.typing import Array


class Estimate(NamedTuple):
    """A family's curves, in the units of the data: each is (n_panels, n_points)."""

    values: Array
    errors: Array  # the standard errors
    dfs: Array  # their degrees of freedom

    @classmethod
    def of(cls, family: Family, layout: Layout, t: Array, dfs: Array) -> Self:
        """Read them off the values of t; ``dfs`` may be the same for all members."""
        shape = t.shape
        values = replace(layout, offset=family.offset_curve).restore(t)
        dfs = layout.spread(np.broadcast_to(dfs, shape).astype(np.float64), 1.0)
        return cls(values, layout.restore(np.ones(shape)), dfs)


class Draws(NamedTuple):
    """The resampled ``t`` of a family's estimates; its layout has the standard errors.

    A band is widened to the tails of ``skewed``, if there is such a field. ``doubts``
    say why it may cover too seldom.
    """

    t: Field
    skewed: Field | None = None
    doubts: tuple[str, ...] = ()


class Influences(NamedTuple):
    """The errors of a family's estimates, as sums of independent curves.

    A member's error is Σ gᵢ ψᵢ over its ``units``, with their (n, n_varying) ``curves``
    ψ on the scale of the responses, and numbers g of variance 1 that all members share.
    The units of each of the ``strata`` give a variance with one of the ``dfs``.
    """

    units: list[Array]
    curves: list[Array]
    strata: Array
    dfs: Array

    @classmethod
    def of(cls, curves: Iterable[Array], groups: Groups | None, dfs: Array) -> Self:
        """Take each member's curves for all units, and keep those that are not 0."""
        units, kept, count = [], [], 0
        for own in curves:
            sizes, count = np.abs(own).max(axis=1), len(own)
            units.append(np.flatnonzero(sizes > 1e-12 * sizes.max()))
            kept.append(own[units[-1]])
        strata = np.zeros(count, dtype=np.intp) if groups is None else groups.codes
        return cls(units, kept, strata, np.maximum(dfs, 1.0))


class NullDraws(NamedTuple):
    """The ``t`` of a family's members, resampled as if each were 0.

    Where a large difference could mask the others, ``cleared`` has it taken out.
    """

    t: Field
    cleared: Field | None = None


class AboutNull(NamedTuple):
    """The (n_rows, q, p) residuals of the null model, and their pointwise spread."""

    hypothesis: Hypothesis
    residuals: Array
    spread: Array


class Refits(NamedTuple):
    """The (n_refits, p) F of a jackknife, and the number of units behind each value.

    For each unit, ``without`` has the refit that leaves it out, or -1. ``whole`` is
    the same F of all units.
    """

    f_values: Array
    n_units: Array | int
    without: Array
    whole: Array


class Fallback(NamedTuple):
    """Why a test is not the one that was asked for, and what it does instead."""

    cause: str
    consequence: str


SIGN_FLIPS = cite(
    "sign flips of whole residual curves (the wild bootstrap, {})", WU_1986
)


@dataclass(frozen=True, kw_only=True)
class ErrorModel(ABC):
    """How the errors of a fit are modelled, and so how they are resampled.

    It holds no data. A hypothesis or a family goes through ``assume`` once, and can
    then be passed to any other method; so can a hypothesis on features of its curves.

    Attributes
    ----------
    method : str
        The calibration, as ``method_`` names it.
    equal_var : bool
        Whether all units are taken to vary alike.
    fallback : Fallback or None
        Set if some group is too small or too even for the model that was asked for.
    """

    method: str
    equal_var: bool
    fallback: Fallback | None = None

    @abstractmethod
    def assume(self, linear: AnyLinear) -> AnyLinear:
        """Keep the variance groups, or pool them."""

    # Whether, and where.

    @abstractmethod
    def field(
        self, features: Hypothesis, signed: bool = False, about_null: bool = False
    ) -> Field:
        """Return the pointwise F, or if ``signed`` t, with its resamples.

        They suit a claim of where. Those ``about_null`` suit a sum over many points.
        """

    def both_fields(self, features: Hypothesis, signed: bool) -> tuple[Field, Field]:
        """Return the field about the null and the other, which may be the same."""
        field = self.field(features, signed)
        return field, field

    @abstractmethod
    def joint_field(self, features: Hypothesis) -> Field:
        """Return the T² of all channels together."""

    @abstractmethod
    def squares(self, hypothesis: Hypothesis, sign: int) -> Squares:
        """Return the effect's integrated squares; with a ``sign``, of that side."""

    # Which groups, and by how much.

    @abstractmethod
    def estimate(self, family: Family) -> Estimate:
        """Return the estimates, with what the t-test of a single point needs."""

    @abstractmethod
    def skewness(self, family: Family) -> Array:
        """Return the estimates' (n_members, n_varying) skewness, where it is clear."""

    @abstractmethod
    def draws(self, family: Family) -> Draws:
        """Resample the errors of the estimates, for a band."""

    @abstractmethod
    def influences(self, family: Family) -> Influences:
        """Return the estimates' raw errors, for any function of whole curves."""

    def null_draws(self, family: Family, alpha: float) -> NullDraws | None:
        """Resample for the tests of a family; None if ``draws`` serve those too."""
        return None

    @abstractmethod
    def plain_f(self, hypothesis: Hypothesis) -> Array:
        """Return the F of an effect size: over one variance, and 1 without effect."""

    @abstractmethod
    def jackknife(self, hypothesis: Hypothesis) -> Refits:
        """Return such an F without each unit, or each of some sets of units."""

    # What is left.

    @abstractmethod
    def residuals(self, hypothesis: Hypothesis) -> Array:
        """Return the full model's (n_rows, q, p) residuals; they are 0 in gaps."""

    @abstractmethod
    def about_null(self, hypothesis: Hypothesis) -> AboutNull:
        """Return the residuals from which features are made."""

    def bearable_skew(self, hypothesis: Hypothesis) -> float | None:
        """Return the skewness that the test bears, over √(the size of a group).

        None if there is no limit, or none is known.
        """
        return None

    def mixes(self, groups: Groups) -> bool:
        """Say whether the test rejects too often if these groups differ in spread."""
        return False

    def resampling(self, hypothesis: Hypothesis) -> str:
        """Return the method of an envelope, where that of the test cannot serve."""
        return self.method

    @abstractmethod
    def describe(self, hypothesis: Hypothesis, joint: bool) -> Description:
        """Name the model in a report."""
