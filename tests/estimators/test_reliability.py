"""CurveReliability, against the mean squares of McGraw and Wong, and pingouin."""

import math
import pickle
from functools import partial

import numpy as np
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import skfanova as sf
from benchmarks.validation import reliability
from tests.levels import assert_rare, simulate

RANDOM = np.random.default_rng(0)
IDS, Y, TRIAL = np.indices((12, 3, 4)).reshape(3, -1)
X = (
    RANDOM.normal(size=(144, 7))
    + 2 * RANDOM.normal(size=(12, 7))[IDS]
    + 0.4 * Y[:, None]
)
X += 0.6 * RANDOM.normal(size=(36, 7))[3 * IDS + Y]
ONE = TRIAL == 0


def fit(rows=slice(None), curves=X, **params):
    found = sf.CurveReliability(n_resamples=199, random_state=0, **params)
    return found.fit(curves[rows], Y[rows], subjects=IDS[rows])


class WithSubjects(sf.CurveReliability):
    """Makes up the subjects, which scikit-learn's checks have no way to pass."""

    def _analyse(self, X, y, subjects):
        if y is not None:
            _, codes = np.unique(np.ravel(np.asarray(y)), return_inverse=True)
            subjects = [(codes[:row] == code).sum() for row, code in enumerate(codes)]
        return super()._analyse(X, y, subjects)


@parametrize_with_checks([WithSubjects()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def mean_squares(cube):
    """Return those of subjects, sessions and their interaction, for (n, k, p) means."""
    (n, k, _), rows, columns = cube.shape, cube.mean(axis=1), cube.mean(axis=0)
    rest = cube - rows[:, None] - columns + rows.mean(axis=0)
    error = (rest**2).sum(axis=(0, 1)) / ((n - 1) * (k - 1))
    return k * rows.var(axis=0, ddof=1), n * columns.var(axis=0, ddof=1), error


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("kind", ["agreement", "consistency"])
def test_the_four_coefficients(kind, average):
    R, C, E = mean_squares(X[ONE].reshape(12, 3, 7))
    k, sessions = 1 if average else 3, (C - E) / 12 if kind == "agreement" else 0
    whole = R + (k - 1) * E + k * sessions
    found = fit(ONE, kind=kind, average=average)
    assert_allclose(found.pointwise_icc_, (R - E) / whole)
    assert found.icc_ == pytest.approx((R - E).sum() / whole.sum())
    assert_allclose(found.sem_**2, (E + sessions) * k / 3)
    assert_allclose(found.mdc_, 1.96 * 2**0.5 * found.sem_)
    band, (low, high) = found.confidence_bands(), found.icc_interval_
    assert ((band.lower < band.estimate) & (band.estimate < band.upper)).all()
    assert low < found.icc_ < high < 1


def test_the_visits_of_the_dti_study(reference):
    dti = reference("dti_cca_four_visits")
    agreement, consistency = (
        sf.CurveReliability(kind).fit(
            dti.X, dti.labels["visit"], subjects=dti.labels["subject"]
        )
        for kind in ("agreement", "consistency")
    )
    assert_allclose(agreement.pointwise_icc_[[0, 46]], [0.792984, 0.685513], 1e-6)
    assert_allclose(consistency.pointwise_icc_[[0, 46]], [0.829851, 0.712645], 1e-6)
    assert_allclose(agreement.sem_[[0, 46]], [0.0239268, 0.0284811], 2e-6)
    assert agreement.icc_ == pytest.approx(0.766223, abs=1e-6)


def test_trials_are_told_from_sessions():
    cube = X.reshape(12, 3, 4, 7)
    (R, C, E), trial = mean_squares(cube.mean(axis=2)), cube.var(2, ddof=1).mean((0, 1))
    expected = {"subject": (R - E) / 3, "session": (C - E) / 12}
    expected |= {"interaction": E - trial / 4, "trial": trial}
    found = fit()
    assert list(found.variance_components_) == list(expected)
    assert_allclose([*found.variance_components_.values()], [*expected.values()])
    assert_allclose(found.pointwise_icc_, expected["subject"] / sum(expected.values()))
    assert fit(average=True).icc_ == pytest.approx(
        fit(ONE, cube.mean(axis=2).repeat(4, axis=1).reshape(144, 7), average=True).icc_
    )


def test_missing_sessions_and_gaps_get_the_sums_of_squares_of_least_squares():
    kept, curves = ONE & (np.arange(144) % 28 != 4), X.copy()
    curves[[0, 24], 3] = np.nan
    found = fit(kept, curves).variance_components_
    for point in (0, 3):
        rows = kept & ~np.isnan(curves[:, point])
        subjects, sessions = np.eye(12)[IDS[rows]], np.eye(3)[Y[rows]]
        both, of_subjects, of_sessions = (
            ((X[rows, point] - A @ np.linalg.lstsq(A, X[rows, point])[0]) ** 2).sum()
            for A in (np.c_[subjects, sessions], subjects, sessions)
        )
        N = rows.sum()
        error = both / (N - 14)
        expected = (
            (of_sessions - both - 11 * error) / (N - 3),
            (of_subjects - both - 2 * error) / (N - 12),
            error,
        )
        assert_allclose([one[point] for one in found.values()], expected)


def test_trials_needed():
    parts = {name: one.mean() for name, one in fit().variance_components_.items()}

    def icc(m):
        return parts["subject"] / (sum(parts.values()) - parts["trial"] * (1 - 1 / m))

    assert [fit().trials_needed(icc(m) - 1e-6) for m in (1, 2, 7)] == [1, 2, 7]
    assert fit().trials_needed(icc(7) + 1e-6) == 8
    with pytest.warns(UserWarning, match=f"limits it to {icc(1e9):.2f}"):
        assert fit().trials_needed(0.99) == math.inf
    single = fit(ONE)
    spearman_brown = 0.95 * (1 - single.icc_) / (0.05 * single.icc_)
    assert single.trials_needed(0.95) == math.ceil(spearman_brown)


def test_limits_of_agreement():
    differences, found = X[ONE & (Y == 2)] - X[ONE & (Y == 0)], fit(ONE)
    plain = found.limits_of_agreement((2, 0), simultaneous=False)
    assert plain.labels == ("2 - 0",)
    assert_allclose(plain.estimate[0], differences.mean(axis=0))
    assert_allclose(
        (plain.upper - plain.estimate)[0], 1.96 * differences.std(0, ddof=1), 1e-4
    )
    assert (found.limits_of_agreement((2, 0)).upper > plain.upper).all()
    assert "limits of agreement, for each point" in plain.summary()
    with pytest.raises(ValueError, match=r"limits_of_agreement\(\(0, 1\)\)"):
        found.limits_of_agreement()
    cube = X.reshape(12, 3, 4, 7)[:, :2]
    variance = np.diff(cube.mean(axis=2), axis=1)[:, 0].var(axis=0, ddof=1)
    variance += 0.75 * cube.var(axis=2, ddof=1).mean(axis=0).sum(axis=0)
    trials = fit(Y < 2).limits_of_agreement(simultaneous=False)
    assert_allclose((trials.upper - trials.estimate)[0], 1.96 * variance**0.5, 1e-4)


@given(st.sampled_from([1e-12, 1.0, 1e12]), st.integers(0, 99))
def test_channels_units_and_order(scale, seed):
    rows = np.random.default_rng(seed).permutation(144)
    both = np.stack([(X + 1e3) * scale, X**2], axis=1)
    found = fit(rows, both, channel_names=["hip", "<b>$k^$</b>"])
    assert_allclose(found.icc_, [fit().icc_, fit(curves=X**2).icc_])
    assert_allclose(found.icc_interval_[0], fit().icc_interval_)
    assert_allclose(found.sem_[0], scale * fit().sem_)


def test_what_is_shown():
    both = np.stack([X, X**2], axis=1)
    both[..., 0], both[4:, :, 6] = 1.0, np.nan
    found = fit(np.arange(144) % 11 > 0, both, channel_names=["hip", "<b>$k^$</b>"])
    found = pickle.loads(pickle.dumps(found))
    assert np.isnan(found.pointwise_icc_[:, [0, 6]]).all()
    assert (found.sem_[:, 0] == 0).all()
    assert f"ICC(A,1) of hip is {found.icc_[0]:.2f}" in found.summary()
    assert "<b>$k" not in found.summary()._repr_html_()
    assert "McGraw and Wong (1996)" in found.report()
    assert found.trials_needed(0.1).tolist() == [1, 1]
    display = found.plot()
    display.figure_.canvas.draw()
    assert len(display.axes_) == 6
    image = fit(curves=np.tile(X, 2).reshape(144, 2, 7), grid=sf.Grid(2, 7))
    assert image.pointwise_icc_.shape == (2, 7)
    assert isinstance(image.plot(), sf.plotting.MapDisplay)


def test_faulty_rows_warn():
    for value, words in ((-999, "holds -999 in row 4"), (1e4, "row 4 lies far")):
        with pytest.warns(UserWarning, match=words):
            fit(curves=np.where(np.eye(144, 1, -4), value, X))


def test_four_subjects_get_finite_limits_and_sessions_may_be_dates():
    days, few = np.datetime64("2020-01-01") + Y, IDS < 4
    found = sf.CurveReliability().fit(X[few], days[few], subjects=IDS[few])
    limits = found.limits_of_agreement(("2020-01-02", "2020-01-01"))
    assert np.isfinite([limits.lower, found.confidence_bands().lower]).all()


def test_it_ends_a_pipeline():
    steps = make_pipeline(sf.SplineSmoother(), sf.CurveReliability())
    with sklearn.config_context(enable_metadata_routing=True):
        steps.fit(X, Y, subjects=IDS)
    assert steps[-1].icc_ == pytest.approx(fit(curves=steps[0].transform(X)).icc_)


@pytest.mark.parametrize(
    ("y", "subjects", "message"),
    [
        (Y, None, "needs the subject of each curve"),
        (0 * Y, IDS, "the same two sessions"),
        (Y, 3 * IDS + Y, "the same two sessions"),
        (Y[1:], IDS, "143"),
    ],
)
def test_bad_labels(y, subjects, message):
    with pytest.raises(ValueError, match=message):
        sf.CurveReliability().fit(X, y, subjects=subjects)


@pytest.mark.slow
def test_intervals_and_bands_cover():
    studies = [reliability.STUDIES[at] for at in (0, 1, 3, 9)]
    held = {one.name: simulate(partial(reliability.holds, one), 150) for one in studies}
    assert_rare({name: 1 - found[:, :2] for name, found in held.items()}, 0.06)
    assert held["2 sessions"][:, 2].mean() == pytest.approx(0.95, abs=0.02)


def test_an_icc_just_below_zero_prints_without_a_sign():
    person, session = np.indices((8, 2)).reshape(2, -1)
    X = np.random.default_rng(0).normal(size=(16, 5))
    X -= (X[::2] + X[1::2])[person] / 2 - 100 * session[:, None]
    found = sf.CurveReliability(n_resamples=99, random_state=0)
    assert -0.005 < found.fit(X, session, subjects=person).icc_ < 0
    assert "whole curve is 0.00 " in found.summary()
