"""The common shape of some curves, and the warps that bring any curve to it.

Curves are (n, n_channels, m + 1) values at even knots.
"""

from typing import NamedTuple, Self

import numpy as np

from .._utils.typing import Array
from .warping import best_warps, read_at, refined, signed_root

# The search over all warps has at most this many cells; finer ones only refine it.
COARSE_CELLS = 256
_CURVES_AT_ONCE, _SETTLED = 48, 1e-3
# A curve whose rises and falls add up to this many errors counts half.
_NOISE_RISES = 8
# The penalty holds back real delays too, and the rest would look like a difference in
# size. So refining bears this share of it, plus twice the share of the noise.
_REFINING = 0.02


class Template(NamedTuple):
    """A ``shape`` whose root slopes are the mean of the aligned curves'.

    Each channel's slopes are divided by their usual size, its ``units``, of which the
    ``noise`` is a share. Warps are read at the ``centre``, which makes their mean over
    the fitted curves the identity.
    """

    shape: Array
    units: Array
    noise: Array
    penalty: float
    centre: Array
    n_iter: int = 0

    @classmethod
    def fit(cls, curves: Array, errors: Array, penalty: float, max_iter: int) -> Self:
        """Start from the most central curve; align all and average, in turn.

        ``errors`` has the size of what smoothing took from each channel.
        """
        knots = np.arange(curves.shape[-1], dtype=np.float64)
        noise = _NOISE_RISES * errors[:, None] / knots[-1]
        units = np.abs(np.diff(curves)).mean(axis=(0, 2))[:, None] + noise
        units[units == 0] = np.inf
        found, before = cls(knots, units, noise / units, penalty, knots), -np.inf
        shapes = found._normalised(curves)
        slopes = signed_root(np.diff(shapes))
        shape = shapes[np.tensordot(slopes, slopes.mean(axis=0)).argmax()]
        for n_iter in range(1, max_iter + 1):
            found = found._replace(shape=shape, centre=knots, n_iter=n_iter)
            warps = found.warps(curves)
            found = found._replace(centre=np.interp(knots, warps.mean(axis=0), knots))
            aligned = read_at(shapes, read_at(warps, found.centre)[:, None])
            mean = signed_root(np.diff(aligned)).mean(axis=0)
            shape = np.insert((mean * np.abs(mean)).cumsum(axis=1), 0, 0.0, axis=1)
            agreement = (mean**2).sum(axis=0).mean()
            if n_iter > 2 and agreement - before < _SETTLED:
                break
            before = agreement
        return found

    def warps(self, curves: Array) -> Array:
        parts = np.array_split(curves, -(-len(curves) // _CURVES_AT_ONCE))
        warps = np.vstack([self._search(self._normalised(part)) for part in parts])
        return read_at(warps, self.centre)

    def _search(self, shapes: Array) -> Array:
        """Search all warps on coarse cells; then halve those, and the steps."""
        width = 2 ** ((shapes.shape[-1] - 2) // COARSE_CELLS).bit_length()
        slopes = _slopes(self.shape, width), _slopes(shapes, width)
        warps = width * best_warps(*slopes, self.penalty)[0]
        noise = self.noise[np.isfinite(self.units)].sum() / max(
            np.isfinite(self.units).sum(), 1
        )
        penalty = self.penalty * min(_REFINING + 2 * noise, 1.0)
        while True:
            for step in 0.5 ** np.arange(1, 6 if width == 1 else 3):
                warps = refined(
                    _slopes(self.shape, width), shapes, warps, penalty, step
                )
            if width == 1:
                return warps
            warps, width = (
                read_at(warps, np.arange(2 * warps.shape[1] - 1) / 2),
                width // 2,
            )

    def _normalised(self, curves: Array) -> Array:
        """Give a clean curve slopes of mean size 1.

        What hardly rises above the noise gets less, so the penalty keeps it in place.
        """
        curves = curves / self.units
        sizes = np.abs(np.diff(curves)).sum(axis=1).mean(axis=1) + self.noise.sum()
        return curves / np.where(sizes > 0, sizes, 1.0)[:, None, None]


def _slopes(shapes: Array, width: int) -> Array:
    return signed_root(np.diff(shapes[..., ::width]) / width)
