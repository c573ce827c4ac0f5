"""Rows that are copies of each other, or plainly not independent."""

import math

import numpy as np

from ..._input.groups import Groups
from ..._utils.typing import Array

_FEWEST_DISTINCT = 5  # curves
_MANY_VALUES = 6  # curves with fewer distinct values can agree by chance
_WHOLESALE = 0.2  # the share of rows that are copies
_FEWEST_ROWS = 12
# Neighbours are far more alike than others from this excess of their mean cosine, if it
# is so many standard errors. A list of places in their natural order comes to six.
_ALIKE, _CERTAIN = 0.1, 8.0
# Such a list has no runs of one length with a break after each. So those need less: the
# first for the likeness within runs, and the second for its fall between them.
_CERTAIN_IN_RUNS, _CERTAIN_BREAK = 5.0, 3.0
_LONGEST_RUN = 12


def copied_rows(columns: Array) -> Array:
    """Return the rows that repeat an earlier one, if those are too many for chance."""
    n, p = columns.shape
    filled = np.nan_to_num(columns - np.nan_to_num(columns[0]), nan=math.pi)
    # Rows are compared by one sum, which no BLAS may add up in another order.
    keys = np.einsum("ij,j->i", filled, 1 + np.sin(np.arange(p)) / 2)
    _, first, owners, counts = np.unique(keys, True, True, True)
    copies = np.flatnonzero(first[owners] != np.arange(n))
    if len(copies) < _WHOLESALE * n or len(first) < _FEWEST_DISTINCT:
        return copies[:0]
    copies = copies[(filled[copies] == filled[first[owners[copies]]]).all(axis=1)]
    ordered = np.sort(columns[copies], axis=1)
    n_values = 1 + (np.diff(ordered, axis=1) > 0).sum(axis=1)
    rich = copies[n_values >= _MANY_VALUES]
    if len(rich) >= max(_WHOLESALE * n, 3):
        return rich
    every_row_repeats = np.gcd.reduce(counts) > 1 and len(first) >= 2 * _FEWEST_DISTINCT
    return copies if every_row_repeats else copies[:0]


def alike_neighbours(residuals: Array, groups: Groups) -> float | None:
    """Return by how much neighbours in a group are more alike, if that is certain.

    In very smooth curves, trials show best in the steps from point to point.
    """
    if len(residuals) < _FEWEST_ROWS:
        return None
    whole = _Cosines(residuals, groups)
    if (excess := whole.of_neighbours()) is not None:
        return excess
    common = int(np.gcd.reduce(groups.sizes))
    lengths = [n for n in range(2, _LONGEST_RUN + 1) if common % n == 0]
    for cosines in (whole, _Cosines(np.diff(residuals), groups)) if lengths else ():
        for length in lengths:
            if (excess := cosines.in_runs(length)) is not None:
                return excess
    return None


class _Cosines:
    """The cosines between (n, m) rows of a group, less their mean over all its pairs.

    So no stray counts for more than another row. If the rows are independent, any two
    could be neighbours: an excess then has the mean 0, and the ``deviation`` of all.
    """

    def __init__(self, rows: Array, groups: Groups) -> None:
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        lengths[lengths <= 1e-9 * lengths.max()] = np.inf
        self.units, self.codes = (
            (rows / lengths[:, None])[groups.order],
            np.sort(groups.codes),
        )
        self.means, variances = np.zeros((2, len(groups)))
        self.counted = groups.sizes[self.codes] > 3
        for code in np.flatnonzero(groups.sizes > 3):
            own = self.units[groups.slices[code]]
            gram = own.T @ own if len(own) > own.shape[1] else own @ own.T
            n_pairs, n_units = len(own) * (len(own) - 1), np.trace(gram)
            self.means[code] = ((own.sum(axis=0) ** 2).sum() - n_units) / n_pairs
            variances[code] = ((gram**2).sum() - n_units) / n_pairs - self.means[
                code
            ] ** 2
        variance = variances[self.codes].sum() / max(self.counted.sum(), 1)
        self.deviation = math.sqrt(max(variance, 1e-12))

    def of_neighbours(self) -> float | None:
        excess = self._at_lag(1)[0]
        return float(excess.mean()) if self._is_clear(excess, _CERTAIN) else None

    def in_runs(self, length: int) -> float | None:
        """Look for runs of one length, as trials are: alike within, and not across."""
        lags = [self._at_lag(lag) for lag in range(1, length)]
        within = np.concatenate(
            [
                excess[first % length + lag < length]
                for lag, (excess, first) in enumerate(lags, 1)
            ]
        )
        across = lags[0][0][lags[0][1] % length == length - 1]
        if len(across) < 2 or not self._is_clear(within, _CERTAIN_IN_RUNS):
            return None
        least = max(
            _CERTAIN_BREAK * self.deviation / math.sqrt(len(across)), within.mean() / 2
        )
        return float(within.mean()) if within.mean() - across.mean() > least else None

    def _at_lag(self, lag: int) -> tuple[Array, Array]:
        """Return the excess of rows so far apart in a group, and the first's place."""
        first = np.flatnonzero(
            (self.codes[lag:] == self.codes[:-lag]) & self.counted[lag:]
        )
        cosines = np.einsum("ij,ij->i", self.units[:-lag], self.units[lag:])[first]
        return cosines - self.means[self.codes[first]], first

    def _is_clear(self, excess: Array, n_errors: float) -> bool:
        if not len(excess):
            return False
        error = self.deviation / math.sqrt(len(excess))
        return bool(excess.mean() > max(_ALIKE, n_errors * error))
