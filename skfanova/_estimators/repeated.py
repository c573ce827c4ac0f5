"""The repeated-measures ANOVA for curves."""

from typing import Any, ClassVar, Unpack

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._design.base import Design
from .._design.repeated import Repeated
from .._design.subjects import INCOMPLETE, require_subjects
from .._fields.exchanges import OF_CELLS
from .._fields.squares import IntegratedSquares
from .._inference.reductions import integral, integrated_squares, maximum
from .._input.ids import Ids
from .._input.labels import check_groups, code_labels
from .._utils.params import check_option
from .._utils.typing import Array
from .base import fit_subjects, score_subjects
from .effects import EffectsTest
from .hooks import routes_subjects
from .parameters import Shared


def read_repeated(self: Any, y: Any, ids: Ids, X: Any, values: Array) -> Design:
    """The ``_read_design`` of tests in which each subject meets each condition."""
    check_option("incomplete", self.incomplete, INCOMPLETE)
    conditions = check_groups(y, X, values.shape)
    require_subjects(ids.subjects, type(self).__name__)
    subjects = code_labels(ids.subjects, X, values.shape, "subjects")
    return Repeated.of_rows(conditions, subjects, self.incomplete)


@routes_subjects
class RepeatedMeasuresTest(EffectsTest):
    """Test for equal mean curves under conditions that every subject goes through.

    Call it as ``fit(X, condition, subjects=ids)``. Several trials of a subject in one
    condition are averaged. ``posthoc()`` gives the envelopes of pairs of conditions.

    Parameters
    ----------
    statistic : {"gpf", "l2", "fmax"}, default="gpf"
        The integral of the pointwise F (published as D), that of the sum of squares
        between conditions (C), or the largest F (E).
    {incomplete}
    method : str, default="auto"
        ``"auto"`` and ``"permutation"`` shuffle the conditions within subjects (P1),
        which is exact if they are exchangeable. ``"subject_bootstrap"`` (B1) and
        ``"parametric_bootstrap"`` (B3) do without that assumption.
        ``"pooled_permutation"`` (P2) and ``"group_bootstrap"`` (B2) ignore the pairing,
        and with ``"l2"`` are very conservative.
    {parameters_and_attributes}
    {subject_attributes}

    References
    ----------
    Kuryło and Smaga (2024). Functional repeated measures analysis of variance and its
    application. Statistics in Transition New Series 25, 185-204.

    Examples
    --------
    >>> from skfanova import RepeatedMeasuresTest
    >>> from skfanova.datasets import make_repeated_curves
    >>> X, condition, ids = make_repeated_curves(effect=2.0, random_state=0)
    >>> test = RepeatedMeasuresTest(random_state=0).fit(X, condition, subjects=ids)
    >>> test.pvalue_ < 0.01, test.posthoc().labels
    (True, ('0 - 1', '0 - 2', '1 - 2'))
    """

    _title = "Repeated-measures test"
    _statistic: ClassVar = {
        "gpf": "integrated pointwise F",
        "l2": "integrated sum of squares between conditions",
        "fmax": "largest pointwise F",
    }
    _methods = tuple(OF_CELLS)
    _options: ClassVar = {"statistic": ("gpf", "l2", "fmax")}
    fit, score, _read_design = fit_subjects, score_subjects, read_repeated

    def __init__(
        self,
        *,
        statistic: str = "gpf",
        incomplete: str = "raise",
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.statistic = statistic
        self.incomplete = incomplete

    def _test(self, problem: Problem) -> Result:
        if self.statistic == "gpf":
            return Result(problem, integral(problem.f(), problem.plan, mean=False))
        if self.statistic == "fmax":
            return Result(problem, maximum(problem.f(), problem.plan))
        hypothesis = problem.hypothesis()
        squares = IntegratedSquares(
            hypothesis, problem.method, hypothesis.square_weights
        )
        return Result(problem, integrated_squares(squares, problem.plan))
