"""Pointwise F-tests, corrected for the number of points."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from .._inference import corrections
from .._inference.clusters import cluster_masses, largest_mass, tfce_scores
from .._input.grid import quadrature_weights
from .._input.limits import check_memory
from .._input.typing import Array, Seed
from .._resampling import laws
from .._resampling.pvalues import CombinedRanking, tie_threshold, tie_tolerance
from .._results.envelope import runs
from .._results.summary import Row, describe_runs
from .._statistics.formulas import MomentStatistic, welch_terms
from .calibration import Located, Outcome
from .independent import IndependentTest

_NAMES = {
    "westfall_young": "Westfall-Young step-down",
    "fdr": "False discovery rate",
    "interval": "Interval-wise testing",
    "cluster": "Cluster mass",
    "tfce": "Threshold-free cluster enhancement",
}


class PointwiseTest(IndependentTest):
    """Test at every point by F, and adjust the p-values for the number of points.

    ``pvalue_`` is the smallest adjusted p-value. ``plot()`` draws the raw and adjusted
    p-values with the significant intervals. With ``"westfall_young"``, ``envelope_`` is
    the first step of the test itself; otherwise it is the separate global envelope of
    F.

    Parameters
    ----------
    correction : str, default="westfall_young"
        What the adjusted p-values control.

        ``"westfall_young"``
            The family-wise error rate: the chance of any false point.
        ``"fdr"``
            The false discovery rate: the expected share of false points among those
            found (Benjamini and Hochberg), for positively dependent points.
        ``"interval"``
            The interval-wise error rate: for each interval without a difference, the
            chance of finding all of it. Time and memory grow with n_points².
        ``"cluster"``, ``"tfce"``
            The family-wise error rate when there is no difference anywhere. They say
            that a cluster holds a difference, not that each of its points does.
    cluster_threshold : float, default=None
        The F above which points form clusters. None is the 95 % point of its F law.
    tfce_step : float, default=None
        The distance between the thresholds of TFCE, whose exponents are 2 for height
        and ½ for extent. None integrates over all thresholds exactly.
    {equal_var}
    method : {"auto", "permutation", "wild_bootstrap", "asymptotic"}, default="auto"
        ``"auto"`` is the permutation test if ``equal_var``. ``"asymptotic"`` takes the
        raw p-values from the F law, and goes with ``"fdr"`` only.
    {parameters}

    Attributes
    ----------
    {attributes}
    pointwise_statistic_ : ndarray of shape (n_points,)
        F at each point; 0 at constant points.
    pointwise_pvalues_, adjusted_pvalues_ : ndarray of shape (n_points,)
        The p-values before and after the correction.
    pointwise_scores_ : ndarray of shape (n_points,)
        The mass of each point's cluster, its TFCE score, or else its F. The largest is
        ``statistic_``. Extents count points, weighted by their relative widths.

    References
    ----------
    Cox and Lee (2008). Pointwise testing with functional data using the Westfall-Young
    randomization method. Biometrika 95, 621-634.

    Pini and Vantini (2017). Interval-wise testing for functional data. Journal of
    Nonparametric Statistics 29, 407-424.

    Examples
    --------
    >>> from skfanova import PointwiseTest
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> test = PointwiseTest(random_state=0).fit(X, sex)
    >>> test.grid_[test.adjusted_pvalues_ <= 0.05][-3:]
    array([17. , 17.5, 18. ])
    """

    _title = "Pointwise tests"
    _methods = ("permutation", "wild_bootstrap", "asymptotic")
    _options: ClassVar = {"correction": tuple(_NAMES)}
    _plots = ("pvalues", *IndependentTest._plots)

    def __init__(
        self,
        *,
        correction: str = "westfall_young",
        cluster_threshold: float | None = None,
        tfce_step: float | None = None,
        equal_var: bool = True,
        method: str = "auto",
        n_resamples: int = 9999,
        alpha: float = 0.05,
        grid: Any = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_resamples, alpha, grid, random_state, n_jobs, verbose
        )
        self.correction = correction
        self.cluster_threshold = cluster_threshold
        self.tfce_step = tfce_step
        self.equal_var = equal_var

    def _check_params(self) -> None:
        super()._check_params()
        for name in ("cluster_threshold", "tfce_step"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and float(value) > 0):
                raise ValueError(f"{name} must be None or positive; got {value!r}.")
        if self.method == "asymptotic" and self.correction != "fdr":
            raise ValueError(
                f"correction={self.correction!r} needs resamples. Use method='auto', "
                "or correction='fdr' with method='asymptotic'."
            )

    def _test(self) -> Outcome:
        statistic, scaled = self._pointwise_f(), self._sample.scaled
        observed = self.pointwise_statistic_ = scaled.expand(statistic.observed[0])
        self.pointwise_scores_ = observed.copy()
        if self.method_ == "asymptotic":
            return self._by_f_law(statistic)
        tolerance = tie_tolerance(self._sample.resolution, observed)
        thresholds = tie_threshold(observed, tolerance, typical=1.0)
        count, largest, scores = self._correction(statistic)
        tallier = corrections.Tallier(
            statistic, scaled.varying, thresholds, count, largest
        )
        resampler = self._resampler(statistic.scheme)
        raw: Any = 1  # the data count as one resample
        counts: Any = 1
        maxima = []
        for tally in resampler.batches(tallier, statistic.width + len(observed)):
            raw, counts = raw + tally.raw, counts + tally.counts
            maxima.append(tally.maxima)
        null, total = np.concatenate(maxima), resampler.n_resamples + 1
        self.pointwise_pvalues_, self.pointwise_scores_ = raw / total, scores
        ranking = self._rank(scores.max(), null, observed)

        if self.correction == "westfall_young":
            adjusted = corrections.step_down_pvalues(counts / total, thresholds)
        elif self.correction == "interval":
            adjusted = corrections.interval_pvalues(counts / total)
        elif self.correction == "fdr":
            adjusted = self._fdr(self.pointwise_pvalues_)
        else:
            adjusted = ranking.pvalues(scores)
        self.adjusted_pvalues_ = adjusted
        if self.correction not in ("fdr", "interval"):
            return Outcome(ranking.observed, ranking, resampler, null)
        rule = CombinedRanking(
            float(adjusted.min()), ranking.smallest_pvalue, ranking.excess
        )
        return Outcome(ranking.observed, rule, resampler, null)

    def _correction(
        self, statistic: MomentStatistic
    ) -> tuple[Callable[..., Array] | None, Callable[..., Array] | None, Array]:
        """Return the correction's counter and maximum, and the observed scores."""
        observed = self.pointwise_statistic_[:, None]
        widths = quadrature_weights(self._sample.grid.points)
        widths /= widths.mean()
        if self.correction == "cluster":
            moments, threshold = statistic.moments, self.cluster_threshold
            if threshold is None:
                threshold = special.fdtri(len(moments.sizes) - 1, moments.df, 0.95)
            largest = partial(largest_mass, widths=widths, threshold=threshold)
            return None, largest, cluster_masses(observed, widths, threshold)[:, 0]
        if self.correction == "tfce":
            largest = partial(_largest_tfce, widths, self.tfce_step)
            return None, largest, tfce_scores(observed, widths, self.tfce_step)[:, 0]
        count: Callable[..., Array] | None = None
        if self.correction == "westfall_young":
            count = corrections.count_step_down
        elif self.correction == "interval":
            what = f"The intervals of {len(widths):,} points"
            remedy = "Use fewer points, or another correction."
            check_memory(40 * len(widths) ** 2, what, remedy)
            count = partial(corrections.count_intervals, widths)
        return count, None, self.pointwise_scores_

    def _fdr(self, pvalues: Array) -> Array:
        scaled = self._sample.scaled
        return scaled.expand(
            stats.false_discovery_control(pvalues[scaled.varying]), 1.0
        )

    def _by_f_law(self, statistic: MomentStatistic) -> Outcome:
        moments, observed = statistic.moments, statistic.observed[0]
        self._require_finite(observed)
        k = len(moments.sizes)
        dfd: Any = moments.df
        if not self.equal_var:
            dfd = (k * k - 1) / (3 * welch_terms(moments.observed("group"))[1][:, 0])
        raw = np.maximum(special.fdtrc(k - 1, dfd, observed), laws.SMALLEST)
        self.pointwise_pvalues_ = self._sample.scaled.expand(raw, 1.0)
        self.adjusted_pvalues_ = self._fdr(self.pointwise_pvalues_)
        return Outcome(observed.max(), laws.plain(float(self.adjusted_pvalues_.min())))

    def _locate(self, alpha: float) -> Located:
        if self.correction != "westfall_young":
            return super()._locate(alpha)
        observed = self.pointwise_statistic_[None, self._sample.varying]
        layout = self._layout(self._f_name)
        return self._maximum_envelope(observed, self._outcome, layout, alpha)

    @property
    def _correction_name(self) -> str:
        return _NAMES[self.correction]

    def _summary_rows(self) -> list[Row]:
        spans = runs(self.grid_, self.adjusted_pvalues_ <= self.alpha)
        found = describe_runs([span[:2] for span in spans]) or "nowhere"
        rows = [("correction", self._correction_name), ("significant", found)]
        return [*super()._summary_rows(), *rows]


def _largest_tfce(widths: Array, step: float | None, curves: Array) -> Array:
    # A few curves at a time, because each needs some twenty copies of itself.
    parts = np.array_split(
        curves, min(curves.shape[1], 1 + curves.size // 2**16), axis=1
    )
    return np.concatenate(
        [tfce_scores(part, widths, step).max(axis=0) for part in parts]
    )
