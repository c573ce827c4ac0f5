"""A periodic grid has no seam."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

import skfanova as sf
from tests import plain
from tests.estimators.anova import designs
from tests.family import every_test, fit

Y, CYCLE = np.arange(24) // 8, sf.Grid(periodic=True)
NOISE = np.random.default_rng(0).normal(size=(24, 20))
NOISE += np.roll(NOISE, 1, axis=1)
SEAM = np.isin(np.arange(20), [17, 18, 19, 0, 1])
X = NOISE + np.outer(Y, SEAM)
OPTIONS = {"n_resamples": 99, "random_state": 0}


def assert_rolled(test, rolled, shift, axis=-1):
    assert rolled.pvalue_ == test.pvalue_
    assert rolled.statistic_ == pytest.approx(test.statistic_)
    for name in ("observed", "upper", "outside"):
        expected = np.roll(getattr(test.envelope_, name), shift, axis)
        assert_allclose(getattr(rolled.envelope_, name), expected, atol=1e-9)


@every_test
def test_every_test_rolls(test):
    grid = {"estimator__grid" if isinstance(test, sf.GridSearchTest) else "grid": CYCLE}
    assert_rolled(fit(test, X, Y, **grid), fit(test, np.roll(X, 7, 1), Y, **grid), 7)


@pytest.mark.parametrize("design", designs.DESIGNS)
def test_every_design_rolls(design):
    test = designs.fit(design, grid=CYCLE, **OPTIONS)
    rolled = designs.fit(design, lambda X: np.roll(X, 10, 1), grid=CYCLE, **OPTIONS)
    assert_rolled(test, rolled, 10)
    assert_allclose(rolled.coef_, np.roll(test.coef_, 10, 1), atol=1e-9)
    assert "positions 14 to 1" in rolled.report()


@given(
    st.integers(1, 19),
    st.sampled_from(["cluster", "tfce", "interval", "cluster_depth", "fdr"]),
    st.sets(st.integers(0, 19), max_size=3),
)
def test_corrections_roll_with_their_mask(shift, correction, masked):
    mask = ~np.isin(np.arange(20), list(masked))
    test, rolled = (
        sf.FunctionalANOVA(correction=correction, **OPTIONS)
        .set_params(grid=sf.Grid(periodic=True, mask=np.roll(mask, by)))
        .fit(np.roll(X, by, 1), Y)
        for by in (0, shift)
    )
    assert_rolled(test, rolled, shift)
    assert_array_equal(rolled.adjusted_pvalues_, np.roll(test.adjusted_pvalues_, shift))


@pytest.mark.parametrize("periodic", [True, (False, True)])
def test_an_image_rolls(periodic):
    images, axis = X.reshape(24, 4, 5), (-2, -1) if periodic is True else -1
    test = sf.FunctionalANOVA(grid=sf.Grid(4, 5, periodic=periodic), correction="tfce")
    fits = (fit(test, np.roll(images, by, axis), Y, **OPTIONS) for by in (0, 2))
    assert_rolled(*fits, 2, axis)


@pytest.mark.parametrize("way", [1, -1])
def test_a_region_crosses_the_seam(way):
    days = pd.date_range("2021-01-01", periods=20)
    test = sf.FunctionalANOVA(grid=sf.Grid(days[::way], periodic=True), **OPTIONS)
    test.fit((NOISE + 9 * np.outer(Y, SEAM))[:, ::way], Y)
    (region,), cluster = test.envelope_.regions(), test.clusters_[0]
    assert region[1:3] == (cluster.start, cluster.end) == (days[17], days[1])
    assert_array_equal(cluster.mask[::way], SEAM)
    assert "2021-01-18 to 2021-01-02" in test.summary()


def test_weights_reach_across_the_seam():
    points, curves = np.array([0.0, 1, 2, 4, 7]), X[:, :5]
    F = stats.f_oneway(*plain.split(curves, Y))[0]
    test = sf.GPFTest(grid=sf.Grid(points, periodic=True), **OPTIONS).fit(curves, Y)
    assert test.statistic_ == pytest.approx(np.average(F, weights=[3, 2, 3, 5, 5]))


def test_an_arc_across_the_seam_is_a_line():
    mask, test = np.roll(np.arange(20) < 14, 12), sf.FunctionalANOVA(**OPTIONS)
    arc = fit(test, X, Y, grid=sf.Grid(periodic=True, mask=mask))
    line = fit(test, np.roll(X, -12, 1)[:, :14], Y)
    assert arc.statistic_ == pytest.approx(line.statistic_)


def test_corrections_are_their_definitions_on_a_cycle():
    Z = X + 0.7 * np.outer(Y, SEAM)
    found = {
        name: sf.PointwiseTest(correction=name, grid=CYCLE, **OPTIONS).fit(Z, Y)
        for name in ("cluster", "tfce", "interval", "cluster_depth")
    }
    result, limit = found["cluster"]._result, stats.f.ppf(0.95, 2, 21)
    field, grid = result.problem.f(), result.problem.sample.grid
    F = np.c_[field.observed[0], field.whole(result.outcome.resampler.draws(0))[0]]
    F, ring = grid.unfold(F.T), np.isin(abs(np.arange(20) - np.c_[:20]), [1, 19])
    masses = plain.graph_masses(F[0], np.ones(20), limit, ring)
    assert masses[0] == masses[-1] > 0
    assert_allclose(found["cluster"].pointwise_scores_, masses)
    scores = plain.graph_tfce(F[0], np.ones(20), ring)
    assert_allclose(found["tfce"].pointwise_scores_, scores)
    depth = plain.cluster_depth(F[:, None], limit, cycle=True)[0]
    assert_allclose(found["cluster_depth"].adjusted_pvalues_, depth)
    turns = (plain.intervals(np.roll(F, -by, 1), np.ones(20)) for by in range(20))
    intervals = np.max([np.roll(turn, by) for by, turn in enumerate(turns)], axis=0)
    assert_allclose(found["interval"].adjusted_pvalues_, intervals)


@pytest.mark.parametrize(
    "params",
    [
        {"compare": "covariance", "lag": 2},
        {"equal_var": False, "method": "permutation", "variance_window": 3},
    ],
)
def test_lags_and_windows_go_round(params):
    test = sf.GlobalEnvelopeTest(grid=CYCLE, **params, **OPTIONS)
    assert_rolled(fit(test, X, Y), fit(test, np.roll(X, 3, 1), Y), 3)
    assert fit(test, X, Y).envelope_.observed.all()


@pytest.mark.parametrize(
    "step",
    [
        sf.SplineSmoother(grid=CYCLE, output_grid=39),
        sf.CurveResampler(grid=CYCLE, n_points=39),
        sf.FourierProjector(grid=CYCLE),
    ],
)
def test_a_step_passes_the_cycle_on(step):
    steps = make_pipeline(step, sf.FmaxTest(**OPTIONS))
    test = steps.fit(NOISE + 9 * np.outer(Y, SEAM), Y)[-1]
    region = test.curve_envelope_.regions()[-1]
    assert region.start > region.end


def test_a_hole_in_a_cycle_is_no_part_of_a_region():
    grid = sf.Grid(np.r_[0:10, 30:40], periodic=True)
    test = sf.FmaxTest(grid=grid, **OPTIONS).fit(X + 20 * Y[:, None], Y)
    assert [one[1:3] for one in test.envelope_.regions()] == [(30, 9)]


def test_a_mask_keeps_the_period_of_the_fourier_basis():
    waves = NOISE[:, :1] * np.sin(np.arange(20) * np.pi / 10 + NOISE[:, 1:2])
    mask = ~np.isin(np.arange(20), np.r_[0:2, 8:14])
    step = sf.FourierProjector(n_basis=3, grid=sf.Grid(periodic=True, mask=mask))
    fitted = step.inverse_transform(step.fit_transform(waves))
    assert_allclose(fitted[:, mask], waves[:, mask], atol=1e-12)
    with pytest.raises(ValueError, match="to the first step"):
        make_pipeline(sf.FPCA(), sf.FmaxTest(grid=CYCLE)).fit(X, Y)
