"""The contract of every test class; a new class is picked up from the exports."""

import copy
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

import skfanova as sf
from skfanova._analysis.result import Result
from skfanova._input.ids import Ids
from skfanova._resampling import parallel
from tests.family import (
    CLASSES,
    DEFAULTS,
    data,
    design,
    every_class,
    every_test,
    fit,
    is_repeated,
)


class WithSubjects:
    """Makes up the subjects, which scikit-learn's checks have no way to pass."""

    def _read_design(self, y, subjects, X, shape):
        _, codes = np.unique(np.ravel(np.asarray(y)), return_inverse=True)
        turns = [(codes[:row] == code).sum() for row, code in enumerate(codes)]
        return super()._read_design(y, Ids(np.array(turns)), X, shape)


class MeasuresWithSubjects(WithSubjects, sf.RepeatedMeasuresTest):
    pass


class ProjectionWithSubjects(WithSubjects, sf.RepeatedProjectionTest):
    pass


CHECKED = [test for test in DEFAULTS if not is_repeated(test)] + [
    kind(n_resamples=99, incomplete="drop")
    for kind in (MeasuresWithSubjects, ProjectionWithSubjects)
]


@pytest.mark.filterwarnings("ignore:The smallest attainable")
@parametrize_with_checks(CHECKED)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kind", CLASSES)
def test_shared_parameters_have_the_same_defaults(kind):
    shared = {
        "n_resamples": 9999,
        "alpha": 0.05,
        "random_state": None,
        "n_jobs": None,
        "verbose": 0,
    }
    optional = {
        "equal_var": True,
        "n_projections": 30,
        "projection": "gaussian",
        "n_components": 0.95,
    }
    parameters = dict(inspect.signature(kind).parameters)
    optional["equal_var"] = kind is not sf.FunctionalANOVA
    if kind is sf.GridSearchTest:
        del parameters["estimator"], parameters["param_grid"]
    else:
        shared |= {"method": "auto", "grid": None}
    shared |= {name: value for name, value in optional.items() if name in parameters}
    assert {name: parameters[name].default for name in shared} == shared
    assert all(one.kind is one.KEYWORD_ONLY for one in parameters.values())
    assert all(f"\n{name}" in kind.__doc__ for name in parameters)


@every_test
def test_fitted_attributes(test):
    X, y = data()
    fitted = fit(test, X, y)
    assert type(fitted.statistic_) is float
    assert type(fitted.pvalue_) is float
    assert 0.01 <= fitted.pvalue_ <= 1
    assert fitted.method_ != "auto"
    assert fitted.null_distribution_.shape == (99,)
    assert_array_equal(fitted.groups_, [0, 1, 2])
    assert_array_equal(fitted.group_sizes_, [8, 8, 8])
    assert_array_equal(fitted.grid_, np.arange(9))
    assert fitted.constant_points_.size == 0


@every_test
@pytest.mark.parametrize("effect", [0.0, 5.0])
def test_envelope_is_a_band(test, effect):
    band = fit(test, *data(effect), n_resamples=499).envelope_
    shape = (len(band.labels), 9)
    for curves in (band.observed, band.central, band.lower, band.upper, band.outside):
        assert curves.shape == shape
    assert np.isfinite(band.upper).all()
    assert ((band.lower <= band.central) & (band.central <= band.upper)).all()
    assert_array_equal(
        band.outside, (band.observed < band.lower) | (band.observed > band.upper)
    )
    assert (
        band.outside.any()
        == (band.pvalue <= band.alpha)
        == bool(band.regions())
        == (effect > 0)
    )
    assert band.panel_pvalues.min() == band.pvalue
    assert band.outside[:, 4].any() == (effect > 0)  # the top of the planted bump


@every_test
def test_maximum_and_envelope_tests_are_their_envelope(test):
    fitted = fit(test, *data())
    own = isinstance(test, sf.GlobalEnvelopeTest | sf.FmaxTest)
    own |= getattr(test, "statistic", "") in ("max", "fmax", "erl")
    pointwise = getattr(test, "correction", "") == "westfall_young"
    if isinstance(test, sf.FunctionalANOVA):
        own = pointwise and test.statistic == "fmax"
    else:
        own |= pointwise
    assert ("a separate test" not in fitted.summary()) == own
    assert not own or fitted.envelope_.pvalue == fitted.pvalue_


@every_class
def test_later_results_use_what_fit_saw(test):
    X, y = data()
    state = np.random.RandomState(0)
    expected = fit(test, X, y, random_state=copy.deepcopy(state)).envelope_
    fitted = clone(test).set_params(random_state=state).fit(X, y, **design(test, X))
    X[:], y[:] = 0, 0
    state.rand()
    fitted.set_params(alpha=0.5, n_resamples=7, random_state=5)
    for late in (pickle.loads(pickle.dumps(fitted)), fitted):
        assert_array_equal(late.envelope_.upper, expected.upper)
    assert fitted.envelope_ is fitted.envelope_


def test_looking_at_a_test_computes_nothing(monkeypatch):
    test = sf.GPFTest(n_resamples=99).fit(*data())
    monkeypatch.setattr(Result, "locate", lambda *_: pytest.fail("computed"))
    assert "envelope_" in dir(test)
    assert "GPFTest" in make_pipeline(test)._repr_html_()


@every_test
def test_same_seed_same_result_for_any_n_jobs(test, monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_THREADS", 0)
    X, y = data()
    one, two = (
        fit(test, X, y, n_resamples=1100, n_jobs=n_jobs) for n_jobs in (None, 2)
    )
    assert_array_equal(one.null_distribution_, two.null_distribution_)
    assert one.pvalue_ == two.pvalue_
    other = fit(test, X, y, n_resamples=1100, random_state=np.random.default_rng(1))
    assert not np.array_equal(one.null_distribution_, other.null_distribution_)


@every_class
def test_labels_go_second_or_by_keyword(test):
    X, y = data()
    extra = design(test, X)
    assert clone(test).fit(X, groups=y, **extra).pvalue_ == fit(test, X, y).pvalue_
    with pytest.raises(ValueError, match="not both"):
        clone(test).fit(X, y, groups=y, **extra)
    with pytest.raises(ValueError, match="requires y"):
        clone(test).fit(X, **extra)


@every_class
def test_unfitted_and_failed_fits(test):
    X, y = data()
    failed = fit(test, X, y)
    with pytest.raises(ValueError, match="labels"):
        failed.fit(X, y[1:], **design(test, X))
    for unfitted in (clone(test), failed):
        assert not hasattr(unfitted, "envelope_")
        for method in (unfitted.summary, unfitted.plot):
            with pytest.raises(NotFittedError):
                method()


@every_test
def test_score(test):
    X, y = data(0.0)
    fitted, extra = fit(test, X, y, n_resamples=499), design(test, X)
    before = fitted.pvalue_
    assert fitted.score(X, y, **extra) == pytest.approx(-np.log10(before))
    scores = [fitted.score(*data(effect), **extra) for effect in (6, 12, 24)]
    assert 1.3 < scores[0] < scores[1] < scores[2] < np.inf
    assert fitted.pvalue_ == before
    with pytest.raises(ValueError, match="StratifiedKFold"):
        fitted.score(X, 0 * y, **extra)


@pytest.mark.parametrize("name", ["L2N", "FB", "GPF"])
def test_closed_form_scores_outgrow_the_smallest_float(name):
    test = sf.make_test(name).fit(*data())
    assert test.score(*data()) == pytest.approx(-np.log10(test.pvalue_))
    scores = [test.score(*data(effect)) for effect in (1e2, 1e3, 1e4)]
    assert scores[0] < scores[1] < scores[2] < np.inf
    assert scores[2] > 300
    assert test.fit(*data(1e4)).pvalue_ > 0
    assert not hasattr(test, "null_distribution_")
    assert not hasattr(
        test.set_params(method="auto", n_resamples=99).fit(*data()), "null_params_"
    )


@every_class
def test_ends_a_pipeline_under_metadata_routing(test):
    X, y = data(size=12)
    ids, extra = np.arange(36) % 12, design(test, X)
    steps = make_pipeline(FunctionTransformer(), clone(test))
    with sklearn.config_context(enable_metadata_routing=True):
        expected = fit(test, X, y)
        assert steps.fit(X, y, **extra)[-1].pvalue_ == expected.pvalue_
        assert steps.score(X, y, **extra) == expected.score(X, y, **extra)
        grid = {f"{steps.steps[-1][0]}__alpha": [0.1]}
        search = GridSearchCV(steps, grid, cv=GroupKFold(2), error_score="raise")
        # The splitter's groups must not replace the labels.
        assert (
            search.fit(X, y, groups=ids, **extra).best_estimator_[-1].pvalue_
            == expected.pvalue_
        )


@every_class
def test_summary(test):
    X, y = data(5.0)
    fitted = fit(test, X, np.array(["<b>", "$x$", "a & b"])[y], n_resamples=499)
    summary = fitted.summary()
    for part in ("<b> (8)", "$x$", f"p = {fitted.pvalue_:.2g}"):
        assert part in summary
    at_floor = fitted.pvalue_ == 1 / 500
    assert ("no resample was as extreme" in summary) == at_floor
    assert ("Monte Carlo standard error" in summary) != at_floor
    assert (
        "highest" if isinstance(test, sf.FunctionalANOVA) else "above at"
    ) in summary
    assert repr(summary) == str(summary)
    page = summary._repr_html_()
    assert "&lt;b&gt; (8)" in page
    assert "a &amp; b" in page
    assert "$x$" not in page


@every_class
def test_progress_bar(test, capsys):
    fit(test, *data())
    assert capsys.readouterr().err == ""
    fit(test, *data(), verbose=1)
    assert "100%" in capsys.readouterr().err


@every_class
def test_every_plot_draws(test):
    X, y = data(3.0)
    fitted = fit(test, X, np.array(["_a", r"$\bad{$", "<b>"])[y])
    for kind in (None, *fitted._plots):
        display = fitted.plot(kind)
        display.figure_.draw_without_rendering()
        assert all(ax.has_data() for ax in display.axes_)
    with pytest.raises(ValueError, match="kind must be one of"):
        fitted.plot("pie")


@every_class
def test_column_names_are_the_grid(test):
    X, y = data()
    grid = np.array([0, 1, 2, 4, 8, 9, 10, 12.5, 20])
    named = fit(test, pd.DataFrame(X, columns=grid.astype(str)), y)
    assert_array_equal(named.grid_, grid)
    assert_array_equal(named.envelope_.grid, grid)
    if "grid" in test.get_params(deep=False):
        assert fit(test, X, y, grid=grid).statistic_ == pytest.approx(named.statistic_)


@every_class
@pytest.mark.parametrize(
    "bad",
    [
        {"n_resamples": 0},
        {"n_resamples": 9.5},
        {"alpha": 5},
        {"n_jobs": 0},
        {"random_state": "a"},
        {"method": "magic"},
    ],
    ids=str,
)
def test_bad_parameters_are_named(test, bad):
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        fit(test, *data(), **bad)


@every_test
@settings(max_examples=5)
@given(
    seed=st.integers(0, 2**31),
    scale=st.floats(1e-3, 1e3),
    sign=st.sampled_from([-1, 1]),
)
def test_invariance_to_units_and_row_order(test, seed, scale, sign):
    X, y = data(seed=seed)
    expected = fit(test, X, y, alpha=0.5)
    assert fit(test, sign * scale * X + 7, y, alpha=0.5).pvalue_ == expected.pvalue_
    ranked = isinstance(test, sf.GlobalEnvelopeTest | sf.GridSearchTest)
    if not ranked and getattr(test, "statistic", "") not in (
        "erl",
        "score",
        "adaptive",
    ):
        rows = np.random.default_rng(seed).permutation(len(y))
        extra = {key: value[rows] for key, value in design(test, X).items()}
        shuffled = clone(test).set_params(alpha=0.5).fit(X[rows], y[rows], **extra)
        assert_allclose(shuffled.statistic_, expected.statistic_, rtol=1e-8)
