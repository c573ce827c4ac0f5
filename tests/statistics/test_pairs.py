"""Many pairs of levels: the quick ways agree with the general one, and can stop."""

import _thread
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfanova as sf
from skfanova._fields.bootstrap_t import BootstrapT
from skfanova._fields.estimates import t_about_estimates
from skfanova._fields.exchanges import FlippedRows, ShuffledAndFlipped, exchange_of
from skfanova._fields.f import ContrastT, t_field
from skfanova._fields.residuals import own_residuals

RNG = np.random.default_rng(0)
A, B = np.arange(83) % 5, np.arange(83) % 2
TABLE = {"a": A.astype(str), "b": B.astype(str), "age": RNG.normal(size=83)}
X = RNG.exponential(size=(83, 6)) * (1 + A[:, None]) + 30 * (A == 1)[:, None]


def family_of(test, curves, by=None):
    test.set_params(n_resamples=39)
    table = {name: TABLE[name] for name in TABLE if name in test.formula.split()}
    problem = test.fit(curves, table)._result.problem
    return problem.pairs("a", None, by)


def assert_alike(one, other):
    draws = one.scheme.draw(np.random.default_rng(1), 20)
    assert_allclose(one.observed, other.observed)
    assert_allclose(one.layout.scale, other.layout.scale)
    assert_allclose(one.whole(draws), other.whole(draws), 1e-7, 1e-10)


pytestmark = pytest.mark.filterwarnings(
    "ignore:The (groups differ in spread|curves are)"
)


@pytest.mark.parametrize(
    ("formula", "by", "equal_var"),
    [
        *((formula, None, True) for formula in ("a", "a + b", "a * b", "a + age")),
        *[("a * b", "b", True), ("a * b", "b", False), ("a", None, False)],
    ],
)
def test_marginal_means(formula, by, equal_var):
    family = family_of(sf.FactorialTest(formula=formula, equal_var=equal_var), X, by)
    method = "permutation" if equal_var else "wild_bootstrap"
    quick = t_field(family, method)
    assert not isinstance(quick, ContrastT)
    assert_alike(quick, ContrastT(family, exchange_of(family, method)))


@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize("formula", ["a", "a * b", "a + age"])
def test_bands_need_one_response(formula, equal_var):
    family = family_of(sf.FactorialTest(formula=formula, equal_var=equal_var), X)
    flips = FlippedRows(family, own_residuals(family, inflated=True))
    general = ContrastT(family, ShuffledAndFlipped(family) if equal_var else flips)
    assert t_about_estimates(family).exchange.rows.shape[1] == 1
    assert_alike(t_about_estimates(family), general)
    assert_alike(BootstrapT(family.of_means()), BootstrapT(family))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("n_groups", "n_jobs"), [(300, None), (60, 2)])
@pytest.mark.parametrize("kind", [sf.FmaxTest, sf.FunctionalANOVA])
@pytest.mark.usefixtures("ctrl_c_works")
def test_ctrl_c_stops_many_groups(kind, n_groups, n_jobs):
    curves = np.random.default_rng(0).normal(size=(5 * n_groups, 5))
    test = kind(n_resamples=39, n_jobs=n_jobs).fit(curves, np.arange(len(curves)) // 5)
    object.__setattr__(test._result.problem.plan, "n_resamples", 10**6)
    timer = threading.Timer(2, _thread.interrupt_main)
    started = time.perf_counter()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            test.posthoc()
    finally:
        timer.cancel()
    assert time.perf_counter() - started < 20  # the whole would take many minutes
