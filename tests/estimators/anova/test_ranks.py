"""ranks=True, against counting pairs of values and against Brunner and Munzel."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import skfanova as sf
from benchmarks.validation import anova_awkward as awkward
from skfanova._design.ranks import rank_scores
from skfanova._input.groups import Groups
from tests.estimators.anova import designs
from tests.estimators.anova.designs import anova
from tests.levels import assert_rare, assert_valid, simulate

RANDOM = np.random.default_rng(0)
Y = RANDOM.permutation(np.repeat([0, 1, 2], [12, 6, 9]))
X = RANDOM.normal(size=(27, 9)) * (1 + Y[:, None]) + (Y == 2)[:, None]
TIED = np.where(RANDOM.random(X.shape) < 0.1, np.nan, X.round())


def above(first, second):
    """Return the share of pairs in which the first lies above, ties counted half."""
    return np.nanmean(np.sign(first[:, None] - second), axis=(0, 1)) / 2 + 0.5


@pytest.mark.parametrize("curves", [X, TIED], ids=["plain", "ties and gaps"])
def test_pairs_give_the_probability_of_superiority(curves):
    test = anova(curves, Y, ranks=True)
    band, groups = (
        test.confidence_bands("differences"),
        [curves[g == Y] for g in range(3)],
    )
    expected = [above(groups[a], groups[b]) for a, b in ((0, 1), (0, 2), (1, 2))]
    assert_allclose(band.estimate, expected, atol=1e-10)
    assert band.lower.min() >= 0
    assert band.upper.max() <= 1
    effects = [np.mean([above(one, other) for other in groups], 0) for one in groups]
    assert_allclose(test.confidence_bands().estimate, effects, atol=1e-10)


def test_the_scores_are_those_of_the_page():
    contrasts = (np.eye(3) - 1 / 3)[:2, Y] / np.bincount(Y)[Y]
    found = rank_scores(X, Groups.numbered(Y), contrasts)
    F = np.array([[above(x[None], X[g == Y]) for x in X] for g in range(3)])
    G, own = F.mean(axis=0), F[Y, np.arange(27)] - 0.5
    D = (own + 0.5 - G) / 2  # T is the centring matrix, so k Tᵣᵣ = 2
    products, squares = (
        np.array([(one * own)[g == Y].mean(axis=0) for g in range(3)])
        for one in (D, own)
    )
    excess = products / squares - products.sum(axis=0) / squares.sum(axis=0)
    assert_allclose(found, G - excess[Y] * own, atol=1e-12)


def test_two_large_groups_get_the_variance_of_brunner_and_munzel():
    y = np.repeat([0, 1], [900, 300])
    curves = np.random.default_rng(1).normal(size=(1200, 5)) * (1 + 3 * y[:, None])
    test = anova(curves, y, ranks=True, statistic="fmax", n_resamples=19)
    expected = stats.brunnermunzel(curves[y == 0], curves[y == 1]).statistic
    assert_allclose(test.pointwise_statistic_, expected**2, rtol=0.1)


@given(st.integers(0, 999), st.sampled_from([np.exp, np.arctan, lambda x: x**3]))
def test_a_monotone_transform_changes_nothing(seed, transform):
    curves = np.random.default_rng(seed).normal(size=(27, 9)).round(1)
    one, other = (
        anova(values, Y, ranks=True, n_resamples=39)
        for values in (curves, transform(curves))
    )
    assert (one.statistic_, one.pvalue_) == (other.statistic_, other.pvalue_)
    assert np.array_equal(one.adjusted_pvalues_, other.adjusted_pvalues_)


@pytest.mark.parametrize(
    "params",
    [{"statistic": name} for name in ("gpf", "l2", "fmax", "neyman", "erl")]
    + [{"correction": name} for name in ("cluster", "tfce", "interval", "fdr")]
    + [
        {"correction": "cluster_depth"},
        {"alternative": "greater"},
        {"equal_var": True},
    ],
    ids=str,
)
def test_every_choice_finds_the_effect_beside_a_stray(params):
    def spoil(curves):
        return curves * np.where(np.arange(32) == 3, 1000, 1)[:, None]

    test = designs.fit("two groups", spoil, ranks=True, n_resamples=999, **params)
    assert test.pvalue_ < 0.02
    assert (test.adjusted_pvalues_[5:7] <= 0.05).all()


@pytest.mark.parametrize(
    "design", ["paired", "factorial", "mixed", "gaps", "dropout", "nested", "repeated"]
)
def test_designs(design):
    test = designs.fit(design, ranks=True)
    assert test.pvalue_ < 0.02
    assert 4 <= test.pointwise_statistic_.argmax() <= 7
    assert "relative effects and not means" in test.report()
    assert "e-1" not in test.summary()


def test_complete_separation_prints_as_0_and_1():
    text = anova(X + 99 * Y[:, None], Y, ranks=True).posthoc().summary()
    assert "0 [0, 0." in text
    assert "e-1" not in text


def test_what_ranks_cannot_do_is_refused():
    with pytest.raises(ValueError, match="'age' is a covariate"):
        designs.fit("covariate", ranks=True)
    with pytest.raises(ValueError, match=r"one sample.*np\.sign"):
        designs.fit("one sample", ranks=True)
    D = designs.DESIGNS["one sample"][0] - 2
    signed_ranks = np.sign(D) * stats.rankdata(abs(D), axis=0)
    assert anova(signed_ranks, None, popmean=0).pvalue_ < 0.02
    with pytest.raises(ValueError, match="superiority"):
        anova(X, Y, ranks=True).equivalence(1.0)
    with pytest.raises((TypeError, ValueError), match="ranks"):
        sf.FunctionalANOVA(ranks="yes").fit(X, Y)


@pytest.mark.slow
def test_size():
    assert_valid(
        {
            name: simulate(partial(awkward.ranks_pvalues, name), 60)
            for name in awkward.OF_RANKS
        }
    )


@pytest.mark.slow
def test_no_false_pair_or_region_beside_an_effect():
    def false_claims(seed):
        rng = np.random.default_rng(seed)
        curves = rng.standard_t(2, size=X.shape) * (1 + Y[:, None])
        curves[Y == 2, :3] += 50
        test = anova(curves, Y, ranks=True, statistic="fmax", n_resamples=99)
        pairs = test.posthoc()
        regions = test.adjusted_pvalues_[3:] <= 0.05
        return regions.any(), pairs.outside[0].any() or pairs.outside[:, 3:].any()

    assert_rare({"ranks": simulate(false_claims, 200)})


def test_a_search_does_not_speak_of_means():
    test, grid = sf.FunctionalANOVA(ranks=True), {"statistic": ["gpf", "fmax"]}
    search = sf.GridSearchTest(test, grid, n_resamples=99, random_state=0).fit(X, Y)
    assert "rank differently" in search.summary()
