import warnings
from functools import partial

import numpy as np
import pytest

from skfanova import FmaxTest
from skfanova.datasets import make_curves
from skfanova.simulation import rejection_rates, required_sample_size
from tests.simulation.helpers import Lottery, MidpointZ, Scripted, z_power

BUMP = partial(make_curves, group_sizes=(2, 2), n_points=3, effect=0.7)


def threshold(n):
    """A test that rejects from ``n`` curves a group, and warns below that."""

    def script(test, X, y):
        if len(y) < 2 * n:
            warnings.warn("Too few curves.", stacklevel=1)
        return float(len(y) < 2 * n)

    return Scripted(script)


@pytest.mark.parametrize("seed", range(3))
def test_size_reaches_the_exact_power_without_much_excess(seed):
    result = required_sample_size(
        MidpointZ(), BUMP, allocation=(2, 1), n_runs=300, random_state=seed
    )
    assert result.group_sizes == (2 * result.n, result.n)
    assert 0.8 <= z_power(0.7, *result.group_sizes) <= 0.93
    assert 0.8 <= result.low < result.power < result.high


@pytest.mark.slow
def test_size_reaches_the_power_in_a_fresh_simulation():
    test = FmaxTest(n_resamples=99)
    generator = partial(make_curves, n_points=15, effect=1.2, noise="t")
    result = required_sample_size(test, generator, n_runs=300, random_state=0)
    chosen = partial(generator, group_sizes=result.group_sizes)
    assert 0.8 <= rejection_rates(test, chosen, random_state=1).rate.item() <= 0.95


@pytest.mark.parametrize(("n", "expected"), [(2, 4), (5, 5), (16, 16), (23, 23)])
def test_search_finds_a_sharp_threshold_and_keeps_quiet_about_other_sizes(n, expected):
    result = required_sample_size(threshold(n), BUMP, max_size=23, n_runs=20)
    assert result.n == expected


def test_a_lucky_size_is_not_returned():
    fits = []

    def lucky_at_first(test, X, y):
        fits.append(len(y))
        return float(len(fits) > 20 and len(y) < 14)

    assert required_sample_size(Scripted(lucky_at_first), BUMP, n_runs=20).n == 7


def test_plot_marks_the_size():
    display = required_sample_size(threshold(6), BUMP, n_runs=20).plot()
    assert display.size_line_.get_xdata()[0] == 6
    assert display.target_line_.get_ydata()[0] == 0.8
    assert np.array_equal(display.lines_[0].get_data(), [[4, 5, 6, 8], [0, 0, 1, 1]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": Lottery(), "max_size": 9}, "max_size=9 curves per group the power"),
        ({"test": [Lottery(), MidpointZ()]}, "takes one test"),
        ({"power": 0.99, "n_runs": 100}, "Use n_runs=2000"),
        ({"power": 80}, "power must lie"),
        ({"min_size": 10, "max_size": 5}, "max_size must be at least 10"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        required_sample_size(**{"test": MidpointZ(), "generator": BUMP} | options)
