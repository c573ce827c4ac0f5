"""Each shortcut gives what the general path gives."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfanova._design.model import Model
from skfanova._resampling.runner import Plan
from skfanova._statistics.exchanges import OF_UNITS, exchange_of
from skfanova._statistics.f import PooledF, WelchJamesF, f_field
from skfanova._statistics.groups import POOLED_F, WELCH_F, GroupField
from skfanova._statistics.squares import IntegratedSquares
from tests.inference.designs import one_way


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
