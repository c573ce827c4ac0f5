import re

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skfanova as sf
from skfanova.datasets import make_curves, make_repeated_curves

X, Y = make_curves(group_sizes=(12, 12, 12), n_points=30, effect=1.0, random_state=0)
OPTIONS = {"n_resamples": 199, "random_state": 0}
SIZES = {"basis__n_basis": [1, 3, 7, 15]}


def steps(test):
    return Pipeline([("basis", sf.FourierProjector()), ("test", test)])


def test_is_the_min_p_over_shared_permutations():
    search = sf.GridSearchTest(steps(sf.FTypeTest()), SIZES, **OPTIONS).fit(X, Y)
    alone = [
        steps(sf.FTypeTest(**OPTIONS)).set_params(basis__n_basis=k).fit(X, Y)[-1]
        for k in SIZES["basis__n_basis"]
    ]
    values = np.array([[test.statistic_, *test.null_distribution_] for test in alone])
    pvalues = stats.rankdata(-values, "max", axis=1) / 200
    smallest = pvalues.min(axis=0)
    assert search.statistic_ == smallest[0]
    assert search.pvalue_ == (smallest <= smallest[0]).mean() > smallest[0]
    results = pd.DataFrame(search.results_)
    assert_array_equal(results["pvalue"], pvalues[:, 0])
    assert_array_equal(
        results["adjusted_pvalue"], (smallest[:, None] <= pvalues[:, 0]).mean(0)
    )
    assert search.best_params_ == results["params"][results["pvalue"].idxmin()]
    assert search.best_estimator_[-1].pvalue_ == smallest[0]
    assert (
        search.best_estimator_[0].transform(X).shape[1]
        == search.best_params_["basis__n_basis"]
    )


@pytest.mark.parametrize(
    "test",
    [
        sf.FmaxTest(),
        sf.GlobalEnvelopeTest(),
        sf.RandomProjectionTest(),
        sf.ManovaTest(),
    ],
    ids=repr,
)
def test_equal_candidates_cost_nothing(test):
    search = sf.GridSearchTest(test, {"verbose": [0, 0, 0]}, **OPTIONS).fit(X, Y)
    alone = clone(test).set_params(**OPTIONS).fit(X, Y)
    assert search.pvalue_ == alone.pvalue_
    assert_array_equal(search.envelope_.upper, alone.envelope_.upper)


def test_the_envelope_allows_for_the_search():
    for seed in range(8):
        X, y = make_curves(n_points=30, effect=1.3, random_state=seed)
        search = sf.GridSearchTest(steps(sf.FmaxTest()), SIZES, **OPTIONS).fit(X, y)
        band = search.envelope_
        assert (band.pvalue, band.alpha) == (search.pvalue_, 0.05)
        assert band.outside.any() == (search.pvalue_ <= 0.05)
        assert (band.upper > search.best_estimator_[-1].envelope_.upper).all()


def test_searches_over_tests_and_seeds_random_steps():
    estimator = Pipeline(
        [("basis", sf.RandomProjector()), ("test", sf.GPFTest(random_state=3))]
    )
    grid = [
        {"basis__n_projections": [2, 5]},
        {"basis": ["passthrough"], "test": [sf.FmaxTest(), sf.L2NormTest()]},
    ]
    first, second = (
        sf.GridSearchTest(estimator, grid, n_resamples=199).fit(X, Y) for _ in range(2)
    )
    assert_array_equal(first.results_["statistic"], second.results_["statistic"])
    assert first.results_["param_basis__n_projections"] == [2, 5, None, None]


def test_steps_are_fitted_once_a_candidate_without_labels():
    seen = []

    class Spy(FunctionTransformer):
        def fit(self, X, y=None):
            seen.append(y)
            return super().fit(X)

    sf.GridSearchTest(
        Pipeline([("spy", Spy()), *steps(sf.FTypeTest()).steps]), SIZES, **OPTIONS
    ).fit(X, Y)
    assert seen == [None] * 4


@pytest.mark.parametrize(
    ("estimator", "grid", "message"),
    [
        (
            Pipeline([("pick", SelectKBest()), ("test", sf.FmaxTest())]),
            {"pick__k": [2]},
            "'pick' uses the labels",
        ),
        (
            Pipeline([("lda", LinearDiscriminantAnalysis()), ("test", sf.FmaxTest())]),
            {},
            "'lda' uses the labels",
        ),
        (sf.GPFTest(method="asymptotic"), {}, "closed form"),
        (sf.PointwiseTest(), {"correction": ["fdr"]}, "rule such as 'fdr'"),
        (sf.GPFTest(), {"equal_var": [True, False]}, "share their resamples"),
        (
            sf.GPFTest(),
            {"method": ["group_bootstrap", "pooled_bootstrap"]},
            "share their resamples",
        ),
        (sf.GPFTest(), {"random_state": [0, 1]}, "share random_state"),
        (sf.FourierProjector(), {}, "must be a skfanova test"),
    ],
)
def test_refuses_what_it_cannot_calibrate(estimator, grid, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sf.GridSearchTest(estimator, grid, **OPTIONS).fit(X, Y)


def test_subjects_reach_the_test():
    X, condition, ids = make_repeated_curves(effect=2.0, random_state=0)
    search = sf.GridSearchTest(steps(sf.RepeatedMeasuresTest()), SIZES, **OPTIONS)
    assert search.fit(X, condition, subjects=ids).pvalue_ < 0.05
    with pytest.raises(ValueError, match="takes no subjects"):
        search.set_params(estimator__test=sf.GPFTest()).fit(X, condition, subjects=ids)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("n_jobs", [None, pytest.param(2, marks=pytest.mark.slow)])
def test_grid_search_cv(routing, n_jobs):
    X, y = make_curves(
        group_sizes=(12, 12, 12), n_points=30, effect=4.0, random_state=0
    )
    grid = {"basis__n_basis": [1, 7], "test__n_projections": [2, 10]}
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(
            steps(sf.RandomProjectionTest(**OPTIONS)),
            grid,
            cv=StratifiedKFold(2),
            n_jobs=n_jobs,
            error_score="raise",
        ).fit(X, y)
    assert search.best_params_["basis__n_basis"] == 7
    assert list(search.cv_results_["rank_test_score"]).count(1) == 1


def test_long_table_to_test_with_pandas_output():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"id": np.repeat(np.arange(20), 25), "t": rng.uniform(0, 10, 500)}
    )
    table["arm"] = np.where(table.id < 10, "a", "b")
    table["v"] = rng.normal(size=500) + 3 * (table.arm == "b") * (table.t > 6)
    X, grid, arm = sf.from_long(table, curve="id", time="t", value="v", labels="arm")
    pipeline = Pipeline(
        [("smooth", sf.SplineSmoother(grid=grid)), ("test", sf.FmaxTest(**OPTIONS))]
    )
    test = pipeline.set_output(transform="pandas").fit(X, arm)[-1]
    assert_array_equal(test.grid_, pipeline[0].output_grid_)
    assert 5 < test.envelope_.regions()[-1].start < 7.5


@pytest.mark.parametrize("kind", [sf.FunctionalANOVA, sf.GPFTest])
def test_a_search_reports_its_own_p_value(kind):
    X, y = make_curves(effect=0.9, random_state=0)
    steps = make_pipeline(sf.FourierProjector(), kind())
    sizes = {"fourierprojector__n_basis": [1, 3, 7]}
    search = sf.GridSearchTest(steps, sizes, n_resamples=199, random_state=0).fit(X, y)
    best, report = search.best_estimator_[-1], search.report()
    assert best.pvalue_ < search.pvalue_
    assert re.search(
        rf"Allowing for the search, [^.]*\(p = {search.pvalue_:.2g}", report
    )
    assert "n_basis=1; n_basis=3; n_basis=7" in report
    assert "Westfall and Young (1993)" in report
    texts = [best.summary(), *([best.report()] if hasattr(best, "report") else [])]
    for text in texts:
        assert "selected by a search of 3" in text
        assert f"the search's own: p = {search.pvalue_:.2g}" in text
    assert "selected" not in best.fit(X, y).summary()


@pytest.mark.parametrize("test", [sf.FunctionalANOVA(), sf.FmaxTest()], ids=repr)
@pytest.mark.parametrize("order", [1, -1])
def test_of_candidates_that_differ_by_rounding_the_first_is_best(test, order):
    X, y = make_curves(effect=4.0, random_state=0)
    nudge = FunctionTransformer(lambda X, by: X + by * X**2)
    grid = {"nudge__kw_args": [{"by": 0.0}, {"by": 1e-12}][::order]}
    pipeline = Pipeline([("nudge", nudge), ("test", test)])
    search = sf.GridSearchTest(pipeline, grid, **OPTIONS)
    assert search.fit(X, y).best_index_ == 0


def test_a_search_says_when_candidates_tie_and_when_it_has_no_regions():
    X, y = make_curves(effect=9.0, random_state=0)
    test, grid = sf.FunctionalANOVA(), {"statistic": ["gpf", "fmax"]}
    search = sf.GridSearchTest(test, grid, n_resamples=99, random_state=0).fit(X, y)
    assert "2 candidates tied" in search.report()
    assert "2 tie for the best" in search.summary()
    search.set_params(estimator__correction="fdr").fit(X, y)
    assert "cannot allow for a search" in search.report()
