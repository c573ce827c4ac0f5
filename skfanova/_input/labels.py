"""Checks and coding of the labels that users bring."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._utils.messages import listing, quote, warn
from .._utils.typing import Array
from .groups import Groups

AS_COVARIATE = "FunctionalANOVA().fit(X, {'x': y})"
ONE_SAMPLE = "To test one sample against 0, use FunctionalANOVA(popmean=0).fit(X)."


class OneGroupError(ValueError):
    """Nothing to compare; the remedy depends on whether the curves are a fold."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}".strip())
        self.cause, self.remedy = cause, remedy


def check_groups(y: Any, X: Any, shape: tuple[int, ...]) -> Groups:
    """Code the labels of independent curves ``X`` of the given shape."""
    groups = code_labels(y, X, shape)
    if len(groups) < 2:
        raise OneGroupError(
            f"All curves are in one group, {quote(groups.labels[0])} (one class, "
            f"n_samples={shape[0]}), so there is nothing to compare.",
            f"Check the labels. {ONE_SAMPLE}",
        )
    if len(groups) == shape[0]:
        raise ValueError(
            f"Every curve has a label of its own ({listing(groups.labels, most=3)}), "
            "so nothing varies within groups. Pass group labels, not ids; for a "
            f"numeric covariate use {AS_COVARIATE}."
        )
    return groups


def doubts_about(groups: Groups, name: str, unit: str, remedy: str) -> list[str]:
    """Say if some groups look like slips, or all like the values of a covariate."""
    lone, numbers = groups.labels[groups.sizes == 1], as_numbers(groups.labels)
    found = f"the group(s) {listing(lone)} have one {unit} only"
    if numbers is not None:
        many = len(groups) > 12 and not look_like_codes(numbers, groups.sizes)
        if many or len(lone) > 3:
            also = f"; {found}" if len(lone) else ""
            return [
                f"{name} holds {len(groups)} different numbers, and each is taken as a "
                f"group{also}. If they are measurements, "
                f"{remedy}; if they are groups, give them names."
            ]
    advice = "Correct a mistyped label, and drop rows of totals or means."
    if len(lone) > 3:
        advice += " Convert numbers that are stored as text, with pandas.to_numeric."
    return [f"In {name}, {found}. {advice}"] if len(lone) else []


def look_like_codes(numbers: Array, sizes: Array) -> bool:
    """Say whether distinct numbers with these counts seem to stand for groups."""
    counted = numbers.min() in (0, 1) and numbers.max() < 1.5 * len(numbers)
    balanced = np.ptp(sizes) <= (sizes.min() > 2)
    return bool((numbers % 1 == 0).all() and (counted or balanced))


def as_numbers(column: Any) -> Array | None:
    """Return a column of numbers of any type as floats; None for any other column."""
    values = np.asarray(column).reshape(-1)
    if _category_codes(column) is not None or values.dtype.kind not in "iufO":
        return None
    if values.dtype == object:
        missing = _missing(column, values)
        kinds = {type(item) for item in values[~missing]}
        if bool in kinds or not all(issubclass(k, Real | Decimal) for k in kinds):
            return None
        values = np.where(missing, np.nan, values)
    return values.astype(np.float64)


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
    labels, codes = _distinct(values, _category_codes(y))
    _warn_of_lookalikes(labels, name)
    # A polars Enum is always ordered.
    ordered = _category_codes(y) is not None and getattr(y.dtype, "ordered", True)
    scale = tuple(y.dtype.categories) if ordered else ()
    return Groups(labels, codes, np.bincount(codes), scale=scale)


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
            "table of several factors use FunctionalANOVA or FactorialTest."
        )
    return values


def _missing(y: Any, values: Array) -> Array:
    if hasattr(y, "levels"):
        return np.min(y.codes, axis=0) < 0
    if hasattr(y, "isna"):
        return np.asarray(y.isna()).reshape(-1)
    if values.dtype != object:
        return values != values
    # pandas' NA is the one value that is neither equal nor unequal to itself.
    return np.array(
        [item is None or str(item == item) != "True" for item in values], dtype=bool
    )


def _category_codes(y: Any) -> Array | None:
    """Return the places of the labels among a pandas categorical's or Enum's levels."""
    if not hasattr(getattr(getattr(y, "dtype", None), "categories", None), "dtype"):
        return None
    polars = hasattr(y, "to_physical")
    return np.asarray(y.to_physical() if polars else getattr(y, "cat", y).codes)


def _distinct(values: Array, places: Array | None) -> tuple[Array, Array]:
    if places is not None:
        _, rows, codes = np.unique(places, return_index=True, return_inverse=True)
        return values[rows], codes
    if values.dtype != object:
        return np.unique(values, return_inverse=True)
    first: dict[Any, int] = {}
    firsts = [first.setdefault(item, row) for row, item in enumerate(values)]
    try:
        ordered = [first[label] for label in sorted(first)]
    except TypeError:
        ordered = list(first.values())
    code_of_row = np.zeros(len(values), dtype=np.intp)
    code_of_row[ordered] = np.arange(len(ordered))
    return values[ordered], code_of_row[firsts]


def _warn_of_lookalikes(labels: Array, name: str) -> None:
    if labels.dtype.kind not in "OUT":
        return
    seen: dict[str, Any] = {}
    for label in labels:
        bare = "".join(str(label).split()).casefold().strip("\"'").rstrip(".,;:")
        twin = seen.setdefault(bare or str(label), label)
        if twin is not label:
            warn(
                f"The labels {quote(twin)} and {quote(label)} in {name} differ only by "
                "case, spaces, punctuation or type, and are treated as different. If "
                "they mean the same, make them equal."
            )
            return
