"""Arrays that could be tested, but are not what they seem."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

import skfanova as sf
from skfanova._input.suspicions import warn_of_wrapping
from tests.family import DEFAULTS, data, every_class, fit, name

NOISE, Y = np.random.default_rng(0).normal(size=(24, 101)), np.arange(24) // 8
COMPLETE = [test for test in DEFAULTS if not isinstance(test, sf.PartiallyObservedTest)]
ANGLES = {
    "between groups": np.where(Y[:, None], 10, -10) + NOISE,
    "at the seam": 15 * NOISE,
    "rotating": np.linspace(0, 700, 101) + 40 * NOISE[:, :1] + NOISE,
}


@pytest.mark.parametrize("turn", [360, 2 * np.pi])
@pytest.mark.parametrize("start", [0, -0.5])
@pytest.mark.parametrize("kind", ANGLES)
def test_angles_that_wrap(kind, start, turn):
    true = ANGLES[kind] / 360 * turn
    X = true % turn + start * turn
    with pytest.warns(UserWarning, match="full turn") as caught:
        sf.FmaxTest(n_resamples=99).fit(X, Y)
    exec(re.search(r"X\[:] = .*axis=0\)", str(caught[0].message))[0])
    found, expected = (sf.FmaxTest(n_resamples=99).fit(A, Y) for A in (X, true))
    assert_allclose(found.posthoc().observed, expected.posthoc().observed, atol=1e-9)


@every_class
def test_every_test_warns_of_wrapping(test):
    with pytest.warns(UserWarning, match="full turn"):
        fit(test, ANGLES["between groups"][:, :9] % 360, Y)


@pytest.mark.parametrize("step", [sf.SplineSmoother(), sf.CurveResampler()], ids=repr)
def test_a_step_warns_before_it_blurs_the_jump(step):
    curves = np.stack([NOISE, ANGLES["rotating"] % 360], axis=1)
    curves[0, :, 5] = np.nan
    with pytest.warns(UserWarning, match="Channel 1 of X jumps"):
        step.fit(curves)


@pytest.mark.parametrize("shape", [(6, 2), (8, 5), (20, 9), (20, 101)])
def test_noise_of_the_size_of_a_turn_is_no_angle(shape):
    rng = np.random.default_rng(0)
    samples = [rng.normal(size=shape) * s for s in (1, 1.5, 60, 90) for _ in range(100)]
    samples += [rng.uniform(0, 360, shape) for _ in range(100)]
    samples.append(6.0 * (rng.random(shape) < 0.5))
    assert all(warn_of_wrapping(sample) is None for sample in samples)


@pytest.mark.parametrize(("shape", "smooth"), [((101, 3), 0.01), ((40, 30), 3)])
@pytest.mark.parametrize("step", [sf.GlobalEnvelopeTest(n_resamples=19), sf.FPCA()])
@pytest.mark.filterwarnings("ignore:.*resamples")
def test_channels_last(step, shape, smooth):
    noise = np.random.default_rng(0).normal(size=(24, *shape))
    X = gaussian_filter1d(noise, smooth, axis=1)
    step.set_params(grid=None)
    with pytest.warns(UserWarning, match=r"pass X\.transpose\(0, 2, 1\)"):
        step.fit(X, Y)
    assert len(step.fit(X.transpose(0, 2, 1), Y).grid_) == shape[0]
    assert len(step.set_params(grid=range(shape[1])).fit(X, Y).grid_) == shape[1]
    with pytest.raises(ValueError, match=r"pass X\.transpose\(0, 2, 1\)"):
        step.set_params(grid=range(shape[0])).fit(X, Y)


def test_many_channels_of_smooth_curves_are_clean():
    noise = np.random.default_rng(0).normal(size=(24, 64, 10))
    assert len(sf.FPCA().fit(noise.cumsum(axis=2).cumsum(axis=2)).grid_) == 10


@pytest.mark.parametrize("kind", [sf.RepeatedMeasuresTest, sf.FactorialTest])
def test_paired_channels_are_not_sent_to_unpaired_tests(kind):
    X, ids = NOISE[:, :100].reshape(24, 2, 50), np.arange(24) % 8
    with pytest.raises(ValueError, match=r"one channel at a time.*X\[:, 0\]") as caught:
        kind().fit(X, Y, subjects=ids)
    assert "Test" not in str(caught.value).replace("Test one", "")
    assert len(kind().fit(X[:, 0], Y, subjects=ids).grid_) == 50


@pytest.mark.parametrize("test", COMPLETE, ids=name)
def test_empty_rows_and_columns(test):
    curves, y = data()
    X = pd.DataFrame(curves).reindex(index=range(25), columns=[*range(9), "Unnamed: 9"])
    if isinstance(test, sf.FunctionalANOVA):  # to which they are gaps
        with pytest.warns(UserWarning, match="not 'Unnamed: 9'"):
            fitted = fit(test, X, [*y, 0])
        assert fitted.dropped_points_.tolist() == [9]
        assert fitted.n_observed_.max() == 8
        return
    with pytest.raises(ValueError, match=r"'Unnamed: 9' and the row\(s\) 24") as caught:
        fit(test, X, [*y, 0])
    assert "Partially" not in str(caught.value)
    mended = eval(re.search(r"X\.dropna.*'all'\)", str(caught.value))[0])
    assert fit(test, mended, y).pvalue_ == fit(test, curves, y).pvalue_


def test_cells_that_are_no_plain_numbers():
    table, test = pd.DataFrame(NOISE[:, :4]), sf.GPFTest(method="asymptotic")
    X = table.astype(str).replace("-", "−", regex=True)
    with pytest.raises(ValueError, match="not a plain number") as caught:
        test.fit(X, Y)
    mended = eval(re.search(r"X\.replace.*\)", str(caught.value))[0])
    assert test.fit(mended, Y).pvalue_ == test.fit(table, Y).pvalue_
    with pytest.raises(ValueError, match="sep=';'"):
        test.fit(pd.read_csv(io.StringIO(table.to_csv(sep=";"))), Y)
    with pytest.raises(ValueError, match="Row 0 of X holds text, such as 'mV'"):
        test.fit([["mV"] * 4, *table.to_numpy().tolist()], [0, *Y])
    with pytest.raises(ValueError, match=r"nothing but NaN\. Check"):
        test.fit(table * np.nan, Y)


def test_the_remedy_for_angles_spares_gaps_and_other_channels():
    true = np.stack([NOISE * 900, ANGLES["at the seam"] + 360], axis=1)
    true[0, 1, 5] = np.nan
    X = true.copy()
    X[:, 1] %= 360
    with pytest.warns(UserWarning, match="Channel 1") as caught:
        sf.SplineSmoother().fit(X)
    exec(re.search(r"X\[:, 1] = .*\d(?=\. If)", str(caught[0].message))[0])
    assert_allclose(X, true)


def test_an_xarray_with_channels_last():
    xarray = pytest.importorskip("xarray")
    coords = {"t": np.arange(101) / 10, "axis": [1, 2, 3]}
    X = xarray.DataArray(
        np.dstack([NOISE, -NOISE, NOISE**2]), coords, ("curve", "t", "axis")
    )
    with pytest.warns(UserWarning, match=r"transpose\('curve', 'axis', 't'\)"):
        sf.FPCA().fit(X)
    assert sf.FPCA().fit(X.transpose("curve", "axis", "t")).grid_[-1] == 10
