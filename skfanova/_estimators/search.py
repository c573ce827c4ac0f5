"""A search over parameters whose p-value allows for the search."""

import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.model_selection import ParameterGrid
from sklearn.utils import get_tags

from .._analysis.analysis import Analysis
from .._analysis.assumptions import warn_if_unequal
from .._analysis.findings import Depth, anova_findings, search_findings
from .._analysis.result import NoEnvelopeError, Result
from .._inference.envelopes.orderings import CurveRanking
from .._inference.outcome import Located, Outcome
from .._input.curves import as_curves, check_width
from .._input.ids import Ids
from .._input.origin import origin_of
from .._report.search import write_search_report
from .._resampling.pvalues import (
    TIE_TOLERANCE,
    CombinedRanking,
    NullRanking,
    SmallestFirst,
)
from .._results.findings import Findings, Searched, Selection
from .._results.summary import Summary
from .._utils.lazy import lazy
from .._utils.limits import explaining_memory
from .._utils.optional import package_version
from .._utils.params import resolve_seed
from .._utils.typing import Array, Seed
from . import plots
from .anova.estimator import FunctionalANOVA
from .base import BaseTest
from .candidates import Candidates, prepare
from .hooks import routes_items
from .pipelines import earlier_steps, final_step, last_step


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchResult(Result):
    """The smallest p-value of some ``candidates``, and the result of the best."""

    candidates: Candidates
    winner: Result
    on_curves: bool = False

    @lazy
    def of_curves(self) -> Result | None:
        curves = None if self.on_curves else self.winner.of_curves
        if curves is None:
            return None
        return replace(self, problem=curves.problem, winner=curves, on_curves=True)

    def locate(self, alpha: float) -> Located:
        """Widen the winner's envelope, so that it too allows for the search."""
        smallest, kinds = np.ones(1), set()
        for levels, own in self.candidates.map(
            partial(_envelope_levels, self.on_curves)
        ):
            kinds.add(own)
            if len(kinds) > 1 and self.problem.method == "parametric_bootstrap":
                raise ValueError(
                    "Under the parametric bootstrap, the envelopes of maximum tests "
                    "and of other tests share no resamples. Search over one kind of "
                    "test."
                )
            smallest = np.minimum(smallest, levels)
        ranking = self.outcome.calibration
        if not (kinds == {True} and isinstance(ranking, SmallestFirst)):
            ranking = _min_p(smallest, self.winner)
        # The largest level of one candidate that is still significant for the search.
        level = smallest[ranking.levels <= alpha].max(initial=0.0)
        envelope, _, doubt = self.winner.locate(float(level))
        adjusted = ranking.pvalues(-envelope.panel_pvalues)
        assert envelope._point_pvalues is not None
        envelope = replace(
            envelope,
            alpha=alpha,
            pvalue=float(adjusted.min()),
            panel_pvalues=adjusted,
            _point_pvalues=ranking.pvalues(-envelope._point_pvalues),
        )
        return Located(envelope, ranking, doubt)

    @property
    def own_rank(self) -> float:
        assert self.outcome.null is not None
        return self.outcome.statistic * (len(self.outcome.null) + 1)


@routes_items
class GridSearchTest(BaseTest):
    """Search parameters for the smallest p-value, and allow for having searched.

    Reporting the best candidate's own p-value rejects true nulls far too often. Here
    every candidate sees the same resamples, and the smallest p-value of the data is
    compared with the smallest of each resample (Westfall and Young's min-p). Candidates
    that are much alike therefore cost little. ``statistic_`` is that smallest p-value,
    so *small* values are extreme. ``plot("search")`` shows all candidates.

    Steps before the test are fitted once a candidate and never see the labels; a step
    that needs them is refused. ``envelope_`` is the best candidate's, widened so that
    it too allows for the search.

    Parameters
    ----------
    estimator : test or Pipeline that ends in one
        It must resample, in the same way for all candidates. Its ``n_resamples``,
        ``alpha`` and ``random_state`` are replaced by the search's.
    param_grid : dict or list of dicts
        The candidates, as for :class:`sklearn.model_selection.GridSearchCV`.
    n_resamples : int, default=9999
        The number of resamples that the candidates share.
    alpha : float, default=0.05
        The family-wise level of ``envelope_``.
    random_state : int, RandomState or Generator, default=None
        The seed, also of steps that have none of their own. None takes the test's.
    n_jobs : int, default=None
        The number of joblib workers over the candidates, threads by default.
    verbose : int, default=0
        If positive, show a progress bar.

    Attributes
    ----------
    {attributes}
    best_index_ : int
        The candidate with the smallest p-value. Of tied ones, it is that whose data
        lie farthest beyond all resamples, or else the first.
    best_params_ : dict
        Its parameters.
    best_estimator_ : test or Pipeline
        That candidate, fitted. Its own p-value does *not* allow for the search, as its
        summary and its report say.
    results_ : dict
        For each candidate ``params``, ``param_<name>``, ``statistic``, ``pvalue`` and
        ``adjusted_pvalue``; it can be passed to ``pandas.DataFrame``.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfanova import FourierProjector, FTypeTest, GridSearchTest
    >>> from skfanova.datasets import make_curves
    >>> X, y = make_curves(effect=1.5, random_state=0)
    >>> steps = make_pipeline(FourierProjector(), FTypeTest())
    >>> sizes = {"fourierprojector__n_basis": [1, 3, 7, 15]}
    >>> search = GridSearchTest(steps, sizes, random_state=0).fit(X, y)
    >>> search.pvalue_ > search.best_estimator_[-1].pvalue_
    True
    """

    best_estimator_: Any
    _title = "Grid search test"
    _statistic = "smallest p-value of the candidates"
    _plots = (*BaseTest._plots, "search")

    def __init__(
        self,
        estimator: Any,
        param_grid: Any,
        *,
        n_resamples: int = 9999,
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.n_resamples = n_resamples
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        steps = earlier_steps(self.estimator)
        first = steps[0][1] if steps else final_step(self.estimator)
        if isinstance(first, BaseEstimator):
            tags.input_tags = get_tags(first).input_tags
        return tags

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        subjects: Any = None,
        items: Any = None,
        covariates: Any = None,
        **params: Any,
    ) -> Self:
        """Test every candidate, and allow for the choice.

        Parameters
        ----------
        X, y, groups, subjects, items, covariates : object
            As for :meth:`FunctionalANOVA.fit`.
        **params
            Those last three as a Pipeline spells them: ``functionalanova__subjects``.

        Returns
        -------
        self
            The fitted search.
        """
        return self._fit(
            X, y, groups, self._ids(Ids(subjects, items, covariates), params)
        )

    def score(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        subjects: Any = None,
        items: Any = None,
        covariates: Any = None,
        **params: Any,
    ) -> float:
        """Return the evidence in these data, -log10 p, from a search of their own.

        Parameters
        ----------
        X, y, groups, subjects, items, covariates, **params : object
            As for ``fit``.

        Returns
        -------
        float
            The evidence; larger is stronger.
        """
        return self._score(
            X, y, groups, self._ids(Ids(subjects, items, covariates), params)
        )

    def _ids(self, ids: Ids, params: dict[str, Any]) -> Ids:
        prefix, names = (
            last_step(self.estimator)[1],
            ("subjects", "items", "covariates"),
        )
        for key, value in params.items():
            name = key.removeprefix(prefix)
            if name not in names or getattr(ids, name) is not None:
                raise TypeError(
                    f"GridSearchTest got the argument {key!r}. It takes subjects=, "
                    "items= and covariates=, once each, and passes them to its test."
                )
            ids = ids._replace(**{name: value})
        return ids

    @explaining_memory()
    def report(self) -> Summary:
        """Write a methods paragraph and a results paragraph, with their references.

        They name the candidates and any tie for the best, and give the p-value and the
        regions that allow for the search.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        findings, best = (
            search_findings(self._analysed()),
            final_step(self.best_estimator_),
        )
        winner: Findings | str = best._title
        if isinstance(best, FunctionalANOVA):
            winner = anova_findings(best._analysed(), Depth.PLOT)
        return write_search_report(findings, winner, package_version())

    @property
    def _needs_labels(self) -> bool:
        return getattr(final_step(self.estimator), "_needs_labels", True)

    def _draw_seed(self) -> int:
        inner = getattr(final_step(self.estimator), "random_state", None)
        return resolve_seed(inner if self.random_state is None else self.random_state)

    def _check_assumptions(self) -> None:
        best = final_step(self._result.attributes["best_estimator_"])
        if best._analysis.has_assumptions_to_check:
            any(map(warn_if_unequal, best._analysis.problems))

    def _check_same_input(self, X: Any) -> None:
        if hasattr(self, "n_features_in_"):
            check_width(self, X, as_curves(X), reset=False)

    def _analyse(self, X: Any, y: Any, ids: Ids, seed: int) -> Analysis[Result]:
        params = list(ParameterGrid(self.param_grid))
        if not params:
            raise ValueError("param_grid has no candidates.")
        shared = {
            "n_resamples": self.n_resamples,
            "alpha": self.alpha,
            "random_state": seed,
        }
        candidates = Candidates(
            [prepare(self.estimator, one, shared) for one in params],
            *copy.deepcopy((X, y, ids)),
            origin_of(X),
            get_config(),
            self.n_jobs,
            self.verbose,
        )
        smallest, alone, best, best_key = np.ones(1), [], None, (-2.0, 0.0)
        for index, fitted in enumerate(candidates.map()):
            result = final_step(fitted)._result
            other = result if best is None else final_step(best)._result
            smallest = np.minimum(smallest, _levels(result, other, params[index]))
            alone.append((result.outcome.statistic, result.outcome.calibration.pvalue))
            key = (-alone[-1][1], result.evidence)
            # Candidates that differ by rounding alone are tied, on every processor.
            if key > best_key and not np.allclose(key, best_key, rtol=1e-9, atol=0):
                best, best_key, best_index = fitted, key, index

        winner = final_step(best)._result
        ranking, (statistics, pvalues) = _min_p(smallest, winner), np.array(alone).T
        keys = sorted({key for one in params for key in one})
        table = {
            "params": params,
            **{f"param_{key}": [one.get(key) for one in params] for key in keys},
            "statistic": statistics,
            "pvalue": pvalues,
            "adjusted_pvalue": ranking.pvalues(-pvalues),
        }
        names = [
            ", ".join(f"{key.split('__')[-1]}={value}" for key, value in one.items())
            or "the estimator as given"
            for one in params
        ]
        inputs = [
            n for n in ("n_features_in_", "feature_names_in_") if hasattr(best, n)
        ]
        result = SearchResult(
            winner.problem,
            Outcome(smallest[0], ranking, winner.outcome.resampler, smallest[1:]),
            attributes={
                "best_estimator_": best,
                "best_index_": best_index,
                "best_params_": params[best_index],
                "results_": table,
                **{name: getattr(best, name) for name in inputs},
            },
            settings=[
                *winner.settings,
                ("candidates", str(len(params))),
                ("best", f"{final_step(best)._title}; {names[best_index]}"),
            ],
            searched=list(map(Searched, names, pvalues, ranking.pvalues(-pvalues))),
            of_pairs=winner.of_pairs,
            plots={"search": partial(plots.candidates, names)},
            separation=winner.separation,
            candidates=candidates,
            winner=winner,
        )
        selection = Selection(
            ranking.pvalue,
            len(params),
            names[best_index],
            n_tied=int((pvalues == pvalues[best_index]).sum()),
        )
        test = final_step(best)
        test._analysis = replace(test._analysis, selection=selection)
        return Analysis(result, selection=selection, fault=test._analysis.fault)


def _levels(result: Result, other: Result, params: dict[str, Any]) -> Array:
    """Return the p-values of a candidate's resamples, which must be the other's."""
    _, calibration, resampler, *_ = result.outcome
    simulated = result.problem.method == "asymptotic"
    if simulated or not isinstance(calibration, NullRanking | CurveRanking):
        raise ValueError(
            f"The candidate {params} does not get its p-value by resampling the curves "
            "alone (it uses a closed form, or a rule such as 'fdr' or 'interval'), so "
            "the search cannot be calibrated. Use method='auto'."
        )
    assert resampler is not None and other.outcome.resampler is not None
    if not resampler.draws_like(other.outcome.resampler):
        raise ValueError(
            f"The candidate {params} resamples in another way than those before it, "
            "but all must share their resamples. Keep method and equal_var out of "
            "param_grid."
        )
    return calibration.levels


def _envelope_levels(on_curves: bool, fitted: Any) -> tuple[Array, bool]:
    """Return the levels of a candidate's envelope, and whether it is the test."""
    result = final_step(fitted)._result
    ranking = ((on_curves and result.of_curves) or result).located.ranking
    if isinstance(ranking, CombinedRanking):
        raise NoEnvelopeError(
            "The regions of correction='fdr', 'interval' and 'cluster_depth' cannot "
            "allow for a search. Its pvalue_ stands; for regions use "
            "correction='westfall_young'."
        )
    return ranking.levels, ranking is result.outcome.calibration


def _min_p(smallest: Array, best: Result) -> SmallestFirst:
    excess = getattr(best.outcome.calibration, "excess", 0.0)
    return SmallestFirst(-float(smallest[0]), -smallest[1:], TIE_TOLERANCE, excess)
