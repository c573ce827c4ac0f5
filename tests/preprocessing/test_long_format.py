"""From a table with a row for each measurement to curves."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from skfanova import LocalPolynomialSmoother, SplineSmoother, from_long

COLUMNS = {
    "id": ["b", "a", "b", "a", "c"],
    "arm": ["drug", "sham", "drug", "sham", "drug"],
    "day": [10, 2, 0, 0, 2],
    "mass": [1.0, 2.0, 3.0, 4.0, 5.0],
}
NAMES = {"curve": "id", "time": "day", "value": "mass", "labels": "arm"}
EXPECTED = np.array([[4, 2, nan], [3, nan, 1], [nan, 5, nan]])


@pytest.mark.parametrize(
    "frame",
    [
        COLUMNS,
        pl.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).iloc[::-1],
        pd.DataFrame(COLUMNS, index=[0] * 5).convert_dtypes(),
        pd.DataFrame(COLUMNS).astype(
            {"day": str, "id": pd.CategoricalDtype([*"azbc"])}
        ),
    ],
)
def test_tables(frame):
    X, grid, labels = from_long(frame, **NAMES)
    assert_array_equal(X, EXPECTED)
    assert_array_equal(grid, [0, 2, 10])
    assert list(labels) == ["sham", "drug", "drug"]


def test_several_ids_channels_and_labels():
    frame = pd.DataFrame(COLUMNS).assign(twice=lambda table: 2 * table["mass"])
    X, _, labels = from_long(
        frame,
        curve=["arm", "id"],
        time="day",
        value=["mass", "twice"],
        labels=["id", "arm"],
    )
    assert_array_equal(X, EXPECTED[[1, 2, 0], None] * [[1], [2]])
    assert labels.to_dict("list") == {"id": [*"bca"], "arm": ["drug", "drug", "sham"]}
    assert from_long(frame, curve="id", time="day", value="mass")[2] is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"day": [0, 2, 0, 0, 2]}, "2 rows for id='b', day=0"),
        ({"arm": [*"xxyxx"]}, "'arm' changes within the curve id='b'"),
        ({"id": ["b", None, "b", "a", "c"]}, "'id' is empty in rows 1"),
        ({"day": [10, 2, 0, 0, np.inf]}, "'day' is not finite in rows 4"),
        ({"mass": ["1,5"] * 5}, "'mass'.*decimal comma"),
    ],
)
def test_mistaken_tables(change, message):
    with pytest.raises(ValueError, match=message):
        from_long(pd.DataFrame(COLUMNS | change), **NAMES)


def test_mistaken_arguments():
    with pytest.raises(
        ValueError, match="no columns named 'Day'; its columns are 'id'"
    ):
        from_long(COLUMNS, **NAMES | {"time": "Day"})
    with pytest.raises(TypeError, match="Read files with pandas"):
        from_long("table.csv", **NAMES)


@pytest.mark.parametrize("Smoother", [SplineSmoother, LocalPolynomialSmoother])
def test_curves_with_their_own_times(Smoother):
    rng = np.random.default_rng(0)
    ids, day = np.repeat(np.arange(40), 50), rng.random(2000)
    mass = ids % 2 + np.sin(6 * day) + 0.05 * rng.normal(size=2000)
    table = {"id": ids, "arm": ids % 2, "day": day, "mass": mass}
    X, grid, arm = from_long(table, **NAMES)
    smoother = Smoother(grid=grid)
    curves = smoother.fit_transform(X)
    assert X.shape == (40, 2000)
    assert curves.shape == (40, 101)
    truth = arm.to_numpy()[:, None] + np.sin(6 * smoother.output_grid_)
    assert_allclose(curves, truth, atol=0.2)


def test_an_enum_keeps_its_order():
    frame = pl.DataFrame(COLUMNS).cast({"arm": pl.Enum(["sham", "drug"])})
    assert list(from_long(frame, **NAMES)[2].cat.categories) == ["sham", "drug"]


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, dict])
@pytest.mark.parametrize(
    "convert",
    [
        lambda day: dt.date(2020, 1, 1 + day),
        lambda day: dt.datetime(2020, 1, 1 + day, tzinfo=dt.UTC),
        lambda day: f"2020-01-{1 + day:02d}",
        lambda day: dt.timedelta(days=day),
    ],
)
def test_times_as_dates_or_durations(convert, table):
    days = [convert(int(day)) for day in COLUMNS["day"]]
    X, grid, _ = from_long(table(COLUMNS | {"day": days}), **NAMES)
    assert_array_equal(X, EXPECTED)
    steps = np.diff(from_long(COLUMNS, **NAMES)[1])
    assert list(np.diff(grid)) == list(pd.to_timedelta(steps, "D"))


@pytest.mark.parametrize(
    ("title", "sep", "advice", "remedy"),
    [
        ("", ";", "sep=';'", {"sep": ";"}),
        ("", "\t", r"sep='\\t'", {"sep": "\t"}),
        ("Study 4\n", ",", "skiprows=", {"skiprows": 1}),
        ("Study 4,,,\nexported,,,\n", ",", "skiprows=", {"skiprows": 2}),
        ("Study 4\n", ";", "skiprows=", {"skiprows": 1, "sep": ";"}),
    ],
)
def test_files_that_were_misread(title, sep, advice, remedy):
    text = title + pd.DataFrame(COLUMNS).to_csv(sep=sep, index=False)
    with pytest.raises(ValueError, match=advice) as caught:
        from_long(pd.read_csv(io.StringIO(text)), **NAMES)
    assert "reset_index" not in str(caught.value)
    mended = pd.read_csv(io.StringIO(text), **remedy)
    assert_array_equal(from_long(mended, **NAMES)[0], EXPECTED)


def test_a_column_in_the_index():
    with pytest.raises(ValueError, match=r"reset_index\(\)"):
        from_long(pd.DataFrame(COLUMNS).set_index("id"), **NAMES)


def test_a_row_of_totals():
    ids, day = np.indices((4, 3)).reshape(2, -1)
    table = {
        "id": [*map(str, ids), "Total"],
        "day": [*day, day.sum()],
        "mass": range(13),
    }
    with pytest.warns(UserWarning, match="id='Total' has a single row"):
        from_long(table, curve="id", time="day", value="mass")


def test_times_under_a_prefix():
    melted = COLUMNS | {"day": [f"t{day}" for day in COLUMNS["day"]]}
    assert_array_equal(from_long(melted, **NAMES)[1], from_long(COLUMNS, **NAMES)[1])
    with pytest.raises(ValueError, match="does not follow one pattern"):
        from_long(COLUMNS | {"day": ["t1", "t2", "end", "t1", "t2"]}, **NAMES)


def test_a_column_of_channels():
    index = pd.MultiIndex.from_product(
        [range(12), ["knee", "hip"], [0, 5, 10]], names=["id", "joint", "t"]
    )
    table = index.to_frame(index=False).assign(arm=lambda d: d.id % 2)
    table["y"] = np.random.default_rng(0).normal(size=72) + 9 * table.arm * (
        table.joint == "knee"
    )
    given = {"curve": "id", "time": "t", "value": "y", "labels": "arm"}
    with pytest.raises(ValueError, match="pass it as channel="):
        sf.from_long(table, **given)
    X, grid, arm = sf.from_long(
        table.sample(frac=1, random_state=0), channel="joint", **given
    )
    assert np.array_equal(X, table.y.to_numpy().reshape(12, 2, 3)[:, ::-1])
    for options in ({}, {"grid": grid}):
        test = sf.FunctionalANOVA(n_resamples=99, random_state=0, **options).fit(X, arm)
        assert test.envelope_.labels == ("hip", "knee") and test.grid_[2] == 10
    with pytest.raises(ValueError, match="neither curve="):
        sf.from_long(table, channel="id", **given)


def test_two_columns_name_the_channels():
    sides = pd.CategoricalIndex(["right", "left"], ["right", "left"])
    levels = {"id": range(8), "joint": ["hip", "knee"], "side": sides, "t": [0, 1, 2]}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame()
    table["y"] = np.random.default_rng(0).normal(size=len(table))
    given = {"curve": "id", "time": "t", "value": "y", "channel": ["joint", "side"]}
    X, _, _ = sf.from_long(table.sample(frac=1, random_state=0), **given)
    assert np.array_equal(X, table.y.to_numpy().reshape(8, 4, 3))
    test = sf.FunctionalANOVA(n_resamples=99, random_state=0).fit(X, [0, 1] * 4)
    assert test.envelope_.labels == ("hip right", "hip left", "knee right", "knee left")


def test_times_that_differ_by_rounding_are_one():
    times = [0.0, 0.3, 1.0, 0.3 - 0.1 - 0.2, 0.1 + 0.2, sum([0.1] * 10)]
    table = {"id": [0, 0, 0, 1, 1, 1], "t": times, "y": range(6)}
    X, grid, _ = sf.from_long(table, curve="id", time="t", value="y")
    assert grid.tolist() == [0, 0.3, 1] and X.ravel().tolist() == list(range(6))
    table["t"] = [0, 1e-14, 1] * 2
    assert len(sf.from_long(table, curve="id", time="t", value="y")[1]) == 3


def test_times_that_one_file_kept_in_single_precision_are_one():
    times = 400 + np.arange(7) / 3
    table = {"id": np.repeat([0, 1], 7), "y": range(14)}
    table["t"] = np.append(times, times.astype(np.float32))
    X, grid, _ = sf.from_long(table, curve="id", time="t", value="y")
    assert X.ravel().tolist() == list(range(14)) and np.allclose(grid, times)
    stamps = {"id": [0, 0, 1], "t": [0.0, 2**30, 2**30 + 1], "y": range(3)}
    assert len(sf.from_long(stamps, curve="id", time="t", value="y")[1]) == 3


def test_large_integers_stay_apart():
    stamps = 1_700_000_000_000_000_000 + np.tile([0, 1, 2], 4)
    table = {"id": np.repeat(range(4), 3), "t": stamps, "y": np.arange(12.0) ** 2}
    X, grid, _ = sf.from_long(table, curve="id", time="t", value="y")
    assert X.shape == (4, 3) and (grid == stamps[:3]).all()
    with pytest.raises(ValueError, match=r"grid - grid\[0\]"):
        sf.SplineSmoother(grid=grid).fit(X)
    sf.SplineSmoother(grid=grid - grid[0]).fit(X)
