"""What results print, and what their tables keep."""

import ast
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova.datasets import load_canadian_weather
from tests.family import every_test, fit

OPTIONS = {"n_resamples": 499, "random_state": 0}
Y = np.repeat(["a", "b", "<c>"], 10)  # sorted, <c> comes first
X = np.random.default_rng(0).normal(size=(30, 40))
X[Y == "b", 5:9] += 6
X[Y == "b", 20:23] -= 9
STRIPES = np.random.default_rng(1).normal(size=(30, 40))
STRIPES[Y == "b", ::4] += 8


@pytest.fixture(scope="module", params=[sf.FunctionalANOVA, sf.GPFTest])
def fitted(request):
    return request.param(grid=np.arange(40) / 2, **OPTIONS).fit(X, Y)


def cells(result):
    """Return the printed text, with a bar between cells and two between rows."""
    lines = str(result).splitlines()
    return "||".join(re.sub(r" {2,}", "|", line.strip()) for line in lines)


@pytest.mark.parametrize("method", ["posthoc", "confidence_bands"])
def test_pairs_print_their_regions_and_direction(fitted, method):
    found = getattr(fitted, method)(*["differences"] * (method != "posthoc"))
    assert re.search(
        r"a - b\|([\d.]+\|)?2.5 to 4\|a < b\|.*\|\|10 to 11\|a > b", cells(found)
    )
    assert re.search(r"<c> - a\|([\d.]+\|)?nowhere", cells(found))
    assert "&lt;c&gt;" in found._repr_html_()
    assert "<c>" not in found._repr_html_()
    regions = found.to_frame("regions")
    assert regions["direction"].tolist() == ["<c> < b", "<c> > b", "a < b", "a > b"]
    places = [(one.label, one.start, one.end) for one in found.regions()]
    assert places == list(regions[["label", "start", "end"]].itertuples(index=False))
    means = pd.DataFrame(X).groupby(Y).mean()
    peak, value = regions.iloc[-1][["peak", regions.columns[6]]]
    assert_allclose(value, (means.loc["a"] - means.loc["b"])[2 * peak])


def test_a_control_turns_the_direction(fitted):
    assert "2.5 to 4|b > a" in cells(fitted.posthoc(control="a"))


def test_the_strongest_region_is_printed_though_it_is_the_shortest():
    steps = np.where(np.arange(40) % 5 < 2, 5.0, 0.0)
    steps[35:] = [0, 0, 50, 0, 0]
    noise = np.random.default_rng(2).normal(size=X.shape)
    test = sf.FunctionalANOVA(**OPTIONS).fit(noise + np.outer(Y == "b", steps), Y)
    for found in (test.posthoc(), test.confidence_bands("differences")):
        assert "37|a < b|37|" in cells(found)
        assert "2 more" in cells(found)


def test_a_table_of_coefficients_says_so():
    steps = make_pipeline(sf.FourierProjector(n_basis=7), sf.FunctionalANOVA(**OPTIONS))
    pairs = steps.fit(X, Y)[-1].posthoc()
    for of in ("points", "regions"):
        assert set(pairs.to_frame(of)["axis"]) == {"coefficients"}


@pytest.mark.parametrize("Test", [sf.FunctionalANOVA, sf.FactorialTest])
def test_the_band_of_a_slope_and_the_factor_of_the_term(Test):
    table = {"group": Y, "side": np.arange(30) % 2, "age": np.cos(np.arange(30))}
    curves = X + np.outer(table["age"], np.arange(40) >= 30) * 4
    test = Test(formula="group + side + age", term="group", **OPTIONS).fit(
        curves, table
    )
    band = test.confidence_bands("effect", "age")
    model = np.c_[pd.get_dummies(Y, dtype=float), table["side"], table["age"]]
    assert_allclose(band.estimate[0], np.linalg.lstsq(model, curves)[0][-1])
    assert [(one.start, one.end) for one in band.regions()] == [(30, 39)]
    assert_array_equal(test.posthoc().upper, test.posthoc("group").upper)
    with pytest.raises(ValueError, match="2 degrees of freedom"):
        test.confidence_bands("effect")
    with pytest.raises(ValueError, match="of='differences'"):
        sf.GPFTest(**OPTIONS).fit(X, Y).confidence_bands("effect")


def test_the_summary_of_another_term_is_that_of_its_own_fit():
    table = {"group": Y, "side": np.arange(30) % 2}
    chosen, other = (
        sf.FunctionalANOVA(term=term, **OPTIONS).fit(X, table)
        for term in ("group", "side")
    )
    assert other.summary("group") == chosen.summary() != other.summary()


@pytest.mark.parametrize("rows", [slice(None), slice(1, None)], ids=["all", "dropout"])
def test_a_legend_counts_subjects(rows):
    ids, visit = np.divmod(np.arange(30), 3)
    table = pd.DataFrame(
        {"arm": np.where(ids < 5, "x", "y"), "visit": visit.astype(str)}
    )
    test = sf.FunctionalANOVA(**OPTIONS)
    test.fit(STRIPES[rows, 1:4], table[rows], subjects=ids[rows])
    names = [one.get_text() for one in test.plot(term="arm").figure_.legends[0].texts]
    assert names[:2] == ["x (n = 5)", "y (n = 5)"]
    assert test.plot("null", term="arm").ax_.get_title().startswith("Test of arm: p =")


def test_contrasts_and_means_print_a_table():
    test = sf.FunctionalANOVA(**OPTIONS).fit(X, Y)
    found = test.contrast({"mine": {"b": 1, "a": -1}})
    assert f"mine|{found.pvalue:.4g}|5 to 8|positive" in cells(found)
    assert "20 to 22|negative" in cells(found)
    means, printed = X[Y == "b"].mean(axis=0), cells(test.confidence_bands())
    assert f"b|lowest|{means.argmin()}|{means.min():.2f} [" in printed
    assert f"highest|{means.argmax()}|{means.max():.2f} [" in printed


def test_channels_keep_their_own_direction_and_column():
    test = sf.FunctionalANOVA(channel_names=["hip", "knee"], **OPTIONS)
    pairs = test.fit(np.stack([X, -X], axis=1), Y).posthoc(control="a")
    first = pairs.to_frame("regions").query("start == 5")
    assert first[["channel", "direction"]].to_numpy().tolist() == [
        ["hip", "b > a"],
        ["knee", "b < a"],
    ]
    frame = pairs.to_frame()
    assert all(a.endswith(b) for a, b in zip(frame.label, frame.channel, strict=True))
    assert test.regions_["channels"].tolist() == [("hip",)] * 2 + [("knee",)] * 2
    joint = test.set_params(channels="joint").fit(np.stack([X, STRIPES], axis=1), Y)
    assert "channel" not in joint.envelope_.to_frame()


@every_test
def test_the_table_of_an_envelope_keeps_its_pvalues(test):
    test = fit(test, X[:, :9], Y)
    envelope = test.envelope_
    frame = envelope.to_frame()
    assert_array_equal(frame["adjusted_pvalue"] <= envelope.alpha, frame["outside"])
    panels = frame.groupby("label", sort=False)
    assert_array_equal(panels["adjusted_pvalue"].min(), envelope.panel_pvalues)
    assert_array_equal(panels["panel_pvalue"].max(), envelope.panel_pvalues)
    assert set(frame["pvalue"]) == {envelope.pvalue}
    assert re.search(r"statistic +\S+ \(\w.*\)", test.summary())


def test_the_name_of_the_statistic_is_that_of_the_fit():
    test = sf.FactorialTest(statistic="fmax", **OPTIONS).fit(X, Y)
    assert "(largest pointwise F)" in test.set_params(statistic="gpf").summary()
    assert test.plot("null").ax_.get_xlabel() == "Largest pointwise F"


def test_the_regions_of_all_terms_with_their_sizes():
    table = {"b": Y == "b", "noise": np.cos(np.arange(30))}
    test = sf.FunctionalANOVA(term="noise", **OPTIONS).fit(X, table)
    regions = test.regions_
    assert regions[["term", "start", "end"]].to_numpy().tolist() == [
        ["b", 5, 8],
        ["b", 20, 22],
    ]
    model = np.c_[np.ones(30), table["b"], table["noise"]]
    effect = np.linalg.lstsq(model, X)[0][1]
    assert_allclose(regions["estimate"], effect[regions["peak"].astype(int)])
    assert regions.eval("lower < estimate < upper").all()
    assert regions["direction"].tolist() == ["b True > b False", "b True < b False"]
    nothing = test.fit(X[:, 25:], table).regions_
    assert nothing.empty
    assert nothing.columns.equals(regions.columns)


@pytest.mark.filterwarnings("ignore:30 of the 60 curves repeat")
def test_long_lists_say_where_the_rest_is():
    constant = np.where(np.arange(40) % 4 == 2, 0, STRIPES)
    test = sf.PointwiseTest(**OPTIONS).fit(constant, Y)
    many = sf.FunctionalANOVA(**OPTIONS).fit(np.tile(X, (2, 1)), np.arange(60) % 15)
    images = np.repeat(STRIPES[:, None], 5, axis=1) * [[1], [0], [1], [0], [1]]
    images = sf.FunctionalANOVA(grid=sf.Grid(5, 40), **OPTIONS).fit(images, Y)
    texts = {
        "(see constant_points_)": test.summary(),
        "(see adjusted_pvalues_)": test.summary(),
        "(see envelope_.regions())": test.summary(),
        'more  see to_frame("regions")': test.confidence_bands("differences").summary(),
        "(see groups_ and group_sizes_)": many.summary(),
        "see to_frame()": many.posthoc().summary(),
        "20 smaller: see regions_": images.summary(),
        "20 smaller regions (see regions_)": images.report(),
    }
    for pointer, text in texts.items():
        assert pointer in re.sub(" {2,}", "  ", text)
        assert not re.search(r"\d+ more(?![ :]+(\(|see))", text)
    assert len(images.regions_) == 30


@pytest.mark.parametrize(
    ("test", "name", "remedy"),
    [
        (sf.PartiallyObservedTest(), "posthoc", "FunctionalANOVA has it"),
        (sf.GPFTest(), "report", "FunctionalANOVA has it"),
        (sf.GPFTest(), "null_params_", "null_distribution_"),
        (sf.GPFTest(method="asymptotic"), "null_distribution_", "method='auto'"),
        (sf.FunctionalANOVA(), "subjects_", "subjects=ids"),
        (sf.FunctionalANOVA(statistic="gpf"), "parts_", "statistic='adaptive'"),
        (sf.GridSearchTest(sf.GPFTest(), {}), "effect_size_", "the search"),
        (sf.FunctionalANOVA(), "to_frame", "envelope_.to_frame()"),
        (sf.GPFTest(), "colour", "object has no attribute 'colour'"),
    ],
)
def test_a_missing_feature_says_where_to_find_it(test, name, remedy):
    test.set_params(**OPTIONS).fit(X, Y)
    assert not hasattr(test, name)
    with pytest.raises(AttributeError, match=re.escape(remedy)):
        getattr(test, name)


def test_a_result_that_is_taken_for_a_test_says_what_it_has():
    test = sf.FunctionalANOVA(**OPTIONS).fit(X, Y)
    remedies = {
        "regions_": "Use regions().",
        "report": "fitted FunctionalANOVA",
        "confidence_bands": "or a dict of contrasts",
        "colour": "object has no attribute 'colour'",
    }
    for result in (test.posthoc(), test.confidence_bands(), test.equivalence(3)):
        for name, remedy in remedies.items():
            with pytest.raises(AttributeError, match=re.escape(remedy)):
                getattr(result, name)
        assert str(pickle.loads(pickle.dumps(result))) == str(result)
    with pytest.raises(AttributeError, match=r"Use pvalue\."):
        _ = test.posthoc().pvalue_


def test_the_front_door_has_what_it_is_recommended_for():
    from skfanova._estimators import absent

    test = sf.FunctionalANOVA(**OPTIONS).fit(X, Y)
    assert all(hasattr(test, name) for name in absent._FRONT_DOOR + absent._EFFECTS)
    with pytest.raises(AttributeError, match=r"envelope\(X\)"):
        sf.NormativeBand().fit(X).plot()


@pytest.mark.parametrize("name", ["pvalue_", "groups_", "envelope_", "coef_"])
def test_results_before_fit(name):
    with pytest.raises(NotFittedError, match="fit"):
        getattr(sf.FunctionalANOVA(), name)


@pytest.mark.parametrize("Test", [sf.FunctionalANOVA, sf.FactorialTest])
def test_every_plot_of_another_term_is_that_of_its_own_fit(Test):
    table = {"group": Y, "side": np.arange(30) % 2}
    chosen, other = (
        Test(term=term, **OPTIONS).fit(X, table) for term in ("group", "side")
    )

    def drawn(display):
        lines = [one.get_xydata() for ax in display.axes_ for one in ax.lines]
        return np.vstack(lines), [ax.get_title() for ax in display.axes_]

    for kind in (None, *Test._plots):
        if kind != "observed":
            expected, titles = drawn(chosen.plot(kind))
            found = drawn(other.plot(kind, term="group"))
            assert_array_equal(found[0], expected)
            assert found[1] == titles
    with pytest.raises(ValueError, match="term must be one of"):
        other.plot(term="age")
    with pytest.raises(ValueError, match="no terms to choose from"):
        sf.GPFTest(**OPTIONS).fit(X, Y).plot(term="group")


def test_a_title_says_whose_pvalue_it_is():
    noise = X[:, 25:]
    test = sf.GPFTest(**OPTIONS).fit(noise, Y)
    assert test.pvalue_ != test.envelope_.pvalue
    first, second = test.plot().ax_.get_title().split("\n")
    assert first == f"Globalised pointwise F-test: p = {test.pvalue_:.3g}"
    assert second.startswith(f"Envelope: p = {test.envelope_.pvalue:.3g} (a separate")
    test = sf.FmaxTest(**OPTIONS).fit(noise, Y)
    assert test.plot().ax_.get_title() == f"Fmax test: p = {test.pvalue_:.3g}"


def test_regions_are_shaded_and_only_lone_points_dotted():
    curves = X + np.outer(Y == "b", np.arange(40) == 30) * 8
    display = sf.FmaxTest(**OPTIONS).fit(curves, Y).plot()
    (dots,) = display.markers_
    assert len(display.spans_) == 3
    assert dots.get_xdata()[dots.get_markevery()].tolist() == [30]
    assert dots.get_zorder() < display.lines_[0].get_zorder()


def test_the_plots_of_transformers_take_labels_and_explain_their_choice():
    curves = load_canadian_weather().data
    projector = sf.FourierProjector(max_basis=21).fit(curves)
    labels = {"xlabel": "x", "ylabel": "y"}
    displays = projector.plot(**labels), projector.plot_curves(curves, **labels)
    for display in (*displays, sf.FPCA().fit(curves).plot(**labels)):
        assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == ("x", "y")
    for common, reason in (
        ("mode", "7, the first of the"),
        ("max", "21, the rightmost"),
    ):
        legend = projector.set_params(common=common).fit(curves).plot().ax_.get_legend()
        assert reason in legend.get_texts()[-1].get_text()


def test_each_channel_can_have_its_unit():
    test = sf.FunctionalANOVA(**OPTIONS).fit(np.stack([X, STRIPES], axis=1), Y)
    for result, count in ((test, 2), (test.posthoc(), 6)):
        axes = result.plot(ylabel=["deg", "N"]).axes_[:count]
        assert [ax.get_ylabel() for ax in axes] == ["deg", "N"] * (count // 2)
    with pytest.raises(ValueError, match="one for each channel"):
        test.plot(ylabel=["a", "b", "c"])


@pytest.mark.parametrize(
    "test",
    [
        sf.FunctionalANOVA(**OPTIONS),
        sf.FunctionalANOVA(statistic="erl", **OPTIONS),
        sf.FactorialTest(**OPTIONS),
    ],
)
def test_each_envelope_names_its_term(test):
    design = {"<g>": Y, "side": np.tile(["left", "right"], 15)}
    envelopes = test.fit(X, design).envelopes_
    assert len(envelopes) == 3
    for term, envelope in envelopes.items():
        assert f"||term|{term}||" in cells(envelope)
        assert set(envelope.to_frame()["term"]) == {term}
        assert "<g>" not in envelope._repr_html_()
    assert f"||term|{test.term_}||" in cells(test.envelope_)


@pytest.mark.filterwarnings("ignore:The rows do not look independent")
@pytest.mark.parametrize("formula", ["time", "arm * time"])
@pytest.mark.parametrize("repeated", [False, True])
def test_comparing_a_covariate_says_how_to_make_it_a_factor(formula, repeated):
    ids, visit = np.divmod(np.arange(30), 3)
    table, subjects = {"arm": ids % 2, "time": 1.5 * visit}, ids if repeated else None
    test = sf.FunctionalANOVA(formula=formula, **OPTIONS)
    with pytest.raises(ValueError, match=r"write C\(time\)"):
        test.fit(X, table, subjects=subjects).posthoc("time")
    test.set_params(formula=formula.replace("time", "C(time)"))
    assert len(test.fit(X, table, subjects=subjects).posthoc("time").labels) == 3


def test_dots_are_in_the_legend_only_where_they_are_drawn():
    for curves, dotted in ((X, False), (STRIPES, True)):
        envelope = sf.FmaxTest(**OPTIONS).fit(curves, Y).envelope_
        texts = [t.get_text() for t in envelope.plot().figure_.legends[0].get_texts()]
        assert ("Outside at one point" in texts) == dotted


def test_a_term_can_be_named_as_the_formula_has_it():
    table = {"arm": np.arange(30) % 2, "time": np.arange(30) // 10}
    test = sf.FunctionalANOVA(formula="arm * C(time)", term="C(time)", **OPTIONS)
    assert test.fit(X, table).term_ == "time"
    assert test.summary("arm:C( time )") == test.summary("arm:time") != test.summary()
    table["C(arm)"] = np.arange(30) % 4 // 2
    assert (
        test.set_params(formula=None, term="C(arm)")
        .fit(X, {name: table[name] for name in ("arm", "C(arm)")})
        .term_
        == "C(arm)"
    )


@pytest.mark.filterwarnings("ignore:The curves do not change with")
def test_a_trend_that_cannot_be_had_says_what_to_write():
    test, dose = sf.FunctionalANOVA(**OPTIONS), np.arange(30) // 10 * 2.5
    with pytest.raises(ValueError, match=r"write C\(dose\)"):
        test.fit(X, {"dose": dose}).contrast("linear")
    with pytest.raises(ValueError, match="or a dict of contrasts"):
        test.confidence_bands("linear")
    test.fit(X, np.repeat(["low", "middle", "high"], 10))
    with pytest.raises(ValueError, match="its weight") as caught:
        test.contrast("linear")
    remedy = ast.literal_eval(re.search("{.*}", str(caught.value))[0])
    assert test.contrast(remedy).labels == ("trend",)


def test_the_regions_of_equivalence_as_a_table():
    test = sf.FunctionalANOVA(**OPTIONS).fit(X, Y)
    same = test.equivalence(3.5)
    table, points = same.to_frame("regions"), same.to_frame()
    assert [*table[["label", "start", "end"]].itertuples(index=False)] == same.regions()
    assert table["n_points"].sum() == same.equivalent.sum() < same.equivalent.size
    for row in table.itertuples():
        own = points[points["grid"].between(row.start, row.end)]
        own = own[own["label"] == row.label]
        top = own.loc[own["estimate"].abs().idxmax()]
        assert own["equivalent"].all()
        assert (row.peak, row.upper, row.upper_margin) == (
            top["grid"],
            top["upper"],
            3.5,
        )
    assert list(test.equivalence(0.01).to_frame("regions")) == list(table)
    with pytest.raises(ValueError, match="of must be"):
        same.to_frame("region")


def test_levels_that_are_numbers_do_not_print_as_arithmetic():
    time = np.repeat([0, 6, 12], 10)
    test = sf.FunctionalANOVA(formula="C(time)", **OPTIONS).fit(X, {"time": time})
    for found in (test.posthoc(), test.confidence_bands("differences")):
        assert "|5 to 8|time 0 < time 6|" in cells(found)
        assert "|20 to 22|time 6 < time 12|" in cells(found)
        assert found.to_frame("regions")["direction"][0] == "0 < 6"
    assert "|group 0 < group 6|" in cells(sf.GPFTest(**OPTIONS).fit(X, time).posthoc())
