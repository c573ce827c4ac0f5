"""Smoothers and registration on a cycle, which has no seam."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfanova as sf

RNG = np.random.default_rng(0)
T = np.arange(60) / 60
X = np.sin(2 * np.pi * T) + RNG.normal(size=(6, 60)) / 3
CYCLE = sf.Grid(T, periodic=True)
SMOOTHERS = [
    sf.SplineSmoother(grid=CYCLE),
    sf.SplineSmoother(penalty=1e-2, grid=CYCLE),
    sf.SplineSmoother(penalty=0, n_basis=6, grid=CYCLE),
    sf.LocalPolynomialSmoother(grid=CYCLE),
    sf.LocalPolynomialSmoother(bandwidth=0.3, degree=2, grid=CYCLE),
]


@pytest.mark.parametrize("smoother", SMOOTHERS)
def test_a_smoother_turns_with_the_curves(smoother):
    curves = X.copy()
    if getattr(smoother, "n_basis", None) is None:
        curves[0, :4] = curves[0, -3:] = curves[1, 20:30] = np.nan
    turned = smoother.fit_transform(np.roll(curves, 20, axis=1))
    assert_allclose(
        np.roll(smoother.fit_transform(curves), 20, axis=1), turned, atol=1e-7
    )


def test_the_closed_spline_damps_a_wave_as_its_penalty_says():
    wave, penalty = np.cos(4 * np.pi * T)[None], 1e-3
    found = sf.SplineSmoother(penalty=penalty, grid=CYCLE).fit_transform(wave)
    assert_allclose(found, wave / (1 + penalty * (4 * np.pi) ** 4 / 60), atol=1e-4)


def test_the_kernel_reaches_across_the_seam():
    distances = (T[:, None] - T + 0.5) % 1 - 0.5
    kernel = np.exp(-((distances / 0.04) ** 2) / 2)
    smoother = sf.LocalPolynomialSmoother(bandwidth=0.04, degree=0, grid=CYCLE)
    assert_allclose(smoother.fit_transform(X), X @ kernel / kernel.sum(axis=0))


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("mask", [None, np.abs(T - 0.5) > 0.05])
def test_peaks_on_the_seam_are_aligned(way, mask):
    delays = np.linspace(-0.06, 0.06, 9)[:, None]
    curves = np.exp(8 * (np.cos(2 * np.pi * (T - delays)) - 1))[:, ::way]
    grid = sf.Grid(T[::way], periodic=True, mask=None if mask is None else mask[::way])
    both = sf.ElasticRegistration(output="both", grid=grid).fit_transform(curves)
    aligned, shifts = np.asarray(both)[..., ::way].swapaxes(0, 1)
    assert np.nanmax(np.ptp(aligned, axis=0)) < 0.1
    assert_allclose(shifts[:, [-1, 0, 1]], np.tile(delays, 3), atol=0.008)
