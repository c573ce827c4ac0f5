"""A search over parameters whose p-value allows for the search."""

import copy
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils import get_tags

from .._inference.envelopes.orderings import CurveRanking
from .._input.curves import check_curves
from .._input.params import resolve_seed
from .._input.typing import Array, Seed
from .._resampling.parallel import Result, map_tasks
from .._resampling.pvalues import TIE_TOLERANCE, NullRanking, SmallestFirst
from .._results.summary import Row, Table
from .base import BaseTest
from .calibration import Located, Outcome
from .pipelines import earlier_steps, last_step
from .subjects import SubjectsTest

_SET_BY_SEARCH = ("n_resamples", "alpha", "random_state")
_MOST_ROWS = 30


class _Data(NamedTuple):
    X: Any
    y: Any
    subjects: Any


class GridSearchTest(SubjectsTest):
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
        The candidate with the smallest p-value.
    best_params_ : dict
        Its parameters.
    best_estimator_ : test or Pipeline
        That candidate, fitted. Its own p-value does *not* allow for the search.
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

    _title = "Grid search test"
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
        first = steps[0][1] if steps else _final(self.estimator)
        if isinstance(first, BaseEstimator):
            tags.input_tags = get_tags(first).input_tags
        return tags

    def _draw_seed(self) -> int:
        inner = getattr(_final(self.estimator), "random_state", None)
        return resolve_seed(inner if self.random_state is None else self.random_state)

    def _check_method(self) -> None:
        """The candidates choose the method."""

    def _check_same_input(self, X: Any) -> None:
        if hasattr(self, "n_features_in_"):
            check_curves(self, X, reset=False, ndim=(2, 3), allow_nan=True)

    def _analyse(self, X: Any, y: Any, **design: Any) -> None:
        params = list(ParameterGrid(self.param_grid))
        if not params:
            raise ValueError("param_grid has no candidates.")
        self._candidates = [self._candidate(one) for one in params]
        self._data = copy.deepcopy(_Data(X, y, design["subjects"]))
        smallest, results, best, best_key = np.ones(1), [], None, (-2.0, 0.0)
        for index, fitted in enumerate(self._map(partial(_fit, self._data))):
            test = _final(fitted)
            levels = _levels(
                test, _final(fitted if best is None else best), params[index]
            )
            smallest = np.minimum(smallest, levels)
            results.append((test.statistic_, test.pvalue_))
            key = (-test.pvalue_, test._evidence())
            if key > best_key:
                best, best_key, self.best_index_ = fitted, key, index
        self.best_estimator_, self.best_params_ = best, params[self.best_index_]
        for name in ("n_features_in_", "feature_names_in_"):
            if hasattr(best, name):
                setattr(self, name, getattr(best, name))

        winner = _final(best)
        ranking = _min_p(smallest, winner._outcome.calibration)
        self._sample, self.method_ = winner._sample, winner.method_
        resampler = winner._outcome.resampler
        self._outcome = Outcome(smallest[0], ranking, resampler, smallest[1:])
        statistics, pvalues = np.array(results).T
        names = sorted({name for one in params for name in one})
        self.results_ = {
            "params": params,
            **{f"param_{name}": [one.get(name) for one in params] for name in names},
            "statistic": statistics,
            "pvalue": pvalues,
            "adjusted_pvalue": ranking.pvalues(-pvalues),
        }

    def _candidate(self, params: dict[str, Any]) -> Any:
        """Return an unfitted candidate whose test draws the search's resamples."""
        candidate = clone(self.estimator).set_params(**clone(params, safe=False))
        test, prefix = last_step(candidate)
        if not isinstance(test, BaseTest) or isinstance(test, GridSearchTest):
            raise TypeError(
                "estimator must be a skfanova test, or a Pipeline that ends in one; it "
                f"ends in {test!r}."
            )
        for key in _SET_BY_SEARCH:
            if prefix + key in params:
                raise ValueError(
                    f"All candidates share {key}; take it out of param_grid."
                )
        test.set_params(n_resamples=self.n_resamples, alpha=self.alpha)
        test.set_params(random_state=self._seed)
        for name, step in earlier_steps(candidate):
            if _needs_labels(step):
                raise _supervised(name)
            unset = (key for key, value in step.get_params().items() if value is None)
            seeds = [key for key in unset if key.split("__")[-1] == "random_state"]
            step.set_params(**dict.fromkeys(seeds, self._seed % 2**32))
        return candidate

    def _map(self, work: Callable[[Any], Result]) -> Iterator[Result]:
        return map_tasks(
            work,
            self._candidates,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            unit="candidate",
            heavy=len(self._candidates) < 8 and self.n_resamples > 999,
        )

    def _test(self) -> Outcome:
        return self._outcome

    def _separation(self) -> float:
        return _final(self.best_estimator_)._separation()

    def _locate(self, alpha: float) -> Located:
        winner = _final(self.best_estimator_)
        smallest, kinds = np.ones(1), set()
        for levels, own in self._map(partial(_envelope_levels, self._data)):
            kinds.add(own)
            if len(kinds) > 1 and self.method_ == "parametric_bootstrap":
                raise ValueError(
                    "Under the parametric bootstrap, the envelopes of maximum tests "
                    "and of other tests share no resamples. Search over one kind of "
                    "test."
                )
            smallest = np.minimum(smallest, levels)
        ranking = self._outcome.calibration
        if not (kinds == {True} and isinstance(ranking, SmallestFirst)):
            ranking = _min_p(smallest, winner._outcome.calibration)
        # The largest level of one candidate that is still significant for the search.
        level = smallest[ranking.levels <= alpha].max(initial=0.0)
        envelope = winner._locate(float(level)).envelope
        adjusted = ranking.pvalues(-envelope.panel_pvalues)
        envelope = replace(
            envelope, alpha=alpha, pvalue=float(adjusted.min()), panel_pvalues=adjusted
        )
        return Located(envelope, ranking)

    def _candidate_names(self) -> list[str]:
        return [
            ", ".join(f"{key.split('__')[-1]}={value}" for key, value in one.items())
            for one in self.results_["params"]
        ]

    @property
    def _equal_var(self) -> bool:
        fitted = hasattr(self, "best_estimator_")
        return _final(self.best_estimator_)._equal_var if fitted else True

    @property
    def _own_rank(self) -> float:
        return self.statistic_ * (self.n_resamples_ + 1)

    def _design_rows(self) -> list[Row]:
        winner = _final(self.best_estimator_)
        best = f"{winner._title}; {self._candidate_names()[self.best_index_]}"
        count = f"{len(self._candidates)}; the statistic is their smallest p-value"
        return [*winner._design_rows(), ("candidates", count), ("best", best)]

    def _summary_tables(self) -> list[Table]:
        names, results = self._candidate_names(), self.results_
        rows = [("candidate", "p alone", "adjusted p")]
        rows += [
            (
                names[at],
                f"{results['pvalue'][at]:.4g}",
                f"{results['adjusted_pvalue'][at]:.4g}",
            )
            for at in np.argsort(results["pvalue"], kind="stable")[:_MOST_ROWS]
        ]
        return [Table("Best candidates", rows), *super()._summary_tables()]


def _final(estimator: Any) -> Any:
    return last_step(estimator)[0]


def _needs_labels(step: Any) -> bool:
    parts = [step, *step.get_params().values()]
    tagged = (part for part in parts if isinstance(part, BaseEstimator))
    return any(get_tags(part).target_tags.required for part in tagged)


def _supervised(name: str) -> ValueError:
    return ValueError(
        f"The step {name!r} uses the labels, so it would have to be fitted again in "
        "every resample, which GridSearchTest does not do. Use steps that ignore y, or "
        "fit that one on separate data."
    )


def _fit(data: _Data, candidate: Any) -> Any:
    """Fit a copy: the steps on the curves alone, and then the test."""
    fitted, X = clone(candidate), data.X
    for name, step in earlier_steps(fitted):
        try:
            X = step.fit_transform(X)
        except (TypeError, ValueError) as error:
            if re.search(r"requires y|argument: 'y'|y should be", str(error)):
                raise _supervised(name) from error  # its tags did not say so
            raise
    test, design = _final(fitted), {}
    if isinstance(test, SubjectsTest):
        design["subjects"] = data.subjects
    elif data.subjects is not None:
        raise ValueError(
            f"{type(test).__name__} is for independent curves and takes no subjects. "
            "Use RepeatedMeasuresTest or FactorialTest."
        )
    test._run(X, data.y, test.random_state, **design)
    return fitted


def _levels(test: Any, other: Any, params: dict[str, Any]) -> Array:
    """Return the p-values of a candidate's resamples, which must be the other's."""
    _, calibration, resampler, _ = test._outcome
    ranked = isinstance(calibration, NullRanking | CurveRanking)
    if not ranked or test.method_ == "asymptotic":
        raise ValueError(
            f"The candidate {params} does not get its p-value by resampling the curves "
            "alone (it uses a closed form, or a rule such as 'fdr' or 'interval'), so "
            "the search cannot be calibrated. Use method='auto'."
        )
    if not resampler.draws_like(other._outcome.resampler):
        raise ValueError(
            f"The candidate {params} resamples in another way than those before it, "
            "but all must share their resamples. Keep method and equal_var out of "
            "param_grid."
        )
    return calibration.levels


def _envelope_levels(data: _Data, candidate: Any) -> tuple[Array, bool]:
    """Return the levels of a candidate's envelope, and whether it is the test."""
    test = _final(_fit(data, candidate))
    ranking = test._located.ranking
    return ranking.levels, ranking is test._outcome.calibration


def _min_p(smallest: Array, best: Any) -> SmallestFirst:
    return SmallestFirst(-float(smallest[0]), -smallest[1:], TIE_TOLERANCE, best.excess)
