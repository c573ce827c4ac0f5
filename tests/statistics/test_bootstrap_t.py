"""The bootstrap t, against its plain definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfanova as sf
from skfanova._fields.bootstrap_t import BootstrapT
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


@pytest.mark.filterwarnings("ignore:The groups differ in spread")
@pytest.mark.parametrize("equal_var", [True, False])
def test_the_bootstrap_t(equal_var):
    problem = sf.FmaxTest(equal_var=equal_var, n_resamples=99).fit(X, Y)._result.problem
    field, variances = BootstrapT(problem.means(None, None)), moments(X)[1]
    sizes = np.sqrt((variances / variances.sum(0)).mean(1, keepdims=True))[Y]
    sizes = 1 if equal_var else sizes
    rows = RESIDUALS / sizes - (RESIDUALS / sizes).mean(0)
    draws = field.scheme.draw(np.random.default_rng(0), 5)
    for draw, found in zip(draws, field.whole(draws).transpose(2, 0, 1), strict=True):
        means, variances = moments(rows[draw] * sizes)
        variances = pool(variances) if equal_var else variances
        assert_allclose(found, means / np.sqrt(variances / SIZES))
