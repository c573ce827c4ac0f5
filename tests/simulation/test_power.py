from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfanova.datasets import make_curves, make_mrkvicka, make_repeated_curves
from skfanova.simulation import power_curve
from tests.simulation.helpers import Lottery, MidpointZ, Scripted, z_power

BUMP = partial(make_curves, n_points=3, effect=0.8)


def test_power_matches_theory():
    curve = power_curve(
        [MidpointZ(), Lottery()], BUMP, sample_sizes=[30, 5], n_runs=600, random_state=0
    )
    sizes = np.array([5, 30])
    assert_array_equal(curve.sample_sizes, sizes)
    assert_allclose(curve.power[0], z_power(0.8, sizes, sizes), atol=0.05)
    assert_allclose(curve.power[1], 0.05, atol=0.03)
    assert (curve.low < curve.power).all() and (curve.power < curve.high).all()
    table = curve.to_frame().set_index(["test", "sample_size"])
    assert table.power["MidpointZ", 30] == curve.power[0, 1]
    assert table.high["Lottery", 5] == curve.high[1, 0]


@pytest.mark.parametrize(
    ("generator", "allocation", "sizes", "unit"),
    [
        (BUMP, None, [10] * 3, "curves per group"),
        (partial(make_mrkvicka, model="M"), None, [10] * 10, "curves per group"),
        (BUMP, (2.2, 2, 2.5), [11, 10, 13], "curves in the smallest group"),
        (partial(make_repeated_curves, n_subjects=3), None, [10] * 3, "subjects"),
    ],
)
def test_design(generator, allocation, sizes, unit):
    test = Scripted(lambda _, X, y, **params: float(list(np.bincount(y)) != sizes))
    curve = power_curve(
        test, generator, sample_sizes=[10], allocation=allocation, n_runs=1
    )
    assert (curve.power.item(), curve.unit) == (1, unit)


def test_plot_shows_the_curves_and_the_names_as_typed():
    tests = {"_z $^$": MidpointZ(), "luck": Lottery()}
    curve = power_curve(tests, BUMP, sample_sizes=[5, 9], n_runs=10, random_state=0)
    _, ax = plt.subplots()
    display = curve.plot(ax, target=0.9)
    display.figure_.draw_without_rendering()
    assert display.ax_ is ax
    assert_array_equal([line.get_ydata() for line in display.lines_], curve.power)
    assert display.target_line_.get_ydata()[0] == 0.9
    assert display.legend_.get_texts()[0].get_text() == r"_z \$^\$"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"sample_sizes": 10}, ValueError, "sequence of sizes"),
        ({"sample_sizes": [1]}, ValueError, "at least 2"),
        ({"allocation": (1, 0)}, ValueError, "positive number"),
        ({"allocation": 2}, ValueError, "two or more groups"),
        ({"generator": lambda random_state: 0}, TypeError, "named group_sizes"),
        ({"generator": lambda group_sizes: 0}, ValueError, "pass allocation"),
        (
            {"generator": make_repeated_curves, "allocation": (1, 1)},
            ValueError,
            "independent groups",
        ),
        ({"tests": Scripted(lambda *_: 2)}, ValueError, "with 5 curves per group"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        power_curve(**{"tests": MidpointZ(), "generator": BUMP} | options)
