import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from skfanova.datasets import make_curves, make_gappy_curves
from skfanova.plotting import CurvesDisplay

X, CODES = make_curves(n_points=12, effect=4.0, random_state=0)
Y = np.array(["$x$", "<b>", "_a"])[CODES]
OPTIONS = {"n_resamples": 499, "random_state": 0, "grid": np.arange(12) * 10}


def test_envelope_panels_show_the_envelope():
    test = sf.GlobalEnvelopeTest(**OPTIONS).fit(X, Y)
    display, band = test.plot(xlabel="Day"), test.envelope_
    assert [ax.get_title().split("\n")[0] for ax in display.axes_] == [
        r"\$x\$",
        "<b>",
        "_a",
    ]
    for panel, ax in enumerate(display.axes_):
        assert ax.get_xlabel() == "Day"
        assert_array_equal(display.lines_[panel].get_ydata(), band.observed[panel])
        assert_array_equal(
            display.markers_[panel].get_xdata(), band.grid[band.outside[panel]]
        )
        outline = display.bands_[panel].get_paths()[0].vertices[:, 1]
        assert set(outline) == {*band.lower[panel], *band.upper[panel]}
    assert band.outside.any()


def test_given_axes_are_used():
    test = sf.GlobalEnvelopeTest(**OPTIONS).fit(X, Y)
    figure, axes = plt.subplots(3)
    assert test.plot(ax=axes).figure_ is figure
    with pytest.raises(ValueError, match="3 panel"):
        test.plot(ax=axes[0])


def test_infinite_values_are_marked():
    display = sf.FmaxTest(**OPTIONS).fit(np.column_stack([X[:, 1:], CODES]), Y).plot()
    assert np.isfinite(display.lines_[0].get_ydata()).all()
    assert [text.get_text() for text in display.ax_.texts] == ["∞"]


def test_curves_means_and_legend():
    display = CurvesDisplay(X, Y).plot()
    assert_allclose(display.lines_[2].get_ydata(), X[CODES == 2].mean(0))
    legend = [text.get_text() for text in display.figure_.legends[0].get_texts()]
    assert legend == [r"\$x\$ (n = 10)", "<b> (n = 10)", "_a (n = 10)"]


def test_ten_groups_can_be_told_apart():
    display = CurvesDisplay(X, np.arange(30) % 10).plot()
    assert (
        len({(line.get_color(), line.get_linestyle()) for line in display.lines_}) == 10
    )


def test_null_distribution_and_null_law():
    test = sf.GPFTest(**OPTIONS).fit(X, Y)
    display = test.plot("null")
    assert display.histogram_.get_data().values.sum() == 499
    assert display.line_.get_xdata()[0] == test.statistic_
    law = test.set_params(method="asymptotic").fit(X, Y).plot("null").law
    assert law.sf(test.statistic_) == pytest.approx(test.pvalue_)
    with pytest.raises(ValueError, match="no null distribution"):
        sf.make_test("TRP").fit(X, Y).plot("null")


def test_pvalue_curves():
    test = sf.PointwiseTest(**OPTIONS).fit(X, Y)
    display = test.plot()
    assert_array_equal(display.raw_line_.get_ydata(), test.pointwise_pvalues_)
    assert_array_equal(display.adjusted_line_.get_ydata(), test.adjusted_pvalues_)
    (span,) = display.spans_
    shaded = (test.grid_ > span.get_x()) & (
        test.grid_ < span.get_x() + span.get_width()
    )
    assert_array_equal(shaded, test.adjusted_pvalues_ <= 0.05)


@pytest.mark.parametrize("method", ["auto", "fdr"])
def test_pvalue_against_projections(method):
    X, y = make_curves(n_points=12, effect=1.0, random_state=0)
    tests = [
        sf.RandomProjectionTest(n_projections=m, method=method, **OPTIONS).fit(X, y)
        for m in range(1, 6)
    ]
    assert_allclose(
        tests[-1].plot("projections").line_.get_ydata(),
        [test.pvalue_ for test in tests],
    )


def test_observed_counts():
    test = sf.PartiallyObservedTest(**OPTIONS).fit(
        *make_gappy_curves(n_points=12, random_state=0)
    )
    assert_array_equal(
        [line.get_ydata() for line in test.plot("observed").lines_], test.n_observed_
    )


def test_confidence_bands():
    band = (
        sf.FmaxTest(**OPTIONS).fit(X, Y).confidence_bands("differences", control="<b>")
    )
    display = band.plot()
    assert [ax.get_title() for ax in display.axes_] == [r"\$x\$ - <b>", "_a - <b>"]
    assert_array_equal([line.get_ydata() for line in display.lines_], band.estimate)
