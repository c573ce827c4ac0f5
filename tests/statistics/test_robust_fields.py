"""The moderated F and the bootstrap t, against their plain definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfanova as sf
from skfanova._statistics.estimates import BootstrapT
from skfanova._statistics.moderated import moderated_field
from skfanova.datasets import make_curves
from tests import plain

X, Y = make_curves(group_sizes=(6, 9, 5), scale=(1, 2, 3), n_points=7, random_state=0)
SIZES = np.bincount(Y)[:, None]
RESIDUALS = plain.residuals(X, Y) * np.sqrt(SIZES / (SIZES - 1))[Y]


def moments(curves):
    groups = plain.split(curves, Y)
    return np.array([[g.mean(0), g.var(0, ddof=1)] for g in groups]).swapaxes(0, 1)


def pool(variances):
    return ((SIZES - 1) * variances).sum(0) / (SIZES - 1).sum()


def moderated(curves):
    own = moments(X)[1]
    profile = pool(own)
    for _ in range(2):
        profile = pool(own / (own / profile).mean(1, keepdims=True))
    means, variances = moments(curves)
    levels = (variances / profile).mean(1, keepdims=True)
    prior = levels * pool(variances / levels)
    w = SIZES * (19 + SIZES) / (20 * prior + (SIZES - 1) * variances)
    return (w * (means - (w * means).sum(0) / w.sum(0)) ** 2).sum(0) / 2


@pytest.mark.parametrize("test", [sf.L2NormTest(), sf.FactorialTest(statistic="l2")])
def test_the_moderated_f(test):
    test.set_params(equal_var=False, n_resamples=99).fit(X, Y)
    assert_allclose(test.envelope_.observed[0], moderated(X))
    field = moderated_field(test._result.problem.hypothesis())
    field.blocks = lambda batch: [slice(0, 3), slice(3, 7)]
    signs = field.scheme.draw(np.random.default_rng(0), 5)
    expected = [moderated(RESIDUALS * row[:, None]) for row in signs]
    assert_allclose(field.whole(signs)[0].T, expected)


@pytest.mark.filterwarnings("ignore:The groups differ in spread")
@pytest.mark.parametrize("equal_var", [True, False])
def test_the_bootstrap_t(equal_var):
    problem = sf.FmaxTest(equal_var=equal_var, n_resamples=99).fit(X, Y)._result.problem
    family = problem.design.marginals(problem.sample, equal_var, None, None, False)
    field, variances = BootstrapT(family.means()), moments(X)[1]
    sizes = np.sqrt((variances / variances.sum(0)).mean(1, keepdims=True))[Y]
    sizes = 1 if equal_var else sizes
    rows = RESIDUALS / sizes - (RESIDUALS / sizes).mean(0)
    draws = field.scheme.draw(np.random.default_rng(0), 5)
    for draw, found in zip(draws, field.whole(draws).transpose(2, 0, 1), strict=True):
        means, variances = moments(rows[draw] * sizes)
        variances = pool(variances) if equal_var else variances
        assert_allclose(found, means / np.sqrt(variances / SIZES))
