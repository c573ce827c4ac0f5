"""F and t with moderated variances, resampled by flipping the signs of residuals."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._design.hypothesis import Hypothesis
from .._design.model import Model, product
from .._input.typing import Array, Index
from .algebra import FLOOR, combine, sum_of_squares
from .exchanges import SignFlip
from .f import Refitted, f_field, signed_t, wald
from .field import Field, layout_of
from .moderator import Moderator
from .residuals import observed_fit, own_residuals, weighted_residuals

# The levels of smaller groups are too noisy to weigh the null fit point by point.
_ENOUGH_FOR_WEIGHTS = 6


def moderated_field(
    hypothesis: Hypothesis, about_null: bool = False, signed: bool = False
) -> Field:
    """Return F, or the t of a family or of a ``signed`` hypothesis.

    The residuals that are flipped are those of the full model, which hold no effect, so
    that one difference cannot mask another. That suits a maximum. But they span one
    dimension fewer than the data, which shows in a sum over many points and in the tail
    of a single one; for those take the residuals ``about_null``.

    One variance group has nothing to moderate. Its F is the classical one, and the
    flips about the null model are exact for symmetric curves.
    """
    several = len(hypothesis.members) > 1
    alone = replace(hypothesis, variance_groups=None)
    hypothesis = _of_means(hypothesis) if several else alone
    moderator, rows = Moderator(hypothesis), None
    if not (several or moderator.skewed):
        return (signed_t if signed else f_field)(hypothesis, "wild_bootstrap")
    if several and not about_null:
        rows = own_residuals(hypothesis, inflated=True)
    elif several and min(moderator.sizes) >= _ENOUGH_FOR_WEIGHTS:
        assert hypothesis.variance_groups is not None
        nuisance = hypothesis.model.directions(hypothesis.split[1]).T
        precisions = moderator.precisions()[hypothesis.variance_groups.codes]
        rows = weighted_residuals(hypothesis.responses, nuisance, precisions, True)
    exchange = SignFlip(hypothesis, rows)
    return Moderated(hypothesis, exchange, moderator, about_null, signed)


def _of_means(hypothesis: Hypothesis) -> Hypothesis:
    """Take two shortcuts: a model of the groups' means, and one response for all."""
    groups, model = hypothesis.variance_groups, hypothesis.model
    assert groups is not None
    hypothesis = hypothesis.with_one_response()
    alike = (model.codes == model.codes[groups.first_rows][groups.codes]).all()
    if model.groups is not None or not alike or model.shape[1] < len(groups):
        return hypothesis
    contrasts = model.rotate(hypothesis.contrasts) @ model.basis[groups.first_rows].T
    contrasts *= groups.sizes
    return replace(hypothesis, model=Model.of_groups(groups), contrasts=contrasts)


def _compact(matrix: Array, rounding: float = 1e-12) -> Any:
    """Make the weights of pairs sparse, if there are so many groups that it pays."""
    if matrix.shape[1] < 32:
        return matrix
    return sparse.csr_array(matrix * (np.abs(matrix) > rounding * np.abs(matrix).max()))


class Moderated(Refitted):
    """The Wald statistic over its degrees of freedom, or t."""

    def __init__(
        self,
        hypothesis: Hypothesis,
        exchange: SignFlip,
        moderator: Moderator,
        about_null: bool,
        signed: bool,
    ) -> None:
        super().__init__(hypothesis, exchange)
        model, self.family = hypothesis.model, bool(hypothesis.family)
        self.moderator, self.about_null = moderator, about_null
        self.coupling = moderator.coupling(exchange.rows) if moderator.skewed else None
        self.signed = signed or self.family
        self.central = 0.0 if self.signed else 1.0
        self.of_means = model.groups is not None
        self.ones = self.basis.sum(axis=0)
        self.sizes = np.array(moderator.sizes, dtype=np.float64)[:, None, None, None]
        self.least = self.floor if self.family else self.floor.mean(0, keepdims=True)

        contrasts = hypothesis.contrasts
        self.effect = model.rotate(contrasts) if self.signed else hypothesis.split[0]
        self.one_way = (
            self.of_means
            and not self.signed
            and len(contrasts) == len(self.members) - 1 > 1
            and np.allclose(self.effect @ self.ones, 0)
        )
        if self.of_means and self.family:
            self.shapes = self.effect.T**2
            self.operators = _compact(self.effect), _compact(self.shapes.T, 1e-24)
        elif not self.one_way:
            units = model.directions(self.effect)
            pattern = "jn,jn->j" if self.signed else "in,jn->ij"
            parts = [units[:, own] for own in self.members]
            self.shapes = np.array([np.einsum(pattern, u, u) for u in parts])
            self.operators = self.effect, self.shapes.T
        if self.of_means:
            self.blocks_of_rows = [exchange.rows[own] for own in self.members]
            del self.exchange  # its rows would be a second copy of the blocks
            q = exchange.rows.shape[1]
            self.depth = 2 * len(self.members) * q + len(self.effect) * self.family
            self.width = self.n_rows + self.depth

        fit, everywhere = observed_fit(hypothesis), slice(None)
        levels = moderator.observed
        variances = moderator.shrink(self._pool(fit.variances), levels, everywhere)
        variances = np.maximum(variances, self.least)
        observed = self._formula(fit.coefficients, variances, everywhere)[..., 0]
        name = "moderated " * bool(moderator.knots) + ("t" if self.signed else "F")
        self.layout = layout_of(hypothesis, name)
        if self.family:
            scale = self._errors(variances)[..., 0] * hypothesis.scaled.scale
            self.layout = layout_of(hypothesis, "difference", hypothesis.family, scale)
        elif not self.signed:
            observed[observed > 1e-2 / FLOOR] = np.inf  # finite only by the floor
        self.observed = observed

    def prepare(self, draws: Array) -> Any:
        levels = self.moderator.levels(draws, self.about_null)
        if not self.of_means:
            return super().prepare(draws), levels
        pairs = zip(self.members, self.moderator.sizes, strict=True)
        return [draws[None, :, own] / n**0.5 for own, n in pairs], levels

    def evaluate(self, prepared: Any, points: Index) -> Array:
        (weights, levels), moderator = prepared, self.moderator
        if self.of_means:
            pairs = zip(weights, self.blocks_of_rows, strict=True)
            fitted = np.concatenate([combine(w, e[:, :, points]) for w, e in pairs])
            variances = fitted * fitted
            np.subtract(self.squares[:, :, points], variances, out=variances)
            variances *= 1 / (self.sizes - 1)
        else:
            parts, squares = self.sums(weights, points)
            fitted, variances, _ = self.fit_of(parts, squares, points)
        variances = self._pool(variances)
        if self.coupling is not None:
            if self.of_means:
                means = fitted / self.sizes**0.5
            else:
                means = np.array([np.tensordot(self.ones, part, 1) for part in parts])
                means /= self.sizes
            variances *= self.coupling.factors(means, points)
        variances = moderator.shrink(variances, levels, points)
        np.maximum(variances, self.least[:, points], out=variances)
        return self._formula(fitted, variances, points)

    def _pool(self, variances: Array) -> Array:
        if self.family or variances.shape[1] == 1:
            return variances
        return variances.mean(axis=1, keepdims=True)

    def _formula(self, fitted: Array, variances: Array, points: Index) -> Array:
        if self.one_way:
            # Σ w (mean - weighted mean)², where each is fitted as √n mean.
            roots = self.sizes**0.5
            weights = np.divide(roots, variances, out=variances)
            centre = np.einsum("c...,c...->...", weights, fitted)
            centre /= np.einsum("c,c...->...", roots.ravel(), weights)
            fitted = fitted - roots * centre
            fitted *= fitted
            fitted *= weights
            return np.einsum("c,cqpb->pb", 1 / (roots.ravel() * self.df), fitted)[None]
        if self.signed and fitted.shape[1] > 1:
            return np.einsum("qm,mqpb->qpb", self.effect, fitted) / self._errors(
                variances
            )
        effects = product(self.operators[0], fitted)
        if self.signed:
            return effects[:, 0] / self._errors(variances)
        if len(effects) == 1:
            errors = np.tensordot(self.df * self.shapes.ravel(), variances, axes=1)
            return sum_of_squares(effects) / errors
        floor = self.least[0, points]
        return wald(effects, self.shapes, variances[:, 0], floor)[0][None] / self.df

    def _errors(self, variances: Array) -> Array:
        if variances.shape[1] == 1:
            return np.sqrt(product(self.operators[1], variances[:, 0]))
        return np.sqrt(np.einsum("cq,cqpb->qpb", self.shapes, variances))
