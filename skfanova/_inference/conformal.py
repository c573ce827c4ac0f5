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
FEWEST_REFERENCES = 3  # at a point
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
        """Fit (n, n_channels, p) curves; scores count standard deviations.

        With gaps, each point has its own n. One with too few has an infinite spread.
        """
        seen = ~np.isnan(curves)
        judged = seen.sum(axis=0) >= min(FEWEST_REFERENCES, len(curves))
        base = np.take_along_axis(curves, seen.argmax(axis=0)[None], axis=0)[0]
        counts, residuals = seen.sum(axis=0), np.where(seen, curves - base, 0.0)
        shift = residuals.sum(axis=0) / counts.clip(min=1)
        seen &= judged
        n, residuals = counts.clip(min=2), (residuals - shift) * seen
        # Where all agree, a new curve may still differ by rounding error.
        largest = np.abs(np.nan_to_num(curves)).max(axis=(0, 2))
        rounding = np.maximum(4 * EPSILON * largest, 1e-290)
        unit = np.maximum(np.abs(residuals).max(axis=(0, 2)), rounding)[:, None]
        least = (rounding[:, None] / unit) ** 2

        def floored(sums: Array) -> Array:
            variances = (sums / (n - 1) * weights).sum(axis=-1, keepdims=True)
            mean = variances / np.maximum(judged @ weights, 1e-300)[:, None]
            return sums + _FLOOR * (n - 1) * mean + least

        squares = (residuals / unit) ** 2
        total, gain = squares.sum(axis=0), n / (n - 1)
        others = floored(np.maximum(total - gain * squares, 0.0))
        distances = gain**2 * squares / others
        bounds = ((n - 1) * distances + 1 / n) * seen
        usual = np.median(distances * (n - 2), axis=2).max(axis=1)
        strays = np.flatnonzero((usual > _STRAY**2) & (len(curves) >= 10))
        spread = np.where(judged, unit * np.sqrt(floored(total) / (n - 1)), np.inf)
        return cls(base + shift, spread, np.sqrt(bounds.max(axis=(1, 2))), strays)

    def distances(self, curves: Array) -> Array:
        """They are 0 in a curve's gaps, and where nothing can be judged."""
        with np.errstate(over="ignore"):
            distances = np.abs(curves - self.centre) / self.spread
        return np.where(np.isnan(distances), 0.0, distances)

    def pvalues(self, scores: Array) -> Array:
        reaching = len(self.scores) - np.searchsorted(np.sort(self.scores), scores)
        return (1 + reaching) / (1 + len(self.scores))

    def critical_value(self, alpha: float) -> float:
        """Return the score that a curve must exceed for p <= alpha."""
        count = count_within(alpha, 1 + len(self.scores))
        return float(np.sort(self.scores)[-count]) if count else np.inf
