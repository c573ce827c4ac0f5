"""Column names as the grid."""

import datetime as dt
import io
import re
from contextlib import nullcontext

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.base import clone

import skfanova as sf
from skfanova._input.tables import Labels, resolve_grid
from tests.family import data, every_class, fit

X, Y = data(effect=3.0)
POINTS = np.array([0, 5, 10, 20, 30, 45, 60, 80, 100])
SIGNED = np.array([-200, -100, -20, -2.5, 0, 0.5, 10, 100, 400])


def grid(names):
    return resolve_grid(None, Labels(names), len(names)).values


def frame(names):
    return pd.DataFrame(np.resize(X, (24, len(names))), columns=names)


@pytest.mark.parametrize(
    "style",
    [
        *[
            "t{}",
            "{} %",
            "{}nm",
            "X{}",
            "photometry.{}",
            "t_{}",
            "t-{}",
            "Time {} (ms)",
        ],
        *["ch1_{}", "1_{}", "V{:03d}", " {} ", "λ={}", "EMG2.{}", "{}_hip1", "e{}"],
    ],
)
def test_numbers_under_a_prefix_or_suffix(style):
    assert_array_equal(grid([style.format(point) for point in POINTS]), POINTS)


@pytest.mark.parametrize("style", ["t{:g}", "{:g} ms", "t_{:+g}", "t={:.2e}s"])
def test_signs_and_decimals(style):
    assert_array_equal(grid([style.format(point) for point in SIGNED]), SIGNED)


def test_ambiguous_dots_and_dashes():
    assert_array_equal(grid(["photometry.1", "photometry.2"]), [1, 2])
    assert_array_equal(grid(["t0.1", "t0.2", "t0.3"]), [0.1, 0.2, 0.3])
    assert_array_equal(grid(["t-300", "t-200", "t-100"]), [-300, -200, -100])
    assert_array_equal(grid(["X.200", "X.2.5", "X0", "X100"]), [-200, -2.5, 0, 100])
    assert_array_equal(grid(["−1 s", "0 s", "1 s"]), [-1, 0, 1])
    assert_array_equal(grid(["1_1", "1_2"]), [1, 2])


@given(
    st.lists(st.integers(0, 5000), min_size=3, max_size=30, unique=True),
    st.text("abXt_ (%", max_size=4),
    st.text("nms_ )%", max_size=4),
    st.booleans(),
)
def test_any_affixes(points, prefix, suffix, falling):
    points = sorted(points, reverse=falling)
    assert_array_equal(grid([f"{prefix}{point}{suffix}" for point in points]), points)


@every_class
@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame])
def test_every_test_reads_them(test, table):
    fitted = fit(test, table({f"t{p}": x for p, x in zip(POINTS, X.T, strict=True)}), Y)
    expected = fit(test, frame(POINTS).set_axis(POINTS, axis=1), Y)
    assert_array_equal(fitted.grid_, POINTS)
    assert fitted.statistic_ == pytest.approx(expected.statistic_)
    assert fitted.envelope_.regions() == expected.envelope_.regions()


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["subject", "t0", "t1", "t2"], "named like 't0', but not 'subject'"),
        (["Unnamed: 0", "t0", "t1", "t2"], "but not 'Unnamed: 0'"),
        (["400nm", "401nm", "group2"], "but not 'group2'"),
        (["age", "bmi", "sbp", "dbp", "0", "1", "2"], "Some .* not 'age', 'bmi'"),
        (["id", "Jan", "Feb", "Mar"], r"the column\(s\) 'id'"),
        (["n", "2020-01-01", "2020-01-02"], "named by times, but not 'n'"),
        ([dt.date(2020, 1, 1), dt.date(2020, 1, 2), "n"], "times, but not 'n'"),
        (["hip_0", "hip_1", "knee_0", "knee_1"], "more than one pattern.*np.stack"),
        (["id", "a0", "a1", "b0", "b1"], "more than one pattern.*Drop 'id'"),
        (["1_1", "1_2", "2_1", "2_2"], "positions 0, 1, 2"),
        (["01/02/2020", "15/02/2020", "01/03/2020"], "pandas.to_datetime"),
        (["31.12.2000", "31.12.2001", "31.12.2002"], "pandas.to_datetime"),
        (["h22", "h23", "h0", "h1", "h2"], "start again at 'h0'"),
        (["11:00", "12:00", "1:00", "2:00", "3:00"], "start again at '1:00'"),
        (["t0", "t0,5", "t1", "t1,5"], "'t0,5' .* decimal comma"),
    ],
)
def test_columns_that_break_the_pattern_are_named(names, message):
    with pytest.warns(UserWarning, match=message):
        fitted = sf.GPFTest(n_resamples=99).fit(frame(names), Y)
    assert_array_equal(fitted.grid_, range(len(names)))
    given = clone(fitted).set_params(grid=np.arange(len(names)) * 2)
    stray = {"subject", "Unnamed: 0", "id"} & set(names)
    with (
        pytest.warns(UserWarning, match="tested as points") if stray else nullcontext()
    ):
        assert given.fit(frame(names), Y).grid_[1] == 2


def test_names_without_numbers_are_positions():
    assert "positions 0 to 2" in sf.GPFTest().fit(frame([*"abc"]), Y).summary()


def test_a_stray_column_is_named_when_the_grid_is_short():
    with pytest.raises(ValueError, match=r"3 values .* 4 points.*but not 'subject'"):
        sf.GPFTest(grid=[0, 1, 2]).fit(frame(["subject", "t0", "t1", "t2"]), Y)


def test_the_photometry_file(reference_folder):
    table = pd.read_csv(reference_folder / "open" / "photometry_cue.csv")[::10]
    test = sf.GPFTest(method="asymptotic")
    with pytest.raises(ValueError, match=r"NaN.*not 'id', 'session', 'trial'"):
        test.fit(table.drop(columns="cs"), table["cs"])
    table = table.fillna(0)
    with pytest.warns(UserWarning, match="not 'id', 'session', 'trial'"):
        test.fit(table.drop(columns="cs"), table["cs"])
    curves = table.filter(like="photometry")
    assert_array_equal(test.fit(curves, table["cs"]).grid_, range(1, 126))


@pytest.mark.parametrize("kind", [pl.Date, pl.Datetime, pl.Duration, pl.Time])
def test_a_polars_column_of_dates(kind):
    table = pl.DataFrame(X).with_columns(day=pl.Series(range(24)).cast(kind))
    with pytest.raises(TypeError, match="'day' of X holds dates"):
        sf.GPFTest().fit(table, Y)


@pytest.mark.parametrize("style", ["{}", "t{}", "{} nm", "photometry.{}", "{}:00"])
def test_the_remedy_for_names_sorted_as_text(style):
    ordered = frame([style.format(point) for point in range(13)])
    X = ordered.sort_index(axis="columns")
    with pytest.raises(ValueError, match="sorted as text") as caught:
        sf.GPFTest().fit(X, Y)
    assert eval(re.search(r"use (X\[.*\]), or", str(caught.value))[1]).equals(ordered)


@every_class
@pytest.mark.parametrize("names", [[0, 1, 1, 2], ["t0", "t1", "t1", "t2"], [*"abbc"]])
def test_repeated_names(test, names):
    table = frame(names)
    with pytest.raises(ValueError, match=r"names of X repeat: '?t?[1b]'?\. Drop"):
        fit(test, table, Y)
    assert len(fit(test, table.loc[:, ~table.columns.duplicated()], Y).grid_) == 3


def test_repeats_that_pandas_renamed():
    def read(header):
        return pd.read_csv(io.StringIO(frame(header).to_csv(index=False)))

    with pytest.warns(UserWarning, match="'2.1', which is how pandas renames"):
        sf.GPFTest().fit(read([0, 1, 2, 2, 3]), Y)
    with pytest.raises(ValueError, match=r"'0.1', '1.1', '2.1'.*another channel"):
        sf.GPFTest().fit(read([0, 1, 2] * 2), Y)
    assert_array_equal(grid(["0", "0.1", "0.2", "0.3"]), [0, 0.1, 0.2, 0.3])


def test_a_grid_that_would_mirror_the_columns():
    with pytest.warns(UserWarning, match="named 100 is taken to be at 0"):
        sf.GPFTest(grid=POINTS).fit(frame(POINTS[::-1]), Y)


def test_times_packed_into_numbers():
    days = pd.date_range("2020-02-27", periods=6)
    assert_array_equal(grid(days.strftime("%Y%m%d")), days)
    months = pd.date_range("2020-11-01", periods=6, freq="MS")
    assert_array_equal(grid(months.strftime("%Y%m").astype(int)), months)
    clock = pd.date_range("2020-01-01", periods=9, freq="15min")
    assert_array_equal(grid(clock.strftime("T%H%M")), clock - clock[0])
    for numbers in ([0, 25, 50, 100, 200, 400], [200000, 200100, 200500, 200600]):
        assert_array_equal(grid(pd.Index(numbers)), numbers)


def test_commas_that_mark_thousands():
    with pytest.raises(ValueError, match="marks thousands, replace it by ''"):
        sf.GPFTest().fit(frame(["900", "1,000", "1,100"]), Y)


def test_the_variables_of_a_manova_have_no_order():
    test = sf.ManovaTest().fit(frame(["IL6", "IL1", "IL10"]), Y)
    assert_array_equal(test.grid_, range(3))
