import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skfanova import FmaxTest, PointwiseTest
from skfanova._inference.where.tfce import tfce_scores
from skfanova.datasets import make_curves
from tests import plain

GRID = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, size=14))
WIDTHS = plain.weights(GRID) / plain.weights(GRID).mean()
X, Y = make_curves(n_points=14, effect=1.8, correlation_length=0.3, random_state=2)


def fit(correction, **options):
    """Return a fitted test, and the F curves of the data and then of its resamples."""
    test = PointwiseTest(
        correction=correction, grid=GRID, n_resamples=99, random_state=0, **options
    ).fit(X, Y)
    curve = plain.f_curve if test.equal_var else lambda X, y: plain.welch(X, y)[0]
    F = np.array([curve(X, Y), *(curve(*one) for one in plain.resamples(test, X, Y))])
    assert_allclose(test.pointwise_statistic_, F[0])
    assert_array_equal(test.pointwise_pvalues_, (F[0] <= F).mean(0))
    assert test.pvalue_ == test.adjusted_pvalues_.min()
    return test, F


@pytest.mark.parametrize("equal_var", [True, False])
def test_westfall_young(equal_var):
    test, F = fit("westfall_young", equal_var=equal_var)
    assert_array_equal(test.adjusted_pvalues_, plain.step_down(F))
    fmax = FmaxTest(equal_var=equal_var, n_resamples=99, random_state=0).fit(X, Y)
    assert test.pvalue_ == fmax.pvalue_ == test.envelope_.pvalue


def test_false_discovery_rate():
    test, _ = fit("fdr")
    assert_allclose(test.adjusted_pvalues_, plain.fdr(test.pointwise_pvalues_))
    test.set_params(method="asymptotic").fit(X, Y)
    assert_allclose(test.pointwise_pvalues_, stats.f_oneway(*plain.split(X, Y)).pvalue)
    assert_allclose(
        test.set_params(equal_var=False).fit(X, Y).pointwise_pvalues_,
        plain.welch(X, Y)[1],
    )


def test_interval_wise():
    test, F = fit("interval")
    assert_array_equal(test.adjusted_pvalues_, plain.intervals(F, WIDTHS))


@pytest.mark.parametrize("correction", ["cluster", "tfce"])
def test_clusters(correction):
    test, F = fit(correction)
    threshold = stats.f.ppf(0.95, 2, 27)
    scores = np.array(
        [
            plain.tfce(f, WIDTHS)
            if correction == "tfce"
            else plain.cluster_sums(f * WIDTHS, f > threshold)
            for f in F
        ]
    )
    assert_allclose(test.pointwise_scores_, scores[0])
    assert_allclose(test.null_distribution_, scores[1:].max(1))
    assert_array_equal(
        test.adjusted_pvalues_, (scores.max(1)[:, None] >= scores[0]).mean(0)
    )


@given(st.lists(st.integers(0, 5), min_size=1, max_size=40))
def test_tfce_with_plateaus(heights):
    curves = np.array([heights, heights[::-1]], dtype=float).T
    widths = np.ones(len(heights))
    expected = plain.tfce(curves[:, 0], widths) + np.zeros(len(heights))
    assert_allclose(
        tfce_scores(curves, widths, None), np.array([expected, expected[::-1]]).T
    )


def test_agrees_with_mne():
    mne = pytest.importorskip("mne", minversion="1.13")  # whose TFCE has the height
    X, y = make_curves(n_points=80, effect=1.5, random_state=0)
    options = {
        "n_permutations": 2,
        "out_type": "indices",
        "tail": 1,
        "verbose": "error",
    }
    test = PointwiseTest(
        correction="cluster", cluster_threshold=2.5, n_resamples=99
    ).fit(X, y)
    F, clusters, *_ = mne.stats.permutation_cluster_test(
        plain.split(X, y), threshold=2.5, **options
    )
    masses = np.zeros(80)
    for cluster in clusters:
        masses[cluster] = F[cluster].sum()
    assert len(clusters) > 1
    assert_allclose(test.pointwise_scores_, masses)
    for step, ours, tolerance in ((0.2, 0.2, 1e-9), (0.005, None, 0.01)):
        threshold = {"start": 0, "step": step}
        scores, *_ = mne.stats.permutation_cluster_test(
            plain.split(X, y), threshold=threshold, **options
        )
        test.set_params(correction="tfce", tfce_step=ours).fit(X, y)
        assert_allclose(
            test.pointwise_scores_, scores, rtol=tolerance, atol=10 * tolerance
        )


def test_a_constant_point_splits_a_cluster():
    Z = X + 9 * Y[:, None]
    Z[:, 6] = 1
    test = PointwiseTest(correction="cluster", n_resamples=99).fit(Z, Y)
    assert len(set(test.pointwise_scores_)) == 3
    assert test.adjusted_pvalues_[6] == test.pointwise_pvalues_[6] == 1


def test_bad_parameters():
    with pytest.raises(ValueError, match="needs resamples"):
        PointwiseTest(method="asymptotic").fit(X, Y)
    with pytest.raises(ValueError, match="tfce_step must be None or positive"):
        PointwiseTest(tfce_step=0).fit(X, Y)
