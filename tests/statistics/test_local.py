"""Families of many groups in local coefficients, against the general fields."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfanova as sf
from skfanova._design.local import LocalModel
from skfanova._fields.gappy import local as gappy
from skfanova._fields.gappy.field import GappyField, GappyModeration
from skfanova._fields.robust import local as robust
from skfanova._fields.robust.sandwich import Sandwich
from skfanova._utils import limits

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

K = 8
FAMILIES = {
    "pairs": lambda marginals: marginals.differences(),
    "control": lambda marginals: marginals.differences("2"),
    "means": lambda marginals: marginals.means(),
    "against all": lambda marginals: marginals.against_all(),
}


def curves(n, gaps):
    """Return skewed curves, in which two points share their gaps."""
    rng = np.random.default_rng(0)
    X = rng.exponential(size=(n, 6)) ** 2
    if gaps:
        X[:, :3][rng.random((n, 3)) < 0.06] = np.nan
        X[np.isnan(X[:, 0]), 4] = np.nan
    return X


def fitted(X, table, formula, subjects=None, **options):
    test = sf.FunctionalANOVA(
        formula=formula, statistic="l2", n_resamples=99, random_state=0, **options
    )
    return test.fit(X, table, subjects=subjects)


def with_dropout(formula, gaps=True, **options):
    ids, time = np.divmod(np.delete(np.arange(3 * 51), [2, 7, 8, 20, 41, 100]), 3)
    table = {
        "group": (ids % K).astype(str),
        "time": time.astype(str),
        "sex": (ids // K % 2).astype(str),
        "age": 50 + 20 * np.sin(ids),
    }
    table = {name: table[name] for name in table if name in formula}
    return fitted(curves(len(ids), gaps), table, formula, ids, **options)


def independent(formula):
    rows = np.arange(8 * K + 3)
    table = {"group": (rows % K).astype(str), "age": 50 + 20 * np.sin(rows)}
    table = {name: table[name] for name in table if name in formula}
    return fitted(curves(len(rows), gaps=True), table, formula)


def family_of(test, kind, factor="group", by=None):
    problem = test._result.problem
    marginals = problem.design.marginals(problem.sample, factor, by, kind != "means")
    return problem.errors.assume(FAMILIES[kind](marginals))


def assert_same_field(found, expected):
    signs = np.random.default_rng(1).choice([-1, 1], (5, expected.n_rows))
    assert_allclose(found.observed, expected.observed, atol=1e-10)
    assert_allclose(found.layout.scale, expected.layout.scale)
    values = expected.whole(signs)
    assert_allclose(found.whole(signs), values, atol=1e-10)
    some = np.array([1, 4])
    assert_allclose(
        found.evaluate(found.prepare(signs), some), values[:, some], atol=1e-10
    )


def assert_same_sandwich(family):
    model = LocalModel.narrowest(family.units)
    expected = Sandwich(family, signed=True, about_estimates=True)
    assert_same_field(robust.LocalSandwich(family, model), expected)
    return expected


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "formula",
    ["group + time", "group * time", "group * time + age", "sex + group * age + time"],
)
def test_the_robust_t_of_pairs(formula, gaps, monkeypatch):
    monkeypatch.setattr(robust, "_CHUNK_FLOATS", 3000)
    assert_same_sandwich(family_of(with_dropout(formula, gaps), "pairs"))


@pytest.mark.parametrize("formula", ["group + time", "group * time"])
def test_the_robust_t_of_other_families(formula):
    test = with_dropout(formula)
    general = [assert_same_sandwich(family_of(test, kind)) for kind in FAMILIES]
    assert any(field.coupling is not None for field in general)
    assert_same_sandwich(family_of(test, "pairs", "time"))
    assert_same_sandwich(family_of(test, "control", "group", by="time"))


@pytest.mark.parametrize("formula", ["group", "group + age", "group * age"])
def test_the_moderated_t_with_gaps(formula, monkeypatch):
    monkeypatch.setattr(gappy, "_FEWEST_MEANS", K)
    test = independent(formula)
    for kind in FAMILIES:
        moderation = GappyModeration(family_of(test, kind), allow_for_skew=True)
        found = gappy.family_field(moderation)
        assert isinstance(found, gappy.LocalGappyField) and found.coupling is not None
        assert_same_field(found, GappyField(moderation, moderation.full, False, True))


@pytest.mark.parametrize(
    ("formula", "n_own", "n_local"),
    [
        ("group + time", 1, 3),
        ("group * time", 3, 3),
        ("sex + group * age + time", 2, 5),
    ],
)
def test_a_pair_needs_only_its_two_groups(formula, n_own, n_local):
    family = family_of(with_dropout(formula), "pairs")
    model = LocalModel.narrowest(family.units)
    assert (model.n_own, model.n_local) == (n_own, n_local)
    assert model.contrasts(family.contrasts).ends.shape == (K * (K - 1) // 2, 2)


def test_groups_without_spread_keep_their_estimates():
    ids, time = np.divmod(np.arange(1, 3 * 6 * K), 3)
    X = curves(len(ids), gaps=False)
    X[ids % K < 3] = (ids % K == 2)[ids % K < 3, None]
    table = {"group": (ids % K).astype(str), "time": time.astype(str)}
    family = family_of(fitted(X, table, "group * time", ids), "pairs")
    found = robust.LocalSandwich(family, LocalModel.narrowest(family.units))
    expected = Sandwich(family, signed=True)
    assert_allclose(
        found.layout.restore(found.observed),
        expected.layout.restore(expected.observed),
        atol=1e-9,
    )
    assert (np.abs(found.observed[0]) < 1e-3).all()  # both are 0
    assert (np.abs(found.observed[1]) > 1e5).all()  # 0 against 1


def test_a_family_that_would_not_fit_is_refused(monkeypatch):
    family = family_of(with_dropout("group + time"), "pairs")
    monkeypatch.setattr(limits, "_HARMLESS", 0)
    monkeypatch.setattr(limits, "memory_size", lambda: 10**5)
    with pytest.raises(ValueError, match="28 comparisons would need"):
        robust.LocalSandwich(family, LocalModel.narrowest(family.units))


def test_users_get_the_same_on_either_path(monkeypatch):
    test = with_dropout("group + time")
    assert robust.local_model_for(family_of(test, "pairs")) is not None
    found = test.posthoc("group"), test.confidence_bands("differences", factor="group")
    monkeypatch.setattr(robust, "_COST_OF_A_STEP", np.inf)
    test = with_dropout("group + time", n_jobs=2)
    assert_allclose(found[0].panel_pvalues, test.posthoc("group").panel_pvalues)
    band = test.confidence_bands("differences", factor="group")
    assert_allclose(found[1].upper, band.upper)
