from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfanova import GlobalEnvelopeTest
from skfanova._inference.envelopes import columns, orderings
from skfanova._utils.params import child_generator
from skfanova.datasets import (
    load_canadian_weather,
    make_curves,
    make_multivariate_curves,
)
from tests import plain

pytestmark = pytest.mark.filterwarnings(
    "ignore:The smallest attainable",
    "ignore:.*is liberal",
    "ignore:The groups differ in spread",
)


def means(X, y):
    return np.array([g.mean(0) for g in plain.split(X, y)])


def pairs(X, y):
    return np.array([a - b for a, b in combinations(means(X, y), 2)])


def against_others(X, y):
    w = np.array([len(g) / g.var(0, ddof=1) for g in plain.split(X, y)])
    centre = (w * means(X, y)).sum(0) / w.sum(0)
    return (means(X, y) - centre) / np.sqrt(1 / w - 1 / w.sum(0))


VECTORS = {"means": means, "pairs": pairs, "f": lambda X, y: plain.f_curve(X, y)[None]}
WELCH = {
    "means": against_others,
    "pairs": lambda X, y: np.array(
        [plain.welch_t(*p) for p in combinations(plain.split(X, y), 2)]
    ),
    "f": lambda X, y: plain.welch(X, y)[0][None],
}


def assert_is_the_envelope_of(test, vector, X, y):
    curves = np.array(
        [vector(X, y), *(vector(*one) for one in plain.resamples(test, X, y))]
    )
    side = "greater" if test.test_vector == "f" else "two-sided"
    # Rounding makes equal relabellings equal, whatever their order of summation.
    pvalue, lower, upper, panels = plain.envelope(
        curves.round(9), test.ordering, side, test.alpha
    )
    band = test.envelope_
    assert test.pvalue_ == band.pvalue == pvalue
    assert_allclose(band.observed, curves[0], atol=1e-9)
    assert_allclose(band.lower, lower, atol=1e-8)
    assert_allclose(band.upper, upper, atol=1e-8)
    assert_array_equal(
        band.outside, (band.observed < band.lower) | (band.observed > band.upper)
    )
    assert_array_equal(
        band.outside, (curves[0].round(9) < lower) | (curves[0].round(9) > upper)
    )
    assert_array_equal(band.panel_pvalues, panels)


@pytest.mark.parametrize("vector", VECTORS)
@pytest.mark.parametrize("ordering", ["erl", "rank", "area", "continuous"])
@pytest.mark.parametrize("case", ["plain", "rounded", "few curves", "small blocks"])
def test_equals_the_definition(vector, ordering, case, monkeypatch):
    sizes = (2, 2, 3) if case == "few curves" else (6, 6, 4)
    X, y = make_curves(
        group_sizes=sizes, n_points=7, effect=2.0, random_state=len(case)
    )
    if case == "rounded":
        X = np.round(X, 1)
    if case == "small blocks":
        monkeypatch.setattr(columns, "_BLOCK_FLOATS", 1000)
        monkeypatch.setattr(columns, "_KEPT_DRAW_BYTES", 0)
        monkeypatch.setattr(orderings, "_depth", lambda *_: 3)
    options = {"n_resamples": 149, "alpha": 0.2, "random_state": 0}
    test = GlobalEnvelopeTest(test_vector=vector, ordering=ordering, **options).fit(
        X, y
    )
    assert_is_the_envelope_of(test, VECTORS[vector], X, y)


@pytest.fixture
def unequal():
    return make_curves(
        group_sizes=(6, 8, 7), n_points=9, effect=1.5, scale=(1, 0.5, 2), random_state=1
    )


OPTIONS = {"n_resamples": 99, "alpha": 0.2, "random_state": 0}


@pytest.mark.parametrize("vector", VECTORS)
@pytest.mark.parametrize("method", ["auto", "group_bootstrap"])
def test_welch_vectors(vector, method, unequal):
    test = GlobalEnvelopeTest(
        test_vector=vector, equal_var=False, method=method, **OPTIONS
    )
    assert_is_the_envelope_of(test.fit(*unequal), WELCH[vector], *unequal)


@pytest.mark.parametrize("method", ["pooled_bootstrap", "wild_bootstrap"])
def test_bootstrapped_means_keep_the_grand_mean(method, unequal):
    X, y = unequal
    test = GlobalEnvelopeTest(method=method, **OPTIONS).fit(X, y)
    assert_is_the_envelope_of(
        test, lambda Z, y: means(Z, y) - Z.mean(0) + X.mean(0), X, y
    )


@pytest.mark.parametrize("vector", ["means", "pairs"])
@pytest.mark.parametrize("window", [1, 3])
def test_published_variance_correction(vector, window, unequal):
    X, y = unequal

    def variance(Z):
        v, half = Z.var(0, ddof=1), window // 2
        return np.array(
            [v[max(0, t - half) : t + half + 1].mean() for t in range(len(v))]
        )

    S = X.copy()
    for label in range(3):
        own = X[y == label]
        S[y == label] = (own - own.mean(0)) * np.sqrt(
            variance(X) / variance(own)
        ) + own.mean(0)
    test = GlobalEnvelopeTest(
        test_vector=vector,
        equal_var=False,
        method="permutation",
        variance_window=window,
        **OPTIONS,
    )
    assert_is_the_envelope_of(test.fit(X, y), VECTORS[vector], S, y)


def test_published_weighted_f(unequal):
    test = GlobalEnvelopeTest(
        test_vector="f", equal_var=False, method="permutation", **OPTIONS
    )
    assert_is_the_envelope_of(
        test.fit(*unequal), lambda X, y: plain.wald_curve(X, y)[None] / 2, *unequal
    )


@pytest.mark.parametrize("vector", VECTORS)
def test_variances_and_covariances(vector, unequal):
    X, y = unequal
    R = plain.residuals(X, y)
    test = GlobalEnvelopeTest(
        test_vector=vector, compare="variance", method="permutation", **OPTIONS
    )
    assert_is_the_envelope_of(test.fit(X, y), VECTORS[vector], np.abs(R), y)
    derived = GlobalEnvelopeTest(**OPTIONS).fit(np.abs(R), y)
    assert test.effect_size_ == pytest.approx(derived.effect_size_)
    assert test.posthoc().pvalue == derived.posthoc().pvalue
    products = R[:, :-2] * R[:, 2:]
    with pytest.warns(UserWarning, match="liberal for small groups"):
        test.set_params(compare="covariance", lag=2).fit(X, y)
    assert_is_the_envelope_of(
        test, VECTORS[vector], np.sign(products) * np.abs(products) ** 0.5, y
    )
    assert_array_equal(test.envelope_.grid, np.arange(7))


@pytest.mark.parametrize("compare", ["variance", "covariance"])
@pytest.mark.parametrize(("n", "size"), [(9, 2), (30, 3), (60, 6)])
def test_spread_is_compared_in_blocks(n, size, compare):
    X, y = make_curves(group_sizes=(n, n), n_points=5, random_state=0)
    test = GlobalEnvelopeTest(compare=compare, **OPTIONS).fit(X + 50 * y[:, None], y)
    order = child_generator(OPTIONS["random_state"], 2).permutation(2 * n)
    rows = [order[y[order] == group][: n // size * size] for group in (0, 1)]
    blocks = X[np.reshape(rows, (-1, size))]
    R = blocks - blocks.mean(axis=1, keepdims=True)
    if compare == "covariance":
        products = R[..., 1:] * R[..., :-1]
        derived = np.sign(products) * np.abs(products) ** 0.5
    else:
        derived = np.abs(R)
    labels = np.repeat([0, 1], n // size)
    expected = GlobalEnvelopeTest(**OPTIONS).fit(derived.mean(axis=1), labels)
    assert_allclose(test.envelope_.observed, expected.envelope_.observed)
    assert test.pvalue_ == expected.pvalue_
    assert_array_equal(test.group_sizes_, n)
    assert f"blocks of {size} of the {2 * n}" in test.summary()


def test_channels_are_panels_under_one_error_rate():
    X, y = make_multivariate_curves(n_points=8, effect=3.0, random_state=0)
    options = {"test_vector": "pairs", "n_resamples": 499, "random_state": 0}
    test = GlobalEnvelopeTest(channel_names=["hip", "knee"], **options).fit(X, y)
    flat = GlobalEnvelopeTest(**options).fit(X.reshape(30, 16), y)
    assert test.envelope_.labels[:3] == ("0 - 1, hip", "0 - 1, knee", "0 - 2, hip")
    assert test.pvalue_ == flat.pvalue_
    assert_array_equal(test.envelope_.upper, flat.envelope_.upper.reshape(6, 8))
    assert test.fit(X * [[1e-9], [1e6]], y).pvalue_ == flat.pvalue_


def test_p_interval_brackets_the_erl_pvalue(unequal):
    erl = GlobalEnvelopeTest(**OPTIONS).fit(*unequal)
    rank = GlobalEnvelopeTest(ordering="rank", **OPTIONS).fit(*unequal)
    low, high = erl.pvalue_interval_
    assert low < erl.pvalue_ <= high == rank.pvalue_
    assert high == (1 + (erl.null_distribution_ <= erl.statistic_).sum()) / 100


def test_ties_of_rounded_data_survive_an_offset():
    X, region = load_canadian_weather(return_X_y=True)
    test = GlobalEnvelopeTest(n_resamples=499, random_state=0)
    before = test.fit(X[:30, ::9], region[:30]).null_distribution_
    assert_array_equal(
        test.fit(X[:30, ::9] + 1e9, region[:30]).null_distribution_, before
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 0.066),
        ({"test_vector": "pairs"}, 0.036),
        ({"test_vector": "f"}, 0.052),
        ({"compare": "variance", "method": "permutation"}, 0.16),
        ({"compare": "covariance", "test_vector": "f", "method": "permutation"}, 0.39),
        ({"equal_var": False, "method": "permutation"}, 0.22),
        ({"equal_var": False, "method": "permutation", "test_vector": "pairs"}, 0.14),
    ],
)
def test_fiscal_reference_values(options, expected, reference):
    data = reference("fiscal_centralization")
    test = GlobalEnvelopeTest(
        n_resamples=99_999, grid=data.grid, random_state=0, **options
    )
    test.fit(data.X, data.labels["group"])
    # Both p-values rest on an extreme rank, whose error is that of a Poisson count.
    assert test.pvalue_ == pytest.approx(expected, rel=3 * (2 / test.statistic_) ** 0.5)
    if options == {"test_vector": "pairs"}:
        assert test.envelope_.regions() == [("1 - 3", 2006, 2006, "below")]


def test_bad_parameters(unequal):
    with pytest.raises(ValueError, match="must be odd"):
        GlobalEnvelopeTest(variance_window=2).fit(*unequal)
    with pytest.raises(
        ValueError, match="lag must be less than the number of points, 9"
    ):
        GlobalEnvelopeTest(compare="covariance", lag=9).fit(*unequal)
    with pytest.warns(UserWarning, match="variance_window has no effect"):
        GlobalEnvelopeTest(variance_window=3, **OPTIONS).fit(*unequal)
    with pytest.raises(ValueError, match="Group 1 has 2 curve"):
        GlobalEnvelopeTest(compare="variance").fit(unequal[0][:8], unequal[1][:8])
