"""How each method of resampling makes new responses from fixed rows.

Every estimate in a resample is a weighted sum of those rows, so a batch of resamples
is one matrix product, and no resample is ever formed.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from .._design.hypothesis import Cells, Hypothesis, Linear
from .._resampling import schemes
from .._resampling.schemes import count_picks
from .._utils.typing import Array
from .algebra import weighted_sums
from .residuals import null_residuals, own_residuals


class Exchange(ABC):
    """A ``scheme`` of draws, and the (n_rows, q, p) ``rows`` that they act on.

    Attributes
    ----------
    keeps_mean : bool
        Whether the units' mean stays zero.
    keeps_variances : bool
        Whether the observed variances count as known, and are not estimated afresh.
    mixes : bool
        Whether a sum of squares has products of different rows.
    """

    scheme: schemes.Scheme
    rows: Array
    keeps_mean = keeps_variances = mixes = False

    @abstractmethod
    def weights(self, directions: Array, draws: Array) -> Array:
        """Turn (d, n_units) weights of the units into (d, batch, n_rows) of the rows.

        Where the rows are cells, there are q weights for each direction.
        """

    def tally(self, draws: Array) -> Any:
        """Return what ``total`` needs of a batch; None if the totals are fixed."""
        return None

    def total(self, tally: Any, left: Array, right: Array) -> Array:
        """Sum (n_rows, q, ...) products over each resample's units and responses."""
        products = left[:, 0] * right[:, 0]
        for response in range(1, left.shape[1]):
            products += left[:, response] * right[:, response]
        if tally is None:
            return products.sum(axis=0)[..., None]
        return weighted_sums(tally[None], products)[0]


class ShuffledRows(Exchange):
    """Shuffle the residuals of the null model (Freedman and Lane 1983)."""

    keeps_mean = True

    def __init__(self, linear: Linear, rows: Array | None = None) -> None:
        self.scheme = schemes.Permutation(linear.model.codes)
        self.rows = null_residuals(linear, wild=False) if rows is None else rows
        self._first = linear.model.first

    def weights(self, directions: Array, draws: Array) -> Array:
        return np.take(directions[:, self._first], draws, axis=1, mode="clip")


class ShuffledAndFlipped(Exchange):
    """Shuffle the full model's residuals, and flip their signs."""

    def __init__(self, linear: Linear) -> None:
        self.scheme = schemes.SignedPermutation(linear.model.codes)
        self.rows = own_residuals(linear, inflated=True)
        self._first = linear.model.first

    def weights(self, directions: Array, draws: Array) -> Array:
        by_code = directions[:, self._first]
        return np.take(np.hstack([by_code, -by_code]), draws, axis=1)


class PooledBootstrap(Exchange):
    """Draw every unit from all residuals (Zhang et al. 2019, eq. 14-16)."""

    def __init__(self, linear: Linear) -> None:
        self.rows = own_residuals(linear)
        self.scheme = schemes.Bootstrap(np.zeros(len(self.rows), np.intp))

    def weights(self, directions: Array, draws: Array) -> Array:
        return np.array([count_picks(draws, len(self.rows), d) for d in directions])

    def tally(self, draws: Array) -> Any:
        return count_picks(draws, len(self.rows))


class GaussianLimit(Exchange):
    """Draw the effect from its Gaussian limit, in which the covariance is known.

    Normal multiples of the residuals have the estimated covariance, so that no matrix
    of points by points is needed.
    """

    keeps_variances = True

    def __init__(self, hypothesis: Hypothesis) -> None:
        self.rows = own_residuals(hypothesis)
        effect = hypothesis.model.directions(hypothesis.split[0])
        self.scheme = schemes.Gaussian(effect.shape)
        self._loadings = effect.T / np.sqrt(hypothesis.dfs.sum())

    def weights(self, directions: Array, draws: Array) -> Array:
        return np.tensordot(directions @ self._loadings, draws, axes=(1, 1))


class InPlace(Exchange):
    """A resample takes a multiple of each row, and leaves it in its own group."""

    def multiples(self, draws: Array) -> Array:
        return draws

    def weights(self, directions: Array, draws: Array) -> Array:
        return directions[:, None] * self.multiples(draws)


class FlippedRows(InPlace):
    """Flip the signs of whole residuals: by default those of the null model."""

    def __init__(self, linear: Linear, rows: Array | None = None) -> None:
        self.rows = null_residuals(linear, wild=True) if rows is None else rows
        self.scheme = schemes.SignFlip(len(self.rows))


class GroupBootstrap(InPlace):
    """Draw each unit from the residuals of those with the same row of the model."""

    def __init__(self, hypothesis: Hypothesis, rows: Array | None = None) -> None:
        if hypothesis.model.groups is not None:
            hypothesis.model.groups.require_size(2, "the group bootstrap")
        self.rows = own_residuals(hypothesis) if rows is None else rows
        self.scheme = schemes.Bootstrap(hypothesis.model.codes)

    def multiples(self, draws: Array) -> Array:
        return count_picks(draws, len(self.rows))

    tally = multiples


class GaussianMultiples(InPlace):
    """The Gaussian limit in which each group has its own covariance."""

    keeps_variances = True

    def __init__(self, linear: Linear) -> None:
        self.rows = own_residuals(linear, inflated=True)
        self.scheme = schemes.Gaussian((len(self.rows),))


# The schemes for repeated measures, P1 to B3, of Kuryło and Smaga (2024). The model is
# just a mean, so its one direction weighs all units alike.


class WithinPermutation(Exchange):
    """P1: shuffle the cells within each unit."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        assert isinstance(hypothesis.exchange, Cells)
        self._contrasts, within, _ = hypothesis.exchange
        self.scheme = schemes.Permutation(np.indices(within.shape[:2])[1])
        self.rows = within.reshape(-1, 1, within.shape[2])

    def weights(self, directions: Array, draws: Array) -> Array:
        return np.take(self._contrasts * directions[0, 0], draws, axis=1)


class PooledPermutation(Exchange):
    """P2: shuffle all curves, whatever their unit. A draw fills each slot."""

    mixes = True

    def __init__(self, hypothesis: Hypothesis) -> None:
        assert isinstance(hypothesis.exchange, Cells)
        self._contrasts, within, levels = hypothesis.exchange
        self.rows = (within + levels[:, None]).reshape(-1, 1, within.shape[2])
        self.scheme = schemes.Permutation(np.arange(len(self.rows)))
        self._n_cells = within.shape[1]

    def weights(self, directions: Array, draws: Array) -> Array:
        slots = (draws[:, at :: self._n_cells] for at in range(self._n_cells))
        counts = np.array([count_picks(picks, len(self.rows)) for picks in slots])
        return np.tensordot(self._contrasts * directions[0, 0], counts, axes=1)

    def tally(self, draws: Array) -> Any:
        starts = np.arange(0, draws.size + 1, self._n_cells)
        shape = (len(starts) - 1, len(self.rows))
        units = sparse.csr_array((np.ones(draws.size), draws.ravel(), starts), shape)
        return count_picks(draws, len(self.rows)), units

    def total(self, tally: Any, left: Array, right: Array) -> Array:
        counts, units = tally
        of_units = _mixed_total(units, len(counts), left, right) / self._n_cells
        return super().total(counts, left, right) - of_units


class ConditionBootstrap(PooledPermutation):
    """B2: draw each cell's centred curves on their own."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        super().__init__(hypothesis)
        cube = self.rows.reshape(-1, self._n_cells, self.rows.shape[2])
        self.rows = (cube - cube.mean(axis=0)).reshape(self.rows.shape)
        self.scheme = schemes.Bootstrap(np.arange(len(self.rows)) % self._n_cells)


class GaussianUnits(Exchange):
    """B3: draw whole units from the Gaussian law with the estimated covariance."""

    mixes = True

    def __init__(self, hypothesis: Hypothesis) -> None:
        self.rows = own_residuals(hypothesis) / np.sqrt(hypothesis.dfs.sum())
        self.scheme = schemes.Gaussian((len(self.rows),) * 2)

    def weights(self, directions: Array, draws: Array) -> Array:
        return (directions @ draws).swapaxes(0, 1)

    def tally(self, draws: Array) -> Any:
        return draws

    def total(self, tally: Any, left: Array, right: Array) -> Array:
        return _mixed_total(tally.reshape(-1, len(left)), len(tally), left, right)


def _mixed_total(mixing: Any, batch: int, left: Array, right: Array) -> Array:
    """Sum the products of the rows that a (batch * n, n_rows) matrix makes."""

    def mixed(rows: Array) -> Array:
        flat = mixing @ rows.reshape(len(rows), -1)
        return flat.reshape(batch, -1, *rows.shape[2:])

    first = mixed(left)
    second = first if right is left else mixed(right)
    return np.einsum("bs...,bs...->...b", first, second)


OF_UNITS: dict[str, Any] = {
    "permutation": ShuffledRows,
    "group_bootstrap": GroupBootstrap,
    "pooled_bootstrap": PooledBootstrap,
    "wild_bootstrap": FlippedRows,
    "parametric_bootstrap": GaussianLimit,
}
OF_CELLS: dict[str, Any] = {
    "permutation": WithinPermutation,
    "pooled_permutation": PooledPermutation,
    "subject_bootstrap": GroupBootstrap,
    "group_bootstrap": ConditionBootstrap,
    "parametric_bootstrap": GaussianUnits,
}


def exchange_of(linear: Linear, method: str) -> Exchange:
    """Return what a method means for a hypothesis or a family."""
    if isinstance(linear.exchange, Cells) and method in OF_CELLS:
        return OF_CELLS[method](linear)
    if linear.exchange == "signs" and method == "permutation":
        return FlippedRows(linear)
    if method == "parametric_bootstrap" and linear.variance_groups is not None:
        return GaussianMultiples(linear)
    return OF_UNITS[method](linear)


def moving_directions(hypothesis: Hypothesis, exchange: Exchange) -> tuple[Array, int]:
    """Return the units' weights for the effect and then for the nuisance that moves.

    With them comes the number of the latter. What they leave of the total sum of
    squares is the error.
    """
    effect, nuisance = hypothesis.split
    if exchange.keeps_variances or (exchange.keeps_mean and len(nuisance) == 1):
        nuisance = nuisance[:0]
    return hypothesis.model.directions(np.vstack([effect, nuisance])), len(nuisance)
