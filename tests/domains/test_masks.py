"""Masking equals cutting."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova.datasets import make_curves
from skfanova.simulation import pilot_generator
from tests.estimators.anova import designs
from tests.family import every_test, fit

X, Y = make_curves(group_sizes=(8, 8, 8), n_points=24, effect=3.0, random_state=0)
X += 0.8 * Y[:, None]
T = np.cumsum(np.random.default_rng(0).uniform(1, 1.2, 24))
MASK = np.isin(np.arange(24), np.r_[2:8, 15:22])
GRID, HOLED = sf.Grid(T, mask=MASK), np.where(MASK, X, np.nan)
OPTIONS = {"n_resamples": 99, "random_state": 0}


def assert_same_envelope(masked, cut, mask):
    assert masked.pvalue == cut.pvalue
    for name in ("observed", "central", "lower", "upper", "outside"):
        assert_allclose(getattr(masked, name)[:, mask], getattr(cut, name), atol=1e-9)
    assert not masked.outside[:, ~mask].any()
    assert masked.regions() == cut.regions()


@every_test
def test_every_test(test):
    name = "estimator__grid" if isinstance(test, sf.GridSearchTest) else "grid"
    masked = fit(test, HOLED, Y, **{name: GRID})
    cut = fit(test, X[:, MASK], Y, **{name: T[MASK]})
    assert masked.pvalue_ == cut.pvalue_
    assert masked.statistic_ == pytest.approx(cut.statistic_)
    assert_same_envelope(masked.envelope_, cut.envelope_, MASK)
    assert_array_equal(masked.grid_, T)
    assert masked.constant_points_.size == 0
    assert "13 points are tested" in masked.summary()


@pytest.mark.parametrize("design", designs.DESIGNS)
def test_every_design(design):
    mask = np.arange(16) > 2
    spoilt = designs.fit(
        design,
        lambda X: np.where(mask, X, np.inf),
        grid=sf.Grid(range(16), mask=mask),
        **OPTIONS,
    )
    cut = designs.fit(design, lambda X: X[:, mask], grid=np.arange(3, 16), **OPTIONS)
    assert spoilt.table_.equals(cut.table_)
    assert_same_envelope(spoilt.envelope_, cut.envelope_, mask)
    fills = {"coef_": np.nan, "adjusted_pvalues_": 1, "n_observed_": 0}
    fills |= {"pointwise_statistic_": 0, "pointwise_effect_size_": 0}
    for name, fill in fills.items():
        assert_allclose(getattr(spoilt, name)[..., mask], getattr(cut, name))
        assert_array_equal(getattr(spoilt, name)[..., ~mask], fill)
    assert spoilt.report().split("Results")[1] == cut.report().split("Results")[1]


@pytest.mark.parametrize("correction", ["cluster", "tfce", "interval", "cluster_depth"])
def test_one_masked_point_splits_a_region(correction):
    grid = sf.Grid(mask=np.arange(24) != 9)
    test = sf.FunctionalANOVA(grid=grid, correction=correction, **OPTIONS)
    test.fit(X + 20 * Y[:, None], Y)
    assert [one[1:3] for one in test.envelope_.regions()] == [(0, 8), (10, 23)]
    assert [one.mask.sum() for one in test.clusters_] == [14, 9]


@given(st.lists(st.booleans(), min_size=24, max_size=24).filter(any))
def test_masked_points_carry_no_weight(flags):
    mask = np.array(flags)
    test = sf.FunctionalANOVA(grid=sf.Grid(mask=mask), **OPTIONS)
    other = np.where(mask, X, 1e6 * Y[:, None])
    assert test.fit(other, Y).statistic_ == clone(test).fit(X, Y).statistic_


def test_a_rectangle_of_an_image_is_its_crop():
    images, mask = X.reshape(24, 4, 6), np.zeros((4, 6), dtype=int)
    mask[1:, 1:5] = 1
    masked = sf.FunctionalANOVA(grid=sf.Grid(mask=mask), **OPTIONS).fit(images, Y)
    cut = sf.FunctionalANOVA(grid=sf.Grid([1, 2, 3], [1, 2, 3, 4]), **OPTIONS)
    cut.fit(images[:, 1:, 1:5], Y)
    assert masked.parts_.equals(cut.parts_)
    assert_array_equal(masked.adjusted_pvalues_[1:, 1:5], cut.adjusted_pvalues_)


@pytest.mark.parametrize(
    "params",
    [
        {"compare": "covariance", "lag": 2},
        {"equal_var": False, "method": "permutation", "variance_window": 3},
    ],
)
def test_lags_and_windows_stop_at_the_mask(params):
    test = sf.GlobalEnvelopeTest(**params, **OPTIONS)
    masked, cut = fit(test, HOLED, Y, grid=GRID), fit(test, X[:, MASK], Y, grid=T[MASK])
    observed = cut.envelope_.observed
    assert masked.pvalue_ == cut.pvalue_
    assert_allclose(
        masked.envelope_.observed[:, MASK][:, : observed.shape[1]], observed
    )


def test_popmean_and_bands():
    test = sf.FunctionalANOVA(popmean=np.where(MASK, T, np.nan), grid=GRID, **OPTIONS)
    cut = sf.FunctionalANOVA(popmean=0, grid=T[MASK], **OPTIONS).fit(X[:, MASK])
    band = test.fit(HOLED + T).confidence_bands("differences")
    assert test.pvalue_ == cut.pvalue_
    assert_allclose(band.lower[:, MASK], cut.confidence_bands().lower)
    assert np.isnan(band.estimate[:, ~MASK]).all()


def test_a_table_supplies_the_axis():
    table = pd.DataFrame(HOLED, columns=T)
    test = sf.L2NormTest(grid=sf.Grid(mask=table.columns.isin(T[MASK])), **OPTIONS)
    assert test.fit(table, Y).statistic_ == fit(test, X, Y, grid=GRID).statistic_
    assert test.score(table, Y) > 1


@pytest.mark.parametrize(
    "step",
    [
        sf.FPCA(n_components=3),
        sf.BSplineProjector(n_basis=5),
        sf.RandomProjector(random_state=0),
        sf.SplineSmoother(),
        sf.LocalPolynomialSmoother(),
    ],
    ids=lambda step: type(step).__name__,
)
def test_a_step_passes_the_mask_on(step):
    masked, cut = (
        make_pipeline(clone(step).set_params(grid=grid), sf.FmaxTest(**OPTIONS))
        .fit(curves, Y)[-1]
        .curve_envelope_
        for curves, grid in ((HOLED, GRID), (X[:, MASK], T[MASK]))
    )
    assert_same_envelope(masked, cut, MASK)


def test_a_projector_gives_whole_curves_back():
    fpca = sf.FPCA(n_components=13, grid=GRID).fit(HOLED)
    assert fpca.components_.shape == (13, 24)
    assert_allclose(fpca.inverse_transform(fpca.transform(X)), HOLED)


def test_envelopes_of_simulations_and_pilots():
    walks = np.random.default_rng(0).normal(size=(500, 24)).cumsum(axis=1)
    masked = sf.global_envelope(HOLED[0] + 9, walks, grid=GRID)
    cut = sf.global_envelope(X[0, MASK] + 9, walks[:, MASK], grid=T[MASK])
    assert_same_envelope(masked, cut, MASK)
    drawn, expected = (
        pilot_generator(curves, Y, grid=grid)(random_state=0)[0]
        for curves, grid in ((HOLED, GRID), (X[:, MASK], T[MASK]))
    )
    assert_allclose(drawn[:, MASK], expected)
    assert "13 points are tested" in sf.FmaxTest(**OPTIONS).fit(drawn, Y).summary()


@pytest.mark.parametrize("output", [T, 30, np.linspace(T[2], T[21], 2)])
def test_other_output_points_stay_masked(output):
    smoother = sf.SplineSmoother(grid=GRID, output_grid=output)
    steps = make_pipeline(smoother, sf.FmaxTest(**OPTIONS)).fit(X + 20 * Y[:, None], Y)
    first, second = steps[-1].envelope_.regions()
    assert first.end <= T[7] and second.start >= T[15]
    with pytest.raises(ValueError, match="where the mask is False"):
        smoother.set_params(output_grid=T[9:12]).fit(X)


@pytest.mark.parametrize(
    "later", [T, sf.Grid(periodic=True), sf.Grid(mask=T[2] < T), GRID]
)
def test_a_later_grid_adds_to_the_first(later):
    steps = make_pipeline(
        sf.SplineSmoother(grid=GRID), sf.FmaxTest(grid=later, **OPTIONS)
    )
    tested = ~np.isnan(steps.fit(X, Y)[-1].envelope_.observed[0])
    assert_array_equal(tested[3:], MASK[3:])
