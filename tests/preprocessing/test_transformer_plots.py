"""The transformers' plots show the fitted values."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfanova import FPCA, FourierProjector, LegendreProjector, SplineSmoother

X = np.random.default_rng(0).normal(size=(6, 2, 25)).cumsum(axis=-1)


def test_criterion_of_a_projector():
    projector = FourierProjector().fit(X)
    display = projector.plot()
    marks = tuple(line.get_xdata()[0] for line in display.chosen_lines_)
    assert marks == projector.n_basis_
    scores = display.scores[4, 1]
    assert_allclose(display.curve_lines_[1][4].get_ydata(), scores - scores.min())
    assert display.axes_[0].get_ylabel().startswith("BIC")


def test_criterion_of_a_smoother_on_given_axes():
    smoother, (figure, ax) = SplineSmoother().fit(X[:, 0]), plt.subplots()
    display = smoother.plot(ax=ax)
    penalties, scores = display.lines_[0].get_data()
    assert penalties[np.nanargmin(scores)] == smoother.penalty_
    assert display.figure_ is figure


@pytest.mark.parametrize(
    "fixed", [FourierProjector(n_basis=3), SplineSmoother(penalty=1)]
)
def test_no_criterion_without_a_search(fixed):
    with pytest.raises(ValueError, match="no criterion to plot"):
        fixed.fit(X).plot()


@pytest.mark.parametrize("transformer", [LegendreProjector(), SplineSmoother()])
def test_raw_against_smoothed(transformer):
    frame = pd.DataFrame([np.arange(9.0), -np.arange(9.0)], index=["$x^$", "_b"])
    frame.iloc[1, 3] = np.nan
    display = transformer.set_output(transform="pandas").fit(frame).plot_curves(frame)
    assert_array_equal(display.points_[1, 0].get_xdata(), [0, 1, 2, 4, 5, 6, 7, 8])
    t, fitted = display.lines_[1, 0].get_data()
    assert_allclose(fitted, -t, atol=1e-9)
    texts = display.axes_[0].get_legend().get_texts()
    assert [text.get_text() for text in texts] == [r"\$x^\$", "_b"]
    with pytest.raises(ValueError, match="between 0 and 1"):
        transformer.plot_curves(frame, rows=[2])


def test_components():
    fpca = FPCA(n_components=3).fit(X)
    display = fpca.plot(n_components=2)
    assert [len(lines) for lines in display.lines_] == [2, 2]
    assert_array_equal(display.lines_[1][1].get_ydata(), fpca.components_[1, 1])
    label = display.axes_[1].get_legend().get_texts()[0].get_text()
    assert label == f"PC 1 ({100 * fpca.explained_variance_ratio_[1, 0]:.1f}%)"
