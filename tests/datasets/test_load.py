import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfanova.datasets import load_canadian_weather, load_growth


@pytest.mark.parametrize("variable", ["temperature", "precipitation"])
def test_weather_matches_the_r_package_fda(reference, variable):
    expected = reference(f"canadian_{variable}")
    weather = load_canadian_weather(variable=variable)
    assert_allclose(weather.data, expected.X, atol=1e-9)
    assert_array_equal(weather.grid, expected.grid)
    assert_array_equal(weather.target, expected.labels["region"])


def test_both_variables_are_channels():
    both = load_canadian_weather(variable="both")
    assert both.data.shape == (35, 2, 365)
    for channel, name in enumerate(both.channel_names):
        alone = load_canadian_weather(variable=name)
        assert_array_equal(both.data[:, channel], alone.data)


def test_growth():
    growth = load_growth()
    boys = growth.target == "boy"
    assert growth.data.shape == (93, 31)
    assert (boys.sum(), (growth.target == "girl").sum()) == (39, 54)
    assert (growth.grid[0], growth.grid[-1]) == (1, 18)
    assert set(np.diff(growth.grid)) == {0.25, 0.5, 1}
    assert growth.data[boys, -1].mean() > growth.data[~boys, -1].mean() + 10


@pytest.mark.parametrize("load", [load_canadian_weather, load_growth])
def test_frames_hold_the_same_data_and_the_grid(load):
    bunch = load()
    X, y = load(return_X_y=True, as_frame=True)
    assert_array_equal(X, bunch.data)
    assert_array_equal(X.columns, bunch.grid)
    assert_array_equal(y, bunch.target)
    assert list(X.index) == list(y.index) == bunch.curve_names
    assert "Source:" in bunch.DESCR


def test_bad_options():
    with pytest.raises(ValueError, match="variable must be one of"):
        load_canadian_weather(variable="wind")
    with pytest.raises(ValueError, match="3-D array"):
        load_canadian_weather(variable="both", as_frame=True)
