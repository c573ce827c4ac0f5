"""What the random projection tests share (Cuesta-Albertos and Febrero-Bande 2010)."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from .._input.grid import quadrature_weights
from .._input.limits import check_memory
from .._input.params import check_integer
from .._input.typing import Array
from .._preprocessing import RandomProjector
from .._resampling import laws
from .._resampling.pvalues import CombinedRanking, SmallestFirst
from .._resampling.runner import Resampler
from .._resampling.schemes import Scheme
from .._results.summary import Row
from .calibration import Outcome
from .effects import EffectsTest


class InnerTests(NamedTuple):
    """The test of each projection, of which large statistics are extreme.

    ``observed`` is (2, n_projections) and ``resampled`` maps draws to
    (2, n_projections, batch): the statistics, and their closed-form p-values. Those
    are ignored if the p-values are to come ``by_permutation``.
    """

    observed: Array
    resampled: Callable[[Array], Array]
    scheme: Scheme
    width: int
    by_permutation: bool = False


def simes(pvalues: Array) -> Array:
    """Return min l p(m) / m over the first axis: the published way to combine."""
    factors = len(pvalues) / np.arange(1, len(pvalues) + 1)
    combined = (np.sort(pvalues, axis=0).T * factors).min(axis=-1)
    return np.clip(combined, laws.SMALLEST, 1.0)


class ProjectionTest(EffectsTest):
    """A test that combines the tests of random projections of the curves."""

    n_projections: int
    projection: str
    _methods: ClassVar[tuple[str, ...]] = ("permutation", "fdr")
    _plots: ClassVar[tuple[str, ...]] = (*EffectsTest._plots, "projections")

    @abstractmethod
    def _inner_tests(self, projections: Array) -> InnerTests:
        """Set up the tests of (n_curves, [n_channels,] n_projections) values."""

    def _check_params(self) -> None:
        super()._check_params()
        n_projections = check_integer("n_projections", self.n_projections)
        check_memory(
            64 * n_projections * self.n_resamples,
            f"The resamples of {n_projections:,} projections",
            "Lower n_projections or n_resamples.",
        )

    def _project(self) -> Array:
        """Project the centred curves, on a scale no larger than their own."""
        sample = self._sample
        curves = sample.scaled.centred().reshape(sample.curves.shape)
        projector = RandomProjector(
            n_projections=self.n_projections,
            projection=self.projection,
            grid=sample.grid.points,
            random_state=self._seed,
        ).set_output(transform="default")
        length = quadrature_weights(sample.grid.points).sum()
        return projector.fit_transform(curves) / np.sqrt(length)

    def _inner_pvalues(self) -> tuple[Array, Resampler | None, float]:
        """Return a column of p-values for the data and for each resample.

        With them come the resampler, if one was needed, and the excess of the
        largest inner statistic.
        """
        inner = self._inner_tests(self._project())
        if self.method_ == "fdr" and not inner.by_permutation:
            return inner.observed[1][:, None], None, 0.0
        resampler = self._resampler(inner.scheme)
        null, pvalues = resampler.collect(inner.resampled, inner.width)
        observed = inner.observed[0]
        if inner.by_permutation:
            pairs = zip(observed, null, strict=True)
            pvalues = np.array([self._rank(a, b, a).levels for a, b in pairs])
        else:
            pvalues = np.column_stack([inner.observed[1], pvalues])
        self._largest = observed.max()
        excess = self._rank(self._largest, null.max(axis=0), observed).excess
        return pvalues, resampler, excess

    def _combine(
        self, pvalues: Array, resampler: Resampler | None, excess: float
    ) -> Outcome:
        combined = simes(pvalues)
        own = float(combined[0])
        if resampler is None:
            return Outcome(own, laws.plain(own))
        if self.method_ == "fdr":
            rule = CombinedRanking(own, float(pvalues.min()), excess)
            return Outcome(own, rule, resampler, combined[1:])
        # Shifted so that the tolerance for ties is relative also at p = 1.
        evidence = 1 - np.log(combined)
        tolerance = self._rank(evidence[0], evidence[1:], self._largest).tolerance
        ranking = SmallestFirst(float(evidence[0]), evidence[1:], tolerance, excess)
        return Outcome(own, ranking, resampler, combined[1:])

    def _test(self) -> Outcome:
        pvalues, resampler, excess = self._inner_pvalues()
        self.projection_pvalues_ = np.maximum(pvalues[:, 0], laws.SMALLEST)
        return self._combine(pvalues, resampler, excess)

    def _pvalue_path(self) -> Array:
        """Return the p-value that the first 1, 2, ... projections would give."""
        pvalues, resampler, _ = self._inner_pvalues()
        counts = range(1, len(pvalues) + 1)
        outcomes = (self._combine(pvalues[:m], resampler, 0.0) for m in counts)
        return np.array([outcome.calibration.pvalue for outcome in outcomes])

    def _design_rows(self) -> list[Row]:
        projections = f"{self.n_projections}, {self.projection}"
        return [*super()._design_rows(), ("projections", projections)]
