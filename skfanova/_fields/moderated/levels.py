"""The levels Lᵢ of the groups' variances, in the data (step 3) and resamples (step 6).

A group's variance is about its level, which may drift slowly, times a profile that all
groups share.
"""

import math
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ..._design.hypothesis import Linear
from ..._utils.typing import Array, Index
from ..algebra import FLOOR
from .rules import N_KNOTS, POINTS_A_KNOT
from .skew import deviation_of

_FEW_KNOTS = 24  # for more, a product is slower than looking two of them up


class Knots(NamedTuple):
    """The points of each of the ``channels``, and their ``places`` among the knots.

    A place of 1.5 is halfway between knots 1 and 2. Each channel has knots of its own.
    """

    channels: list[slice]
    places: Array

    @classmethod
    def of(cls, linear: Linear) -> Self:
        sample = linear.sample
        counts = linear.scaled.varying.reshape(sample.n_channels, -1).sum(axis=1)
        counts = counts[counts > 0]
        places, first = [], 0
        for count in counts:
            drifts = sample.grid.is_line and count >= N_KNOTS * POINTS_A_KNOT
            n_knots = N_KNOTS if drifts else 1
            places.append(first + np.linspace(0, n_knots - 1, count))
            first += n_knots
        channels = [slice(*ends) for ends in pairwise([0, *counts.cumsum()])]
        return cls(channels, np.concatenate(places))

    def around(self, points: Index) -> slice:
        """Return the knots that some sorted points lie between."""
        places = self.places[points]
        return slice(math.floor(places[0]), math.ceil(places[-1]) + 1)

    def hats(self, points: Index) -> Array:
        """Return the hat functions of those knots: (n_points, n_knots)."""
        knots = self.around(points)
        distances = self.places[points, None] - np.arange(knots.start, knots.stop)
        return np.maximum(1 - np.abs(distances), 0.0)

    def interpolate(self, levels: Array, points: Index) -> Array:
        """Turn (k, f, n_knots, batch) levels into those at some sorted points."""
        knots = self.around(points)
        if knots.stop - knots.start > _FEW_KNOTS:  # then most hats are 0
            before, after, share = self._neighbours(points)
            share = share[:, None].astype(levels.dtype)
            return (1 - share) * levels[:, :, before] + share * levels[:, :, after]
        hats = self.hats(points).astype(levels.dtype, copy=False)
        return hats @ levels[:, :, knots]

    def interpolate_each(
        self, levels: Array, points: Index = slice(None), resamples: Array | int = 0
    ) -> Array:
        """Return the levels at each point in its own resample, as a batch of one."""
        *knots, share = self._neighbours(points)
        before, after = (levels[:, :, knot, resamples] for knot in knots)
        return np.ascontiguousarray((1 - share) * before + share * after)[..., None]

    def _neighbours(self, points: Index) -> tuple[Array, Array, Array]:
        """Return the knots before and after each point, and the latter's share."""
        places = self.places[points]
        before = places.astype(np.intp)
        return before, np.ceil(places).astype(np.intp), places - before


class Levels(NamedTuple):
    """The (k, f, n_knots, 1) levels ``at_knots``.

    They are ``weights @ variances``, with (f, n_knots, p) weights for each channel.
    """

    at_knots: Array
    weights: tuple[Array, ...]


def profile_of(variances: Array, dfs: Array) -> Array:
    """Return P(v) = Σ νᵢ vᵢ / Σ νᵢ."""
    return np.einsum("c,c...->...", dfs / dfs.sum(), variances)


def fit_levels(variances: Array, dfs: Array, knots: Knots, n_rounds: int) -> Levels:
    """At each knot, take the mean of vᵢ / P(v), weighted by that knot's hat function.

    Any further round takes P(v / L), with the levels of the round before.
    """
    all_levels, all_weights = [], []
    for channel in knots.channels:
        v, hats = variances[:, :, channel], knots.hats(channel)
        averaging = (hats / hats.sum(axis=0)).T
        L = np.ones(1)
        for _ in range(n_rounds):
            profile = np.maximum(profile_of(v / L, dfs), FLOOR)
            weights = averaging / profile.swapaxes(1, 2)
            at_knots = np.maximum(weights @ v, FLOOR)
            L = hats @ at_knots
        all_levels.append(at_knots)
        all_weights.append(weights)
    return Levels(np.concatenate(all_levels, axis=2), tuple(all_weights))


class FlippedSquares:
    """One group's sums of squares after sign flips, averaged about a channel's knots.

    At a point, the flipped residuals have Σ (s e - mean)² = Σ e² - (s'e)² / n. So the
    weighted sum over the points is a fixed total less a quadratic form in the signs s,
    and a batch needs no pass over the points.

    The residuals e are (n, f, r, p), the knots' ``weights`` (f, n_knots, p), and the
    skew's ``slopes`` b (f, r, p).
    """

    def __init__(self, residuals: Array, weights: Array, slopes: Array) -> None:
        n, f, r, p = residuals.shape
        curves, shares = residuals.transpose(1, 0, 2, 3), weights / (r * n)
        self.is_gram = n < r * p
        # The form is |G s|², or s' (G'G) s where that matrix is the smaller.
        matrices = []
        for share in shares.swapaxes(0, 1):  # one knot at a time, at the points near it
            near = np.flatnonzero(share.any(axis=0))
            at = slice(near[0], near[-1] + 1) if self.is_gram else slice(None)
            G = (
                (curves[..., at] * np.sqrt(share[:, None, None, at]))
                .reshape(f, n, -1)
                .mT
            )
            matrices.append(G.mT @ G if self.is_gram else G)
        self.matrix = np.stack(matrices, axis=1)
        squares = np.einsum("nfrp,nfrp->fp", residuals, residuals) / r
        self.totals = weights @ squares[..., None]
        # Each knot is multiplied by exp(the mean of b d), with d = s'e / (n √v), and
        # weighted by ``weights`` × v. That is Σ weights b √v s'e / (n Σ weights v),
        # whose divisor is the total: so the exponent is linear in s.
        self.exponents = None
        if slopes.any():
            coupled = (residuals * slopes * deviation_of(residuals)).sum(axis=2)
            sums = weights @ coupled.transpose(1, 2, 0)
            self.exponents = sums / np.maximum(self.totals, FLOOR)

    def __call__(self, signs: Array) -> Array:
        """Return the (f, n_knots, batch) sums for (n, batch) signs."""
        products = self.matrix @ signs
        other = signs if self.is_gram else products
        sums = self.totals - np.einsum("...nb,...nb->...b", products, other)
        if self.exponents is None:
            return sums
        return sums * np.exp(self.exponents @ signs)


def flipped_levels(
    squares: list[list[FlippedSquares]], signs: list[Array], about_null: bool
) -> Array:
    """Return the (k, f, n_knots, batch) levels, for each group's (n, batch) signs.

    ``squares`` are those of each group and channel. They always come from the full
    model's residuals, so no real effect can raise a level. Their divisor is nᵢ - 1.
    Resamples ``about_null`` hold the data themselves, as the signs +, +, ...; there the
    divisor is nᵢ - nᵢ (1 - mᵢ²) / (nᵢ - 1), with mᵢ the mean sign. As the e sum to
    zero, that times their variance is the expectation of Σ (s e - mean)², given the
    signs; so this draw gives the data's own levels.
    """
    sums = np.array(
        [
            np.concatenate([of_channel(own) for of_channel in of_group], axis=1)
            for own, of_group in zip(signs, squares, strict=True)
        ]
    )
    n = np.array([len(own) for own in signs])[:, None]
    divisors = n - 1
    if about_null:
        totals = np.array([own.sum(axis=0) for own in signs])  # nᵢ mᵢ
        divisors = n - (n - totals * totals / n) / (n - 1)
    sums /= divisors[:, None, None]
    return np.maximum(sums, FLOOR, out=sums)
