"""Each curve's distance from the fit, and the test without the weightiest."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfanova.datasets import load_canadian_weather
from tests.estimators.anova import designs
from tests.estimators.anova.designs import anova

X, Y = load_canadian_weather(return_X_y=True, as_frame=True)
X = X.iloc[:, ::6]


def test_the_distances_are_those_of_the_docstring():
    curves, y, *_ = designs.DESIGNS["two groups"]
    found = anova(curves, y).diagnostics()
    means = np.array([curves[y == one].mean(axis=0) for one in y])
    lines = [np.polyfit(mean, x, 1) for mean, x in zip(means, curves, strict=True)]
    slopes = np.maximum(np.array(lines)[:, :1], 0)
    sizes = np.sqrt(((curves - means) ** 2).mean(axis=1))
    shapes = (curves - slopes * means).std(axis=1)
    for own, plain in ((found.size, sizes), (found.shape, shapes)):
        usual = [max(np.median(plain[y == one]), np.median(plain)) for one in y]
        assert_allclose(own, plain / usual)
    assert_allclose(found.distance, np.maximum(found.size, found.shape))
    assert not found.stray.any()


@pytest.mark.filterwarnings("ignore:The curve in row")
@pytest.mark.parametrize(
    "change", [lambda x: -x, lambda x: np.roll(x, 8), lambda x: 1000 * x]
)
def test_a_curve_that_is_upside_down_shifted_or_scaled(change):
    curves = X.copy()
    curves.loc["Montreal"] = change(X.loc["Montreal"].to_numpy())
    found = anova(curves, Y).diagnostics()
    table = found.to_frame()
    assert table.index.equals(X.index)
    assert table["distance"].idxmax() == "Montreal"
    assert table.loc["Montreal", "stray"]
    assert table["stray"].sum() <= 2
    texts = [text.get_text() for text in found.plot().figure_.axes[0].texts]
    assert "Montreal" in texts


def test_a_conclusion_that_rests_on_one_curve():
    curves, y, *_ = designs.DESIGNS["two groups"]
    curves = curves.copy()
    curves[3] *= 1000
    with pytest.warns(UserWarning, match="row 3 lies"):
        test = anova(curves, y, statistic="l2")
    found = test.diagnostics()
    first = found._left_out()[0]
    alone = anova(np.delete(curves, 3, axis=0), np.delete(y, 3), statistic="l2")
    assert (first.label, first.pvalue) == (3, alone.pvalue_)
    assert "does not survive: it changes without curve 3" in found.summary()


@pytest.mark.parametrize("design", designs.DESIGNS | designs.LEVELS)
def test_every_design(design):
    test = designs.fit(design, n_resamples=99)
    found = pickle.loads(pickle.dumps(test)).diagnostics()
    curves, _, subjects, _ = (designs.DESIGNS | designs.LEVELS)[design]
    assert len(found.to_frame()) == len(curves)
    assert np.nanmedian(found.size) == pytest.approx(1, abs=0.2)
    assert "survives leaving out" in found.summary()
    if subjects is not None:
        assert found._left_out()[0].noun == "subject"


def test_labels_stay_text():
    curves = X.rename(index={"Scheffervll": "<b>$x^$</b>"})
    found = anova(curves, Y).diagnostics()
    assert "&lt;b&gt;" in found._repr_html_()
    assert "<b>$x" not in found._repr_html_()
    found.plot().figure_.canvas.draw()


@pytest.mark.filterwarnings("ignore:The curves? in row")
def test_the_labels_of_strays_that_peak_together_do_not_overlap():
    curves = np.random.default_rng(0).normal(size=(40, 60))
    curves[:3] += 30 * np.exp(-(((np.arange(60) - 45) / 6) ** 2))
    figure = anova(curves, np.arange(40) % 2).diagnostics().plot().figure_
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) == 3
    assert [box.count_overlaps(boxes) for box in boxes] == [1, 1, 1]
