"""Pointwise F-tests, corrected for the number of points."""

from functools import partial
from typing import Any, ClassVar, Unpack

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._inference.where import CORRECTIONS, check_domain
from .._inference.where.correction import Tuning
from .._inference.where.fdr import fdr_of_law
from .._input.curves import check_curves
from .._results.findings import Significant
from .._statistics.published.closed_forms import require_finite
from .._statistics.published.inner import inner_tests
from .._utils.typing import Array
from . import plots
from .effects import EffectsTest
from .parameters import Shared


class PointwiseTest(EffectsTest):
    """Test at every point by F, and adjust the p-values for the number of points.

    ``pvalue_`` is the smallest adjusted p-value. ``plot()`` draws the raw and adjusted
    p-values with the significant intervals. With ``"westfall_young"``, ``envelope_`` is
    the first step of the test itself; otherwise it is the separate maximum band of F.
    It takes several channels if a :class:`Grid` says which are neighbours.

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
        ``"cluster_depth"``
            The family-wise error rate of single points, in large samples, by comparing
            each with resampled points as deep in their clusters. For lines and cycles.
    cluster_threshold : float, default=None
        The F above which points form clusters. None is the 95 % point of its F law.
    tfce_step : float, default=None
        The distance between the thresholds of TFCE, whose exponents are 2 for height
        and ½ for extent. None integrates over all thresholds exactly.
    {equal_var}
    method : {"auto", "permutation", "wild_bootstrap", "asymptotic"}, default="auto"
        ``"auto"`` is the permutation test if ``equal_var``. ``"asymptotic"`` takes the
        raw p-values from the F law, and goes with ``"fdr"`` only.
    {parameters_and_attributes}
    pointwise_statistic_ : ndarray of shape (n_points,)
        F at each point; 0 at constant and masked points.
    pointwise_pvalues_, adjusted_pvalues_ : ndarray of shape (n_points,)
        The p-values before and after the correction; 1 at those points.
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
    _statistic: ClassVar = {name: one.statistic for name, one in CORRECTIONS.items()}
    _chosen_by = "correction"
    _methods = ("permutation", "wild_bootstrap", "asymptotic")
    _options: ClassVar = {"correction": tuple(CORRECTIONS)}
    _plots = ("pvalues", *EffectsTest._plots)

    def __init__(
        self,
        *,
        correction: str = "westfall_young",
        cluster_threshold: float | None = None,
        tfce_step: float | None = None,
        equal_var: bool = True,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.correction = correction
        self.cluster_threshold = cluster_threshold
        self.tfce_step = tfce_step
        self.equal_var = equal_var

    def _check_params(self) -> None:
        super()._check_params()
        Tuning(self.cluster_threshold, self.tfce_step).check()
        if self.method == "asymptotic" and not CORRECTIONS[self.correction].takes_laws:
            raise ValueError(
                f"correction={self.correction!r} needs resamples. Use method='auto', "
                "or correction='fdr' with method='asymptotic'."
            )

    def _check_curves(self, X: Any, grid: Any, reset: bool) -> Array:
        sensors = getattr(grid, "adjacency", None) is not None and len(grid.axes) > 0
        return check_curves(self, X, reset=reset, ndim=(2 + sensors,), grid=grid)

    def _test(self, problem: Problem) -> Result:
        correction, grid = CORRECTIONS[self.correction], problem.sample.grid
        check_domain(self.correction, grid)
        field = problem.field()
        if problem.method == "asymptotic":
            require_finite(field.observed[0], field.layout, problem.method)
            inner = "anova" if problem.equal_var else "welch"
            found = fdr_of_law(
                field, inner_tests(problem.hypothesis(), inner).observed[1]
            )
        else:
            tuning = Tuning(self.cluster_threshold, self.tfce_step)
            found = correction.apply(field, grid, problem.plan, tuning)
        correction.warn(found, field.layout.varying, problem.alpha)
        significant = (found.adjusted <= problem.alpha).max(axis=0)
        statistic, shaped = field.layout.restore(field.observed), problem.sample.shaped
        return Result(
            problem,
            found.outcome,
            attributes={
                "pointwise_statistic_": shaped(statistic.ravel(), 0.0),
                "pointwise_pvalues_": shaped(found.raw.ravel(), 1.0),
                "adjusted_pvalues_": shaped(found.adjusted.ravel(), 1.0),
                "pointwise_scores_": shaped(found.scores.ravel(), 0.0),
            },
            significant=Significant(correction.title, significant),
            plots={"pvalues": partial(plots.pvalue_curves, correction.title, found)},
        )
