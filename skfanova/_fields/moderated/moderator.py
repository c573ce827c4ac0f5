"""What the data decide about the moderated variances, once for all resamples.

Each variance is shrunk to its group's level times the common profile, as Smyth (2004)
shrinks the variances of genes. One that is small by chance then makes no region:

    ṽᵢ = (20 Lᵢ P(v / L) + νᵢ vᵢ) / (20 + νᵢ)        (step 3)

A single group has no levels, and ṽ = v.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._design.hypothesis import Hypothesis, Linear
from ..._design.model import product
from ..._utils.typing import Array, Index
from ..algebra import FLOOR
from ..residuals import own_residuals, weighted_residuals
from .levels import FlippedSquares, Knots, Levels, fit_levels, profile_of
from .rules import DEFAULT, N_NULL_FITS, PRIOR_DF, Rules
from .skew import clear_skewness


@dataclass(frozen=True, eq=False)
class Moderator:
    """The levels and the skew of the full model's residuals.

    Attributes
    ----------
    members, dfs
        The units of each group, and the νᵢ.
    levels : Levels or None
        None for a single group.
    squares : list of list of FlippedSquares
        What makes the levels of resamples, for each group and channel.
    skewness, slopes : (f, r, p)
        γ, cut off and shrunk as in step 5; and b.
    """

    members: list[Index]
    dfs: Array
    rules: Rules
    knots: Knots
    levels: Levels | None
    squares: list[list[FlippedSquares]]
    skewness: Array
    slopes: Array

    @classmethod
    def of(cls, linear: Linear, rules: Rules = DEFAULT) -> Self:
        return cls.of_residuals(  # those of step 4
            linear, own_residuals(linear, inflated=True), linear.dfs, rules
        )

    @classmethod
    def of_residuals(
        cls,
        linear: Linear,
        residuals: Array,
        dfs: Array,
        rules: Rules = DEFAULT,
        stretches: Array | None = None,
    ) -> Self:
        """Take full residuals that are 0 in any gaps.

        Each group's (k, p) ``stretches`` then make up for those: a group's mean square
        over all its units becomes that over the ones seen.
        """
        knots, seen_e = Knots.of(linear), rows_by_group(linear, residuals)
        e = seen_e
        del residuals  # those of volumes are large
        if stretches is not None:
            e = [own * stretch for own, stretch in zip(e, stretches, strict=True)]
        v = mean_squares(e)

        levels, expected = None, v
        if len(e) > 1:  # step 3
            levels = fit_levels(v, dfs, knots, rules.n_rounds)
            L = knots.interpolate_each(levels.at_knots)
            expected = L * profile_of(v / L, dfs)

        ratio = rules.slope_per_skewness(dfs.mean())  # step 5
        skewness = _skewness(seen_e, expected, knots, rules.steepest / ratio)
        slopes = ratio * skewness

        squares = []
        if levels is not None:  # step 6
            channels = list(zip(knots.channels, levels.weights, strict=True))
            for group, own in enumerate(e):
                b = slopes if stretches is None else slopes * stretches[group]
                squares.append(
                    [FlippedSquares(own[..., at], w, b[..., at]) for at, w in channels]
                )
        return cls(linear.members, dfs, rules, knots, levels, squares, skewness, slopes)

    @property
    def skewed(self) -> bool:
        return bool(self.slopes.any())

    @property
    def posterior_dfs(self) -> Array:
        """The divisors of ṽ."""
        return self.dfs if self.levels is None else PRIOR_DF + self.dfs

    @property
    def prior_weight(self) -> float:
        """The 20 / Σ νᵢ that takes Σ νᵢ vᵢ / Lᵢ to 20 P(v / L)."""
        return PRIOR_DF / self.dfs.sum()

    def signs(self, draws: Array) -> list[Array]:
        """Return each group's (n, batch) signs."""
        return [draws.T[members].astype(np.float64, "C") for members in self.members]

    def prior_squares(self, squares: Array, levels: Array) -> Array:
        """Turn the levels, in place, into 20 Lᵢ P(v / L), for ``squares`` νᵢ vᵢ.

        A group's squares and levels may be divided by any one number; so then is its
        result.
        """
        weights = np.full((1, len(self.dfs)), self.prior_weight, levels.dtype)
        levels *= product(weights, squares / levels)
        return levels

    def null_residuals(self, hypothesis: Hypothesis) -> Array:
        """Fit the model without the term, with the weights 1 / Lᵢ (step 4).

        The levels of the full model favour a small group whose spread is low by chance,
        so the fit is repeated with the levels of its own residuals.
        """
        assert hypothesis.variance_groups is not None and self.levels is not None
        codes, responses = hypothesis.variance_groups.codes, hypothesis.responses
        nuisance = hypothesis.model.directions(hypothesis.split[1]).T

        def fit(levels: Levels) -> Array:
            L = self.knots.interpolate_each(levels.at_knots)[:, 0, :, 0]
            precision = (1 / L)[codes]
            return weighted_residuals(responses, nuisance, precision, inflated=False)

        residuals = fit(self.levels)
        for _ in range(N_NULL_FITS - 1):
            v = mean_squares(rows_by_group(hypothesis, residuals))
            del residuals  # those of volumes are large
            residuals = fit(fit_levels(v, self.dfs, self.knots, self.rules.n_rounds))
        return residuals


def rows_by_group(linear: Linear, rows: Array) -> list[Array]:
    """Turn (n, q, p) rows into each variance group's (nᵢ, f, r, p)."""
    rows = linear.by_test(rows)
    return [rows[members] for members in linear.members]


def mean_squares(groups: list[Array]) -> Array:
    """Return the groups' variances about zero, as a batch of one."""
    means = [np.einsum("nfrp,nfrp->fp", e, e) / e[:, 0, :, 0].size for e in groups]
    return np.array(means)[..., None]


def _skewness(groups: list[Array], expected: Array, knots: Knots, most: float) -> Array:
    """Return each channel's γ at all its points, from u = e / √(Lᵢ P(v / L))."""
    deviations = np.sqrt(np.maximum(expected[..., 0], FLOOR))
    u, sizes = np.concatenate(groups), [len(e) for e in groups]
    for own, s in zip(np.split(u, np.cumsum(sizes)[:-1]), deviations, strict=True):
        own /= s[:, None]
    skewness = np.zeros(u.shape[1:])
    for at in knots.channels:
        skewness[..., at] = clear_skewness(u[..., at], sizes, most)[..., None]
    return skewness
