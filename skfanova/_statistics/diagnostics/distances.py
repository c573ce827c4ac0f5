"""How far each curve lies from its own fitted mean, in size and in shape."""

from typing import NamedTuple

import numpy as np

from ..._design.gappy import PointFits
from ..._input.groups import Groups
from ..._utils.typing import Array
from .strays import beyond_a_gap, group_medians, mean_of, median_of, relative

_SET_ASIDE = 4.0  # curves this many times as far off as usual do not pull the fit
_NO_WEIGHT = 1e-8  # but a cell of such curves alone still has a mean
# A stray is at least this many times as far off as is usual, and beyond Tukey's outer
# fence: so many interquartile ranges above the upper quartile.
_LEAST_RATIO, _FENCE = 3.0, 3.0


class Distances(NamedTuple):
    """The (n, c, p) residuals, and (n, c) distances as multiples of the usual one."""

    residuals: Array
    size: Array
    shape: Array

    @property
    def strays(self) -> Array:
        return np.asarray(_stand_out(self.size) | _stand_out(self.shape))


def distances_of(curves: Array, groups: Groups, matrix: Array) -> Distances:
    """Fit (n, c, p) curves to a model matrix, without those that are far off.

    The size is the root mean square of a curve's residual. The shape is that of what
    is left when its fitted mean may also be raised, and stretched by a positive factor.
    """
    centre = np.nan_to_num(median_of(curves))
    # Squares are taken in this unit, so that they cannot overflow.
    unit = np.nan_to_num(np.fmax.reduce(np.abs(curves - centre), axis=(0, 2)))[:, None]
    unit[unit == 0] = 1.0
    values = (curves - centre) / unit
    rough = relative(mean_of(np.abs(values - group_medians(values, groups))), groups)
    weights = np.where(rough > _SET_ASIDE, _NO_WEIGHT, 1.0)[..., None] * ~np.isnan(
        values
    )
    fits = PointFits(matrix, weights.reshape(len(values), -1))
    flat = np.nan_to_num(values).reshape(len(values), 1, -1)
    residuals = fits.residuals(flat).reshape(values.shape)
    residuals[np.isnan(values)] = np.nan

    level = centre - mean_of(centre)[:, None]
    x, fitted = (one + level / unit for one in (values, values - residuals))
    x, fitted = (one - mean_of(one)[..., None] for one in (x, fitted))
    factors = mean_of(x * fitted) / np.maximum(mean_of(fitted * fitted), 1e-300)
    rest = x - factors.clip(min=0)[..., None] * fitted
    size, shape = (np.sqrt(mean_of(one * one)) for one in (residuals, rest))
    shape[shape < 1e-9 * size.max(axis=0)] = 0.0  # rounding error
    return Distances(residuals * unit, relative(size, groups), relative(shape, groups))


def _stand_out(ratios: Array) -> Array:
    """Where most curves agree, as rare events do, the top tenth sets the limit."""
    low, high, top = np.quantile(ratios, [0.25, 0.75, 0.9], axis=0, method="lower")
    limit = np.maximum(high + _FENCE * (high - low), np.maximum(_LEAST_RATIO, top))
    return np.asarray(((ratios > limit) | beyond_a_gap(ratios)).any(axis=1))
