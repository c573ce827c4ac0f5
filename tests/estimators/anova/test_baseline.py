"""Covariates that are curves. Their size and their bands are in test_curved.py."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import sklearn
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfanova as sf
from benchmarks.validation import anova_covariates as simulated
from skfanova._fields.robust.ordinary import OrdinaryField
from tests.levels import simulate

RNG = np.random.default_rng(1)
TABLE = pd.DataFrame({"arm": np.repeat(list("abc"), [12, 9, 9]), "age": RNG.random(30)})
B = RNG.normal(size=(30, 12)) + (TABLE.arm == "b").to_numpy()[:, None]
X = B * np.linspace(0, 2, 12) + RNG.normal(size=(30, 12))
FEW = {"n_resamples": 99, "random_state": 0}


def fit(curves=X, before=B, table=TABLE[["arm"]], subjects=None, **options):
    test = sf.FunctionalANOVA(**FEW, **options)
    return test.fit(curves, table, subjects=subjects, covariates={"before": before})


def ols(formula, point, curves=X, before=B, table=TABLE):
    data = table.assign(y=curves[:, point], before=before[:, point]).dropna()
    return smf.ols(f"y ~ {formula}", data).fit()


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("formula", "term", "null"),
    [
        ("arm + before", "arm", "before"),
        ("arm + before + age", "before", "arm + age"),
        ("arm * before", "arm:before", "arm + before"),
    ],
)
def test_f_is_that_of_the_pointwise_regression(formula, term, null, gaps):
    curves, before = X.copy(), B.copy()
    if gaps:
        curves[[1, 15], 3], before[[2, 25], 3:6], before[7] = np.nan, np.nan, np.nan
    test = fit(curves, before, TABLE, formula=formula, term=term, equal_var=True)
    expected = [
        ols(formula, at, curves, before).compare_f_test(ols(null, at, curves, before))[
            0
        ]
        for at in range(12)
    ]
    assert_allclose(test.pointwise_statistic_, expected)


def test_a_resample_refits_the_regression():
    hypothesis = fit(equal_var=True)._result.problem.hypothesis()
    field, signs = OrdinaryField(hypothesis), RNG.choice([-1, 1], (1, 30))
    flipped = np.column_stack([ols("before", at).resid for at in range(12)]) * signs.T
    expected = fit(flipped, equal_var=True).pointwise_statistic_
    assert_allclose(field.whole(signs)[0, :, 0], expected)


def test_the_default_has_the_hc2_variance():
    table = TABLE[["arm"]] == "b"
    test = sf.FunctionalANOVA(term="before", **FEW).fit(
        X, {"x": TABLE.age}, covariates={"before": B}
    )
    model = ols("age + before", 5).get_robustcov_results("HC2")
    assert_allclose(test.pointwise_statistic_[5], model.tvalues[2] ** 2)
    assert_allclose(test.coef_[2, 5], model.params[2])
    assert fit(table=table).table_["pointwise_df_error"].iloc[0] == 27


def test_means_are_adjusted_to_the_mean_baseline():
    test, new = fit(equal_var=True), pd.DataFrame({"arm": list("abc")})
    expected = ols("arm + before", 9).predict(new.assign(before=B[:, 9].mean()))
    assert_allclose(test.confidence_bands().estimate[:, 9], expected)
    assert_allclose(test.posthoc().observed[0, 9], expected[0] - expected[1])
    slope = test.confidence_bands("effect", "before").estimate[0, 9]
    assert_allclose(slope, ols("arm + before", 9).params["before"])


def test_where_the_baselines_agree_or_follow_the_groups():
    before = B.copy()
    before[:, 0], before[:, 1] = 5.0, TABLE.arm == "a"
    test = fit(before=before, equal_var=True)
    assert_allclose(test.pointwise_statistic_[0], ols("arm", 0).fvalue)
    assert test.dropped_points_.tolist() == [1]
    assert fit(before=before, term="before").adjusted_pvalues_[0] == 1


@given(st.sampled_from([1e-12, 1, 1e12]), st.floats(-1e3, 1e3), st.floats(-3, 3))
def test_the_baseline_s_units_and_slope_do_not_matter(factor, shift, slope):
    expected = fit(statistic="gpf")
    found = fit(X + slope * B, factor * (B + shift), statistic="gpf")
    assert_allclose(found.statistic_, expected.statistic_, rtol=1e-6)


@pytest.mark.parametrize("equal_var", [False, True])
@pytest.mark.parametrize("statistic", ["adaptive", "l2", "neyman", "erl"])
def test_everything_follows(statistic, equal_var):
    curves = X + 3 * np.outer(TABLE.arm == "c", np.arange(12) < 4)
    test = fit(curves, statistic=statistic, equal_var=equal_var)
    assert test.pvalue_ <= 0.05 and test.regions_.iloc[0]["start"] == 0
    assert "before (a curve" in test.report()
    if statistic == "adaptive":
        assert "survives" in test.diagnostics().summary()
        assert test.equivalence(20).pvalue < 0.01
        assert "adjusted for before" in test.plot().figure_.get_suptitle()
        test.plot(term="before")


def test_domains_channels_and_trials():
    plain = fit(equal_var=True).pointwise_statistic_
    mask = np.arange(12) != 4
    for grid, shape in (
        (sf.Grid(periodic=True, mask=mask), (30, 12)),
        (sf.Grid(range(3), range(4), mask=mask.reshape(3, 4)), (30, 3, 4)),
        (None, (30, 2, 6)),
    ):
        found = fit(X.reshape(shape), B.reshape(shape), grid=grid, equal_var=True)
        assert_allclose(found.pointwise_statistic_.ravel()[mask], plain[mask])
    jitter, twice = RNG.normal(size=(30, 12)), pd.concat([TABLE[["arm"]]] * 2)
    trials = np.r_[X + jitter, X - jitter], np.r_[B - jitter, B + jitter]
    found = fit(*trials, twice, np.tile(np.arange(30), 2), equal_var=True)
    assert_allclose(found.pointwise_statistic_, plain)


def test_pipelines_and_searches_pass_it_on():
    steps = make_pipeline(sf.SplineSmoother(), sf.FunctionalANOVA(**FEW))
    given_ = {"covariates": {"before": B}}
    expected = fit(sf.SplineSmoother().fit_transform(X)).pvalue_
    with sklearn.config_context(enable_metadata_routing=True):
        assert steps.fit(X, TABLE.arm, **given_)[-1].pvalue_ == expected
        with pytest.raises(ValueError, match="fitted with covariates="):
            steps.score(X, TABLE.arm)
    search = sf.GridSearchTest(steps, {}, **FEW)
    assert search.fit(X, TABLE.arm, **given_).pvalue_ == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"before": B[:, 0]}, "belongs in the table"),
        ({"before": B[:, :5]}, "shape of X"),
        ({"before": B * 0}, "same for all"),
        ({"before": np.where(B > 2, np.inf, B)}, "contains inf"),
        ({"formula": "arm"}, "does not name it"),
        ({"formula": "arm + log(before)"}, "transform the array"),
        ({"table": {"before": TABLE.arm}}, "Rename"),
        ({"ranks": True}, "is a covariate"),
        ({"equal_var": True, "method": "permutation"}, "cannot be permuted"),
        ({"popmean": 0, "table": None}, "no covariates"),
        (
            {
                "curves": X.reshape(30, 2, 6),
                "before": B.reshape(30, 2, 6),
                "channels": "joint",
            },
            "channels='separate'",
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**options)


@pytest.mark.slow
def test_it_beats_the_changes():
    found = simulate(partial(simulated.finds, 0.5), 80).mean(axis=0)
    assert found[0] > found[1] + 0.05
