"""The graphical functional ANOVA."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Unpack

from .._design.base import Design
from .._design.oneway import OneWay
from .._design.spread import absolute_residuals, equalized, lagged_products
from .._inference.bands import rank_envelope
from .._inference.envelopes.columns import check_envelope_size
from .._inference.envelopes.orderings import ORDERINGS, CurveRanking
from .._input.messages import warn
from .._input.params import check_integer
from .._statistics import groups
from .._statistics.exchanges import OF_UNITS
from .._statistics.field import Field
from .effects import EffectsTest
from .parameters import Shared
from .result import Problem, Result

_COMPARED = {
    "mean": "mean",
    "variance": "mean absolute deviation",
    "covariance": "mean root lagged product",
}


class GlobalEnvelopeTest(EffectsTest):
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

    def _read_design(
        self, y: Any, subjects: Any, X: Any, shape: tuple[int, ...]
    ) -> Design:
        design = super()._read_design(y, subjects, X, shape)
        assert isinstance(design, OneWay)
        if self.compare == "covariance":
            return replace(design, derive=partial(lagged_products, lag=self.lag))
        return (
            design
            if self.compare == "mean"
            else replace(design, derive=absolute_residuals)
        )

    def _test(self, problem: Problem) -> Result:
        if self.compare != "mean":
            warn(
                f"compare={self.compare!r} resamples residuals from estimated means, "
                "which is liberal for small groups, and very liberal for skewed curves "
                "of any number. Treat it as a diagnostic; see the manual's validation "
                "page."
            )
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
            attributes={"pvalue_interval_": outcome.calibration.interval},
            settings=[("test vector", described)],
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
