"""What the front door does with small groups, doubtful requests, and other steps."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skfanova as sf
from skfanova.datasets import make_curves
from skfanova.simulation import power_curve, rejection_rates
from tests.estimators.anova.designs import BUMP, DESIGNS, fit

X = DESIGNS["one sample"][0]
FEW = {"n_resamples": 199, "random_state": 0}


def test_a_group_of_three_permutes_and_says_so():
    curves, y = make_curves(group_sizes=(8, 8, 3), effect=2.0, random_state=0)
    with pytest.warns(
        UserWarning, match="2 has only 3 curve.*permutes.*equal_var=True"
    ):
        test = sf.FunctionalANOVA(**FEW).fit(curves, y)
    pooled = sf.FunctionalANOVA(equal_var=True, **FEW).fit(curves, y)
    assert (test.method_, test.pvalue_) == ("permutation", pooled.pvalue_)
    assert test.posthoc().pvalue == pooled.posthoc().pvalue
    assert "only 3 curve(s), so the test permutes" in test.summary()
    assert "only 3 curve(s), so the test permutes" in test.report()
    with pytest.raises(ValueError, match=r"needs four.*method='auto'"):
        sf.FunctionalANOVA(method="wild_bootstrap").fit(curves, y)


@pytest.mark.parametrize("design", ["groups", "one sample", "gaps"])
def test_a_strong_skew_warns_and_its_logarithm_does_not(design):
    curves, y = make_curves(group_sizes=(12, 12), random_state=0)
    if design == "gaps":
        curves[::3, :9] = np.nan
    test = sf.FunctionalANOVA(popmean=0 if design == "one sample" else None, **FEW)
    rows = y == 0 if design == "one sample" else y >= 0
    with pytest.warns(UserWarning, match="so skewed.*logarithm"):
        test.fit(np.exp(1.5 * curves[rows]), y[rows])
    assert test.fit(1.5 * curves[rows], y[rows]).pvalue_ > 0.05
    if design != "gaps":
        assert test.fit(np.exp(0.5 * curves[rows]) - 1.13, y[rows]).pvalue_ > 0.05


def test_small_cells_that_no_term_compares_share_a_variance():
    table = {"arm": np.arange(32) % 2, "site": (np.arange(32) // 4).astype(str)}
    test = sf.FunctionalANOVA(formula="arm + site", **FEW).fit(X, table)
    assert test.method_ == "wild_bootstrap"
    assert len(test.posthoc("site").labels) == 28
    assert len(test.posthoc("arm", by="site").labels) == 8


@pytest.mark.parametrize(
    ("design", "params", "message"),
    [
        ("three groups", {"alternative": "less"}, "one degree.*'group' has 2"),
        ("paired", {"alternative": "less", "statistic": "neyman"}, "no one-sided"),
        ("paired", {"alternative": "larger"}, "alternative must be one of"),
        ("paired", {"method": "permutation"}, "equal_var=True"),
        ("paired", {"cluster_threshold": -2}, "cluster_threshold must be"),
        ("paired", {"popmean": 0}, "popmean is for one sample"),
        ("mixed", {"popmean": 0}, "popmean is for one sample"),
        ("one sample", {"popmean": None}, r"FunctionalANOVA\(popmean=0\)"),
        ("one sample", {"formula": "a"}, "no formula"),
        ("one sample", {"popmean": np.zeros(32)}, r"shape of one curve, \(16,\)"),
        ("one sample", {"popmean": np.nan}, "NaN or inf"),
        ("one sample", {"popmean": "0"}, "must be a number"),
    ],
)
def test_refusals(design, params, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(design, **params)


def test_one_sample_has_no_pairs_but_has_bands():
    test = fit("one sample")
    with pytest.raises(ValueError, match="no groups to compare"):
        test.posthoc()
    assert_allclose(test.confidence_bands().estimate[0], X.mean(axis=0))
    band = test.confidence_bands("differences")
    assert_allclose(band.estimate[0], X.mean(axis=0) - 2)
    assert ((band.lower[0] > 0) == (BUMP > 0)).all()
    with pytest.raises(ValueError, match="one subject"):
        test.fit(X, subjects=np.zeros(32))
    assert not hasattr(fit("one sample", statistic="gpf"), "parts_")


def test_popmean_as_a_series_is_matched_by_name():
    frame, curve = pd.DataFrame(X), pd.Series(BUMP + 2)
    expected = sf.FunctionalANOVA(popmean=BUMP + 2, **FEW).fit(frame).pvalue_
    assert sf.FunctionalANOVA(popmean=curve[::-1], **FEW).fit(frame).pvalue_ == expected


@pytest.mark.parametrize(
    ("step", "popmean", "message"),
    [
        (StandardScaler(), 0, "have been centred"),
        (sf.FPCA(), 0, "have been centred"),
        (sf.FourierProjector(n_basis=5), 2, "Subtract it from the curves"),
    ],
)
def test_one_sample_after_a_step_that_changes_the_question(step, popmean, message):
    with pytest.raises(ValueError, match=message):
        make_pipeline(step, sf.FunctionalANOVA(popmean=popmean)).fit(X)


def test_coefficients_have_no_side():
    steps = make_pipeline(sf.FourierProjector(), sf.FunctionalANOVA(alternative="less"))
    with pytest.raises(ValueError, match="use a smoother"):
        steps.fit(*DESIGNS["two groups"][:2])
    steps.steps[0] = ("smooth", sf.SplineSmoother())
    steps[-1].set_params(**FEW)
    assert steps.fit(*DESIGNS["two groups"][:2])[-1].pvalue_ > 0.05


def test_one_sample_in_a_pipeline_and_a_search():
    steps = make_pipeline(sf.FourierProjector(n_basis=5), sf.FunctionalANOVA(popmean=0))
    steps[-1].set_params(**FEW)
    assert steps.fit(X - 2)[-1].curve_envelope_.outside[0, 4:8].all()
    assert steps.score(X - 2) > steps.score(X - 2 - BUMP)
    search = sf.GridSearchTest(steps, {"fourierprojector__n_basis": [3, 7]}, **FEW)
    assert search.fit(X - 2).pvalue_ <= 0.01


@pytest.mark.parametrize("design", ["two groups", "mixed"])
def test_a_search_over_statistics(design):
    curves, y, subjects, _ = DESIGNS[design]
    choices = {"statistic": ["adaptive", "gpf", "l2", "fmax", "neyman", "erl"]}
    search = sf.GridSearchTest(sf.FunctionalANOVA(), choices, **FEW)
    search.fit(curves, y, subjects=subjects)
    assert search.results_["pvalue"].min() <= search.pvalue_ <= 0.05
    assert ((BUMP > 0) == search.envelope_.outside[0]).all()
    search.set_params(estimator__correction="fdr").fit(curves, y, subjects=subjects)
    with pytest.raises(ValueError, match="cannot allow for a search"):
        search.summary()


def test_the_power_functions():
    test = sf.FunctionalANOVA(n_resamples=49)
    curve = power_curve(
        test, partial(make_curves, effect=4.0), sample_sizes=[6], n_runs=5
    )
    assert curve.to_frame()["power"].item() == 1

    def one_sample(random_state):
        return np.random.default_rng(random_state).normal(3, size=(9, 5)), None

    rates = rejection_rates(test.set_params(popmean=0), one_sample, n_runs=5)
    assert rates["rate"].item() == 1
