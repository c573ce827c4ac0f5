"""The test for a few visits a subject, each at a time of its own."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, Self, Unpack, cast

import numpy as np

from .._analysis.analysis import Analysis
from .._analysis.anova import analyse
from .._analysis.choices import SIGNS, Choices
from .._analysis.equivalence import equivalence
from .._analysis.families import AgreeingFamily, FamilyResult
from .._analysis.findings import (
    Depth,
    anova_findings,
    caution_of,
    regions_by_term,
    space_of,
    terms_of,
)
from .._analysis.problem import Problem, Settings
from .._analysis.result import Result
from .._analysis.rows import fault_of_visits, misfit_of
from .._analysis.term import TermResult
from .._design.formula import takes_unnamed
from .._design.hypothesis import Family
from .._design.sparse import VisitRequest, read_visits
from .._errors.choice import Asked
from .._inference.where import CORRECTIONS, check_domain
from .._inference.where.correction import Tuning
from .._input.curves import check_width
from .._input.ids import Ids
from .._input.missing import Missing
from .._input.tables import column_names, row_labels
from .._input.visits import CALL, NEEDS_TERMS, check_visits
from .._report.captions import caution_warning
from .._report.frames import regions_frame, terms_frame
from .._report.prose import write_report
from .._report.summary import summarize_anova
from .._results.envelope import Envelope
from .._results.equivalence import Equivalence
from .._results.summary import Summary
from .._statistics.features.scales import NOISE_FLOOR
from .._utils.limits import explaining_memory
from .._utils.messages import inference_checks, warn
from .._utils.optional import package_version
from .._utils.params import check_integer
from .._utils.typing import Array
from .anova.estimator import STATISTICS
from .anova.plots import plot_pvalues, plot_visits
from .effects import EffectsTest
from .hooks import routes_times
from .measures import measure
from .parameters import Shared
from .plots import Names


@routes_times
class SparseANOVA(EffectsTest):
    """Test whether and when mean curves differ, from a few visits a subject.

    A row is a visit, and each can be at a time of its own. The effect of every term is
    a spline in time, fitted to all visits at once; no subject's curve is filled in. The
    variance is robust by subject, and the signs of subjects are resampled. When a
    subject is seen may depend on its group and covariates, but not on the values that
    it would have had.

    ``plot()`` draws the visits, the mean curves with their bands, and the statistic;
    its other kinds are ``"curves"``, ``"pvalues"``, ``"envelope"``, ``"null"`` and
    ``"effect_size"``.

    Parameters
    ----------
    formula : str, default=None
        The model, as for :class:`FunctionalANOVA`, but without nesting. It leaves out
        the time. A variable may change between a subject's visits.
    n_basis : int or "auto", default="auto"
        The number of cubic B-splines of each curve, with knots at quantiles of the
        times; 2 is a straight line. ``"auto"`` chooses it without the terms. With too
        few, groups that are seen at different times seem to differ.
    term : str, default=None
        The term that ``pvalue_`` and the other attributes describe. None is the first
        of the highest order.
    statistic : str, default="adaptive"
        What gives ``pvalue_``, as for :class:`FunctionalANOVA`.
    correction : str, default="westfall_young"
        What gives ``adjusted_pvalues_`` and ``envelope_``, as there.
    cluster_threshold : float, default=None
        The F above which points form clusters; None is the 5 % point.
    tfce_step : float, default=None
        The distance between the thresholds of TFCE. None integrates exactly.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        For a term of one degree of freedom, the sign of the later level minus the
        earlier, or of a slope.
    channel_names : sequence, default=None
        Names for the columns of a 2-D X; by default a table's own.
    method : {"auto", "wild_bootstrap"}, default="auto"
        Both flip the signs of subjects.
    n_resamples : int, default=9999
        The number of resamples.
    alpha : float, default=0.05
        The family-wise level of ``envelope_``.
    grid : array-like of shape (n_points,), default=None
        The times at which results are given. None is 101 even points over the times
        that every group covers.
    random_state : int, RandomState or Generator, default=None
        The seed. It gives the same result for any ``n_jobs`` and joblib backend.
    n_jobs : int, default=None
        The number of joblib workers, threads by default; -1 uses all cores.
    verbose : int, default=0
        If positive, show a progress bar.

    Attributes
    ----------
    statistic_, pvalue_ : float
        The statistic of ``term_``, and its p-value.
    term_ : str
        The term that the attributes describe.
    n_basis_ : int
        The number of B-splines.
    grid_ : ndarray of shape (n_points,)
        The times of the results.
    dropped_points_ : ndarray
        Those of them that some group does not cover, and that are left out.
    groups_, group_sizes_ : ndarray of shape (n_groups,)
        The labels, and how many subjects have each.
    n_observed_ : ndarray of shape (n_groups, [n_channels,] n_points)
        How many of those have visits on both sides of each time, or at it.
    subjects_ : ndarray
        The subjects that have any value.
    coef_ : ndarray of shape (n_effects, [n_channels,] n_points)
        The effect curves, as for :class:`FunctionalANOVA`.
    coef_names_ : list of str
        Their names.
    method_ : str
        The calibration that was used.
    null_distribution_ : ndarray of shape (n_resamples\\_,)
        The statistic of each resample.
    n_resamples_ : int
        The number of resamples besides the data themselves.
    exact_ : bool
        Whether these are all the distinct resamples.
    n_features_in_ : int
        The number of channels.

    Examples
    --------
    >>> import numpy as np
    >>> from skfanova import SparseANOVA
    >>> rng = np.random.default_rng(0)
    >>> ids = np.repeat(np.arange(60), 3)
    >>> month, treated = rng.uniform(0, 12, 180), ids % 2
    >>> score = treated * month / 4 + rng.normal(size=60)[ids] + rng.normal(size=180)
    >>> test = SparseANOVA(random_state=0)
    >>> test = test.fit(score, treated, subjects=ids, times=month)
    >>> test.pvalue_ < 0.001, bool(test.adjusted_pvalues_[0] < 0.05)
    (True, False)
    """

    _title = "Sparse functional ANOVA"
    _statistic = STATISTICS
    _methods = ("wild_bootstrap",)
    _options: ClassVar = {
        "statistic": tuple(STATISTICS),
        "correction": tuple(CORRECTIONS),
        "alternative": tuple(SIGNS),
    }
    _plots = ("overview", "pvalues", *EffectsTest._plots)
    _allow_nan = True
    measure = measure

    def __init__(
        self,
        *,
        formula: str | None = None,
        n_basis: int | str = "auto",
        term: str | None = None,
        statistic: str = "adaptive",
        correction: str = "westfall_young",
        cluster_threshold: float | None = None,
        tfce_step: float | None = None,
        alternative: str = "two-sided",
        channel_names: Any = None,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.formula = formula
        self.n_basis = n_basis
        self.term = term
        self.statistic = statistic
        self.correction = correction
        self.cluster_threshold = cluster_threshold
        self.tfce_step = tfce_step
        self.alternative = alternative
        self.channel_names = channel_names

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        subjects: Any = None,
        times: Any = None,
    ) -> Self:
        """Run the test.

        Parameters
        ----------
        X : array-like of shape (n_visits,) or (n_visits, n_channels)
            What was measured; NaN is missing.
        y : array-like of shape (n_visits,), or a table, default=None
            The group of each visit, or its row of factors and covariates.
        groups : array-like of shape (n_visits,), default=None
            Another name for ``y``; give one of the two.
        subjects : array-like of shape (n_visits,)
            Whose visit it is. Required.
        times : array-like of shape (n_visits,)
            When it was: numbers, dates or durations. Required.

        Returns
        -------
        self
            The fitted test.
        """
        return self._fit(X, y, groups, Ids(subjects, times=times))

    def score(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        subjects: Any = None,
        times: Any = None,
    ) -> float:
        """Return the evidence in these visits, -log10 p, from a test of their own.

        Parameters
        ----------
        X, y, groups, subjects, times : array-like
            As for ``fit``.

        Returns
        -------
        float
            The evidence; it goes on growing when no resample is as extreme.
        """
        return self._score(X, y, groups, Ids(subjects, times=times))

    @property
    def table_(self) -> Any:
        """A DataFrame with a row a term, as :attr:`FunctionalANOVA.table_`.

        Its ``omega_squared`` sets the effect against the variance of one visit about
        the fit, which is pooled over time.
        """
        return terms_frame(terms_of(self._analysed()), self._fitted_params["statistic"])

    @property
    def envelopes_(self) -> dict[str, Envelope]:
        """The envelope of every term, by name."""
        return self._analysed().envelopes()

    @property
    def pointwise_statistic_(self) -> Array:
        """F, or if one-sided t, as ([n_channels,] n_points); 0 where left out."""
        return self._fitted().as_curve(self._fitted().statistic_curves[1], 0.0)

    @property
    def adjusted_pvalues_(self) -> Array:
        """The correction's p-values, as ([n_channels,] n_points); 1 where left out."""
        return self._fitted().as_curve(self._fitted().corrected.adjusted, 1.0)

    @property
    def regions_(self) -> Any:
        """A DataFrame of every term's regions, as :attr:`FunctionalANOVA.regions_`."""
        return regions_frame(
            space_of(self._fitted()), regions_by_term(self._analysed())
        )

    def summary(self, term: str | None = None) -> Summary:
        """Say whether the mean curves differ, which groups, when and by how much.

        Parameters
        ----------
        term : str, default=None
            The term to describe in full; None is ``term_``.

        Returns
        -------
        str
            The report; a notebook shows it as HTML.
        """
        findings = anova_findings(self._analysed().led_by(term), Depth.SUMMARY)
        return summarize_anova(findings, *self._names())

    @explaining_memory()
    def report(self) -> Summary:
        """Write a methods paragraph and a results paragraph, with their references.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        findings = anova_findings(self._analysed(), Depth.REPORT)
        return write_report(findings, "SparseANOVA", package_version())

    @explaining_memory()
    def contrast(
        self, contrasts: Any, factor: Any = None, *, by: Any = None, at: Any = None
    ) -> Envelope:
        """Test planned contrasts or trends of a factor's means, under one error rate.

        Parameters
        ----------
        contrasts, factor, by, at : object
            As for :meth:`FunctionalANOVA.contrast`.

        Returns
        -------
        Envelope
            A panel a contrast, in the units of the data.
        """
        problem, factor = self._problem_of(factor).held_at(at), self._factor_of(factor)
        planned = partial(problem.contrasts, copy.deepcopy(contrasts), factor, by)
        return self._compare(problem, planned)

    @explaining_memory()
    def equivalence(
        self,
        margin: Any,
        factor: Any = None,
        *,
        control: Any = None,
        by: Any = None,
        at: Any = None,
    ) -> Equivalence:
        """Test whether the differences are too small to matter.

        Parameters
        ----------
        margin, factor, control, by, at : object
            As for :meth:`FunctionalANOVA.equivalence`.

        Returns
        -------
        Equivalence
            The ``pvalue`` for "within the margin at every time of the grid".
        """
        problem = self._problem_of(factor).held_at(at)
        return equivalence(problem, margin, None, factor, control, by)

    def _analyse(self, X: Any, y: Any, ids: Ids, seed: int) -> Analysis[Result]:
        values = self._check_curves(X, None, reset=True)
        ids = self._visits_of(ids, values)
        ids.warn_if_columns_of(y, partial(takes_unnamed, self.formula))
        size = None if self.n_basis == "auto" else int(self.n_basis)
        request = VisitRequest(self.formula, self.term, size)
        design = read_visits(y, ids, X, values, request)
        names = self.channel_names
        if names is None and (columns := column_names(X)) is not None:
            names = list(columns)
        curves = design.splines_on(self.grid, names)
        if empty := len(values) - len(Missing.of(values).rows):
            curves = curves._replace(notes=(("empty rows", f"{empty} left out"),))
        check_domain(self.correction, curves.grid)
        choices = Choices(
            self.statistic,
            CORRECTIONS[self.correction],
            Tuning(self.cluster_threshold, self.tfce_step),
            SIGNS[self.alternative],
            joint=False,
            noise_floor=NOISE_FLOOR,
        )
        count = int(self.n_resamples)
        settings = Settings(self.alpha, count, seed, self.n_jobs, self.verbose)
        analysis = analyse(design, curves, settings, Asked(self.method, False), choices)
        self.n_basis_ = design.n_basis
        if not inference_checks.get():
            return analysis
        fault, own = fault_of_visits(values, row_labels(X)), design.measured.values
        fault = fault or misfit_of(design, np.arange(len(own)), own[..., None])
        return replace(analysis, fault=fault)

    def _labels(self, y: Any, groups: Any) -> Any:
        if y is None and groups is None:
            raise ValueError(
                "SparseANOVA requires y to be passed, but the target y is None. "
                + NEEDS_TERMS
            )
        return super()._labels(y, groups)

    def _visits_of(self, ids: Ids, values: Array) -> Ids:
        if ids.subjects is None or ids.times is None:
            raise ValueError(
                "SparseANOVA needs to know whose each visit is, and when it was: call "
                f"{CALL}. If each subject has one visit, number the rows."
            )
        return ids

    def _check_curves(self, X: Any, grid: Any, reset: bool) -> Array:
        values = check_visits(X)
        columns = values.reshape(len(values), -1)
        check_width(self, X if values.ndim == 2 else columns, columns, reset)
        return values

    def _check_params(self) -> None:
        super()._check_params()
        Tuning(self.cluster_threshold, self.tfce_step).check()
        if not (isinstance(self.n_basis, str) and self.n_basis == "auto"):
            check_integer("n_basis, unless 'auto',", self.n_basis)
        if self.statistic == "neyman" and self.alternative != "two-sided":
            raise ValueError(
                "statistic='neyman' has no one-sided form. Use statistic='adaptive'."
            )

    def _check_assumptions(self) -> None:
        if (caution := caution_of(self._analysis)) is not None:
            warn(caution_warning(caution))

    def _analysed(self) -> Analysis[TermResult]:
        return cast(Analysis[TermResult], super()._analysed())

    def _fitted(self) -> TermResult:
        return self._analysed().lead

    def _display(
        self, analysis: Analysis[Any], kind: str, names: Names, ax: Any
    ) -> Any:
        if kind in ("overview", "curves"):
            return plot_visits(analysis, with_statistic=kind == "overview")
        if kind == "pvalues":
            return plot_pvalues(analysis.lead)
        return super()._display(analysis, kind, names, ax)

    def _draw_seed(self) -> int:
        seed = super()._draw_seed()  # the report prints it
        return seed if isinstance(self.random_state, Integral) else seed % 2**32

    def _family(self, problem: Problem, make: Callable[[], Family]) -> FamilyResult:
        return AgreeingFamily(problem, make, self._fitted().choices)

    def _problem_of(self, factor: Any) -> Problem:
        return self._fitted().problem
