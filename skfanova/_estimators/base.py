"""What every test shares: ``fit``, ``score``, ``summary``, ``plot``, ``envelope_``."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeVar

from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from .._analysis.analysis import Analysis
from .._analysis.assumptions import warn_if_unequal
from .._analysis.findings import named_findings
from .._analysis.problem import Problem, Settings
from .._analysis.result import Result
from .._analysis.rows import Given, UsedRows, fault_of
from .._design.base import Design
from .._design.oneway import OneWay
from .._design.subjects import require_subjects
from .._errors.choice import published_errors
from .._errors.independent import auto_method
from .._input.conversion import refuse_other_order
from .._input.curves import check_curves, read_curves
from .._input.ids import NO_IDS, Ids
from .._input.labels import ONE_SAMPLE, OneGroupError, check_groups
from .._input.line import COEFFICIENTS
from .._input.sample import Curves, Sample
from .._input.tables import row_labels
from .._report.summary import summarize_named
from .._results.envelope import Envelope
from .._results.summary import Summary
from .._statistics.diagnostics.skewness import warn_if_skewed
from .._utils.docs import documented
from .._utils.limits import check_memory
from .._utils.messages import called_from, inference_checks, warn
from .._utils.params import (
    check_flag,
    check_fraction,
    check_integer,
    check_n_jobs,
    check_option,
    fitting,
    resolve_seed,
)
from .._utils.typing import Array, Seed
from .hooks import with_hooks
from .parameters import spell_out
from .plots import Names, plot_result

Test = TypeVar("Test", bound="BaseTest")


@with_hooks
class BaseTest(BaseEstimator):
    """A test of whether groups of curves differ.

    A subclass lists its ``_methods``, and turns a ``Problem`` into a ``Result`` in
    ``_test``. Its groups are independent unless it overrides ``_read_design``.
    """

    _title: ClassVar[str]
    # What ``statistic_`` is; or that, for each value of the parameter ``_chosen_by``.
    _statistic: ClassVar[str | dict[str, str]]
    _chosen_by: ClassVar[str] = "statistic"
    _methods: ClassVar[tuple[str, ...]] = ("permutation",)
    _options: ClassVar[dict[str, tuple[str, ...]]] = {}
    _plots: ClassVar[tuple[str, ...]] = ("envelope", "curves", "null")
    _ndim: ClassVar[tuple[int, ...]] = (2,)
    _allow_nan: ClassVar[bool] = False
    _ordered: ClassVar[bool] = True  # whether the order of the columns matters

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        documented(cls)
        if "__init__" in vars(cls):
            spell_out(cls.__init__, BaseTest.__init__)

    def __init__(
        self,
        *,
        method: str = "auto",
        n_resamples: int = 9999,
        alpha: float = 0.05,
        grid: Any = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.method = method
        self.n_resamples = n_resamples
        self.alpha = alpha
        self.grid = grid
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._needs_labels
        tags.input_tags.allow_nan = self._allow_nan
        tags.input_tags.three_d_array = 3 in self._ndim
        return tags

    def fit(self, X: Any, y: Any = None, *, groups: Any = None) -> Self:
        """Run the test.

        Parameters
        ----------
        X : array-like of shape (n_curves, n_points)
            One curve a row; (n_curves, n_channels, n_points) where the test takes
            several channels.
        y : array-like of shape (n_curves,), default=None
            The group or condition of each curve, or a table if the test takes one.
        groups : array-like of shape (n_curves,), default=None
            Another name for ``y``; give one of the two.

        Returns
        -------
        self
            The fitted test.
        """
        return self._fit(X, y, groups)

    def score(self, X: Any, y: Any = None, *, groups: Any = None) -> float:
        """Return the evidence in these data against equal groups, -log10 p.

        The test is run afresh on ``X``, and the fitted result stays as it is. When no
        resample is more extreme than the data, the score goes on growing with their
        distance from the resamples, so that a search has no ties at the top; it then
        ranks candidates, and is no longer a p-value.

        Parameters
        ----------
        X : array-like
            Curves, as for ``fit``.
        y : array-like of shape (n_curves,), default=None
            The group or condition of each curve, or a table if the test takes one.
        groups : array-like of shape (n_curves,), default=None
            Another name for ``y``; give one of the two.

        Returns
        -------
        float
            The evidence; larger is stronger.
        """
        return self._score(X, y, groups)

    @property
    def envelope_(self) -> Envelope:
        """The simultaneous band that shows where the groups differ.

        For envelope and maximum tests it is the test itself. For the others it is the
        maximum band, a second test, computed on first use: its ``pvalue`` asks whether
        the groups differ markedly at some point, and ``pvalue_`` whether they differ
        over the domain as a whole. The two can disagree.
        """
        return self._fitted().located.envelope

    @property
    def curve_envelope_(self) -> Envelope:
        """``envelope_``, or after a projector the band of the curves that went into it.

        There ``envelope_`` is over the coefficients. This one is a test of its own,
        with the same design and resamples, computed on first use. Gaps in the curves
        are filled by the projector's fit.
        """
        result = self._fitted()
        if result.problem.sample.grid.axis == COEFFICIENTS and not result.of_curves:
            raise AttributeError(
                "X holds coefficients, but a step after the projector has dropped the "
                "curves behind them. Put the projector last, or test the curves."
            )
        return result.shown.located.envelope

    def summary(self) -> Summary:
        """Report the design, the statistic, the p-value and the regions.

        Returns
        -------
        str
            The report; a notebook shows it as HTML.
        """
        findings = named_findings(self._analysed(), "effect_size" in self._plots)
        return summarize_named(findings, *self._names())

    def plot(
        self,
        kind: str | None = None,
        *,
        term: str | None = None,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Draw the result.

        Parameters
        ----------
        kind : str, default=None
            ``"envelope"``, ``"curves"`` (by group, with their means), ``"null"`` (the
            null distribution), ``"effect_size"`` where the test has one, or a kind
            that the class describes. None draws the test's main plot, which is the
            envelope unless the class says otherwise. After a projector the main plot
            is ``curve_envelope_``, and ``"coefficients"`` draws ``envelope_``.
        term : str, default=None
            For a model with several terms, the one to draw; None is ``term_``.
        ax : matplotlib axes or an array of them, default=None
            One for each panel. None makes a new figure.
        **options
            Passed to the display's ``plot``, such as ``xlabel`` and ``ylabel``.

        Returns
        -------
        Display
            An object from :mod:`skfanova.plotting`, with ``figure_`` and ``ax_``.
        """
        result, kinds = self._fitted(), self._plots
        if result.problem.source is not None:
            kinds = tuple(dict.fromkeys(("envelope", *kinds, "coefficients")))
        kind = kinds[0] if kind is None else kind
        check_option("kind", kind, kinds)
        analysis, names = self._analysis, self._names()
        if term is not None and not analysis.terms:
            raise ValueError(
                "This test has no terms to choose from, so it cannot draw "
                f"term={term!r}. Leave term out: only FunctionalANOVA and "
                "FactorialTest take it, outside a search."
            )
        analysis = analysis.led_by(term)
        if len(analysis.terms) > 1:
            names = names._replace(test=f"Test of {analysis.lead.problem.term.name}")
        return self._display(analysis, kind, names, ax).plot(ax, **options)

    # The skeleton of fitting.

    def _fit(self, X: Any, y: Any, groups: Any, ids: Ids = NO_IDS) -> Self:
        with _naming_folds(scoring=False):
            self._run(X, self._labels(y, groups), ids, self._draw_seed())
        for doubt in self._result.problem.design.doubts():
            warn(doubt)
        self._analysis.warn()
        self._check_assumptions()
        return self

    def _score(self, X: Any, y: Any, groups: Any, ids: Ids = NO_IDS) -> float:
        problem = self._fitted().problem
        self._check_same_input(X)
        if self._took.subjects:
            require_subjects(ids.subjects, f"This fitted {type(self).__name__}")
        for name in ("items", "covariates"):
            if getattr(self._took, name) and getattr(ids, name) is None:
                raise ValueError(
                    f"This test was fitted with {name}=, so pass them to score."
                )
        fresh = self._as_fitted()
        with _naming_folds(scoring=True):
            labels = self._labels(y, groups)
            return fresh._run(X, labels, ids, problem.plan.seed).evidence

    def _as_fitted(self) -> Self:
        """Return an unfitted test with the parameters that the fit had."""
        names = self.get_params(deep=False)
        return type(self)(**{name: self._fitted_params[name] for name in names})

    def _run(self, X: Any, y: Any, ids: Ids, seed: int) -> Result:
        """Compute the result and publish it."""
        with fitting(self):
            # For score, which must not see a later set_params.
            params = {
                name: clone(value) if isinstance(value, BaseEstimator) else value
                for name, value in vars(self).items()
                if name != "_fitted_params"
            }
            self._check_params()
            analysis = self._analyse(X, y, ids, seed)
            self.__dict__.update(analysis.published())
            self._analysis, self._fitted_params = analysis, params
            self._took = Ids(*(one is not None for one in ids))
        return analysis.lead

    def _analyse(self, X: Any, y: Any, ids: Ids, seed: int) -> Analysis[Result]:
        values = self._check_curves(X, self.grid, reset=True)
        what = f"Testing curves of shape {values.shape}"
        remedy = "Use fewer curves or points; X[..., ::10] keeps every tenth point."
        check_memory(3.6 * values.nbytes, what, remedy, share=1)
        design = self._read_design(y, ids, X, values)
        curves = read_curves(X, values, self.grid, self._ordered).turned()
        if (names := vars(self).get("channel_names")) is not None:
            refuse_other_order(self.grid, None, None, names)
            curves = curves._replace(channel_names=names)
        count = int(self.n_resamples)
        settings = Settings(self.alpha, count, seed, self.n_jobs, self.verbose)
        analysis, index = self._solve(design, curves, settings), row_labels(X)
        if inference_checks.get():
            problem = self._as_given(analysis, design, curves, settings)
            rows = UsedRows.of(problem, (curves.source or curves).values, index)
            analysis = replace(analysis, fault=fault_of(problem, rows))
        return self._keep(analysis, Given(curves, y, ids, index))

    def _solve(
        self, design: Design, curves: Curves, settings: Settings
    ) -> Analysis[Result]:
        return Analysis(self._test(self._pose(design, curves, settings)))

    def _as_given(
        self,
        analysis: Analysis[Result],
        design: Design,
        curves: Curves,
        settings: Settings,
    ) -> Problem:
        """Return the problem whose sample holds the user's own curves."""
        return analysis.problems[-1]

    def _keep(self, analysis: Analysis[Result], given: Given) -> Analysis[Result]:
        """Add what was ``given``, if the test needs that later."""
        return analysis

    def _pose(self, design: Design, curves: Curves, settings: Settings) -> Problem:
        sample = design.arrange(curves)
        if not self._equal_var and self._studentized:
            warn_if_skewed(sample)
        method = self._auto_method(sample) if self.method == "auto" else self.method
        errors = published_errors(method, self._equal_var, self._studentized)
        return settings.problem(curves, design, sample, errors)

    @property
    def _result(self) -> Result:
        return self._analysis.lead

    def _analysed(self) -> Analysis[Result]:
        check_is_fitted(self)
        return self._analysis

    def _fitted(self) -> Result:
        return self._analysed().lead

    def _names(self) -> Names:
        names = self._statistic
        if not isinstance(names, str):
            names = names[self._fitted_params[self._chosen_by]]
        return Names(self._title, names)

    def _labels(self, y: Any, groups: Any) -> Any:
        if y is not None and groups is not None:
            raise ValueError("Give the group labels once: as y or as groups, not both.")
        if y is None and groups is None and self._needs_labels:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is "
                "None. Give the group of each curve: fit(X, groups). " + ONE_SAMPLE
            )
        return groups if y is None else y

    # What subclasses provide or extend.

    def _check_assumptions(self) -> None:
        if self._analysis.has_assumptions_to_check:
            any(map(warn_if_unequal, self._analysis.problems))  # once is enough

    def _display(
        self, analysis: Analysis[Any], kind: str, names: Names, ax: Any
    ) -> Any:
        return plot_result(analysis.lead, kind, names, ax)

    def _draw_seed(self) -> int:
        return resolve_seed(self.random_state)

    def _check_same_input(self, X: Any) -> None:
        self._check_curves(X, self._fitted_params["grid"], reset=False)

    def _check_curves(self, X: Any, grid: Any, reset: bool) -> Array:
        ndim, gaps = self._ndim, self._allow_nan
        return check_curves(self, X, reset=reset, ndim=ndim, allow_nan=gaps, grid=grid)

    def _check_params(self) -> None:
        if "method" in vars(self):
            check_option("method", self.method, ("auto", *self._methods))
        for name, options in self._options.items():
            check_option(name, getattr(self, name), options)
        check_fraction("alpha", self.alpha)
        check_flag("equal_var", self._equal_var)
        check_n_jobs(self.n_jobs)
        n_resamples = check_integer("n_resamples", self.n_resamples)
        what = f"The results of {n_resamples:,} resamples"
        check_memory(40 * n_resamples, what, "Lower n_resamples.")

    def _read_design(self, y: Any, ids: Ids, X: Any, values: Array) -> Design:
        groups = check_groups(y, X, values.shape)
        if not self._equal_var:
            groups.require_size(2, "equal_var=False")
        return OneWay(groups, self._allow_nan)

    @property
    def _needs_labels(self) -> bool:
        return True

    @property
    def _equal_var(self) -> bool:
        return getattr(self, "equal_var", True)

    @property
    def _studentized(self) -> bool:
        """Whether ``equal_var=False`` divides by the groups' pointwise variances."""
        return True

    def _auto_method(self, sample: Sample) -> str:
        return auto_method(self._equal_var)

    def _test(self, problem: Problem) -> Result:
        """Call the steps from the hypothesis to the p-value."""
        raise NotImplementedError


@contextmanager
def _naming_folds(scoring: bool) -> Iterator[None]:
    """Give a fold with one group its own remedy."""
    try:
        yield
    except OneGroupError as error:
        remedy = error.remedy
        if scoring or called_from("sklearn.model_selection"):
            remedy = (
                "In a search or a cross-validation use StratifiedKFold, so that every "
                "fold has every group."
            )
        raise ValueError(f"{error.cause} {remedy}") from None


def fit_subjects(
    self: Test, X: Any, y: Any = None, *, groups: Any = None, subjects: Any = None
) -> Test:
    return self._fit(X, y, groups, Ids(subjects))


def score_subjects(
    self: Test, X: Any, y: Any = None, *, groups: Any = None, subjects: Any = None
) -> float:
    return self._score(X, y, groups, Ids(subjects))


def fit_items(
    self: Test,
    X: Any,
    y: Any = None,
    *,
    groups: Any = None,
    subjects: Any = None,
    items: Any = None,
    covariates: Any = None,
) -> Test:
    return self._fit(X, y, groups, Ids(subjects, items, covariates))


def score_items(
    self: Test,
    X: Any,
    y: Any = None,
    *,
    groups: Any = None,
    subjects: Any = None,
    items: Any = None,
    covariates: Any = None,
) -> float:
    return self._score(X, y, groups, Ids(subjects, items, covariates))


_SUBJECTS = """
subjects : array-like of shape (n_curves,), default=None
    Whom each curve comes from. Repeated designs require it."""
_ITEMS = """
items : array-like of shape (n_curves,), default=None
    The word, picture or other item of each curve, if the subjects saw the same ones
    and the conclusion is to hold for new items too.
covariates : dict of array-like in the shape of X, default=None
    Covariates that are curves, such as ``{"before": B}``. At each point, the value of
    B there acts on that of X. A formula must name each."""

# Those four are the ``fit`` and ``score`` of the tests that take such ids.
for _own, _plain, _added in (
    (fit_subjects, BaseTest.fit, _SUBJECTS),
    (score_subjects, BaseTest.score, _SUBJECTS),
    (fit_items, BaseTest.fit, _SUBJECTS + _ITEMS),
    (score_items, BaseTest.score, _SUBJECTS + _ITEMS),
):
    _text = inspect.getdoc(_plain) or ""
    _own.__doc__ = _text.replace("\n\nReturns", f"{_added}\n\nReturns")
