"""Variances, one for each group, that borrow strength along the curves.

A group's variance is about its level, which may drift slowly, times a profile that all
groups share. Each estimate is shrunk to that, as Smyth (2004) shrinks the variances of
genes. A variance that is small by chance then no longer makes a region.

Variances are (n_groups, f, n_points, batch): f is the size of a family, or else 1, and
the r responses of each are pooled.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._design.model import product
from ..._input.typing import Array, Index
from ..algebra import FLOOR
from ..residuals import own_residuals

_PRIOR_DF = 20
# Along a line a level is linear between this many knots, if each gets enough points.
_N_KNOTS, _POINTS_A_KNOT = 3, 4
# A skew counts from this many standard errors, and up to this size.
_CLEAR_SKEW, _MOST_SKEW = 1.8, 2.0


class Knots:
    """A group's sums of squares about one channel's knots, after sign flips.

    Flips change only what the mean takes away, a quadratic form in the signs, so a
    batch needs no pass over the points. ``weights`` are (f, n_knots, p).
    """

    def __init__(self, residuals: Array, weights: Array, skews: Array) -> None:
        n, f, r, p = residuals.shape
        curves = residuals.transpose(1, 0, 2, 3)[:, None]
        scores = curves * np.sqrt(weights / r)[:, :, None, None]
        self.totals = np.einsum("fknrp,fknrp->fk", scores, scores)[..., None]
        self.matrix = scores.reshape(f, -1, n, r * p).swapaxes(2, 3) / n**0.5
        self.use_gram = n < r * p
        if self.use_gram:
            self.matrix = self.matrix.swapaxes(2, 3) @ self.matrix
        self.slopes = None
        if skews.any():
            coupled = (residuals * skews * _size(residuals)).sum(axis=2)
            slopes = weights @ coupled.transpose(1, 2, 0)
            self.slopes = slopes / np.maximum(self.totals, FLOOR)

    def sums(self, signs: Array) -> Array:
        """Return the (f, n_knots, batch) sums for (n, batch) signs."""
        products = self.matrix @ signs
        other = signs if self.use_gram else products
        sums = self.totals - np.einsum("...nb,...nb->...b", products, other)
        return sums if self.slopes is None else sums * np.exp(self.slopes @ signs)


class Coupling(NamedTuple):
    """The log variances' (n_groups, f, r, p) slopes on the means, and their offsets."""

    slopes: Array
    offsets: Array

    def factors(self, means: Array, points: Index) -> Array:
        """Return what (n_groups, q, p, batch) means multiply the variances by."""
        slopes = self.slopes[..., points]
        means = means.reshape(*slopes.shape, -1)
        exponents = np.einsum("cfrp,cfrpb->cfpb", slopes, means)
        exponents -= self.offsets[:, :, points, None]
        return np.exp(exponents, out=exponents)


class Moderator:
    """Shrinks the variances of the data, and of resamples that flip signs.

    Sign flips make any curves symmetric. In skewed ones a mean that is high by chance
    comes with a high variance, which makes t skewed too. So where the curves are
    clearly ``skewed``, each resample's variances are coupled to its means in that way.
    """

    def __init__(self, hypothesis: Hypothesis) -> None:
        self.members, self.dfs = hypothesis.members, hypothesis.dfs
        self.pooled = not hypothesis.family
        self.shares = self.dfs / self.dfs.sum()
        self.posterior_dfs = self.dfs + _PRIOR_DF * (len(self.dfs) > 1)
        self._lent = np.full((1, len(self.dfs)), _PRIOR_DF / self.dfs.sum())
        self.channels, self.places = _place(hypothesis)
        residuals = self._by_member(own_residuals(hypothesis, inflated=True))
        own = [residuals[members] for members in self.members]
        self.sizes = [len(one) for one in own]

        variances = np.array([(e * e).mean(axis=(0, 2)) for e in own])[..., None]
        weights: tuple[Array, ...] = ()
        prior, self.observed = variances, None
        if len(own) > 1:
            fits = (self._alternate(variances[:, :, at], at) for at in self.channels)
            weights, by_channel = zip(*fits, strict=True)
            self.observed = np.concatenate(by_channel, axis=2)
            levels = self.of_data()
            prior = levels * self._profile(variances, levels)
        deviations = np.sqrt(np.maximum(prior[..., 0], FLOOR))
        self.skewness = self._skewness(own, deviations)
        # In large samples t's tails ask for 2/3 (Hall 1992). A group that is scaled by
        # its own deviation shows too little skew; simulations gave the correction.
        gain = 0.7 + (len(own) == 1) * min(8 / self.dfs[0], 1.0)
        skews = self.skews = self.skewness * gain  # of log variances on means
        self.skewed = bool(skews.any())
        self.knots = [
            [
                Knots(e[..., at], weight, skews[..., at])
                for at, weight in zip(self.channels, weights, strict=True)
            ]
            for e in own * (len(own) > 1)
        ]

    def signs(self, draws: Array) -> list[Array]:
        """Return each group's (n, batch) signs."""
        return [draws.T[members].astype(np.float64, "C") for members in self.members]

    def levels(self, signs: list[Array], about_null: bool) -> Array | None:
        """Return the (n_groups, f, n_knots, batch) levels of a batch of resamples.

        They always come from the full model's residuals, so no real effect can raise
        them. Resamples ``about_null`` hold the data themselves, as the signs +, +, ...,
        and their divisor makes that draw give the data's own levels.
        """
        if not self.knots:
            return None
        sums = np.array(
            [
                np.concatenate([channel.sums(own) for channel in knots], axis=1)
                for own, knots in zip(signs, self.knots, strict=True)
            ]
        )
        n = np.array(self.sizes)[:, None]
        lost: Array | int = 1
        if about_null:
            totals = np.array([own.sum(axis=0) for own in signs])
            lost = (n - totals * totals / n) / (n - 1)
        sums /= (n - lost)[:, None, None]
        return np.maximum(sums, FLOOR, out=sums)

    def coupling(self, rows: Array) -> Coupling:
        """Return how the variances follow the means when these rows are flipped."""
        own = [self._by_member(rows)[members] for members in self.members]
        slopes = np.array([self.skews / _size(one) for one in own])
        # Half the variance of an exponent, so that on average it changes nothing.
        exponents = (
            (one * slope).sum(axis=2) for one, slope in zip(own, slopes, strict=True)
        )
        return Coupling(
            slopes, np.array([(x * x).mean(0) / len(x) / 2 for x in exponents])
        )

    def precisions(self) -> Array:
        """Return the (n_groups, p) reciprocals of the data's levels."""
        return 1 / self.of_data()[:, 0, :, 0]

    def along(self, levels: Array | None, points: Index) -> Array | None:
        """Turn a batch's levels at the knots into those at some sorted points."""
        if levels is None:
            return None
        hats = self._hats(points).astype(levels.dtype, copy=False)
        return hats @ levels[:, :, self._around(points)]

    def at(self, levels: Array | None, points: Index, resamples: Array | int) -> Any:
        """Return the levels of each point in its own resample, as a batch of one."""
        if levels is None:
            return None
        places = self.places[points]
        before, after = (
            levels[:, :, side(places).astype(np.intp), resamples]
            for side in (np.floor, np.ceil)
        )
        share = places % 1
        return np.ascontiguousarray((1 - share) * before + share * after)[..., None]

    def of_data(self) -> Any:
        """Return the data's levels at every point; a single group has none."""
        return self.at(self.observed, slice(None), 0)

    def prior(self, squares: Array, levels: Array) -> Array:
        """Turn the levels, in place, into what the prior adds to the sums of squares.

        The two together, over ``posterior_dfs``, are the moderated variance. A group's
        squares and levels may be divided by any one number; so then is its result.
        """
        levels *= product(self._lent.astype(levels.dtype), squares / levels)
        return levels

    def _by_member(self, rows: Array) -> Array:
        """Turn (n, q, p) rows into (n, f, r, p)."""
        return rows[:, None] if self.pooled else rows[:, :, None]

    def _around(self, points: Index) -> slice:
        places = self.places[points]
        return slice(math.floor(places[0]), math.ceil(places[-1]) + 1)

    def _hats(self, points: Index) -> Array:
        """Return each point's weights for the knots around the points."""
        knots = self._around(points)
        distances = self.places[points, None] - np.arange(knots.start, knots.stop)
        return np.maximum(1 - np.abs(distances), 0.0)

    def _profile(self, variances: Array, levels: Array) -> Array:
        return np.einsum("c,c...->...", self.shares, variances / levels)

    def _alternate(self, variances: Array, channel: slice) -> tuple[Array, Array]:
        """Return the (f, n_knots, p) weights that make levels, and the data's."""
        hats = self._hats(channel)
        means, spread = (hats / hats.sum(axis=0)).T, np.ones(1)
        for _ in range(3):
            profile = np.maximum(self._profile(variances, spread), FLOOR)
            weights = means / profile.swapaxes(1, 2)
            levels = np.maximum(weights @ variances, FLOOR)
            spread = hats @ levels
        return weights, levels

    def _skewness(self, residuals: list[Array], deviations: Array) -> Array:
        """Return the (f, r, p) skewness of each channel, as far as it is clear."""
        pairs = zip(residuals, deviations, strict=True)
        units = np.concatenate([e / deviation[:, None] for e, deviation in pairs])
        skews = np.zeros(units.shape[1:])
        for own in self.channels:
            skews[..., own] = _clear_skew(units[..., own], self.sizes)[..., None]
        return skews


def _place(hypothesis: Hypothesis) -> tuple[list[slice], Array]:
    """Return the points of each channel, and where each lies among the knots."""
    counts = hypothesis.scaled.varying.reshape(hypothesis.sample.n_channels, -1).sum(1)
    places, first = [], 0
    for count in counts[counts > 0]:
        drifts = hypothesis.sample.grid.is_line and count >= _N_KNOTS * _POINTS_A_KNOT
        n_knots = _N_KNOTS if drifts else 1
        places.append(first + np.linspace(0, n_knots - 1, count))
        first += n_knots
    ends = pairwise([0, *counts[counts > 0].cumsum()])
    return [slice(*pair) for pair in ends], np.concatenate(places)


def _size(rows: Array) -> Array:
    """Return the (f, 1, p) root mean squares of (n, f, r, p) rows."""
    return np.sqrt(np.maximum((rows * rows).mean(axis=(0, 2)), FLOOR))[:, None]


def _clear_skew(units: Array, sizes: list[int]) -> Array:
    """Regress the mean squares of standardised (n, f, r, p) residuals on themselves.

    For one response that is the skewness. It is shrunk to 0 by its standard error over
    the units, which are independent as points are not.
    """
    n, _, r, p = units.shape
    covariance = np.einsum("nfrp,nfsp->frs", units, units) / (n * p)
    # The 2 makes the error that of a third moment about an estimated mean.
    squares = (units * units).mean(axis=2, keepdims=True) - 1
    moments = (units * squares).mean(axis=3)
    moments -= 2 / r * np.einsum("frs,nfs->nfr", covariance, units.mean(axis=3))
    counts = np.repeat(sizes, sizes)[:, None, None]
    moments *= (counts - 1) ** 0.5 * counts**0.5 / np.maximum(counts - 2, 1)
    mean = moments.mean(axis=0)
    signal, noise = (mean * mean).sum(axis=1), moments.var(axis=0).sum(axis=1) / n
    kept = np.maximum(1 - _CLEAR_SKEW**2 * noise / np.maximum(signal, FLOOR), 0.0)
    kept *= signal > 1e-6
    if not kept.any():
        return np.zeros(mean.shape)
    slopes = np.einsum("frs,fs->fr", np.linalg.pinv(covariance, 1e-3), mean)
    size = np.sqrt(np.einsum("fr,fr->f", slopes, mean).clip(min=FLOOR))
    return slopes * (kept * np.minimum(1, _MOST_SKEW / size))[:, None]
