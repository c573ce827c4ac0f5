"""The migration page's lines for MNE, beside MNE's own output."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from skfanova import FunctionalANOVA, Grid

mne = pytest.importorskip("mne")
pytestmark = pytest.mark.filterwarnings('ignore:Ignoring argument "tail"')

F = partial(
    FunctionalANOVA,
    equal_var=True,
    correction="cluster",
    n_resamples=1023,
    random_state=0,
)
RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(2, 10, 30)).cumsum(axis=2) / 4 + RNG.normal(size=(2, 10, 30))
A[:, 8:16] += 1.5
GROUP, QUIET = np.repeat([0, 1], 10), {"seed": 0, "verbose": False}
MASKS = {"out_type": "mask", "n_permutations": 1024, **QUIET}


def assert_same_clusters(ours, theirs, power=1, atol=0.05):
    values, clusters, pvalues, _ = theirs
    masses = np.array([(values[one] ** power).sum() for one in clusters])
    order = np.argsort(-masses)
    assert_allclose([one.mass for one in ours.clusters_], masses[order])
    assert_allclose(ours.clusters_[0].pvalue, pvalues[order[0]], atol=atol)


def test_two_groups():
    theirs = mne.stats.permutation_cluster_test([A, B], **MASKS)
    assert_same_clusters(F().fit(np.vstack([A, B]), GROUP), theirs)
    theirs = mne.stats.permutation_cluster_test([A, B], threshold=4.0, **MASKS)
    assert_same_clusters(F(cluster_threshold=4.0).fit(np.vstack([A, B]), GROUP), theirs)


def test_one_sample():
    test = partial(mne.stats.permutation_cluster_1samp_test, A - B, **MASKS)
    assert_same_clusters(F(popmean=0).fit(A - B), test(), power=2)
    assert_same_clusters(
        F(popmean=0, cluster_threshold=4.0).fit(A - B), test(threshold=2.0), power=2
    )
    ours = F(popmean=0, cluster_threshold=2.0, alternative="greater").fit(A - B)
    assert_same_clusters(ours, test(threshold=2.0, tail=1), atol=0.006)


def test_the_largest_t():
    t, pvalues, _ = mne.stats.permutation_t_test(A - B, **QUIET)
    ours = FunctionalANOVA(popmean=0, statistic="fmax").fit(A - B)
    assert_allclose(ours.pointwise_statistic_, t**2)
    assert_allclose(ours.pvalue_, pvalues.min(), atol=0.003)
    assert (ours.adjusted_pvalues_ <= pvalues + 0.003).all()


def test_sensors():
    adjacency = sparse.coo_matrix(np.eye(3, k=1) + np.eye(3, k=-1))
    samples = [one.reshape(10, 3, 10) for one in (A, B)]
    turned = [one.transpose(0, 2, 1) for one in samples]
    theirs = mne.stats.spatio_temporal_cluster_test(
        turned, adjacency=adjacency, **MASKS
    )
    ours = F(grid=Grid(np.arange(10), adjacency=adjacency))
    assert_same_clusters(ours.fit(np.vstack(samples), GROUP), theirs)


def test_repeated_measures():
    cells = np.stack([A, B, A[::-1] + 1, 2 * B[::-1]], axis=1)
    values = mne.stats.f_mway_rm(cells, [2, 2], "A:B")[0]
    table = {"a": np.tile([0, 0, 1, 1], 10), "b": np.tile([0, 1], 20)}
    ours = F(statistic="fmax").fit(
        cells.reshape(40, 30), table, subjects=np.arange(40) // 4
    )
    assert_allclose(ours.pointwise_statistic_, values)
    assert_allclose(ours._result.threshold, stats.f.isf(0.05, 1, 9))
