from itertools import combinations, permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skfanova as sf
from skfanova.datasets import make_repeated_curves
from tests import plain

GRID = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, size=7))
CUBE = np.random.default_rng(1).normal(size=(6, 3, 7)) + 3 * np.arange(6)[:, None, None]
CUBE[:, 2] += 0.8
OPTIONS = {"n_resamples": 59, "random_state": 0, "grid": GRID}


def fit(test, cube=CUBE):
    subjects, conditions = np.indices(cube.shape[:2]).reshape(2, -1)
    return test.fit(cube.reshape(len(subjects), -1), conditions, subjects=subjects)


def sums(cube):
    n = len(cube)
    effects = cube.mean(0) - cube.mean((0, 1))
    errors = cube - effects - cube.mean(1, keepdims=True)
    between = n * (effects**2).sum(0)
    return between, between * (n - 1) / (errors**2).sum((0, 1))


STATISTICS = {
    "l2": lambda cube: sums(cube)[0] @ plain.weights(GRID),
    "gpf": lambda cube: sums(cube)[1] @ plain.weights(GRID),
    "fmax": lambda cube: sums(cube)[1].max(),
}
CENTRED = CUBE - CUBE.mean(0)
RESAMPLE = {
    "permutation": lambda draw: np.take_along_axis(
        CUBE, draw.reshape(6, 3, 1).argsort(1), 1
    ),
    "pooled_permutation": lambda draw: CUBE.reshape(18, 7)[draw].reshape(6, 3, 7),
    "subject_bootstrap": lambda draw: CENTRED[draw],
    "group_bootstrap": lambda draw: CENTRED.reshape(18, 7)[draw].reshape(6, 3, 7),
    "parametric_bootstrap": lambda draw: np.tensordot(draw, CENTRED, 1) / np.sqrt(5),
}


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("method", RESAMPLE)
def test_resamples_follow_the_formula(statistic, method):
    test = fit(sf.RepeatedMeasuresTest(statistic=statistic, method=method, **OPTIONS))
    null = [STATISTICS[statistic](RESAMPLE[method](draw)) for draw in plain.draws(test)]
    assert_allclose(test.statistic_, STATISTICS[statistic](CUBE))
    assert_allclose(test.null_distribution_, null, rtol=1e-8, atol=1e-20)


def test_exact_pvalue():
    cube, gpf = CUBE[:4], STATISTICS["gpf"]
    values = [
        gpf(
            np.array(
                [rows[list(order)] for rows, order in zip(cube, orders, strict=True)]
            )
        )
        for orders in product(permutations(range(3)), repeat=4)
    ]
    test = fit(sf.RepeatedMeasuresTest(grid=GRID), cube)
    assert test.exact_
    assert test.pvalue_ == (np.array(values) >= values[0] * (1 - 1e-12)).mean()


@pytest.mark.parametrize(
    ("statistic", "value"),
    [("l2", 1.096489465), ("gpf", 494.1086171), ("fmax", 24.40110024)],
)
@pytest.mark.parametrize("method", RESAMPLE)
def test_dti_reference_values(statistic, value, method, reference):
    """Kuryło and Smaga (2024), and R's rmfanova."""
    data = reference("dti_cca_four_visits")
    test = sf.RepeatedMeasuresTest(
        statistic=statistic, method=method, n_resamples=2999, random_state=0
    )
    test.fit(data.X, data.labels["visit"], subjects=data.labels["subject"])
    assert test.statistic_ == pytest.approx(value, rel=1e-9)
    if statistic == "l2" and method in ("pooled_permutation", "group_bootstrap"):
        assert test.pvalue_ == pytest.approx(0.33, abs=0.045)
    else:
        assert test.pvalue_ < 0.005


@pytest.mark.filterwarnings(r"ignore:\s*WARNING")
def test_f_curve_agrees_with_spm1d():
    spm1d = pytest.importorskip("spm1d")
    X, condition, ids = make_repeated_curves(effect=1.0, random_state=0)
    test = sf.RepeatedMeasuresTest(statistic="fmax", n_resamples=99).fit(
        X, condition, subjects=ids
    )
    assert_allclose(
        test.envelope_.observed[0],
        spm1d.stats.anova1rm(X, condition, ids, equal_var=True).z,
    )


def test_subjects_levels_do_not_matter():
    shifted = CUBE + 1e4 * np.random.default_rng(0).normal(size=(6, 1, 7))
    for kind in (sf.RepeatedMeasuresTest, sf.RepeatedProjectionTest):
        assert fit(kind(**OPTIONS), shifted).pvalue_ == fit(kind(**OPTIONS)).pvalue_


def test_projections():
    projector = sf.RandomProjector(n_projections=4, grid=GRID, random_state=0).fit(
        CUBE[0]
    )

    def pvalues(cube):
        return stats.f.sf(
            sums(projector.transform(cube.reshape(18, 7)).reshape(6, 3, 4))[1], 2, 10
        )

    test = fit(sf.RepeatedProjectionTest(n_projections=4, **OPTIONS))
    null = [
        plain.simes(pvalues(RESAMPLE["permutation"](draw)))
        for draw in plain.draws(test)
    ]
    assert_allclose(test.projection_pvalues_, pvalues(CUBE))
    assert_allclose(test.null_distribution_, null)
    assert fit(test.set_params(method="fdr")).pvalue_ == pytest.approx(
        plain.simes(pvalues(CUBE))
    )


def test_pairs_swap_within_subjects():
    band = fit(sf.RepeatedMeasuresTest(alpha=0.2, grid=GRID)).posthoc()
    differences = np.stack(
        [CUBE[:, a] - CUBE[:, b] for a, b in combinations(range(3), 2)], 1
    )
    t = np.array(
        [
            stats.ttest_1samp(np.reshape(signs, (6, 1, 1)) * differences, 0).statistic
            for signs in product([1, -1], repeat=6)
        ]
    )
    largest = np.abs(t).max(axis=(1, 2))
    assert band.labels == ("0 - 1", "0 - 2", "1 - 2")
    assert_allclose(band.observed, differences.mean(0))
    assert_array_equal(
        band.panel_pvalues, (largest[:, None] >= np.abs(t[0]).max(1) - 1e-9).mean(0)
    )


def test_conditions_keep_their_labels_in_any_row_order():
    subjects, conditions = np.indices((6, 3)).reshape(2, -1)
    rows = np.random.default_rng(3).permutation(18)
    test = sf.RepeatedMeasuresTest(**OPTIONS)
    test.fit(
        CUBE.reshape(18, 7)[rows],
        np.array(list("cab"))[conditions][rows],
        subjects=subjects[rows],
    )
    band = test.confidence_bands()
    assert band.labels == ("a", "b", "c")
    assert_allclose(band.estimate, CUBE.mean(0)[[1, 2, 0]])
    f = sums(CUBE)[1]
    assert_allclose(test.pointwise_effect_size_, 2 * (f - 1) / (2 * (f - 1) + 18))


def test_the_envelope_uses_the_tests_scheme():
    test = fit(
        sf.RepeatedMeasuresTest(method="subject_bootstrap", alpha=0.2, **OPTIONS)
    )
    maxima = np.sort([sums(CENTRED[draw])[1].max() for draw in plain.draws(test)])
    assert_allclose(test.envelope_.upper, maxima[-int(0.2 * (len(maxima) + 1))])


def test_a_constant_difference_ties_with_its_mirror_image():
    cube = CUBE[:5, :2].copy()
    cube[:, 1, 3] = cube[:, 0, 3] + 1
    test = fit(sf.RepeatedMeasuresTest(statistic="fmax", alpha=0.1), cube)
    assert test.pvalue_ == test.posthoc().pvalue == 2 / 32
