"""Labels that are no groups, and advice that must work."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import KFold, cross_validate

import skfanova as sf
from skfanova.simulation import pilot_generator
from tests.family import DEFAULTS, data, every_class, fit, is_repeated, name

X, Y = data(effect=3.0)
NAMES = np.array(["control", "low", "high"], dtype=object)[Y]
SINGLES = (sf.AdaptiveNeymanTest, sf.IntegralPermutationTest, sf.PartiallyObservedTest)


@pytest.mark.filterwarnings("ignore:.*so the test permutes")
@pytest.mark.parametrize("test", DEFAULTS, ids=name)
def test_a_row_of_totals(test):
    curves, y = np.vstack([X, X.mean(axis=0)]), [*NAMES, "Total"]
    if is_repeated(test) or isinstance(test, SINGLES):
        with pytest.raises(ValueError, match="'Total'"):
            fit(test, curves, y)
    else:
        with pytest.warns(UserWarning, match="'Total' have one curve") as caught:
            fit(test, curves, y)
        assert sum("'Total' have" in str(one.message) for one in caught) == 1


@pytest.mark.parametrize("slip", ["control.", "'control'", "Control,"])
def test_a_slip_in_punctuation(slip):
    with pytest.warns(UserWarning, match="differ only by case, spaces, punctuation"):
        sf.GPFTest().fit(X, [slip, slip, *NAMES[2:]])


def test_signs_and_decimals_tell_labels_apart():
    for labels in (["A+", "A-", "A"], ["1.0", "10", ".10"], [".", ",", ";"]):
        assert len(sf.GPFTest().fit(X, np.array(labels)[Y]).groups_) == 3


@pytest.mark.parametrize("n", [40, 600])
@pytest.mark.parametrize("kind", [sf.GPFTest, sf.FactorialTest])
def test_ages_as_groups(kind, n):
    rng = np.random.default_rng(0)
    curves, y = rng.normal(size=(n, 4)), pd.Series(rng.integers(20, 60, n), name="age")
    with pytest.warns(UserWarning, match=f"holds {y.nunique()} different numbers"):
        kind(n_resamples=99).fit(curves, y)
    for table in ({"x": y}, y.to_frame()):
        assert sf.FactorialTest(n_resamples=99).fit(curves, table).table_.df.item() == 1


def test_many_numbered_groups_are_clean():
    y = np.repeat(np.arange(1, 21), [2, 3] * 10)
    curves = np.random.default_rng(0).normal(size=(50, 9))
    assert len(sf.GPFTest().fit(curves, y).groups_) == 20


@every_class
def test_one_sample_is_not_sent_to_a_splitter(test):
    with pytest.raises(ValueError, match=r"one sample.*FunctionalANOVA") as caught:
        fit(test, X, np.zeros(24))
    assert "Fold" not in str(caught.value)


def test_the_remedy_for_one_sample():
    curve = np.linspace(0, 1, 9)
    test = sf.FunctionalANOVA(popmean=curve, n_resamples=99).fit(X)
    assert_allclose(
        test.envelope_.observed[0], stats.ttest_1samp(X, curve[None])[0] ** 2
    )


def test_a_fold_with_one_group_is():
    with pytest.raises(ValueError, match="StratifiedKFold"):
        cross_validate(sf.GPFTest(), X[:16], Y[:16], cv=KFold(2), error_score="raise")


@every_class
def test_a_multiindex_of_labels(test):
    y = pd.MultiIndex.from_arrays([NAMES, np.ones(24, int)])
    fitted = fit(test, X, y)
    assert fitted.pvalue_ == fit(test, X, NAMES).pvalue_
    assert "('control', 1)" in fitted.summary()
    fitted.plot("curves").figure_.draw_without_rendering()
    with pytest.raises(ValueError, match="missing labels in rows 0"):
        fit(test, X, pd.MultiIndex.from_arrays([NAMES, [None, *[1] * 23]]))


def test_a_multiindex_with_names_is_a_table():
    table = pd.DataFrame({"dose": NAMES, "sex": [*"fm"] * 12})
    test = sf.FactorialTest().fit(X, pd.MultiIndex.from_frame(table))
    assert list(test.table_.index) == ["dose", "sex", "dose:sex"]


@pytest.mark.parametrize("wrap", [pd.Categorical, pd.Series, pd.CategoricalIndex])
@pytest.mark.parametrize(
    "levels",
    [
        pd.to_datetime(["2021-03-01", "2020-01-01", "2022-01-01"]),
        pd.to_datetime(["2021-03-01", "2020-01-01", "2022-01-01"], utc=True),
        pd.to_timedelta([3, 1, 2], "D"),
        pd.period_range("2020", periods=3, freq="Y")[::-1],
        pd.interval_range(0, 3)[::-1],
    ],
    ids=lambda levels: str(levels.dtype),
)
def test_categoricals_of_any_type_keep_their_order(levels, wrap):
    test = sf.FmaxTest().fit(X, wrap(pd.Categorical.from_codes(Y, levels)))
    assert list(test.groups_) == list(levels)
    assert_allclose(test.posthoc().observed[0], X[:8].mean(0) - X[8:16].mean(0))
    assert len(test.posthoc(control=levels[1]).labels) == 2


def test_an_enum_keeps_its_order():
    y = pl.Series(list(NAMES), dtype=pl.Enum(["low", "unused", "control", "high"]))
    assert list(sf.FmaxTest().fit(X, y).groups_) == ["low", "control", "high"]


def test_a_pilot_with_a_row_of_totals():
    with pytest.warns(UserWarning, match="'Total' have one curve"):
        pilot_generator(np.vstack([X, X.sum(axis=0)]), [*NAMES, "Total"])


def test_durations_as_labels():
    assert "7 days (8)" in sf.FmaxTest().fit(X, pd.to_timedelta(7 * Y, "D")).summary()
