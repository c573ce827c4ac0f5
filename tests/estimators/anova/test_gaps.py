"""Gaps change the default by as little as they take away."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.validation import anova_gaps
from benchmarks.validation.anova_designs import EQUAL, UNEQUAL
from benchmarks.validation.anova_level import fit
from skfanova._design.gappy import PartlySeen
from skfanova._errors.gappy import Gappy
from tests.levels import assert_rare, assert_valid, simulate

pytestmark = pytest.mark.filterwarnings("ignore:The curves are so skewed")

DESIGNS = [
    "D: 15, 15, 5; ¼, ½, 1",
    "D, two channels",
    "one sample of 15",
    "10 subjects × 3; 1, ½, ¼",
    "2 × 2 of 6, 12, 9, 7; 2, 1, 1, 2",
    "9, 14 and a covariate; 2, 1",
    "9, 14 × 3 times; 2, 1",
]


def drawn(design, noise="log-normal"):
    return (EQUAL | UNEQUAL)[design](noise, np.random.default_rng(0))


def without(data, *cell):
    X = data.X.copy()
    X[cell] = np.nan
    return data._replace(X=X)


@pytest.mark.parametrize("design", DESIGNS)
def test_one_missing_cell_moves_little(design):
    data = drawn(design)
    whole, gappy = (
        fit(one, 0, n_resamples=999) for one in (data, without(data, 2, ..., 7))
    )
    assert isinstance(gappy._result.problem.errors, Gappy)
    assert gappy.envelope_.quantity == whole.envelope_.quantity
    found, expected = (
        np.delete(test.pointwise_statistic_, 7, axis=-1) for test in (gappy, whole)
    )
    assert_allclose(found, expected, rtol=0.03)
    assert_allclose(gappy.table_["pvalue"], whole.table_["pvalue"], rtol=0.2, atol=0.01)


@pytest.mark.parametrize("about_null", [False, True])
@pytest.mark.parametrize("design", DESIGNS)
def test_with_everything_seen_the_formulas_are_the_default(design, about_null):
    data = drawn(design)
    problem = fit(data, 0, statistic="l2")._result.problem
    units = fit(without(data, 2, ..., 7), 0, statistic="l2")._result.problem
    units, whole = units.hypothesis().units, problem.hypothesis()
    assert isinstance(units, PartlySeen)
    seen = np.ones(whole.responses.shape[::2], dtype=bool)
    twin = replace(whole, units=units, scaled=replace(whole.scaled, seen=seen))
    found = Gappy(equal_var=False).field(twin, about_null=about_null)
    expected = problem.errors.field(whole, about_null=about_null)
    signs = found.scheme.draw(np.random.default_rng(0), 5)
    assert_allclose(found.observed, expected.observed, 1e-9)
    assert_allclose(found.whole(signs), expected.whole(signs), 1e-7)


def test_the_moderated_f_with_gaps_is_that_of_the_page():
    """With fewer than 12 points, a group's level is constant."""
    rng, y = np.random.default_rng(1), np.repeat([0, 1, 2], [9, 7, 12])
    X = rng.normal(size=(28, 8)) * (1 + y[:, None])
    X[rng.random(X.shape) < 0.15] = np.nan
    groups = [X[y == g] for g in range(3)]
    n = np.array([(~np.isnan(one)).sum(axis=0) for one in groups])
    means = np.array([np.nanmean(one, axis=0) for one in groups])
    v, df = np.array([np.nanvar(one, axis=0, ddof=1) for one in groups]), n - 1
    usual = df.mean(axis=1, keepdims=True)
    levels = (v / np.average(v, axis=0, weights=usual[:, 0])).mean(1, keepdims=True)
    prior = levels * (df * v / levels).sum(axis=0) / df.sum(axis=0)
    q = n * (20 + df) / (20 * prior + df * v)
    centre = np.average(means, axis=0, weights=q)
    test = fit(drawn(DESIGNS[0])._replace(X=X, y=y), 0)
    assert_allclose(test.pointwise_statistic_, (q * (means - centre) ** 2).sum(0) / 2)


@pytest.mark.parametrize("signs", [None, np.resize([1, -1, -1], 35)])
def test_one_variance_gives_the_classical_f_of_what_is_seen(signs):
    data = anova_gaps.scattered(drawn(DESIGNS[0], "gaussian"), np.random.default_rng(0))
    problem = fit(data, 0, equal_var=True, statistic="l2")._result.problem
    field, X = problem.errors.field(problem.hypothesis()), data.X
    found = field.observed[0]
    if signs is not None:
        X, found = (X - np.nanmean(X, 0)) * signs[:, None], field.whole(signs[None])
    groups = (X[data.y == g] for g in range(3))
    expected = stats.f_oneway(*groups, nan_policy="omit").statistic
    assert_allclose(found.ravel(), expected[problem.sample.scaled.varying])


@given(st.integers(0, 99), st.sampled_from([1e-12, 1e12]))
def test_units_and_an_offset_change_nothing(seed, scale):
    data = anova_gaps.cut(drawn("20, 8; 1, 2"), np.random.default_rng(seed))
    moved = data._replace(X=(data.X + 50 * np.arange(30)) * scale)
    one, other = (fit(each, 0, n_resamples=39) for each in (data, moved))
    assert one.pvalue_ == other.pvalue_
    assert_allclose(one.pointwise_statistic_, other.pointwise_statistic_, 1e-6)


@pytest.mark.slow
def test_size_under_skew_and_unequal_spread():
    designs = list(anova_gaps.DESIGNS)
    settings = [(design, "log-normal") for design in designs[:3]]
    assert_valid(
        {one: simulate(partial(anova_gaps.pvalues, one), 80) for one in settings}
    )


@pytest.mark.slow
def test_no_false_pair_or_region_beside_an_effect():
    def false_claims(seed):
        rng = np.random.default_rng(seed)
        data = anova_gaps.DESIGNS["15, 15, 5; ¼, ½, 1; scattered"]("gaussian", rng)
        data.X[data.y == 2, :5] += 10
        test = fit(data, seed, statistic="fmax")
        pairs = test.posthoc()
        regions = test.adjusted_pvalues_[5:] <= 0.05
        return regions.any(), pairs.outside[0].any() or pairs.outside[:, 5:].any()

    assert_rare({"gaps": simulate(false_claims, 200)})
