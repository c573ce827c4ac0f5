"""The moderated F or t of the groups' means, each of which needs only its own rows."""

import copy
import math
from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse

from ..._design.hypothesis import Linear
from ..._utils.compiled import compiled
from ..._utils.typing import Array, Index
from ..field import floats_for_products
from ..residuals import Fit
from ..screening import screened_maximum
from .field import ModeratedField
from .formulas import EqualMeans, ModeratedFormula, ModeratedT, ModeratedWald, pools_of
from .loops import spreads_loop
from .moderator import Moderator
from .skew import Coupling

# More than single precision can err in a squared mean, relative to the mean square.
_ROUNDING = 4e-6
_WORTH_SCREENING = 128  # points
_WORTH_SPARSITY = 32  # groups
_FLOATS_A_CALL = 2**12  # with fewer, calling a product takes longer than doing it


class ModeratedMeans(ModeratedField):
    """What is fitted are the means, and the divisors Dᵢ are the groups' sizes.

    Sign flips keep a group's mean square, so its spread is that less its squared mean.
    """

    def __init__(
        self,
        linear: Linear,
        moderator: Moderator,
        fit: Fit,
        rows: Array,
        about_null: bool,
        signed: bool,
    ) -> None:
        super().__init__(linear, moderator, fit, rows, about_null, signed)
        self.mean_squares = self.squares / self.sizes
        self.rows = [rows[own] for own in self.members]
        del self.exchange  # its rows would be a second copy
        n_contrasts = len(linear.contrasts)
        if not self.pools_responses:
            self.depth += n_contrasts
        self.width = self.n_rows + self.depth
        one_ratio = n_contrasts == 1 or isinstance(self.formula, EqualMeans)
        many_points = len(self.resolution) >= _WORTH_SCREENING
        self.screens = self.pools_responses and one_ratio and many_points

    @property
    def tile_floats(self) -> int:
        """Each group has a product of its own, which is only as thick as the group."""
        thickest = floats_for_products(int(self.sizes.max()))
        worth_the_calls = _FLOATS_A_CALL * len(self.sizes)
        return min(super().tile_floats, max(thickest, worth_the_calls))

    def prepare(self, draws: Array) -> Any:
        signs = self.moderator.signs(draws)
        return [own / len(own) for own in signs], self._levels(signs)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        weights, levels = prepared
        squares, dtype = self.mean_squares[:, :, points], self.mean_squares.dtype
        means = np.empty((*squares.shape[:3], weights[0].shape[1]), dtype)
        for rows, own, out in zip(self.rows, weights, means, strict=True):
            columns = rows[:, :, points].astype(dtype, copy=False)
            np.matmul(columns.transpose(1, 2, 0), own, out=out)
        loop = None
        if levels is not None and means.shape[1] == 1:
            loop = compiled(spreads_loop, means.size)
        if loop is not None:
            spreads = self._spreads_by(loop, means, levels, points)
        else:
            if levels is not None:
                levels = self.moderator.knots.interpolate(levels, points)
            spreads = self._spreads(means, levels, points)
        return self.formula(means, spreads, self.least[:, points])

    def _spreads(self, means: Array, levels: Array | None, points: Index) -> Array:
        """Return the moderated spreads, given the levels at the points."""
        spreads = np.square(means)
        np.subtract(self.mean_squares[:, :, points], spreads, out=spreads)
        spreads = self._by_test(spreads)
        if self.coupling is not None:
            spreads *= self.coupling.factors(means, points)
        return self._moderated(spreads, levels, points)

    def _divisors(self) -> Array:
        return self.sizes

    def _fitted(self, coefficients: Array) -> Array:
        return coefficients / self.sizes**0.5  # in the basis they are √nᵢ X̄ᵢ

    def _formula(self, linear: Linear, effect: Array) -> ModeratedFormula:
        of_means = effect * self.sizes.ravel() ** 0.5
        if self.signed:
            shapes = self.gains * effect**2
            if linear.responses.shape[1] == 1 and not self.pools_responses:
                return ModeratedT(_compact(of_means, 1e-12), _compact(shapes, 1e-24))
            return ModeratedT(of_means, shapes)
        if pools := pools_of(effect, self.ones):
            gains = self.gains.reshape(self.sizes.shape)
            return EqualMeans(pools, self.df * gains / self.sizes)
        wald = super()._formula(linear, effect)
        assert isinstance(wald, ModeratedWald)
        return wald._replace(effect=of_means)

    # The rest only saves time. A loop may be compiled; and a maximum is located in
    # single precision, and then computed in double.

    def _spreads_by(
        self, loop: Any, means: Array, levels: Array, points: Index
    ) -> Array:
        """Return those of a single response, given the levels at the knots."""
        factors = np.empty((0, 1, 0, 0))
        if self.coupling is not None:
            factors = self.coupling.factors(means, points)
        arrays = (
            means[:, 0],
            self.mean_squares[:, 0, points, 0],
            factors[:, 0],
            levels[:, 0],
        )
        least = self.least[0, points, 0] / self.gains[:, None]
        return loop(
            *(np.ascontiguousarray(one, means.dtype) for one in arrays),
            self.moderator.knots.places[points],
            means.dtype.type(self.moderator.prior_weight),
            least.astype(means.dtype),
        )[:, None]

    def maximum(self, draws: Array) -> Array:
        plain = super().maximum
        if not self.screens:
            return plain(draws)
        prepared = self.prepare(draws)
        rough = self._in_single_precision()._bounds(prepared, len(draws))
        return screened_maximum(rough, partial(self._at, prepared), plain, draws)

    def _in_single_precision(self) -> Self:
        """Return a copy whose spreads err on the small side, and so F on the large."""
        rough = copy.copy(self)
        rough.mean_squares = _single(self.mean_squares * (1 - _ROUNDING))
        rough.formula = type(self.formula)(*map(_single, self.formula))
        if self.coupling is not None:
            rough.coupling = Coupling(*map(_single, self.coupling))
        return rough

    def _bounds(self, prepared: Any, batch: int) -> Iterator[tuple[slice, Array]]:
        weights, levels = prepared
        prepared = [*map(_single, weights)], _single(levels)
        for points in self.blocks(math.ceil(batch / 2)):
            values = self.evaluate(prepared, points)[0]
            yield points, np.abs(values, out=values) if self.signed else values

    def _at(self, prepared: Any, points: Array, resamples: Array) -> Array:
        """Evaluate each point in a resample of its own."""
        weights, levels = prepared
        means = np.array(
            [
                np.einsum("nqp,np->qp", rows.take(points, 2), own.take(resamples, 1))
                for rows, own in zip(self.rows, weights, strict=True)
            ]
        )[..., None]
        if levels is not None:
            levels = self.moderator.knots.interpolate_each(levels, points, resamples)
        spreads = self._spreads(means, levels, points)
        return np.abs(self.formula(means, spreads, self.least[:, points]).ravel())


def _single(value: Any) -> Any:
    return value.astype(np.float32) if isinstance(value, np.ndarray) else value


def _compact(matrix: Array, rounding: float) -> Any:
    """Make the weights of pairs sparse, if there are so many groups that it pays."""
    if matrix.shape[1] < _WORTH_SPARSITY:
        return matrix
    sizes = np.abs(matrix)
    return sparse.csr_array(np.where(sizes > rounding * sizes.max(), matrix, 0.0))
