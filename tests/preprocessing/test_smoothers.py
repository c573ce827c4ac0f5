"""The smoothers against their definitions, and their rules for the output grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_smoothing_spline

from skfanova import BSplineProjector, LocalPolynomialSmoother, SplineSmoother

each_smoother = pytest.mark.parametrize(
    "Smoother", [SplineSmoother, LocalPolynomialSmoother]
)


def gappy_curves(n_points=30):
    rng = np.random.default_rng(0)
    t = 2 + 5 * (np.arange(n_points) + 0.8 * rng.random(n_points)) / n_points
    X = np.sin(2 * t) + 0.2 * rng.normal(size=(4, n_points))
    X[2, [5, 11]] = X[3, 20] = np.nan
    return t, X


def observed(t, X):
    return [(t[np.isfinite(x)], x[np.isfinite(x)]) for x in X]


def plain_spline(t, values, penalty, at):
    def smooth(curve):
        return make_smoothing_spline(t, curve, lam=penalty)(at)

    return np.apply_along_axis(smooth, 0, values)


def plain_local(t, values, bandwidth, at, degree=1):
    def fit(point):
        root = np.exp(-(((t - point) / bandwidth) ** 2) / 4)
        return np.polyfit(t - point, values, degree, w=root)[-1]

    return np.array([fit(point) for point in at])


@pytest.mark.parametrize("penalty", [0, 1e-4, 0.1, 50])
def test_spline_equals_scipys_smoothing_spline(penalty):
    t, X = gappy_curves()
    smoother = SplineSmoother(penalty=penalty, grid=t, output_grid=77).fit(X)
    at = smoother.output_grid_
    expected = [plain_spline(*curve, penalty, at) for curve in observed(t, X)]
    assert_allclose(smoother.transform(X), expected, atol=1e-8)


def test_zero_penalty_gives_regression_splines():
    X = gappy_curves()[1][:2]
    projector = BSplineProjector(n_basis=9)
    assert_allclose(
        SplineSmoother(penalty=0, n_basis=9).fit_transform(X),
        projector.inverse_transform(projector.fit_transform(X)),
    )


@pytest.mark.parametrize("n_basis", [100, 101])
def test_undetermined_regression_spline_is_refused(n_basis):
    with pytest.raises(ValueError, match=r"cannot determine.*positive penalty"):
        SplineSmoother(penalty=0, n_basis=n_basis).fit(np.eye(2, 100))


@pytest.mark.parametrize(
    "smoother", [SplineSmoother(penalty=1e12), LocalPolynomialSmoother(bandwidth=1e12)]
)
def test_heavy_smoothing_gives_the_regression_line_on_clustered_times(smoother):
    t = np.r_[0, 1e-16, 1e-6, 2e-6, np.geomspace(1e-3, 1, 30), 1 + 3e-16]
    x = np.random.default_rng(0).normal(size=len(t))
    line = np.polyval(np.polyfit(t, x, 1), t)
    assert_allclose(smoother.set_params(grid=t).fit_transform([x])[0], line, atol=1e-6)


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_local_polynomial_equals_weighted_least_squares(degree):
    t, X = gappy_curves(90)
    smoother = LocalPolynomialSmoother(
        bandwidth=0.1, degree=degree, grid=t, output_grid=70
    ).fit(X)
    at = smoother.output_grid_
    expected = [plain_local(*curve, 0.1, at, degree) for curve in observed(t, X)]
    assert_allclose(smoother.transform(X), expected, atol=1e-8)


def test_local_polynomial_bridges_wide_gaps():
    t, X = gappy_curves()
    X[0, 10:20] = np.nan
    ends = plain_local(*observed(t, X)[0], 0.2, t[[9, 20]])
    output = LocalPolynomialSmoother(bandwidth=0.2, grid=t).fit_transform(X)
    assert_allclose(output[0, 9:21], np.interp(t[9:21], t[[9, 20]], ends))
    tiny = LocalPolynomialSmoother(bandwidth=1e-9, grid=t).fit_transform(X)
    assert_allclose(tiny[0], np.interp(t, *observed(t, X)[0]))


@pytest.mark.parametrize(
    ("Smoother", "plain", "attribute"),
    [
        (SplineSmoother, plain_spline, "penalty_"),
        (LocalPolynomialSmoother, plain_local, "bandwidth_"),
    ],
)
def test_gcv_follows_from_the_hat_matrices(Smoother, plain, attribute):
    t, X = gappy_curves()
    smoother = Smoother(grid=t).fit(X)
    display = smoother.plot()
    best = display.scores[0].argmin()
    assert getattr(smoother, attribute) == display.candidates[best]
    n = np.isfinite(X).sum()
    for index in (best - 3, best, best + 5):
        rss = trace = 0
        for times, values in observed(t, X):
            hat = plain(times, np.eye(len(times)), display.candidates[index], times)
            rss += np.sum((values - hat @ values) ** 2)
            trace += np.trace(hat)
        assert display.scores[0, index] == pytest.approx(n * rss / (n - trace) ** 2)


@each_smoother
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_gcv_recovers_long_curves_in_any_unit(Smoother, unit):
    t, X = gappy_curves(600)
    output = Smoother(grid=t * unit).fit_transform(X[:2])
    assert np.std(output - np.sin(2 * t)) < 0.05


def lines_of_unequal_range():
    X = np.outer([1, 2, 3], np.arange(10.0))
    X[0, :2] = X[1, 9] = X[2, 4] = np.nan
    return X


@each_smoother
def test_default_output_is_the_range_that_all_curves_cover(Smoother):
    smoother = Smoother()
    with pytest.warns(UserWarning, match="2 to 8, of 0 to 9: row 0 starts at 2"):
        output = smoother.fit_transform(lines_of_unequal_range())
    assert_allclose(output, np.outer([1, 2, 3], np.arange(2, 9)))
    assert smoother.get_feature_names_out().tolist() == list("2345678")
    with pytest.warns(UserWarning, match="keeps only the range"):
        smoother.set_params(output_grid=3).fit(lines_of_unequal_range())
    assert_array_equal(smoother.output_grid_, [2, 5, 8])


@each_smoother
def test_extrapolation_is_opt_in(Smoother):
    X = lines_of_unequal_range()
    with pytest.raises(ValueError, match="beyond the observations in rows 0, 1,"):
        Smoother(output_grid=[0, 5, 9]).fit(X)
    with pytest.raises(ValueError, match="beyond the observations in rows 0, 1,"):
        Smoother().fit(X[2:]).transform(X)
    held = Smoother(extrapolate="constant").fit_transform(X)
    assert_allclose(held[:2, [0, 9]], [[2, 9], [0, 16]], atol=1e-8)
    left = Smoother(extrapolate="nan").fit_transform(X)
    assert np.argwhere(np.isnan(left)).tolist() == [[0, 0], [0, 1], [1, 9]]


@each_smoother
def test_short_curves_do_not_cut_the_others_silently(Smoother):
    X = lines_of_unequal_range()
    X[1, 4:] = np.nan
    with pytest.warns(UserWarning, match="less than half.*row 1 ends at 3"):
        assert Smoother().fit_transform(X).shape == (3, 2)
    X[1, 1:] = np.nan
    with pytest.warns(UserWarning, match="No range is covered"):
        output = Smoother().fit_transform(X)
    assert_array_equal(output[1], X[1])


@pytest.mark.parametrize(
    ("smoother", "message"),
    [
        (SplineSmoother(penalty=-1), "non-negative"),
        (SplineSmoother(penalty="cv"), "'gcv'"),
        (SplineSmoother(n_basis=3), "at least 4"),
        (SplineSmoother(extrapolate=True), "extrapolate must be one of"),
        (SplineSmoother(output_grid=[2, 1]), "output_grid must be strictly"),
        (LocalPolynomialSmoother(bandwidth=0), "positive"),
        (LocalPolynomialSmoother(degree=4), "degree"),
    ],
)
def test_bad_parameters(smoother, message):
    with pytest.raises(ValueError, match=message):
        smoother.fit(np.eye(6))
