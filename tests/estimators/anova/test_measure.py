"""Peaks, latencies and areas, with their intervals."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import skfanova as sf
from benchmarks.validation import measures as simulated
from benchmarks.validation import sparse
from skfanova._statistics.measures import denoising
from tests.levels import assert_rare, simulate

RNG = np.random.default_rng(0)
T = np.arange(0, 500, 10.0)
GROUP = np.repeat(["a", "b"], [14, 10])
LATER = (GROUP == "b")[:, None]
NOISE = RNG.normal(size=(24, 50)).cumsum(axis=1) / 30 * (1 + LATER)
ALL = ["mean", "area", "peak", "trough", "range", "peak_time", "trough_time", "onset"]


def bump(centre, width=40.0, t=T):
    return np.exp(-((t - centre) ** 2) / 2 / width**2)


X = NOISE + 5 * bump(183 + 40 * LATER) - 4 * bump(394)


def fit(curves=X, labels=GROUP, ids=None, **options):
    options = {"grid": T, "n_resamples": 99, "statistic": "fmax"} | options
    return sf.FunctionalANOVA(random_state=0, **options).fit(
        curves, labels, **ids or {}
    )


def frame(test, *arguments, **options):
    return test.measure(*arguments, **options).to_frame()


def numbers(row):
    return [row["lower"], row["upper"], row["pvalue"]]


def of_t(result):
    return [*result.confidence_interval(), result.pvalue]


def test_the_estimates_are_those_of_the_mean_curves():
    def energy(curve, grid):
        return np.trapezoid(curve**2, grid)

    found = frame(fit(), [*ALL, energy], (50, 480)).set_index(["label", "measure"])
    assert list(found.columns) == ["estimate", "lower", "upper", "pvalue"]
    means = np.array([X[one == GROUP, 5:49].mean(axis=0) for one in "ab"])
    fine = np.arange(50, 480, 0.01)
    curves = [np.interp(fine, T[5:49], one) for one in means]
    expected = {
        "mean": (means.mean(axis=1), 1e-9),
        "area": (10 * means.sum(axis=1), 1e-9),
        "peak": (means.max(axis=1), 1e-9),
        "trough": (means.min(axis=1), 1e-9),
        "range": (np.ptp(means, axis=1), 1e-9),
        "energy": ([energy(one, T[5:49]) for one in means], 1e-9),
        "peak_time": ([183, 223], 2),
        "trough_time": ([394, 394], 2),
        "onset": ([fine[(one >= one.max() / 2).argmax()] for one in curves], 0.3),
    }
    for name, ((a, b), tolerance) in expected.items():
        own = found.xs(name, level="measure")
        assert list(own.index) == ["a", "b", "a - b"]
        assert_allclose(own["estimate"], [a, b, a - b], atol=tolerance)
    assert ((found.lower < found.estimate) & (found.estimate < found.upper)).all()
    pairs = found.loc["a - b"]
    assert ((pairs.pvalue <= 0.05) == (pairs.lower * pairs.upper > 0)).all()
    assert pairs.pvalue["peak_time"] < 0.05 < pairs.pvalue["trough_time"]


@pytest.mark.parametrize(("what", "factor"), [("mean", 1), ("area", 110)])
@pytest.mark.filterwarnings("ignore:The groups differ in spread")
def test_sums_have_the_t_tests_of_the_window_means(what, factor):
    y, window = factor * X[:, 25:36].mean(axis=1), (250, 350)
    for equal_var in (False, True):
        found = frame(fit(equal_var=equal_var), what, window).iloc[2]
        expected = stats.ttest_ind(y[:14], y[14:], equal_var=equal_var)
        assert_allclose(numbers(found), of_t(expected))
    paired = fit(X[4:], GROUP[4:], {"subjects": np.arange(20) % 10})
    expected = of_t(stats.ttest_rel(y[4:14], y[14:]))
    assert_allclose(numbers(frame(paired, what, window).iloc[2]), expected)
    wave = frame(paired, what, window, of="differences").iloc[0]
    assert_allclose(numbers(wave), expected)
    one = frame(fit(X, None, popmean=0.2), what, window).iloc[0]
    assert_allclose(numbers(one), of_t(stats.ttest_1samp(y, 0.2 * factor)))


def test_a_linear_function_is_resampled_to_the_same_interval():
    test = fit(n_resamples=20_000)
    exact, own = (frame(test, one) for one in ("mean", lambda curve, _: curve.mean()))
    assert_allclose(own.upper - own.lower, exact.upper - exact.lower, rtol=0.03)
    assert own.pvalue[2] == pytest.approx(exact.pvalue[2], abs=0.015)


def test_several_measures_share_one_error_rate():
    test = fit(NOISE + 5 * bump(200), n_resamples=4999)
    alone = frame(test, "mean").iloc[2]
    same, other = (frame(test, ["mean", x]).iloc[4] for x in ("area", "peak_time"))
    assert same.pvalue == pytest.approx(alone.pvalue, abs=0.02)
    assert alone.pvalue + 0.02 < other.pvalue <= 2 * alone.pvalue
    assert other.upper > alone.upper


def designs():
    ids, order = np.arange(24) % 12, np.repeat(["a", "b"], 12)
    curves = NOISE + 5 * bump(200 + 30 * (order == "b")[:, None])
    gappy = np.where(RNG.random(curves.shape) < 0.1, np.nan, curves)
    rows, words = np.divmod(np.arange(64), 8)
    crossed = (NOISE[rows] + NOISE[8 + words] + RNG.normal(size=(64, 50)) / 9) / 2
    crossed += 5 * bump(200 + 30 * (words > 3)[:, None])
    yield "gaps", (gappy, order)
    yield "covariate", (curves, {"g": order, "x": RNG.random(24)})
    yield "baseline", (curves, order, {"covariates": {"b": NOISE[::-1]}})
    yield "dropout", (curves[2:], order[2:], {"subjects": ids[2:]})
    yield (
        "trials",
        (np.r_[curves, gappy], np.r_[order, order], {"subjects": np.r_[ids, ids]}),
    )
    yield (
        "items",
        (crossed, np.where(words > 3, "b", "a"), {"subjects": rows, "items": words}),
    )


@pytest.mark.parametrize("given_", [pytest.param(x, id=n) for n, x in designs()])
def test_every_design(given_):
    test = fit(*given_)
    found = frame(test, ["peak_time", "onset"], (80, 400))
    assert_allclose(found.estimate, [200, 230, 153, 183, -30, -30], atol=6)
    assert (found.upper - found.lower < 30).all() and (found.pvalue[4:] < 0.01).all()
    # At one point, the mean has the error model's own standard error.
    problem, point = test._result.problem, frame(test, "mean", (300, 300)).iloc[2]
    estimate = problem.errors.estimate(problem.pairs(None))
    assert_allclose(point.estimate, estimate.values[0, 30])
    critical = (point.upper - point.estimate) / estimate.errors[0, 30]
    assert 1.9 < critical < 2.7


def test_visits():
    values, group, ids, t = sparse.draw(sparse.Study((60, 60), waves=0), RNG)
    values += 8 * bump(0.4 + 0.15 * group, 0.2, t)
    test = sf.SparseANOVA(n_resamples=99, random_state=0)
    found = frame(test.fit(values, group, subjects=ids, times=t), "peak_time")
    assert_allclose(found.estimate, [0.4, 0.55, -0.15], atol=0.04)
    assert found.pvalue[2] < 0.01


def test_difference_waves_are_compared_by_a_second_factor():
    table = {"arm": np.tile(GROUP, 2), "cue": np.repeat(["off", "on"], 24)}
    curves = np.r_[NOISE, NOISE[::-1] + 5 * bump(183 + 40 * LATER)]
    test = fit(curves, table, {"subjects": np.tile(np.arange(24), 2)})
    found = test.measure("onset", (50, 300), "cue", of="differences", by="arm")
    rows = found.to_frame()
    assert rows.label[2] == "(off - on at arm = a) - (off - on at arm = b)"
    assert_allclose(rows.estimate, [136, 176, -40], atol=4)
    assert rows.pvalue[2] < 0.01 and "50% of the trough" in found.summary()
    means = frame(test, "mean", None, "cue", by="arm", control="off")
    assert list(means.label[4:]) == list(
        test.posthoc("cue", by="arm", control="off").labels
    )


def test_chosen_values_channels_and_projectors():
    age = np.linspace(20, 70, 24)
    test = fit(NOISE + np.outer(age, bump(200)), {"age": age})
    assert_allclose(
        frame(test, "peak", at={"age": [30, 60]}).estimate, [30, 60, -30], atol=0.3
    )
    both = fit(np.stack([X, 1e6 * X], axis=1), channel_names=["Cz", "Pz"])
    found = frame(both, "peak")
    assert (
        list(found.label[-2:]) == ["a - b, Cz", "a - b, Pz"]
        and found.channel[5] == "Pz"
    )
    assert_allclose(found.upper[5], 1e6 * found.upper[4])
    steps = make_pipeline(
        sf.FourierProjector(n_basis=9, grid=T),
        sf.FunctionalANOVA(statistic="fmax", n_resamples=99, random_state=0),
    )
    assert_allclose(
        frame(steps.fit(X, GROUP)[-1], "peak").upper, frame(fit(), "peak").upper
    )


@given(st.sampled_from([1e-12, 1, 1e12]), st.floats(-1e3, 1e3), st.floats(0.01, 100))
def test_units_do_not_matter(factor, shift, pace):
    expected = frame(fit(), ["peak", "peak_time"])
    found = frame(fit(factor * (X + shift), grid=pace * T), ["peak", "peak_time"])
    ends = ["estimate", "lower", "upper"]
    assert_allclose(
        found.loc[4, ends].astype(float),
        factor * expected.loc[4, ends].astype(float),
        1e-5,
    )
    assert_allclose(
        found.loc[5, ends].astype(float),
        pace * expected.loc[5, ends].astype(float),
        1e-5,
    )


def test_falling_and_masked_grids():
    expected = frame(fit(), ALL, (100, 450))
    falling = fit(X[:, ::-1], grid=T[::-1])
    masked = fit(grid=sf.Grid(T, mask=(T >= 100) & (T <= 450)))
    for found in (frame(falling, ALL, (450, 100)), frame(masked, ALL)):
        assert_allclose(found[["estimate", "upper"]], expected[["estimate", "upper"]])


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_dates(zone):
    days = pd.date_range("2021-04-01", periods=50, tz=zone)
    expected = frame(fit(grid=T / 10), ["peak_time", "area"], (5, 40))
    found = fit(grid=days).measure(["peak_time", "area"], (days[5], days[40]))
    rows, day = found.to_frame(), pd.Timedelta(days=1)
    assert (rows.estimate[0] - days[0]) / day == pytest.approx(expected.estimate[0])
    assert rows.lower[4] / day == pytest.approx(expected.lower[4])
    assert rows.estimate[2] == pytest.approx(expected.estimate[2])
    assert "was 2021-04-19" in found.summary() and " days (95% CI" in found.summary()
    found.plot()
    if zone is None:
        assert frame(fit(grid=days), "area", ("2021-04-06", "2021-05-11")).equals(
            frame(fit(grid=days), "area", (days[5], days[40]))
        )
    with pytest.raises(ValueError, match="same terms"):
        fit(grid=days).measure("mean", (5, 40))


def test_a_cycle():
    turned = fit(np.roll(X, -20, axis=1), grid=sf.Grid(T, periodic=True))
    for window, plain in (((400, 100), (100, 300)), (None, None)):
        found = frame(turned, ["peak_time", "mean"], window)
        expected = frame(fit(), ["peak_time", "mean"], plain)
        assert_allclose(
            found.estimate,
            expected.estimate + np.array([300, -200, 0, 0, 0, 0]),
            atol=0.3,
        )
        assert_allclose(found.upper[4], expected.upper[4], atol=1)
    assert "from 400 to 100" in turned.measure("onset", (400, 100)).summary()
    turned.measure(["peak", "mean", "onset"], (400, 100)).plot()


@pytest.mark.parametrize(
    ("curve", "what", "window", "message", "reach"),
    [
        (0 * T, "peak_time", (100, 400), "no peak that stands out", (100, 400)),
        (0 * T, "onset", (100, 400), "stands out from its noise", (100, 400)),
        (bump(120) + bump(380), "peak_time", None, "rival humps", (120, 380)),
        (-bump(120) - bump(380), "trough_time", None, "rival humps", (120, 380)),
        (bump(300), "peak_time", (100, 250), "window's edge", (250, 300)),
        (bump(200), "onset", (180, 400), "before the window", (153, 180)),
    ],
)
def test_what_is_not_determined(curve, what, window, message, reach):
    centred = NOISE - np.where(LATER, NOISE[14:].mean(axis=0), NOISE[:14].mean(axis=0))
    test = fit(centred + 5 * curve)
    with pytest.warns(UserWarning, match=message):
        found = test.measure(what, window)
    rows = found.to_frame()
    assert (rows.lower[:2] <= reach[0] + 1).all() and (
        rows.upper[:2] >= reach[1] - 1
    ).all()
    assert rows.lower[2] < -50 and rows.upper[2] > 50 and rows.pvalue[2] == 1
    assert "Caution" in found.summary()
    test.measure("mean", window)


def test_points_without_an_estimate_are_told():
    test = fit(np.where(LATER & (T > 300), np.nan, X), 1 * LATER[:, 0])
    with pytest.warns(UserWarning, match="only 11 of the window's 21 points"):
        text = test.measure("area", (200, 400)).summary()
    assert "(at 11 of 21 points)" in text and "for group 0" in text


def test_a_height_on_the_edge_is_warned_of():
    with pytest.warns(UserWarning, match="peak on the window's edge"):
        fit().measure("peak", (0, 150))


def test_the_smoother_is_whittaker_s_and_its_risk_stein_s():
    x, curve, psi = T[:12] / 10, X[0, :12], NOISE[:, :12]
    D = np.diff(np.eye(12), 3, axis=0)
    hats = [np.linalg.inv(np.eye(12) + one * D.T @ D) for one in denoising.PENALTIES]
    assert_allclose(denoising.denoised(psi, x, 16.0), psi @ hats[5], atol=1e-12)
    risks = [
        ((curve - S @ curve) ** 2).sum() + 2 * np.trace(psi @ S @ psi.T) for S in hats
    ]
    assert_allclose(denoising.risks_of(x, curve, psi) * (psi**2).sum(), risks, 1e-4)


@pytest.mark.parametrize("penalty", denoising.PENALTIES[-3:])
def test_heavy_denoising_leaves_a_parabola_alone_to_ten_digits(penalty):
    x = np.arange(101.0)
    parabola = (x[None] / 100 - 0.3) ** 2
    assert_allclose(denoising.denoised(parabola, x, penalty), parabola, 0, 1e-10)


def test_text_plot_workers_and_pickles():
    test = fit(labels=np.where(LATER[:, 0], "<b>", "$a$"), n_resamples=1500)
    found = test.measure(ALL, (50, 480))
    assert "The time of the peak from 50 to 480 was 18" in found.summary()
    assert "<b> " not in found._repr_html_() and "1,500 resamples" in repr(found)
    display = pickle.loads(pickle.dumps(found)).plot()
    assert len(display.marks_) == 16
    assert display.marks_[10].lines[0].get_xdata()[0] == found.to_frame().estimate[10]
    test.set_params(n_jobs=2).fit(X, np.where(LATER[:, 0], "<b>", "$a$"))
    assert frame(test, ALL, (50, 480)).equals(found.to_frame())


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["latency"], {}, "what must be one of"),
        ([[]], {}, "what must be one of"),
        (["peak", (300, 100)], {}, "periodic=True"),
        (["peak", (600, 700)], {}, "grid's units"),
        (["peak", 100], {}, "a start and an end"),
        (["peak", (0, np.nan)], {}, "finite"),
        (["peak_time", (100, 110)], {}, "need 3"),
        (["onset"], {"fraction": 50}, "fraction"),
        (["peak"], {"of": "effect"}, "of must be"),
        (["peak"], {"control": "c"}, "control must be"),
        ([np.max], {}, "two arguments"),
        ([lambda curve, grid: curve], {}, "one number"),
        ([lambda curve, grid: np.nan], {}, "NaN or inf"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit().measure(*arguments, **options)


def test_ranks_and_images_are_refused():
    with pytest.raises(ValueError, match="ranks=False"):
        fit(ranks=True).measure("peak")
    with pytest.raises(ValueError, match="along one axis"):
        fit(X.reshape(24, 5, 10), grid=sf.Grid(range(5), range(10))).measure("peak")


@pytest.mark.slow
def test_intervals_cover():
    names = [list(simulated.CASES)[at] for at in (0, 2, 4, 7)]
    events = (
        partial(simulated.misses, one, measures=["peak", "peak_time", "onset"])
        for one in names
    )
    assert_rare(
        {at: simulate(one, 70, 100 * at) for at, one in enumerate(events)}, 0.06
    )


@pytest.mark.slow
def test_it_beats_single_curves_peaks():
    ours, single = simulate(partial(simulated.finds, "white, deviation 1"), 60).mean(0)
    assert ours > single + 0.2


def test_the_heading_names_the_measures_in_words():
    figure = fit().measure(["peak", "peak_time"], (50, 480)).plot().figure_
    assert "The peak and time of the peak, with 95% intervals" in [
        figure.get_suptitle(),
        figure.axes[0].get_title(),
    ]
