"""The normative band."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import is_outlier_detector
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import skfanova as sf
from benchmarks.validation import questions
from benchmarks.validation.anova_messy import frequency
from skfanova.plotting import MapDisplay
from tests.levels import simulate

RANDOM = np.random.default_rng(0)
X, NEW = (RANDOM.normal(size=(n, 12)) * np.arange(1, 13) for n in (40, 30))
ODD = NEW[0] / 10 + 15 * np.isin(np.arange(12), [1, 2])
BAND = sf.NormativeBand().fit(X)


@pytest.mark.filterwarnings("ignore:With .* reference curves")
@parametrize_with_checks([sf.NormativeBand()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def score(curve, others):
    squares = ((others - others.mean(axis=0)) ** 2).sum(axis=0)
    squares += 0.0025 * squares.mean()
    return ((curve - others.mean(axis=0)) ** 2 / squares).max()


def test_the_formulas():
    own = np.array([score(X[i], np.delete(X, i, 0)) for i in range(40)]) + 1 / (40 * 39)
    new = np.array([score(curve, X) for curve in NEW])
    assert_allclose(BAND.reference_scores_**2, 39 * own)
    assert_allclose(BAND.score_samples(NEW) ** 2, 39 * new)
    assert_allclose(BAND.pvalues(NEW), (1 + (own >= new[:, None]).sum(axis=1)) / 41)
    assert BAND.offset_ == -np.sort(BAND.reference_scores_)[-2]
    assert is_outlier_detector(BAND)


@pytest.mark.filterwarnings("ignore:The reference")
@given(st.integers(0, 10**6), st.sampled_from([1, 3, 9]), st.booleans())
def test_of_any_twenty_curves_at_most_one_leaves_the_band_of_the_others(
    seed, power, rounded
):
    """That is the guarantee: exchangeable curves are each as likely to be that one."""
    curves = np.random.default_rng(seed).exponential(size=(20, 5)) ** power
    curves = curves.round() if rounded else curves
    left = [
        sf.NormativeBand().fit(np.delete(curves, i, 0)).predict(curves[[i]])
        for i in range(20)
    ]
    assert np.sum(np.array(left) < 0) <= 1


def test_the_band_the_verdicts_and_the_pvalues_agree():
    curves = np.vstack([1.5 * NEW, ODD])
    outside = (curves < BAND.lower_) | (curves > BAND.upper_)
    left = outside.any(axis=1)
    assert 3 < left.sum() < 28
    assert_array_equal(BAND.envelope(curves).outside, outside)
    assert_array_equal(BAND.predict(curves) < 0, left)
    assert_array_equal(BAND.pvalues(curves) <= 0.05, left)
    assert_array_equal(BAND.decision_function(curves) < 0, left)


def test_where_one_patient_leaves_it():
    table = pd.DataFrame(np.vstack([X, ODD]), columns=[f"t{5 * n}" for n in range(12)])
    band = sf.NormativeBand().fit(table[:40])
    envelope = band.envelope(table.rename({40: "$p$"}).iloc[40])
    assert envelope.regions() == [("$p$", 5, 10, "above")]
    assert envelope.pvalue == BAND.envelope(ODD).pvalue == 1 / 41
    titles = [ax.get_title() for ax in band.envelope(table[39:]).plot().axes_]
    assert titles[1] == "40\np = 0.0244"


@pytest.mark.parametrize(
    "change", [lambda x: x + 1e9, lambda x: x * 1e-12, lambda x: -1e150 * x]
)
def test_offset_scale_and_row_order(change):
    band = sf.NormativeBand().fit(change(X[::-1]))
    assert_array_equal(band.pvalues(change(NEW)), BAND.pvalues(NEW))


def test_channels_in_any_units_share_one_error_rate():
    def stack(curves):
        return np.stack([curves[:, :6], 1e6 * curves[:, 6:], 0 * curves[:, :6]], axis=1)

    band = sf.NormativeBand(channel_names=["hip", "knee", "flat"]).fit(stack(X))
    assert band.lower_.shape == (3, 6)
    assert band.envelope(stack(ODD[None])[0]).regions() == [
        ("curve 0, hip", 1, 2, "above")
    ]
    assert_allclose(band.score_samples(stack(NEW)), BAND.score_samples(NEW), rtol=0.1)


def test_a_masked_image():
    mask = np.arange(12).reshape(3, 4) != 2
    band = sf.NormativeBand(grid=sf.Grid(mask=mask))
    band.fit(np.where(mask, X.reshape(-1, 3, 4), np.nan))
    cut = sf.NormativeBand().fit(X[:, mask.ravel()])
    assert_allclose(band.upper_[mask], cut.upper_)
    envelope = band.envelope(ODD.reshape(3, 4))
    assert [one.peak for one in envelope.regions()] == [(0, 1)]
    assert isinstance(envelope.plot(), MapDisplay)


def test_a_common_start_and_sparse_points_do_not_widen_it_without_bound():
    curves = np.c_[np.zeros(40), np.eye(40, 5), X]
    band = sf.NormativeBand().fit(curves)
    assert_allclose(band.upper_[6:], BAND.upper_, rtol=0.05)
    assert band.predict(np.c_[np.zeros((2, 6)), [ODD, NEW[0]]]).tolist() == [-1, 1]


def test_it_ends_a_pipeline():
    grid = np.arange(12) / 2
    steps = make_pipeline(
        sf.SplineSmoother(penalty=0.01, grid=grid), sf.NormativeBand()
    ).fit(X)
    assert steps.predict([ODD, NEW[0]]).tolist() == [-1, 1]
    assert steps[-1].envelope(steps[0].transform([ODD])).regions()[0].start <= 0.5
    assert_array_equal(steps[-1].grid_, grid)


def test_too_few_references():
    assert np.isfinite(sf.NormativeBand().fit(X[:19]).upper_).all()
    with pytest.warns(UserWarning, match="below 0.0526.* it takes 19"):
        band = sf.NormativeBand().fit(X[:18])
    assert band.predict([1e9 * ODD]) == 1 and np.isinf(band.upper_).all()
    assert len(band.envelope(ODD).plot().axes_) == 1
    assert sf.NormativeBand(alpha=0.1).fit(X[:18]).predict([ODD]) == -1


@pytest.mark.parametrize(
    ("curves", "params", "message"),
    [
        (X[:2], {}, "needs reference curves"),
        (X[0], {}, "each row is one curve"),
        (np.ones((20, 4)), {}, "all the same"),
        (np.where(np.eye(40, 1), np.nan, X), {}, "Rows 0 of X have no value"),
        (X.T, {"grid": np.arange(12)}, "pass X.T"),
        (X, {"alpha": 5}, "alpha"),
        (X.reshape(40, 2, 6), {"channel_names": ["a"]}, "2 distinct name"),
    ],
)
def test_bad_references(curves, params, message):
    with pytest.raises(ValueError, match=message):
        sf.NormativeBand(**params).fit(curves)


def test_new_curves_must_be_like_the_references():
    with pytest.raises(ValueError, match="expecting 12 features"):
        BAND.predict(NEW[:, :11])
    with pytest.raises(ValueError, match="the same channels and points"):
        BAND.predict(np.zeros((1, 12, 12)))
    with pytest.raises(ValueError, match="another grid"):
        BAND.predict(pd.DataFrame(NEW, columns=np.arange(12) * 2))


@pytest.mark.parametrize("noise", ["gaussian", "very skewed gaussian"])
def test_normal_curves_stay_inside_but_not_too_often(noise):
    assert 0.03 < frequency(questions.leaves_the_band, (39, noise), 300) < 0.056


def test_labels_in_another_order_are_refused():
    table = pd.DataFrame(X)
    for step in (
        sf.NormativeBand(grid=range(12)),
        sf.ElasticRegistration(grid=range(12)),
    ):
        method = getattr(step.fit(table), "predict", None) or step.transform
        with pytest.raises(ValueError, match="in another order"):
            method(table.iloc[:, ::-1])
    xarray = pytest.importorskip("xarray")
    both = xarray.DataArray(
        X.reshape(40, 2, 6), {"c": ["knee", "hip"]}, ["id", "c", "t"]
    )
    band = sf.NormativeBand().fit(both)
    assert band.envelope(both[0]).labels == ("curve 0, knee", "curve 0, hip")
    with pytest.raises(ValueError, match="in another order"):
        band.envelope(both[0, ::-1])
    with pytest.raises(ValueError, match=r"one curve as X\[None\]"):
        band.predict(both[0].to_numpy())


def test_a_reference_in_other_units():
    with pytest.warns(UserWarning, match="in row 40 lie far from all"):
        sf.NormativeBand().fit(np.vstack([X, 100 * NEW[0]]))


def test_a_curve_is_judged_where_it_is_seen():
    hidden = np.where(np.isin(np.arange(12), [1, 2]), np.nan, ODD)
    assert_array_equal(BAND.predict([ODD, hidden]), [-1, 1])
    with pytest.raises(ValueError, match="Rows 1 of X have no value"):
        BAND.predict([ODD, np.nan * ODD])


def test_references_with_gaps():
    gappy = np.where(np.random.default_rng(1).random(X.shape) < 0.1, np.nan, X)
    gappy[2:, 0] = np.nan
    band = sf.NormativeBand().fit(gappy)
    assert_allclose(band.center_[1:], np.nanmean(gappy, axis=0)[1:])
    assert (band.lower_[0], band.upper_[0]) == (-np.inf, np.inf)
    assert_allclose(band.upper_[1:], BAND.upper_[1:], rtol=0.3)
    assert band.envelope([ODD]).regions() == BAND.envelope([ODD]).regions()


def test_the_promise_holds_with_gaps():
    def leaves(seed):
        rng = np.random.default_rng(seed)
        curves = rng.exponential(size=(40, 8)).cumsum(axis=1)
        curves[:, 1:][rng.random((40, 7)) < 0.25] = np.nan
        return sf.NormativeBand().fit(curves[:20]).predict(curves[20:]) < 0

    assert 0.02 < simulate(leaves, 200).mean() < 0.055
