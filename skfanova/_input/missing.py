"""What is missing of some curves: whole rows, which are absent, and gaps."""

from typing import NamedTuple, Self

import numpy as np

from .._utils.messages import listing
from .._utils.typing import Array
from .sample import Curves


class Missing(NamedTuple):
    """The ``rows`` that hold any value, and what is ``seen`` if those have gaps."""

    rows: Array
    seen: Array | None

    @property
    def gaps(self) -> bool:
        return self.seen is not None

    @classmethod
    def of(cls, values: Array) -> Self:
        missing = np.isnan(values).reshape(len(values), -1)
        rows = np.flatnonzero(~missing.all(axis=1))
        if not len(rows):
            raise ValueError(
                "X holds nothing but NaN. Check that it has the measurements."
            )
        return cls(rows, ~np.isnan(values[rows]) if missing[rows].any() else None)


def present(curves: Curves) -> Curves:
    """Leave out the empty rows, and refuse empty channels."""
    values = curves.values
    if values.ndim == 3 and (empty := np.isnan(values).min(axis=(0, 2))).any():
        names = curves.channel_names
        if names is None or len(names) != len(empty):
            names = range(len(empty))
        named = listing(name for name, one in zip(names, empty, strict=True) if one)
        raise ValueError(
            f"The channel(s) {named} hold nothing but NaN. Leave them out."
        )
    rows = Missing.of(values).rows
    if len(rows) == len(values):
        return curves
    note = ("empty rows", f"{len(values) - len(rows)} left out")
    return curves._replace(values=values[rows], notes=(*curves.notes, note))
