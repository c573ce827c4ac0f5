"""The default equals its page in the manual, and the ablation's copy of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfanova as sf
from benchmarks import ablation, switchable
from benchmarks.validation.anova_designs import EQUAL, UNEQUAL, T, groups
from skfanova._fields.moderated import rules
from skfanova._statistics.features import scales
from tests.estimators.anova import plain_default as plain

pytestmark = pytest.mark.filterwarnings("ignore:The curves are so skewed")


def fitted(data, n_resamples, **params):
    test = sf.FunctionalANOVA(n_resamples=n_resamples, random_state=0, **params)
    test.set_params(**dict(data.params)).fit(data.X, data.y, subjects=data.subjects)
    return test, test._result.outcome.resampler.draws(0)


def sample(sizes, deviations, noise, **shape):
    data = groups(sizes, deviations, noise, np.random.default_rng(2), **shape)
    data.X[data.y == 1, 5:8] += 0.8
    return data


SAMPLES = {
    "rough": sample((9, 7, 8), (1, 1, 1), "gaussian", length=0, n_points=25),
    "few points": sample((12, 5), (1, 2), "t", n_points=9),
    "crossing spread": sample((20, 6), (0.3 + T, 1.3 - T), "gaussian"),
    "skewed": sample((15, 15, 5), (0.25, 0.5, 1), "log-normal", n_points=32),
    "skewed, and few": sample((6, 5, 4, 4), (1, 1, 1, 1), "log-normal", length=0),
    "very smooth": sample((10, 10), (1, 1), "gaussian", length=3, n_points=40),
    "many points": sample((8, 14), (2, 1), "gaussian", n_points=150),
}


@pytest.mark.parametrize(
    ("name", "noise_floor"),
    [
        *((name, 0.05) for name in SAMPLES),
        ("very smooth", 0),
        ("rough", 0.6),
        ("many points", 0.4),
    ],
)
def test_the_page_gives_the_same_numbers(name, noise_floor):
    X, y, *_ = SAMPLES[name]
    test, signs = fitted(SAMPLES[name], 99, noise_floor=noise_floor)
    combined, adjusted = plain.analyse(X, y, signs, noise_floor)
    assert_allclose([test.statistic_, *test.null_distribution_], combined)
    assert test.pvalue_ == plain.pvalues(combined)[0]
    assert_allclose(test.adjusted_pvalues_, adjusted)
    assert_allclose(test.pointwise_statistic_, plain.f_values(X, y, signs, False)[0][0])


def test_those_samples_reach_the_floor_and_the_allowance_for_skew():
    def slope(name):
        return plain.f_values(*SAMPLES[name][:2], np.ones((0, 1)), False)[1]

    def count(name, noise_floor):
        kinds = plain.features(SAMPLES[name].X, noise_floor)
        return len(kinds), sum(Z.shape[1] for Z in kinds.values())

    assert slope("rough") == 0
    assert min(slope("skewed"), slope("skewed, and few")) > 1
    assert count("very smooth", 0.05)[1] < count("very smooth", 0)[1] - 10
    assert count("rough", 0.6)[0] < count("rough", 0.05)[0]


def test_a_smaller_group_that_does_not_vary_is_permuted():
    """Five of 25 against none of 5 is no evidence: Fisher's test gives 0.56."""
    X, y = np.zeros((30, 30)), np.repeat(["many", "few"], [25, 5])
    X[:5, 10:20] = 1
    with pytest.warns(
        UserWarning, match="'few' does not vary at all, so the test perm"
    ):
        test = sf.FunctionalANOVA(n_resamples=999, random_state=0).fit(X, y)
    assert test.pvalue_ == pytest.approx(0.56, abs=0.05)
    assert test.pvalue_ == test.set_params(equal_var=True).fit(X, y).pvalue_
    larger = np.where(np.arange(30) < 8, "few", "many")
    assert sf.FunctionalANOVA(n_resamples=99).fit(X, larger).method_ == "wild_bootstrap"


def test_the_ablation_starts_from_the_constants_of_the_package():
    for name, value in switchable.Rules()._asdict().items():
        if not isinstance(value, bool):
            assert getattr(rules, name.upper()) == value
    assert ablation.Method().noise_floor == scales.NOISE_FLOOR


@pytest.mark.filterwarnings("ignore:.*does not vary at all")
@pytest.mark.parametrize("case", ablation.RARE, ids=lambda case: case[2].__name__)
def test_the_ablation_reaches_the_rules_for_rare_cases(case):
    *_, design, switch = case
    data = design(np.random.default_rng(0))
    with_the_rule = ablation.fit(data, 0).pvalue_
    with switch:
        assert ablation.fit(data, 0).pvalue_ != with_the_rule


@pytest.mark.parametrize(
    ("design", "term"),
    [
        ("D: 15, 15, 5; ¼, ½, 1", None),
        ("one sample of 15", None),
        ("9, 14 and a covariate; 2, 1", "group"),
        ("9, 14 × 3 times; 2, 1", "time"),
    ],
)
def test_the_ablation_computes_what_the_package_does(design, term, monkeypatch):
    for module in (switchable, ablation):  # compiling would take a minute
        for name, function in list(vars(module).items()):
            if hasattr(function, "py_func"):
                monkeypatch.setattr(module, name, function.py_func)
    data = (EQUAL | UNEQUAL)[design]("log-normal", np.random.default_rng(0))
    data = data._replace(X=data.X[:, :13])
    test, signs = fitted(data, 19, term=term, alpha=0.5)
    scores = ablation.Analysis(data, signs).scores(ablation.Method())
    assert_allclose([test.statistic_, *test.null_distribution_], np.log10(scores), 1e-3)
