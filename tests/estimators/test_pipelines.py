"""What a test learns from the steps before it."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.random_projection import GaussianRandomProjection

import skfanova as sf
from skfanova._input import origin
from skfanova.datasets import load_growth, make_curves, sample_groups
from tests.family import build, data, every_class, every_test, fit

GROWTH, SEX = load_growth(return_X_y=True, as_frame=True)
X, Y = data(effect=3.0)
TABLE = pd.DataFrame(X, columns=[10, 11, 12, 14, 17, 18, 20, 23, 24])
OPTIONS = {"n_resamples": 199, "random_state": 0}
every_output = pytest.mark.parametrize("output", ["default", "pandas", "polars"])
PROJECTORS = [
    sf.FourierProjector(n_basis=5),
    sf.BSplineProjector(n_basis=5),
    sf.LegendreProjector(n_basis=5),
    sf.FPCA(n_components=5),
    sf.RandomProjector(n_projections=5),
]


def after(step, test, curves=TABLE, output="default"):
    return fit(test, clone(step).set_output(transform=output).fit_transform(curves), Y)


@every_output
def test_the_ages_of_children_pass_through_smoothers(output):
    steps = sf.SplineSmoother(), sf.LocalPolynomialSmoother(), sf.GPFTest(**OPTIONS)
    pipeline = make_pipeline(*steps).set_output(transform=output).fit(GROWTH, SEX)
    smooth = np.array(pipeline[:-1].transform(GROWTH))
    expected = sf.GPFTest(grid=GROWTH.columns, **OPTIONS).fit(smooth, SEX)
    assert pipeline[-1].statistic_ == pytest.approx(expected.statistic_)
    assert pipeline[-1].envelope_.regions()[-1][1:3] == (14, 18)
    assert pipeline[-1].curve_envelope_ is pipeline[-1].envelope_
    assert pipeline.score(GROWTH, SEX) == pytest.approx(expected.score(smooth, SEX))


@every_class
@pytest.mark.parametrize(
    "step", [sf.SplineSmoother(output_grid=7), sf.CurveResampler(n_points=5)], ids=repr
)
def test_every_test_gets_the_grid(test, step):
    assert_array_equal(after(step, test).grid_, clone(step).fit(TABLE).output_grid_)


def test_frequencies_and_cached_steps(tmp_path):
    steps = sf.PowerSpectrum(grid=np.arange(9) / 9), sf.FmaxTest(**OPTIONS)
    for _ in range(2):
        test = make_pipeline(*clone(steps), memory=str(tmp_path)).fit(X, Y)[-1]
        assert_allclose(test.grid_, [1, 2, 3, 4])
        assert test.plot().ax_.get_xlabel() == "Frequency"


@every_output
def test_an_unknown_grid_is_called_positions(output):
    test = after(sf.SplineSmoother(), sf.FmaxTest(**OPTIONS), X, output)
    assert "positions 0 to 8" in test.summary()
    assert "outside the band (positions)" in test.summary()
    assert test.plot().ax_.get_xlabel() == "Position"


def change_in_place(Z):
    Z[:] = Z[:, ::-1].copy()
    return Z


@pytest.mark.parametrize(
    "operation",
    [
        *[
            np.negative,
            np.copy,
            np.sort,
            np.fliplr,
            np.array,
            np.cumsum,
            change_in_place,
        ],
        *[lambda Z: Z[:, ::-1], lambda Z: Z.T.T, lambda Z: Z.copy(), lambda Z: Z @ Z.T],
        *[lambda Z: np.roll(Z, 1), lambda Z: np.vstack([Z]), lambda Z: Z.__imul__(2)],
    ],
)
def test_any_operation_loses_the_origin(operation):
    smooth = sf.SplineSmoother().fit_transform(TABLE)
    assert origin.origin_of(smooth) is not None
    assert origin.origin_of(operation(smooth)) is None


def test_the_output_behaves_as_an_array():
    Z = sf.SplineSmoother().fit_transform(TABLE)
    plain = np.array(Z)
    assert (repr(Z), str(Z)) == (repr(plain), str(plain))
    for operation in (np.mean, np.std, np.max, np.median, np.exp, lambda a: a[0]):
        assert type(operation(Z)) is type(operation(plain))
    for twin in (copy.deepcopy(Z), pickle.loads(pickle.dumps(Z))):
        assert_array_equal(twin, plain)
        assert sf.FmaxTest(**OPTIONS).fit(twin, Y).grid_[0] == 10


def test_an_array_pickled_in_the_first_format_keeps_its_origin():
    stored = Path(__file__).with_name("coefficients_format_1.pickle").read_bytes()
    columns = pd.Index([0, 1, 2, 4, 8, 9], name="hours")
    table = pd.DataFrame(np.arange(48.0).reshape(8, 6) ** 2 % 7, columns=columns)
    fresh = sf.LegendreProjector(n_basis=3).fit_transform(table)
    old, new = (
        sf.FmaxTest(random_state=0).fit(Z, np.arange(8) % 2)
        for Z in (pickle.loads(stored), fresh)
    )
    assert old.summary() == new.summary()
    assert_array_equal(old.curve_envelope_.grid, columns)
    assert old.plot().ax_.get_xlabel() == "hours"


def test_an_array_pickled_by_another_version_opens(monkeypatch):
    Z = sf.SplineSmoother().fit_transform(TABLE)
    stored = pickle.dumps(Z)
    assert b"skfanova._input.origin" in stored
    monkeypatch.setattr(origin, "_FORMAT", origin._FORMAT + 1)
    assert type(pickle.loads(stored)) is np.ndarray
    assert_array_equal(pickle.loads(stored), Z)


def test_a_foreign_step_cannot_mislabel_the_points():
    flip = FunctionTransformer(np.fliplr)
    steps = make_pipeline(sf.SplineSmoother(), flip, sf.FmaxTest(**OPTIONS))
    assert "positions 0 to 8" in steps.fit(TABLE, Y)[-1].summary()


def test_a_fitted_step_refuses_another_grid():
    projector = sf.FPCA().fit(sf.SplineSmoother().fit_transform(TABLE))
    with pytest.raises(ValueError, match="another grid"):
        projector.transform(sf.SplineSmoother(grid=np.arange(9) * 2).fit_transform(X))


@every_output
@pytest.mark.parametrize("projector", PROJECTORS, ids=repr)
def test_coefficients_are_named_and_the_curves_lead(projector, output):
    test = after(projector, sf.FTypeTest(**OPTIONS), output=output)
    expected = sf.FmaxTest(**OPTIONS).fit(TABLE, Y)
    assert test.curve_envelope_.regions() == expected.envelope_.regions() != []
    assert test.curve_envelope_.pvalue == expected.pvalue_
    assert test.envelope_.observed.shape == (1, 5)
    text = test.summary()
    assert "9 points, 10 to 24" in text
    assert "5 coefficients" in text
    assert text.index("Regions of the curves") < text.index("band (coefficients)")
    assert f"{expected.effect_size_:.3g} (partial omega squared, domain mean of" in text
    assert f"{test.effect_size_:.3g} (partial omega squared, mean over the coef" in text
    assert test.plot().envelope is test.curve_envelope_
    assert_array_equal(test.plot("curves").lines_[0].get_xdata(), TABLE.columns)
    for display in (
        test.plot("coefficients"),
        test.plot("effect_size"),
        test.posthoc().plot(),
    ):
        assert display.axes_[0].get_xlabel() == "Coefficient"
        assert display.lines_[0].get_linestyle() == "None"


@every_test
def test_every_test_has_an_envelope_of_the_curves(test):
    fitted = after(sf.LegendreProjector(n_basis=6), test)
    envelope, direct = fitted.curve_envelope_, fit(test, TABLE, Y).envelope_
    assert_array_equal(envelope.grid, TABLE.columns)
    assert_allclose(envelope.observed, direct.observed)
    if isinstance(test, sf.FunctionalANOVA):
        assert_array_equal(fitted.plot().regions, envelope.outside)
        assert fitted.plot("envelope").envelope is envelope
    else:
        assert fitted.plot().envelope is envelope


def test_the_curves_are_those_before_the_first_projector_with_gaps_filled():
    gappy = TABLE.copy()
    gappy.iloc[0, 4] = np.nan
    first = sf.LegendreProjector(n_basis=4)
    test = make_pipeline(first, sf.FPCA(), sf.GPFTest(**OPTIONS)).fit(gappy, Y)[-1]
    filled = gappy.fillna(first.inverse_transform(first.transform(gappy))[0, 4])
    gappy[:] = 0.0
    expected = sf.FmaxTest(**OPTIONS).fit(filled, Y).envelope_
    assert_allclose(test.curve_envelope_.observed, expected.observed)


def test_coefficients_without_their_curves():
    steps = make_pipeline(sf.FPCA(), StandardScaler(), sf.GPFTest(**OPTIONS))
    test = steps.set_output(transform="pandas").fit(TABLE, Y)[-1]
    assert "outside the band (coefficients)" in test.summary()
    with pytest.raises(AttributeError, match="Put the projector last"):
        _ = test.curve_envelope_


def test_the_summary_says_that_a_smoother_cropped():
    gappy = TABLE.copy()
    gappy.iloc[3, :2] = np.nan
    steps = make_pipeline(sf.SplineSmoother(), sf.FPCA(), sf.GPFTest(**OPTIONS))
    with pytest.warns(UserWarning, match="12 to 24, of 10 to 24: row 3 starts at 12"):
        assert "kept 12 to 24, of 10 to 24" in steps.fit(gappy, Y)[-1].summary()
    for remedy in ({"extrapolate": "constant"}, {"output_grid": [12, 20]}):
        steps.steps[0] = "smoother", sf.SplineSmoother(**remedy)
        assert "cropped" not in steps.fit(gappy, Y)[-1].summary()


def search(**params):
    steps = [
        ("smooth", sf.SplineSmoother()),
        ("basis", sf.FPCA()),
        ("test", sf.GPFTest()),
    ]
    grid = {"smooth__penalty": [0.01, 1, 100]}
    return sf.GridSearchTest(Pipeline(steps), grid, **OPTIONS, **params)


def test_a_search_allows_for_itself_in_the_envelope_of_the_curves():
    noisy = TABLE + np.random.default_rng(0).normal(scale=3, size=X.shape)
    fitted = search().fit(noisy, Y)
    own = fitted.best_estimator_[-1].curve_envelope_
    assert_allclose(fitted.curve_envelope_.observed, own.observed)
    assert (fitted.curve_envelope_.upper > own.upper).all()
    assert fitted.curve_envelope_.pvalue > own.pvalue


def test_workers_and_late_envelopes_keep_the_configuration():
    steps = make_pipeline(StandardScaler(), sf.GPFTest())
    grid = {"standardscaler__with_mean": [True, False]}
    with sklearn.config_context(transform_output="pandas"):
        fitted = [
            sf.GridSearchTest(steps, grid, random_state=0, n_jobs=n).fit(
                GROWTH.rename(columns=str), SEX
            )
            for n in (1, 2)
        ]
    assert_array_equal(*(one.results_["statistic"] for one in fitted))
    assert all(one.envelope_.grid[-1] == 18 for one in fitted)


@pytest.mark.parametrize("step", [sf.FPCA(n_components=3), SelectKBest(k=3)], ids=repr)
def test_a_search_takes_frozen_steps(step):
    frozen = FrozenEstimator(step.fit(*data(seed=5)))
    steps, grid = Pipeline([("pilot", frozen), ("test", sf.GPFTest())]), {}
    fitted = sf.GridSearchTest(steps, grid, **OPTIONS).fit(X, Y)
    assert (
        fitted.pvalue_ == build(sf.GPFTest, **OPTIONS).fit(step.transform(X), Y).pvalue_
    )


def test_refitting_the_best_estimator_leaves_the_search_alone():
    expected, fitted = search().fit(TABLE, Y), search().fit(TABLE, Y)
    fitted.best_estimator_.fit(*data(seed=3))
    assert_array_equal(fitted.envelope_.observed, expected.envelope_.observed)
    assert fitted.summary() == expected.summary()


def test_functions_read_the_grid_of_a_step():
    smooth = sf.SplineSmoother().fit_transform(GROWTH)
    assert sf.global_envelope(smooth[0], smooth).grid[-1] == 18
    drawn = sample_groups(sf.FPCA().fit_transform(smooth), SEX, random_state=0)
    assert sf.FmaxTest(**OPTIONS).fit(*drawn).curve_envelope_.grid[-1] == 18
    with pytest.raises(ValueError, match="in another order"):
        sf.global_envelope(GROWTH.iloc[0][::-1], GROWTH)


@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_channels_do_not_fit_in_a_table(output):
    with pytest.raises(ValueError, match=r"set_output\(transform='default'\)"):
        sf.SplineSmoother().set_output(transform=output).fit_transform(X[:, None])


@pytest.mark.parametrize("kind", [sf.ManovaTest, sf.BasisPermutationTest])
def test_nested_and_frozen_projectors(kind):
    X, y = make_curves(random_state=0)
    name = "projector" if kind is sf.ManovaTest else "basis"

    def statistic(projector):
        return (
            kind(n_resamples=99, random_state=0, **{name: projector})
            .fit(X, y)
            .statistic_
        )

    nested = make_pipeline(GaussianRandomProjection(3))
    assert statistic(nested) == statistic(nested) == statistic(nested[0])
    assert nested[0].random_state is None
    for step in (
        GaussianRandomProjection(3, random_state=1),
        sf.FourierProjector(max_basis=5),
    ):
        assert statistic(FrozenEstimator(step.fit(X))) == pytest.approx(statistic(step))


def test_a_search_takes_ids_as_a_pipeline_spells_them():
    X, y = make_curves(random_state=0)
    ids, steps = (
        np.arange(len(y)) % 10,
        make_pipeline(sf.FourierProjector(n_basis=3), sf.FunctionalANOVA()),
    )
    search = sf.GridSearchTest(steps, {}, n_resamples=99, random_state=0)
    expected = search.fit(X, y, subjects=ids).pvalue_
    assert search.fit(X, y, functionalanova__subjects=ids).pvalue_ == expected
    assert search.score(X, y, functionalanova__subjects=ids) == pytest.approx(
        -np.log10(expected)
    )
    with pytest.raises(TypeError, match="It takes subjects="):
        search.fit(X, y, fourierprojector__subjects=ids)
