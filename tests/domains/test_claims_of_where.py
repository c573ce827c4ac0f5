"""Cluster depth, true discoveries and the band of the false discovery rate."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import skfanova as sf
from benchmarks.validation import domains
from tests.estimators.anova import designs
from tests.levels import assert_rare, simulate

Y = np.arange(24) // 8
X = np.random.default_rng(0).normal(size=(24, 30))
X[:, 5:25] += np.outer(Y, np.linspace(0.7, 1.2, 20))
TEST = sf.FunctionalANOVA(equal_var=True, n_resamples=499, random_state=0).fit(X, Y)


def test_the_cluster_depth_of_permuco(reference_folder):
    """permuco 1.1.3 found 94 points within 334 to 456, in one run of 1,000 resamples.

    Between runs the ends move by a few points, and the count by some thirty.
    """
    table, counts = pd.read_csv(reference_folder / "attention_erp.csv"), []
    test = sf.FunctionalANOVA(
        statistic="l2", correction="cluster_depth", n_resamples=999
    )
    for seed in range(12):
        test.set_params(random_state=seed)
        test.fit(
            table.iloc[:, -819:].to_numpy(), table["visibility"], subjects=table["id"]
        )
        found = np.flatnonzero(test.adjusted_pvalues_ <= 0.05)
        assert found[[0, -1]] == pytest.approx([334, 456], abs=5)
        counts.append(len(found))
    assert min(counts) <= 94 <= max(counts)
    assert "Frossard and Renaud (2022)" in test.report()


@given(st.lists(st.booleans(), min_size=30, max_size=30))
def test_true_discoveries_are_their_definition(flags):
    result, ranks = TEST._result, np.arange(1, 31)
    field = result.field()
    F = np.c_[field.observed[0], field.whole(result.outcome.resampler.draws(0))[0]]
    pvalues = stats.f.sf(F.T, 2, 21)
    slope = np.sort((30 * np.sort(pvalues[1:]) / ranks).min(axis=1))[24]
    counts = (pvalues[0, flags, None] < slope * ranks / 30).sum(axis=0)
    assert TEST.true_discoveries(flags) == max((counts - ranks + 1).max(), 0)


def test_a_cluster_holds_more_discoveries_than_single_points_show():
    everywhere = TEST.true_discoveries(np.ones(30, dtype=bool))
    assert (TEST.adjusted_pvalues_ <= 0.05).sum() < everywhere <= 20
    cluster = TEST.clusters_[0]
    assert TEST.true_discoveries(cluster) == TEST.true_discoveries(cluster.mask) > 0


@pytest.mark.parametrize("design", designs.DESIGNS)
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_every_design_says_where(design, alternative):
    # At 5 %, chance would give one or two of these 36 fits a false discovery.
    params = {"statistic": "l2", "correction": "cluster_depth", "alpha": 0.02}
    test, effect = (
        designs.fit(design, alternative=alternative, **params),
        designs.BUMP > 0,
    )
    assert_array_equal(test.adjusted_pvalues_ <= 0.02, effect)
    assert_array_equal(test.envelope_.outside[0], effect)
    assert (test.true_discoveries(effect), test.true_discoveries(~effect)) == (4, 0)


@pytest.mark.parametrize("design", ["two groups", "gaps"])
def test_discoveries_of_joint_channels(design):
    other = np.random.default_rng(1).normal(size=(32, 16))
    test = designs.fit(design, lambda X: np.stack([X, other], axis=1), channels="joint")
    assert test.true_discoveries(np.ones(16, dtype=bool)) == 4


def test_too_few_resamples_discover_nothing():
    with pytest.warns(UserWarning, match="smallest attainable"):
        test = designs.fit("two groups", n_resamples=9)
    assert test.true_discoveries(designs.BUMP > 0) == 0


def test_the_set_must_be_a_mask_of_the_curves():
    with pytest.raises(ValueError, match=r"shape of adjusted_pvalues_, \(30,\)"):
        TEST.true_discoveries(np.ones(29, dtype=bool))
    with pytest.raises(ValueError, match="True and False"):
        TEST.true_discoveries(np.arange(30))


@pytest.mark.parametrize("grid", [sf.Grid(30), sf.Grid(5, 6)])
def test_the_band_of_the_false_discovery_rate_is_left_where_points_are_found(grid):
    test = sf.FunctionalANOVA(
        correction="fdr", grid=grid, n_resamples=999, random_state=0
    )
    envelope = test.fit(X.reshape(24, *map(len, grid.axes)), Y).envelope_
    assert_array_equal(envelope.observed > envelope.upper, envelope.outside)
    assert_array_equal(envelope.outside[0], test.adjusted_pvalues_ <= 0.05)
    assert np.isfinite(envelope.upper).all() and 5 < envelope.outside.sum() < 24


@pytest.mark.slow
def test_false_claims_are_rare_on_every_domain():
    cases = {
        domain: simulate(partial(domains.false_claims, domain), 60, 100 * number)
        for number, domain in enumerate(domains.DOMAINS)
    }
    assert_rare(cases)
    assert 0.025 < np.mean(list(cases.values())) < 0.06


@pytest.mark.slow
def test_false_points_by_cluster_depth_are_rare():
    events = simulate(partial(domains.false_depths, ("12, 8; 1, 2", False)), 100)
    assert events.mean(axis=0).max() <= 0.09 and 0.015 < events.mean() < 0.07


@pytest.mark.parametrize("kind", [sf.FunctionalANOVA, sf.PointwiseTest])
def test_too_few_resamples_for_the_false_discovery_rate(kind):
    curves = np.random.default_rng(0).normal(size=(24, 60))
    curves[:, :2] += 20 * Y[:, None]
    test = kind(correction="fdr", n_resamples=99, random_state=0)
    with pytest.warns(UserWarning, match="beyond every resample.*n_resamples=600"):
        assert test.fit(curves, Y).adjusted_pvalues_.min() > 0.05
    assert test.set_params(n_resamples=600).fit(curves, Y).adjusted_pvalues_[0] <= 0.05
