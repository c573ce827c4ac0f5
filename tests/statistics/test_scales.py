"""The features of the adaptive test, against their plain definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, stats

import skfanova as sf
from skfanova._fields.f import observed_f
from skfanova._statistics.features import scales, windows

RANDOM = np.random.default_rng(0)
X, Y = RANDOM.normal(size=(15, 21)) * RANDOM.uniform(1, 3, 21), np.arange(15) % 3
EVEN, UNEVEN = np.arange(21.0), RANDOM.uniform(1, 2, 21).cumsum()
HOLED = np.r_[0:12, 40:49] * 1.0


def features(make, grid, curves=X):
    test = sf.FunctionalANOVA(statistic="l2", equal_var=True, grid=grid, n_resamples=99)
    problem = test.fit(curves, Y)._result.problem
    null = problem.errors.about_null(problem.hypothesis())
    return scales.features_of(null, make, 0), problem.sample.grid.weights


def spans_of(found):
    return np.array(
        [
            found.covered(at)[[0, -1]]
            for at in range(found.hypothesis.scaled.varying.size)
        ]
    )


def assert_same_f(found, columns):
    expected = stats.f_oneway(*(np.array(columns).T[g == Y] for g in range(3)))[0]
    assert_allclose(observed_f(found.hypothesis), expected)


@pytest.mark.parametrize("grid", [EVEN, UNEVEN, HOLED])
def test_windows_are_weighted_means(grid):
    found, weights = features(windows.windows, grid)
    parts = [slice(a, b + 1) for a, b in spans_of(found)]
    assert_same_f(found, [np.average(X[:, s], 1, weights[s]) for s in parts])
    widths = {s.stop - s.start for s in parts}
    assert widths == ({2, 4, 8, 9, 12} if grid is HOLED else {2, 4, 8, 16, 21})
    assert grid is not HOLED or not any(s.start < 12 < s.stop for s in parts)


def test_windows_overlap_by_half_and_reach_both_ends():
    spans = spans_of(features(windows.windows, EVEN)[0])
    assert spans[spans[:, 1] - spans[:, 0] == 7, 0].tolist() == [0, 3, 6, 10, 13]


@pytest.mark.parametrize("grid", [EVEN, UNEVEN])
def test_bends_are_second_divided_differences(grid):
    (found, weights), columns = features(windows.bends, grid), []
    for first, last in spans_of(found):
        thirds = np.split(np.arange(first, last + 1), 3)
        a, b, c = (np.average(X[:, s], 1, weights[s]) for s in thirds)
        t, u, v = (np.average(grid[s], 0, weights[s]) for s in thirds)
        columns.append((c - b) / (v - u) - (b - a) / (u - t))
    assert_same_f(found, columns)
    assert features(windows.bends, grid, X[:, :1] + X[:, 1:2] * grid)[0] is None


def test_cosines_waves_and_ends():
    assert_same_f(features(windows.cosines, EVEN)[0], fft.dct(X)[:, :11].T)
    taper = np.sin(np.pi * (EVEN + 0.5) / 21) ** 2
    assert_same_f(features(windows.waves, EVEN)[0], fft.dct(X * taper)[:, 3:11].T)
    assert_same_f(
        features(windows.ends, UNEVEN)[0], [np.diff(stats.zscore(X)[:, [0, -1]])[:, 0]]
    )


def test_cosines_of_an_uneven_grid_are_those_of_even_cells():
    found, weights = features(windows.cosines, UNEVEN)
    edges, even = np.r_[0, weights.cumsum()], np.linspace(0, weights.sum(), 22)
    lows, highs = (
        np.maximum.outer(edges[:-1], even[:-1]),
        np.minimum.outer(edges[1:], even[1:]),
    )
    assert_same_f(found, fft.dct(X @ (highs - lows).clip(min=0))[:, :11].T)


def test_the_mean_of_z_scored_curves_is_left_out():
    scored = stats.zscore(X, axis=1)
    found = features(windows.windows, EVEN, scored)[0]
    assert spans_of(found)[~found.hypothesis.scaled.varying].tolist() == [[0, 20]]
    assert_same_f(
        features(windows.cosines, EVEN, scored)[0], fft.dct(scored)[:, 1:11].T
    )
