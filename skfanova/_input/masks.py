"""Validation of masks, which may carry labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.messages import refuse_reordered
from .._utils.typing import Array
from .line import Line


def check_marks(mask: Any, names: Any, lines: Sequence[Line]) -> Array:
    """Return a boolean copy of an array of True and False, or of 1 and 0.

    Named dimensions are put in the order of the axes' ``names``, and labels must be in
    that of their ``lines``.
    """
    if names and set(names) <= set(getattr(mask, "dims", ())):
        mask = mask.transpose(..., *names)
    for line, index in zip(lines[::-1], indexes_of(mask)[::-1], strict=False):
        refuse_reordered("the mask", index, "the grid", line.values)
    marks = np.array(mask)
    if not (marks.ndim and np.isin(marks.astype(object), [0, 1]).all()):
        raise ValueError(
            "mask must be an array of True and False, one for each point; got "
            f"{mask!r:.60}. Make it with a comparison, such as times > 0.2, or from "
            "positions with np.isin(np.arange(n_points), positions)."
        )
    return marks.astype(bool)


def indexes_of(table: Any) -> list[Any]:
    """Return the labels of each dimension, or None, for pandas and xarray."""
    if hasattr(table, "dims"):
        return [table.indexes.get(dim) for dim in table.dims]
    return list(table.axes) if hasattr(table, "iloc") else []


def axes_of(mask: Any) -> tuple[Any, ...]:
    """Return an xarray's numeric coordinates, or else the numbers of positions."""
    indexes = indexes_of(mask) if hasattr(mask, "dims") else [None] * np.ndim(mask)
    return tuple(
        size if index is None or index.dtype.kind not in "iufMm" else index
        for size, index in zip(np.shape(mask), indexes, strict=True)
    )
