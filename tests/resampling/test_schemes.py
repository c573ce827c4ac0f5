from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import skfanova as sf
from skfanova._resampling import laws
from skfanova._resampling.pvalues import NullRanking, count_within
from skfanova._resampling.runner import Resampler
from skfanova._resampling.schemes import (
    Bootstrap,
    Permutation,
    SignedPermutation,
    SignFlip,
)
from skfanova.datasets import make_curves
from tests import plain


@given(st.lists(st.integers(0, 3), min_size=2, max_size=7))
def test_enumeration_lists_each_relabelling_once(labels):
    codes = np.unique(labels, return_inverse=True)[1]
    scheme, expected = Permutation(codes), set(permutations(codes))
    assert scheme.count(len(expected)) == len(expected)
    assert len(expected) == 1 or scheme.count(len(expected) - 1) is None
    listed = scheme.enumerate(np.arange(len(expected)))
    assert_array_equal(listed[0], codes)
    assert set(map(tuple, listed)) == expected


@pytest.mark.parametrize(
    ("scheme", "n_distinct"),
    [
        (Permutation(np.array([1, 0, 0, 2, 1])), 30),
        (Permutation(np.tile(np.arange(3), (2, 1))), 36),
        (SignFlip(5), 32),
        (SignedPermutation(np.array([0, 1, 1])), 24),
        (Bootstrap(np.array([1, 0, 1, 0, 1])), 108),
    ],
)
def test_draws_are_uniform(scheme, n_distinct):
    counts = Counter(map(tuple, scheme.draw(np.random.default_rng(0), 10_000)))
    assert len(counts) == n_distinct
    assert stats.chisquare(list(counts.values())).pvalue > 0.001
    if scheme.count(200):
        assert set(map(tuple, scheme.enumerate(np.arange(n_distinct)))) == set(counts)


def test_the_group_bootstrap_stays_within_groups():
    strata = np.array([1, 0, 1, 0, 1])
    assert (
        strata[Bootstrap(strata).draw(np.random.default_rng(0), 100)] == strata
    ).all()


def test_batches_differ():
    draws = Resampler(SignFlip(40), 2000, seed=0).collect(np.transpose).T
    assert len(set(map(tuple, draws))) == 2000


@pytest.mark.parametrize("method", sf.FmaxTest._methods)
def test_draws_depend_on_neither_the_points_nor_the_statistic(method):
    X, y = make_curves(n_points=300, random_state=0)
    options = {"method": method, "n_resamples": 700, "random_state": 0}
    few, many = (
        sf.L2NormTest(**options).fit(X[:, :2], y),
        sf.FmaxTest(**options).fit(X, y),
    )
    assert_array_equal(plain.draws(few), plain.draws(many))


def test_ties_and_the_added_one():
    null = np.array([0.1, 0.3 * (1 - 1e-15), 0.3 * (1 - 1e-6), np.inf])
    assert NullRanking(0.3, null).pvalue == 3 / 5
    assert NullRanking(np.inf, null).pvalue == 2 / 5
    assert NullRanking(1.0, null[:3]).pvalue == 1 / 4
    with pytest.raises(ValueError, match="undefined"):
        NullRanking(1.0, np.append(null, np.nan))


@given(st.sampled_from([0.01, 0.05, 0.07, 0.1, 0.29, 0.57]), st.integers(1, 10**5))
def test_the_rejected_count_agrees_with_comparing_pvalues(alpha, hundreds):
    total = 100 * hundreds
    count = count_within(alpha, total)
    assert count / total <= alpha < (count + 1) / total


def test_log_pvalues_continue_past_underflow(monkeypatch):
    monkeypatch.setattr(laws, "SMALLEST", 1e-30)
    assert laws.scaled_chi2(900, 2, 7).log_pvalue == pytest.approx(
        stats.chi2.logsf(450, 7), rel=1e-5
    )
    assert laws.fisher(500, 3, 60).log_pvalue == pytest.approx(
        stats.f.logsf(500, 3, 60), rel=1e-5
    )
