"""Groups of rows."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from .._utils.messages import listing, quote
from .._utils.typing import Array
from .dates import coarsest


def level_name(name: str, label: Any) -> str:
    """Write a level; a bare number would read as arithmetic."""
    return (
        label if isinstance(label, str) and not label.isdigit() else f"{name} {label}"
    )


class Compared(NamedTuple):
    """Two levels of a factor, of which the second is taken from the first.

    If that is ``at`` a level of another factor, the words that say so come last.
    """

    factor: str
    first: Any
    second: Any
    at: str = ""


@dataclass(frozen=True)
class Groups:
    """Distinct labels, each curve's position among them, and their counts.

    An ordered categorical has all its levels, used or not, as its ``scale``.
    """

    labels: Array
    codes: Array
    sizes: Array
    scale: tuple[Any, ...] = field(default=(), kw_only=True)

    @classmethod
    def numbered(cls, codes: Array) -> Self:
        """Return the groups of the codes 0, 1, 2, ..., which are their labels too."""
        return cls(np.unique(codes), codes, np.bincount(codes))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def n_pairs(self) -> int:
        return len(self) * (len(self) - 1) // 2

    @property
    def names(self) -> list[Any]:
        """The labels as Python objects."""
        if self.labels.dtype.kind in "mM":
            return list(coarsest(self.labels))
        return self.labels.tolist()

    @cached_property
    def order(self) -> Array:
        """The rows, sorted by group."""
        return np.argsort(self.codes, kind="stable")

    @cached_property
    def slices(self) -> list[slice]:
        """Where each group lies in ``order``."""
        return [slice(*ends) for ends in pairwise([0, *self.sizes.cumsum().tolist()])]

    @cached_property
    def members(self) -> list[Array]:
        """The rows of each group."""
        return [self.order[part] for part in self.slices]

    @cached_property
    def first_rows(self) -> Array:
        """The first row of each group."""
        return self.order[self.sizes.cumsum() - self.sizes]

    @property
    def appearance(self) -> Array:
        """The groups in order of first appearance, which their names do not affect."""
        return np.argsort(self.first_rows)

    def take(self, rows: Array) -> "Groups":
        """Return the groups of some rows."""
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        return Groups(self.labels[present], codes, np.bincount(codes), scale=self.scale)

    def counted(self, subjects: Array | None = None) -> list[str]:
        """Name each group with its number of curves, or else of their subjects."""
        sizes = self.sizes.tolist()
        if subjects is not None:
            sizes = [len(np.unique(subjects[rows])) for rows in self.members]
        return [f"{a} (n = {b})" for a, b in zip(self.names, sizes, strict=True)]

    def as_they_come(self) -> "Groups":
        """Order them as they first appear, so that their names change no resample."""
        order = self.appearance
        return Groups(
            self.labels[order], np.argsort(order)[self.codes], self.sizes[order]
        )

    def position(self, label: Any, name: str) -> int:
        """Return where the label that parameter ``name`` holds stands."""
        if isinstance(label, str) and label not in self.names:  # a date, as printed
            label = {quote(one): one for one in self.names if _is_time(one)}.get(
                label, label
            )
        if label not in self.names:
            raise ValueError(
                f"{name} must be one of {listing(self.names)}; got {quote(label)}."
            )
        return self.names.index(label)

    def require_size(self, minimum: int, purpose: str) -> None:
        """Refuse groups with fewer curves than ``purpose`` needs."""
        smallest = int(self.sizes.argmin())
        if self.sizes[smallest] < minimum:
            raise ValueError(
                f"Group {quote(self.labels[smallest])} has {self.sizes[smallest]} "
                f"curve(s), but {purpose} needs at least {minimum} in every group. "
                "Drop or merge the group."
            )


def _is_time(label: Any) -> bool:
    return isinstance(label, np.datetime64 | date)
