"""Tests of equivalence."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

import skfanova as sf
from benchmarks.validation import questions
from benchmarks.validation.anova_messy import frequency
from skfanova.plotting import MapDisplay
from tests.estimators.anova import designs

RANDOM = np.random.default_rng(0)
# Mirrored, so that no chance skew shows.
A, B = (np.kron(RANDOM.normal(size=(6, 10)), [[size], [-size]]) for size in (1, 2))
A += RANDOM.normal(0, 0.3, 10)
X, Y = np.vstack([A, B[:8]]), np.repeat(["a", "b"], [12, 8])
OPTIONS = {"n_resamples": 499, "random_state": 0}
TEST = sf.FunctionalANOVA(**OPTIONS).fit(X, Y)


def fit(curves, y=Y, subjects=None, **params):
    return sf.FunctionalANOVA(**OPTIONS | params).fit(curves, y, subjects=subjects)


CASES = {
    "Welch": (TEST, lambda d, **k: stats.ttest_ind(A - d, B[:8], equal_var=False, **k)),
    "pooled": (
        fit(np.vstack([A, B]), np.repeat([0, 1], 12), equal_var=True),
        lambda d, **k: stats.ttest_ind(A - d, B, **k),
    ),
    "paired": (
        fit(np.vstack([A, B]), np.repeat([0, 1], 12), np.tile(range(12), 2)),
        lambda d, **k: stats.ttest_rel(A - d, B, **k),
    ),
    "one sample": (
        fit(A, None, popmean=np.arange(10) / 20),
        lambda d, **k: stats.ttest_1samp(A - d - np.arange(10) / 20, 0, **k),
    ),
}
CURVE = np.linspace(3, 2, 10)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("margin", "limits"),
    [
        (2, (-2, 2)),
        (CURVE, (-CURVE, CURVE)),
        ([-1, 3], (-1, 3)),
        ((-CURVE, 1), (-CURVE, 1)),
        ((-1.5, np.inf), (-1.5, 1e9)),
    ],
)
def test_the_pvalue_is_that_of_the_worst_t_test(case, margin, limits):
    test, plain = CASES[case]
    above, below = (
        plain(limits[0], alternative="greater"),
        plain(limits[1], alternative="less"),
    )
    same = test.equivalence(margin)
    assert same.pvalue == pytest.approx(max(*above.pvalue, *below.pvalue))
    assert same.smallest_margin == pytest.approx(
        np.abs(plain(0).confidence_interval(0.9)).max()
    )


@pytest.mark.parametrize(
    "design", [*list(designs.DESIGNS)[:4], "gaps", "dropout", "one sample with gaps"]
)
def test_a_real_difference_is_never_called_equivalent(design):
    test = designs.fit(design, statistic="l2")
    same = test.equivalence(2.5)
    assert same.pvalue > 0.9
    assert_array_equal(same.equivalent[0], designs.BUMP == 0)
    assert [one[1:] for one in same.regions()] == [(0, 3), (8, 15)]
    assert "not shown to lie within ±2.5" in same.summary()
    assert "showed it at positions 0 to 3, 8 to 15" in repr(same)
    wide = test.equivalence(same.smallest_margin * (1 + 1e-9))
    assert wide.pvalue == pytest.approx(0.05) and wide.equivalent.all()


def test_labelled_margins_and_their_sentences():
    table = pd.DataFrame(X, columns=[f"t{n}" for n in range(10)])
    margin = pd.Series(CURVE, table.columns)
    assert fit(table).equivalence(margin).pvalue == TEST.equivalence(CURVE).pvalue
    with pytest.raises(ValueError, match="in another order"):
        fit(table).equivalence(margin[::-1])
    test = fit(np.stack([X, 100 * X], axis=1), channel_names=["knee", "hip"])
    same = test.equivalence(pd.Series({"hip": 400, "knee": 4}))
    assert same.upper_margin[:, 0].tolist() == [4, 400]
    assert f"for knee, ±{np.ceil(same.smallest_margin):g} for hip" in same.summary()
    assert len(same.plot().axes_[0].lines) == 6
    assert (
        "above -9 at every point (a one-sided"
        in TEST.equivalence((-9, np.inf)).summary()
    )


@pytest.mark.filterwarnings("ignore:The curves are so skewed")
def test_a_gap_keeps_the_allowance_for_skew():
    curves = np.exp(0.6 * np.random.default_rng(1).normal(size=(30, 10)))
    limits = -9, np.append(curves[:, 0].mean() + 0.3, [9] * 9)
    whole = fit(curves, None, popmean=0).equivalence(limits).pvalue
    curves[0, -1] = np.nan
    assert fit(curves, None, popmean=0).equivalence(limits).pvalue == pytest.approx(
        whole, 0.05
    )


def test_skew_widens_one_side():
    curves = np.exp(0.6 * RANDOM.normal(size=(30, 10)))
    test, mean = fit(curves, None, popmean=0), curves.mean(axis=0)
    upper, lower = test.equivalence((-9, mean + 0.3)), test.equivalence((mean - 0.3, 9))
    plain = stats.ttest_1samp(curves - mean, 0.3, alternative="less").pvalue.max()
    assert upper.pvalue > 1.3 * plain and lower.pvalue == pytest.approx(plain)
    assert test.equivalence(upper.smallest_margin).pvalue == pytest.approx(0.05)


def test_pairs_a_control_and_a_second_factor():
    test = designs.fit("three groups", statistic="l2")
    same = test.equivalence(2.5)
    assert same.equivalent.all(axis=1).tolist() == [True, False, False]
    assert test.equivalence(2.5, control=0).band.labels == ("1 - 0", "2 - 0")
    mixed = designs.fit("mixed", statistic="l2").equivalence(4, "time", by="arm")
    assert mixed.equivalent.all(axis=1).tolist() == [True, False]
    assert len(mixed.to_frame().query("equivalent")) == 16 + 12


@given(st.sampled_from([1e-12, 1, 1e12]), st.permutations(range(20)))
def test_scale_and_row_order(scale, order):
    same = fit(scale * X[order], Y[order], statistic="l2").equivalence(2 * scale)
    assert same.pvalue == pytest.approx(TEST.equivalence(2).pvalue)


def test_channels_masks_and_constant_points():
    curves, mask = np.stack([X, 100 * X], axis=1), np.arange(10) != 4
    curves[..., 0], curves[Y == "a", :, 4] = 7, 1e3
    same = fit(curves, grid=sf.Grid(mask=mask)).equivalence([[4], [400]])
    assert same.pvalue == pytest.approx(fit(X[:, mask][:, 1:]).equivalence(4).pvalue)
    assert_array_equal(same.equivalent, [mask, mask])
    fixed = fit(curves[:12, 0, :4], None, popmean=0).equivalence(5)
    assert fixed.pvalue == 1 and fixed.smallest_margin == 7


def test_points_with_too_few_curves_are_not_vouched_for():
    curves = X.copy()
    curves[13:, 2] = np.nan
    with pytest.warns(UserWarning, match="At 1 of the 10 points too few"):
        same = fit(curves).equivalence(9)
    assert same.pvalue < 0.05 and not same.equivalent[0, 2]
    assert "at the 9 of 10 points that could be tested" in same.summary()
    assert (
        fit(curves, grid=sf.Grid(mask=np.arange(10) != 2)).equivalence(9).pvalue < 0.05
    )


def test_after_a_projector_the_margin_is_that_of_the_curves():
    steps = make_pipeline(sf.FPCA(), sf.FunctionalANOVA(**OPTIONS)).fit(X, Y)
    assert steps[-1].equivalence(2).pvalue == pytest.approx(TEST.equivalence(2).pvalue)


def test_plots_and_text():
    same = fit(X, np.where(Y == "a", "<b>", "$x$")).equivalence((-CURVE, 2))
    display = same.plot()
    assert_allclose(display.margins_[0].get_ydata(), -CURVE)
    assert len(display.spans_) == len(same.regions()) > 0
    assert "<b>" not in same._repr_html_().split("<p>")[1]
    image = fit(X.reshape(20, 2, 5), grid=sf.Grid(2, 5)).equivalence(np.full((2, 5), 2))
    assert isinstance(image.plot(), MapDisplay)
    assert image.pvalue == pytest.approx(TEST.equivalence(2).pvalue)


@pytest.mark.parametrize(
    ("margin", "message"),
    [
        *((bad, "positive and finite") for bad in (0, -1, np.nan, np.inf, -CURVE)),
        *((bad, "a curve of shape") for bad in (None, "1", CURVE[:9], (1, 2, 3), True)),
        *(
            (bad, "lower must be below")
            for bad in ((1, -1), (np.nan, 1), (-np.inf, np.inf))
        ),
    ],
)
def test_bad_margins(margin, message):
    with pytest.raises(ValueError, match=message):
        TEST.equivalence(margin)


def test_two_numbers_for_two_channels_are_ambiguous():
    with pytest.raises(ValueError, match="give each a row"):
        fit(np.stack([X, X**3], axis=1), statistic="l2").equivalence([1, 2])


@pytest.mark.slow
@pytest.mark.parametrize("design", ["20, 6; 1, 2", "12 pairs; 1, ½"])
def test_the_level_on_the_margin(design):
    rates = frequency(questions.false_equivalence, (design, "gaussian"), 200)
    assert rates.max() <= 0.09 and rates[:2].mean() > 0.025
