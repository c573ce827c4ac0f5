"""Subjects crossed with items: every row belongs to one of each, and both are random.

The equations C1 to C5 are those of "Subjects and items" in the manual's methods.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._input.groups import Groups
from .._input.sample import Sample, Scaled
from .._utils.messages import quote
from .._utils.typing import Array
from .clustered import Clustered, gap_patterns, outer_products
from .facts import DesignFacts
from .gappy import PointFits
from .gls import Seen
from .model import Model, indicator
from .onesample import OneSample
from .rows import RowDesign
from .subjects import subjects_by_slot
from .units import Cell, Units

_FEWEST = 3  # subjects, and items, in every cell that a term compares
_POINTS_FOR_WORKING = 100  # evenly spaced ones are enough for a pooled estimate
_LARGEST_RATIO = 1e4  # of a working variance to the error's


@dataclass(frozen=True, eq=False, kw_only=True)
class Crossed(Clustered):
    """The ``owners`` are the subjects, and the same rows are clustered by ``items``."""

    items: Clustered
    item_groups: Groups

    @classmethod
    def of(
        cls, subjects: Array, items: Groups, matrix: Array, cells: tuple[Groups, ...]
    ) -> "Crossed":
        """Refuse a design with too few of either."""
        by_item = Clustered(items.codes, matrix, cells, noun="item(s)")
        units = cls(
            subjects, matrix, cells, noun="subject(s)", items=by_item, item_groups=items
        )
        for kind in units.kinds:
            _require_enough(kind)
        _require_crossing(units)
        return units

    @cached_property
    def kinds(self) -> tuple[Clustered, Clustered]:
        """The rows by subject alone, and by item alone."""
        subjects = Clustered(self.owners, self.matrix, self.cells, noun=self.noun)
        return subjects, self.items

    @cached_property
    def meetings(self) -> Clustered:
        """The rows by the pair of their subject and their item."""
        pairs = self.owners * self.items.count + self.items.owners
        return Clustered(np.unique(pairs, return_inverse=True)[1], self.matrix, ())

    @cached_property
    def ranks(self) -> tuple[Array, Array, Array]:
        """How many coefficients each subject, item and meeting would determine."""
        products = outer_products(np.linalg.qr(self.matrix)[0])
        subjects, items, meetings = (
            np.linalg.matrix_rank(kind.total(products), hermitian=True, rtol=1e-9)
            for kind in (*self.kinds, self.meetings)
        )
        return subjects, items, meetings

    @cached_property
    def df(self) -> int:
        return min(kind.df for kind in self.kinds)

    @property
    def smallest(self) -> Cell | None:
        return min((Cell(*k.fewest, str(k.noun)) for k in self.kinds), key=_size_of)

    def usable(self, seen: Array, n_joint: int = 1) -> Array:
        subjects, items = (kind.usable(seen, n_joint) for kind in self.kinds)
        return subjects & items

    def weighted_rows(self, values: Array, seen: Array) -> Array:
        """Return Z = (I + γₛ DₛDₛ' + γᵢ DᵢDᵢ')⁻¹ X of C1, for (n_rows, d, p) values.

        With D = (√γₛ Dₛ, √γᵢ Dᵢ), that inverse is I - D (I + D'D)⁻¹ D'.
        """
        members, meetings = self._members
        ratios = self._variance_ratios(values, seen)
        roots = np.repeat(np.sqrt(ratios), [self.count, self.items.count])
        inner = meetings.copy()
        inner.data *= roots[inner.row] * roots[inner.col]
        inner.data += inner.row == inner.col
        sums = roots[:, None] * (members @ self.matrix)
        effects = roots[:, None] * splu(inner.tocsc()).solve(sums)
        return self.matrix - members.T @ effects

    @cached_property
    def _members(self) -> tuple[sparse.csr_matrix, sparse.coo_matrix]:
        """(Dₛ, Dᵢ)', and its product with its transpose."""
        both = sparse.csr_matrix(
            sparse.vstack([indicator(k.owners) for k in self.kinds])
        )
        return both, (both @ both.T).tocoo()

    @property
    def density(self) -> float:
        """The share of all pairs of a subject and an item that met."""
        return self.meetings.count / (self.count * self.items.count)

    def estimates(self, values: Array, seen: Array, weights: Array) -> Array:
        """Apply (j, m) weights to β̂ = (Z'X)⁻¹ Z'y of the (n_rows, p) values seen."""
        X, Z = self.matrix, self.weighted_rows(values[:, None], seen)
        patterns, pattern = gap_patterns(seen)
        ZX = np.tensordot(patterns.T, Z[:, :, None] * X[:, None], axes=1)
        Zy = (values * seen).T @ Z
        return weights @ np.linalg.solve(ZX[pattern], Zy[..., None])[..., 0].T

    def _variance_ratios(self, values: Array, seen: Array) -> list[float]:
        """Estimate γₛ and γᵢ from the means of residuals, pooled over the points."""
        step = math.ceil(values.shape[2] / _POINTS_FOR_WORKING)
        weights = 1.0 * seen[:, ::step]
        rest = PointFits(np.linalg.qr(self.matrix)[0], weights).residuals(
            values[..., ::step]
        )
        rest /= np.sqrt(np.maximum((rest**2).mean(axis=0), 1e-12))
        squares, shares = [], []
        for kind in self.kinds:
            counts = kind.total(weights).clip(min=1)[:, None]
            means = kind.total(rest) / counts
            rest -= means[kind.owners] * weights[:, None]
            squares.append((means**2).mean())
            shares.append((1 / counts).mean())  # of the error, in such a mean
        df = max(weights.sum(axis=0).mean() - self.count - self.items.count + 1, 1)
        error = max((rest**2).sum(axis=0).mean() / df, 1e-12)
        return np.clip(np.array(squares) / error - shares, 0, _LARGEST_RATIO).tolist()


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossedDesign(RowDesign):
    """A model of all rows, after averaging those of one subject, item and condition."""

    units: Crossed

    @property
    def stratum_name(self) -> str:
        return "subject + item"

    def row_items(self) -> Groups:
        return self.units.item_groups

    def facts(self) -> DesignFacts:
        facts, items = super().facts(), self.units.items
        return facts._replace(
            n_items=items.count, fewest_items=items.fewest[0], shared_slopes=()
        )

    def _units(self, model: Model) -> Units:
        return self.units

    def _estimates(self, scaled: Scaled, weights: Array) -> Array:
        return self.units.estimates(scaled.values, Seen.of(scaled).marks, weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossedSample(OneSample):
    """One sample, of a mean curve for each subject and item."""

    with_gaps: Crossed

    @classmethod
    def of(cls, one: OneSample, ids: Groups, items: Groups) -> "CrossedSample":
        kept = np.ones(len(ids), dtype=bool)
        subjects, owners, rows = subjects_by_slot(ids, items.codes, kept)
        groups = one.groups.take(np.zeros(len(rows), dtype=np.intp))
        ones = np.ones((len(rows), 1))
        units = Crossed.of(owners, items.take(rows), ones, (groups,))
        return cls(one.popmean, groups, subjects, with_gaps=units)

    @property
    def stratum_name(self) -> str:
        return "subject + item"

    def row_subjects(self, n_rows: int) -> Array:
        return self.with_gaps.owners

    def row_items(self) -> Groups:
        return self.with_gaps.item_groups

    def effects(self, sample: Sample) -> tuple[list[str], Array]:
        scaled = sample.scaled
        assert scaled.seen is not None
        shift = self.with_gaps.estimates(scaled.values, scaled.seen, np.ones((1, 1)))
        return ["Intercept"], scaled.mean + scaled.expand(shift * scaled.scale)

    def facts(self) -> DesignFacts:
        return super().facts()._replace(n_items=self.with_gaps.items.count)

    def _units(self, model: Model) -> Units:
        return self.with_gaps


def _size_of(cell: Cell) -> int:
    return cell.size


def _require_enough(kind: Clustered) -> None:
    size, label = kind.fewest
    if size >= _FEWEST and kind.df >= _FEWEST - 1:
        return
    cause = f"The group {quote(label)} has only {size} {kind.noun}"
    if size >= _FEWEST:
        cause = f"The model has nearly as many coefficients as there are {kind.noun}"
    raise ValueError(
        f"{cause}, too few to tell how much those vary: subjects= with items= needs "
        f"{_FEWEST} of each in every group, and better six. Merge levels or drop "
        "terms; or leave items= out, and draw conclusions about just these items."
    )


def _require_crossing(units: Crossed) -> None:
    n_meetings = units.meetings.count
    if n_meetings == units.items.count:
        raise ValueError(
            "No item was shown to two subjects, so they are not crossed. Leave items= "
            "out: the test by subjects then allows for their items too."
        )
    if n_meetings == units.count:
        raise ValueError(
            "No subject has two items, so they are not crossed. Leave items= out, and "
            "pass the items as subjects=: that allows for both."
        )
