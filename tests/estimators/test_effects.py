from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skfanova as sf
from skfanova._resampling.schemes import Permutation
from skfanova.datasets import make_curves, make_multivariate_curves
from tests import plain

X, Y = make_curves(group_sizes=(7, 9, 6), n_points=8, effect=2.5, random_state=0)
MEANS = np.array([g.mean(0) for g in plain.split(X, Y)])
OPTIONS = {"n_resamples": 199, "random_state": 0}


def test_effect_size():
    grid = np.arange(8.0) ** 2
    test = sf.GPFTest(grid=grid, **OPTIONS).fit(X, Y)
    between, error = plain.between_ss(X, Y), plain.within_ss(X, Y) / 19
    omega = (between - 2 * error) / (between + 20 * error)
    assert_allclose(test.pointwise_effect_size_, omega)
    assert test.effect_size_ == pytest.approx(
        np.average(omega, weights=plain.weights(grid))
    )


def test_posthoc_resamples_each_pair_under_its_own_null():
    def t(X, y, a, b):
        error = plain.within_ss(X, y) / 19 * (1 / (y == a).sum() + 1 / (y == b).sum())
        return (X[y == a].mean(0) - X[y == b].mean(0)) / np.sqrt(error)

    test = sf.GPFTest(**OPTIONS).fit(X, Y)
    pairs = list(combinations(range(3), 2))
    merged = [plain.residuals(X, np.where(b == Y, a, Y)) for a, b in pairs]
    null = np.array(
        [
            max(
                np.abs(t(R, y, *pair)).max()
                for R, pair in zip(merged, pairs, strict=True)
            )
            for y in plain.draws(test, Permutation(Y))
        ]
    )
    observed = np.array([t(X, Y, *pair) for pair in pairs])
    band = test.posthoc()
    assert_allclose(band.observed, [MEANS[a] - MEANS[b] for a, b in pairs])
    assert_array_equal(
        band.panel_pvalues,
        (1 + (null[:, None] >= np.abs(observed).max(1)).sum(0)) / 200,
    )
    assert_allclose(band.upper, np.sort(null)[-10] * band.observed / observed)
    assert_array_equal(band.outside.any(axis=1), [False, True, True])


def test_posthoc_against_a_control_with_unequal_variances():
    band = (
        sf.FmaxTest(equal_var=False, **OPTIONS)
        .fit(X, np.array(list("abc"))[Y])
        .posthoc(control="b")
    )
    assert band.labels == ("a - b", "c - b")
    groups = plain.split(X, Y)
    t = np.array([plain.welch_t(groups[other], groups[1]) for other in (0, 2)])
    critical = band.upper / band.observed * t
    assert_allclose(critical, critical[0, 0])


@pytest.mark.parametrize("equal_var", [True, False])
def test_two_groups_agree_with_the_maximum_test(equal_var):
    test = sf.FmaxTest(equal_var=equal_var, **OPTIONS).fit(X[Y < 2], Y[Y < 2])
    assert test.posthoc().pvalue == test.pvalue_


@pytest.mark.parametrize("equal_var", [True, False])
def test_bands_at_one_point_are_t_intervals(equal_var):
    x, y = make_curves(
        group_sizes=(30, 40),
        n_points=1,
        scale=(1, 1 if equal_var else 3),
        random_state=0,
    )
    band = (
        sf.FmaxTest(equal_var=equal_var, random_state=0)
        .fit(x + 100, y)
        .confidence_bands("differences")
    )
    low, high = stats.ttest_ind(
        *plain.split(x, y), equal_var=equal_var
    ).confidence_interval()
    assert_allclose(
        [band.lower[0], band.upper[0]], [low, high], atol=0.02 * (high - low).item()
    )


@pytest.mark.slow
@pytest.mark.parametrize("equal_var", [True, False])
def test_bands_cover(equal_var):
    test, covered = (
        sf.FmaxTest(equal_var=equal_var, alpha=0.2, n_resamples=99, random_state=0),
        0,
    )
    for seed in range(300):
        X, y = make_curves(
            n_points=8, scale=1 if equal_var else (1, 2, 4), random_state=seed
        )
        band = (
            test.set_params(random_state=seed).fit(X + y[:, None], y).confidence_bands()
        )
        truth = np.arange(3)[:, None]
        covered += ((band.lower <= truth) & (truth <= band.upper)).all()
    low, high = stats.binom.interval(0.999, 300, 0.8)
    assert low <= covered <= high


def test_bands_are_in_the_units_of_the_data():
    padded = np.column_stack([1e3 * X + 5, np.full(22, 7.0)])
    band = sf.L2NormTest(method="naive", **OPTIONS).fit(padded, Y).confidence_bands()
    assert_allclose(band.estimate[:, :-1], 1e3 * MEANS + 5)
    assert_allclose([band.lower[:, -1], band.upper[:, -1]], 7)
    assert (band.level, band.labels, len(frame := band.to_frame())) == (
        0.95,
        (0, 1, 2),
        27,
    )
    assert (
        " ".join(frame)
        == "label grid estimate lower upper level quantity ci_lower ci_upper"
    )


def test_channels():
    X, y = make_multivariate_curves(n_points=8, effect=3.0, random_state=0)
    test = sf.HotellingTest(channel_names=["hip", "knee"], **OPTIONS).fit(X, y)
    assert test.pointwise_effect_size_.shape == (2, 8)
    band = test.posthoc(control=0)
    assert band.labels == ("1 - 0, hip", "1 - 0, knee", "2 - 0, hip", "2 - 0, knee")
    assert_allclose(band.observed[3], X[y == 2, 1].mean(0) - X[y == 0, 1].mean(0))
    assert_allclose(test.confidence_bands().estimate[1], X[y == 0, 1].mean(0))


def test_bands_of_tiny_unequal_groups_warn():
    with pytest.warns(UserWarning, match="five curves or fewer"):
        sf.FmaxTest(equal_var=False, **OPTIONS).fit(X[:-1], Y[:-1]).confidence_bands()


def test_bad_requests():
    test = sf.FmaxTest(**OPTIONS).fit(X, Y)
    with pytest.raises(ValueError, match="control must be one of 0, 1, 2; got 'a'"):
        test.posthoc(control="a")
    with pytest.raises(ValueError, match="pass control="):
        test.posthoc(0)
    with pytest.raises(ValueError, match="of='differences'"):
        test.confidence_bands(control=0)


@pytest.mark.parametrize("gaps", [0, 0.02])
def test_omega_centres_on_zero_where_a_group_is_too_small_to_test_by_itself(gaps):
    rng, group = np.random.default_rng(0), np.repeat([0, 1], [30, 3])
    X = rng.normal(size=(33, 2000)) * (1 + 4 * group[:, None])
    X[rng.random(X.shape) < gaps] = np.nan
    test = sf.FunctionalANOVA(statistic="gpf", n_resamples=99, random_state=0)
    with pytest.warns(UserWarning):
        assert abs(test.fit(X, group).effect_size_) < 0.06
        assert test.set_params(equal_var=True).fit(X, group).effect_size_ > 0.12


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_omega_centres_on_zero_where_the_small_group_varies_most(gaps):
    rng, group = np.random.default_rng(0), np.repeat([0, 1], [40, 8])
    X = rng.normal(size=(48, 2000)) * (1 + 3 * group[:, None])
    X[rng.random(X.shape) < gaps] = np.nan
    test = sf.FunctionalANOVA(statistic="gpf", n_resamples=99, random_state=0)
    assert abs(test.fit(X, group).effect_size_) < 0.015
    if not gaps:
        means = X[:40].mean(axis=0) - X[40:].mean(axis=0)
        own = X[:40].var(axis=0, ddof=1), X[40:].var(axis=0, ddof=1)
        excess = (means**2 - own[0] / 40 - own[1] / 8) / (1 / 40 + 1 / 8)
        total = excess + 48 * (39 * own[0] + 7 * own[1]) / 46
        assert_allclose(test.pointwise_effect_size_, excess / total)
