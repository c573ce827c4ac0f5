"""Tests by the pointwise Hotelling statistic."""

from collections.abc import Sequence
from typing import Any, ClassVar, Unpack

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._fields.field import Field
from .._inference.outcome import Outcome
from .._inference.reductions import integral, maximum
from .._statistics.diagnostics.channels import check_channels
from .._statistics.published.closed_forms import hotelling_law
from .effects import EffectsTest
from .parameters import Shared


class HotellingTest(EffectsTest):
    """Test for equal mean curves in several channels, by the pointwise Hotelling T².

    X is (n_curves, n_channels, n_points). At each point T² is (n - k) tr(H E⁻¹), which
    for two groups is Hotelling's statistic. Where a channel is constant, the others
    count alone. ``envelope_`` has one panel, of T²; for ``"max"`` it is the test
    itself.

    Parameters
    ----------
    statistic : {"integral", "max"}, default="integral"
        The mean of T² over the domain, or its largest value.
    {channel_names}
    method : str, default="auto"
        ``"auto"`` or ``"permutation"``, ``"pooled_bootstrap"``, ``"group_bootstrap"``,
        or for the integral the ``"asymptotic"`` scaled chi-squared law, which needs
        large groups.
    {parameters_and_attributes}

    References
    ----------
    Qiu, Chen and Zhang (2021). Two-sample tests for multivariate functional data with
    applications. Computational Statistics & Data Analysis 157, 107160.

    Examples
    --------
    >>> from skfanova import HotellingTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(variable="both", return_X_y=True)
    >>> test = HotellingTest(statistic="max", random_state=0).fit(X[:30], region[:30])
    >>> round(test.statistic_, 2), test.pvalue_ < 0.001
    (51.16, True)
    """

    _title = "Hotelling test"
    _statistic: ClassVar = {
        "integral": "mean pointwise T²",
        "max": "largest pointwise T²",
    }
    _methods = ("permutation", "pooled_bootstrap", "group_bootstrap", "asymptotic")
    _options: ClassVar = {"statistic": ("integral", "max")}
    _ndim = (2, 3)

    def __init__(
        self,
        *,
        statistic: str = "integral",
        channel_names: Sequence[Any] | None = None,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.statistic = statistic
        self.channel_names = channel_names

    def _test(self, problem: Problem) -> Result:
        check_channels(problem.sample, pointwise=True)
        if problem.method != "asymptotic":
            reduce = maximum if self.statistic == "max" else integral
            outcome = reduce(_t_squared(problem), problem.plan)
            return Result(problem, outcome, _t_squared)
        if self.statistic == "max":
            raise ValueError("The maximum has no closed form. Use method='auto'.")
        law = hotelling_law(problem.hypothesis())
        return Result(problem, Outcome(law.value, law), _t_squared)


def _t_squared(problem: Problem) -> Field:
    return problem.errors.joint_field(problem.hypothesis())
