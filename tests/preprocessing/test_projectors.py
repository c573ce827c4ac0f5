"""The projectors on fixed bases, against plain least squares and published values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson
from scipy.interpolate import BSpline

from skfanova import BSplineProjector, FourierProjector, LegendreProjector
from skfanova.datasets import load_canadian_weather

each_projector = pytest.mark.parametrize(
    "Projector", [FourierProjector, BSplineProjector, LegendreProjector]
)


def plain_design(Projector, t, size):
    """Span the same functions on [0, 1], without making them orthonormal."""
    if Projector is LegendreProjector:
        return np.vander(2 * t - 1, size)
    if Projector is BSplineProjector:
        knots = np.r_[0, 0, 0, np.linspace(0, 1, size - 2), 1, 1, 1]
        return BSpline.design_matrix(t, knots, 3).toarray()
    waves = [f(2 * np.pi * k * t) for k in range(1, size) for f in (np.sin, np.cos)]
    return np.column_stack([np.ones_like(t), *waves])[:, :size]


def plain_fit(design, curve):
    seen = ~np.isnan(curve)
    return design @ np.linalg.lstsq(design[seen], curve[seen])[0]


def gappy_curves():
    rng = np.random.default_rng(0)
    t = (np.arange(60) + rng.random(60)) / 60
    X = np.exp(np.arange(1, 11)[:, None] / 4 * np.sin(2 * np.pi * t))
    X += 0.1 * rng.normal(size=X.shape)
    X[3:][rng.random((7, 60)) < 0.1] = np.nan
    return t, X


def f_type_ratio(coefficients, y):
    groups = [coefficients[y == label] for label in np.unique(y)]
    within = sum(((group - group.mean(axis=0)) ** 2).sum() for group in groups)
    between = ((coefficients - coefficients.mean(axis=0)) ** 2).sum() - within
    return between / (len(groups) - 1) / (within / (len(y) - len(groups)))


@each_projector
@pytest.mark.parametrize("size", [4, 9])
def test_fit_is_least_squares_at_the_observed_points(Projector, size):
    t, X = gappy_curves()
    projector = Projector(n_basis=size, grid=3 + 5 * t, domain=(3, 8))
    design = plain_design(Projector, t, size)
    assert_allclose(
        projector.inverse_transform(projector.fit_transform(X)),
        [plain_fit(design, curve) for curve in X],
        atol=1e-10,
    )


@each_projector
@pytest.mark.parametrize("size", [1, 2, 3, 8])
def test_basis_is_orthonormal(Projector, size):
    grid = np.linspace(2, 9, 1001)
    projector = Projector(n_basis=size, grid=grid, domain=(2, 9)).fit([grid])
    basis = projector.inverse_transform(np.eye(size))
    assert_allclose(simpson(basis[:, None] * basis, x=grid), np.eye(size), atol=1e-6)


@each_projector
@pytest.mark.parametrize("criterion", ["bic", "ebic", "aic", "aicc"])
def test_criteria_and_common_rules(Projector, criterion):
    t, X = gappy_curves()
    sizes = np.arange(5, 16, 2 if Projector is FourierProjector else 1)
    designs = [plain_design(Projector, t, size) for size in sizes]
    rss = np.array(
        [[np.nansum((x - plain_fit(d, x)) ** 2) for d in designs] for x in X]
    )
    m = np.isfinite(X).sum(axis=1, keepdims=True)
    penalty = {
        "bic": sizes * np.log(m),
        "ebic": sizes * np.log(m) + sizes * np.log(15),
        "aic": 2 * sizes,
        "aicc": 2 * sizes + 2 * sizes * (sizes + 1) / (m - sizes - 1),
    }[criterion]
    scores = m * np.log(rss / m) + penalty
    best = sizes[scores.argmin(axis=1)].tolist()
    assert min(best) < max(best)
    projector = Projector(
        n_basis=criterion, min_basis=5, max_basis=15, grid=t, domain=(0, 1)
    )
    for rule, expected in {
        "mode": max(sizes, key=best.count),
        "min": min(best),
        "max": max(best),
        "mean": min(sizes, key=lambda size: abs(size - np.mean(best))),
    }.items():
        assert projector.set_params(common=rule).fit(X).n_basis_ == expected
    assert_allclose(projector.plot().scores[:, 0], scores)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (0, 1e-12), (0, 1e12)])
@pytest.mark.parametrize(
    ("Projector", "size"),
    [(FourierProjector, 7), (BSplineProjector, 9), (LegendreProjector, 6)],
)
def test_perfect_fit_chooses_the_true_size(Projector, size, offset, scale):
    t = np.linspace(0, 1, 50)
    X = np.random.default_rng(0).normal(size=(40, size))
    X = X @ plain_design(Projector, t, size).T * scale + offset
    projector = Projector(n_basis="aic", common="max", grid=t, domain=(0, 1))
    assert projector.fit(X).n_basis_ == size


@pytest.mark.parametrize("rule", ["mode", "mean"])
def test_ties_go_to_the_smaller_size(rule):
    t = np.linspace(0, 1, 30)
    assert LegendreProjector(common=rule).fit([t**5, t**4]).n_basis_ == 5


# The ratios come from separate calculations; for splines, least squares on plain
# B-splines and Simpson's rule on 200,001 points.
@pytest.mark.parametrize(
    ("projector", "size", "ratio", "digits"),
    [
        (FourierProjector(max_basis=21), 7, 16.3501293, 7),
        (FourierProjector(), 45, 16.31184703, 8),
        (BSplineProjector(max_basis=21, domain=(0, 365)), 11, 16.330581, 6),
        (BSplineProjector(max_basis=21), 21, 16.323449, 6),
    ],
)
def test_canadian_temperature(projector, size, ratio, digits):
    X, y = load_canadian_weather(return_X_y=True)
    coefficients = projector.set_params(grid=np.arange(1, 366)).fit_transform(X)
    assert projector.n_basis_ == size
    assert round(f_type_ratio(coefficients, y), digits) == ratio
    for changed in (X + 1e9, X * 1e-12, X * 1e12):
        assert projector.fit(changed).n_basis_ == size


def test_canadian_channels():
    X = load_canadian_weather(variable="both").data
    assert FourierProjector(max_basis=31).fit(X).n_basis_ == (7, 3)
    projector = BSplineProjector(max_basis=21)
    assert projector.fit(X[:, 1]).n_basis_ < 21
    assert projector.fit(X).n_basis_ == (21, 21)


def test_gait(reference):
    X = np.stack([reference("gait_hip").X, reference("gait_knee").X], axis=1)
    assert FourierProjector().fit(X).n_basis_ == (19, 19)


@each_projector
def test_undetermined_basis_is_refused(Projector):
    X = np.random.default_rng(0).normal(size=(4, 100))
    with pytest.raises(ValueError, match="cannot determine 101 basis functions"):
        Projector(n_basis=101).fit(X)
    projector = Projector(n_basis=21).fit(X)
    X[2, 40:] = np.nan
    with pytest.raises(ValueError, match=r"rows 2 .*cannot determine 21"):
        projector.transform(X)
    with pytest.raises(ValueError, match=r"rows 2 .*Lower min_basis"):
        Projector(min_basis=21).fit(X)


@each_projector
def test_search_stays_within_what_every_curve_determines(Projector):
    t = np.arange(100) / 100
    X = np.sin(16 * np.pi * t) + 0.1 * np.random.default_rng(0).normal(size=(5, 100))
    X[2, 70:] = np.nan
    with pytest.warns(UserWarning, match="rows 2 have too few points or too wide gaps"):
        assert Projector(common="max").fit(X).n_basis_ < 17


@each_projector
@pytest.mark.parametrize("criterion", ["bic", "aicc"])
@pytest.mark.parametrize("n_points", [1, 2, 3, 4, 5])
def test_tiny_curves(Projector, criterion, n_points):
    X = np.random.default_rng(0).normal(size=(3, n_points))
    projector = Projector(n_basis=criterion)
    fitted = projector.inverse_transform(projector.fit_transform(X))
    assert projector.n_basis_ < max(2, n_points)
    assert_allclose(fitted.mean(axis=1), X.mean(axis=1))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_basis": "BIC"}, "n_basis must be one of"),
        ({"n_basis": 0}, "at least 1"),
        ({"common": "median"}, "common must be one of"),
        ({"min_basis": 4, "max_basis": 4}, "No odd number"),
        ({"domain": (0, 1)}, "must contain the grid"),
        ({"domain": 3}, "must be a pair"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        FourierProjector(**params).fit(np.eye(10))


@pytest.mark.filterwarnings("ignore:The criterion chose")
@each_projector
def test_search_does_not_swing_wildly_in_real_gaps(Projector, reference):
    X = reference("dti_rcst_first_visit").X
    projector = Projector()
    fitted = projector.inverse_transform(projector.fit_transform(X))
    assert np.abs(fitted).max() < 3 * np.nanmax(X)
