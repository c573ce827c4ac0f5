import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skfanova as sf
from skfanova.datasets import load_canadian_weather, make_multivariate_curves
from tests import plain

GRID = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, size=12))
X, Y = make_multivariate_curves(
    group_sizes=(6, 8, 7, 5), n_channels=3, n_points=12, effect=1.0, random_state=0
)
OPTIONS = {"n_resamples": 39, "random_state": 0, "grid": GRID}
STATISTICS = ["wilks", "lawley_hotelling", "pillai", "roy"]
KINDS = [sf.FunctionalManovaTest, sf.MultivariateProjectionTest, sf.HotellingTest]


def hotelling(X, y):
    df = len(y) - len(set(y))
    return np.array(
        [
            df * plain.manova(*plain.scatter(X[..., t], y))["lawley_hotelling"]
            for t in range(X.shape[-1])
        ]
    )


@pytest.mark.parametrize("statistic", ["integral", "max"])
@pytest.mark.parametrize(
    "method", ["permutation", "pooled_bootstrap", "group_bootstrap"]
)
def test_hotelling(statistic, method):
    def formula(X, y):
        values = hotelling(X, y)
        return (
            values.max()
            if statistic == "max"
            else np.average(values, weights=plain.weights(GRID))
        )

    test = sf.HotellingTest(statistic=statistic, method=method, **OPTIONS).fit(X, Y)
    assert_allclose(test.statistic_, formula(X, Y))
    assert_allclose(
        test.null_distribution_, [formula(*one) for one in plain.resamples(test, X, Y)]
    )
    assert_allclose(test.envelope_.observed[0], hotelling(X, Y))


def test_hotelling_where_channels_are_constant_or_collinear_at_some_points():
    Z = X.copy()
    Z[:, 0, 2], Z[:, :, 5], Z[:, 2, 7] = 1.5, 0, 2 * Z[:, 1, 7]
    test = sf.HotellingTest(**OPTIONS).fit(Z, Y)
    expected = [hotelling(Z[:, 1:, [2]], Y)[0], 0, hotelling(Z[:, :2, [7]], Y)[0]]
    assert_allclose(test.envelope_.observed[0, [2, 5, 7]], expected)
    assert_allclose(test.constant_points_, GRID[[2, 5]])


@pytest.mark.parametrize("statistic", STATISTICS)
def test_functional_manova(statistic):
    basis = sf.LegendreProjector(n_basis=4, grid=GRID)
    test = sf.FunctionalManovaTest(statistic=statistic, basis=basis, **OPTIONS).fit(
        X, Y
    )
    coefficients = basis.fit_transform(X)
    null = [
        plain.manova(*plain.scatter(coefficients, y))[statistic]
        for y in plain.draws(test)
    ]
    assert test.statistics_ == pytest.approx(
        plain.manova(*plain.scatter(coefficients, Y))
    )
    assert_allclose(test.null_distribution_, null)
    assert test.pvalue_ == test.pvalues_[statistic]
    assert test.envelope_.labels == ("channel 0", "channel 1", "channel 2")


@pytest.mark.filterwarnings("ignore:The F bound")
@pytest.mark.parametrize("statistic", STATISTICS)
def test_projections(statistic):
    P = sf.RandomProjector(n_projections=4, grid=GRID, random_state=0).fit_transform(X)
    inner = sf.ManovaTest(statistic=statistic, method="asymptotic")

    def pvalues(y):
        return [inner.fit(P[..., j], y).pvalue_ for j in range(4)]

    test = sf.MultivariateProjectionTest(
        statistic=statistic, n_projections=4, **OPTIONS
    ).fit(X, Y)
    labellings = [Y, *plain.draws(test)]
    combined = np.array([plain.simes(pvalues(y)) for y in labellings])
    assert_allclose(test.projection_pvalues_, pvalues(Y))
    assert test.pvalue_ == (combined <= combined[0]).mean()
    assert test.set_params(method="fdr").fit(X, Y).pvalue_ == pytest.approx(combined[0])

    values = np.array(
        [
            [plain.manova(*plain.scatter(P[..., j], y))[statistic] for j in range(4)]
            for y in labellings
        ]
    )
    ranks = stats.rankdata(values if statistic == "wilks" else -values, "max", axis=0)
    test.set_params(inner_method="permutation").fit(X, Y)
    assert test.pvalue_ == pytest.approx(plain.simes(ranks[0] / 40))


def test_roys_bound_warns():
    with pytest.warns(UserWarning, match="Roy"):
        sf.make_test("Rp").fit(X, Y)
    with pytest.warns(UserWarning, match="24 %"):
        sf.make_test("R").fit(X[:, 0], Y)


@pytest.mark.parametrize("kind", KINDS)
def test_units_of_channels_do_not_matter(kind):
    expected = kind(**OPTIONS).fit(X, Y)
    test = kind(**OPTIONS).fit(X * [[1e-12], [1], [1e12]] + [[0], [1e6], [0]], Y)
    assert test.pvalue_ == expected.pvalue_
    assert test.statistic_ == pytest.approx(expected.statistic_)
    assert test.envelope_.pvalue == expected.envelope_.pvalue


@pytest.mark.parametrize("kind", KINDS)
def test_degenerate_channels_are_named(kind):
    test = kind(channel_names=["hip", "knee", "ankle"], **OPTIONS)
    Z = X.copy()
    Z[:, 2] = 3 * Z[:, 0] + GRID
    with pytest.raises(ValueError, match="channels 'hip', 'ankle' are collinear"):
        test.fit(Z, Y)
    Z[:, 2] = GRID
    with pytest.raises(ValueError, match="'ankle' are constant"):
        test.fit(Z, Y)
    with pytest.raises(ValueError, match="channel_names must list 2"):
        test.fit(X[:, :2], Y)


def test_one_channel_tests_point_to_these():
    with pytest.raises(ValueError, match="HotellingTest"):
        sf.FmaxTest().fit(X, Y)


def test_canadian_reference_values():
    """Smaga (2024), section 4."""
    X, region = load_canadian_weather(variable="both", return_X_y=True)
    test = sf.FunctionalManovaTest(
        basis=sf.FourierProjector(max_basis=31), n_resamples=99
    ).fit(X, region)
    assert test.basis_.n_basis_ == (7, 3)
    expected = [0.4160013598, 1.2108388541, 0.6642866707, 1.0219926381]
    assert_allclose(
        [test.statistics_[name] for name in STATISTICS], expected, atol=6e-11
    )
    test = sf.make_test("Tn").fit(X[:30], region[:30])
    assert_allclose(
        [test.statistic_, test.pvalue_], [9.3455875, 0.0009174405], rtol=1e-8
    )
    assert sf.make_test("Tmax", n_resamples=99).fit(
        X[:30], region[:30]
    ).statistic_ == pytest.approx(51.161884, abs=6e-7)


def test_gait_reference_values(reference):
    """R's fdANOVA."""
    hip, knee = reference("gait_hip"), reference("gait_knee")
    test = sf.FunctionalManovaTest(grid=hip.grid, random_state=0)
    test.fit(np.stack([hip.X, knee.X], axis=1), hip.labels["group"])
    assert test.basis_.n_basis_ == (19, 19)
    expected = [0.9068763144, 0.1014380084, 0.0942556440, 0.0871088718]
    assert_allclose(
        [test.statistics_[name] for name in STATISTICS], expected, atol=6e-11
    )
    assert_allclose(
        [test.pvalues_[name] for name in STATISTICS],
        [0.52, 0.52, 0.53, 0.37],
        atol=0.02,
    )
