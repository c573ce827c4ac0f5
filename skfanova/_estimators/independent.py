"""What the tests of independent groups share."""

from typing import Any, ClassVar

import numpy as np

from .._input.messages import listing
from .._input.sample import Sample
from .._input.typing import Array
from .._statistics.formulas import POOLED_F, MomentStatistic, f_statistic
from .._statistics.manova import STATISTICS, PermutedManova, as_published
from .._statistics.moments import MOMENTS, Moments
from .._statistics.skewness import warn_if_skewed
from .calibration import Located, Outcome
from .effects import EffectsTest, Marginals, omega_squared

RESAMPLING_METHODS = tuple(MOMENTS)


class IndependentTest(EffectsTest):
    """A test of independent groups. Its envelope is that of the pointwise F."""

    # Whether ``equal_var=False`` divides by each group's variance at each point.
    _pointwise_variances: ClassVar[bool] = True

    def _read(self, X: Any, y: Any, **design: Any) -> Sample:
        sample = super()._read(X, y)
        if not self._equal_var:
            sample.groups.require_size(2, "equal_var=False")
            if self._pointwise_variances:
                warn_if_skewed(sample)
        return sample

    def _moments(self, values: Array | None = None, method: str = "") -> Moments:
        """Return the moments of standardised columns under a method's scheme.

        The defaults are the curves and the test's method, or for a closed form the
        scheme that holds its level.
        """
        if values is None:
            values = self._sample.scaled.values
        scheme = MOMENTS.get(method or self.method_) or MOMENTS[self._auto_method()]
        return scheme(values, self._sample.groups, self._equal_var)

    def _pointwise_f(self, method: str = "") -> MomentStatistic:
        return f_statistic(self._moments(method=method), self._equal_var)

    @property
    def _f_name(self) -> str:
        return "F" if self._equal_var else "Welch's F"

    @property
    def _envelope_method(self) -> str:
        """The test's own scheme, unless that takes the variances as known."""
        own = self.method_ in MOMENTS and self.method_ != "parametric_bootstrap"
        return self.method_ if own else self._auto_method()

    def _locate(self, alpha: float) -> Located:
        statistic = self._pointwise_f(self._envelope_method)
        resolution = self._sample.scaled.resolution
        layout = self._layout(self._f_name)
        return self._rank_envelope(statistic, layout, alpha, resolution=resolution)

    def _require_equal_var(self) -> None:
        if not self._equal_var:
            raise ValueError(
                f"method={self.method_!r} assumes equal covariances, so it cannot be "
                "used with equal_var=False. Use method='auto'."
            )

    def _require_finite(self, statistic: Array, grid: Array | None = None) -> None:
        """Refuse a closed form where groups differ at a point but do not vary there."""
        infinite = np.isinf(statistic)
        if infinite.any():
            sample = self._sample
            if grid is None:
                grid = np.tile(sample.grid.points, sample.n_channels)[sample.varying]
            points = grid[infinite]
            raise ValueError(
                f"At the point(s) {listing(points)} the curves are constant within "
                f"groups but differ between them, so method={self.method_!r} has no "
                "variance to work with. Use method='permutation'."
            )

    def _permute_manova(self, statistic: PermutedManova) -> dict[str, Outcome]:
        """Calibrate the four statistics of one MANOVA by the same permutations."""
        resampler = self._resampler(statistic.moments.scheme)
        nulls = resampler.collect(statistic, statistic.width)[:, 0]
        observed = statistic.observed[:, 0]
        return {
            name: Outcome(
                float(as_published(name, own)),
                self._rank(own, null, observed[STATISTICS.index("roy")]),
                resampler,
                as_published(name, null),
            )
            for name, own, null in zip(STATISTICS, observed, nulls, strict=True)
        }

    def _omega_squared(self) -> Array:
        moments = self._moments(method="permutation")
        f_values = MomentStatistic(moments, POOLED_F).observed[0]
        return omega_squared(f_values, len(moments.sizes) - 1, len(moments.data))

    def _marginals(self, factor: Any, by: Any, differences: bool) -> Marginals:
        self._single_factor(factor, by)
        groups = self._sample.groups
        return Marginals.of_groups(self._sample.scaled, groups, self._equal_var)
