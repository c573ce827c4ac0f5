"""Formulas, trends and ids, as users write them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import skfanova as sf

RNG = np.random.default_rng(0)
X = RNG.normal(size=(24, 6))
TABLE = pd.DataFrame(
    {"a": list("xy") * 12, "b": list("ppqq") * 6, "age": RNG.random(24)}
)
FEW = {"n_resamples": 99, "random_state": 0}


def terms(formula, table=TABLE):
    return list(sf.FunctionalANOVA(formula=formula, **FEW).fit(X, table).table_.index)


@pytest.mark.parametrize(
    ("formula", "plain"),
    [
        ("Y ~ a * age", "a * age"),
        ("`knee angle` ~ .", "a + b + age"),
        ("age ~ .", "a + b"),
        (". - b", "a + age"),
        ("~ .^2", "(a + b + age)**2"),
        (". + poly(age, 2)", "a + b + poly(age, 2)"),
        (". + I(age^2)", "a + b + age + I(age^2)"),
        (". + log(age)", "a + b + age + log(age)"),
        (". + scale(age)", "a + b + scale(age)"),
        ("(a + b)**01", "a + b"),
        ("(a + b)^99999999999999", "a * b"),
    ],
)
def test_formulas_as_in_r(formula, plain):
    assert terms(formula) == terms(plain)


@pytest.mark.parametrize("written", ["factor(dose)", "as.factor( `dose` )"])
def test_a_factor_as_r_marks_it(written):
    table = TABLE.assign(dose=[0.5, 1.5, 4.0] * 8)
    test = sf.FunctionalANOVA(formula=f"Y ~ a * {written}", term=written, **FEW)
    same = sf.FunctionalANOVA(formula="a * C(dose)", term="dose", **FEW)
    assert test.fit(X, table).pvalue_ == same.fit(X, table).pvalue_
    pd.testing.assert_frame_equal(test.table_, same.table_)


def test_a_column_may_be_called_factor():
    table = TABLE.rename(columns={"a": "factor", "b": "factor(b)"})
    assert terms("factor(factor) + factor(b)", table) == ["factor", "factor(b)"]


def test_a_dot_that_takes_in_the_ids():
    table = pd.DataFrame({"id": np.arange(24) // 2, "group": np.arange(24) // 12})

    def fit(formula):
        test = sf.FunctionalANOVA(formula=formula, **FEW)
        return test.fit(X, table, subjects=table["id"])

    with pytest.warns(UserWarning) as caught:
        fit("Y ~ .")
    assert "'id' of the design is also passed as subjects=" in str(caught[0].message)
    with pytest.raises(ValueError, match=r"formula='\. - id'"):
        fit("Y ~ . + (1 | id)")
    assert fit(". - id").pvalue_ == fit("group").pvalue_


@pytest.mark.parametrize(
    ("formula", "hint"),
    [
        ("factor(a, ordered = TRUE) + b", "name alone"),
        ("a + b %in% a", "write A / B"),
        ("Y ~ 1", r"\(popmean=0\)"),
        ("a + Error(b / a)", "as subjects="),
        ("a + s(age)", r"such as cr\(age"),
    ],
)
def test_the_functions_of_r_get_their_equivalents(formula, hint):
    with pytest.raises(ValueError, match=hint):
        terms(formula)


def test_a_name_may_hold_a_dot_or_a_tilde():
    table = TABLE.rename(columns={"a": "a~1", "b": "b.c"})
    assert (
        terms("y ~ `a~1` + b.c", table) == terms("a~1 + b.c", table) == ["a~1", "b.c"]
    )


@pytest.mark.parametrize(
    "formula",
    [
        "(a-a)/b",
        "(a-a)**2",
        "a**0",
        "a ~ b ~ age",
        "log(Y) ~ a",
        "Y ~",
        "a + ..",
        "()",
    ],
)
def test_a_malformed_formula_gets_a_value_error(formula):
    with pytest.raises(ValueError, match="formula"):
        terms(formula)


@pytest.mark.parametrize("subjects", [None, np.arange(24) // 3])
def test_an_ordered_categorical_has_trends(subjects):
    scale, steps = ["none", "low", "mid", "high"], np.tile([0, 1, 3], 8)
    names = [scale[at] for at in steps]

    def trend(labels):
        test = sf.FunctionalANOVA(**FEW).fit(X, labels, subjects=subjects)
        return test.contrast("linear").observed

    assert_allclose(trend(pd.Categorical(names, scale, ordered=True)), trend(steps))
    assert_allclose(trend(pl.Series(names, dtype=pl.Enum(scale))), trend(steps))
    with pytest.raises(ValueError, match="ordered Categorical"):
        trend(pd.Categorical(names, scale))


@pytest.mark.parametrize(
    ("test", "labels"),
    [
        (sf.FunctionalANOVA(), TABLE.a),
        (sf.FunctionalANOVA(), TABLE),
        (sf.FunctionalANOVA(popmean=0), None),
        (sf.FactorialTest(), TABLE.a),
        (sf.RepeatedMeasuresTest(), TABLE.a),
    ],
)
def test_one_subject_is_no_sample(test, labels):
    with pytest.raises(ValueError, match=r"one subject, 'Ann'.*leave subjects= out"):
        test.fit(X, labels, subjects=["Ann"] * 24)


def test_one_subject_a_group_is_no_sample():
    with pytest.raises(ValueError, match="leave subjects= out"):
        sf.FunctionalANOVA().fit(X, TABLE.a, subjects=TABLE.a)


def test_the_remedy_where_no_subject_is_complete():
    labels, ids = np.arange(24) % 4, np.arange(24) // 2
    test = sf.FunctionalANOVA(incomplete="drop", **FEW)
    with pytest.raises(ValueError, match="incomplete='use'"):
        test.fit(X, labels, subjects=ids)
    assert test.set_params(incomplete="use").fit(X, labels, subjects=ids).pvalue_ > 0.05
