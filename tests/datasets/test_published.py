"""Each model against the formulas of its paper."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfanova import GPFTest
from skfanova.datasets import make_gorecki_smaga, make_mrkvicka, make_zhang
from skfanova.simulation import rejection_rates

N = 20_000


def second_moments(errors):
    return errors.T @ errors / len(errors)


def errors_of(generator, sigma, **options):
    X, y = generator(sigma=sigma, random_state=0, **options)
    return (X - generator(sigma=0, **options)[0]) / sigma, y


def test_gorecki_smaga_means():
    t = np.arange(25) / 24
    wave = np.abs(np.sin(4 * np.pi * t))
    expected = {
        "M1": [t - t**2] * 3,
        "M2": [wave / 10] * 3,
        "M3": [t * (1 - t) ** 5, t**2 * (1 - t) ** 4, t**3 * (1 - t) ** 3],
        "M4": [t**a * (1 - t) ** (6 - a) for a in (0.2, 0.4, 0.6)],
        "M5": np.outer([0.05, 0.1, 0.15], wave),
        "M6": np.outer([0.025, 0.05, 0.075], wave),
        "M7": np.outer([1.02, 1.04, 1.06], np.ones(25)),
    }
    for model, means in expected.items():
        X, y = make_gorecki_smaga(model=model, sigma=0)
        assert_allclose(X, np.array(means)[y], atol=1e-14, err_msg=model)


@pytest.mark.parametrize("noise", ["normal", "wiener"])
def test_gorecki_smaga_covariance(noise):
    errors, _ = errors_of(
        make_gorecki_smaga, 0.2, group_sizes=[N] * 3, n_points=5, noise=noise
    )
    t = np.arange(5) / 4
    expected = np.eye(5) if noise == "normal" else np.minimum.outer(t, t)
    assert_allclose(second_moments(errors), expected, atol=0.02)


@pytest.mark.parametrize(
    ("noise", "law"), [("gaussian", stats.norm()), ("t", stats.t(4, scale=0.5**0.5))]
)
def test_zhang_is_a_cubic_plus_independent_fourier_scores(noise, law):
    X, y = make_zhang(
        delta=0.7, rho=0.3, group_sizes=[2000] * 3, noise=noise, random_state=0
    )
    t = np.arange(1, 81) / 81
    steps = np.outer(y, [1, 2, 3, 4]) * 0.7 / 30**0.5
    means = np.polynomial.polynomial.polyval(t, np.add([1, 2.3, 3.4, 1.5], steps).T)
    basis = [np.ones(80)]
    for r in range(1, 6):
        basis += [2**0.5 * wave(2 * np.pi * r * t) for wave in (np.sin, np.cos)]
    scores = np.linalg.lstsq(np.transpose(basis), (X - means).T)[0].T
    assert_allclose(means + scores @ basis, X, atol=1e-10)
    scores /= np.sqrt([1.5 * 0.3**r for r in range(1, 12)])
    assert stats.kstest(scores, law.cdf).pvalue.min() > 1e-4
    assert_allclose(np.corrcoef(scores.T), np.eye(11), atol=0.06)


def test_mrkvicka_means():
    t = np.arange(1, 101) / 100
    expected = {
        "M1": [t - t**2] * 3,
        "M2": [t**a * (1 - t) ** (6 - a) for a in (1, 2, 3)],
        "M3": [t**a * (1 - t) ** (6 - a) for a in (0.4, 0.6, 0.8)],
        "M4": np.outer([1.02, 1.04, 1.06], np.ones(100)),
        "M": [t**a * (1 - t) ** (6 - a) for a in np.linspace(0.4, 2.2, 10)],
    }
    for model, means in expected.items():
        X, _ = make_mrkvicka(model=model, sigma=0)
        assert_allclose(X, np.repeat(means, 10, axis=0), atol=1e-14, err_msg=model)


@pytest.mark.parametrize(
    ("noise", "unequal", "deviations", "lengths"),
    [
        ("exponential", None, (1, 1, 1), (0.1, 0.1, 0.1)),
        ("exponential", "variances", (1, 0.5, 0.25), (0.1, 0.1, 0.1)),
        ("exponential", "covariances", (1, 0.5, 0.25), (0.1, 0.2, 0.3)),
        ("brownian", None, (1, 1, 1), None),
    ],
)
def test_mrkvicka_covariance(noise, unequal, deviations, lengths):
    options = {"group_sizes": [N] * 3, "n_points": 10, "noise": noise}
    errors, y = errors_of(make_mrkvicka, 0.15, unequal=unequal, **options)
    t = np.arange(1, 11) / 10
    for group, deviation in enumerate(deviations):
        expected = np.minimum.outer(t, t)
        if lengths:
            expected = np.exp(-np.abs(t[:, None] - t) / lengths[group])
        observed = second_moments(errors[y == group] / deviation)
        assert_allclose(observed, expected, atol=0.04)


@pytest.mark.parametrize(
    ("generator", "published"),
    [
        (partial(make_zhang, rho=0.5, delta=0.3), 0.4426),  # Table 1
        (partial(make_mrkvicka, model="M3"), 0.610),  # Table 2
        (partial(make_mrkvicka, model="M4", noise="brownian"), 0.667),  # Table 3
    ],
)
def test_gpf_has_its_published_power(generator, published):
    test = GPFTest(method="asymptotic")
    rates = rejection_rates(test, generator, n_runs=400, random_state=0)
    assert rates.rate.item() == pytest.approx(published, abs=0.08)


@pytest.mark.parametrize(
    ("generator", "options", "message"),
    [
        (make_gorecki_smaga, {"model": "M8"}, "model must be one of"),
        (make_gorecki_smaga, {"group_sizes": (5, 5)}, "must hold 3 sizes"),
        (make_gorecki_smaga, {"sigma": -1}, "sigma"),
        (make_zhang, {"rho": 1}, "rho"),
        (make_zhang, {"noise": "skewed"}, "noise must be one of"),
        (make_mrkvicka, {"model": "M", "group_sizes": (5, 5, 5)}, "must hold 10"),
        (make_mrkvicka, {"unequal": True}, "unequal must be one of"),
        (make_mrkvicka, {"unequal": "covariances", "noise": "brownian"}, "Brownian"),
    ],
)
def test_bad_input(generator, options, message):
    with pytest.raises(ValueError, match=message):
        generator(**options)
