"""Channels, gaps, dropout, trials, nesting and contrasts, against plain analyses."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skfanova as sf
from skfanova.datasets import load_photometry
from tests.estimators.anova.designs import (
    BUMP,
    DESIGNS,
    HALF,
    IDS,
    KEPT,
    LEVELS,
    OWNER,
    SPEED,
    TWO,
    fit,
    gaps,
)

FEW = {"n_resamples": 199, "random_state": 0}


def anova(X, y=None, subjects=None, **params):
    return sf.FunctionalANOVA(**FEW | params).fit(X, y, subjects=subjects)


def with_channel(X):
    noise = np.random.default_rng(1).normal(size=X.shape)
    return np.stack([noise, 100 * X], axis=1)


@pytest.mark.parametrize("channels", ["separate", "joint"])
@pytest.mark.parametrize("design", DESIGNS | LEVELS)
def test_everything_works_together(design, channels):
    null = DESIGNS.get(design, [{}])[-1].get("popmean")
    params = {} if null is None else {"popmean": [[0], [100 * null]]}
    test = fit(
        design, with_channel, channels=channels, channel_names=["a", "b"], **params
    )
    found = test.adjusted_pvalues_ <= 0.05
    assert found.shape == ((16,) if channels == "joint" else (2, 16))
    assert test.pvalue_ <= 0.02
    assert found.reshape(-1, 16)[-1, BUMP > 0].all()
    assert found.sum() <= 5
    assert ("most in b" if channels == "joint" else "of b") in test.report()
    assert test.pointwise_effect_size_[1, 5] > 0.3
    assert "p-value" in test.summary()
    assert test.clusters_[0].mask[..., 5].any()
    assert len(test.plot().axes_) == 4
    if null is None and test.term_ not in ("age", "speed", "arm:age"):
        factor, *by = test.term_.split(":")
        pairs = test.posthoc(factor, by=by[0] if by else None)
        band = test.confidence_bands("differences", factor, by=by[0] if by else None)
        assert pairs.outside[-1, 5]
        assert_allclose(pairs.observed, band.estimate, atol=1e-9)
        assert band.upper[-1, 5] < 0


@pytest.mark.parametrize("statistic", ["gpf", "l2", "fmax", "neyman", "erl"])
@pytest.mark.parametrize("correction", ["cluster", "fdr"])
@pytest.mark.parametrize("design", ["paired", "paired with gaps"])
def test_joint_channels_with_other_choices(design, statistic, correction):
    choices = {"statistic": statistic, "correction": correction}
    test = fit(design, with_channel, channels="joint", **choices)
    assert test.pvalue_ <= 0.02
    assert test.envelope_.outside[0, BUMP > 0].all()


def test_a_repeated_manova_is_the_plain_trace():
    X, y, ids, _ = LEVELS["repeated"]
    X = with_channel(X)
    cube = X[..., 3].reshape(10, 3, 2)
    cube = cube - cube.mean(axis=1, keepdims=True)
    means, errors = cube.mean(axis=0), (cube - cube.mean(axis=0)).reshape(30, 2)
    expected = 18 * np.trace(10 * means.T @ means @ np.linalg.inv(errors.T @ errors))
    test = anova(X, y, ids, channels="joint", statistic="fmax")
    assert test.pointwise_statistic_[3] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "params", "message"),
    [
        (lambda X: np.stack([X, X[::-1], 2 * X], 1), {}, "'a', 'c' are collinear"),
        (lambda X: np.stack([X, X[::-1], 0 * X], 1), {}, "'c' are constant"),
        # Only the differences within subjects are collinear.
        (
            lambda X: np.stack([X, X[::-1], X + IDS[:, None]], 1),
            {},
            "'a', 'c' are coll",
        ),
        (lambda X: gaps(np.stack([X, X[::-1], -X], 1)), {}, "'a', 'c' are collinear"),
        (lambda X: np.stack([X] * 16, 1), {"channel_names": None}, "16 channels.*'sep"),
        (lambda X: np.stack([X] * 3, 1), {"alternative": "less"}, "no direction"),
    ],
)
def test_channels_that_cannot_be_joined(change, params, message):
    with pytest.raises(ValueError, match=message):
        fit(
            "paired",
            change,
            **{"channels": "joint", "channel_names": [*"abc"]} | params,
        )


def test_each_point_uses_the_curves_observed_there():
    X = DESIGNS["gaps"][0].copy()
    X[2:16, 15] = np.nan
    test, pooled = anova(X, HALF), anova(X, HALF, equal_var=True)
    t = stats.ttest_ind(X[HALF], X[~HALF], nan_policy="omit")[0]
    assert_allclose(pooled.pointwise_statistic_, [*t[:15] ** 2, 0])
    assert_array_equal(test.n_observed_[1], (~np.isnan(X[HALF])).sum(axis=0))
    assert_array_equal(test.dropped_points_, [15])
    assert test.constant_points_.size == 0
    means = test.confidence_bands().estimate
    assert_allclose(means[0], [*np.nanmean(X[~HALF, :15], axis=0), np.nan])
    assert_allclose(test.coef_[0] + test.coef_[1:], means)
    for part in ("False (2 to 16)", "15 (left out", "not to depend on"):
        assert part in test.summary()
    assert "values were missing" in test.report()
    assert len(test.plot("observed").axes_) == 2


def test_one_sample_with_gaps():
    X = DESIGNS["one sample with gaps"][0]
    test = anova(X, popmean=0.5, alternative="greater")
    t = stats.ttest_1samp(X, 0.5, nan_policy="omit")[0]
    assert_allclose(test.pointwise_statistic_, t)
    assert_allclose(test.confidence_bands().estimate[0], np.nanmean(X, axis=0))
    with pytest.raises(ValueError, match="No point is observed in 3"):
        anova(
            np.where(np.arange(32)[:, None] // 2 == np.arange(16), X, np.nan), popmean=0
        )


def test_trials_with_gaps_are_averaged_where_they_are_seen():
    X = gaps(DESIGNS["paired"][0])
    means, test = np.nanmean(X.reshape(16, 2, 16), axis=1), anova(X, HALF, IDS)
    expected = anova(means, HALF[::2]).pointwise_statistic_
    assert_allclose(test.pointwise_statistic_, expected)
    assert test.n_observed_.min() == 8


def test_incomplete_subjects():
    X, y, ids, _ = DESIGNS["dropout"]
    whole = np.isin(ids, np.flatnonzero(np.bincount(ids) == 2))
    used, dropped = fit("dropout"), fit("dropout", incomplete="drop")
    assert (len(used.subjects_), len(dropped.subjects_)) == (16, 13)
    assert (
        dropped.pvalue_
        == anova(X[whole], y[whole], ids[whole], n_resamples=499).pvalue_
    )
    assert "robust by subject" in used.summary()
    with pytest.raises(ValueError, match=r"Subject 1 has no curve.*incomplete='use'"):
        fit("dropout", incomplete="raise")
    with pytest.raises(ValueError, match="cannot be permuted"):
        fit("dropout", method="permutation", equal_var=True)


def test_controls_measured_once_beside_patients_measured_often():
    X, visit = DESIGNS["between"][0], TWO * HALF
    rows = HALF | (TWO == 0)
    table = {"patient": HALF[rows], "visit": visit[rows]}
    test = anova(X[rows], table, IDS[rows])
    assert test.table_.index.tolist() == ["patient", "visit"]
    assert "patient:visit (left out)" in test.summary()
    assert test.pvalue_ <= 0.01
    paired = stats.ttest_rel(X[HALF][1::2], X[HALF][::2])[0]
    assert_allclose(test.envelopes_["visit"].observed[0], paired**2)
    with pytest.raises(ValueError, match="cannot be compared there"):
        test.posthoc("visit", by="patient")
    with pytest.raises(ValueError, match="leaves one level of 'patient'"):
        anova(X[rows], table, IDS[rows], incomplete="drop")
    with pytest.raises(ValueError, match="is empty"):
        anova(X[rows], table, IDS[rows], formula="patient * visit")


@pytest.mark.parametrize("incomplete", ["use", "drop", "raise"])
def test_a_crossover_is_welchs_test_of_the_period_differences(incomplete):
    X = DESIGNS["crossover"][0]
    changes = X[1::2] - X[::2]
    expected = stats.ttest_ind(changes[::2], changes[1::2], equal_var=False)[0]
    test = fit("crossover", incomplete=incomplete, alternative="greater")
    assert_allclose(test.pointwise_statistic_, expected)
    assert fit("crossover", formula=None).table_.index.tolist() == [
        "treatment",
        "period",
    ]


def slopes(X, speed, owner):
    return np.array(
        [np.polyfit(speed[owner == s], X[owner == s], 1)[0] for s in set(owner)]
    )


def test_trials_test_the_subjects_own_slopes():
    X = DESIGNS["trials"][0] - 0.97 * np.outer(SPEED, BUMP)
    own, test = slopes(X, SPEED, OWNER), anova(X, {"speed": SPEED}, OWNER)
    assert test.pvalue_ == anova(own, popmean=0).pvalue_
    assert_allclose(test.coef_[test.coef_names_.index("speed")], own.mean(axis=0))
    table = {"arm": OWNER % 2, "speed": SPEED}
    crossed = anova(X, table, OWNER, formula="arm * speed")
    expected = anova(own, np.arange(12) % 2)
    assert_allclose(crossed.pointwise_statistic_, expected.pointwise_statistic_)
    assert "the slope within subjects" in crossed.summary()
    assert "96 curves" in crossed.report()


@pytest.mark.parametrize("rows", [slice(None), slice(89)], ids=["each", "all rows"])
def test_a_slope_between_subjects_is_no_slope_within(rows):
    X, level = DESIGNS["trials"][0] - np.outer(SPEED, BUMP), OWNER % 5
    table = {"speed": (SPEED - np.bincount(OWNER, SPEED)[OWNER] / 8 + level)[rows]}
    means = np.bincount(OWNER[rows], table["speed"]) / np.bincount(OWNER[rows])
    plain, moved = (
        anova(X[rows] + size * means[OWNER[rows], None], table, OWNER[rows])
        for size in (0, 9)
    )
    assert_allclose(moved.pointwise_statistic_, plain.pointwise_statistic_)
    assert moved.pvalue_ > 0.05


def test_a_gap_does_not_change_what_trials_estimate():
    X, table = DESIGNS["trials"][0], {"arm": OWNER % 2, "speed": SPEED + OWNER % 2}
    gappy = X.copy()
    gappy[0, 0] = gappy[8:15, 1] = np.nan
    whole, test = (anova(x, table, OWNER, formula="arm * speed") for x in (X, gappy))
    assert_allclose(test.coef_[:, 2:], whole.coef_[:, 2:])
    own = slopes(X[1:], SPEED[1:], OWNER[1:])[:, 0]
    assert test.coef_[test.coef_names_.index("speed"), 0] == pytest.approx(own.mean())
    assert_array_equal(test.n_observed_[:, :3], [[6, 6, 6], [6, 5, 6]])
    assert_array_equal(whole.group_sizes_, [6, 6])
    assert "96, with 16 points" in whole.summary()
    assert "adjusted for speed" in whole.plot(term="arm").heading
    assert "more trials weigh more" in fit("uneven trials").summary()
    assert "fitted the model within each" in test.report()
    assert len(test.plot().axes_) == 2


@pytest.mark.parametrize("design", ["paired", "trials", "nested", "one sample"])
def test_a_row_of_nan_is_an_absent_row(design):
    X, y, ids, params = DESIGNS[design]
    kept = ~np.isin(np.arange(len(X)), [0, 1, 9])
    empty = anova(np.where(kept[:, None], X, np.nan), y, ids, **params)
    y = {n: v[kept] for n, v in y.items()} if isinstance(y, dict) else y
    y, ids = (v[kept] if isinstance(v, np.ndarray) else v for v in (y, ids))
    pd.testing.assert_frame_equal(empty.table_, anova(X[kept], y, ids, **params).table_)
    assert "3 left out" in empty.summary()


def test_joint_channels_leave_out_a_point_with_few_subjects():
    X = np.random.default_rng(0).normal(size=(32, 5, 6))
    X[1::2, :, 2] += 2
    X[12:, 0, -1] = np.nan
    test = anova(X, TWO, IDS, channels="joint")
    assert (test.dropped_points_.tolist(), test.pvalue_) == ([5], 0.005)
    X[:, 3] = np.nan
    with pytest.raises(ValueError, match=r"channel\(s\) 3 hold nothing"):
        anova(X, TWO, IDS)


def test_subjects_count_alike_in_the_means_of_a_nested_factor():
    X, table, _, params = DESIGNS["nested"]
    rows = np.r_[0:96, [0] * 20]
    test = anova(X[rows], {n: v[rows] for n, v in table.items()}, rows, **params)
    assert_allclose(test.pointwise_statistic_, fit("nested").pointwise_statistic_)


def test_a_formula_that_splits_the_nested_units_warns():
    X, table, *_ = DESIGNS["nested"]
    table = table | {"litter": OWNER, "sex": np.arange(96) % 2}
    with pytest.warns(UserWarning, match=r"nests 'litter' in 'sex' too"):
        anova(X, table, formula="sex * diet / litter")
    test = anova(X, table, formula="(diet / litter) * sex")
    assert test.table_.loc["diet", "df_error"] == 10
    with pytest.raises(ValueError, match="cannot be compared there"):
        test.posthoc("diet:litter", by="diet")


def test_subjects_who_cannot_estimate_a_slope():
    assert fit("uneven trials", incomplete="drop").dropped_subjects_.tolist() == [11]
    with pytest.raises(ValueError, match=r"subject\(s\) 11 lack"):
        fit("uneven trials", incomplete="raise")
    table = {"visit": TWO, "age": 30 + IDS**2 / 9 + TWO / 2}
    with pytest.raises(ValueError, match=r"'age' is determined.*subject's mean"):
        anova(DESIGNS["paired"][0], table, IDS)
    table["age"] = 30 + IDS**2 / 9 + (np.arange(32) == 5)
    with pytest.raises(ValueError, match="'age' varies within only some subjects"):
        anova(DESIGNS["paired"][0], table, IDS)


def test_the_nested_levels_are_the_units():
    X, table, *_ = DESIGNS["nested"]
    test, means = fit("nested"), X.reshape(12, 8, 16).mean(axis=1)
    assert test.pvalue_ == anova(means, np.arange(12) >= 6, n_resamples=499).pvalue_
    assert test.table_["df_error"].to_dict() == {"diet": 10, "diet:litter": 84}
    assert "12 means, one for each level of litter" in test.summary()
    assert len(test.posthoc("diet:litter").labels) == 66
    assert_allclose(test.confidence_bands(factor="diet:litter").estimate, means)
    assert fit("nested", term="diet:litter").pvalue_ <= 0.01
    renamed = anova(
        X, table | {"litter": OWNER}, formula="diet / litter", n_resamples=499
    )
    pd.testing.assert_frame_equal(renamed.table_, test.table_)
    with pytest.raises(ValueError, match="Write the outer factor first"):
        anova(X, table | {"litter": OWNER}, formula="litter / diet")


def test_nesting_beside_other_terms_and_gaps():
    X, table, *_ = DESIGNS["nested"]
    table = table | {"time": np.arange(96) % 2}
    model = {"formula": "diet * time + diet / litter", "term": "diet"}
    test, whole = (anova(curves, table, **model) for curves in (gaps(X), X))
    assert test.table_["stratum"].tolist() == whole.table_["stratum"].tolist()
    assert test.pvalue_ <= 0.01
    assert "nested factor diet:litter" in test.report()


@pytest.mark.parametrize("change", [None, gaps], ids=["whole", "gaps"])
@pytest.mark.parametrize("design", LEVELS)
def test_planned_contrasts(design, change):
    test = fit(design, change and (lambda X: gaps(np.r_[X, X[:2]])[:30]))
    pairs, means = test.posthoc(), test.confidence_bands().estimate
    named = {
        f"{a} - {b}": {a: 1, b: -1} for a, b in itertools.combinations(range(3), 2)
    }
    assert_allclose(test.contrast(named).upper, pairs.upper)
    planned = test.contrast({"last": {2: 1, 0: -0.5, 1: -0.5}, "bend": "quadratic"})
    assert planned.labels == ("last", "bend")
    assert_allclose(planned.observed[0], [-0.5, -0.5, 1] @ means)
    assert_allclose(planned.observed[1], np.polyfit(range(3), means, 2)[0])
    assert_array_equal(planned.outside[0], BUMP > 0)


@pytest.mark.parametrize("equal_var", [False, True])
@pytest.mark.parametrize("change", [None, gaps], ids=["whole", "gaps"])
@pytest.mark.parametrize("design", LEVELS)
def test_bands_of_planned_contrasts(design, change, equal_var):
    change = change and (lambda X: gaps(np.r_[X, X[:2]])[:30])
    test = fit(design, change, equal_var=equal_var)
    pairs = test.confidence_bands("differences", control=0)
    band = test.confidence_bands({f"{a} - 0": {a: 1, 0: -1} for a in (1, 2)})
    assert_allclose([band.lower, band.upper], [pairs.lower, pairs.upper])
    band = test.confidence_bands({"trend": "linear"})
    means = test.confidence_bands().estimate
    assert_allclose(band.estimate[0], np.polyfit(range(3), means, 1)[0])
    assert (band.lower[0] < BUMP / 2).all() and (band.upper[0] > BUMP / 2).all()
    assert band.to_frame("regions")["direction"].tolist() == ["positive"]
    with pytest.raises(ValueError, match="control applies to differences"):
        test.confidence_bands({"trend": "linear"}, control=0)


@pytest.mark.slow
@pytest.mark.parametrize("repeated", [False, True])
def test_bands_of_contrasts_cover_beside_a_large_effect(repeated):
    y = np.arange(30) % 3 if repeated else np.repeat([0, 1, 2], [14, 10, 6])
    ids = np.arange(30) // 3 if repeated else None
    planned, missed = {"trend": "linear", "bend": "quadratic"}, 0
    for seed in range(300):
        noise = np.random.default_rng(seed).normal(size=(30, 16)) * (1 + y[:, None])
        test = sf.FunctionalANOVA(statistic="l2", n_resamples=199, random_state=seed)
        test.fit(noise + 5 * np.outer(y, BUMP), y, subjects=ids)
        band, truth = test.confidence_bands(planned), np.outer([5, 0], BUMP)
        missed += ((band.lower > truth) | (band.upper < truth)).any()
    assert (
        stats.binom.ppf(0.001, 300, 0.05) <= missed <= stats.binom.ppf(0.999, 300, 0.05)
    )


def test_a_contrast_at_each_level_of_another_factor():
    found = fit("mixed").contrast({"change": {1: 1, 0: -1}}, "time", by="arm")
    assert found.labels == ("change at arm = False", "change at arm = True")
    assert_array_equal(found.outside, [BUMP < 0, BUMP > 0])
    band = fit("mixed").confidence_bands({"change": {1: 1, 0: -1}}, "time", by="arm")
    assert band.labels == found.labels
    assert_allclose(band.estimate, found.observed)


@pytest.mark.parametrize(
    ("contrasts", "message"),
    [
        ({"a": {"treated": 1}}, "sum to zero"),
        ({"a": {"treated": 0}}, "not all be zero"),
        ({"a": {"treated": 1, "placebo": -1}}, "one of 'control', 'treated'"),
        ({"treated": 1, "control": -1}, "weight for each of its levels"),
        ({"a": {"treated": np.nan}}, "finite numbers"),
        ([1, -1], "must be a dict"),
        ("linear", "levels that are numbers"),
        ("wavy", "A trend must be one of"),
    ],
)
def test_bad_contrasts(contrasts, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit("two groups", statistic="l2").contrast(contrasts)


@settings(max_examples=6)
@given(seed=st.integers(0, 2**31), scale=st.sampled_from([-1e-9, 3.0, 1e9]))
def test_a_model_of_rows_is_invariant_to_units_names_and_order(seed, scale):
    rng = np.random.default_rng(seed)
    X, y, ids = gaps(rng.normal(size=(32, 16)))[KEPT], TWO[KEPT], IDS[KEPT]
    expected = anova(X, y, ids)
    assert anova(scale * (X + 1e4), 1 - y, 99 - ids).pvalue_ == expected.pvalue_
    rows = rng.permutation(len(y))
    shuffled = anova(X[rows], y[rows], ids[rows], statistic="fmax")
    assert_allclose(shuffled.pointwise_statistic_, expected.pointwise_statistic_)


def test_the_photometry_trials():
    mice = load_photometry(as_frame=True)
    assert (mice.grid[50], "CC0" in mice.DESCR) == (0, True)
    assert_array_equal(np.isnan(mice.trial), mice.target == "unrewarded")
    test = anova(mice.data, mice.target, mice.subjects)
    assert test.pvalue_ == 2 / 2**7
    assert (test.coef_[1, 60:110] > 0).all()  # the rewarded cue, from 0.4 s on
