"""Grids of dates, grids that fall, and grids with holes."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import skfanova as sf
from skfanova._input.line import Line
from tests import plain
from tests.family import data, every_class, every_test, fit

X, Y = data(effect=3.0)
STEPS = np.array([0, 1, 2, 4, 7, 8, 10, 13, 14])
DAYS = pd.Timestamp("2021-03-20") + pd.to_timedelta(STEPS, "D")
HOURS = pd.to_timedelta(STEPS, "h")
ZONED = (pd.Timestamp("2021-03-27 20:00", tz="Europe/Paris") + HOURS).as_unit("us")
# The columns, and the grid that they stand for.
TIMES = {
    "dates": (DAYS, DAYS),
    "durations": (HOURS, HOURS),
    "across summer time": (ZONED, ZONED),
    "periods": (p := pd.PeriodIndex([pd.Period("2020-01") + n for n in STEPS]), p),
    "date objects": (list(DAYS.date), DAYS),
    "dates as text": (DAYS.astype(str), DAYS),
    "zoned text": (ZONED.astype(str), ZONED),
    "durations as text": (HOURS.astype(str), HOURS),
    "times of day": ([dt.time(hour) for hour in STEPS], HOURS),
    "a night": (
        [f"{(20 + n) % 24:02d}:00" for n in STEPS],
        HOURS + pd.Timedelta("20h"),
    ),
}
TRANSFORMERS = [
    sf.SplineSmoother(),
    sf.SplineSmoother(output_grid=15),
    sf.LocalPolynomialSmoother(),
    sf.FourierProjector(n_basis=3),
    sf.BSplineProjector(n_basis=5),
    sf.LegendreProjector(n_basis=3),
    sf.FPCA(n_components=2),
    sf.RandomProjector(random_state=0),
]


def regions(test, grid):
    """Return the regions as positions."""
    places = {value: at for at, value in enumerate(test.grid_)}
    assert list(test.grid_) == list(grid)
    return [(a, places[b], places[c]) for a, b, c, _ in test.envelope_.regions()]


@pytest.mark.parametrize("kind", TIMES)
def test_times(kind):
    names, times = TIMES[kind]
    test = sf.GPFTest(n_resamples=199, random_state=0)
    expected = clone(test).set_params(grid=STEPS).fit(X, Y)
    fitted = [clone(test).fit(pd.DataFrame(X, columns=names), Y)]
    fitted.append(clone(test).set_params(grid=times).fit(X, Y))
    for one in fitted:
        assert one.statistic_ == pytest.approx(expected.statistic_)
        assert regions(one, times) == regions(expected, STEPS) != []
        assert list(one.envelope_.to_frame()["grid"]) == list(times)
        assert list(one.confidence_bands().grid) == list(times)
    for plot in ("envelope", "curves", "effect_size"):
        one.plot(plot).figure_.draw_without_rendering()


@every_class
def test_every_test_reports_dates(test):
    fitted = fit(test, pd.DataFrame(X, columns=DAYS), Y)
    expected = fit(test, pd.DataFrame(X, columns=STEPS), Y)
    assert fitted.pvalue_ == expected.pvalue_
    assert regions(fitted, DAYS) == regions(expected, STEPS)
    assert "9 points, 2021-03-20 to 2021-04-03" in fitted.summary()
    assert fitted.plot("envelope").axes_[0].get_xlabel() == "Date"


def test_even_dates_count_steps():
    weeks = pd.date_range("2020-01-05", periods=9, freq="W")
    dated, counted = (sf.L2NormTest(grid=grid).fit(X, Y) for grid in (weeks, None))
    assert dated.statistic_ == counted.statistic_


def test_durations_in_summaries_and_plots():
    test = sf.FmaxTest(grid=HOURS / 2).fit(X, Y)
    assert "0:00:00 to 7:00:00" in test.summary()
    display = test.plot()
    assert display.ax_.get_xlabel() == "Time (h)"
    assert_array_equal(display.lines_[0].get_xdata(), STEPS / 2)
    assert "0 ms to 14 ms" in test.set_params(grid=HOURS / 3.6e6).fit(X, Y).summary()


@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=repr)
@pytest.mark.parametrize("times", [DAYS, HOURS, ZONED], ids=lambda t: str(t.dtype))
def test_transformers_take_times(transformer, times):
    fitted = clone(transformer).fit(pd.DataFrame(X, columns=times))
    counted = clone(transformer).set_params(grid=STEPS).fit(X)
    assert_allclose(fitted.transform(X), counted.transform(X), atol=1e-7)
    assert list(fitted.grid_) == list(times)
    if hasattr(fitted, "output_grid_"):
        step = times[1] - times[0]
        assert list(fitted.output_grid_) == [
            times[0] + step * n for n in counted.output_grid_
        ]


def test_parameters_that_hold_dates():
    wanted = DAYS[0] + pd.to_timedelta([1.5, 3, 9], "D")
    smoother = sf.SplineSmoother(grid=DAYS, output_grid=wanted).fit(X)
    expected = sf.SplineSmoother(grid=STEPS, output_grid=[1.5, 3, 9]).fit_transform(X)
    assert_allclose(smoother.transform(X), expected)
    assert list(smoother.output_grid_) == list(wanted)
    domain = ("2021-03-18", "2021-04-09")
    assert sf.FourierProjector(grid=DAYS, domain=domain).fit(X).domain_ == (-2, 20)
    with pytest.raises(ValueError, match="Give both in the same terms"):
        sf.SplineSmoother(output_grid=wanted).fit(X)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (DAYS[[1, 0, *range(2, 9)]], "2021-03-20 follows 2021-03-21"),
        (DAYS.insert(3, pd.NaT)[:9], "NaT"),
        ([*DAYS[:8], 5], "all of one kind"),
        (list("abcdefghi"), "pandas.to_numeric"),
    ],
)
def test_bad_grids(grid, message):
    with pytest.raises(ValueError, match=message):
        sf.FmaxTest(grid=grid).fit(X, Y)


@every_test
def test_falling_columns(test):
    rising = pd.DataFrame(X, columns=3900 + STEPS)
    expected, fitted = fit(test, rising, Y), fit(test, rising.iloc[:, ::-1], Y)
    assert fitted.statistic_ == pytest.approx(expected.statistic_)
    assert fitted.pvalue_ == expected.pvalue_
    assert fitted.envelope_.regions() == expected.envelope_.regions()
    assert_array_equal(fitted.grid_, rising.columns[::-1])
    assert_array_equal(fitted.envelope_.outside, expected.envelope_.outside[:, ::-1])
    assert fitted.plot("envelope").axes_[0].xaxis_inverted()


@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=repr)
def test_transformers_take_falling_grids(transformer):
    rising, falling = (
        clone(transformer).set_params(grid=STEPS[::order]).fit(X[:, ::order])
        for order in (1, -1)
    )
    output = falling.transform(X[:, ::-1])
    if hasattr(rising, "output_grid_"):
        assert_allclose(falling.output_grid_, rising.output_grid_[::-1])
        output = output[:, ::-1]
    assert_allclose(output, rising.transform(X), atol=1e-7)


CUT = np.r_[0:21, 80:101]


@pytest.mark.parametrize(
    "kept",
    [
        CUT,
        np.r_[0, 50:70],
        np.r_[0:20, 100],
        np.r_[0:20, 50, 80:101],
        np.r_[0:20, 40, 60, 80:101],
    ],
)
def test_a_hole_has_no_weight(kept):
    assert_array_equal(Line(kept * 0.5).weights, np.full(len(kept), 0.5))


@pytest.mark.parametrize(
    "points",
    [np.geomspace(1, 1e4, 12), [0, 1, 2, 24], np.r_[0:20, 20:60:10], [0, 1, 5.9, 6.9]],
)
def test_wide_cells_are_no_holes(points):
    points = np.array(points, dtype=float)
    assert_allclose(Line(points).weights, plain.weights(points))


@given(st.lists(st.integers(1, 12), min_size=1, max_size=8), st.integers(-3, 3))
def test_weights_ignore_direction_and_unit(steps, power):
    points = np.cumsum([0.0, *steps])
    mirrored = Line(-points[::-1] * 10.0**power)
    assert_allclose(mirrored.weights[::-1], Line(points).weights * 10.0**power)
    assert_allclose(Line(points[::-1]).weights[::-1], Line(points).weights)


def cut_sample():
    """Return curves whose groups differ on both sides of the cut."""
    y = np.repeat([0, 1, 2], 8)
    curves = np.random.default_rng(0).normal(size=(24, len(CUT)))
    curves[:, 17:25] += 6 * y[:, None]
    return pd.DataFrame(curves, columns=CUT), y


@every_test
def test_no_region_crosses_a_hole(test):
    table, y = cut_sample()
    if isinstance(test, sf.ManovaTest):
        table = table.iloc[:, 15:27]
    fitted = fit(test, table, y, n_resamples=399)
    assert fitted.envelope_.outside[:, table.columns.isin([20, 80])].all(axis=1).any()
    assert not any(r.start <= 20 < r.end for r in fitted.envelope_.regions())
    assert "20 to 80 (no weight)" in fitted.summary()
    assert np.isnan(fitted.plot("envelope").lines_[0].get_ydata()).sum() == 1
    if "correction" not in test.get_params():
        assert (
            fitted.statistic_
            == fit(test, table.to_numpy(), y, n_resamples=399).statistic_
        )


@pytest.mark.parametrize("correction", ["cluster", "tfce", "interval"])
def test_no_cluster_crosses_a_hole(correction):
    table, y = cut_sample()
    test = sf.PointwiseTest(correction=correction, n_resamples=199, random_state=0)
    whole, left = (clone(test).fit(part, y) for part in (table, table.iloc[:, :21]))
    assert_allclose(whole.pointwise_scores_[:21], left.pointwise_scores_)
    if correction == "interval":
        assert_array_equal(whole.adjusted_pvalues_[:21], left.adjusted_pvalues_)
    assert re.search(r"to 20( \(.*\))?, 80 to", whole.summary())


@pytest.mark.filterwarnings("ignore:With method=")
@pytest.mark.parametrize(
    "options",
    [
        {"compare": "covariance", "lag": 2, "method": "permutation"},
        {"equal_var": False, "method": "permutation", "variance_window": 5},
    ],
)
def test_lags_and_windows_stop_at_a_hole(options):
    table, y = cut_sample()
    test = sf.GlobalEnvelopeTest(n_resamples=199, random_state=0, **options)
    changed = table.copy()
    changed.loc[:, 80:] *= np.random.default_rng(1).uniform(1, 9, size=(24, 21))
    first, second = (clone(test).fit(one, y).envelope_ for one in (table, changed))
    assert_allclose(first.central[:, :21], second.central[:, :21])


@pytest.mark.parametrize(
    "step", [sf.CurveResampler(), sf.SplineSmoother(output_grid=50)]
)
def test_an_even_output_says_that_it_fills_a_hole(step):
    table, y = cut_sample()
    with pytest.warns(UserWarning, match="no points from 20 to 80"):
        filled = step.fit_transform(table)
    assert "20 to 80 (no data)" in sf.FmaxTest(n_resamples=99).fit(filled, y).summary()
    assert (
        sf.SplineSmoother(output_grid=range(101)).fit_transform(table).shape[1] == 101
    )


@pytest.mark.parametrize("kind", [sf.FourierProjector, sf.BSplineProjector])
def test_a_basis_closes_a_hole(kind):
    table, _ = cut_sample()
    assert_allclose(*(kind(n_basis=7).fit_transform(A) for A in (table, table.values)))


def test_a_spectrum_of_durations_is_in_hertz():
    times = pd.to_timedelta(np.arange(250) * 4, "ms")
    spectrum = sf.PowerSpectrum(grid=times)
    power = spectrum.fit_transform([np.sin(20 * np.pi * times.total_seconds())])
    assert spectrum.output_grid_[power.argmax()] == pytest.approx(10)
