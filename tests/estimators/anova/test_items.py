"""Subjects crossed with items, against the classical mean squares and lmerTest."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfanova as sf
from benchmarks.validation import anova_crossed as crossed
from benchmarks.validation.anova_crossed import Study, draw
from skfanova._design.crossed import Crossed
from tests.levels import assert_rare, assert_valid, simulate

FEW = {"n_resamples": 199, "random_state": 0}


def trials(layout="nested", effect=0.0, seed=0, **more):
    study = Study(12, 10, (0.3, 0.3, 1), layout, **more)
    return draw(study, np.random.default_rng(seed), effect)


def fit(data, y=None, **params):
    test = sf.FunctionalANOVA(**FEW | params)
    y = data.y if y is None else y
    return test.fit(data.X, y, subjects=data.subjects, items=data.items)


def test_a_balanced_design_has_the_mean_squares_of_clark():
    data = trials(effect=1.0)
    cube = data.X.reshape(12, 5, 2, -1)  # subject, item, condition
    changes, items = np.diff(cube.mean(axis=1), axis=1)[:, 0], cube.mean(axis=0)
    by_subjects = changes.var(axis=0, ddof=1) / 12
    by_items = items.var(axis=0, ddof=1).sum(axis=0) / 5
    rest = cube - cube.mean(axis=1, keepdims=True) - items + items.mean(axis=0)
    shared = (rest**2).sum(axis=(0, 1, 2)) / (11 * 8) * 2 / 60
    variance = shared + (by_subjects - shared).clip(0) + (by_items - shared).clip(0)
    assert 0 < (by_subjects < shared).mean() < 1
    test = fit(data)
    assert_allclose(test.pointwise_statistic_, changes.mean(axis=0) ** 2 / variance)
    assert_allclose(test.confidence_bands("effect").estimate[0], changes.mean(axis=0))


def test_a_resample_flips_the_subjects_and_the_items():
    data = trials()
    problem = fit(data, statistic="fmax")._result.problem
    field = problem.errors.field(problem.hypothesis())
    signs = np.random.default_rng(0).choice([-1, 1], 22)
    cube = data.X.reshape(12, 5, 2, -1)
    changes, items = np.diff(cube.mean(axis=1), axis=1)[:, 0], cube.mean(axis=0)
    rest = cube - cube.mean(axis=1, keepdims=True) - items + items.mean(axis=0)
    e = (rest**2).sum(axis=(0, 1, 2)) / (11 * 8) * 2 / 60
    u = (changes - changes.mean(axis=0)) * (12 / 11) ** 0.5 * signs[:12, None]
    v = (items - items.mean(axis=0)) * (5 / 4) ** 0.5 * signs[12:].reshape(5, 2, 1)

    def combined(s, i):
        return np.maximum(s, e) + np.maximum(i, e) - e

    flipped = (u**2).sum(axis=0) / 144, (v**2).sum(axis=(0, 1)) / 25
    effect = u.mean(axis=0) + np.diff(v.mean(axis=0), axis=0)[0]
    variance = combined(u.var(0, ddof=1) / 12, v.var(0, ddof=1).sum(axis=0) / 5)
    expected = effect**2 * combined(*flipped) / sum(flipped) / variance
    assert_allclose(field.whole(signs[None])[0, :, 0], expected)


def test_the_estimates_are_those_of_generalised_least_squares(monkeypatch):
    monkeypatch.setattr(Crossed, "_variance_ratios", lambda *_: [2.0, 0.5])
    data = trials("counterbalanced", missing=0.3)
    same = [ids == ids[:, None] for ids in (data.subjects, data.items)]
    matrix = np.c_[np.ones(len(data.y)), data.y]
    Z = np.linalg.solve(np.eye(len(data.y)) + 2 * same[0] + 0.5 * same[1], matrix)
    expected = np.linalg.solve(Z.T @ matrix, Z.T @ data.X)[1]
    test = fit(data)
    assert_allclose(test.confidence_bands("effect").estimate[0], expected)
    assert_allclose(test.coef_[2] - test.coef_[1], expected)


def test_mouse_tracking(reference):
    """The values are lmerTest's, with random subject slopes and item intercepts."""
    mice = reference("mouse_tracking")
    ids = {"subjects": mice.labels["subject"], "items": mice.labels["item"]}
    test = sf.FunctionalANOVA(**FEW).fit(mice.X, mice.labels["condition"], **ids)
    estimates = test.confidence_bands("effect").estimate[0, [50, 70, 80]]
    errors = np.abs(estimates) / test.pointwise_statistic_[[50, 70, 80]] ** 0.5
    assert_allclose(estimates, [-31.7, -152.5, -130.3], rtol=0.04)
    # lmerTest gives the items of both conditions one variance, and we do not.
    assert_allclose(errors, [22.1, 37.5, 37.1], rtol=0.12)


@given(st.integers(0, 99))
def test_names_units_and_repeats_change_nothing(seed):
    data = trials("counterbalanced", seed=seed, missing=0.1)
    data = data._replace(X=data.X[:, :6])
    other = crossed.Trials(1e9 + 1e6 * data.X, data.y, 50 - data.subjects, -data.items)
    other = crossed.Trials(*(np.concatenate([one, one]) for one in other))
    one, two = (fit(each, statistic="fmax", n_resamples=39) for each in (data, other))
    assert one.pvalue_ == two.pvalue_
    assert_allclose(one.pointwise_statistic_, two.pointwise_statistic_, 1e-6)


@pytest.mark.parametrize(
    "params",
    [{"statistic": name} for name in ("gpf", "l2", "fmax", "neyman", "erl")]
    + [
        {"correction": name}
        for name in ("cluster", "tfce", "interval", "cluster_depth")
    ]
    + [{"correction": "fdr", "n_resamples": 999}, {"alternative": "greater"}]
    + [{"ranks": True}, {"incomplete": "drop"}],
    ids=str,
)
def test_every_choice(params):
    test = fit(trials("repeated", 3.0), **params)
    assert test.pvalue_ <= 0.02
    assert test.adjusted_pvalues_[15] <= 0.05
    assert "10 items" in test.report()


def test_the_items_of_the_smallest_condition_are_told():
    data = trials()
    test = fit(data, data.items < 4)
    assert "10, at least 4 in each condition" in test.summary()
    assert "10 items, at least 4 in each condition." in test.report()
    assert "There were 10 items." in fit(trials("repeated")).report()


@pytest.mark.parametrize("channels", ["separate", "joint"])
def test_channels_and_gaps(channels):
    data = trials("counterbalanced", 3.0, missing=0.1)
    X = np.stack([data.X, 100 * np.random.default_rng(0).normal(size=data.X.shape)], 1)
    X[::5, :, 10:18] = np.nan
    test = fit(data._replace(X=X), channels=channels)
    assert test.pvalue_ <= 0.01
    assert test.posthoc().outside[:, 15].tolist() == [True, False]
    assert "subjects and items are both random" in test.summary()
    assert "survives" in test.diagnostics().summary()
    assert len(test.plot().figure_.axes) > 1


def test_variables_of_subjects_items_and_trials():
    data, rng = (
        draw(Study(16, 18, (0, 0.3, 1)), np.random.default_rng(0)),
        np.random.default_rng(1),
    )
    table = {
        "kind": (data.items % 3).astype(str),
        "group": data.subjects % 2,
        "frequency": rng.normal(size=18)[data.items],
        "speed": rng.normal(size=288),
    }
    X = (
        data.X[:, :8]
        + 2 * table["frequency"][:, None]
        + 3 * (data.items % 3 == 2)[:, None]
    )
    formula = "kind * group + frequency + speed"
    test = fit(data._replace(X=X), table, formula=formula, term="kind")
    found = test.table_["pvalue"] <= 0.05
    assert found[found].index.tolist() == ["kind", "frequency"]
    assert (test.posthoc("kind").overall_pvalues <= 0.05).tolist() == [
        False,
        True,
        True,
    ]
    assert test.contrast({"last": {"2": 1, "0": -1}}, "kind").pvalue <= 0.05
    band = test.confidence_bands("effect", "frequency")
    assert ((band.lower < 2) & (band.upper > 2) & (band.lower > 1)).all()
    assert test.equivalence(3.0, "group").pvalue < 0.05


def test_one_sample():
    data = trials()
    cube = data.X.reshape(12, 10, -1)
    s, i = cube.mean(axis=1), cube.mean(axis=0)
    e = ((cube - s[:, None] - i + i.mean(axis=0)) ** 2).sum(axis=(0, 1)) / 99 / 120
    variance = np.maximum(s.var(0, ddof=1) / 12, e) + np.maximum(
        i.var(0, ddof=1) / 10, e
    )
    test = sf.FunctionalANOVA(popmean=1, **FEW)
    test.fit(data.X, subjects=data.subjects, items=data.items)
    assert_allclose(
        test.pointwise_statistic_, (s.mean(axis=0) - 1) ** 2 / (variance - e)
    )


def test_pipelines_and_searches_route_the_items():
    X, y, subjects, items = data = trials(effect=1.0)
    steps = make_pipeline(sf.FourierProjector(n_basis=5), sf.FunctionalANOVA(**FEW))
    expected = fit(data._replace(X=steps[0].fit_transform(X))).pvalue_
    ids = {"subjects": subjects, "items": items}
    prefixed = {f"functionalanova__{name}": one for name, one in ids.items()}
    assert steps.fit(X, y, **prefixed)[-1].pvalue_ == expected
    with sklearn.config_context(enable_metadata_routing=True):
        assert steps.fit(X, y, **ids)[-1].pvalue_ == expected
        assert steps.score(X, y, **ids) > 0
        with pytest.raises(ValueError, match="fitted with items="):
            steps.score(X, y, subjects=subjects)
    search = sf.GridSearchTest(steps, {"fourierprojector__n_basis": [5]}, **FEW)
    assert search.fit(X, y, **ids).pvalue_ == expected
    with pytest.raises(ValueError, match="takes no items"):
        sf.GridSearchTest(sf.FactorialTest(), {}).fit(X, y, **ids)


def test_a_conclusion_that_rests_on_one_item():
    data = trials(effect=1.5)
    data.X[data.items == 3] -= 5
    text = fit(data._replace(items=data.items + 100)).diagnostics().summary()
    verdict = next(line for line in text.splitlines() if "does not survive" in line)
    assert "not significant" in verdict and "item 103 (p = 0.00" in verdict
    assert verdict.count("item") == 1


def test_too_few_items():
    data = trials()
    with pytest.raises(ValueError, match=r"has only 2 item\(s\), too few"):
        fit(crossed.Trials(*(one[data.items < 4] for one in data)))
    with pytest.warns(UserWarning, match=r"only 3 item\(s\).*reject too often"):
        fit(crossed.Trials(*(one[data.items < 6] for one in data)))
    with pytest.raises(ValueError, match="No item was shown to two subjects"):
        fit(data._replace(items=np.arange(120)))
    with pytest.raises(ValueError, match="items= needs subjects="):
        fit(data._replace(subjects=None))


@pytest.mark.parametrize(
    ("formula", "call"),
    [
        ("cue + (1 | id)", "'cue').fit(X, table, subjects=table['id'])"),
        (
            "Y ~ (1 + C(cue) | id) + cue + (1|word)",
            "'cue').fit(X, table, subjects=table['id'], items=table['word'])",
        ),
        ("(1|word) + (1|id)", "(popmean=0).fit(X, subjects=table['id'], items="),
        ("cue + (1 | cage/id)", "subjects=table['cage'])"),
    ],
)
def test_random_terms_get_the_call_to_write(formula, call):
    data = trials()
    table = pd.DataFrame({"cue": data.y, "id": data.subjects, "word": data.items})
    with pytest.raises(ValueError, match="random terms") as caught:
        sf.FunctionalANOVA(formula=formula).fit(data.X, table)
    assert call in str(caught.value)


@pytest.mark.slow
def test_size():
    studies = [crossed.STUDIES[at] for at in (1, 6, 9)]
    assert_valid({one: simulate(partial(crossed.pvalues, one), 60) for one in studies})


@pytest.mark.slow
def test_no_false_pair_or_region_beside_an_effect():
    def false_claims(seed):
        data = draw(Study(10, 18, (0, 0.5, 1)), np.random.default_rng(seed))
        X, y = data.X[:, :10], data.items % 3
        X[y == 2, :2] += 10
        test = fit(data._replace(X=X), y, statistic="fmax", random_state=seed)
        band = test.confidence_bands("differences")
        clear = (band.lower > 0) | (band.upper < 0)
        return test.adjusted_pvalues_[2:].min() <= 0.05, clear[0].any() | clear[
            :, 2:
        ].any()

    assert_rare({"items": simulate(false_claims, 150)})


@pytest.mark.slow
def test_the_unit_to_name_is_the_one_that_was_treated():
    def pvalues(seed):
        rng, cages = np.random.default_rng(seed), np.arange(48) // 4
        X = rng.normal(size=(48, 5)) + rng.normal(size=(12, 5))[cages]
        test = sf.FunctionalANOVA(statistic="fmax", n_resamples=99, random_state=seed)
        units = cages, np.arange(48)
        return [test.fit(X, cages % 2, subjects=ids).pvalue_ for ids in units]

    by_cage, by_mouse = simulate(pvalues, 200).T
    assert_valid({"cages": by_cage[:, None]})
    assert (by_mouse <= 0.05).mean() > 0.3


@pytest.mark.parametrize("keyword", ["subjects", "items"])
def test_ids_that_are_left_in_the_table(keyword):
    data = trials()
    table = pd.DataFrame({"group": data.y, "id": getattr(data, keyword)})
    with pytest.warns(UserWarning) as caught:
        fit(data, table)
    assert f"'id' of the design is also passed as {keyword}=" in str(caught[0].message)
    expected = fit(data).pvalue_
    assert fit(data, table, formula="group").pvalue_ == expected
    assert fit(data, table.drop(columns="id")).pvalue_ == expected
