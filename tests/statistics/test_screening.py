"""A maximum that is located in single precision is that of all exact values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from skfanova._fields import f, screening
from skfanova._fields.algebra import accumulate, weighted_squares
from skfanova._fields.moderated import means

N_POINTS = 1600


def noise(kind, n):
    rng = np.random.default_rng(n)
    Z = rng.standard_normal((n, N_POINTS))
    signs = np.resize([1.0, -1.0], (n, 1))
    return {
        "white": Z,
        "smooth": Z[:, :4] @ np.cos(np.outer(range(4), np.linspace(0, 3, N_POINTS))),
        "skewed": np.exp(Z),
        "binary": 1.0 * (Z > 0),
        "rare events": 1.0 * (Z > 1.0),
        "flat": Z[:, :1] + 1e-5 * Z,
        # Flips can then all but cancel a variance, far below single precision.
        "two values": signs + 1e-4 * Z,
        "two values at a point": np.where(
            np.arange(N_POINTS) == 7, signs + 1e-4 * Z, Z
        ),
        "unequal": Z * np.where(np.arange(n) < 4, 1e-5, 1)[:, None],
    }[kind]


KINDS = ["white", "smooth", "skewed", "binary", "rare events", "flat", "two values"]


@pytest.fixture
def screened(monkeypatch):
    """Count the draws that were screened, and those of them done again in full."""
    counts = {"screened": 0, "again": 0}

    def counted(rough, exact, plain, draws):
        def again(some):
            counts["again"] += len(some)
            return plain(some)

        counts["screened"] += len(draws)
        return screening.screened_maximum(rough, exact, again, draws)

    for module in (f, means):
        monkeypatch.setattr(module, "screened_maximum", counted)
    return counts


def compare(X, y, moderated, summed=False, **fit):
    test = sf.FunctionalANOVA(statistic="l2", n_resamples=99, equal_var=not moderated)
    problem = test.fit(X, y, **fit)._result.problem
    field = problem.errors.field(problem.hypothesis(), about_null=summed)
    draws = field.scheme.draw(np.random.default_rng(0), 300)
    assert_allclose(field.maximum(draws), field.whole(draws).max(axis=(0, 1)), 1e-6)
    return field.maximum(draws), field.whole(draws).max(axis=(0, 1))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [*KINDS, "two values at a point", "unequal"])
@pytest.mark.parametrize("sizes", [(4, 4), (4, 6, 4), (4, 6, 8, 4, 12)])
@pytest.mark.parametrize("how", ["permuted", "moderated", "about the null"])
def test_the_maximum_is_exact(kind, sizes, how, screened):
    y = np.repeat(range(len(sizes)), sizes)
    found, expected = compare(
        noise(kind, len(y)), y, how != "permuted", how == "about the null"
    )
    moderate = expected < 1e3  # the rounding error of a ratio grows with it
    assert_allclose(found[moderate], expected[moderate], 1e-11, 1e-13)
    assert screened["screened"] == 600
    if kind in ("white", "skewed"):
        assert screened["again"] < 150


@pytest.mark.filterwarnings("ignore")
def test_channels_and_several_responses(screened):
    X = noise("skewed", 36).reshape(36, 4, -1)
    table = {"arm": np.repeat(["a", "b"], 18), "visit": np.tile(["x", "y", "z"], 12)}
    compare(X, table, True, subjects=np.arange(36) // 3)
    assert screened["screened"]


def test_a_rough_value_that_misleads_is_not_believed():
    exact = np.random.default_rng(0).exponential(size=(200, 5))
    rough, again = exact.astype(np.float32), []
    rough[3, 1], rough[9, 4] = 1e6, np.nan

    def plain(draws):
        again.extend(draws[:, 0])
        return exact.max(axis=0)[draws[:, 0]]

    tiles = [(slice(at, at + 50), rough[at : at + 50]) for at in range(0, 200, 50)]
    draws = np.arange(5)[:, None]
    found = screening.screened_maximum(tiles, lambda *at: exact[at], plain, draws)
    assert_array_equal(found, exact.max(axis=0))
    assert again == [1, 4]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 70), st.sampled_from([1, 8, 13]), st.integers(0, 99))
def test_rows_accumulate_as_in_numpy(n_rows, batch, seed):
    rows = np.random.default_rng(seed).integers(-9, 9, (n_rows, batch)).astype(float)
    for operation in (np.add, np.maximum, np.minimum):
        assert_array_equal(
            accumulate(operation, rows.copy()), operation.accumulate(rows)
        )


@pytest.mark.parametrize("n_groups", range(2, 12))
def test_merging_groups_gives_the_weighted_squares(n_groups):
    rng = np.random.default_rng(n_groups)
    values, errors = rng.normal(size=(n_groups, 6)), rng.lognormal(0, 4, (n_groups, 6))
    centre = np.average(values, axis=0, weights=1 / errors)
    expected = ((values - centre) ** 2 / errors).sum(axis=0)
    assert_allclose(weighted_squares(values, errors), expected, 1e-10)
