"""How the columns of a design table, and the subjects' ids, are read."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import skfanova as sf

RNG = np.random.default_rng(0)
X, ROWS = RNG.normal(size=(48, 5)), np.arange(48)
AGE = RNG.integers(20, 70, 48)


def fit(table, formula=None, subjects=None, rows=slice(None), curves=X, **options):
    test = sf.FactorialTest(formula=formula, n_resamples=199, random_state=0, **options)
    if not isinstance(rows, slice):
        table = pd.DataFrame(table).iloc[rows]
        subjects = subjects[rows]
    return test.fit(curves[rows], table, subjects=subjects)


@pytest.mark.parametrize(
    "codes",
    [
        ROWS % 3 + 1.0,
        ROWS % 7,
        np.array([101, 102, 103, 201, 202, 301, 999, 999])[ROWS % 8],
        10 * (ROWS % 8) + 100,
        (ROWS % 4).astype(object),
        pd.array(ROWS % 12 + 1, "Int64"),
    ],
)
def test_likely_codes(codes):
    k = len(set(codes))
    with pytest.warns(UserWarning, match=rf"{k} different .*C\(site\).*I\(site\)"):
        unmarked = fit({"site": codes})
    assert fit({"site": codes}, "C(site)").table_.df.item() == k - 1
    assert fit({"site": codes}, "I(site)").table_.equals(unmarked.table_)


@pytest.mark.parametrize(
    "column",
    [
        AGE.astype(object),
        pd.Series(AGE, dtype=object),
        [Decimal(int(age)) for age in AGE],
        pl.Series(AGE).cast(pl.Decimal(5, 1)),
    ],
)
def test_numbers_are_read_as_numbers(column):
    assert fit({"age": column}).table_.equals(fit({"age": AGE}).table_)


def test_what_is_not_a_covariate():
    assert fit({"dose": pd.Categorical(ROWS % 3)}).table_.df.item() == 2
    with pytest.raises(ValueError, match="missing in rows 0"):
        fit({"age": np.array([None, *AGE[1:]])})
    with pytest.warns(UserWarning, match="stored as text, with pandas.to_numeric"):
        fit({"age": AGE.astype(str)})
    assert fit({"age": pd.to_numeric(AGE.astype(str))}).table_.df.item() == 1


def test_the_summary_says_how_each_column_was_read():
    table = {
        "arm": ROWS < 24,
        "time": np.array([*"abc"])[ROWS % 3],
        "age": AGE[ROWS // 3],
    }
    lines = " ".join(fit(table, subjects=ROWS // 3).summary().split())
    assert "between subjects arm (factor, 2 levels)" in lines
    assert "within subjects time (factor, 3 levels): curves with one id" in lines
    assert f"covariates age (numeric, {AGE[:16].min()} to {AGE[:16].max()})" in lines
    table = {"arm": ROWS < 24, "speed": RNG.normal(size=48)}
    assert "each subject's mean" in fit(table, subjects=ROWS // 3).summary()


WEEK = 4.0 * (ROWS % 3)


@pytest.mark.parametrize("formula", ["week", "arm + week", "arm * week"])
@pytest.mark.parametrize("jitter", [0, 0.4])
@pytest.mark.parametrize("rows", [ROWS, ROWS[:-2], RNG.permutation(ROWS[:-2])])
def test_visits_are_never_averaged(rows, jitter, formula):
    table = {"arm": ROWS < 24, "week": WEEK + jitter * np.sin(ROWS * 7)}
    with pytest.raises(ValueError, match=r"'week' varies within.*write C\(week\)"):
        fit(table, formula, ROWS // 3, rows)


def test_the_remedy_for_visits():
    curves = X + WEEK[:, None]
    test = fit(
        {"week": WEEK}, "C(week)", ROWS // 3, ROWS[:-2], curves, incomplete="drop"
    )
    assert test.pvalue_ == 0.005


def test_a_tested_covariate_that_varies_between_trials():
    with pytest.raises(ValueError, match="'speed' varies within"):
        fit({"speed": np.random.default_rng(1).normal(size=48)}, None, ROWS // 3)
    with pytest.warns(UserWarning, match="only the differences between them"):
        fit({"age": AGE[ROWS // 3] + ROWS % 3 / 10}, None, ROWS // 3)


@pytest.mark.parametrize(
    "kind", [sf.FactorialTest, sf.RepeatedMeasuresTest, sf.RepeatedProjectionTest]
)
@pytest.mark.parametrize("first", [10, 3])
def test_ids_that_start_again_in_each_group(kind, first):
    y, ids = np.repeat([*"ab"], [first, 24 - first]), np.r_[0:first, 0 : 24 - first]
    with pytest.raises(ValueError, match="numbering starts again in each group"):
        kind().fit(X[:24], y, subjects=ids)
    paired = kind(n_resamples=99).fit(X[:24], ROWS[:24] // 12, subjects=ROWS[:24] % 12)
    assert "within subjects" in paired.summary()


def test_subjects_in_one_group_only_are_sent_to_the_front_door():
    with pytest.raises(ValueError, match="use FunctionalANOVA with incomplete='use'"):
        sf.RepeatedMeasuresTest().fit(X, ROWS < 24, subjects=ROWS // 2)
    assert len(fit(ROWS < 24, None, ROWS // 2).subjects_) == 24


@pytest.mark.parametrize("incomplete", ["raise", "drop"])
def test_a_crossover(incomplete):
    ids, period = np.divmod(ROWS, 2)
    sequence = np.where(ids < 10, "AB", "BA")
    treatment = np.array(
        [order[at] for order, at in zip(sequence, period, strict=True)]
    )
    table = {"treatment": treatment, "period": period}
    with pytest.raises(ValueError, match=r"formula='treatment \* sequence'") as caught:
        fit(table, "treatment + period", ids, incomplete=incomplete)
    assert "drop" not in str(caught.value)
    test = fit(table | {"sequence": sequence}, "treatment * sequence", ids)
    # Hills and Armitage's analysis of the differences between the periods.
    change = X[1::2] - X[::2]
    for term, sign in (("treatment", 1), ("treatment:sequence", -1)):
        t = stats.ttest_ind(change[:10], sign * change[10:]).statistic
        assert_allclose(test.envelopes_[term].observed[0], t**2)


@pytest.mark.parametrize(
    "test", [sf.FactorialTest(), sf.GridSearchTest(sf.FactorialTest(), {})], ids=repr
)
def test_score_never_drops_the_subjects(test):
    steps = make_pipeline(test.set_params(n_resamples=99, random_state=0))
    ids, y = np.divmod(ROWS, 2)
    steps.fit(X, y, **{f"{steps.steps[0][0]}__subjects": ids})
    with pytest.raises(ValueError, match="enable_metadata_routing=True"):
        steps.score(X, y)
    with sklearn.config_context(enable_metadata_routing=True):
        assert steps.score(X, y, subjects=ids) == pytest.approx(-np.log10(test.pvalue_))


def test_curves_that_follow_an_averaged_covariate():
    speed = np.random.default_rng(2).normal(size=48)
    table = {"arm": ROWS < 24, "speed": speed}
    with pytest.warns(
        UserWarning, match=r"'speed' varies within.*only the differences"
    ):
        fit(table, None, ROWS // 3, curves=X + speed[:, None])
