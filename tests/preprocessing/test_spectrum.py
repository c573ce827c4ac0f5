"""Power spectra against the sum that defines the Fourier transform."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfanova import PowerSpectrum


@given(n_points=st.integers(2, 30), shift=st.integers(0, 30))
def test_definition_whatever_the_circular_shift(n_points, shift):
    X = np.random.default_rng(n_points).normal(size=(3, n_points))
    grid = 3 + np.arange(n_points) / 50
    spectrum = PowerSpectrum(grid=grid).fit(X)
    frequencies = 50 * np.arange(1, n_points // 2 + 1) / n_points
    power = np.abs(X @ np.exp(-2j * np.pi * np.outer(grid, frequencies))) ** 2
    assert_allclose(spectrum.output_grid_, frequencies)
    assert_allclose(spectrum.transform(np.roll(X, shift, axis=1)), power)
    assert_allclose(
        PowerSpectrum(cumulative=True).fit_transform(X), power.cumsum(axis=1)
    )


def test_grid_must_be_even_up_to_rounding():
    PowerSpectrum(grid=[0, 0.33, 0.67, 1]).fit(np.eye(4))
    with pytest.raises(ValueError, match="even grid"):
        PowerSpectrum(grid=[0, 1, 2, 4]).fit(np.eye(4))
