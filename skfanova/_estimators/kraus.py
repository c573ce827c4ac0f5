"""Kraus's tests for partially observed curves."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.special import chdtrc

from .._input.limits import check_memory
from .._input.messages import listing, warn
from .._input.sample import GappySample, Sample
from .._input.typing import Array, Seed
from .._preprocessing.components import (
    check_components,
    count_components,
    principal_axes,
    require_components,
)
from .._resampling import laws
from .._results.summary import Row
from .._statistics.algebra import FLOOR
from .._statistics.fragments import Fragments, Weights
from .base import BaseTest
from .calibration import Located, Outcome


class PartiallyObservedTest(BaseTest):
    """Test for equal mean curves when parts of the curves are missing.

    NaN marks a gap. Each point uses the curves that are observed there, and a group
    without any takes no part at that point. Whether a value is missing must not depend
    on the value. ``plot("observed")`` shows what is observed where.

    Parameters
    ----------
    statistic : {"l2", "score"}, default="l2"
        The integrated squares between groups, each over its own total variance, or the
        squared length of those contrasts' scores on principal components.
    n_components : int or float, default=0.95
        For ``"score"``, the number of components, or the share of the variance that
        they must reach. They come from the centred curves with zeros in the gaps.
    equal_var : bool, default=True
        Whether the groups are assumed to vary alike.
    method : str, default="auto"
        ``"permutation"``, ``"wild_bootstrap"`` or ``"group_bootstrap"``. Permuting
        assumes that the groups' gaps are alike too, so ``"auto"`` permutes if
        ``equal_var`` and at no point are the shares of observed curves significantly
        different; otherwise it is the wild bootstrap, which keeps each group's gaps.
        ``"group_bootstrap"`` is Kraus's: for ``"score"`` it estimates the scores'
        covariance and then uses a chi-squared law, which is liberal, and warns.
    {parameters}

    Attributes
    ----------
    {attributes}
    n_observed_ : ndarray of shape (n_groups, n_points)
        The curves of each group that are observed at each point.
    n_components_ : int
        The number of components; only for ``"score"``.

    References
    ----------
    Kraus (2019). Inferential procedures for partially observed functional data.
    Journal of Multivariate Analysis 173, 583-603.

    Examples
    --------
    >>> from skfanova import PartiallyObservedTest
    >>> from skfanova.datasets import make_gappy_curves
    >>> X, y = make_gappy_curves(effect=4.0, random_state=0)
    >>> PartiallyObservedTest(random_state=0).fit(X, y).pvalue_ < 0.01
    True
    """

    _title = "Test for partially observed curves"
    _methods = ("permutation", "wild_bootstrap", "group_bootstrap")
    _options: ClassVar = {"statistic": ("l2", "score")}
    _plots = (*BaseTest._plots, "observed")
    _allow_nan = True

    def __init__(
        self,
        *,
        statistic: str = "l2",
        n_components: float = 0.95,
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
        self.statistic = statistic
        self.n_components = n_components
        self.equal_var = equal_var

    def _read(self, X: Any, y: Any, **design: Any) -> Sample:
        check_components(self.n_components)
        sample = super()._read(X, y)
        seen = ~np.isnan(sample.curves)
        if not seen.any(axis=1).all():
            empty = listing(np.flatnonzero(~seen.any(axis=1)))
            raise ValueError(f"Rows {empty} of X are all NaN. Drop those curves.")
        sample.groups.require_size(2, "a variance of its own")
        self.n_observed_ = np.array([seen[r].sum(0) for r in sample.groups.members])
        shared = (self.n_observed_ > 0).sum(axis=0) > 1
        alone = ~((self.n_observed_ > 0) & shared).any(axis=1)
        if alone.any():
            raise ValueError(
                f"The group(s) {listing(sample.groups.labels[alone])} are observed at "
                "no point at which another group is, so they cannot be compared. If "
                "each curve has its own times, smooth them first with SplineSmoother."
            )
        single = self.n_observed_.max(axis=1) < 2
        if single.any():
            raise ValueError(
                "No two curves of the group(s) "
                f"{listing(sample.groups.labels[single])} are observed at the same "
                "point, so their variance is unknown. Smooth the curves first with "
                "SplineSmoother."
            )
        return GappySample(sample.curves, sample.grid, sample.groups)

    def _auto_method(self) -> str:
        alike = _gaps_are_alike(self.n_observed_, self._sample.groups.sizes)
        return super()._auto_method() if alike else "wild_bootstrap"

    def _fragments(self, method: str) -> Fragments:
        sample = self._sample
        seen = (~np.isnan(sample.curves[:, sample.varying])).astype(np.float64)
        squares = sample.relative_square_weights
        return Fragments(
            sample.scaled.values, seen, sample.groups, squares, method, self.equal_var
        )

    def _test(self) -> Outcome:
        fragments = self._fragments(self.method_)
        if self.statistic == "score":
            return self._score_test(fragments)
        observed = float(fragments.l2(fragments.as_observed, fragments.values)[0])
        null = partial(_resampled, fragments, fragments.l2)
        return self._resample(
            observed, null, fragments.scheme, fragments.width, observed
        )

    def _score_test(self, fragments: Fragments) -> Outcome:
        published = self.method_ == "group_bootstrap"
        # Components that do not depend on the labels keep a permutation test exact.
        rows = fragments.residuals if published else fragments.data
        root = np.sqrt(fragments.squares)
        variances, axes = principal_axes(rows * root)
        require_components(self.n_components, len(variances))
        count = self.n_components_ = int(count_components(variances, self.n_components))
        axes = axes[:count] * root
        k = len(fragments.groups)
        what = f"The resampled scores of {count} components"
        check_memory(32 * k * count * self.n_resamples, what, "Lower n_components.")

        scores = partial(fragments.scores, axes)
        resampler = self._resampler(fragments.scheme)
        null = resampler.collect(
            partial(_resampled, fragments, scores), fragments.width
        )
        own = scores(fragments.as_observed, fragments.values)
        vectors, rank = np.hstack([own, null]), (k - 1) * count
        if rank >= resampler.n_resamples:
            raise ValueError(
                f"The covariance of {rank} scores needs more than {null.shape[1]} "
                "resamples. Lower n_components, or raise n_resamples."
            )
        # With the data among the resamples, all are treated alike.
        cloud = null - null.mean(axis=1, keepdims=True) if published else vectors
        lengths = _squared_lengths(vectors, cloud, rank)
        if not published:
            ranking = self._rank(
                lengths[0], lengths[1:], 1e4
            )  # eigenvectors round more
            return Outcome(lengths[0], ranking, resampler, lengths[1:])
        warn(
            "The published calibration of the score test is liberal unless the groups "
            "are large (Kraus 2019). Use method='auto'."
        )
        return Outcome(lengths[0], laws.scaled_chi2(lengths[0], 1, rank))

    def _separation(self) -> float:
        fragments = self._fragments("permutation")
        l2 = fragments.l2(fragments.as_observed, fragments.values)[0]
        return float(np.log10(1 + l2 / fragments.n_rows))

    def _locate(self, alpha: float) -> Located:
        scaled = self._sample.scaled
        layout = self._layout("sum of squares", scaled.scale**2)
        permuted = self.method_ == "permutation"
        fragments = self._fragments("permutation" if permuted else "wild_bootstrap")
        return self._rank_envelope(fragments, layout, alpha, "erl", scaled.resolution)

    def _design_rows(self) -> list[Row]:
        missing = f"{np.isnan(self._sample.curves).mean():.1%} of the values"
        return [*super()._design_rows(), ("missing", missing)]


def _gaps_are_alike(n_observed: Array, sizes: Array) -> bool:
    """Compare the groups' shares of observed curves, by Bonferroni over points."""
    counts = np.unique(n_observed, axis=1)
    share = counts.sum(axis=0) / sizes.sum()
    counts, share = counts[:, share % 1 > 0], share[share % 1 > 0]
    expected = sizes[:, None] * share
    pearson = ((counts - expected) ** 2 / (expected * (1 - share))).sum(axis=0)
    return bool((len(pearson) * chdtrc(len(sizes) - 1, pearson) > 0.05).all())


def _resampled(
    fragments: Fragments, statistic: Callable[[Weights, Array], Array], draws: Array
) -> Array:
    return statistic(fragments.prepare(draws), fragments.data)


def _squared_lengths(vectors: Array, cloud: Array, rank: int) -> Array:
    """Return q' V⁻ q for each column; V is the cloud's second moment, at that rank."""
    spread = np.sqrt(np.maximum((cloud**2).mean(axis=1, keepdims=True), FLOOR**2))
    standard = cloud / spread
    variances, axes = np.linalg.eigh(standard @ standard.T / cloud.shape[1])
    variances, axes = np.maximum(variances[-rank:], 1e-8), axes[:, -rank:]
    return (1 / variances) @ (axes.T @ (vectors / spread)) ** 2
