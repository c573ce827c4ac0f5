"""What results say beyond the p-value. The validation page has far more runs."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skfanova as sf
from benchmarks.validation.claims import BANDS, LIMIT, TABLES, WHERE, bumped
from skfanova.datasets import make_curves, make_repeated_curves
from tests.family import DEFAULTS, data, fit, name
from tests.levels import assert_rare, simulate

N_RUNS = 120
CLAIMS = [claim for claims in TABLES.values() for claim in claims]
# The envelopes of these tests are FmaxTest's, as the test of the companion shows.
ALIKE = ("GPF", "L2Norm", "Cuevas", "AdaptiveNeyman", "RandomProjection", "FPCA")
ALIKE += ("BasisPermutation", "MultivariateProjection")
REPEATED = {f"a false region: {name}Test" for name in ALIKE}


@pytest.mark.slow
@pytest.mark.parametrize(
    "claims",
    [WHERE, [one for one in CLAIMS if one not in WHERE]],
    ids=["where", "other"],
)
def test_false_claims_are_rare(claims):
    cases = {
        (number, claim.title): simulate(
            claim.event, N_RUNS, N_RUNS * number, checks="warning" in claim.title
        )
        for number, claim in enumerate(claims)
        if claim.high == LIMIT and claim.title not in REPEATED
    }
    assert len(cases) >= 9
    assert_rare(cases)


@pytest.mark.slow
def test_bands_cover_skewed_means():
    covered = (simulate(one.event, N_RUNS, N_RUNS * n) for n, one in enumerate(BANDS))
    assert_rare(dict(enumerate(1 - events for events in covered)), 0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    "claim",
    [one for one in CLAIMS if one not in BANDS and (one.low or one.high < LIMIT)],
    ids=lambda claim: claim.title,
)
def test_effects_are_found_and_warnings_are_deserved(claim):
    count = simulate(claim.event, N_RUNS, checks=True).sum()
    assert stats.binom.ppf(0.005, N_RUNS, claim.low) <= count
    assert count <= stats.binom.ppf(0.995, N_RUNS, claim.high)


OWN = (
    sf.FunctionalANOVA,
    sf.GlobalEnvelopeTest,
    sf.GridSearchTest,
    sf.IntegralPermutationTest,
)


@pytest.mark.parametrize(
    "test", [test for test in DEFAULTS if not isinstance(test, OWN)], ids=name
)
def test_the_companion_is_the_maximum_band(test):
    X, y = data(effect=3.0)
    repeated = "Repeated" in name(test)
    maximum = sf.RepeatedMeasuresTest(statistic="fmax") if repeated else sf.FmaxTest()
    expected = fit(maximum, X, y, n_resamples=99, random_state=0).envelope_
    envelope = fit(test, X, y).envelope_
    assert envelope.pvalue == expected.pvalue
    assert_array_equal(envelope.outside, expected.outside)
    assert 0 < expected.outside.sum() < 9


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("ordering", ["erl", "area", "continuous"])
def test_a_rank_envelope_says_how_many_resamples_it_needs(ordering):
    X, y = bumped(0, n_points=60)
    test = sf.GlobalEnvelopeTest(ordering=ordering, n_resamples=499, random_state=0)
    with pytest.warns(UserWarning, match="cannot be trusted") as caught:
        assert "caution" in test.fit(X, y).summary()
    count = int(re.search(r"n_resamples=(\d+)", str(caught[0].message))[1])
    assert "caution" not in test.set_params(n_resamples=count).fit(X, y).summary()
    assert test.set_params(n_resamples=4999, ordering="rank").fit(X, y).pvalue_ < 0.05


@pytest.mark.filterwarnings("error::UserWarning")
def test_other_rank_envelopes_warn_too():
    X, y = bumped(0)
    table, options = {"group": y, "sex": np.arange(20) % 2}, {"n_resamples": 499}
    with pytest.warns(UserWarning, match="cannot be trusted"):
        sf.FactorialTest(statistic="erl", **options).fit(X, table)
    with pytest.warns(UserWarning, match="cannot be trusted"):
        sf.GridSearchTest(sf.GlobalEnvelopeTest(), {}, **options).fit(X, y).summary()
    with pytest.warns(UserWarning, match="at least .* simulations"):
        sf.global_envelope(X[0] + 9 * (np.arange(200) < 9), bumped(1, (1, 499))[0])
    with pytest.warns(UserWarning, match="too few distinct resamples"):
        sf.GlobalEnvelopeTest().fit(X[5:15], y[5:15])


def test_every_term_must_be_able_to_reject():
    ids, time = np.divmod(np.arange(16), 2)
    table = {"group": ids < 2, "time": time}
    X = np.random.default_rng(0).normal(size=(16, 5))
    with pytest.warns(UserWarning, match="so the test of 'group.*' cannot reject"):
        sf.FactorialTest(term="time", alpha=0.03).fit(X, table, subjects=ids)


def test_a_covariate_adjusts_the_interaction():
    rng, (ids, time) = np.random.default_rng(0), np.divmod(np.arange(40), 2)
    X, table = rng.normal(size=(40, 5)), {"group": ids < 8, "time": time}
    table["age"] = rng.normal(size=20)[ids]
    default, full = (
        sf.FactorialTest(formula=formula, random_state=0).fit(X, table, subjects=ids)
        for formula in (None, "(group + age) * time")
    )
    assert default.table_.equals(full.table_.loc[default.table_.index])


@pytest.mark.parametrize(
    "test", [test for test in DEFAULTS if "Repeated" not in name(test)], ids=name
)
def test_every_test_warns_of_unequal_spread(test):
    X, y = make_curves(
        group_sizes=(15, 15, 5), scale=(1, 1, 4), n_points=20, random_state=0
    )
    pooled = {"equal_var": True} if isinstance(test, sf.FunctionalANOVA) else {}
    with pytest.warns(UserWarning, match="2 has .* times .*FunctionalANOVA"):
        fit(test, X, y, **pooled)


def test_spread_that_crosses_along_the_curves():
    X, y = make_curves(group_sizes=(20, 8), correlation_length=0, random_state=0)
    t = np.linspace(0, 1, 50)
    with pytest.warns(UserWarning, match="differ in spread: in places 1 has"):
        sf.FmaxTest().fit(X * np.where(y[:, None], 1.3 - t, 0.3 + t), y)


def test_a_large_group_that_varies_most_is_no_danger():
    X, y = make_curves(group_sizes=(30, 8), scale=(2, 1), random_state=0)
    assert sf.FmaxTest(random_state=0).fit(X, y).pvalue_ > 0.05


def test_bands_lean_with_the_skew_and_warn_beyond_it():
    Z, y = make_curves(group_sizes=(15, 15), random_state=0)
    test = sf.FmaxTest(n_resamples=999, random_state=0)
    for sign in (1, -1):
        band = test.fit(sign * np.exp(0.7 * Z), y).confidence_bands()
        assert (sign * (band.upper + band.lower - 2 * band.estimate) > 0).all()
    band = test.fit(Z, y).confidence_bands()
    assert_allclose(band.upper + band.lower, 2 * band.estimate, atol=1e-12)
    with pytest.warns(UserWarning, match="so skewed.*logarithm"):
        test.fit(np.exp(1.5 * Z), y).confidence_bands()


def test_pooled_bands_warn_where_the_test_itself_is_safe():
    X, y = make_curves(group_sizes=(30, 30), scale=(1, 1.5), random_state=0)
    test = sf.GPFTest(n_resamples=199).fit(X, y)
    with pytest.warns(UserWarning, match="some bands are too narrow"):
        test.confidence_bands()
    assert len(test.posthoc().labels) == 1
    assert test.set_params(equal_var=False).fit(X, y).confidence_bands().level == 0.95


def test_small_designs_warn_of_spread_too():
    scale = (0.5, 0.5, 0.5, 1.5)
    X, y, ids = make_repeated_curves(
        n_subjects=6, n_conditions=4, scale=scale, correlation_length=0, random_state=0
    )
    with pytest.warns(UserWarning, match="conditions differ in spread"):
        sf.RepeatedMeasuresTest().fit(X, y, subjects=ids)
    X, y = make_curves(group_sizes=(20, 2), scale=(1, 4), random_state=0)
    for test in (sf.GPFTest(), sf.RandomProjectionTest(test="welch")):
        with pytest.warns(UserWarning, match="groups differ in spread"):
            test.fit(X, y)
    with pytest.warns(UserWarning, match="3 degrees of freedom"):
        sf.FmaxTest(alpha=0.2).fit(X[:6], [*"aabbcc"]).posthoc()
