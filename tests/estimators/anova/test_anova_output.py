"""The front door's summary, report and plot."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skfanova as sf
from skfanova._statistics.effect_size import omega_interval
from skfanova.datasets import make_curves
from tests.estimators.anova.designs import AGE, BUMP, DESIGNS, HALF, LEVELS, TWO, fit


def mean(X, rows):
    return X[rows.astype(bool)].mean(axis=0)


def interaction(X):
    return (
        mean(X, HALF * TWO)
        - mean(X, HALF > TWO)
        - mean(X, HALF < TWO)
        + mean(X, ~HALF * (1 - TWO))
    )


def slope(X, rows=slice(None)):
    return np.polyfit(AGE[rows], X[rows], 1)[0]


TOLD = {
    "two groups": ("treated > control", lambda X: mean(X, HALF) - mean(X, ~HALF)),
    "one sample": ("mean > 2", lambda X: X.mean(axis=0) - 2),
    "paired": ("group 1 > group 0", lambda X: mean(X, TWO) - mean(X, 1 - TWO)),
    "factorial": ("a True - a False is higher at b 1 than at b 0", interaction),
    "mixed": ("arm True - arm False is higher at time 1 than at time 0", interaction),
    "between": ("arm True > arm False", lambda X: mean(X, HALF) - mean(X, ~HALF)),
    "regression": ("rises with age", slope),
    "slopes": (
        "slope of age is higher at arm True than at arm False",
        lambda X: slope(X, HALF) - slope(X, ~HALF),
    ),
}


@pytest.mark.parametrize("design", TOLD)
def test_regions_have_their_direction_and_size(design):
    test, (direction, estimate) = fit(design), TOLD[design]
    assert re.search(f"4 to 7 .* {direction}", test.summary())
    pattern = rf"4 to 7 \({direction}\), most clearly at position (\d) [^,]*, [^=]*"
    pattern += r"= (\S+) \(95% CI (\S+) to (\S+)\)"
    peak, *numbers = map(float, re.search(pattern, test.report()).groups())
    assert peak == test.pointwise_statistic_.argmax()
    assert numbers[0] == pytest.approx(
        estimate(DESIGNS[design][0])[int(peak)], rel=5e-3
    )
    assert 0 < numbers[1] < numbers[0] < numbers[2]


def test_a_region_is_cut_where_its_direction_changes():
    summary = fit(
        "two groups", lambda X: X * np.where(np.arange(16) < 6, 1, -1)
    ).summary()
    assert re.search("4 to 5 .* treated > control.*\n.*6 to 7 .* treated < c", summary)


def test_several_levels_name_the_highest_and_the_lowest():
    report = fit("three groups").report()
    told = r"group 2 highest, (group [01]) lowest;.* group 2 - \1 = [345]"
    assert re.search(told, report)


@pytest.mark.parametrize(
    ("rows", "sign"), [("independent", 1), ("repeated", -1), ("dropout", 1)]
)
@pytest.mark.parametrize(
    ("formula", "told"),
    [
        ("arm * C(time)", "c - [ab] is {} at time 12 than at time 0"),
        ("C(time) * arm", "time 12 - time 0 is {} at c than at [ab]"),
        ("arm * I(time)", "slope of time is {} at c than at [ab]"),
        (
            "arm * C(time) * sex",
            r"\(c - [ab] at time 12\) - \(c - [ab] at time 0\) is {} at m than at f",
        ),
    ],
)
def test_an_interaction_is_told_as_the_contrast_behind_it(formula, told, rows, sign):
    ids, visit = np.divmod(np.arange(108), 3)
    arm, sex = np.array([*"abc"])[ids % 3], np.array([*"fm"])[ids // 18]
    size = sign * visit * (arm == "c") * ((sex == "m") | ("sex" not in formula))
    X = np.random.default_rng(0).normal(size=(108, 16)) + 2 * np.outer(size, BUMP)
    X += 30 * (arm == "a")[:, None] - 20 * visit[:, None]  # main effects play no part
    kept = np.arange(108) != (4 if rows == "dropout" else -1)
    table = {"arm": arm[kept], "time": 6 * visit[kept], "sex": sex[kept]}
    test = sf.FunctionalANOVA(
        formula=formula, alpha=0.01, n_resamples=499, random_state=0
    ).fit(X[kept], table, subjects=None if rows == "independent" else ids[kept])
    told = told.format("higher" if sign > 0 else "lower")
    assert re.search(f"4 to 7 .* {told}", test.summary())
    assert re.search(rf"4 to 7, most clearly at position \d \({told};", test.report())
    assert test.regions_["direction"].iloc[-1].startswith("effect of ")
    region = test.regions_.iloc[-1]
    truth = (
        sign * 2 * BUMP[int(region.strongest_at)] * (1 / 6 if "I(" in formula else 2)
    )
    assert region.ci_lower < truth < region.ci_upper and region.ci_excludes_zero


def test_a_region_of_several_levels_is_cut_where_their_order_turns():
    X, y, *_ = LEVELS["three groups"]
    X = X + 12 * np.outer(y == 0, np.where(np.arange(16) < 9, 1, -1))
    summary = sf.FunctionalANOVA(n_resamples=199).fit(X, y).summary()
    assert re.search(
        "0 to 8 .* group 0 highest.*\n.*9 to 15 .* group 0 lowest", summary
    )


def test_a_cluster_is_one_finding_whatever_the_signs_in_it():
    flip = np.where(np.arange(16) < 7, 1, -1)
    test = fit("two groups", lambda X: X * flip, correction="cluster")
    assert re.search(
        "direction there.*\n +4 to 7 .* treated [<>] control", test.summary()
    )
    assert "also found" not in test.report()


@pytest.mark.parametrize("correction", ["cluster", "tfce", "westfall_young"])
def test_the_report_claims_no_point_of_a_cluster(correction):
    report = fit("two groups", correction=correction).report()
    clusters = correction != "westfall_young"
    assert ("found in a cluster that covered positions 4 to 7" in report) == clusters
    assert ("cluster p = 0.002" in report) == clusters
    assert ("found at positions 4 to 7" in report) != clusters


def test_the_drawn_curves_are_adjusted_as_the_test_is():
    age = AGE + 4 * HALF
    X = DESIGNS["two groups"][0] - 3 * age[:, None]
    test = sf.FunctionalANOVA(term="arm", n_resamples=99).fit(
        X, {"arm": HALF, "age": age}
    )
    display = test.plot()
    first, second = (line.get_ydata() for line in display.means_)
    assert_allclose(second - first, test.coef_[2] - test.coef_[1])
    assert "adjusted for age" in display.heading
    assert "adjusted" not in fit("between").plot().heading


def test_the_texts_say_what_no_test_could_see():
    X = DESIGNS["one sample"][0].copy()
    X[:, 0] = 5
    test = sf.FunctionalANOVA(popmean=2, n_resamples=99).fit(X)
    assert "0 all curves agree, but not with the given mean" in test.summary()
    assert "0 all curves agree, but not with the given mean" in test.report()
    with pytest.warns(UserWarning, match="smallest attainable"):
        test.fit(X[:4])
    assert "too few curves or resamples" in test.summary()
    assert "too few curves or resamples" in test.report()


def test_the_summary_says_what_was_found_where_no_point_stands_out():
    X, y = make_curves(
        group_sizes=(20, 20), n_points=128, correlation_length=0, random_state=2
    )
    X[y == 1, 32:64] += 0.4
    test = sf.FunctionalANOVA(n_resamples=999, random_state=0).fit(X, y)
    assert test.pvalue_ <= 0.05
    assert not test.envelope_.outside.any()
    start, end = test.parts_.loc["windows", ["start", "end"]]
    assert start <= 32 < 63 <= end < start + 64
    said = f"the mean over positions {start:g} to {end:g} differs"
    assert said in test.summary()
    assert f"No single point stood out, but {said[:-1]}ed" in test.report()
    assert "need not be the shape of the effect" in test.report()
    assert "need not be the shape" not in fit("two groups").report()
    assert said in test.plot().heading


def test_the_report_explains_where_its_tests_and_intervals_disagree():
    options = {"statistic": "gpf", "n_resamples": 199, "random_state": 0}
    test, seen = sf.FunctionalANOVA(alternative="greater", **options), set()
    for seed in range(30):
        X, y = make_curves(group_sizes=(8, 8), correlation_length=0, random_state=seed)
        X[y == 1, 10] += 2.1
        test.fit(X, y)
        if len(test.regions_) != 1:
            continue
        region, report = test.regions_.iloc[0], test.report()
        alone, holds_zero = test.pvalue_ > 0.05, not region.ci_excludes_zero
        assert ("only suggestive" in report) == alone
        assert ("given without an interval" in report) == holds_zero
        seen.add(alone)
    assert len(seen) == 2


def test_the_report_is_enough_to_repeat_the_analysis():
    test = fit("mixed", random_state=None, correction="cluster")
    report = test.report()
    seed = int(re.search(r"random_state=(\d+)", report)[1])
    again = fit("mixed", random_state=seed, correction="cluster")
    assert again.report() == report
    assert_array_equal(again.null_distribution_, test.null_distribution_)
    for part in (
        f"skfanova {sf.__version__}",
        "32 curves of 16 positions",
        "16 subjects",
        "between-subject factor arm (False, n = 8; True, n = 8)",
        "499 sign flips",
        "edges are descriptive",
        *(f"effect of {t} (p = {p:.3g}" for t, p in test.table_["pvalue"].items()),
    ):
        assert part in report


@pytest.mark.parametrize(
    "params",
    [
        *(
            {"statistic": one}
            for one in ("adaptive", "gpf", "l2", "fmax", "neyman", "erl")
        ),
        *({"correction": one} for one in ("cluster", "tfce", "interval", "fdr")),
        {"equal_var": True},
    ],
    ids=str,
)
def test_every_citation_has_its_reference(params):
    text, references = fit("two groups", **params).report().split("References\n")
    cited = set(re.findall(r" ((?:19|20)\d\d)\)", text))
    assert cited == set(re.findall(r"\((\d{4})\)\.", references))
    assert len(cited) >= 3


def test_labels_stay_text():
    X = DESIGNS["two groups"][0]
    table = {"<i>{0}": np.where(HALF, "<b>$x$", r"$\bad{$")}
    test = sf.FunctionalANOVA(n_resamples=99).fit(X, table)
    for text in (test.report(), test.summary()):
        assert "<b>$x$" in text
        assert "&lt;i&gt;{0}" in text._repr_html_()
        assert "$x$" not in text._repr_html_()
    test.plot().figure_.draw_without_rendering()


def test_the_interval_of_omega_is_the_plain_jackknife():
    X, y, *_ = LEVELS["three groups"]

    def omega(rows):
        f = stats.f_oneway(*(X[rows][y[rows] == g] for g in range(3)))[0]
        return np.mean(2 * (f - 1) / (2 * (f - 1) + len(rows)))

    each = [omega(np.delete(np.arange(30), row)) for row in range(30)]
    size, shift = omega(np.arange(30)), 1 / 29
    step = stats.t.ppf(0.975, 29) * np.std(each) * 29**0.5 / (1 - size) / 2
    step /= (size + shift) ** 0.5
    expected = (
        np.tanh(np.arctanh((size + shift) ** 0.5) + step * np.r_[-1, 1]) ** 2 - shift
    )
    problem = fit("three groups")._result.problem
    found = omega_interval(problem.hypothesis(), problem.errors, 0.05)
    assert_allclose(found, expected)


@pytest.mark.parametrize("design", DESIGNS | LEVELS)
def test_the_overview(design):
    test = fit(design)
    display = test.plot(xlabel="Time")
    upper, lower = display.axes_
    assert_allclose(display.lines_[0].get_ydata(), test.pointwise_statistic_)
    assert_allclose(display.thresholds_[0].get_ydata(), test.envelope_.upper[0])
    assert (display.lines_[0].axes, display.means_[0].axes) == (lower, upper)
    assert [span.get_x() for span in display.spans_] == [3.5, 3.5]
    assert lower.get_xlabel() == "Time"
    assert (
        display.figure_.get_suptitle() == f"{test.term_}: global p = {test.pvalue_:.3g}"
    )


def test_any_term_can_be_drawn_on_given_axes():
    test, (_, axes) = fit("mixed"), plt.subplots(2)
    display = test.plot(term="time", ax=axes)
    assert list(display.axes_) == list(axes)
    assert_allclose(display.means_[1].get_ydata(), mean(DESIGNS["mixed"][0], TWO))
    assert test.plot("envelope", term="arm").envelope is test.envelopes_["arm"]
    assert_array_equal(test.plot(term="time:arm").regions[0], BUMP > 0)
    with pytest.raises(ValueError, match="term must be one of 'arm'"):
        test.plot(term="age")


def test_a_strong_channel_does_not_flatten_the_statistic_of_a_weak_one():
    def channels(X):
        return np.stack([X + 9 * np.outer(HALF, BUMP), X[:, ::-1] ** 2], axis=1)

    display = fit("two groups", channels).plot()
    strong, weak = (ax.get_ylim()[1] for ax in display.axes_[2:])
    assert weak < 1.2 * display.lines_[1].get_ydata().max() < strong / 10
    assert "all channels together" not in display.heading
    joint = fit("two groups", channels, channels="joint").plot()
    assert "all channels together" in joint.heading
