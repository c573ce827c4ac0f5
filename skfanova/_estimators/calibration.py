"""How a test turns a statistic into a p-value and an envelope."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._inference.envelopes.columns import ResampledColumns
from .._inference.envelopes.orderings import CurveRanking, rank_band
from .._input.sample import Sample
from .._input.typing import Array
from .._resampling.laws import ClosedForm
from .._resampling.pvalues import (
    NullRanking,
    Ranking,
    tie_tolerance,
)
from .._resampling.runner import Resampler
from .._resampling.schemes import Scheme
from .._results.band import Layout, maximum_band
from .._results.envelope import Envelope
from .._statistics.pointwise import Pointwise


class Outcome(NamedTuple):
    """A statistic, its calibration and, if that resampled, how and with what result."""

    statistic: float
    calibration: Ranking | ClosedForm
    resampler: Resampler | None = None
    null: Array | None = None


class Located(NamedTuple):
    """An envelope, with the order of the resamples that it rests on."""

    envelope: Envelope
    ranking: Ranking


class Calibrator:
    """The steps from a statistic to its ``Outcome`` or its ``Located`` envelope.

    They use the test's own sample, seed and resampling parameters.
    """

    n_resamples: int
    n_jobs: int | None
    verbose: int
    _sample: Sample
    _seed: int

    def _resampler(self, scheme: Scheme) -> Resampler:
        n_resamples = int(self.n_resamples)
        return Resampler(scheme, n_resamples, self._seed, self.n_jobs, self.verbose)

    def _resample(
        self,
        observed: float,
        statistic: Callable[[Array], Array],
        scheme: Scheme,
        width: int,
        ratio: Array | float = 0.0,
    ) -> Outcome:
        """Calibrate a statistic; ``ratio`` holds the F-like values behind it."""
        resampler = self._resampler(scheme)
        null = resampler.collect(statistic, width)
        return Outcome(observed, self._rank(observed, null, ratio), resampler, null)

    def _rank(self, observed: float, null: Array, ratio: Array | float) -> NullRanking:
        tolerance = tie_tolerance(self._sample.resolution, ratio)
        return NullRanking(float(observed), null, tolerance)

    def _resample_integral(self, statistic: Pointwise, weights: Array) -> Outcome:
        observed = float(statistic.observed[0] @ weights)
        integral = partial(statistic.integral, weights)
        return self._resample(
            observed, integral, statistic.scheme, statistic.width, statistic.observed
        )

    def _resample_maximum(self, statistic: Pointwise) -> Outcome:
        observed = float(np.abs(statistic.observed).max())
        return self._resample(
            observed, statistic.maximum, statistic.scheme, statistic.width, observed
        )

    def _maximum_envelope(
        self,
        observed: Array,
        outcome: Outcome,
        layout: Layout,
        alpha: float,
        central: float = 1.0,
    ) -> Located:
        """Return the flat band that belongs to ``_resample_maximum``."""
        ranking = outcome.calibration
        assert isinstance(ranking, NullRanking)
        band = maximum_band(observed, ranking, alpha, False, central)
        return Located(layout.envelope(band), ranking)

    def _rank_envelope(
        self,
        statistic: Pointwise,
        layout: Layout,
        alpha: float,
        ordering: str = "erl",
        resolution: Array | None = None,
    ) -> Located:
        """Return the global envelope of a pointwise statistic."""
        if resolution is None:
            resolution = np.full(statistic.observed.shape[1], self._sample.resolution)
        source = ResampledColumns(
            statistic, self._resampler(statistic.scheme), resolution
        )
        alternative = "two-sided" if statistic.signed else "greater"
        band = rank_band(source, statistic.observed, ordering, alternative, alpha)
        return Located(layout.envelope(band), band.ranking)

    def _envelope_outcome(self, located: Located, scheme: Scheme) -> Outcome:
        """Make a global envelope the test itself."""
        ranking = located.ranking
        assert isinstance(ranking, CurveRanking)
        own, null = ranking.measure[0], ranking.measure[1:]
        return Outcome(own, ranking, self._resampler(scheme), null)

    def _layout(self, quantity: str, scale: Array | float = 1.0) -> Layout:
        """Return the layout of one statistic, with a panel a channel."""
        sample = self._sample
        labels = (quantity,) if sample.curves.ndim == 2 else tuple(sample.channels)
        return Layout(sample.grid, labels, quantity, sample.varying, scale)
