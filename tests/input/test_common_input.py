"""The input that users really bring, for every test class."""

import time

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

import skfanova as sf
from skfanova.datasets import make_curves
from tests.family import build, data, design, every_class, every_test, fit, is_repeated

X, Y = data()
NAMES = [str(point) for point in range(9)]
ignore_floor = pytest.mark.filterwarnings("ignore:The smallest attainable")


def frame(values=X, columns=NAMES):
    return pd.DataFrame(values, columns=columns)


LABELS = {
    "strings": np.array(["z", "a", "m"])[Y],
    "floats": np.array([2.5, -1.0, 0.5])[Y],
    "list": [("z", 1, 2.5)[code] for code in Y],
    "categorical": pd.Categorical.from_codes(2 - Y, ["z", "a", "m", "unused"]),
    "nullable": pd.Series(7 - Y, dtype="Int64"),
    "polars": pl.Series(np.array(["z", "a", "m"])[Y]).cast(pl.Categorical),
    "dates": np.datetime64("2020-01-05") - Y,
}


@every_test
def test_renaming_groups_changes_nothing(test):
    expected = fit(test, X, Y)
    for labels in LABELS.values():
        fitted = fit(test, X, labels)
        assert fitted.pvalue_ == expected.pvalue_
        assert set(fitted.groups_) == set(labels)
    assert fitted.envelope_.pvalue == expected.envelope_.pvalue
    assert list(fit(test, X, LABELS["categorical"]).groups_) == ["z", "a", "m"]


@every_class
def test_boolean_labels(test):
    fitted = fit(test, X, Y == 1)
    assert fitted.groups_.tolist() == [False, True]
    assert fitted.pvalue_ == fit(test, X, np.where(Y == 1, "a", "b")).pvalue_


@every_class
def test_containers_and_types(test):
    whole = np.round(X * 100)
    read_only = whole.copy()
    read_only.flags.writeable = False
    expected = fit(test, whole, Y)
    for curves in (
        whole.tolist(),
        whole.astype(np.int16),
        whole.astype(np.float32),
        np.asfortranarray(whole),
        read_only,
        frame(whole).astype("Int64"),
        frame(whole).astype("Float64"),
        pl.DataFrame(whole, schema=NAMES),
    ):
        fitted = fit(test, curves, Y)
        assert (fitted.statistic_, fitted.pvalue_) == (
            expected.statistic_,
            expected.pvalue_,
        )
    assert_array_equal(whole, read_only)


@every_test
@pytest.mark.parametrize("curves", [X, np.round(X, 1)], ids=["continuous", "rounded"])
def test_offset_and_scale(test, curves):
    expected = fit(test, curves, Y)
    for changed in (curves + 1e9, curves * 1e-12, curves * 1e12):
        fitted = fit(test, changed, Y)
        assert fitted.pvalue_ == expected.pvalue_
        assert fitted.envelope_.pvalue == expected.envelope_.pvalue


@every_test
def test_points_where_all_curves_agree(test):
    padded = np.column_stack([np.full(24, 0.1), X, np.zeros((24, 2))])
    fitted = fit(test, padded, Y)
    assert_array_equal(fitted.constant_points_, [0, 10, 11])
    assert "0, 10 to 11 (left out)" in fitted.summary()
    band = fitted.envelope_
    assert not band.outside[:, [0, 10, 11]].any()
    assert not np.isnan([band.observed, band.central, band.lower, band.upper]).any()
    if not {"basis", "projection", "n_coefficients"} & set(test.get_params()):
        expected = fit(test, X, Y)
        assert fitted.pvalue_ == expected.pvalue_
        assert band.pvalue == expected.envelope_.pvalue
    with pytest.raises(ValueError, match="do not vary"):
        fit(test, np.ones_like(X), Y)


@ignore_floor
@every_test
def test_a_point_constant_within_groups(test):
    separated = X.copy()
    separated[:, 3] = np.array([0.1, 5.3, 20.7])[Y]
    fitted = fit(test, separated, Y, n_resamples=399, alpha=0.2)
    assert fitted.pvalue_ <= 0.05
    assert fitted.envelope_.outside[:, 3].any()
    assert np.isfinite(fitted.score(separated, Y, **design(test, X)))
    fitted.plot(
        "null" if isinstance(test, sf.FmaxTest) else "envelope"
    ).figure_.draw_without_rendering()


@pytest.mark.parametrize("name", ["GPF", "Tn", "W"])
def test_closed_forms_name_such_a_point(name):
    separated = X.copy()
    separated[:, 3] = Y
    test = sf.ManovaTest(method="asymptotic") if name == "W" else sf.make_test(name)
    with pytest.raises(ValueError, match=r"point\(s\) 13.0 .* constant within groups"):
        test.set_params(grid=np.arange(10, 19)).fit(separated, Y)


@pytest.mark.filterwarnings("ignore:16 of the 24 curves repeat")
@every_test
def test_groups_with_the_same_curves(test):
    """Duplicates, and rounded data: equal means must give the largest p-value."""
    curves = np.round(X[:8], 1)
    fitted = fit(test, np.vstack([curves, np.roll(curves, 1, 0), curves[::-1]]), Y)
    assert fitted.pvalue_ == 1


@pytest.mark.filterwarnings("ignore:The smallest attainable")
@pytest.mark.parametrize("separation", [10, 1e3, 1e5, 1e6, 1e7, 1e9])
@pytest.mark.parametrize(
    "test",
    [
        *(
            kind()
            for kind in (
                sf.FTypeTest,
                sf.GPFTest,
                sf.FmaxTest,
                sf.PointwiseTest,
                sf.HotellingTest,
            )
        ),
        *(
            kind()
            for kind in (
                sf.IntegralPermutationTest,
                sf.FactorialTest,
                sf.ManovaTest,
                sf.FPCATest,
            )
        ),
        *(
            kind()
            for kind in (
                sf.AdaptiveNeymanTest,
                sf.RandomProjectionTest,
                sf.PartiallyObservedTest,
            )
        ),
        *(sf.GlobalEnvelopeTest(test_vector=vector) for vector in ("means", "f")),
        sf.FmaxTest(equal_var=False, method="permutation"),
    ],
    ids=repr,
)
def test_swapped_labels_tie_however_far_apart_the_groups(test, separation):
    y = np.repeat([0, 1, 2], 2)
    for seed in range(4):
        curves = (
            np.random.default_rng(seed).normal(size=(6, 1)) + separation * y[:, None]
        )
        assert clone(test).fit(curves, y).pvalue_ == 6 / 90


@pytest.mark.filterwarnings("ignore:.*so the test permutes")
@every_class
def test_warns_when_nothing_could_be_significant(test):
    with pytest.warns(UserWarning, match="smallest attainable p-value is") as caught:
        fit(test, X, Y, n_resamples=9)
    assert caught[0].filename.endswith("family.py")
    with pytest.warns(
        UserWarning, match=r"smallest attainable p-value is (0\.0667|0\.167|0\.2)"
    ):
        fit(test, X[::4, :2], Y[::4])


@every_class
@pytest.mark.parametrize("value", [np.nan, np.inf, None, pd.NA])
def test_missing_values(test, value):
    curves = frame().astype(
        object if value is None else "Float64" if value is pd.NA else float
    )
    curves.iloc[[2, 5], 1] = value
    if not isinstance(test, sf.PartiallyObservedTest | sf.FunctionalANOVA):
        with pytest.raises(
            ValueError, match=r"rows 2, 5.*PartiallyObservedTest.*Smoother"
        ):
            fit(test, curves, Y)
    elif value is np.inf:
        with pytest.raises(ValueError, match="inf in rows 2, 5"):
            fit(test, curves, Y)
    else:
        assert fit(test, curves, Y).n_observed_[0, 1] == 6


BAD = {
    "transposed": (X.T, Y, r"pass X\.T"),
    "one-dimensional": (X[:, 0], Y, r"shape \(n_curves, n_points\)"),
    "ragged": ([row[: 5 + n % 2] for n, row in enumerate(X)], Y, "CurveResampler"),
    "text column": (frame().assign(site="north"), Y, "Column 'site' of X holds text"),
    "decimal commas": (
        frame().map(lambda x: str(x).replace(".", ",")),
        Y,
        "Column '0'.*decimal=','",
    ),
    "names sorted as text": (
        frame(columns=["1", "10", *"2345678"]),
        Y,
        "'2' follows '10'.*sorted as text",
    ),
    "missing label": (X, [None, *"a" * 11, *"b" * 12], "missing labels in rows 0"),
    "NaN label": (
        X,
        np.where(np.arange(24) == 3, np.nan, Y),
        "missing labels in rows 3",
    ),
    "a column name for labels": (frame(), "group", r"table\['group'\]"),
    "one group": (X, ["only"] * 24, "one group, 'only'"),
    "a label a curve": (X, [f"id{n}" for n in range(24)], "label of its own.*'id0'"),
}


@every_class
@pytest.mark.parametrize("case", BAD)
def test_errors_name_the_cause(test, case):
    curves, labels, message = BAD[case]
    with pytest.raises((ValueError, TypeError), match=message):
        fit(test, curves, labels)


@pytest.mark.parametrize(
    "test",
    [
        *(
            build(kind, equal_var=False)
            for kind in (sf.GPFTest, sf.GlobalEnvelopeTest, sf.FactorialTest)
        ),
        *(
            build(kind)
            for kind in (
                sf.AdaptiveNeymanTest,
                sf.IntegralPermutationTest,
                sf.PartiallyObservedTest,
            )
        ),
        build(sf.L2NormTest, method="group_bootstrap"),
        build(sf.RandomProjectionTest, test="ats"),
    ],
    ids=repr,
)
def test_a_group_too_small_for_the_method(test):
    with pytest.raises(ValueError, match="Group 'lone' has 1 curve"):
        test.fit(X, ["lone", *"a" * 11, *"b" * 12])


@pytest.mark.parametrize("name", ["L2N", "L2B", "FN", "FB", "GPF"])
def test_closed_forms_refuse_unequal_variances(name):
    with pytest.raises(ValueError, match="assumes equal covariances"):
        sf.make_test(name, equal_var=False).fit(X, Y)


@every_class
def test_suspicious_input_warns(test):
    with pytest.warns(UserWarning, match="'Ctrl' and 'ctrl ' .*differ only by case"):
        fit(test, X, np.array(["Ctrl", "ctrl ", "other"])[Y])
    with pytest.warns(UserWarning, match="index of X in another order"):
        fit(test, frame(), pd.Series(Y, index=np.arange(24)[::-1]))
    with pytest.warns(UserWarning, match="named by numbers, but not 'id'"):
        fit(test, frame(columns=range(9)).assign(id=np.arange(24) % 5), Y)


@every_class
def test_hopeless_requests_are_refused_at_once(test):
    started = time.perf_counter()
    with pytest.raises(ValueError, match=r"about [\d,.]+ GB.*Lower n_resamples"):
        fit(test, X, Y, n_resamples=10**11)
    assert time.perf_counter() - started < 5


def test_all_pairs_of_thousands_of_groups_are_refused():
    curves, labels = (
        np.random.default_rng(0).normal(size=(10_000, 50)),
        np.arange(10_000) // 2,
    )
    with pytest.raises(ValueError, match=r"12,497,500 panel.*GB.*test_vector='means'"):
        sf.GlobalEnvelopeTest(test_vector="pairs").fit(curves, labels)


@pytest.mark.parametrize(
    "test",
    [
        build(sf.RepeatedMeasuresTest),
        build(sf.RepeatedProjectionTest),
        build(sf.FactorialTest),
    ],
    ids=repr,
)
def test_subjects(test):
    ids, labels = np.array(list("abcdefgh") * 3), np.array(["pre", "mid", "post"])[Y]
    complete = clone(test).fit(X, labels, subjects=ids)
    with pytest.raises(
        ValueError, match=r"Subject 'h' has no curve for .*'post'.*incomplete='drop'"
    ):
        clone(test).fit(X[:-1], labels[:-1], subjects=ids[:-1])
    dropped = (
        clone(test)
        .set_params(incomplete="drop")
        .fit(X[:-1], labels[:-1], subjects=ids[:-1])
    )
    kept = ids != "h"
    assert (
        dropped.pvalue_
        == clone(test).fit(X[kept], labels[kept], subjects=ids[kept]).pvalue_
    )
    assert dropped.dropped_subjects_.tolist() == ["h"]
    assert "'h' (incomplete)" in dropped.summary()

    jitter = np.random.default_rng(0).normal(size=X.shape)
    trials = clone(test).fit(
        np.vstack([X + jitter, X - jitter]),
        np.tile(labels, 2),
        subjects=np.tile(ids, 2),
    )
    assert trials.statistic_ == pytest.approx(complete.statistic_)
    assert trials.pvalue_ == complete.pvalue_
    assert "up to 2 a subject and cell, averaged" in trials.summary()
    if is_repeated(test):
        with pytest.raises(ValueError, match="subjects=ids"):
            clone(test).fit(X, labels)


@pytest.mark.parametrize("kind", [sf.FmaxTest, sf.GlobalEnvelopeTest, sf.FactorialTest])
def test_skewed_curves_warn_under_unequal_variances(kind):
    skewed = make_curves(noise="skewed", random_state=0)
    with pytest.warns(UserWarning, match="skewed within groups.*FTypeTest"):
        build(kind, equal_var=False).fit(*skewed)
    assert build(sf.FTypeTest, equal_var=False).fit(*skewed).method_ == "wild_bootstrap"
