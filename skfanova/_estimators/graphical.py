"""The graphical functional ANOVA."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Unpack

from .._analysis.analysis import Analysis
from .._analysis.problem import Problem, Settings
from .._analysis.result import Result
from .._design.base import Design
from .._design.oneway import OneWay
from .._design.spread import (
    absolute_residuals,
    block_size,
    equalized,
    in_blocks,
    lagged_products,
)
from .._fields import groups
from .._fields.exchanges import OF_UNITS
from .._fields.field import Field
from .._inference.bands import rank_envelope
from .._inference.envelopes.columns import check_envelope_size
from .._inference.envelopes.orderings import ORDERINGS, CurveRanking
from .._input.sample import Curves, Sample
from .._utils.messages import warn
from .._utils.params import check_integer
from .effects import EffectsTest
from .parameters import Shared

_COMPARED = {
    "mean": "mean",
    "variance": "mean absolute deviation",
    "covariance": "mean root lagged product",
}


class GlobalEnvelopeTest(EffectsTest):
    """Test whether groups differ, and show where, by a global rank envelope.

    The test vector is ranked among its resamples at every point. The band encloses
    all but the ``alpha`` most extreme resamples, so the data leave it, somewhere, just
    when the test rejects. Curves may have channels; each then gets its own panels,
    under the one error rate.

    Regions need more resamples than the p-value does, and ``fit`` warns if there are
    too few. To learn which groups differ use ``posthoc()``: in the envelope of pairs,
    one group that lies far off can mask a difference between two others.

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
        With ``method="auto"`` they come from small random blocks of each group's
        curves, which makes the test exact. ``method="permutation"`` is the published
        test, which is liberal for small groups and for skewed curves, and warns.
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
    {parameters_and_attributes}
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
    _statistic: ClassVar = {
        "erl": "most extreme rank; small is extreme",
        "rank": "most extreme rank; small is extreme",
        "continuous": "most extreme continuous rank; small is extreme",
        "area": "area measure of the ranks; small is extreme",
    }
    _chosen_by = "ordering"
    _methods = tuple(OF_UNITS)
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
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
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

    @property
    def _rescales(self) -> bool:
        published = not self.equal_var and self.method == "permutation"
        return published and self.test_vector != "f"

    @property
    def _studentized(self) -> bool:
        return self.compare == "mean"

    def _of_spread(self, problem: Problem) -> Problem:
        """Put curves that measure the spread in place of the data."""
        derive: Callable[[Sample], Sample] = absolute_residuals
        if self.compare == "covariance":
            derive = partial(lagged_products, lag=self.lag)
        if self.method == "auto":
            derive = partial(in_blocks, derive, problem.plan.seed)
        else:
            problem.sample.groups.require_size(3, "a comparison of variances")
            warn(
                f"With method={self.method!r}, compare={self.compare!r} is the "
                "published test, which is liberal for small groups, and very liberal "
                "for skewed curves of any number. Use method='auto'."
            )
        sample, design = (
            derive(problem.sample),
            OneWay(problem.sample.groups, False, derive),
        )
        plan = replace(problem.plan, resolution=sample.resolution)
        return replace(problem, sample=sample, design=design, plan=plan)

    def _as_given(
        self,
        analysis: Analysis[Result],
        design: Design,
        curves: Curves,
        settings: Settings,
    ) -> Problem:
        problem = analysis.lead.problem
        if self.compare == "mean":
            return problem
        return replace(problem, design=design, sample=design.arrange(curves))

    def _test(self, problem: Problem) -> Result:
        sizes, settings = problem.sample.groups.sizes, []
        assert isinstance(problem.design, OneWay)
        # A pair's overall test is given curves that measure the spread already.
        if self.compare != "mean" and problem.design.derive is None:
            problem = self._of_spread(problem)
            if self.method == "auto":
                blocks = (
                    f"the curves above are blocks of {block_size(sizes)} of the "
                    f"{sizes.sum()} given; the seed draws them, so the p-value "
                    "depends on it"
                )
                settings.append(("blocks", blocks))
        window = self.variance_window if self._rescales else None
        vector = partial(_vector, self.test_vector, _COMPARED[self.compare], window)
        field = vector(problem)
        outcome = rank_envelope(field, problem.plan, problem.alpha, self.ordering)
        assert isinstance(outcome.calibration, CurveRanking)
        described = f"{field.layout.quantity}, {self.ordering} ordering"
        return Result(
            problem,
            outcome,
            vector,
            self.ordering,
            attributes={
                "pvalue_interval_": outcome.calibration.interval,
                "group_sizes_": sizes.copy(),
            },
            of_pairs=self.test_vector == "pairs" and not field.ratio,
            settings=[*settings, ("test vector", described)],
        )


def _vector(vector: str, compared: str, window: int | None, problem: Problem) -> Field:
    """Return the test vector; a ``window`` is that of the published correction."""
    sample, permuted = problem.sample, problem.method == "permutation"
    n_panels = {"means": len(sample.groups), "pairs": sample.groups.n_pairs, "f": 1}
    n_curves = problem.plan.n_resamples + 1
    check_envelope_size(n_panels[vector], sample.columns.shape[1], n_curves)
    if vector == "f" and (problem.equal_var or not permuted):
        return problem.f()
    if vector == "f":
        formula = groups.WEIGHTED_F
    elif not (problem.equal_var or permuted):
        formula = groups.WELCH_T if vector == "pairs" else groups.STUDENTIZED_MEANS
    elif vector == "pairs":
        formula = groups.DIFFERENCES
    else:  # only a permutation keeps the grand mean in place
        formula = groups.MEANS if permuted else groups.CENTRED_MEANS
    hypothesis = problem.hypothesis()
    if window is not None:
        hypothesis = equalized(hypothesis, window)
    formula = formula._replace(name=formula.name.format(compared))
    return groups.group_field(hypothesis, problem.method, formula)
