"""Columns with several levels, and xarray's labelled arrays."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline

import skfanova as sf
from tests.family import data, every_class, fit

(HIP, Y), (KNEE, _) = data(effect=3.0), data(seed=1)
CUBE, POINTS = np.stack([HIP, KNEE], axis=1), np.array([0, 1, 2, 4, 7, 8, 10, 13, 14])
TABLE = pd.concat(
    {
        "hip": pd.DataFrame(HIP, columns=POINTS),
        "knee": pd.DataFrame(KNEE, columns=POINTS),
    },
    axis=1,
)
LAYOUTS = {
    "channel, time": TABLE,
    "time, channel": TABLE.swaplevel(axis=1).sort_index(axis=1),
    "prefixed": TABLE.rename(columns="t{}".format, level=1),
}


def assert_same(fitted, **params):
    expected = fit(
        fitted, CUBE, Y, grid=POINTS, channel_names=["hip", "knee"], **params
    )
    assert fitted.statistic_ == pytest.approx(expected.statistic_)
    assert fitted.envelope_.to_frame().equals(expected.envelope_.to_frame())


@every_class
@pytest.mark.parametrize("layout", LAYOUTS)
def test_levels_are_channels_or_refused(test, layout):
    X = LAYOUTS[layout]
    if "channel_names" in test.get_params():
        return assert_same(fit(test, X, Y))
    if isinstance(test, sf.ManovaTest):
        return assert_array_equal(fit(test, X, Y).grid_, POINTS)
    with pytest.raises(ValueError, match="hold the channels 'hip', 'knee'") as caught:
        fit(test, X, Y)
    one = eval(re.search(r"such as (X\.iloc\[.*?\])", str(caught.value))[1])
    expected = fit(test, TABLE["hip"], Y)
    assert fit(test, one, Y).statistic_ == pytest.approx(expected.statistic_)


def test_a_pivot_of_one_value_is_one_channel():
    assert_array_equal(sf.FmaxTest().fit(TABLE[["hip"]], Y).grid_, POINTS)


def test_channels_must_share_their_points():
    with pytest.raises(ValueError, match="'knee' do not have each of the 9 points"):
        sf.HotellingTest().fit(TABLE.iloc[:, :-1], Y)


def test_names_of_channels_pass_through_steps():
    steps = make_pipeline(sf.SplineSmoother(), sf.GlobalEnvelopeTest(test_vector="f"))
    assert steps.fit(TABLE, Y)[-1].envelope_.labels == ("hip", "knee")


def test_xarray():
    xarray = pytest.importorskip("xarray")
    coords = {"joint": ["hip", "knee"], "cycle": POINTS}
    array = xarray.DataArray(CUBE, coords, ("curve", "joint", "cycle"))
    test = sf.GlobalEnvelopeTest(n_resamples=199, random_state=0).fit(array, Y)
    assert_same(test)
    assert test.plot().axes_[0].get_xlabel() == "cycle"
    days = np.datetime64("2020-01-01") + POINTS
    hip = array.sel(joint="hip")
    assert_array_equal(test.fit(hip.assign_coords(cycle=days), Y).grid_, days)
    bare = hip.drop_vars("cycle")
    assert "positions 0 to 8" in test.fit(bare, Y).summary()
    assert_array_equal(
        test.fit(bare.assign_coords(t=("cycle", POINTS)), Y).grid_, POINTS
    )
