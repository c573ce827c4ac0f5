"""Grouping of curves by the points at which they are observed."""

from dataclasses import dataclass

import numpy as np

from .._utils.messages import listing
from .._utils.typing import Array


@dataclass(frozen=True)
class Pattern:
    """Curves with the same gaps, which can share one factorisation.

    Each curve is split into its mean and the rest, so that a large offset costs no
    precision in a fit that reproduces constants.
    """

    rows: Array  # (n_rows,) positions in X
    points: Array  # (n_observed,) positions in the grid
    levels: Array  # (n_rows, 1)
    centred: Array  # (n_rows, n_observed)


def split_channels(curves: Array) -> list[list[Pattern]]:
    """Return the patterns of each channel of (n_curves, n_channels, n_points)."""
    return [_split(channel) for channel in curves.swapaxes(0, 1)]


def rows_of(patterns: list[Pattern]) -> str:
    """List the rows of some patterns for a message."""
    return listing(np.unique(np.concatenate([pattern.rows for pattern in patterns])))


def refuse_empty_rows(missing: Array) -> None:
    if (empty := np.flatnonzero(missing.reshape(len(missing), -1).all(axis=1))).size:
        raise ValueError(
            f"The curves in rows {listing(empty)} of X have no observed point, only "
            "NaN. Drop them."
        )


def _split(curves: Array) -> list[Pattern]:
    missing = np.isnan(curves)
    if not missing.any():
        return [_pattern(np.arange(len(curves)), np.arange(curves.shape[1]), curves)]
    refuse_empty_rows(missing)
    members: dict[bytes, list[int]] = {}
    for row, key in enumerate(np.packbits(missing, axis=1)):
        members.setdefault(key.tobytes(), []).append(row)
    patterns = []
    for rows in map(np.array, members.values()):
        points = np.flatnonzero(~missing[rows[0]])
        patterns.append(_pattern(rows, points, curves[np.ix_(rows, points)]))
    return patterns


def _pattern(rows: Array, points: Array, values: Array) -> Pattern:
    levels = values.mean(axis=1, keepdims=True)
    return Pattern(rows, points, levels, values - levels)
