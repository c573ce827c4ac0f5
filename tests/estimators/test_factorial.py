from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from skfanova.datasets import make_curves
from tests import plain

OPTIONS = {"n_resamples": 59, "random_state": 0}
RNG = np.random.default_rng(0)
DESIGN = pd.DataFrame(
    {
        "a": RNG.choice(list("xyz"), 40),
        "b": RNG.choice([0, 1], 40),
        "age": RNG.normal(50, 9, 40),
    }
)
X = (
    RNG.normal(size=(40, 6))
    + 0.05 * DESIGN[["age"]].to_numpy()
    + (DESIGN[["a"]] == "x").to_numpy()
)


def f_curves(X, design, subjects=None, **options):
    test = sf.FactorialTest(statistic="fmax", **OPTIONS, **options).fit(
        X, design, subjects=subjects
    )
    return {term: band.observed[0] for term, band in test.envelopes_.items()}


def ols(values, design, formula):
    return (
        pytest.importorskip("statsmodels.formula.api")
        .ols(f"v ~ {formula}", design.assign(v=values))
        .fit()
    )


def type_three(X, design, formula):
    anova = pytest.importorskip("statsmodels.stats.anova").anova_lm
    table = pd.concat(
        [anova(ols(column, design, formula), typ=3)["F"] for column in X.T], axis=1
    )
    return table.rename(lambda name: name.replace("C(", "").replace(", Sum)", ""))


def test_type_three_on_the_dti_data(reference):
    data = reference("dti_rcst_first_visit")
    X, design = data.X[:, ~np.isnan(data.X).any(axis=0)], data.labels[["case", "sex"]]
    expected = type_three(X, design, "C(case, Sum) * C(sex, Sum)")
    found = f_curves(X, design)
    assert list(found) == ["case", "sex", "case:sex"]
    for term, curve in found.items():
        assert_allclose(curve, expected.loc[term], rtol=1e-7)


@pytest.mark.parametrize(
    ("formula", "theirs"),
    [
        (None, "C(a, Sum) * C(b, Sum) + age"),
        ("a * age + b", "C(a, Sum) * age + C(b, Sum)"),
    ],
)
def test_type_three_with_a_covariate(formula, theirs):
    expected = type_three(X, DESIGN.assign(age=DESIGN.age - DESIGN.age.mean()), theirs)
    for term, curve in f_curves(X, DESIGN, formula=formula).items():
        assert_allclose(curve, expected.loc[term])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["anova2", "anova2rm", "anova2onerm"])
def test_agrees_with_spm1d(name):
    spm1d = pytest.importorskip("spm1d")
    A, B, turn = np.array(list(product(range(3), range(4), range(5)))).T
    subjects = {"anova2": None, "anova2rm": turn, "anova2onerm": 5 * A + turn}[name]
    curves = (
        make_curves(group_sizes=(60,), n_points=12, random_state=0)[0]
        + 0.2 * (A * B)[:, None]
    )
    extra = () if subjects is None else (subjects,)
    expected = getattr(spm1d.stats, name)(curves, A, B, *extra, equal_var=True)
    found = f_curves(curves, {"A": A, "B": B}, subjects, formula="C(A) * C(B)")
    assert_allclose(list(found.values()), [one.z for one in expected])


@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize(
    ("statistic", "oneway"),
    [
        ("gpf", sf.GPFTest()),
        ("fmax", sf.FmaxTest()),
        ("erl", sf.GlobalEnvelopeTest(test_vector="f")),
        ("l2", sf.L2NormTest()),
    ],
)
def test_one_factor_is_the_one_way_test(statistic, oneway, equal_var):
    options = {"equal_var": equal_var, "n_resamples": 499, "random_state": 0}
    y = np.arange(40) % 3
    test = sf.FactorialTest(statistic=statistic, **options).fit(X, y)
    oneway.set_params(**options).fit(X, y)
    assert test.statistic_ == pytest.approx(oneway.statistic_)
    assert test.effect_size_ == pytest.approx(oneway.effect_size_)
    assert_allclose(test.posthoc().upper, oneway.posthoc().upper)
    if statistic == "l2":  # which is calibrated by its ratio to the error
        oneway = sf.FTypeTest(**options).fit(X, y)
    assert test.pvalue_ == oneway.pvalue_


def columns(design):
    a = np.array([(design.a == level) * 1.0 - (design.a == "z") for level in "xy"]).T
    b = 1.0 - 2 * design[["b"]].to_numpy()
    return {
        "1": np.ones_like(b),
        "a": a,
        "b": b,
        "age": design[["age"]].to_numpy(),
        "a:b": a * b,
    }


def residuals(matrix, values):
    return values - matrix @ np.linalg.lstsq(matrix, values, rcond=None)[0]


@pytest.mark.parametrize("term", ["a", "age", "a:b"])
def test_freedman_lane(term):
    blocks = columns(DESIGN)
    full = np.hstack(list(blocks.values()))
    reduced = np.hstack([block for name, block in blocks.items() if name != term])
    test = sf.FactorialTest(term=term, **OPTIONS).fit(X, DESIGN)
    codes = test._result.outcome.resampler.scheme.codes
    null = []
    for draw in plain.draws(test):
        shuffled = np.empty_like(X)
        shuffled[codes.argsort()[draw]] = residuals(reduced, X)
        error, without = (
            (residuals(matrix, shuffled) ** 2).sum(0) for matrix in (full, reduced)
        )
        null.append(((without - error) / blocks[term].shape[1] / (error / 33)).mean())
    assert_allclose(test.null_distribution_, null)


def test_welch_james():
    """Johansen's (1980) statistic, from the cell means."""
    cells = [X[(DESIGN.a == a) & (DESIGN.b == b)] for a, b in product("xyz", (0, 1))]
    means, errors = (
        np.array([f(g) for g in cells])
        for f in (lambda g: g.mean(0), lambda g: g.var(0, ddof=1) / len(g))
    )
    dfs = np.array([len(g) - 1 for g in cells])
    A, B = np.array([[1, 0, -1], [0, 1, -1]]), np.array([[1, -1]])
    found = f_curves(X, DESIGN[["a", "b"]], equal_var=False)
    for term, C in {
        "a": np.kron(A, [[1, 1]]),
        "b": np.kron([[1, 1, 1]], B),
        "a:b": np.kron(A, B),
    }.items():
        for point in range(6):
            S, q = np.diag(errors[:, point]), len(C)
            inner = C.T @ np.linalg.inv(C @ S @ C.T) @ C
            a = (np.diag(S @ inner) ** 2 / dfs).sum()
            expected = (
                means[:, point]
                @ inner
                @ means[:, point]
                / (q + 2 * a - 6 * a / (q + 2))
            )
            assert found[term][point] == pytest.approx(expected)


def test_effect_curves_and_table():
    test = sf.FactorialTest(**OPTIONS).fit(X, DESIGN)
    coef = dict(zip(test.coef_names_, test.coef_, strict=True))
    fitted = [
        coef["Intercept"]
        + coef[f"a[{a}]"]
        + coef[f"b[{b}]"]
        + coef[f"a[{a}]:b[{b}]"]
        + (age - DESIGN.age.mean()) * coef["age"]
        for a, b, age in DESIGN.itertuples(index=False)
    ]
    assert_allclose(fitted, X - residuals(np.hstack(list(columns(DESIGN).values())), X))
    assert_allclose(coef["a[x]"] + coef["a[y]"] + coef["a[z]"], 0, atol=1e-12)
    table = test.table_
    assert table.index.tolist() == ["a", "b", "age", "a:b"]
    assert table["df"].tolist() == [2, 1, 1, 2]
    assert table.loc["a:b", ["statistic", "pvalue", "effect_size"]].tolist() == [
        test.statistic_,
        test.pvalue_,
        test.effect_size_,
    ]
    assert test.set_params(term="a").fit(X, DESIGN).pvalue_ == table.loc["a", "pvalue"]
    assert test.set_params(term="b:a").fit(X, DESIGN).term_ == "a:b"
    f = f_curves(X, DESIGN)["a:b"]
    assert_allclose(test.pointwise_effect_size_, 2 * (f - 1) / (2 * (f - 1) + 40))


def test_marginal_means_are_unweighted_and_adjusted():
    test = sf.FactorialTest(**OPTIONS).fit(X, DESIGN)
    model = ols(X[:, 0], DESIGN, "C(a) * C(b) + age")
    cells = pd.DataFrame(
        product("xyz", (0, 1), [DESIGN.age.mean()]), columns=DESIGN.columns
    )
    means = model.predict(cells).to_numpy().reshape(3, 2)
    assert_allclose(test.confidence_bands(factor="a").estimate[:, 0], means.mean(1))
    simple = test.posthoc("a", control="z", by="b")
    assert simple.labels == (
        "x - z at b = 0",
        "y - z at b = 0",
        "x - z at b = 1",
        "y - z at b = 1",
    )
    assert_allclose(simple.observed[:, 0], (means[:2] - means[2]).T.ravel())
    with pytest.raises(ValueError, match=r"factor must name a factor.*'a', 'b'"):
        test.posthoc("age")


def test_two_levels_agree_with_the_maximum_test():
    test = sf.FactorialTest(
        term="b", statistic="fmax", n_resamples=499, random_state=0
    ).fit(X, DESIGN)
    assert test.posthoc("b").pvalue == test.pvalue_


SUBJECT, TIME = np.indices((19, 2)).reshape(2, -1)
MIXED = pd.DataFrame(
    {
        "group": np.where(SUBJECT < 9, "patient", "control"),
        "time": np.array(["pre", "post"])[TIME],
    }
)
CURVES = (
    RNG.normal(size=(38, 6)) + 2 * RNG.normal(size=(19, 6))[SUBJECT] + TIME[:, None]
)


def test_unbalanced_mixed_design_is_two_ordinary_analyses():
    test = sf.FactorialTest(**OPTIONS).fit(CURVES, MIXED, subjects=SUBJECT)
    group, changes = MIXED.group[::2], CURVES[1::2] - CURVES[::2]
    for term, curves in (
        ("group", CURVES[1::2] + CURVES[::2]),
        ("group:time", changes),
    ):
        expected = sf.GPFTest(**OPTIONS).fit(curves, group)
        assert test.table_.loc[term, "statistic"] == pytest.approx(expected.statistic_)
        assert test.table_.loc[term, "pvalue"] == expected.pvalue_
    intercept = type_three(changes, MIXED[::2], "C(group, Sum)").loc["Intercept"]
    assert_allclose(test.envelopes_["time"].observed[0], intercept)
    assert test.table_["stratum"].tolist() == [
        "subject",
        "subject:time",
        "subject:time",
    ]
    assert test.table_["df_error"].tolist() == [17, 17, 17]
    assert_allclose(
        test.posthoc("time", by="group").observed,
        [changes[9:].mean(0), changes[:9].mean(0)],
    )


def test_one_within_factor_has_the_repeated_measures_f():
    subjects, times = np.indices((12, 3)).reshape(2, -1)
    test = sf.FactorialTest(statistic="fmax", **OPTIONS).fit(
        CURVES[:36], times, subjects=subjects
    )
    expected = sf.RepeatedMeasuresTest(statistic="fmax", **OPTIONS).fit(
        CURVES[:36], times, subjects=subjects
    )
    assert_allclose(test.envelope_.observed, expected.envelope_.observed)
    assert test.effect_size_ == pytest.approx(expected.effect_size_)
    assert_array_equal(test.posthoc().panel_pvalues, expected.posthoc().panel_pvalues)


def test_trials_count_as_one_subject():
    X, _ = make_curves(group_sizes=(150,), n_points=6, random_state=0)
    subjects, speed = np.arange(150) // 5, RNG.normal(size=150)
    test = sf.FactorialTest(**OPTIONS).fit(
        X, {"group": subjects % 2, "speed": speed}, subjects=subjects
    )
    averaged = {"group": np.arange(30) % 2, "speed": speed.reshape(30, 5).mean(1)}
    expected = sf.FactorialTest(**OPTIONS).fit(X.reshape(30, 5, 6).mean(1), averaged)
    assert test.group_sizes_.sum() == 30
    assert_allclose(test.table_.iloc[:, :5], expected.table_.iloc[:, :5])


@pytest.mark.parametrize(
    "formula",
    [None, "study arm * sex + 1 dose (mg)", "~ `study arm` * C(`sex`) + `1 dose (mg)`"],
)
def test_names_with_spaces(formula):
    design = DESIGN.set_axis(["study arm", "sex", "1 dose (mg)"], axis=1)
    expected = sf.FactorialTest(**OPTIONS).fit(X, DESIGN).table_
    for table in (design, pl.DataFrame(design.to_dict("list"))):
        test = sf.FactorialTest(formula=formula, **OPTIONS).fit(X, table)
        assert test.term_ == "study arm:sex"
        assert_allclose(test.table_["statistic"], expected["statistic"])


def test_nothing_is_evaluated(capsys):
    code = "print('ran')"
    design = pd.DataFrame(
        {code: np.where(DESIGN.b, "{print('ran')}", "`x`"), "a": DESIGN.a}
    )
    for formula in (None, f"`{code}` * a", f"{code} * a"):
        assert (
            sf.FactorialTest(formula=formula, **OPTIONS).fit(X, design).term_
            == f"{code}:a"
        )
    for formula in ("a + print('hello')", "a + {print(1)}", "a + I(a)", "a + v0"):
        with pytest.raises(ValueError, match="not a column"):
            sf.FactorialTest(formula=formula).fit(X, design)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        (
            DESIGN.assign(b=DESIGN.b * (DESIGN.a != "y")),
            {},
            "cell a = 'y', b = 1 is empty.*'a:b'",
        ),
        (
            DESIGN.assign(site=DESIGN.a == "x"),
            {"formula": "a + site + b"},
            "terms 'a', 'site'.* confounded|'Intercept', 'a', 'site' are confounded",
        ),
        (DESIGN.assign(months=12 * DESIGN.age), {}, "'age', 'months' are confounded"),
        (
            DESIGN.assign(age=DESIGN.age.mask(DESIGN.index == 4)),
            {},
            "'age' .* missing in rows 4",
        ),
        (DESIGN.assign(site="one"), {}, "'site' of the design has one group"),
        (DESIGN, {"formula": "a + height"}, "'height', which is not a column"),
        (DESIGN, {"formula": "a + a:b"}, "'a:b' but not 'b'"),
        (DESIGN, {"formula": "a - 1"}, "keep the intercept"),
        (DESIGN, {"formula": "a * (b"}, "not well formed"),
        (DESIGN, {"term": "c"}, "term must be one of 'a', 'b', 'age', 'a:b'"),
        (DESIGN, {"equal_var": False, "method": "permutation"}, "cannot be permuted"),
    ],
)
def test_bad_designs(design, options, message):
    with pytest.raises(ValueError, match=message):
        sf.FactorialTest(**options).fit(X, design)


def test_bad_repeated_designs():
    test = sf.FactorialTest(incomplete="drop")
    typo = MIXED.assign(group=MIXED.group.mask(MIXED.index == 6, "control"))
    with pytest.raises(
        ValueError, match=r"'group' varies within only some subjects \(3\)"
    ):
        test.fit(CURVES, typo, subjects=SUBJECT)
    with pytest.raises(ValueError, match="'speed' varies within subjects"):
        test.fit(CURVES, MIXED.assign(speed=CURVES[:, 0]), subjects=SUBJECT)
    subjects, weeks = np.indices((12, 3)).reshape(2, -1)
    with pytest.raises(ValueError, match=r"write C\(week\)"):
        test.fit(CURVES[:36], {"week": weeks * 1.0}, subjects=subjects)


def test_a_covariate_that_is_one_of_the_points():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        curves = rng.normal(100, 2.5, size=(20, 4))
        design = {"group": np.arange(20) % 2, "baseline": curves[:, 0]}
        for stored in (curves, curves.astype(np.float32)):
            test = sf.FactorialTest(statistic="fmax", **OPTIONS).fit(stored, design)
            assert test.statistic_ < 50


def test_posthoc_within_subjects_uses_the_model_of_the_table():
    test = sf.FactorialTest(
        formula="group + time", term="time", statistic="fmax", n_resamples=499
    )
    test.fit(CURVES - 0.7 * TIME[:, None], MIXED, subjects=SUBJECT)
    band = test.posthoc("time")
    assert band.pvalue == test.pvalue_
    assert_allclose(band.observed[0], test.coef_[-2] - test.coef_[-1])


def test_renaming_levels_within_subjects_changes_nothing():
    subjects, times = np.indices((12, 3)).reshape(2, -1)
    test, tables = (
        sf.FactorialTest(equal_var=False, n_resamples=999, random_state=0),
        [],
    )
    for names in ("abc", "cab"):
        design = {"group": subjects < 5, "time": np.array(list(names))[times]}
        tables.append(test.fit(CURVES[:36], design, subjects=subjects).table_)
    assert_array_equal(tables[0]["pvalue"], tables[1]["pvalue"])


def test_a_cell_that_is_fitted_exactly_has_no_variance():
    design = {"g": ["a"] * 10 + ["b"] * 2, "x": DESIGN.age[:12]}
    with pytest.raises(ValueError, match="fits the cell 'b' exactly"):
        sf.FactorialTest(formula="g * x", equal_var=False).fit(X[:12], design)


def test_integer_codes_are_not_silently_a_covariate():
    with pytest.warns(UserWarning, match=r"3 different integers.*C\(dose\)"):
        sf.FactorialTest(**OPTIONS).fit(X, {"dose": np.arange(40) % 3})
