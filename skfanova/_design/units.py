"""Who the independent units of a hypothesis are. The error model depends on that."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from .._input.groups import Groups
from .._utils.typing import Array
from .model import Model

# Fewer residuals than this have too few patterns of signs to resample.
FEWEST = 4


class Cell(NamedTuple):
    """A group that some term compares, and its number of units."""

    size: int
    label: Any
    noun: str  # what is counted, as in "3 curve(s)"


class Units(Protocol):
    """What is asked of any kind of unit."""

    @property
    def count(self) -> int: ...

    @property
    def df(self) -> int:
        """Their number, less the coefficients that only they tell apart."""

    @property
    def groups(self) -> Groups | None:
        """The groups in which to look for unequal spread or skew, if any."""

    @property
    def smallest(self) -> Cell | None:
        """The smallest group that a term of the model compares, if any does."""

    def usable(self, seen: Array, n_joint: int = 1) -> Array:
        """Say which columns of (n_rows, p) marks have enough rows to be tested."""


@dataclass(frozen=True, eq=False)
class Independent:
    """Each row of the responses is a unit."""

    count: int
    df: int
    groups: Groups | None = None
    smallest: Cell | None = None

    @classmethod
    def of(
        cls, model: Model, groups: Groups | None = None, smallest: Cell | None = None
    ) -> Self:
        n_units, n_coefficients = model.shape
        return cls(n_units, n_units - n_coefficients, groups, smallest)

    def usable(self, seen: Array, n_joint: int = 1) -> Array:
        return np.asarray(seen.all(axis=0))

    def take(self, rows: Array, df: int) -> "Independent":
        """Keep some units, which have ``df`` degrees of freedom."""
        return Independent(len(rows), df)
