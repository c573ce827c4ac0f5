"""Fan and Lin's adaptive Neyman test."""

from typing import Unpack

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._fields import groups
from .._inference.reductions import neyman
from .._statistics.published.coefficients import fourier_coefficients
from .._utils.messages import warn
from .effects import EffectsTest
from .parameters import Shared


class AdaptiveNeymanTest(EffectsTest):
    """Test for equal mean curves by their first few Fourier coefficients.

    The statistic is the largest standardised partial sum of the coefficients' Wald
    statistics, so the data choose how many frequencies count. It suits smooth
    differences under stationary noise. The transform takes the points as evenly spaced.

    Parameters
    ----------
    n_coefficients : int, default=None
        How many coefficients may count: the constant term, then real and imaginary
        parts in turn. None takes all for fewer than 100 points, half of them up to 200
        points, and else 100.
    method : {"auto", "permutation", "asymptotic"}, default="auto"
        ``"auto"`` is the permutation test. ``"asymptotic"`` (published as FL) simulates
        the law for two groups with known variances; it is very liberal, and warns.
    {parameters_and_attributes}
    n_coefficients_ : int
        The number of coefficients that were used; those that never vary are left out.

    References
    ----------
    Fan and Lin (1998). Test of significance when data are curves. Journal of the
    American Statistical Association 93, 1007-1021.

    Examples
    --------
    >>> from skfanova import AdaptiveNeymanTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> round(AdaptiveNeymanTest(random_state=0).fit(X, region).statistic_, 2)
    189.66
    """

    _title = "Adaptive Neyman test"
    _statistic = "adaptive Neyman statistic"
    _methods = ("permutation", "asymptotic")

    def __init__(
        self, *, n_coefficients: int | None = None, **shared: Unpack[Shared]
    ) -> None:
        super().__init__(**shared)
        self.n_coefficients = n_coefficients

    def _test(self, problem: Problem) -> Result:
        problem.sample.groups.require_size(2, "the adaptive Neyman test")
        features = fourier_coefficients(problem.sample, self.n_coefficients)
        hypothesis = problem.hypothesis(features)
        wald = groups.group_field(hypothesis, "permutation", groups.WEIGHTED_F)
        if published := problem.method == "asymptotic":
            warn(
                "The published law of the adaptive Neyman test is liberal: Górecki and "
                "Smaga (2015) found it to reject 34 % of true nulls at the 5 % level. "
                "Use method='auto'."
            )
        outcome = neyman(wald, problem.plan, published)
        return Result(
            problem, outcome, attributes={"n_coefficients_": wald.observed.size}
        )
