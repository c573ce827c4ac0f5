"""The test of a factorial design."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Unpack

from .._analysis.analysis import Analysis
from .._analysis.findings import terms_of
from .._analysis.problem import Problem, Settings
from .._analysis.result import Result
from .._design.base import Design
from .._design.reading import Request, read_design
from .._design.subjects import INCOMPLETE
from .._fields.f import f_field
from .._fields.squares import IntegratedSquares
from .._inference.bands import rank_envelope
from .._inference.reductions import integral, integrated_squares, maximum
from .._input.ids import Ids
from .._input.sample import Curves
from .._report.frames import terms_frame
from .._results.envelope import Envelope
from .._utils.typing import Array
from .base import fit_subjects, score_subjects
from .effects import EffectsTest
from .hooks import routes_subjects
from .parameters import Shared


@routes_subjects
class FactorialTest(EffectsTest):
    """Test each term of a design with several factors, covariates or repeated measures.

    Call it as ``fit(X, design)``, with a DataFrame that has a row a curve; a plain
    vector of labels is the one-way case. Numeric columns with more than two values are
    covariates, and are centred; all others are factors, coded to sum to zero. Sums of
    squares are of Type III, so the design need not be balanced.

    With ``subjects=ids``, factors that vary within subjects are repeated measures,
    trials in one cell are averaged, and each term is tested in its own error stratum.
    Terms with a between-subject part permute whole subjects' residuals (Freedman and
    Lane); the others flip their signs, and so do not assume sphericity.
    Interactions with a repeated measure are adjusted for all between-subject terms.

    Parameters
    ----------
    formula : str, default=None
        The model, such as ``"group * sex + age"``. None crosses the factors and adds
        the covariates. ``C(dose)`` makes a numeric column a factor, and ``I(dose)``
        confirms it as a covariate. Names may hold spaces, with or without backticks.
        Nothing is evaluated as code.
    term : str, default=None
        The term that ``statistic_``, ``pvalue_``, ``envelope_`` and ``effect_size_``
        describe, such as ``"group:sex"``. None is the first of the highest order.
    statistic : {"gpf", "l2", "fmax", "erl"}, default="gpf"
        The mean of the pointwise F over the domain, the integral of the term's sum of
        squares, the largest F, or the global envelope test of F (whose ``statistic_``
        is an extreme rank). For the last two, ``envelope_`` is the test itself.
    equal_var : bool, default=True
        Whether the cells of the between-subject factors are assumed to vary alike. If
        False, F is Welch and James's, with each cell's variance pooled over a stratum's
        contrasts, and is calibrated by the wild bootstrap.
    {incomplete}
    method : {"auto", "permutation", "wild_bootstrap"}, default="auto"
        ``"auto"`` is the permutation test if ``equal_var``.
    {parameters_and_attributes}
    term_ : str
        The term that the attributes above describe.
    coef_ : ndarray of shape (n_effects, n_points)
        The effect curves: the intercept, one for each level or combination of levels
        of each term (these sum to zero), and the slope of each covariate.
    coef_names_ : list of str
        Their names, such as ``"group[control]"``.
    {subject_attributes}

    References
    ----------
    Freedman and Lane (1983). A nonstochastic interpretation of reported significance
    levels. Journal of Business & Economic Statistics 1, 292-298.

    Examples
    --------
    >>> import pandas as pd
    >>> from skfanova import FactorialTest
    >>> from skfanova.datasets import make_curves
    >>> X, group = make_curves(group_sizes=(14, 18), effect=3.0, random_state=0)
    >>> design = pd.DataFrame({"group": group, "sex": ["f", "m"] * 16})
    >>> FactorialTest(random_state=0).fit(X, design).table_["pvalue"] < 0.01
    term
    group         True
    sex          False
    group:sex    False
    Name: pvalue, dtype: bool
    """

    _title = "Factorial test"
    _statistic: ClassVar = {
        "gpf": "mean pointwise F",
        "l2": "integrated sum of squares",
        "fmax": "largest pointwise F",
        "erl": "most extreme rank of F; small is extreme",
    }
    _methods = ("permutation", "wild_bootstrap")
    _options: ClassVar = {
        "statistic": ("gpf", "l2", "fmax", "erl"),
        "incomplete": INCOMPLETE,
    }
    fit, score = fit_subjects, score_subjects

    def __init__(
        self,
        *,
        formula: str | None = None,
        term: str | None = None,
        statistic: str = "gpf",
        equal_var: bool = True,
        incomplete: str = "raise",
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.formula = formula
        self.term = term
        self.statistic = statistic
        self.equal_var = equal_var
        self.incomplete = incomplete

    @property
    def table_(self) -> Any:
        """A DataFrame with a row a term.

        Its columns are those of :attr:`FunctionalANOVA.table_`. Each p-value stands
        alone, as in any ANOVA table.
        """
        return terms_frame(terms_of(self._analysed()), self._fitted_params["statistic"])

    @property
    def envelopes_(self) -> dict[str, Envelope]:
        """The envelope of every term, by name."""
        return self._analysed().envelopes()

    def _check_params(self) -> None:
        super()._check_params()
        if self.method == "permutation" and not self.equal_var:
            raise ValueError(
                "Residuals with unequal variances cannot be permuted. With "
                "equal_var=False use method='auto', the wild bootstrap."
            )

    @property
    def _studentized(self) -> bool:
        return self.statistic != "l2"

    def _read_design(self, y: Any, ids: Ids, X: Any, values: Array) -> Design:
        request = Request(self.formula, self.term, self.incomplete)
        return read_design(y, ids, X, values.shape, request)

    def _solve(
        self, design: Design, curves: Curves, settings: Settings
    ) -> Analysis[Result]:
        problem = self._pose(design, curves, settings)
        terms = {
            term.name: self._test(replace(problem, design=term))
            for term in problem.term.each_term()
        }
        return Analysis(terms[problem.term.name], terms)

    def _test(self, problem: Problem) -> Result:
        hypothesis, plan = problem.hypothesis(), problem.plan
        if self.statistic == "l2":
            weights = hypothesis.square_weights
            squares = IntegratedSquares(hypothesis, problem.method, weights)
            return Result(problem, integrated_squares(squares, plan, rescaled=True))
        erl = partial(rank_envelope, alpha=problem.alpha)
        reduce: Any = {"gpf": integral, "fmax": maximum, "erl": erl}[self.statistic]
        return Result(problem, reduce(f_field(hypothesis, problem.method), plan))
