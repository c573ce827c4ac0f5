from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from benchmarks.validation.pilots import outcome, truth
from skfanova import FmaxTest
from skfanova.datasets import (
    load_growth,
    make_curves,
    make_multivariate_curves,
    make_repeated_curves,
)
from skfanova.simulation import (
    pilot_generator,
    power_curve,
    rejection_rates,
    required_sample_size,
)
from tests.simulation.helpers import MidpointZ, Scripted

N = 40_000


def group_means(X, y):
    return np.stack([X[y == label].mean(axis=0) for label in np.unique(y)])


@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize("n_points", [3, 14])
def test_samples_have_the_pilots_means_and_covariance(equal_var, n_points):
    X, y = make_curves(
        group_sizes=(5, 7), n_points=n_points, scale=(0.5, 1), random_state=0
    )
    labels = np.array(["a", "b"])
    generator = pilot_generator(X, labels[y], effect="observed", equal_var=equal_var)
    assert_array_equal(generator()[1], labels[y])
    new, new_y = generator(group_sizes=(N, N), random_state=0)
    assert_allclose(group_means(new, new_y), group_means(X, y), atol=0.03)
    own = [np.cov(X[y == group].T) for group in (0, 1)]
    for label, covariance in zip(labels, own, strict=True):
        expected = (4 * own[0] + 6 * own[1]) / 10 if equal_var else covariance
        assert_allclose(np.cov(new[new_y == label].T), expected, atol=0.05)


def test_repeated_samples_keep_the_covariance_between_conditions():
    X, y, subjects = make_repeated_curves(n_points=2, random_state=0)
    # Two trials a cell, in any order, average to the curves themselves.
    rows = np.random.default_rng(0).permutation(60)
    trials = np.vstack([X + 1, X - 1])[rows]
    generator = pilot_generator(
        trials, y[rows % 30], subjects=subjects[rows % 30], effect="observed"
    )
    assert_array_equal(generator()[1:], (y, subjects))
    new, new_y, _ = generator(n_subjects=N, random_state=0)
    assert_allclose(group_means(new, new_y), group_means(X, y), atol=0.03)
    assert_allclose(np.cov(new.reshape(N, 6).T), np.cov(X.reshape(10, 6).T), atol=0.05)


@pytest.mark.filterwarnings("ignore:Noise explains")
@pytest.mark.parametrize("design", ["pooled", "unequal", "repeated"])
def test_correction_removes_the_optimism_of_small_pilots(design):
    """The noncentrality is half the squared difference over its variance."""
    shared = {"n_points": 300, "correlation_length": 0}
    shared["effect"] = np.outer([0, 0.7], np.ones(300))
    if design == "repeated":
        draw = partial(make_repeated_curves, n_subjects=12, n_conditions=2, **shared)
    else:
        scale = 1 if design == "pooled" else np.sqrt([0.5, 1.5])
        draw = partial(make_curves, group_sizes=(10, 10), scale=scale, **shared)
    ratios = []
    for seed in range(20):
        X, y, *subjects = draw(random_state=seed)
        if subjects:
            variance, truth = (X[1::2] - X[::2]).var(axis=0, ddof=1), 0.49
            options = {"subjects": subjects[0]}
        else:
            variance, truth = X.reshape(2, 10, -1).var(axis=1, ddof=1).sum(0), 0.49 / 2
            options = {"equal_var": design == "pooled"}
        fits = [
            pilot_generator(X, y, effect=effect, **options).means
            for effect in ("corrected", "observed")
        ]
        ratios.append([np.mean((b - a) ** 2 / variance) / truth for a, b in fits])
    corrected, observed = np.mean(ratios, axis=0)
    assert corrected == pytest.approx(1, abs=0.06)
    assert observed > 1.35


@pytest.mark.filterwarnings("ignore:Noise explains")
@pytest.mark.parametrize("length", [0, 0.1, 5])
def test_about_one_pilot_in_five_overstates_the_conservative_effect(length):
    means = np.outer([0, 0, 1.5], np.sin(np.linspace(0, np.pi, 50)))
    overstated = 0
    for seed in range(300):
        X, y = make_curves(effect=means, correlation_length=length, random_state=seed)
        variance = X.reshape(3, 10, 50).var(axis=1, ddof=1).mean(axis=0)
        try:
            estimate = pilot_generator(X, y).means.var(axis=0) / variance
        except ValueError:  # no effect is evident
            continue
        overstated += estimate.mean() > means.var(axis=0).mean()
    assert 0.12 < overstated / 300 < 0.3


def test_shrinkage_ignores_units_offsets_and_constant_points():
    X, y = make_multivariate_curves(effect=5, random_state=0)
    expected = pilot_generator(X, y).shrinkage
    changed = np.pad(X * [[1e-12], [1e12]], [(0, 0), (0, 0), (2, 0)])
    generator = pilot_generator(changed, y)
    assert generator.shrinkage == pytest.approx(expected)
    assert_array_equal(generator()[0][..., :2], 0)
    assert pilot_generator(X + 1e9, y).shrinkage == pytest.approx(expected)


def test_samples_carry_the_grid():
    growth = load_growth()
    from_table = pilot_generator(*load_growth(return_X_y=True, as_frame=True))
    from_array = pilot_generator(growth.data, growth.target, grid=growth.grid)
    for generator in from_table, from_array:
        assert_array_equal(generator()[0].columns, growth.grid)


def test_stated_effect_drives_a_power_curve():
    X, y = make_curves(group_sizes=(30, 30), n_points=3, random_state=0)
    generator = pilot_generator(X, y, effect=[[0, 0, 0], [0, 1, 0]])
    curve = power_curve(
        MidpointZ(), generator, sample_sizes=[3, 60], n_runs=50, random_state=0
    )
    assert curve.power[0, 0] < 0.5 and curve.power[0, 1] > 0.95


def test_repeated_pilot_drives_a_power_curve():
    X, y, subjects = make_repeated_curves(effect=5, random_state=0)
    test = Scripted(lambda _, X, y, subjects: float(subjects.max() != 6))
    generator = pilot_generator(X, y, subjects=subjects)
    curve = power_curve(test, generator, sample_sizes=[5, 7], n_runs=1)
    assert_array_equal(curve.power, [[0, 1]])


def test_pilots_that_say_little_or_nothing():
    X, y = make_curves(random_state=0)
    X -= group_means(X, y)[y]
    with pytest.raises(ValueError, match="no more than noise"):
        pilot_generator(X, y)
    with pytest.warns(UserWarning, match="very uncertain"):
        pilot_generator(X + 0.4 * y[:, None], y)


def test_bad_input():
    X, y, subjects = make_repeated_curves(n_subjects=3, random_state=0)
    with pytest.raises(ValueError, match=r"of shape \(3, 50\); got \(\)"):
        pilot_generator(X, y, effect=1.0)
    with pytest.raises(ValueError, match="effect must be one of"):
        pilot_generator(X, y, effect="true")
    with pytest.raises(ValueError, match="equal_var=False needs at least 4"):
        pilot_generator(X, y, equal_var=False)
    with pytest.raises(ValueError, match="too few distinct curves"):
        pilot_generator(X[:5], y[:5])
    with pytest.raises(ValueError, match="Subject 2 has no curve under condition 2"):
        pilot_generator(X[:-1], y[:-1], subjects=subjects[:-1])
    with pytest.raises(ValueError, match="must hold 3 sizes"):
        pilot_generator(X, y, effect="observed")(group_sizes=(5, 5))


@pytest.mark.parametrize("length", [0, 0.1, 2])
def test_a_small_pilot_gives_about_the_true_covariance(length):
    """The residuals alone have 8 dimensions, and variances that scatter by half."""
    t, errors = np.linspace(0, 1, 50), []
    correlation = np.exp(-np.abs(t - t[:, None]) / (length or 1e-9))
    for seed in range(10):
        X, y = make_curves(
            group_sizes=(5, 5), correlation_length=length, random_state=seed
        )
        row = []
        for effect in (np.zeros((2, 50)), "observed"):
            generator = pilot_generator(X * (1 + 2 * t), y, effect=effect)
            new = generator(group_sizes=(2000, 1), random_state=0)[0][:-1] / (1 + 2 * t)
            scatter = np.log(new.var(axis=0)).std()
            row.append([np.abs(np.corrcoef(new.T) - correlation).mean(), scatter])
            assert 0.2 < new.var(axis=0).mean() < 3
        errors.append(row)
    assert (np.divide(*np.mean(errors, axis=0)) < (0.75 if length < 1 else 1.15)).all()


def test_the_estimated_covariance_keeps_that_between_channels():
    X, y = make_curves(group_sizes=(6, 6), correlation_length=0, random_state=0)
    X = np.stack([X, -3 * np.roll(X, 1, axis=1)], axis=1)
    new = pilot_generator(X, y, effect=np.zeros((2, 2, 50)))(
        group_sizes=(500, 500), random_state=0
    )[0]
    assert np.corrcoef(new[:, 0, 20], new[:, 1, 21])[0, 1] < -0.3
    assert new[:, 1].std() / new[:, 0].std() == pytest.approx(3, rel=0.1)


@pytest.mark.slow
def test_few_pilots_give_a_size_that_falls_short():
    test, generator = FmaxTest(n_resamples=99), truth("broad", 0.1)
    at_eight = partial(generator, group_sizes=(8, 8))
    assert (
        rejection_rates(test, at_eight, n_runs=400, random_state=0)["rate"].item() < 0.8
    )
    assert sum(outcome(test, generator, 8, seed)[1] for seed in range(25)) <= 7


def test_one_sample():
    rng, truth = np.random.default_rng(0), 5 + np.linspace(0, 1, 20)
    X = truth + rng.normal(size=(40, 20))
    generator = pilot_generator(X, popmean=5)
    assert 0.7 < generator.shrinkage < 1
    assert 0.3 < generator.means.mean() - 5 < X.mean() - 5
    assert generator(group_sizes=(7,), random_state=0)[0].shape == (7, 20)
    assert pilot_generator(X - 5, ["a"] * 40).shrinkage == pytest.approx(
        generator.shrinkage
    )
    trials = pilot_generator(
        np.r_[X + 1, X - 1], subjects=np.tile(range(40), 2), popmean=5
    )
    assert np.allclose(trials.means, generator.means)
    test = sf.FunctionalANOVA(popmean=5, statistic="gpf", n_resamples=99)
    stated = pilot_generator(X, effect=truth)
    assert 4 < required_sample_size(test, stated, n_runs=40, random_state=0).n < 12
