"""Detail far below the spread is no finding, in any design; larger detail is."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova._statistics.features import scales

N, P = 32, 80
Y, IDS = np.arange(N) % 2, np.arange(N) // 2
AGE = np.random.default_rng(1).normal(size=N)
RIPPLE = np.cos(2 * np.pi * 15 * (np.arange(P) + 0.5) / P)
OPTIONS = {"n_resamples": 499, "random_state": 0}


def filtered(*shape):
    """Draw smooth noise of deviation 1, with a trace of rough noise."""
    rng = np.random.default_rng(5)
    X = ndimage.gaussian_filter1d(rng.normal(size=(N, *shape)), 8.0, mode="wrap")
    return X / X.std() + rng.normal(scale=1e-3, size=X.shape)


def with_gaps(X):
    return np.where((np.arange(N) < 6)[:, None] & (np.arange(P) < 9), np.nan, X)


# The parameters, and the arguments of fit for given curves.
DESIGNS = {
    "groups": ({}, lambda X: (X, Y, None)),
    "equal spread": ({"equal_var": True}, lambda X: (X, Y, None)),
    "one sample": ({"popmean": 0}, lambda X: (X[Y == 1], None, None)),
    "paired": ({}, lambda X: (X, Y, IDS)),
    "covariate": ({"term": "y"}, lambda X: (X, {"y": Y, "age": AGE}, None)),
    "gaps": ({}, lambda X: (with_gaps(X), Y, None)),
    "dropout": ({}, lambda X: (X[3:], Y[3:], IDS[3:])),
    "channels": ({}, lambda X: (np.stack([X, 1e4 * filtered(2, P)[:, 1]], 1), Y, None)),
    "joint": (
        {"channels": "joint"},
        lambda X: (np.stack([X, filtered(2, P)[:, 1]], 1), Y, None),
    ),
    "cycle": ({"grid": sf.Grid(periodic=True)}, lambda X: (X, Y, None)),
    "mesh": (
        {"grid": sf.Grid(adjacency=np.eye(P, k=1) + np.eye(P, k=-1))},
        lambda X: (X, Y, None),
    ),
    "image": ({"grid": sf.Grid(2, P)}, lambda X: (np.stack([X, X], 1), Y, None)),
}


def fit(design, height, **params):
    own, arrange = DESIGNS[design]
    X, y, subjects = arrange(filtered(P) + height * np.outer(Y, RIPPLE))
    return sf.FunctionalANOVA(**OPTIONS, **own, **params).fit(X, y, subjects=subjects)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_ripple_counts_only_above_the_floor(design):
    assert fit(design, 0).pvalue_ > 0.05
    assert fit(design, 0.02).pvalue_ > 0.05
    assert fit(design, 0.02, noise_floor=0).pvalue_ <= 0.02
    assert fit(design, 0.4).pvalue_ <= 0.02


@pytest.mark.parametrize(
    "step",
    [sf.FourierProjector(n_basis=41), sf.FPCA(n_components=20), sf.SplineSmoother()],
)
def test_after_a_step_of_a_pipeline(step):
    def pvalue(height, **params):
        steps = make_pipeline(step, sf.FunctionalANOVA(**OPTIONS, **params))
        return steps.fit(filtered(P) + height * np.outer(Y, RIPPLE), Y)[-1].pvalue_

    assert pvalue(0.01) > 0.05
    assert max(pvalue(0.01, noise_floor=0), pvalue(0.5)) <= 0.02


def test_more_curves_do_not_make_a_trace_a_finding():
    """Mains hum in one condition, in noise that is cut off at 30 Hz."""
    rng, y, t = np.random.default_rng(0), np.arange(400) % 2, np.arange(200) / 500
    sections = signal.butter(4, 30, fs=500, output="sos")
    X = signal.sosfiltfilt(sections, rng.normal(size=(400, 400)))[:, 100:300]
    X += 0.02 * X.std() * np.outer(y, np.sin(2 * np.pi * 50 * t))
    assert sf.FunctionalANOVA(**OPTIONS).fit(X, y).pvalue_ > 0.05
    assert sf.FunctionalANOVA(noise_floor=0, **OPTIONS).fit(X, y).pvalue_ <= 0.02


def test_the_attention_erps(reference_folder):
    table = pd.read_csv(reference_folder / "attention_erp.csv")
    factors = table[["visibility", "emotion", "direction"]]
    test = sf.FunctionalANOVA(n_resamples=1999, random_state=0)
    pvalues = test.fit(
        table.iloc[:, -819:], factors, subjects=table["id"]
    ).table_.pvalue
    assert pvalues["visibility"] <= 0.005
    assert pvalues.drop(["visibility", "visibility:direction"]).min() > 0.05


def test_a_part_with_nothing_left_keeps_its_row():
    """Curves that differ by a constant have no contrasts but faint ones."""
    X = AGE[:, None] + 1e-3 * (filtered(P) + np.outer(Y, np.arange(P) / 8))
    test = sf.FunctionalANOVA(**OPTIONS).fit(X, Y)
    assert test.pvalue_ > 0.05
    assert test.parts_.index.tolist() == ["integral", "windows", "contrasts", "neyman"]
    row = test.parts_.loc["contrasts"]
    assert (row.pvalue, row.tests) == (1, "nothing: all is too faint, or not observed")
    assert test.set_params(noise_floor=0).fit(X, Y).pvalue_ <= 0.02


@pytest.mark.parametrize("shape", [(1500,), (40, 40)])
def test_a_small_shift_of_long_rough_curves_is_no_detail(shape):
    X = np.random.default_rng(0).normal(size=(N, *shape))
    X[Y == 1] += 0.05
    test = sf.FunctionalANOVA(grid=sf.Grid(*shape), n_resamples=199, random_state=0)
    assert test.fit(X, Y).pvalue_ <= 0.02


def test_an_offset_in_long_high_passed_curves_is_no_finding():
    sections = signal.butter(4, [20, 60], "bandpass", fs=500, output="sos")
    noise = np.random.default_rng(0).normal(size=(N, 1400))
    X = signal.sosfiltfilt(sections, noise)[:, 200:-200]
    X += 0.01 * X.std() * Y[:, None]
    assert sf.FunctionalANOVA(**OPTIONS).fit(X, Y).pvalue_ > 0.05
    assert sf.FunctionalANOVA(noise_floor=0, **OPTIONS).fit(X, Y).pvalue_ <= 0.02


def test_the_points_have_no_floor():
    """A spectrum is small at high frequencies, and so is any difference there."""
    X = np.random.default_rng(0).normal(size=(N, P)) + 3 * np.outer(
        Y, np.arange(P) > 75
    )
    X *= np.logspace(0, -5, P)
    with_floor, without = (
        sf.FunctionalANOVA(noise_floor=share, **OPTIONS).fit(X, Y)
        for share in (0.05, 0)
    )
    assert with_floor.pvalue_ <= 0.01
    assert_array_equal(with_floor.adjusted_pvalues_, without.adjusted_pvalues_)


def test_one_part_can_decide_alone_with_few_resamples():
    X = filtered(P) + 0.3 * np.outer(Y, np.arange(P) == 40)
    test = sf.FunctionalANOVA(n_resamples=99, random_state=0).fit(X, Y)
    assert test.pvalue_ == 0.01
    assert test.parts_.index[test.parts_.pvalue <= 0.2].tolist() == ["contrasts"]


@settings(max_examples=5)
@given(size=st.floats(1, 1e4), seed=st.integers(0, 2**31))
def test_other_terms_do_not_raise_the_floor_of_curves_with_gaps(size, seed):
    X = with_gaps(filtered(P) + 0.15 * np.outer(Y, RIPPLE))
    test = sf.FunctionalANOVA(term="y", n_resamples=99, random_state=seed)
    expected = test.fit(X, {"y": Y, "age": AGE}).parts_
    moved = X + size * np.outer(AGE, np.sin(np.arange(P)))
    pd.testing.assert_frame_equal(
        test.fit(moved, {"y": Y, "age": AGE}).parts_, expected
    )


@pytest.mark.parametrize(
    ("grid", "shape"),
    [
        (None, (60,)),
        (np.random.default_rng(0).uniform(1, 2, 60).cumsum(), (60,)),
        (sf.Grid(periodic=True), (61,)),
        (sf.Grid(9, 11), (9, 11)),
        (sf.Grid(adjacency=np.eye(30, k=1) + np.eye(30, k=-1)), (30,)),
    ],
)
def test_the_reach_of_a_feature_is_its_size_at_the_largest(grid, shape):
    X = np.random.default_rng(0).normal(size=(N, *shape))
    test = sf.FunctionalANOVA(grid=grid, statistic="l2", n_resamples=19).fit(X, Y)
    domain, p = test._result.problem.sample.grid, X[0].size
    spread = 1 + 0.2 * np.sin(np.arange(p) / p)
    for kind, make in scales.makers(domain).items():
        weights, reach, _ = make(np.eye(p)[:, None], spread, domain, np.arange(p))
        exact = spread @ np.abs(weights[:, 0])
        if kind in ("cosines", "waves"):  # slow ones have a mean size of about 2 / π
            assert_allclose(reach[:8], exact[:8], rtol=0.04, err_msg=kind)
        else:
            assert_allclose(reach, exact, err_msg=kind)


def test_a_published_statistic_has_no_floor():
    assert fit("groups", 0.02, statistic="neyman").pvalue_ <= 0.02


def test_the_report_states_the_floor():
    assert "detail below 5% of the residual spread" in fit("groups", 0).report()
    assert "detail below" not in fit("groups", 0, noise_floor=0).report()
    assert "detail below" not in fit("groups", 0, statistic="gpf").report()


@pytest.mark.parametrize("value", [-0.1, 1, 5, np.nan, "5%", None, True])
def test_a_bad_floor_is_refused(value):
    with pytest.raises((TypeError, ValueError), match=r"noise_floor .* 0\.05"):
        fit("groups", 0, noise_floor=value)
