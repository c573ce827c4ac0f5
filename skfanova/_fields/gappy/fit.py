"""A model's fit to what is seen, in the data and under sign flips.

With the basis B, a point has G = Σ Bᵢ'Bᵢ over the units seen there. The sums z = B'y,
in which a gap counts as 0, give the coefficients c = G⁻¹z. So a batch of resamples
still takes one matrix product a group.
"""

from functools import cached_property

import numpy as np

from ..._design.gappy import PointFits
from ..._design.hypothesis import Hypothesis, Linear
from ..._design.model import squares_by_group
from ..._utils.typing import Array, Index
from ..algebra import FLOOR, weighted_sums
from ..residuals import precision_of

_FEWEST_DF = 0.5  # with less, a group's residuals say nothing of its variance


class GappyFit:
    """The fit of a hypothesis or a family. Its model may be ``of_means``."""

    def __init__(self, linear: Linear) -> None:
        assert linear.scaled.seen is not None
        self.linear, self.members = linear, linear.members
        self.seen = 1.0 * linear.scaled.seen
        self.fits = PointFits(linear.model.basis, self.seen)
        self.of_means = linear.model.groups is not None
        self.sizes = np.array([len(self.seen[own]) for own in self.members])
        self.counts = self._by_group(self.seen)  # (k, p)
        self.dfs = self._by_group(self.seen - self.fits.leverage)  # νᵢ(t)

    @cached_property
    def coefficients(self) -> Array:
        """The observed (m, q, p, 1) c."""
        return self.fits.coefficients(self.linear.responses)[..., None]

    @cached_property
    def squares(self) -> Array:
        """Each group's observed (k, q, p, 1) residual sum of squares."""
        return self.squares_of(self.residuals())

    @cached_property
    def grams(self) -> Array:
        """Each group's (k, p, m, m) part of G."""
        return np.array([self.fits.gram(own) for own in self.members])

    @cached_property
    def stretches(self) -> Array:
        """Return the (k, p) √(nᵢ / nᵢ(t)).

        Points at which a group has no variance are made up for by its others.
        """
        known = np.maximum((self.dfs >= _FEWEST_DF).mean(axis=1, keepdims=True), FLOOR)
        return np.sqrt(self.sizes[:, None] / np.maximum(self.counts, 1) / known)

    def residuals(self, inflated: bool = False) -> Array:
        return self.fits.residuals(self.linear.responses, inflated)

    def squares_of(self, rows: Array) -> Array:
        return squares_by_group(rows, self.linear.variance_groups)[..., None]

    def about_null(
        self, precision: Array | float = 1.0, inflated: bool = True
    ) -> Array:
        """Return each test's residuals about its own null model, weighted by units."""
        linear, model, found = self.linear, self.linear.model, []
        tests = linear.by_test(linear.responses).swapaxes(0, 1)
        for responses, contrasts in zip(tests, linear.contrasts_by_test, strict=True):
            nuisance = model.directions(model.split(contrasts)[1]).T
            fits = PointFits(nuisance, self.seen * precision)
            found.append(fits.residuals(responses, inflated))
        return np.concatenate(found, axis=1)

    def wild_residuals(self) -> Array:
        """Return the null residuals of the plain wild bootstrap, as in residuals.py."""
        groups = self.linear.variance_groups
        if groups is None or len(groups) == 1:
            return self.about_null()
        variances = self.squares[..., 0] / np.maximum(self.dfs, _FEWEST_DF)[:, None]
        first = self.about_null(precision_of(variances)[groups.codes, None], False)
        variances = self.squares_of(first)[..., 0] / self.counts.clip(min=1)[:, None]
        return self.about_null(precision_of(variances)[groups.codes, None])

    def refit(
        self, rows: Array, signs: list[Array], points: Index
    ) -> tuple[Array, Array]:
        """Return the flipped rows' c, and what that explains of each group's squares.

        In a group, |y - Bc|² = |y|² - c·(2z - Gc), with its own parts of z and G.
        """
        basis, rows = self.fits.matrix, rows[:, :, points]
        if self.of_means:  # each group has one coefficient, and G is diagonal
            pairs = zip(self.members, signs, self.sizes, strict=True)
            z = np.array(
                [rows[at].transpose(1, 2, 0) @ (s / n**0.5) for at, s, n in pairs]
            )
            c = (
                z
                * (self.sizes[:, None] / self.counts[:, points].clip(min=1))[
                    :, None, :, None
                ]
            )
            return c, c * z
        parts = [
            weighted_sums(basis[own].T[:, None] * own_signs.T, rows[own])
            for own, own_signs in zip(self.members, signs, strict=True)
        ]
        c = at_points(self.fits.inverse[points], sum(parts[1:], parts[0]))
        if len(parts) == 1:
            return c, np.einsum("mqpb,mqpb->qpb", c, parts[0])[None]
        pairs_ = zip(parts, self.grams[:, points], strict=True)
        explained = [(c * (2 * z - at_points(G, c))).sum(axis=0) for z, G in pairs_]
        return c, np.array(explained)

    def shapes(self, effect: Array, diagonal: bool) -> Array:
        """Return each group's part of the covariance of (j, m) effects, per variance.

        That is E G⁻¹ Gᵢ G⁻¹ E': (k, j, j, p), or its ``diagonal``, (k, j, p).
        """
        if self.of_means and diagonal:
            inflation = self.sizes[:, None] / self.counts.clip(min=1)
            return (effect.T**2)[..., None] * inflation[:, None]
        weights = effect @ self.fits.inverse  # (p, j, m)
        indices = "pjm,pjm->jp" if diagonal else "pim,pjm->ijp"
        return np.array([np.einsum(indices, weights @ G, weights) for G in self.grams])

    def whitener(self) -> Array:
        """Return the (p, j, m) matrices that take c to orthonormal tested effects."""
        assert isinstance(self.linear, Hypothesis)
        effect = self.linear.model.rotate(self.linear.contrasts)
        return np.linalg.solve(
            np.linalg.cholesky(effect @ self.fits.inverse @ effect.T), effect
        )

    def _by_group(self, values: Array) -> Array:
        return np.array([values[own].sum(axis=0) for own in self.members])


def at_points(matrices: Array, values: Array) -> Array:
    """Apply (p, j, m) matrices to (m, q, p, batch) values, each at its own point."""
    return np.moveaxis(matrices @ np.moveaxis(values, 0, 2), 2, 0)
