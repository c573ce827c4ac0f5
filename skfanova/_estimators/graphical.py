"""The graphical functional ANOVA."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, ClassVar

from .._design.spread import absolute_residuals, equalized, lagged_products
from .._inference.envelopes.columns import check_envelope_size
from .._inference.envelopes.orderings import ORDERINGS, CurveRanking
from .._input.messages import warn
from .._input.params import check_integer
from .._input.sample import Sample
from .._input.typing import Array, Seed
from .._results.band import Layout
from .._results.summary import Row
from .._statistics import formulas
from .._statistics.formulas import MomentStatistic, f_statistic
from .._statistics.moments import Moments
from .calibration import Located, Outcome
from .independent import RESAMPLING_METHODS, IndependentTest

_COMPARED = {
    "mean": "mean",
    "variance": "mean absolute deviation",
    "covariance": "mean root lagged product",
}


class GlobalEnvelopeTest(IndependentTest):
    """Test which groups differ, and where, by a global rank envelope.

    The test vector is ranked among its resamples at every point. The band encloses
    all but the ``alpha`` most extreme resamples, so the data leave it, somewhere, just
    when the test rejects. Curves may have channels; each then gets its own panels,
    under the one error rate.

    ``statistic_`` is the observed vector's most extreme pointwise rank (with the last
    two orderings, its area or continuous measure), so *small* values are extreme.

    Parameters
    ----------
    test_vector : {"means", "pairs", "f"}, default="means"
        A panel for each group's mean (published as GFAM), for each difference of two
        means (GFAC), or one panel of pointwise F (REF).
    ordering : {"erl", "rank", "area", "continuous"}, default="erl"
        ``"rank"`` orders curves by their most extreme pointwise rank; that leaves many
        ties, and is the conservative p-min test. ``"erl"`` breaks them by how long a
        curve stays extreme, ``"continuous"`` by how far it sticks out, and ``"area"``
        by both.
    compare : {"mean", "variance", "covariance"}, default="mean"
        What should be equal. Variances are compared through absolute residuals, as in
        Levene's test, and covariances through products of residuals ``lag`` apart.
        The plots, effect size and post-hoc tests then describe those derived curves.
        These two published tests are liberal for small groups and for skewed curves,
        and warn.
    lag : int, default=1
        The distance, in points, for ``compare="covariance"``.
    equal_var : bool, default=True
        Whether the groups are assumed to vary alike. If False, ``method="auto"`` is the
        wild bootstrap of Welch's statistics: F, t for each pair, or t for each group
        against the others. ``method="permutation"`` is then the published correction,
        which rescales the groups (or weights F). In small samples that is liberal for
        F, and for the others conservative or liberal by ``variance_window``.
    variance_window : int, default=1
        The odd number of points over which that published correction averages the
        variances, for means and pairs.
    {channel_names}
    method : str, default="auto"
        ``"permutation"``, ``"wild_bootstrap"``, ``"group_bootstrap"``,
        ``"pooled_bootstrap"`` or ``"parametric_bootstrap"``. ``"auto"`` is the
        permutation test if ``equal_var``.
    {parameters}

    Attributes
    ----------
    {attributes}
    pvalue_interval_ : tuple of float
        The shares of curves whose ``statistic_`` is smaller, and not larger. With
        ``"erl"`` and ``"rank"`` this is the p-interval; if it is wide, more resamples
        would give more power.

    References
    ----------
    Mrkvička, Myllymäki, Jílek and Hahn (2020). A one-way ANOVA test for functional
    data with graphical interpretation. Kybernetika 56, 432-458.

    Examples
    --------
    >>> from skfanova import GlobalEnvelopeTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = GlobalEnvelopeTest(test_vector="pairs", random_state=0).fit(X, region)
    >>> sorted({found.label for found in test.envelope_.regions()})
    ['Eastern - Northern', 'Northern - Western']
    """

    _title = "Global envelope test"
    _methods = RESAMPLING_METHODS
    _ndim = (2, 3)
    _options: ClassVar = {
        "test_vector": ("means", "pairs", "f"),
        "ordering": ORDERINGS,
        "compare": tuple(_COMPARED),
    }

    def __init__(
        self,
        *,
        test_vector: str = "means",
        ordering: str = "erl",
        compare: str = "mean",
        lag: int = 1,
        equal_var: bool = True,
        variance_window: int = 1,
        channel_names: Sequence[Any] | None = None,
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
        self.test_vector = test_vector
        self.ordering = ordering
        self.compare = compare
        self.lag = lag
        self.equal_var = equal_var
        self.variance_window = variance_window
        self.channel_names = channel_names

    def _check_params(self) -> None:
        super()._check_params()
        check_integer("lag", self.lag)
        if check_integer("variance_window", self.variance_window) % 2 == 0:
            raise ValueError(
                "variance_window must be odd, so that it is centred on a point; got "
                f"{self.variance_window}."
            )
        if self.variance_window > 1 and not self._rescales:
            warn(
                "variance_window has no effect here. It belongs to the published "
                "correction: equal_var=False, method='permutation', for means or pairs."
            )

    def _read(self, X: Any, y: Any, **design: Any) -> Sample:
        sample = super()._read(X, y)
        if self.compare == "mean":
            return sample
        if self.compare == "variance":
            sample = absolute_residuals(sample)
        else:
            sample = lagged_products(sample, self.lag)
        warn(
            f"compare={self.compare!r} resamples residuals from estimated means, which "
            "is liberal for small groups, and very liberal for skewed curves of any "
            "number. Treat it as a diagnostic; see the manual's validation page."
        )
        return sample

    @property
    def _rescales(self) -> bool:
        published = not self.equal_var and self.method == "permutation"
        return published and self.test_vector != "f"

    def _test(self) -> Outcome:
        statistic, layout, resolution = self._vector()
        located = self._rank_envelope(
            statistic, layout, self.alpha, self.ordering, resolution
        )
        assert isinstance(located.ranking, CurveRanking)
        self.pvalue_interval_ = located.ranking.interval
        self._cache["located"] = located
        return self._envelope_outcome(located, statistic.scheme)

    def _locate(self, alpha: float) -> Located:
        statistic, layout, resolution = self._vector()
        return self._rank_envelope(statistic, layout, alpha, self.ordering, resolution)

    def _vector(self) -> tuple[MomentStatistic, Layout, Array]:
        """Return the test vector, its layout and the resolution of its points."""
        sample = self._sample
        k, n_pairs = len(sample.groups), sample.groups.n_pairs
        n_panels = {"means": k, "pairs": n_pairs, "f": 1}[self.test_vector]
        check_envelope_size(n_panels, sample.columns.shape[1], self.n_resamples + 1)
        scaled = sample.scaled
        if self._rescales:
            scaled = equalized(sample, self.variance_window)
        statistic, quantity = self._statistic(self._moments(scaled.values))
        labels = sample.groups.names
        if self.test_vector == "pairs":
            labels = [f"{a} - {b}" for a, b in combinations(labels, 2)]
        panels = sample.panel_labels(labels)
        if self.test_vector == "f":
            panels = self._layout(quantity).labels
        in_units = not statistic.ratio
        scale = scaled.scale if in_units else 1.0
        offset = scaled.mean if in_units and self.test_vector == "means" else 0.0
        layout = Layout(sample.grid, panels, quantity, scaled.varying, scale, offset)
        return statistic, layout, scaled.resolution

    def _statistic(self, moments: Moments) -> tuple[MomentStatistic, str]:
        permuted = self.method_ == "permutation"
        pairs = self.test_vector == "pairs"
        name = _COMPARED[self.compare]
        if self.test_vector == "f" and (self.equal_var or not permuted):
            return f_statistic(moments, self.equal_var), self._f_name
        if self.test_vector == "f":
            formula, name = formulas.WEIGHTED_F, "weighted F"
        elif not (self.equal_var or permuted):
            formula = formulas.WELCH_T if pairs else formulas.STUDENTIZED_MEANS
            name = "Welch's t" if pairs else "Welch's t against the other groups"
        elif pairs:
            formula, name = formulas.DIFFERENCES, f"difference in {name}"
        else:  # only a permutation keeps the grand mean in place
            formula = formulas.MEANS if permuted else formulas.CENTRED_MEANS
        return MomentStatistic(moments, formula), name

    def _design_rows(self) -> list[Row]:
        vector = f"{self.envelope_.quantity}, {self.ordering} ordering"
        return [*super()._design_rows(), ("test vector", vector)]
