"""Which subjects have the rows that a model needs, and which are kept."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from .._input.groups import Groups
from .._utils.messages import listing, quote
from .._utils.typing import Array
from .cells import cross, describe_cell
from .formula import Term
from .slopes import WithinModel
from .subjects import REUSED_IDS, require_complete
from .variables import Factor, Variable, factors_of


@dataclass(frozen=True, eq=False)
class Coverage:
    """What each subject has of the variables that change ``within`` subjects."""

    terms: list[Term]
    within: dict[str, Variable]
    ids: Groups

    @property
    def factors(self) -> dict[str, Factor]:
        return factors_of(self.within)

    @property
    def changing(self) -> list[str]:
        """The covariates that change within subjects."""
        return [name for name in self.within if name not in self.factors]

    @property
    def has_spline(self) -> bool:
        """Whether one of those has several columns, which takes a model of all rows."""
        return any(self.within[name].df > 1 for name in self.changing)

    @property
    def n_cells(self) -> int:
        """The number of conditions: the combinations of the factors' levels."""
        return math.prod(len(factor) for factor in self.factors.values())

    @cached_property
    def cells(self) -> Array:
        """The condition of each row."""
        return cross(list(self.factors.values()), len(self.ids.codes))[0]

    @cached_property
    def slopes(self) -> WithinModel | None:
        """The model of one subject's trials, if a covariate changes between them."""
        if self.changing:
            return WithinModel(self.terms, self.within)
        return None

    @cached_property
    def self_sufficient(self) -> Array:
        """Whether each subject's own rows estimate all effects within subjects."""
        if self.slopes is not None:
            return self.slopes.estimable(self.ids)
        return self._n_filled == self.n_cells

    @cached_property
    def crossover(self) -> tuple[str, str] | None:
        """Two factors that change together, as treatment and period do, if any."""
        if self.self_sufficient.any():
            return None
        for a, b in combinations(self.factors.values(), 2):
            cells, _ = cross([self.ids, a, b], len(self.ids.codes))
            met_by_subject = np.bincount(np.unique(cells) // (len(a) * len(b)))
            if met_by_subject.max() <= max(len(a), len(b)):
                return a.name, b.name
        return None

    @property
    def complete(self) -> Array:
        """Whether each subject has all rows that were planned for one."""
        if self.crossover is not None:
            return self._n_filled == self._n_filled.max()
        return self.self_sufficient

    def kept(self, incomplete: str, remedy: str) -> Array:
        """Say which subjects stay. ``remedy`` is for those that lack a condition."""
        kept = self.complete | (incomplete == "use")
        if incomplete != "use" and self.slopes is None and self.crossover is None:
            require_complete(self.ids, self.cells, kept, self._name, incomplete, remedy)
        elif kept.sum() < 2 or (incomplete == "raise" and not kept.all()):
            raise ValueError(
                f"The subject(s) {listing(self.ids.labels[~kept])} lack rows that the "
                "model needs of each. Pass incomplete='use' to fit all rows together."
            )
        return kept

    def refuse_crossover(self) -> None:
        """Refuse factors that change together, so that dropping subjects is no help."""
        if self.crossover is None:
            return
        first, second = map(quote, self.crossover)
        raise ValueError(
            f"The factors {first} and {second} change together within "
            "subjects, so none has all their combinations. For a crossover, use "
            "FunctionalANOVA(formula='treatment + period'); or replace the period by a "
            "column with each subject's order, such as 'AB' or 'BA', and use "
            "formula='treatment * sequence': its interaction is the effect of the "
            f"period. {REUSED_IDS}"
        )

    @cached_property
    def _n_filled(self) -> Array:
        """The number of conditions in which each subject has a row."""
        pairs = np.unique(np.column_stack([self.ids.codes, self.cells]), axis=0)
        return np.bincount(pairs[:, 0])

    def _name(self, cell: int) -> str:
        return f"for {describe_cell(self.factors, cell)}"
