import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skfanova import datasets
from skfanova.datasets import (
    make_curves,
    make_gappy_curves,
    make_multivariate_curves,
    make_repeated_curves,
)

GENERATORS = [getattr(datasets, n) for n in datasets.__all__ if n.startswith("make_")]
LAWS = {
    "gaussian": stats.norm(),
    "t": stats.t(4, scale=0.5**0.5),
    "skewed": stats.expon(loc=-1),
}
N = 40_000
# The covariance of t variables on 4 degrees of freedom converges slowly.
TOLERANCE = {"gaussian": 0.03, "skewed": 0.05, "t": 0.1}


def correlation(n_points, length):
    t = np.linspace(0, 1, n_points)
    return np.exp(-np.abs(t[:, None] - t) / length)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_the_seed_decides_the_sample(generator, seed):
    first, again, other = (generator(random_state=seed(s))[0] for s in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other, equal_nan=True)


@pytest.mark.parametrize("generator", GENERATORS)
def test_samples_share_no_memory(generator):
    expected = [part.copy() for part in generator(random_state=0)]
    for part in generator(random_state=0):
        part[...] = -1
    for part, before in zip(generator(random_state=0), expected, strict=True):
        assert_array_equal(part, before)


def test_bump_is_where_the_documentation_says():
    X, y = make_curves(group_sizes=(1, 2, 1), n_points=11, effect=-2, scale=0)
    assert_array_equal(y, [0, 1, 1, 2])
    assert_array_equal(X[:3], 0)
    assert_allclose(X[3], [0, 0, 0, 0, -1, -2, -1, 0, 0, 0, 0])


def test_explicit_means_and_a_scale_for_each_group():
    means = np.arange(6).reshape(2, 3)
    design = {"group_sizes": (2, 3), "n_points": 3, "random_state": 0}
    noise, y = make_curves(**design)
    X, _ = make_curves(effect=means, scale=(2, 5), **design)
    assert_allclose(X, means[y] + np.array([[2], [2], [5], [5], [5]]) * noise)


@pytest.mark.parametrize("noise", LAWS)
def test_noise_has_the_stated_law_and_correlation(noise):
    X, _ = make_curves(
        group_sizes=[N], n_points=6, noise=noise, correlation_length=0.4, random_state=0
    )
    for point in (0, 5):
        assert stats.kstest(X[:, point], LAWS[noise].cdf).pvalue > 0.001
    assert_allclose(X.T @ X / N, correlation(6, 0.4), atol=TOLERANCE[noise])


def test_zero_correlation_length_gives_white_noise():
    X, _ = make_curves(
        group_sizes=[N], n_points=4, correlation_length=0, random_state=0
    )
    assert_allclose(X.T @ X / N, np.eye(4), atol=0.03)


@pytest.mark.parametrize("noise", LAWS)
def test_covariance_between_conditions_and_between_channels(noise):
    shared = {"n_points": 4, "noise": noise, "correlation_length": 1, "random_state": 0}
    repeated = make_repeated_curves(n_subjects=N, subject_correlation=0.3, **shared)
    channels = make_multivariate_curves(
        group_sizes=[N], n_channels=3, channel_correlation=0.3, **shared
    )
    expected = np.kron(0.3 + 0.7 * np.eye(3), correlation(4, 1))
    for X in repeated[0].reshape(N, 12), channels[0].reshape(N, 12):
        assert_allclose(X.T @ X / N, expected, atol=TOLERANCE[noise])


def test_effect_and_scale_follow_the_condition():
    design = {"n_subjects": 4, "n_points": 3, "random_state": 0}
    noise, condition, subjects = make_repeated_curves(**design)
    X, _, _ = make_repeated_curves(effect=7, scale=(1, 2, 3), **design)
    bump = np.outer(condition == 2, [0, 7, 0])
    assert_allclose(X, bump + (1 + condition[:, None]) * noise)
    assert len(set(zip(subjects, condition, strict=True))) == 12


def test_multivariate_bump_is_in_the_first_channel():
    X, _ = make_multivariate_curves(group_sizes=(1, 1), n_points=3, effect=2, scale=0)
    assert_array_equal(X, [[[0, 0, 0], [0, 0, 0]], [[0, 2, 0], [0, 0, 0]]])


def test_gaps_are_single_stretches_anywhere_on_the_curve():
    X, y = make_gappy_curves(
        group_sizes=(400, 100),
        n_points=10,
        effect=np.repeat([[1], [2]], 10, axis=1),
        scale=0,
        gappy_fraction=0.4,
        random_state=0,
    )
    missing = np.isnan(X)
    gappy = missing.any(axis=1)
    assert_array_equal(np.bincount(y[gappy]), [160, 40])
    gaps = np.nonzero(missing)[1].reshape(200, 3)
    assert_array_equal(np.diff(gaps), 1)
    assert set(gaps[:, 0]) == set(range(8))
    assert_array_equal(np.nanmean(X, axis=1), y + 1)


@pytest.mark.parametrize(
    ("generator", "options", "error", "message"),
    [
        (make_curves, {"group_sizes": 10}, TypeError, "one size a group"),
        (make_curves, {"group_sizes": ()}, ValueError, "one or more sizes"),
        (make_curves, {"group_sizes": (5, 0)}, ValueError, "at least 1"),
        (make_curves, {"group_sizes": (5, 2.5)}, TypeError, "integer"),
        (make_curves, {"effect": np.ones((3, 7))}, ValueError, r"\(3, 50\)"),
        (make_curves, {"effect": np.nan}, ValueError, "effect must hold finite"),
        (make_curves, {"effect": "big"}, TypeError, "effect must hold numbers"),
        (make_curves, {"scale": (1, 2)}, ValueError, "3 of them, one a group"),
        (make_curves, {"scale": -1}, ValueError, "non-negative"),
        (make_curves, {"noise": "pink"}, ValueError, "noise must be one of"),
        (make_curves, {"correlation_length": -1}, ValueError, "correlation_length"),
        (make_curves, {"random_state": "x"}, TypeError, "random_state"),
        (make_repeated_curves, {"subject_correlation": 2}, ValueError, r"\[0, 1\]"),
        (make_multivariate_curves, {"n_channels": 0}, ValueError, "n_channels"),
        (make_gappy_curves, {"gap_length": 1}, ValueError, "covers all 50 points"),
    ],
)
def test_bad_input(generator, options, error, message):
    with pytest.raises(error, match=message):
        generator(**options)
