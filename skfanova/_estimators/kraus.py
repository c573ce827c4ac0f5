"""Kraus's tests for partially observed curves."""

from typing import Any, ClassVar, Unpack

import numpy as np

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._design.fragments import count_observed, gaps_are_alike
from .._fields.field import Field
from .._inference.vectors import fragments_l2, fragments_score
from .._input.sample import Sample
from .._preprocessing.components import check_components
from .._statistics.diagnostics.skewness import warn_if_skewed
from .._statistics.published.fragments import Fragments
from .base import BaseTest
from .parameters import Shared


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
    {parameters_and_attributes}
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
    _statistic: ClassVar = {
        "l2": "integrated standardised squares between groups",
        "score": "squared length of the component scores",
    }
    _methods = ("permutation", "wild_bootstrap", "group_bootstrap")
    _options: ClassVar = {"statistic": ("l2", "score")}
    _plots = (*BaseTest._plots, "observed")
    _allow_nan = True
    _studentized = False

    def __init__(
        self,
        *,
        statistic: str = "l2",
        n_components: float = 0.95,
        equal_var: bool = True,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.statistic = statistic
        self.n_components = n_components
        self.equal_var = equal_var

    def _auto_method(self, sample: Sample) -> str:
        alike = gaps_are_alike(count_observed(sample), sample.groups.sizes)
        return super()._auto_method(sample) if alike else "wild_bootstrap"

    def _test(self, problem: Problem) -> Result:
        check_components(self.n_components)
        counts = problem.sample.shaped(count_observed(problem.sample), 0)
        found: dict[str, Any] = {"n_observed_": counts}
        fragments = Fragments(problem.hypothesis(), problem.method)
        if self.statistic == "l2":
            outcome = fragments_l2(fragments, problem.plan)
        else:
            axes = fragments.components(self.n_components)
            found["n_components_"] = len(axes)
            published = problem.method == "group_bootstrap"
            outcome = fragments_score(fragments, axes, problem.plan, published)
        missing = f"{np.isnan(problem.sample.curves).mean():.1%} of the values"
        return Result(
            problem,
            outcome,
            _squares,
            attributes=found,
            settings=[("missing", missing)],
            separation=_separation,
        )


def _squares(problem: Problem) -> Field:
    permuted = problem.method == "permutation"
    if not problem.equal_var:
        consequence = "the envelope then marks false regions. Transform the curves."
        warn_if_skewed(problem.sample, consequence)
    return Fragments(
        problem.hypothesis(), problem.method if permuted else "wild_bootstrap"
    )


def _separation(problem: Problem) -> float:
    fragments = Fragments(problem.hypothesis(), "permutation")
    l2 = fragments.l2(fragments.as_observed, fragments.values)[0]
    return float(np.log10(1 + l2 / fragments.n_rows))
