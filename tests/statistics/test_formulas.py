"""Every statistic, and each of its resamples, against its formula."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova.datasets import make_curves
from tests import plain

pytestmark = pytest.mark.filterwarnings("ignore:The groups differ in spread")

GRID = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, size=24))
OPTIONS = {"n_resamples": 59, "random_state": 0}
SCHEMES = ["permutation", "group_bootstrap", "pooled_bootstrap", "wild_bootstrap"]


def data(n_points=24):
    X, y = make_curves(
        group_sizes=(6, 8, 7),
        n_points=n_points,
        effect=1.0,
        scale=(1, 2, 1),
        random_state=0,
    )
    order = np.random.default_rng(1).permutation(len(y))
    return (X * np.linspace(1, 4, n_points) + 10)[order], y[order]


def l2(X, y, w, equal_var):
    return plain.between_ss(X, y) @ w


def f_type(X, y, w, equal_var):
    return plain.between_ss(X, y) @ w / 2 / (plain.within_ss(X, y) @ w / (len(X) - 3))


def f_curve(X, y, equal_var):
    return plain.f_curve(X, y) if equal_var else plain.welch(X, y)[0]


def cuevas(X, y, w, equal_var):
    groups = sorted(plain.split(X, y), key=len, reverse=True)
    return sum(
        len(a) * (a.mean(0) - b.mean(0)) ** 2 @ w for a, b in combinations(groups, 2)
    )


FORMULAS = {
    sf.L2NormTest: l2,
    sf.FTypeTest: f_type,
    sf.CuevasTest: cuevas,
    sf.GPFTest: lambda X, y, w, equal_var: f_curve(X, y, equal_var) @ w / w.sum(),
    sf.FmaxTest: lambda X, y, w, equal_var: f_curve(X, y, equal_var).max(),
}


def assert_follows(test, formula, X, y, small_is_extreme=False):
    null = np.array([formula(*one) for one in plain.resamples(test, X, y)])
    observed = formula(X, y)
    assert_allclose(test.statistic_, observed, rtol=1e-9)
    assert_allclose(test.null_distribution_, null, rtol=1e-7)
    extreme = null <= observed if small_is_extreme else null >= observed
    assert test.pvalue_ == (1 + extreme.sum()) / (1 + len(null))


@pytest.mark.filterwarnings("ignore:.*mixes the groups")
@pytest.mark.parametrize("kind", FORMULAS)
@pytest.mark.parametrize("method", SCHEMES)
@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize("n_points", [5, 24])  # fewer and more points than curves
def test_resamples_follow_the_formula(kind, method, equal_var, n_points):
    X, y = data(n_points)
    grid = GRID[:n_points]
    test = kind(method=method, equal_var=equal_var, grid=grid, **OPTIONS).fit(X, y)
    w = plain.weights(grid)
    assert_follows(test, lambda X, y: FORMULAS[kind](X, y, w, equal_var), X, y)


@pytest.mark.parametrize("kind", FORMULAS)
@pytest.mark.parametrize("equal_var", [True, False])
def test_parametric_bootstrap_draws_from_the_gaussian_limit(kind, equal_var):
    X, y = data(5)
    options = {"equal_var": equal_var, "n_resamples": 4000, "random_state": 0}
    test = kind(method="parametric_bootstrap", **options).fit(X, y)
    R, rng = plain.residuals(X, y), np.random.default_rng(0)
    covariances = [
        R.T @ R / 18 if equal_var else np.cov(g.T) for g in plain.split(X, y)
    ]
    means = [
        rng.multivariate_normal(np.zeros(5), covariance / size, size=500)
        for covariance, size in zip(covariances, np.bincount(y), strict=True)
    ]
    # The observed residuals around new means: the variances stay as they were.
    null = [
        FORMULAS[kind](R + m[y], y, np.ones(5), equal_var) for m in np.stack(means, 1)
    ]
    assert stats.ks_2samp(test.null_distribution_, null).pvalue > 0.01


@pytest.mark.parametrize("kind", FORMULAS)
def test_exact_pvalue_of_four_and_four_curves(kind):
    X, y = make_curves(group_sizes=(4, 4), n_points=6, effect=1.0, random_state=3)
    labels = [np.isin(np.arange(8), chosen) * 1 for chosen in combinations(range(8), 4)]
    values = np.array([FORMULAS[kind](X, one, np.ones(6), True) for one in labels])
    observed = FORMULAS[kind](X, y, np.ones(6), True)
    test = kind().fit(X, y)
    assert test.exact_
    assert test.n_resamples_ == 69
    assert test.pvalue_ == (values >= observed * (1 - 1e-12)).sum() / 70


def test_closed_forms_on_an_uneven_grid():
    X, y = data()
    w, R = plain.weights(GRID), plain.residuals(X, y)
    gamma = R.T @ R / 18
    trace, square = np.diag(gamma) @ w, w @ gamma**2 @ w
    square_ = 18**2 / (17 * 20) * (square - trace**2 / 18)
    trace2_ = 18 * 19 / (17 * 20) * (trace**2 - 2 * square / 19)
    laws = {
        "naive": (square / trace, trace**2 / square),
        "bias_reduced": (square_ / trace, trace2_ / square_),
    }
    for method, (beta, kappa) in laws.items():
        test = sf.L2NormTest(method=method, grid=GRID).fit(X, y)
        assert test.null_params_ == pytest.approx({"beta": beta, "df": 2 * kappa})
        assert test.pvalue_ == pytest.approx(
            stats.chi2.sf(l2(X, y, w, True) / beta, 2 * kappa)
        )
        test = sf.FTypeTest(method=method, grid=GRID).fit(X, y)
        assert test.pvalue_ == pytest.approx(
            stats.f.sf(f_type(X, y, w, True), 2 * kappa, 18 * kappa)
        )
    square = w @ np.corrcoef(R.T) ** 2 @ w / w.sum() ** 2
    test = sf.GPFTest(method="asymptotic", grid=GRID).fit(X, y)
    assert test.null_params_ == pytest.approx(
        {"beta": 16 * square / 36, "df": 2 * 18**2 / (16**2 * square)}
    )


@pytest.mark.parametrize("equal_var", [True, False])
def test_integral_permutation_test(equal_var):
    X, y = data()
    w = plain.weights(GRID) / plain.weights(GRID).sum()
    test = sf.IntegralPermutationTest(equal_var=equal_var, grid=GRID, **OPTIONS).fit(
        X, y
    )
    assert_follows(
        test,
        lambda X, y: sum(
            plain.welch_t(*p) ** 2 @ w for p in combinations(plain.split(X, y), 2)
        ),
        X,
        y,
    )


@pytest.mark.parametrize("n_coefficients", [None, 6])
def test_adaptive_neyman(n_coefficients):
    def formula(X, y):
        spectrum, size = np.fft.fft(X), n_coefficients or 24
        parts = [spectrum[:, 0].real]
        for frequency in range(1, 13):
            parts += [spectrum[:, frequency].real, spectrum[:, frequency].imag]
        wald = plain.wald_curve(np.array(parts[:size]).T, y)
        return plain.neyman(wald / 2, 2)

    X, y = data()
    assert_follows(
        sf.AdaptiveNeymanTest(n_coefficients=n_coefficients, **OPTIONS).fit(X, y),
        formula,
        X,
        y,
    )


@pytest.mark.parametrize("statistic", ["wilks", "lawley_hotelling", "pillai", "roy"])
@pytest.mark.parametrize(("n_groups", "n_variables"), [(2, 4), (3, 1), (3, 5), (5, 3)])
def test_manova(statistic, n_groups, n_variables):
    X, y = make_curves(
        group_sizes=(5,) * n_groups, n_points=n_variables, random_state=0
    )
    test = sf.ManovaTest(statistic=statistic, **OPTIONS).fit(X, y)
    null = [
        plain.manova(*plain.scatter(*one))[statistic]
        for one in plain.resamples(test, X, y)
    ]
    assert_allclose(test.statistic_, plain.manova(*plain.scatter(X, y))[statistic])
    assert_allclose(test.null_distribution_, null)
    sign = -1 if statistic == "wilks" else 1
    assert (
        test.pvalue_
        == (1 + (sign * np.array(null) >= sign * test.statistic_ - 1e-12).sum()) / 60
    )


def test_manova_drops_redundant_variables_and_refuses_too_many():
    X, y = data()
    twice = np.hstack([X[:, :4], X[:, :2] - X[:, 2:4]])
    test = sf.ManovaTest(method="asymptotic")
    assert test.fit(twice, y).pvalue_ == pytest.approx(test.fit(X[:, :4], y).pvalue_)
    with pytest.raises(ValueError, match=r"FourierProjector\(max_basis=18\)"):
        test.fit(X, y)


@pytest.mark.parametrize("n_components", [2, 0.8])
@pytest.mark.parametrize("equal_var", [True, False])
def test_fpca_recomputes_its_components(n_components, equal_var):
    root = np.sqrt(plain.weights(GRID))

    def formula(X, y):
        groups = plain.split(X * root, y)
        shares = [len(g) / 21 if equal_var else (1 - len(g) / 21) / 2 for g in groups]
        covariance = sum(
            a * np.cov(g.T, ddof=0) for a, g in zip(shares, groups, strict=True)
        )
        tau, phi = (x[..., ::-1] for x in np.linalg.eigh(covariance))
        count = n_components
        if n_components < 1:
            count = np.argmax(tau.cumsum() / tau.sum() >= n_components) + 1
        return (plain.between_ss(X * root @ phi[:, :count], y) / tau[:count]).sum()

    X, y = data()
    test = sf.FPCATest(
        n_components=n_components,
        equal_var=equal_var,
        method="permutation",
        grid=GRID,
        **OPTIONS,
    )
    assert_follows(test.fit(X, y), formula, X, y)
    if equal_var:
        assert_follows(
            test.set_params(method="wild_bootstrap").fit(X, y), formula, X, y
        )


def ats_pvalues(P, y):
    groups, pvalues = plain.split(P, y), []
    k = len(groups)
    M, dfs = np.eye(k) - 1 / k, np.array([len(g) - 1 for g in groups])
    for j in range(P.shape[1]):
        x = np.array([g[:, j].mean() for g in groups])
        S = np.diag([g[:, j].var(ddof=1) / len(g) for g in groups])
        trace = np.trace(M @ S)
        f0 = trace**2 / (np.diag(M) ** 2 * np.diag(S) ** 2 / dfs).sum()
        pvalues.append(
            stats.f.sf(x @ M @ x / trace, trace**2 / np.trace(M @ S @ M @ S), f0)
        )
    return pvalues


INNER = {
    "anova": lambda P, y: stats.f_oneway(*plain.split(P, y)).pvalue,
    "welch": lambda P, y: plain.welch(P, y)[1],
    "ats": ats_pvalues,
}


def project(X, projection="gaussian"):
    return sf.RandomProjector(
        n_projections=4, projection=projection, grid=GRID, random_state=0
    ).fit_transform(X)


@pytest.mark.parametrize("inner", INNER)
@pytest.mark.parametrize("projection", ["gaussian", "brownian"])
def test_random_projections(inner, projection):
    X, y = data()
    P = project(X, projection)
    test = sf.RandomProjectionTest(
        n_projections=4, projection=projection, test=inner, grid=GRID, **OPTIONS
    )
    assert_follows(
        test.fit(X, y), lambda P, y: plain.simes(INNER[inner](P, y)), P, y, True
    )
    assert_allclose(test.projection_pvalues_, INNER[inner](P, y))
    assert test.set_params(method="fdr").fit(X, y).pvalue_ == pytest.approx(
        plain.simes(INNER[inner](P, y))
    )


@pytest.mark.parametrize("inner", ["welch", "ats"])
def test_two_groups_give_welchs_t_test(inner):
    X, y = data()
    X, y = X[y < 2], y[y < 2]
    test = sf.RandomProjectionTest(
        n_projections=4, test=inner, grid=GRID, **OPTIONS
    ).fit(X, y)
    expected = stats.ttest_ind(*plain.split(project(X), y), equal_var=False).pvalue
    assert_allclose(test.projection_pvalues_, expected)


def test_wald_type_projections_share_their_permutations():
    X, y = data()
    test = sf.RandomProjectionTest(
        n_projections=4, test="wtps", grid=GRID, **OPTIONS
    ).fit(X, y)
    wald = np.array(
        [plain.wald_curve(project(X), one) for one in [y, *plain.draws(test)]]
    )
    pvalues = stats.rankdata(-wald, "max", axis=0) / 60
    combined = np.array([plain.simes(row) for row in pvalues])
    assert_allclose(test.projection_pvalues_, pvalues[0])
    assert test.pvalue_ == (combined <= combined[0] + 1e-12).mean()
    assert test.set_params(method="fdr").fit(X, y).pvalue_ == pytest.approx(combined[0])


def test_basis_test_is_the_f_type_test_of_the_coefficients():
    X, y = data()
    basis = sf.BSplineProjector(n_basis=6)
    test = sf.BasisPermutationTest(basis=basis, grid=GRID, **OPTIONS).fit(X, y)
    assert not hasattr(basis, "n_basis_")
    steps = make_pipeline(
        sf.BSplineProjector(n_basis=6, grid=GRID), sf.FTypeTest(**OPTIONS)
    ).fit(X, y)
    assert_allclose(test.null_distribution_, steps[-1].null_distribution_)
    assert test.statistic_ == pytest.approx(steps[-1].statistic_)
    assert_allclose(test.envelope_.grid, GRID)
    assert_allclose(test.envelope_.observed[0], plain.f_curve(X, y))


def test_unequal_variances_need_a_scheme_that_respects_them():
    with pytest.warns(UserWarning, match="equal_var=False has no effect"):
        sf.FTypeTest(equal_var=False, method="permutation", **OPTIONS).fit(*data())


@pytest.mark.parametrize("method", SCHEMES)
def test_the_envelope_of_an_integral_test_uses_its_scheme(method):
    options = {"method": method, "alpha": 0.3, **OPTIONS}
    expected = sf.FmaxTest(**options).fit(*data())
    for kind in (sf.L2NormTest, sf.GPFTest):
        assert kind(**options).fit(*data()).envelope_.pvalue == expected.pvalue_


@pytest.mark.parametrize("method", ["auto", "fdr"])
def test_projections_for_unequal_variances_locate_without_equal_ones(method):
    test = sf.RandomProjectionTest(test="welch", method=method, **OPTIONS).fit(*data())
    expected = sf.FTypeTest(equal_var=False, **OPTIONS).fit(*data())
    assert test.envelope_.to_frame().equals(expected.envelope_.to_frame())
    assert test.posthoc().pvalue == expected.posthoc().pvalue
