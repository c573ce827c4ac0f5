"""An F whose variances, one for each group, borrow strength along the curves.

A group's variance is about its level times a profile that all groups share. Each
estimate is shrunk to that, as Smyth (2004) shrinks the variances of genes. A variance
that is small by chance, as skewed curves often give, then no longer makes a region.
Resamples flip the signs of the full model's residuals, so they hold no real effect.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._design.hypothesis import Hypothesis
from .._input.typing import Array, Index
from .algebra import FLOOR
from .exchanges import SignFlip
from .f import WelchJamesF
from .field import Field
from .groups import WEIGHTED_F, GroupField
from .residuals import Fit, observed_fit, own_residuals

_PRIOR_DF = 20
_NAME = "moderated F"


def moderated_field(hypothesis: Hypothesis) -> Field:
    """Return the F of a hypothesis with variance groups."""
    exchange = SignFlip(hypothesis, own_residuals(hypothesis, inflated=True))
    kind = ModeratedF if hypothesis.model.groups is None else ModeratedGroups
    return kind(hypothesis, exchange)


class Moderator:
    """Shrinks (n_groups, q, n_points, batch) variances; channels are kept apart."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        n_channels, varying = hypothesis.sample.n_channels, hypothesis.scaled.varying
        self.channels = np.flatnonzero(varying) // (len(varying) // n_channels)
        self.dfs = hypothesis.dfs[:, None, None, None]
        own = self.channels == np.arange(n_channels)[:, None]
        means = own / np.maximum(own.sum(axis=1, keepdims=True), 1)
        # A level is the mean over the points, in units of the data's profile.
        variances, everywhere = observed_fit(hypothesis).variances, slice(None)
        profile = self._pool(variances)
        for _ in range(3):
            self.weights = means / np.maximum(profile, FLOOR).transpose(0, 2, 1)
            self.observed = self.levels([(everywhere, variances)])
            profile = self._pool(variances / self.observed[:, :, self.channels])

    def levels(self, blocks: Iterable[tuple[slice, Array]]) -> Array:
        """Return the (n_groups, q, n_channels, batch) levels of blocks of variances."""
        parts = (self.weights[..., points] @ block for points, block in blocks)
        return np.maximum(sum(parts), FLOOR)

    def shrink(self, variances: Array, levels: Array, points: Index) -> Array:
        levels = levels[:, :, self.channels[points]]
        prior = levels * self._pool(variances / levels)
        return (_PRIOR_DF * prior + self.dfs * variances) / (_PRIOR_DF + self.dfs)

    def _pool(self, variances: Array) -> Array:
        return np.tensordot(self.dfs.ravel() / self.dfs.sum(), variances, axes=1)


class ModeratedGroups(GroupField):
    """The weighted F of independent groups."""

    def __init__(self, hypothesis: Hypothesis, exchange: SignFlip) -> None:
        super().__init__(hypothesis, exchange, WEIGHTED_F._replace(name=_NAME))
        self.moderator = Moderator(hypothesis)
        self.observed = self._of(self.tile, self.moderator.observed, slice(None))[
            ..., 0
        ]

    def prepare(self, draws: Array) -> Any:
        weights = super().prepare(draws)
        blocks = self.blocks(len(draws))
        variances = ((p, self.moments(weights, p).variances[:, None]) for p in blocks)
        return weights, self.moderator.levels(variances)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        return self._of(self.moments(prepared[0], points), prepared[1], points)

    def _of(self, tile: Any, levels: Array, points: Index) -> Array:
        variances = self.moderator.shrink(tile.variances[:, None], levels, points)
        return self.formula.function(tile._replace(variances=variances[:, 0]))


class ModeratedF(WelchJamesF):
    """The Wald statistic of any model, over its degrees of freedom."""

    name, small_sample = _NAME, False

    def __init__(self, hypothesis: Hypothesis, exchange: SignFlip) -> None:
        super().__init__(hypothesis, exchange)
        self.moderator = Moderator(hypothesis)
        fit, levels = observed_fit(hypothesis), self.moderator.observed
        self.observed = self._of(fit, levels, slice(None))[..., 0]

    def prepare(self, draws: Array) -> Any:
        weights, blocks = super().prepare(draws), self.blocks(len(draws))
        variances = ((p, self.refit(weights, p).variances) for p in blocks)
        return weights, self.moderator.levels(variances)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        return self._of(self.refit(prepared[0], points), prepared[1], points)

    def _of(self, fit: Fit, levels: Array, points: Index) -> Array:
        variances = self.moderator.shrink(fit.variances, levels, points)
        return self._formula(fit._replace(variances=variances))
