"""Transforms and splines in formulas, curves at chosen values, and lines that bend."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import skfanova as sf
from benchmarks.validation import anova_covariates as simulated
from tests.levels import assert_rare, assert_valid, simulate

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "group": np.repeat(["a", "b"], [22, 18]),
        "age": RNG.uniform(20, 70, 40),
        "dose": RNG.lognormal(size=40),
    }
)
NOISE = RNG.normal(size=(40, 8))
X = NOISE + np.outer(((TABLE.age - 45) / 30) ** 2, np.linspace(0, 1, 8))
BENT = NOISE + ((TABLE.age.to_numpy()[:, None] - 45) / 10) ** 2
VISITS = pd.DataFrame(
    {"group": np.repeat(["a", "b"], 20), "time": np.tile([0, 1.5, 3, 6], 10)}
)
SUBJECTS = np.arange(40) // 4


def fit(formula, curves=X, table=TABLE, subjects=None, **options):
    test = sf.FunctionalANOVA(formula=formula, n_resamples=99, random_state=0)
    return test.set_params(**options).fit(curves, table, subjects=subjects)


def ols(formula, point, table=TABLE):
    for ours, patsy in (("log(", "np.log("), ("sqrt(", "np.sqrt(")):
        formula = formula.replace(ours, patsy)
    return smf.ols(f"y ~ {formula}", table.assign(y=X[:, point])).fit()


@pytest.mark.parametrize(
    ("term", "theirs", "df"),
    [
        ("bs(age, df=4)", None, 4),
        ("bs(age, 5, degree=2)", "bs(age, df=5, degree=2)", 5),
        ("bs(age, knots=[35, 50])", None, 5),
        ("bs(log(dose), df=3)", None, 3),
        ("cr(age, df=4)", None, 3),
        ("cr(age, df=3, constraints='center')", None, 3),
        ("poly(age, 2)", "age + I(age**2)", 2),
        ("poly(age, degree=1)", "age", 1),
        ("log(dose + 1)", None, 1),
        ("sqrt(dose)", None, 1),
        ("center(age)", None, 1),
        ("scale(age)", None, 1),
        ("I((age - 40)^2)", "I((age - 40)**2)", 1),
    ],
)
@pytest.mark.filterwarnings("ignore:The design matrix is rank")
def test_f_is_that_of_statsmodels(term, theirs, df):
    theirs = f"({theirs or term})"
    for formula, tested, full, null in (
        (f"group + {term}", term, f"group + {theirs}", "group"),
        (f"group * {term}", None, f"group * {theirs}", f"group + {theirs}"),
    ):
        test = fit(formula, term=tested, equal_var=True, statistic="fmax")
        expected = ols(full, 7).compare_f_test(ols(null, 7))[0]
        assert_allclose(test.pointwise_statistic_[7], expected)
        assert test.table_["pointwise_df"][test.term_] == df
    named = sf.FactorialTest(formula=f"group + {term}", term=term, n_resamples=99)
    assert named.fit(X, TABLE).table_["df"][term] == df


def test_a_scaled_slope_is_per_deviation():
    plain, scaled = (fit(one).coef_[1] for one in ("age", "scale(age)"))
    assert_allclose(scaled, plain * TABLE.age.std())


def test_names_and_spaces():
    table = TABLE.rename(columns={"group": "center", "age": "df", "dose": "log(x)"})
    table["4"] = 0
    test = fit("center * bs(df, df=4) + center(`log(x)`) + bs(df,df = 4)", table=table)
    expected = fit("group * bs(age, df=4) + dose")
    assert_allclose(test.table_["statistic"], expected.table_["statistic"])
    assert test.summary("bs(df,df=4)") == test.summary("bs(df, df=4)")
    assert fit("log(x)", table=table).term_ == "log(x)"
    copy = pickle.loads(pickle.dumps(test))
    assert copy.confidence_bands(at={"df": 30}).labels[0] == "a at df = 30"


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("bs(age, df=print(1))", "literals"),
        ("bs(age, df=2 + 2)", "literals"),
        ("bs(age, _state={})", "literals"),
        ("bs(age, **{'df': 4})", "literals"),
        ("I(print(age))", "literals"),
        ("I(age.__class__)", "literals"),
        ("I([print(1) for age in (1,)])", "literals"),
        ("log(bs(age))", "literals"),
        ("log(age, 2)", "literals"),
        ("bs(weight)", "not a column"),
        ("bs(age", "not a column"),
        ("np.log(age)", "functions C, bs"),
        ("I(age * dose)", "takes one"),
        ("log(group)", "not a column of numbers"),
        ("log(age - 30)", "no finite value"),
        ("I(age**9**9**9)", "no finite value"),
        ("I(age * 0)", "one value"),
        ("bs(age, df=2)", "cannot be computed"),
        ("bs(age, df='4')", "cannot be computed"),
        ("cr(age)", "cannot be computed"),
        ("bs(age, df=1000000000)", "more different values than the 40"),
        ("age + bs(age, df=4)", "confounded"),
        ("group / log(age)", "Only factors can be nested"),
    ],
)
def test_refusals(formula, message, capsys):
    with pytest.raises(ValueError, match=message):
        fit(formula)
    assert capsys.readouterr().out == ""


@given(st.floats(1e-3, 1e3), st.floats(-1e4, 1e4), st.sampled_from(["bs", "poly"]))
def test_the_units_of_a_covariate_do_not_matter(factor, shift, function):
    formula, moved = (
        f"{function}(age, 3)",
        TABLE.assign(age=factor * (TABLE.age + shift)),
    )
    one, other = (fit(formula, table=t, statistic="gpf") for t in (TABLE, moved))
    assert_allclose(one.statistic_, other.statistic_, rtol=1e-6)
    assert one.pvalue_ == other.pvalue_


@pytest.mark.parametrize(
    "formula", ["group * bs(age, df=4)", "group + age + I(age**2)"]
)
def test_means_and_pairs_at_chosen_values_are_the_predictions(formula):
    test, at = fit(formula + " + log(dose)"), {"age": [30, 60], "dose": 2}
    new = pd.DataFrame({"group": list("abab"), "age": [30, 30, 60, 60], "dose": 2})
    expected = ols(formula + " + log(dose)", 7).predict(new).to_numpy()
    means = test.confidence_bands("means", "group", at=at)
    assert means.labels[2] == "a at age = 60, dose = 2"
    assert_allclose(means.estimate[:, 7], expected)
    pairs = expected[::2] - expected[1::2]
    assert_allclose(test.posthoc(at=at).observed[:, 7], pairs)
    assert_allclose(
        test.contrast({"c": {"a": 1, "b": -1}}, at=at).observed[:, 7], pairs
    )
    assert_allclose(test.equivalence(9, at=at).band.estimate[:, 7], pairs)
    ages = test.posthoc("age", by="group", at=at)
    assert ages.labels[0] == "age 30 - age 60 at group = a, dose = 2"
    assert_allclose(ages.observed[:, 7], expected[:2] - expected[2:])


@pytest.mark.parametrize("curve", ["poly(time, 2)", "(time + I(time**2))"])
def test_chosen_values_within_subjects(curve):
    test = fit(f"group * {curve}", table=VISITS, subjects=SUBJECTS)
    new = pd.DataFrame({"group": list("abab"), "time": [1, 1, 5, 5]})
    expected = ols("group * (time + I(time**2))", 3, VISITS).predict(new)
    found = test.confidence_bands(at={"time": [1, 5]})
    assert_allclose(found.estimate[:, 3], expected)


def test_a_saturated_spline_within_subjects_has_the_classical_f():
    table = VISITS[["time"]]
    spline = fit("bs(time, df=3)", table=table, subjects=SUBJECTS)
    factor = fit("C(time)", table=table, subjects=SUBJECTS, equal_var=True)
    assert_allclose(spline.pointwise_statistic_, factor.pointwise_statistic_)
    with pytest.raises(ValueError, match="Use FunctionalANOVA"):
        sf.FactorialTest(formula="bs(time)").fit(X, table, subjects=SUBJECTS)


def test_a_covariate_alone_gives_a_curve_for_each_value():
    test = fit("bs(age, df=4)", BENT)
    band = test.confidence_bands(at={"age": [25, 45]})
    assert band.labels == ("age 25", "age 45")
    assert (band.lower[0] > band.upper[1]).all()
    assert "4 degrees of freedom" in test.report()
    assert test.regions_["ci_excludes_zero"].all()
    test.plot()
    with pytest.warns(UserWarning, match="age = 80, outside the observed") as caught:
        test.posthoc(at={"age": [45, 80]})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"group": "a"}, "by='group'"),
        ({"log(dose)": 1}, "values of 'dose' itself"),
        ({"age": 30}, "not a numeric column of the model"),
        ({"dose": []}, "finite number"),
        ({"dose": [1, np.nan]}, "finite number"),
        ([1, 2], "must be a dict"),
    ],
)
def test_bad_values(at, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit("group + log(dose)").posthoc(at=at)


def test_a_test_without_covariates_has_no_values():
    with pytest.raises(ValueError, match="has none"):
        sf.FmaxTest(n_resamples=99).fit(X, TABLE.group).posthoc(at={"age": 30})


def test_a_bent_line_is_warned_of_and_the_remedy_works():
    gappy = np.where(stats.norm.cdf(NOISE[::-1]) < 0.1, np.nan, BENT)
    for curves in (BENT, gappy, 1e9 + BENT, np.stack([NOISE, BENT], axis=1)):
        with pytest.warns(UserWarning, match=r"Write bs\(age, df=4\) in"):
            fit("group + age", curves)
    with pytest.warns(UserWarning, match="straight line"):
        sf.FactorialTest(n_resamples=99).fit(BENT, TABLE)
    fit("group + bs(age, df=4)", BENT)
    # Opposite bends cancel but for the interaction.
    opposed = NOISE + (BENT - NOISE) * np.where(TABLE.group == "a", 1, -1)[:, None]
    with pytest.warns(UserWarning, match="straight line"):
        fit("group * age", opposed)


def test_visit_times_that_level_off_are_warned_of():
    levels = 5 * NOISE[SUBJECTS, :1]
    times = VISITS.time.to_numpy()[:, None]
    curves = NOISE + levels + 3 * (times > 0)
    with pytest.warns(UserWarning, match=r"bs\(time, df=3\), or .* C\(time\)"):
        fit(None, curves, VISITS, SUBJECTS)
    for formula in ("group * bs(time, df=3)", "group * C(time)"):
        fit(formula, curves, VISITS, SUBJECTS)
    fit(None, NOISE + levels + 3 * times, VISITS, SUBJECTS)


@pytest.mark.slow
def test_straight_lines_are_left_in_peace():
    cases = {
        name: simulate(partial(simulated.is_warned, (name, 0)), 50, checks=True)
        for name in simulated.LINES
    }
    assert_rare(cases, 0.01)


@pytest.mark.slow
def test_size():
    events = {name: partial(simulated.pvalues, name) for name in simulated.NULLS}
    assert_valid({name: simulate(event, 50) for name, event in events.items()})


@pytest.mark.slow
def test_bands_at_chosen_values_cover_beside_a_large_effect():
    events = {name: partial(simulated.misses, name) for name in simulated.BANDS}
    assert_rare({name: simulate(event, 70) for name, event in events.items()}, 0.06)
