"""Coding of group labels."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .messages import listing, quote, warn
from .typing import Array


@dataclass(frozen=True)
class Groups:
    """Distinct labels, each curve's position among them, and their counts."""

    labels: Array
    codes: Array
    sizes: Array

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def n_pairs(self) -> int:
        return len(self) * (len(self) - 1) // 2

    @property
    def names(self) -> list[Any]:
        """The labels as Python objects."""
        if self.labels.dtype.kind in "mM":
            return list(self.labels)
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
        return Groups(self.labels[present], codes, np.bincount(codes))

    def position(self, label: Any, name: str) -> int:
        """Return where the label that parameter ``name`` holds stands."""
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


def check_groups(y: Any, X: Any, shape: tuple[int, ...]) -> Groups:
    """Code the labels of independent curves ``X`` of the given shape."""
    groups = code_labels(y, X, shape)
    if len(groups) < 2:
        raise ValueError(
            f"All curves are in one group, {quote(groups.labels[0])} (one class, "
            f"n_samples={shape[0]}), so there is nothing to compare. In a search or a "
            "cross-validation use StratifiedKFold, so that every fold has every group."
        )
    if len(groups) == shape[0]:
        raise ValueError(
            f"Every curve has a label of its own ({listing(groups.labels, most=3)}), "
            "so nothing varies within groups. Pass group labels, not ids; for a "
            "numeric covariate use FactorialTest."
        )
    return groups


def code_labels(y: Any, X: Any, shape: tuple[int, ...], name: str = "y") -> Groups:
    """Code one label a curve, in sorted order or that of a categorical's levels."""
    values = _as_vector(y, name)
    check_alignment(y, len(values), X, shape, name)
    missing = _missing(y, values)
    if missing.any():
        raise ValueError(
            f"{name} has missing labels in rows {listing(np.flatnonzero(missing))}. "
            "Drop those curves, or give them a label."
        )
    labels, codes = _distinct(values, _levels(y))
    _warn_of_lookalikes(labels, name)
    return Groups(labels, codes, np.bincount(codes))


def check_alignment(
    y: Any, length: int, X: Any, shape: tuple[int, ...], name: str = "y"
) -> None:
    """Require one entry of ``y`` a curve, and warn of a shuffled pandas index."""
    if length != shape[0]:
        advice = "Give one for each row of X."
        if length == shape[-1]:
            advice = "X seems to have one column per curve: pass X.T."
        raise ValueError(
            f"{name} has {length} labels but X, of shape {shape}, has {shape[0]} "
            f"rows. {advice}"
        )
    if not (hasattr(X, "iloc") and hasattr(y, "iloc")) or X.index.equals(y.index):
        return
    if X.index.isin(y.index).all() and y.index.isin(X.index).all():
        warn(
            f"{name} has the index of X in another order. Rows are matched by "
            f"position; to match them by index pass {name}.loc[X.index]."
        )


def _as_vector(y: Any, name: str) -> Array:
    values = np.asarray(y)
    if isinstance(y, list | tuple) and len({type(item) for item in y}) > 1:
        values = np.array(y, dtype=object)  # else NumPy turns [1, "a"] into text
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if isinstance(y, str):
        raise TypeError(
            f"{name} must hold the labels themselves, such as table[{y!r}], and X only "
            "the curves."
        )
    if values.ndim != 1:
        raise ValueError(
            f"{name} must hold one label a curve; got shape {values.shape}. For a "
            "table of several factors use FactorialTest."
        )
    return values


def _missing(y: Any, values: Array) -> Array:
    if hasattr(y, "isna"):
        return np.asarray(y.isna()).reshape(-1)
    if values.dtype != object:
        return values != values
    # pandas' NA is the one value that is neither equal nor unequal to itself.
    return np.array(
        [item is None or str(item == item) != "True" for item in values], dtype=bool
    )


def _levels(y: Any) -> list[Any] | None:
    categories: Any = getattr(getattr(y, "dtype", None), "categories", None)
    return list(categories) if hasattr(categories, "dtype") else None


def _distinct(values: Array, levels: list[Any] | None) -> tuple[Array, Array]:
    if levels is None and values.dtype != object:
        return np.unique(values, return_inverse=True)
    first: dict[Any, int] = {}
    rows = [first.setdefault(item, row) for row, item in enumerate(values)]
    if levels is not None:
        ordered = [first[level] for level in levels if level in first]
    else:
        try:
            ordered = [first[label] for label in sorted(first)]
        except TypeError:
            ordered = list(first.values())
    code_of_row = np.zeros(len(values), dtype=np.intp)
    code_of_row[ordered] = np.arange(len(ordered))
    return values[ordered], code_of_row[rows]


def _warn_of_lookalikes(labels: Array, name: str) -> None:
    if labels.dtype.kind not in "OUT":
        return
    seen: dict[str, Any] = {}
    for label in labels:
        twin = seen.setdefault("".join(str(label).split()).casefold(), label)
        if twin is not label:
            warn(
                f"The labels {quote(twin)} and {quote(label)} in {name} differ only by "
                "case, spaces or type, and are treated as different. If they mean the "
                "same, make them equal."
            )
            return
