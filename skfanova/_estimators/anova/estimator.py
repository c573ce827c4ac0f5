"""One test for any design."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, Unpack, cast

import numpy as np

from ..._analysis.analysis import Analysis
from ..._analysis.anova import analyse
from ..._analysis.assumptions import warn_if_too_skewed
from ..._analysis.choices import SIGNS, Choices
from ..._analysis.diagnostics import diagnose
from ..._analysis.equivalence import equivalence
from ..._analysis.families import AgreeingFamily, FamilyResult
from ..._analysis.findings import (
    Depth,
    anova_findings,
    caution_of,
    regions_by_term,
    space_of,
    terms_of,
    warn_of_bands,
)
from ..._analysis.problem import Problem, Settings
from ..._analysis.result import Result
from ..._analysis.rows import Given
from ..._analysis.term import TermResult
from ..._design.base import Design
from ..._design.crossed import CrossedSample
from ..._design.formula import takes_unnamed
from ..._design.hypothesis import Family
from ..._design.onesample import read_one_sample
from ..._design.reading import INCOMPLETE_OR_USED, Request, read_design
from ..._design.terms import TermDesign
from ..._errors.choice import Asked
from ..._inference.where import CORRECTIONS, check_domain
from ..._inference.where.correction import Tuning
from ..._input.ids import Ids
from ..._input.masks import check_marks
from ..._input.missing import Missing, present
from ..._input.sample import Curves
from ..._report.captions import caution_warning
from ..._report.frames import parts_frame, regions_frame, terms_frame
from ..._report.prose import write_report
from ..._report.summary import summarize_anova
from ..._results.clusters import Cluster, Clusters, list_clusters
from ..._results.diagnostics import Diagnostics
from ..._results.envelope import Envelope
from ..._results.equivalence import Equivalence
from ..._results.summary import Summary
from ..._statistics.features.scales import NOISE_FLOOR
from ..._utils.limits import explaining_memory
from ..._utils.messages import warn
from ..._utils.optional import package_version
from ..._utils.params import check_flag, check_share
from ..._utils.typing import Array
from ..base import fit_items, score_items
from ..effects import EffectsTest
from ..hooks import routes_items
from ..measures import measure
from ..parameters import Shared
from ..plots import Names
from .plots import plot_overview, plot_pvalues

STATISTICS = {
    "adaptive": "adaptive combination",
    "gpf": "mean pointwise statistic",
    "l2": "integrated sum of squares",
    "fmax": "largest pointwise statistic",
    "neyman": "adaptive Neyman statistic",
    "erl": "extreme rank",
}


@routes_items
class FunctionalANOVA(EffectsTest):
    """Test whether curves differ, which groups do, and where, in any design.

    The defaults hold their level when groups differ in size and spread or are skewed,
    and find a difference of any shape. Call it as

    - ``fit(X, group)`` for independent groups;
    - ``fit(X)``, with ``popmean``, for one sample;
    - ``fit(X, condition, subjects=ids)`` for paired or repeated curves;
    - ``fit(X, table)``, with a DataFrame that has a row a curve, for several factors
      and covariates, and with ``subjects=ids`` for a mixed design;
    - ``fit(X, y, subjects=ids, items=words)`` if the subjects saw the same sample of
      items;
    - ``fit(X, y, covariates={"before": B})`` to adjust for a baseline curve.

    In a table, numeric columns with more than two values are covariates, and all others
    factors. A covariate that changes within subjects gets a slope in each of them. NaN
    marks a gap, and subjects may lack conditions; both are taken not to depend on the
    values that are missing.

    ``pvalue_`` says whether a term has an
    effect, and the ``correction`` where; ``summary()``, ``report()`` and ``plot()``
    show both.

    Parameters
    ----------
    formula : str, default=None
        The model, such as ``"group * time + age"``. None crosses the factors and adds
        the covariates. ``C(dose)`` makes a numeric column a factor, and ``I(dose)``
        confirms it as a covariate. ``bs(age, df=4)``, ``cr(age, df=4)`` and
        ``poly(age, 2)`` let one act along a curve; ``log``, ``sqrt``, ``center``,
        ``scale`` and ``I(age**2)`` transform it. ``A / B`` nests B in A, and makes the
        levels of B the units for testing A. Nothing is evaluated as code.
    term : str, default=None
        The term that ``pvalue_``, ``envelope_`` and the other attributes describe. None
        is the first of the highest order, nested terms aside.
    popmean : float or array-like of the shape of one curve, default=None
        The mean against which one sample is tested.
    statistic : str, default="adaptive"
        What gives ``pvalue_``. ``"adaptive"`` combines four parts that suit broad,
        local, sharp and smooth differences. The others are the mean of the pointwise F
        (``"gpf"``), its maximum (``"fmax"``), its extreme rank (``"erl"``), the
        integrated sum of squares (``"l2"``), and the adaptive Neyman statistic of the
        cosine coefficients (``"neyman"``).
    noise_floor : float, default=0.05
        Detail below this share of the curves' spread is no evidence: ``"adaptive"``
        leaves out the windows, contrasts and coefficients that vary less, counting the
        difference itself. Filters and smoothers leave such traces. 0 looks at all. The
        spread is that about the model without the term, and so for paired curves that
        of their differences. Single points, the regions and the other statistics have
        no floor.
    ranks : bool, default=False
        If True, test the pointwise pseudo-ranks, which suits strays, heavy tails,
        strong skew and ordinal scores. The tests then concern relative effects and not
        means. Pairs and their bands give the probability that a curve of one level lies
        above one of the other, and the band of the means each level's relative effect.
        It takes factors, between or within subjects, but no covariates.
    correction : str, default="westfall_young"
        What gives ``adjusted_pvalues_`` and ``envelope_``: ``"westfall_young"``,
        ``"cluster"``, ``"tfce"``, ``"cluster_depth"``, ``"interval"`` or ``"fdr"``, as
        in :class:`PointwiseTest`. Only the first, and along a line cluster depth,
        control the chance of any false point.
    cluster_threshold : float, default=None
        The F, or for one side the size of t, above which points form clusters. None is
        the classical critical value of one point at the 5 % level.
    tfce_step : float, default=None
        The distance between the thresholds of TFCE. None integrates exactly.
    equal_var : bool, default=False
        If False, each group has its own variance, moderated, and the signs of residual
        curves are resampled; with a group of fewer than four, or a smaller one whose
        curves are all the same, the test permutes instead, and warns. If True, F is the
        classical one, and curves are permuted.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        For a term of one degree of freedom, the sign of the later level minus the
        earlier (sorted, or in a categorical's order), of a slope, or of the mean minus
        ``popmean``. It applies to ``term`` alone; the other terms stay two-sided.
    channels : {"separate", "joint"}, default="separate"
        For curves of shape (n_curves, n_channels, n_points): an F for each channel,
        under one error rate, or one statistic for all, Hotelling's T² (with more
        degrees of freedom, Lawley and Hotelling's trace, scaled to match).
    incomplete : {"use", "drop", "raise"}, default="use"
        What to do with a subject that lacks a condition, or whose trials cannot
        estimate its own slopes. ``"use"`` then fits one model to all rows.
    {channel_names}
    method : {"auto", "permutation", "wild_bootstrap"}, default="auto"
        ``"auto"`` is the wild bootstrap, unless ``equal_var``.
    {parameters_and_attributes}
    term_ : str
        The term that the attributes describe.
    coef_ : ndarray of shape (n_effects, [n_channels,] n_points)
        The effect curves: the intercept, one for each level or combination of levels
        of each term (these sum to zero), and the slope of each covariate. A spline has
        its distance from its average, at one more value than it has columns.
    coef_names_ : list of str
        Their names, such as ``"group[control]"``.
    n_observed_ : ndarray of shape (n_groups, [n_channels,] n_points)
        How many curves of each group are observed at each point.
    dropped_points_ : ndarray
        The grid values that are left out, in some channel, because too few curves are
        observed there.
    {subject_attributes}

    Examples
    --------
    >>> from skfanova import FunctionalANOVA
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> test = FunctionalANOVA(random_state=0).fit(X, sex)
    >>> test.pvalue_
    0.0001
    >>> test.regions_[["start", "end", "direction"]].tail(1)
       start   end   direction
    2   14.0  18.0  girl < boy
    """

    _title = "Functional ANOVA"
    _statistic = STATISTICS
    _methods = ("wild_bootstrap", "permutation")
    _options: ClassVar = {
        "statistic": tuple(STATISTICS),
        "correction": tuple(CORRECTIONS),
        "alternative": tuple(SIGNS),
        "channels": ("separate", "joint"),
        "incomplete": INCOMPLETE_OR_USED,
    }
    _plots = ("overview", "pvalues", *EffectsTest._plots, "observed")
    _ndim, _allow_nan = (2, 3), True
    fit, score, measure = fit_items, score_items, measure

    def __init__(
        self,
        *,
        formula: str | None = None,
        term: str | None = None,
        popmean: Any = None,
        statistic: str = "adaptive",
        noise_floor: float = NOISE_FLOOR,
        ranks: bool = False,
        correction: str = "westfall_young",
        cluster_threshold: float | None = None,
        tfce_step: float | None = None,
        equal_var: bool = False,
        alternative: str = "two-sided",
        channels: str = "separate",
        incomplete: str = "use",
        channel_names: Any = None,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.formula = formula
        self.term = term
        self.popmean = popmean
        self.statistic = statistic
        self.noise_floor = noise_floor
        self.ranks = ranks
        self.correction = correction
        self.cluster_threshold = cluster_threshold
        self.tfce_step = tfce_step
        self.equal_var = equal_var
        self.alternative = alternative
        self.channels = channels
        self.incomplete = incomplete
        self.channel_names = channel_names

    @property
    def table_(self) -> Any:
        """A DataFrame with a row a term.

        Report its ``pvalue``, which stands alone as in any ANOVA table, and the
        integrated partial ``omega_squared``. The ``statistic`` is that of
        ``statistic_name``. The default is no F: it combines p-values, so it levels off
        for large effects and depends on ``n_resamples``. ``pointwise_df`` and
        ``pointwise_df_error`` are the degrees of freedom of the classical F at one
        point, and ``stratum`` is its error. ``effect_size``, ``df`` and ``df_error``
        are other names of those three.
        """
        return terms_frame(terms_of(self._analysed()), self._fitted_params["statistic"])

    @property
    def envelope_(self) -> Envelope:
        """Where the term has an effect: ``outside`` marks the correction's points.

        It shows what the correction compares with a critical value: the pointwise
        statistic, or else the cluster mass, the TFCE score or the adjusted
        p-value. It is a second test, computed on first use, with a ``pvalue`` of its
        own; with ``statistic="fmax"`` and the default correction it is the test itself.
        """
        return super().envelope_

    @property
    def envelopes_(self) -> dict[str, Envelope]:
        """The envelope of every term, by name."""
        return self._analysed().envelopes()

    @property
    def pointwise_statistic_(self) -> Array:
        """F, T² or if one-sided t, in the shape of one curve; 0 where left out."""
        return self._fitted().as_curve(self._fitted().statistic_curves[1], 0.0)

    @property
    def adjusted_pvalues_(self) -> Array:
        """The correction's p-values, in the shape of one curve; 1 where left out."""
        return self._fitted().as_curve(self._fitted().corrected.adjusted, 1.0)

    @property
    def clusters_(self) -> Clusters:
        """The clusters above ``cluster_threshold``, significant or not, heaviest first.

        Each has a ``mask`` in the shape of one curve, a ``mass``, a ``pvalue``, its
        ``start``, ``end`` and ``peak`` (with several axes, a tuple each), the peak's
        ``channel`` and all its ``channels``. The p-value says that there is a
        difference somewhere in the cluster, and nothing of its edges; see
        :meth:`true_discoveries`. Unless ``correction="cluster"``, this is a further
        test.
        """
        result = self._fitted()
        found, sample = result.clustered, result.problem.sample
        channels = sample.channels if result.apart else None
        heights = np.abs(result.statistic_curves[1])
        return list_clusters(
            found.scores, found.adjusted, heights, sample.grid, channels
        )

    @property
    def parts_(self) -> Any:
        """A DataFrame with a row for each part of the adaptive statistic.

        Its columns are ``statistic``, a ``pvalue`` that is adjusted for the other
        parts, the ``start`` and ``end`` of the part's strongest feature, and in words
        what that ``tests``.
        """
        result = self._fitted()
        if not result.parts:
            raise AttributeError(
                f"statistic={result.choices.statistic!r} has no parts_. Only "
                "statistic='adaptive' combines several."
            )
        return parts_frame(space_of(result), result.parts)

    @property
    def regions_(self) -> Any:
        """A DataFrame with a row for each region of every term, for a paper's table.

        The regions are exact; ``summary()`` and ``report()`` join neighbouring ones.
        The columns are ``term``, ``start``, ``end``, ``n_points``, any ``channels``,
        the ``direction``, the smallest adjusted ``pvalue``, and where the evidence is
        strongest, ``strongest_at``. There the ``effect``, such as ``"girl - boy"``, has
        an ``estimate`` with its simultaneous interval, ``ci_lower`` to ``ci_upper``.
        That has one side if the test has. A correction can find more than this band
        does, and then ``ci_excludes_zero`` is False.

        The effect of an interaction is a contrast of two levels of each factor, and its
        direction names the highest and lowest ``coef_``. Nested factors, and terms of
        more than 66 such contrasts or pairs, have no estimate here: use
        :meth:`confidence_bands`. ``peak`` is another name of ``strongest_at``, and
        ``lower`` and ``upper`` are the two-sided interval.
        """
        regions = regions_by_term(self._analysed())
        warn_of_bands(self._analysed())
        return regions_frame(space_of(self._fitted().shown), regions)

    def summary(self, term: str | None = None) -> Summary:
        """Say whether the curves differ, which groups, where and by how much.

        The design and the method follow, then every term, and one term's pairs and
        regions. Up to 28 pairs are each tested as a whole, which takes a fit a pair.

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

        They give the design as it was read, the statistic, the resampling, the seed
        and the version; then for every term its p-value, its effect size with an
        interval, its regions with their direction and size, and which pairs differ.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        findings = anova_findings(self._analysed(), Depth.REPORT)
        warn_of_bands(self._analysed())
        return write_report(findings, "FunctionalANOVA", package_version())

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
            ``"overview"``, the default, has the curves and their means above, and the
            statistic and the regions below. Between them a new figure has the
            difference within subjects with its band, or the shape that holds the
            evidence. Images, volumes and dozens of channels
            are drawn as maps. The others are ``"pvalues"``,
            ``"envelope"``, ``"curves"``, ``"null"``, ``"effect_size"``, ``"observed"``
            (the gaps) and, after a projector, ``"coefficients"``.
        term : str, default=None
            The term to draw; None is ``term_``.
        ax : matplotlib axes or an array of them, default=None
            One for each panel; the overview has two a channel, the upper row first.
            None makes a new figure.
        **options
            Passed to the display's ``plot``, such as ``xlabel`` and ``ylabel``.

        Returns
        -------
        Display
            An object from :mod:`skfanova.plotting`, with ``figure_`` and ``ax_``.
        """
        kind = "overview" if kind is None else kind
        return super().plot(kind, term=term, ax=ax, **options)

    @explaining_memory()
    def contrast(
        self, contrasts: Any, factor: Any = None, *, by: Any = None, at: Any = None
    ) -> Envelope:
        """Test planned contrasts or trends of a factor's means, under one error rate.

        They are two-sided, and are resampled as in :meth:`posthoc`. For their
        intervals, pass the same ``contrasts`` to :meth:`confidence_bands`.

        Parameters
        ----------
        contrasts : dict
            By the name of each, its ``{level: weight}``; the weights sum to zero, and
            levels that are left out get none. For levels that are numbers, or those of
            an ordered categorical (as even steps), a trend can
            be given as ``"linear"``, ``"quadratic"`` or ``"cubic"``. Its estimate is
            the leading coefficient of that polynomial through the means.
        factor : str, default=None
            The factor. It can be left out if it is the only one, or the ``term``.
        by : str, default=None
            A second factor, at each of whose levels the contrasts are tested.
        at : dict, default=None
            Values of covariates at which they are tested, as for :meth:`posthoc`.

        Returns
        -------
        Envelope
            A panel a contrast, in the units of the data, with ``panel_pvalues`` and
            ``overall_pvalues`` as for :meth:`posthoc`.

        Examples
        --------
        >>> from skfanova import FunctionalANOVA
        >>> from skfanova.datasets import load_canadian_weather
        >>> X, region = load_canadian_weather(return_X_y=True)
        >>> test = FunctionalANOVA(n_resamples=999, random_state=0).fit(X, region)
        >>> north = {"Northern": 1, "Eastern": -0.5, "Western": -0.5}
        >>> test.contrast({"north - rest": north}).pvalue < 0.01
        True
        """
        problem, factor = self._problem_of(factor).held_at(at), self._factor_of(factor)
        planned = partial(problem.contrasts, copy.deepcopy(contrasts), factor, by)
        return self._compare(problem, planned)

    @explaining_memory()
    def true_discoveries(self, mask: Any) -> int:
        """Return how many of the marked points, at least, have a true effect.

        With probability ``1 - alpha`` this holds for all sets of points at once, so a
        set may be chosen after looking, as a cluster is. It does not say which of its
        points they are (Blanchard, Neuvial and Roquain 2020).

        Parameters
        ----------
        mask : array-like of bool, or one of ``clusters_``
            The set, in the shape of ``adjusted_pvalues_``.

        Returns
        -------
        int
            The lower bound, for ``term``. Over ``mask.sum()`` it is a share.

        Examples
        --------
        >>> from skfanova import FunctionalANOVA
        >>> from skfanova.datasets import load_growth
        >>> X, sex = load_growth(return_X_y=True, as_frame=True)
        >>> test = FunctionalANOVA(random_state=0).fit(X, sex)
        >>> test.true_discoveries(test.grid_ > 12), int((test.grid_ > 12).sum())
        (8, 12)
        """
        result = self._fitted()
        grid, channels = result.problem.sample.grid, result.problem.sample.n_channels
        names = [line.axis.title for line in grid.axes]
        marks = check_marks(
            mask.mask if isinstance(mask, Cluster) else mask, names, grid.axes
        )
        shape = (channels, *grid.shape) if result.apart else grid.shape
        if marks.shape != shape:
            advice = ""
            if marks.shape == grid.shape:
                advice = " For the same points of every channel, use np.broadcast_to."
            raise ValueError(
                f"mask must have the shape of adjusted_pvalues_, {shape}; got "
                f"{marks.shape}.{advice}"
            )
        return result.discoveries.at_least(grid.fold(marks).ravel())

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

        A large ``pvalue_`` does not show that; this does. The differences are those of
        ``confidence_bands("differences")``: the first level minus the second, for all
        pairs, or one sample's mean minus ``popmean``.

        Parameters
        ----------
        margin : float, array-like in the shape of one curve, or tuple of two of those
            The largest difference that does not matter, in the units of the curves,
            chosen before looking at them. A tuple is a lower and an upper limit, of
            which one may be infinite. For a number a channel, give each its own row.
        factor : str, default=None
            The factor; by default that of ``term``, or the only one.
        control : label, default=None
            Compare each other group with this one only.
        by : str, default=None
            A second factor, at each of whose levels the comparisons are made.
        at : dict, default=None
            Values of covariates at which they are made, as for :meth:`posthoc`.

        Returns
        -------
        Equivalence
            The ``pvalue`` for "within the margin everywhere", where that is shown, and
            the smallest margin that the data support.

        Examples
        --------
        >>> from skfanova import FunctionalANOVA
        >>> from skfanova.datasets import load_growth
        >>> X, sex = load_growth(return_X_y=True, as_frame=True)
        >>> test = FunctionalANOVA(random_state=0).fit(X.loc[:, :10], sex)
        >>> test.equivalence(5).pvalue < 0.05
        True
        """
        problem, columns = self._problem_of(factor), vars(self).get("feature_names_in_")
        return equivalence(problem.held_at(at), margin, columns, factor, control, by)

    @explaining_memory()
    def diagnostics(self) -> Diagnostics:
        """Look at each curve's distance from the fit, and at what a few curves decide.

        Returns
        -------
        Diagnostics
            Its ``to_frame()`` has a row for each curve, with its ``distance`` and
            whether it is a ``stray``. Its ``summary()`` repeats the test of ``term``
            without each of the most influential curves or subjects. Its ``plot()``
            shows the residuals, their spread by group, and a normal quantile plot.

        Examples
        --------
        >>> from skfanova import FunctionalANOVA
        >>> from skfanova.datasets import load_growth
        >>> X, sex = load_growth(return_X_y=True, as_frame=True)
        >>> test = FunctionalANOVA(n_resamples=999, random_state=0).fit(X, sex)
        >>> "survives" in test.diagnostics().summary()
        True
        """
        analysis, fresh = self._analysed(), self._as_fitted()
        # Any labels of popmean have been matched to X's already.
        if (popmean := analysis.lead.problem.design.facts().popmean) is not None:
            fresh.popmean = popmean
        return diagnose(analysis, partial(fresh._pvalue_without, analysis))

    def _analyse(self, X: Any, y: Any, ids: Ids, seed: int) -> Analysis[Result]:
        ids.warn_if_columns_of(y, partial(takes_unnamed, self.formula))
        return super()._analyse(X, y, ids, seed)

    def _pvalue_without(self, analysis: Analysis[TermResult], rows: Array) -> float:
        """Repeat a fit as if some rows were absent; NaN if the rest are too few."""
        assert analysis.given is not None
        (curves, y, ids, _), problem = analysis.given, analysis.lead.problem
        values, plan = curves.values.copy(), problem.plan
        values[rows] = np.nan
        settings = Settings(problem.alpha, plan.n_resamples, plan.seed, plan.n_jobs, 0)
        try:
            design = self._read_design(y, ids, curves.grid.unfold(values), values)
            found = self._solve(
                design, curves._replace(values=values, source=None), settings
            )
            return found.named(problem.term.name).outcome.calibration.pvalue
        except ValueError:
            return math.nan

    def _keep(self, analysis: Analysis[Result], given: Given) -> Analysis[Result]:
        problem, curves = analysis.problems[-1], given.curves
        values = (problem.raw or problem.sample).curves
        if problem.design.subjects is not None or len(values) < len(curves.values):
            values = curves.values.copy()
        y, ids = copy.deepcopy((given.y, given.ids))
        kept = Given(curves._replace(values=values), y, ids, given.row_labels)
        return replace(analysis, given=kept)

    def _analysed(self) -> Analysis[TermResult]:
        return cast(Analysis[TermResult], super()._analysed())

    def _fitted(self) -> TermResult:
        return self._analysed().lead

    def _check_assumptions(self) -> None:
        if self._analysis.has_assumptions_to_check:
            any(map(warn_if_too_skewed, self._analysis.problems))  # once is enough
        if (caution := caution_of(self._analysis)) is not None:
            warn(caution_warning(caution))
        super()._check_assumptions()

    def _display(
        self, analysis: Analysis[Any], kind: str, names: Names, ax: Any
    ) -> Any:
        if kind == "overview":
            return plot_overview(analysis, ax)
        if kind == "pvalues":
            return plot_pvalues(analysis.lead)
        return super()._display(analysis, kind, names, ax)

    def _draw_seed(self) -> int:
        # The report prints a seed that was drawn, so it is kept short.
        seed = super()._draw_seed()
        return seed if isinstance(self.random_state, Integral) else seed % 2**32

    @property
    def _needs_labels(self) -> bool:
        return self.popmean is None

    def _check_params(self) -> None:
        super()._check_params()
        Tuning(self.cluster_threshold, self.tfce_step).check()
        check_share("noise_floor", self.noise_floor)
        check_flag("ranks", self.ranks)
        if self.method == "permutation" and not self.equal_var:
            raise ValueError(
                "method='permutation' assumes that the groups vary alike. Say so with "
                "equal_var=True, or use method='auto'."
            )
        if self.statistic == "neyman" and self.alternative != "two-sided":
            raise ValueError(
                "statistic='neyman' has no one-sided form, as cosine coefficients have "
                "no direction. Use statistic='adaptive'."
            )
        if self.popmean is not None and (
            self.formula or self.term not in (None, "mean")
        ):
            raise ValueError(
                "popmean is for one sample, which has no formula and no terms. Leave "
                "out either."
            )

    def _family(self, problem: Problem, make: Callable[[], Family]) -> FamilyResult:
        return AgreeingFamily(problem, make, self._fitted().choices)

    def _problem_of(self, factor: Any) -> Problem:
        lead, terms = self._fitted(), self._analysed().terms
        if factor is None:  # the only one, or that of a nested design's chosen term
            return lead.problem
        return terms.get(str(factor), lead).problem

    def _read_design(self, y: Any, ids: Ids, X: Any, values: Array) -> Design:
        missing, shape = Missing.of(values), values.shape
        joint = self.channels == "joint"
        if self.popmean is not None:
            if ids.covariates:
                raise ValueError(
                    "popmean is for one sample, which has no covariates. To test a "
                    "change, pass X less the baseline."
                )
            design = read_one_sample(self.popmean, y, ids.subjects, X, shape, missing)
            subjects, items = ids.coded(X, shape, missing.rows)
            if subjects is not None and items is not None:
                design = CrossedSample.of(design, subjects, items)
            return replace(design, joint=joint)
        request = Request(
            self.formula,
            self.term,
            self.incomplete,
            flexible=True,
            missing=missing,
            joint=joint,
        )
        return read_design(y, ids, X, shape, request)

    def _solve(
        self, design: Design, curves: Curves, settings: Settings
    ) -> Analysis[Result]:
        assert isinstance(design, TermDesign)
        joint = self.channels == "joint" and curves.values.ndim == 3
        choices = Choices(
            self.statistic,
            CORRECTIONS[self.correction],
            Tuning(self.cluster_threshold, self.tfce_step),
            SIGNS[self.alternative],
            joint,
            self.noise_floor,
            bool(self.ranks),
        )
        check_domain(self.correction, (curves.source or curves).grid)
        asked = Asked(self.method, self.equal_var)
        return analyse(design, present(curves), settings, asked, choices)
