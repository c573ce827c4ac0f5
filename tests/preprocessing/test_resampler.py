"""Stretching of curves of unequal length."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from skfanova import CurveResampler

RAGGED = [[0, 4], [0, 2, 0], [5, 4, 3, 2, 1]]
STRETCHED = [[0, 1, 2, 3, 4], [0, 1, 2, 1, 0], [5, 4, 3, 2, 1]]


@pytest.mark.parametrize(
    "X",
    [
        RAGGED,
        np.array(RAGGED, dtype=object),
        pd.Series(RAGGED, index=[7, 8, 9]),
        pd.DataFrame([pd.Series(curve) for curve in RAGGED]),
        np.array([[nan, nan, 0, 4, nan], [nan, 0, 2, 0, nan], [5, nan, nan, 2, 1]]),
    ],
)
def test_each_curve_is_stretched_over_its_own_span(X):
    resampler = CurveResampler(n_points=5)
    assert_allclose(resampler.fit_transform(X), STRETCHED)
    assert list(resampler.get_feature_names_out()) == ["0", "25", "50", "75", "100"]
    assert_allclose(resampler.transform([np.arange(9)]), [[0, 2, 4, 6, 8]])


def test_uneven_grid():
    resampler = CurveResampler(n_points=3, grid=[0, 1, 4, 10])
    assert_allclose(
        resampler.fit_transform([[0, 1, 7], [0, 8]]), [[0, 3, 7], [0, 4, 8]]
    )
    with pytest.raises(ValueError, match="grid has 4 values"):
        resampler.transform([np.arange(5)])


def test_channels():
    resampler = CurveResampler(n_points=5)
    output = resampler.fit_transform([np.array([x, x]) * [[1], [2]] for x in RAGGED])
    assert_allclose(output, np.array(STRETCHED)[:, None] * [[1], [2]])
    with pytest.raises(ValueError, match="extrapolated"):
        resampler.transform([[[1, 2, 3], [1, 2, nan]]])
    with pytest.raises(ValueError, match="Transpose"):
        resampler.fit([np.ones((7, 2)), np.ones((9, 2))])
