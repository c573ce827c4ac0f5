"""Maps, and the plots of masked lines."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from skfanova.plotting import CurvesDisplay, MapDisplay

Y = np.repeat(["a", "$b$"], 8)
CHAIN = np.eye(10, k=1) + np.eye(10, k=-1)
DAYS = pd.date_range("2021-01-01", periods=6)
DOMAINS = {
    "image": ((5, 6), sf.Grid(np.arange(5) / 2, DAYS, mask=~np.eye(5, 6, 2, bool))),
    "channels of images": ((2, 5, 6), sf.Grid(5, [0, 1, 2, 20, 21, 22])),
    "volume": ((4, 5, 6), sf.Grid(4, 5, 6)),
    "sensors": ((10, 6), sf.Grid(6, adjacency=CHAIN)),
    "sensors of images": ((10, 5, 6), sf.Grid(5, 6, adjacency=CHAIN)),
    "dozens of channels": ((30, 6), np.arange(6)),
    "mesh": ((10,), sf.Grid(adjacency=CHAIN, mask=np.arange(10) != 5)),
    "masked cycle": ((12,), sf.Grid(periodic=True, mask=np.arange(12) % 7 > 0)),
}


def fit(domain):
    shape, grid = DOMAINS[domain]
    X = np.random.default_rng(0).normal(size=(16, *shape))
    X[(Y == "a", *[1] * (len(shape) - 1), slice(1, 3))] += 20
    return sf.FunctionalANOVA(grid=grid, n_resamples=99, random_state=0).fit(X, Y)


@pytest.mark.parametrize("domain", DOMAINS)
def test_every_plot_is_drawn(domain):
    test = fit(domain)
    kinds = ("overview", "pvalues", "envelope", "curves", "effect_size", "observed")
    displays = [test.plot(kind) for kind in kinds]
    displays += [test.posthoc().plot(), test.confidence_bands("differences").plot()]
    maps = domain not in ("mesh", "masked cycle")
    assert [isinstance(one, MapDisplay) for one in displays] == [maps] * 8
    assert max(len(one.axes_) for one in displays) <= 12


def test_a_map_shows_the_statistic_with_its_region_outlined():
    test = fit("image")
    display = test.plot(ylabel="kPa")
    display.figure_.canvas.draw()
    shown = display.meshes_[-1].get_array()
    assert_array_equal(shown.mask, np.eye(5, 6, 2))
    assert_allclose(shown.filled(0), test.pointwise_statistic_)
    corners = np.vstack(display.outlines_[-1].get_segments())
    assert len(corners) == 2 * 6
    assert_allclose([corners[:, 1].min(), corners[:, 1].max()], [0.25, 0.75])
    assert display.meshes_[0].get_clim() == display.meshes_[1].get_clim()
    assert display.meshes_[0].colorbar.ax.get_ylabel() == "kPa"
    assert display.axes_[0].get_title() == r"\$b\$ (n = 8)"


def test_a_volume_is_sliced_through_its_peak_or_a_given_point():
    test = fit("volume")
    titles = [ax.get_title().split("\n")[1] for ax in test.plot("envelope").axes_]
    assert titles[1:] == ["j = 1", "i = 1"]
    display = test.plot("envelope", at=(3, 2, 4.2))
    assert_allclose(display.meshes_[0].get_array(), test.pointwise_statistic_[..., 4])
    with pytest.raises(ValueError, match="i runs from 0 to 3"):
        test.plot(at=(9, 2, 4))
    sensors = fit("sensors of images").plot("envelope", at=("channel 7", 0, 0))
    assert sensors.axes_[2].get_title().endswith("channel 7")


def test_dozens_of_channels_are_one_map_unless_each_has_its_axes():
    test = fit("dozens of channels")
    assert test.plot("envelope").meshes_[0].get_array().shape == (30, 6)
    assert len(test.plot("envelope", ax=plt.subplots(5, 6)[1]).lines_) == 30


def test_masked_points_are_not_drawn():
    display = fit("masked cycle").plot()
    for line in (display.lines_[0], display.means_[0]):
        x, y = line.get_data()
        assert x[np.isfinite(y)].tolist() == [1, 2, 3, 4, 5, 6, 8, 9, 10, 11]


def test_components_are_maps_and_curves_are_not():
    X = np.random.default_rng(0).normal(size=(16, 5, 6))
    fpca = sf.FPCA(n_components=2, grid=sf.Grid(5, 6)).fit(X)
    assert_allclose(fpca.plot().meshes_[1].get_array(), fpca.components_[1])
    with pytest.raises(ValueError, match="or MapDisplay"):
        CurvesDisplay(X, Y, grid=sf.Grid(5, 6))
