"""Every design with every statistic, correction and side."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skfanova as sf
from skfanova.datasets import make_curves
from tests.estimators.anova.designs import BUMP, DESIGNS, LEVELS, fit
from tests.estimators.anova.plain_default import reciprocals

STATISTICS = ["adaptive", "gpf", "l2", "fmax", "neyman", "erl"]
CORRECTIONS = ["westfall_young", "cluster", "tfce", "interval", "fdr"]
every_design = pytest.mark.parametrize("design", DESIGNS | LEVELS)
one_df = pytest.mark.parametrize("design", DESIGNS)
both = pytest.mark.parametrize("equal_var", [False, True])


@every_design
@both
def test_every_statistic_finds_the_effect(design, equal_var):
    for statistic in STATISTICS:
        test = fit(design, statistic=statistic, equal_var=equal_var)
        assert test.pvalue_ <= 0.02, statistic
        assert test.table_.loc[test.term_, "pvalue"] == test.pvalue_


@every_design
@pytest.mark.parametrize("correction", CORRECTIONS)
def test_every_correction_finds_where(design, correction):
    test = fit(design, statistic="l2", correction=correction, n_resamples=999)
    band, found = test.envelope_, test.adjusted_pvalues_ <= 0.05
    assert found[BUMP > 0].all()
    assert found.sum() <= 7
    assert_array_equal(band.outside[0], found)
    assert_array_equal(band.outside, band.observed > band.upper)
    assert band.pvalue == test.adjusted_pvalues_.min()


@one_df
@both
def test_one_side(design, equal_var):
    two = fit(design, statistic="l2", equal_var=equal_var)
    for statistic in set(STATISTICS) - {"neyman"}:
        options = {"statistic": statistic, "equal_var": equal_var}
        up = fit(design, alternative="greater", **options)
        down = fit(design, alternative="less", **options)
        assert up.pvalue_ <= 0.02 < down.pvalue_, statistic
    assert (up.pointwise_statistic_[BUMP > 0] > 3).all()
    assert_allclose(up.pointwise_statistic_, down.pointwise_statistic_)
    assert_allclose(up.pointwise_statistic_**2, two.pointwise_statistic_)
    assert not down.envelope_.outside[0, BUMP > 0].any()


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize("statistic", ["adaptive", "l2"])
def test_the_two_sides_mirror_each_other(correction, statistic):
    options = {"correction": correction, "statistic": statistic}
    up = fit("two groups", alternative="greater", **options)
    down = fit("two groups", np.negative, alternative="less", **options)
    assert up.pvalue_ == down.pvalue_
    assert_array_equal(up.adjusted_pvalues_, down.adjusted_pvalues_)
    band = down.envelope_
    assert band.outside[0, 5]
    outside = (band.observed < band.lower) | (band.observed > band.upper)
    assert_array_equal(band.outside, outside)


def test_the_later_level_follows_a_categorical():
    X, y, *_ = DESIGNS["two groups"]
    test = sf.FunctionalANOVA(alternative="greater", n_resamples=99)
    assert test.fit(X, y).pvalue_ == 0.01
    assert "one-sided (treated > control)" in test.summary()
    assert test.fit(X, pd.Categorical(y, ["treated", "control"])).pvalue_ > 0.05
    assert "one-sided (control > treated)" in test.report()


def test_one_sided_squares_are_the_plain_ones():
    X = DESIGNS["one sample"][0][:8] - 3
    test = sf.FunctionalANOVA(popmean=0, statistic="l2", alternative="greater")
    test.set_params(equal_var=True).fit(X)

    def squares(curves):
        return 8 * (curves.mean(axis=0).clip(min=0) ** 2).sum()

    flips = [X * np.c_[list(s)] for s in itertools.product([1, -1], repeat=8)]
    null = [squares(f) * X.var(axis=0).sum() / f.var(axis=0).sum() for f in flips[1:]]
    assert test.statistic_ == pytest.approx(squares(X))
    assert_allclose(np.sort(test.null_distribution_), np.sort(null), atol=1e-9)


@pytest.mark.parametrize("statistic", ["gpf", "l2", "fmax", "erl"])
@pytest.mark.parametrize("design", ["three groups", "mixed", "covariate"])
def test_with_equal_var_it_is_the_factorial_test(design, statistic):
    X, y, subjects, params = (DESIGNS | LEVELS)[design]
    own = fit(design, statistic=statistic, equal_var=True)
    other = sf.FactorialTest(statistic=statistic, n_resamples=499, random_state=0)
    other.set_params(**params).fit(X, y, subjects=subjects)
    pd.testing.assert_frame_equal(own.table_, other.table_)
    assert_allclose(own.coef_, other.coef_)


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_with_equal_var_it_corrects_as_the_pointwise_test(correction):
    options = {"correction": correction, "n_resamples": 499, "random_state": 0}
    other = sf.PointwiseTest(**options).fit(*LEVELS["three groups"][:2])
    own = fit("three groups", equal_var=True, **options)
    assert_allclose(own.adjusted_pvalues_, other.adjusted_pvalues_)
    assert_allclose(own.pointwise_statistic_, other.pointwise_statistic_)


def test_one_sample_is_the_exact_sign_flip_test():
    X, curve = make_curves(group_sizes=(9,), random_state=0)[0], np.linspace(0, 1, 50)
    test = sf.FunctionalANOVA(popmean=curve, statistic="fmax").fit(X)
    assert_allclose(
        test.pointwise_statistic_, stats.ttest_1samp(X, curve[None])[0] ** 2
    )
    flips = [(X - curve) * np.c_[list(s)] for s in itertools.product([1, -1], repeat=9)]
    largest = np.abs(stats.ttest_1samp(flips, 0, axis=1)[0]).max(axis=1)
    assert test.exact_
    assert test.pvalue_ == (largest >= largest[0] - 1e-9).mean()


def test_paired_is_one_sample_of_differences():
    X, *_ = DESIGNS["paired"]
    paired = fit("paired", lambda X: X - 0.9 * np.outer(np.arange(32) % 2, BUMP))
    one = sf.FunctionalANOVA(popmean=0.9 * BUMP, n_resamples=499, random_state=0)
    assert one.fit(X[1::2] - X[::2]).pvalue_ == paired.pvalue_ > 0.002
    assert_allclose(one.adjusted_pvalues_, paired.adjusted_pvalues_)


def test_spm1d_one_sample_examples():
    spm1d = pytest.importorskip("spm1d")
    for name in ("Random", "SimulatedPataky2015a", "SimulatedPataky2015b"):
        X, mean = getattr(spm1d.data.uv1d.t1, name)().get_data()
        test = sf.FunctionalANOVA(popmean=mean, alternative="greater", n_resamples=99)
        expected = spm1d.stats.ttest(X, mean).z
        assert_allclose(test.fit(X).pointwise_statistic_, expected, atol=1e-8)


def test_permuco_cluster_masses(reference_folder):
    """Frossard and Renaud (2021), whose tutorial counts every sample as one."""
    table = pd.read_csv(reference_folder / "attention_erp.csv")
    test = sf.FunctionalANOVA(
        term="visibility", statistic="l2", correction="cluster", random_state=0
    ).set_params(n_resamples=1999)
    factors = table[["visibility", "emotion", "direction"]]
    test.fit(table.iloc[:, -819:].to_numpy(), factors, subjects=table["id"])
    first, second, *_ = test.clusters_
    assert (first.start, first.end, second.start, second.end) == (331, 461, 595, 631)
    assert_allclose([first.mass, second.mass], [3559.149739, 234.877913])
    assert first.pvalue <= 0.002
    assert second.pvalue == pytest.approx(0.23, abs=0.04)
    assert_array_equal(np.flatnonzero(first.mask), np.arange(331, 462))
    assert "nothing of its edges" in repr(test.clusters_)
    assert "nothing of its edges" in test.summary()


def test_the_adaptive_statistic_is_the_plain_combination():
    """One side has three kinds of feature."""
    X = DESIGNS["one sample"][0][:20, 8:12] - 1.8
    test = sf.FunctionalANOVA(popmean=0, alternative="greater", equal_var=True)
    test.set_params(n_resamples=18, alpha=0.2, random_state=0).fit(X)
    signs = np.vstack([np.ones(20), test._result.outcome.resampler.draws(0)])
    means = np.c_[X, (X[:, 1:] + X[:, :-1]) / 2, X.mean(axis=1)]
    t = stats.ttest_1samp(signs[..., None] * means, 0, axis=1)[0].clip(min=0)
    parts = np.array([(t[:, :4] ** 2).mean(1), t[:, :4].max(1), t[:, 4:].max(1)])
    sums = np.log10(np.mean([reciprocals(part) for part in parts], axis=0))
    assert_allclose([test.statistic_, *test.null_distribution_], sums, atol=1e-12)
    assert test.pvalue_ == (sums >= sums[0]).mean()
    assert test.parts_.loc["integral", "statistic"] == pytest.approx(parts[0, 0])


@pytest.mark.parametrize(
    ("effect", "length", "part"),
    [
        (0.35 * np.ones(64), 0, "neyman"),
        (0.7 * (np.arange(64) == 30), 2, "contrasts"),
        (3.0 * (np.arange(64) == 30), 0, "windows"),
    ],
)
def test_each_shape_is_found_by_its_part(effect, length, part):
    X, y = make_curves(
        group_sizes=(15, 15), n_points=64, correlation_length=length, random_state=0
    )
    test = sf.FunctionalANOVA(n_resamples=999, random_state=0)
    test.fit(X + np.outer(y, effect), y)
    assert test.parts_.index.tolist() == ["integral", "windows", "contrasts", "neyman"]
    assert max(test.pvalue_, test.parts_.loc[part, "pvalue"]) <= 0.005


@settings(max_examples=8)
@given(seed=st.integers(0, 2**31), statistic=st.sampled_from(STATISTICS))
def test_invariance_to_the_grid_and_to_other_terms(seed, statistic):
    rng = np.random.default_rng(seed)
    X, grid = rng.normal(size=(24, 14)), rng.uniform(1, 2, 14).cumsum()
    table = {"a": np.arange(24) % 2, "b": np.arange(24) // 8 * 1.5}
    test = sf.FunctionalANOVA(formula="a + C(b)", term="a", statistic=statistic)
    test.set_params(n_resamples=99, random_state=seed)
    expected = test.set_params(grid=grid).fit(X, table).pvalue_
    assert test.fit(X + 50 * table["b"][:, None], table).pvalue_ == expected
    assert test.set_params(grid=1000 * grid + 7).fit(X, table).pvalue_ == expected
    assert test.set_params(grid=grid[::-1]).fit(X[:, ::-1], table).pvalue_ == expected


def test_a_difference_in_one_group_masks_no_other_pair():
    X, y = make_curves(group_sizes=(15, 15, 5), n_points=20, random_state=0)
    test = sf.FunctionalANOVA(statistic="l2", n_resamples=499, random_state=0)
    X[y == 1, :5] += 1.5
    plain, beside = (
        test.fit(X + far * (y == 2)[:, None], y).posthoc() for far in (0, 3)
    )
    assert plain.panel_pvalues[0] == beside.panel_pvalues[0] <= 0.05
    assert_allclose(plain.upper[0], beside.upper[0])


def test_channels_share_one_error_rate():
    first, y, *_ = DESIGNS["two groups"]
    X = np.stack([1e6 * DESIGNS["paired"][0], first], axis=1)
    test = sf.FunctionalANOVA(channel_names=["hip", "knee"], n_resamples=499).fit(X, y)
    assert_array_equal(test.adjusted_pvalues_ <= 0.05, [BUMP < 0, BUMP > 0])
    assert test.coef_.shape == (3, 2, 16)
    assert test.clusters_[0].channel == test.parts_.loc["windows", "channel"] == "knee"
    assert "4 to 7 of knee" in test.report()
    assert len(test.plot().axes_) == 4
