"""Elastic registration."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova._preprocessing import warping, whittaker
from skfanova.datasets import load_vastus_force

T, RANDOM = np.linspace(0, 1, 81), np.random.default_rng(0)
BENDS, HEIGHTS = (
    np.linspace(-0.09, 0.09, 10)[:, None],
    RANDOM.uniform(0.7, 1.3, (10, 1)),
)
OPTIONS = {"n_resamples": 1999, "random_state": 0}


def shape(t):
    return np.sin(4 * np.pi * t) + t


def warped(bends, times=T):
    """Return the curves that reach shape(t) at t + bend · sin(πt)."""
    fine = np.linspace(0, 1, 2001)
    return np.array(
        [shape(np.interp(times, fine + b * np.sin(np.pi * fine), fine)) for b in bends]
    )


X = HEIGHTS * warped(BENDS)


def register(curves, output="both", **params):
    return sf.ElasticRegistration(output=output, **{"grid": T} | params).fit_transform(
        curves
    )


@pytest.mark.parametrize("times", [T, T**1.3, T[::-1], np.linspace(0, 1, 400)])
def test_known_warps_are_recovered(times):
    both = register(HEIGHTS * warped(BENDS, times), grid=times)
    assert_allclose(both[:, 1], BENDS * np.sin(np.pi * times), atol=0.012)
    assert_allclose(both[:, 0], HEIGHTS * shape(times), atol=0.15)
    assert_allclose(both[:, 1].mean(axis=0), 0, atol=2e-4)
    assert (np.diff(both[:, 1] + times) / np.diff(times) > 0).all()
    assert not both[:, 1, [0, -1]].any()


def test_the_search_finds_the_best_path():
    template, slopes = RANDOM.normal(size=(2, 6)), RANDOM.normal(size=(3, 2, 6))

    def gain(q, i, j, a, b):
        steps = (np.arange(420) + 0.5) / 420
        pairs = (
            template[:, (i + a * steps).astype(int)] * q[:, (j + b * steps).astype(int)]
        )
        return (pairs.sum(axis=0).mean() + 0.20001) * (a * b) ** 0.5 / 6

    def best(q):
        @cache
        def rest(i, j):
            moves = [(a, b) for a in range(1, 7 - i) for b in range(1, 7 - j)]
            gains = (gain(q, i, j, a, b) + rest(i + a, j + b) for a, b in moves)
            return max(gains, default=0 if i == j else -np.inf)

        return rest(0, 0)

    warps, found = warping.best_warps(template, slopes, 0.2)
    assert_allclose(found, [best(q) for q in slopes])
    for q, warp, total in zip(slopes, warps, found, strict=True):
        knots = np.flatnonzero(np.isclose(warp, warp.round()))
        ends = np.c_[knots, warp[knots].round()].astype(int)
        steps = zip(ends, np.diff(ends, axis=0), strict=False)
        assert sum(gain(q, *start, *move) for start, move in steps) == pytest.approx(
            total
        )


def test_a_delay_is_not_left_as_a_difference_in_size():
    rng, late = np.random.default_rng(3), np.arange(30)[:, None] >= 15
    times = T - (0.06 * late + 0.02 * rng.normal(size=(30, 1))) * np.sin(np.pi * T)
    raw = np.sin(2 * np.pi * times) + 0.02 * rng.normal(size=times.shape)
    before, after = (
        (x[15:] - x[:15])[:, 30:50].mean() for x in (raw, register(raw)[:, 0])
    )
    assert abs(after) < 0.04 * before


def test_the_spikes_of_a_long_curve_meet_within_a_sample():
    u, peaks = np.arange(1200), np.array([[293.0, 905], [301.5, 890], [310, 899.3]])
    spikes = np.exp(-0.5 * ((u - peaks[..., None]) / 3) ** 2).sum(axis=1)
    shifts = register(spikes, "displacement", grid=u, max_iter=3)[:, [301, 898]]
    assert_allclose(shifts, peaks - peaks.mean(axis=0), atol=0.6)


def test_the_smoother_solves_its_normal_equations():
    times = np.array([0.0, 1, 1.5, 3, 4, 5])
    curves = np.random.default_rng(0).normal(size=(2, 6))
    bends = np.diff(np.diff(np.eye(6), axis=0) / np.diff(times)[:, None], axis=0)
    penalty = bends.T * 2 / (times[2:] - times[:-2]) @ bends
    expected = np.linalg.solve(np.eye(6) + 3 * penalty, curves.T).T
    assert_allclose(whittaker.smoothed(curves, times, 3), expected)


def test_new_curves_are_aligned_to_the_fitted_template():
    step = sf.ElasticRegistration(output="displacement", grid=T).fit(X)
    late = step.transform(5 + warped([0.06, 0.06]))
    assert_allclose(late, np.tile(0.06 * np.sin(np.pi * T), (2, 1)), atol=0.012)
    assert_allclose(step.template_, HEIGHTS.mean() * shape(T), atol=0.08)


def test_sizes_alone_move_nothing():
    both = register(HEIGHTS * shape(T) + 3 * BENDS)
    assert not both[:, 1].any()
    assert_allclose(both[:, 0], HEIGHTS * shape(T) + 3 * BENDS, atol=1e-12)


def test_the_penalty_keeps_noise_in_place():
    noise = RANDOM.normal(size=X.shape)
    bump = np.exp(-(((T - 0.5) / 0.1) ** 2)) + 0.1 * noise
    free, usual, stiff = (
        register(bump, "displacement", penalty=p).std() for p in (0, 1, 100)
    )
    assert free > usual > 10 * stiff
    assert register(noise, "displacement").std() < 0.01


def test_channels_are_warped_alike_whatever_their_units():
    channels = np.stack([X, 1e6 * X**2, np.ones_like(X)], axis=1)
    both = register(channels)
    assert both.shape == (10, 4, 81)
    assert_allclose(both[:, 1] / 1e6, both[:, 0] ** 2, atol=0.03)
    assert_allclose(register(channels / [[1], [1e9], [7]], "displacement"), both[:, 3])
    assert_array_equal(register(channels, "aligned"), both[:, :3])


def test_each_stretch_of_a_mask_is_aligned_alone():
    mask = (T < 0.6) | (T > 0.7)
    masked = register(np.where(mask, X, np.nan), grid=sf.Grid(T, mask=mask))
    assert np.isnan(masked[..., ~mask]).all()
    assert_allclose(masked[..., T < 0.6], register(X[:, T < 0.6], grid=T[T < 0.6]))


def test_the_grid_and_the_names_reach_the_test():
    table = pd.DataFrame(X, columns=pd.Index(100 * T, name="percent"))
    steps = make_pipeline(
        sf.ElasticRegistration(output="both"), sf.FunctionalANOVA(**OPTIONS)
    )
    test = steps.fit(table, BENDS[:, 0] > 0)[-1]
    assert_array_equal(test.grid_, 100 * T)
    assert test.envelope_.labels == ("aligned", "displacement")
    assert test.envelope_.outside[1, 20:60].all()
    assert "positive where one is late" in test.report()
    assert "Srivastava et al. (2011). Registration" in test.report()


def test_the_timing_of_the_vastus_forces():
    """scikit-fda's Fisher-Rao registration gives 0.43, 0.89 and 0.001."""
    forces, group = load_vastus_force(return_X_y=True)
    both = register(forces, grid=None)
    raw, aligned, timing = (
        sf.FmaxTest(**OPTIONS).fit(curves, group).pvalue_
        for curves in (forces, both[:, 0], both[:, 1])
    )
    assert [raw, aligned] == pytest.approx([0.43, 0.89], abs=0.04)
    assert timing < 0.004
    assert both[group == "control", 1, 25].mean() < 0
    assert "Besier" in load_vastus_force().DESCR


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"output": "warps"}, "output must be"),
        ({"penalty": -1}, "penalty must be a number, 0 or more"),
        ({"penalty": "auto"}, "penalty must be a number"),
        ({"max_iter": 0}, "max_iter"),
        ({"grid": sf.Grid(9, 9)}, "reshape"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        sf.ElasticRegistration(**params).fit(X)


def test_coefficients_are_refused():
    with pytest.raises(ValueError, match="before the projector"):
        make_pipeline(sf.FourierProjector(), sf.ElasticRegistration()).fit(X)


def test_gaps_move_with_their_curves():
    gappy = X.copy()
    gappy[0, 40:44] = gappy[9, :3] = np.nan
    found, whole = register(gappy), register(X)
    gaps = np.isnan(found[:, 0])
    assert_array_equal(np.flatnonzero(gaps.any(axis=1)), [0, 9])
    landed = T + found[0, 1]  # NaN in the gap
    assert gaps[0].sum() in (3, 4, 5)
    assert not ((landed > T[40]) & (landed < T[43])).any()
    assert np.nanmax(np.abs(found - whole)[:, 1]) < 3 * T[1]  # the gaps' own size
    assert np.nanmean(np.abs(found - whole)[:, 1]) < T[1] / 5
    assert sf.FunctionalANOVA(**OPTIONS).fit(found, np.arange(10) // 5).pvalue_ < 0.05
