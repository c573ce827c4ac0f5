"""A band that holds a new curve (Diquigiovanni, Fontana and Vantini 2022).

A curve's score is its largest distance from the others' mean, over the root of their
sum of squares. Among n references and a new curve, each scored against the other n, the
new one's rank is uniform. A reference's score then depends on the new curve, but by
Cauchy and Schwarz its square exceeds that without it by at most 1 / (n (n - 1)). So
ranking among these bounds is valid, sets no curves aside, and gives a fixed band.
"""

from typing import NamedTuple, Self

import numpy as np

from .._input.sample import EPSILON
from .._resampling.pvalues import count_within
from .._utils.typing import Array

# A channel's mean variance times this is added at each point, so that one at which the
# references happen to agree does not decide alone. The bound stays valid.
_FLOOR = 0.05**2
_STRAY = 30  # standard deviations


class Norm(NamedTuple):
    """The (n_channels, p) ``centre`` and ``spread``, and each reference's score.

    ``strays`` are references that are far from the others at most points of a channel.
    """

    centre: Array
    spread: Array
    scores: Array
    strays: Array

    @classmethod
    def of(cls, curves: Array, weights: Array) -> Self:
        """Fit (n, n_channels, p) curves; scores count standard deviations."""
        n, residuals = len(curves), curves - curves[0]
        shift = residuals.mean(axis=0)
        residuals -= shift
        # Where all agree, a new curve may still differ by rounding error.
        rounding = np.maximum(4 * EPSILON * np.abs(curves).max(axis=(0, 2)), 1e-290)
        unit = np.maximum(np.abs(residuals).max(axis=(0, 2)), rounding)[:, None]
        least = (rounding[:, None] / unit) ** 2

        def floored(sums: Array) -> Array:
            mean = np.average(sums, axis=-1, weights=weights, keepdims=True)
            return sums + _FLOOR * mean + least

        squares = (residuals / unit) ** 2
        total, gain = squares.sum(axis=0), n / (n - 1)
        others = floored(np.maximum(total - gain * squares, 0.0))
        distances = gain**2 * squares / others
        bounds = distances.max(axis=(1, 2)) + 1 / (n * (n - 1))
        usual = np.median(distances, axis=2).max(axis=1) * (n - 2)
        strays = np.flatnonzero((usual > _STRAY**2) & (n >= 10))
        spread = unit * np.sqrt(floored(total) / (n - 1))
        return cls(curves[0] + shift, spread, np.sqrt((n - 1) * bounds), strays)

    def distances(self, curves: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.abs(curves - self.centre) / self.spread

    def pvalues(self, scores: Array) -> Array:
        reaching = len(self.scores) - np.searchsorted(np.sort(self.scores), scores)
        return (1 + reaching) / (1 + len(self.scores))

    def critical_value(self, alpha: float) -> float:
        """Return the score that a curve must exceed for p <= alpha."""
        count = count_within(alpha, 1 + len(self.scores))
        return float(np.sort(self.scores)[-count]) if count else np.inf
