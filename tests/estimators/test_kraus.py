import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfanova import PartiallyObservedTest
from skfanova.datasets import load_canadian_weather, make_gappy_curves
from tests import plain

GRID = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, size=10))
W = plain.weights(GRID)
X, Y = make_gappy_curves(
    group_sizes=(6, 8, 7), n_points=10, effect=1.0, gappy_fraction=0.8, random_state=0
)
X[Y == 0, :2] = np.nan  # a group with no curve at two points
X[1:6, 9] = np.nan  # and with one, which its resamples often lack, at another
OPTIONS = {"n_resamples": 99, "random_state": 0, "grid": GRID}


def moments(X, y):
    groups = [np.ma.masked_invalid(g) for g in plain.split(X, y)]
    counts = np.array([g.count(0) for g in groups])
    means = np.array([g.mean(0).filled(0) for g in groups])
    traces = np.array([g.var(0).filled(0) @ W for g in groups])[:, None]
    common = (counts / traces * means).sum(0) / (counts / traces).sum(0)
    return counts, means, traces, common


def l2(X, y):
    counts, means, traces, common = moments(X, y)
    return (counts * (means - common) ** 2 / traces).sum(0) @ W


def scores(X, y, axes):
    counts, means, traces, common = moments(X, y)
    sizes = np.bincount(y)[:, None]
    return (counts * (means - common) * W @ axes.T / np.sqrt(traces * sizes)).ravel()


def resamples(test):
    counts, means, traces, common = moments(X, Y)
    leverage = (1 / traces / (counts / traces).sum(0))[Y]
    for draw in plain.draws(test):
        if test.method_ == "permutation":
            yield X, draw
        elif test.method_ == "wild_bootstrap":
            yield (X - common) / np.sqrt(1 - leverage) * draw[:, None], Y
        else:
            yield (X - means[Y])[draw], Y


@pytest.mark.parametrize(
    "options",
    [{"method": "permutation"}, {"equal_var": False}, {"method": "group_bootstrap"}],
    ids=str,
)
def test_l2(options):
    test = PartiallyObservedTest(**options, **OPTIONS).fit(X, Y)
    assert_allclose(test.statistic_, l2(X, Y))
    assert_allclose(test.null_distribution_, [l2(*one) for one in resamples(test)])


def axes_of(centred):
    return np.linalg.svd(np.nan_to_num(centred) * np.sqrt(W))[2][:2] / np.sqrt(W)


def length(vectors, cloud):
    spread = np.sqrt((cloud**2).mean(0))
    values, axes = np.linalg.eigh((cloud / spread).T @ (cloud / spread) / len(cloud))
    return ((vectors / spread) @ axes[:, -4:]) ** 2 @ (1 / values[-4:])


def test_score_by_permutation():
    test = PartiallyObservedTest(
        statistic="score", n_components=2, method="permutation", **OPTIONS
    ).fit(X, Y)
    axes = axes_of(X - np.nanmean(X, axis=0))
    Q = np.array([scores(X, Y, axes), *(scores(*one, axes) for one in resamples(test))])
    assert_allclose([test.statistic_, *test.null_distribution_], length(Q, Q))


def test_published_score_calibration():
    test = PartiallyObservedTest(
        statistic="l2", n_components=2, method="group_bootstrap", **OPTIONS
    )
    axes = axes_of(X - moments(X, Y)[1][Y])
    Q = np.array([scores(*one, axes) for one in resamples(test.fit(X, Y))])
    with pytest.warns(UserWarning, match="liberal"):
        test.set_params(statistic="score").fit(X, Y)
    assert_allclose(test.statistic_, length(scores(X, Y, axes), Q - Q.mean(0)))
    assert test.pvalue_ == pytest.approx(stats.chi2.sf(test.statistic_, 4))


def test_reference_values(reference):
    test = PartiallyObservedTest(n_resamples=99)
    assert test.fit(
        *load_canadian_weather(return_X_y=True)
    ).statistic_ == pytest.approx(36.497161, abs=6e-7)
    data = reference("dti_rcst_first_visit")
    assert test.fit(data.X, data.labels["case"]).statistic_ == pytest.approx(
        1.5728642, abs=6e-8
    )


def test_envelope_and_points_without_curves():
    Z = X.copy()
    Z[:, 4] = np.nan
    test = PartiallyObservedTest(**OPTIONS).fit(Z + 1e6, Y)
    counts, means, *_ = moments(X, Y)
    between = (counts * (means - np.nanmean(X, axis=0)) ** 2).sum(0)
    between[4] = 0
    assert_allclose(test.envelope_.observed[0], between, atol=1e-7)
    assert_allclose(test.constant_points_, GRID[[4]])
    assert test.n_observed_[0, :2].tolist() == [0, 0]


def test_hopeless_gaps():
    Z = X.copy()
    Z[3] = np.nan
    with pytest.raises(ValueError, match="Rows 3 of X are all NaN"):
        PartiallyObservedTest().fit(Z, Y)
    Z = np.nan_to_num(X)
    Z[Y == 0, 5:], Z[Y > 0, :5] = np.nan, np.nan
    with pytest.raises(ValueError, match=r"group\(s\) 0 are observed at no point"):
        PartiallyObservedTest().fit(Z, Y)


def test_auto_permutes_only_if_the_gaps_are_alike():
    assert PartiallyObservedTest(**OPTIONS).fit(X, Y).method_ == "wild_bootstrap"
    alike = make_gappy_curves(n_points=10, random_state=0)
    assert PartiallyObservedTest(**OPTIONS).fit(*alike).method_ == "permutation"
