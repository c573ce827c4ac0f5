"""Each shortcut gives what the general path gives."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import skfanova as sf
from skfanova._design.model import Model
from skfanova._design.oneway import OneWay
from skfanova._fields.estimates import cleared_field
from skfanova._fields.exchanges import OF_UNITS, exchange_of
from skfanova._fields.f import ContrastT, PooledF, WelchJamesF, f_field, t_field
from skfanova._fields.groups import POOLED_F, WELCH_F, GroupField
from skfanova._fields.moderated.choice import Moderation
from skfanova._fields.moderated.formulas import ModeratedT
from skfanova._fields.squares import IntegratedSquares
from skfanova._input.domain import Domain
from skfanova._input.sample import Curves
from skfanova._resampling.runner import Plan
from skfanova._statistics.published.fpca import ComponentSquares
from tests.inference.designs import labels, one_way


def draws(field):
    return Plan(30, 0).resampler(field.scheme).draws(0)


def without_groups(hypothesis):
    return replace(
        hypothesis,
        model=Model.of_matrix(
            np.eye(hypothesis.model.shape[1])[hypothesis.model.codes]
        ),
    )


@pytest.mark.parametrize("method", OF_UNITS)
def test_the_means_of_groups(method):
    hypothesis = one_way(method).hypothesis
    exchange = exchange_of(hypothesis, method)
    short, general = (
        GroupField(hypothesis, exchange, POOLED_F),
        PooledF(without_groups(hypothesis), exchange),
    )
    assert_allclose(short.observed, general.observed)
    assert_allclose(short.whole(draws(short)), general.whole(draws(short)))


def test_the_variances_of_groups():
    hypothesis = one_way("wild_bootstrap", equal_var=False).hypothesis
    exchange = exchange_of(hypothesis, "wild_bootstrap")
    short = GroupField(hypothesis, exchange, WELCH_F)
    general = WelchJamesF(without_groups(hypothesis), exchange)
    assert_allclose(short.observed, general.observed)
    assert_allclose(short.whole(draws(short)), general.whole(draws(short)))


def test_a_fixed_total():
    short, general = (
        f_field(one_way("permutation").hypothesis, "permutation") for _ in range(2)
    )
    assert short.level
    general.level = False
    assert_allclose(short.whole(draws(short)), general.whole(draws(short)))
    assert_allclose(short.maximum(draws(short)), general.maximum(draws(short)))


@pytest.mark.parametrize("method", OF_UNITS)
def test_the_gram_matrix(method):
    curves = np.random.default_rng(0).normal(size=(24, 4, 9))
    hypothesis = one_way(method, curves).hypothesis
    weights = hypothesis.square_weights
    short = IntegratedSquares(hypothesis, method, weights)
    thirds = [
        IntegratedSquares(
            replace(
                hypothesis,
                scaled=replace(hypothesis.scaled, values=hypothesis.responses[..., at]),
            ),
            method,
            weights[at],
        )
        for at in np.split(np.arange(36), 3)
    ]
    assert [one._use_gram for one in (short, *thirds)] == [True, False, False, False]
    total = sum(third.betweens(draws(short)) for third in thirds)
    assert_allclose(short.betweens(draws(short)), total)


def pairs(equal_var, n_groups=5, control=None):
    rng, y = np.random.default_rng(0), np.arange(5 * n_groups + 3) % n_groups
    curves = rng.normal(size=(len(y), 7)) * (1 + y[:, None]) + 90 * (y == 1)[:, None]
    curves[:, 2] = y  # constant within groups
    design = OneWay(labels(y))
    sample = design.arrange(Curves(curves, Domain.counting(7)))
    family = design.marginals(sample, None, None, True).differences(control)
    return family.pooled() if equal_var else family


@pytest.mark.parametrize("control", [None, 2])
@pytest.mark.parametrize("method", ["permutation", "wild_bootstrap"])
def test_pairs_of_groups(method, control):
    family = pairs(method == "permutation", control=control)
    short, general = (
        t_field(family, method),
        ContrastT(family, exchange_of(family, method)),
    )
    assert not isinstance(short, ContrastT)
    assert_allclose(short.layout.scale, general.layout.scale)
    assert_allclose(short.observed, general.observed)
    fields = [(short, general)]
    if method == "wild_bootstrap":
        fields.append([cleared_field(family, one, 0.05) for one in fields[0]])
    for one, other in fields:
        varying = np.s_[:, [0, 1, 3, 4, 5, 6]]
        assert_allclose(
            one.whole(draws(one))[varying], other.whole(draws(one))[varying]
        )
    assert_allclose(short.whole(draws(short)), general.whole(draws(short)), 1e-3, 1e-6)


def test_the_sparse_pairs_of_many_groups():
    family = pairs(False, 33)
    short, general = (Moderation(family).field(signed=True) for _ in range(2))
    assert sparse.issparse(short.formula.effect)
    general.formula = ModeratedT(*(part.toarray() for part in general.formula))
    assert_allclose(short.whole(draws(short)), general.whole(draws(short)))


@pytest.mark.parametrize("n_components", [0.9, 2])
@pytest.mark.parametrize("n_groups", [2, 3])
@pytest.mark.parametrize("kind", ["brownian", "equal components", "duplicates"])
@pytest.mark.parametrize("method", ["permutation", "wild_bootstrap"])
def test_the_leading_components(method, kind, n_groups, n_components):
    rng, y = np.random.default_rng(0), np.arange(72) % n_groups
    X = rng.normal(size=(72, 80)).cumsum(axis=1) + y[:, None]
    if kind == "equal components":
        U, sizes, V = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
        X = U * np.append(sizes[[0, 0, 0]], sizes[3:]) @ V
    elif kind == "duplicates":
        X[60:] = X[:12]
    test = sf.FPCATest(method=method, n_resamples=39, equal_var=method == "permutation")
    hypothesis = test.fit(X, y)._result.problem.hypothesis()
    squares = ComponentSquares(hypothesis, method, n_components)
    batch = squares.exchange.scheme.draw(rng, 200)
    assert_allclose(squares(batch), squares._plain(batch), 1e-10, 1e-11)
    if kind == "brownian":
        assert squares._by_leading_pairs(squares.fixed, batch)[1].mean() > 0.8
