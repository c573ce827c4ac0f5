"""Shapes, stretches, tables and digits."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from skfanova._input.conversion import as_domain
from skfanova._report.numbers import size_cell
from skfanova._results.effects import Feature, Size
from skfanova._statistics.features import windows
from skfanova._statistics.features.components import component_of
from skfanova._utils.messages import p_text
from tests.estimators.anova.designs import anova, three_groups


def test_the_plot_shows_the_shape_in_each_group():
    X, y = three_groups()
    test = anova(X[y != "C"], y[y != "C"])
    assert re.match(
        r".*\nNo single point stands out, but an oscillation", test.summary()
    )
    display = test.plot()
    (ax,) = display.effect_axes_
    first, second = (line.get_ydata() for line in ax.lines)
    ripple = np.sin(np.arange(60) * 2 * np.pi / 6)
    assert np.corrcoef(second - first, ripple)[0, 1] > 0.6
    assert len(display.axes_) == 2


@pytest.mark.parametrize("kind", ["windows", "bends", "ends", "cosines", "waves"])
@pytest.mark.parametrize("periodic", [False, True])
def test_the_drawn_shape_is_the_tested_feature(kind, periodic):
    grid = as_domain(sf.Grid(24, periodic=periodic), 24)
    X, points = np.random.default_rng(0).normal(size=(9, 1, 24)), np.arange(24)
    values, _, support = getattr(windows, kind)(X, X.std(axis=0)[0], grid, points)
    for at in range(0, values.shape[2], 3):
        number = at + (windows.FIRST_WAVE if kind == "waves" else 0)
        feature = Feature(kind, support.covered(at), number)
        scores, pattern = component_of(X, grid, feature)
        assert abs(np.corrcoef(scores[:, 0], values[:, 0, at])[0, 1]) == pytest.approx(
            1
        )
        if kind != "ends":
            assert component_of(pattern[None, None], grid, feature)[0] == pytest.approx(
                1
            )


def test_a_difference_within_subjects_is_drawn_with_its_band():
    ids, y = np.divmod(np.arange(24), 2)
    rng = np.random.default_rng(0)
    X = 9 * rng.normal(size=(12, 1))[ids] + rng.normal(size=(24, 20)) + 3 * y[:, None]
    test = anova(X, y, ids)
    (ax,) = test.plot().effect_axes_
    assert_allclose(ax.lines[-1].get_ydata(), (X[1::2] - X[::2]).mean(axis=0))
    assert "between subjects cancels" in ax.get_title()
    means = test.confidence_bands()
    assert (means.upper[0] > means.lower[1]).all() and "can overlap" in means.summary()
    display = means.plot()
    assert (len(display.axes_), len(display.difference_axes_)) == (2, 1)
    assert len(anova(X, y).plot().effect_axes_) == 0


@pytest.mark.parametrize(
    ("grid", "ups", "downs", "told"),
    [
        (None, [10, 11, 13, 17, 40], [], "10 to 17 (4 of 8 points) and 40."),
        (None, [10, 11, 15], [13], "10 to 11, 13 and 15."),
        (sf.Grid(60, periodic=True), [1, 2, 57, 58], [], "57 to 2 (4 of 6 points)."),
        (sf.Grid(60, mask=np.arange(60) != 12), [11, 13], [], "11 and 13."),
        (np.arange(60.0)[::-1], [10, 12], [], "47 to 49 (2 of 3 points)."),
    ],
)
def test_neighbouring_regions_of_one_direction_are_a_stretch(grid, ups, downs, told):
    X, y = np.random.default_rng(1).normal(size=(20, 60)), np.arange(20) % 2
    X[np.ix_(y == 1, ups)] += 9
    X[np.ix_(y == 1, downs)] -= 9
    test = anova(X, y, grid=grid, alpha=0.01)
    assert test.summary().splitlines()[1].endswith(told)
    assert test.regions_["n_points"].sum() == len(ups + downs)
    joined = " of " in told
    assert ("claims nothing of the points between" in test.report()) == joined
    assert ("points)" in test.posthoc().summary()) == joined
    for display in (test.plot(), test.posthoc().plot()):
        assert bool(display.stretches_) == joined


def test_tables_name_their_intervals_and_agree_on_them():
    X, y = three_groups()
    test = anova(X, y)
    pairs, band = test.posthoc(), test.confidence_bands("differences")
    points, regions = pairs.to_frame(), pairs.to_frame("regions")
    assert_array_equal(points[["null_lower", "null_upper"]], points[["lower", "upper"]])
    ends = ["estimate", "ci_lower", "ci_upper"]
    assert_array_equal(points[ends], band.to_frame()[ends])
    assert_array_equal(
        regions["strongest_at"], band.to_frame("regions")["strongest_at"]
    )
    at = points.set_index(["label", "grid"]).loc[
        zip(regions.label, regions.peak, strict=True)
    ]
    assert_array_equal(regions[ends], at[ends])
    own = test.envelope_.to_frame("regions")
    assert_array_equal(own[["effect", *ends]], test.regions_[["effect", *ends]])
    assert test.table_.loc["group", "statistic_name"] == "adaptive"


@pytest.mark.parametrize(
    ("pvalue", "text"), [(0.1754, "0.18"), (0.0504, "0.0504"), (0.0496, "0.05")]
)
def test_a_p_value_is_not_rounded_across_alpha(pvalue, text):
    assert p_text(pvalue, 0.05) == text


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((18.033, 6.549, 29.52), "18.0 [6.5, 29.5]"),
        ((18.033, 0.004, 36.06), "18.0 [0.004, 36.1]"),
        ((1234567.0, 1234560.0, 1234574.0), "1234567.0 [1234560.0, 1234574.0]"),
        ((1.8033e-12, 6.549e-13, 2.952e-12), "1.8e-12 [6.5e-13, 2.95e-12]"),
        ((3.11, 1.47, np.inf), "3.11 [1.47, ∞]"),
        ((0.0, 0.0, 0.0), "0 [0, 0]"),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_allows(numbers, text):
    assert size_cell(Size("", *numbers)) == text
