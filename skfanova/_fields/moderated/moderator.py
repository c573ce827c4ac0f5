"""Variances, one for each group, that borrow strength along the curves.

A group's variance is about its level, which may drift slowly, times a profile that all
groups share. Each estimate is shrunk to that, as Smyth (2004) shrinks the variances of
genes. A variance that is small by chance then no longer makes a region.

Variances are (n_groups, f, n_points, batch): f is the size of a family, or else 1, and
the r responses of each are pooled.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._design.model import product
from ..._utils.typing import Array, Index
from ..algebra import FLOOR
from ..residuals import own_residuals, weighted_residuals
from .rules import DEFAULT, N_KNOTS, N_NULL_FITS, POINTS_A_KNOT, PRIOR_DF, Rules
from .skew import Coupling, clear_skewness, deviation_of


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
            coupled = (residuals * skews * deviation_of(residuals)).sum(axis=2)
            slopes = weights @ coupled.transpose(1, 2, 0)
            self.slopes = slopes / np.maximum(self.totals, FLOOR)

    def sums(self, signs: Array) -> Array:
        """Return the (f, n_knots, batch) sums for (n, batch) signs."""
        products = self.matrix @ signs
        other = signs if self.use_gram else products
        sums = self.totals - np.einsum("...nb,...nb->...b", products, other)
        return sums if self.slopes is None else sums * np.exp(self.slopes @ signs)


class Moderator:
    """Shrinks the variances of the data, and of resamples that flip signs.

    If the full model's residuals are clearly ``skewed``, a resample's log variances
    have ``slopes`` on its means.
    """

    def __init__(self, hypothesis: Hypothesis, rules: Rules = DEFAULT) -> None:
        self.members, self.dfs = hypothesis.members, hypothesis.dfs
        self.pooled, self.rules = not hypothesis.family, rules
        self.shares = self.dfs / self.dfs.sum()
        several = len(self.members) > 1
        self.posterior_dfs = self.dfs + (PRIOR_DF if several else 0)
        self._lent = np.full((1, len(self.dfs)), PRIOR_DF / self.dfs.sum())
        self.channels, self.places = _place(hypothesis)
        own = self._by_group(own_residuals(hypothesis, inflated=True))
        self.sizes = [len(one) for one in own]

        variances = _mean_squares(own)
        weights: tuple[Array, ...] = ()
        prior, self.observed = variances, None
        if several:
            weights, self.observed = self._fit_levels(variances)
            levels = self.of_data()
            prior = levels * self._profile(variances, levels)
        gain = rules.gain(self.dfs.mean())
        self.skewness = self._skewness(own, prior, rules.steepest / gain)
        self.slopes = gain * self.skewness
        self.skewed = bool(self.slopes.any())
        self.knots = [
            [
                Knots(residuals[..., at], weight, self.slopes[..., at])
                for at, weight in zip(self.channels, weights, strict=True)
            ]
            for residuals in (own if several else [])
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
        return Coupling.of(self.slopes, self._by_group(rows))

    def null_residuals(self, hypothesis: Hypothesis) -> Array:
        """Return the residuals of the model without the term, weighted by levels.

        Those of the full model favour a small group whose spread is low by chance, so
        the fit is repeated with the levels of its own residuals.
        """
        assert hypothesis.variance_groups is not None
        codes, responses = hypothesis.variance_groups.codes, hypothesis.responses
        nuisance = hypothesis.model.directions(hypothesis.split[1]).T

        def weighted_by(knots: Array | None) -> Array:
            levels = self.at(knots, slice(None), 0)[codes, 0, :, 0]
            return weighted_residuals(responses, nuisance, 1 / levels, inflated=False)

        residuals = weighted_by(self.observed)
        for _ in range(N_NULL_FITS - 1):
            variances = _mean_squares(self._by_group(residuals))
            residuals = weighted_by(self._fit_levels(variances)[1])
        return residuals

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

    def _by_group(self, rows: Array) -> list[Array]:
        """Turn (n, q, p) rows into each group's (n, f, r, p)."""
        rows = rows[:, None] if self.pooled else rows[:, :, None]
        return [rows[members] for members in self.members]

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

    def _fit_levels(self, variances: Array) -> tuple[tuple[Array, ...], Array]:
        """Return each channel's weights that make levels, and the levels at knots."""
        fits = (self._fit_channel(variances[:, :, at], at) for at in self.channels)
        weights, levels = zip(*fits, strict=True)
        return weights, np.concatenate(levels, axis=2)

    def _fit_channel(self, variances: Array, channel: slice) -> tuple[Array, Array]:
        """Average the variances over the profile, with (f, n_knots, p) weights."""
        hats = self._hats(channel)
        means, along = (hats / hats.sum(axis=0)).T, np.ones(1)
        for _ in range(self.rules.n_rounds):
            profile = np.maximum(self._profile(variances, along), FLOOR)
            weights = means / profile.swapaxes(1, 2)
            levels = np.maximum(weights @ variances, FLOOR)
            along = hats @ levels
        return weights, levels

    def _skewness(self, residuals: list[Array], prior: Array, most: float) -> Array:
        """Return the (f, r, p) skewness of each channel, as far as it is clear."""
        pairs = zip(residuals, np.sqrt(np.maximum(prior[..., 0], FLOOR)), strict=True)
        units = np.concatenate([e / deviation[:, None] for e, deviation in pairs])
        skews = np.zeros(units.shape[1:])
        for at in self.channels:
            skews[..., at] = clear_skewness(units[..., at], self.sizes, most)[..., None]
        return skews


def _mean_squares(rows_by_group: list[Array]) -> Array:
    """Return the groups' variances about zero, as a batch of one."""
    return np.array([(e * e).mean(axis=(0, 2)) for e in rows_by_group])[..., None]


def _place(hypothesis: Hypothesis) -> tuple[list[slice], Array]:
    """Return the points of each channel, and where each lies among the knots."""
    counts = hypothesis.scaled.varying.reshape(hypothesis.sample.n_channels, -1).sum(1)
    places, first = [], 0
    for count in counts[counts > 0]:
        drifts = hypothesis.sample.grid.is_line and count >= N_KNOTS * POINTS_A_KNOT
        n_knots = N_KNOTS if drifts else 1
        places.append(first + np.linspace(0, n_knots - 1, count))
        first += n_knots
    ends = pairwise([0, *counts[counts > 0].cumsum()])
    return [slice(*pair) for pair in ends], np.concatenate(places)
