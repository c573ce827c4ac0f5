"""The loops that numba compiles give what their twins in NumPy give."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from skfanova._inference.where.flooding import flood_loop, profile_loop
from skfanova._inference.where.tfce import _both_ways, tfce_scores
from skfanova._utils import compiled

RNG = np.random.default_rng(0)
NOISE = RNG.standard_normal((24, 160))
TWO, THREE = np.arange(24) % 2, np.repeat([0, 1, 2], [5, 7, 12])
IMAGE = sf.Grid(10, 16, mask=RNG.random((10, 16)) < 0.9)
CASES = {
    "two groups": (NOISE, TWO, {}),
    "skewed groups": (np.exp(NOISE), THREE, {}),
    "counts": (RNG.poisson(0.3, NOISE.shape), THREE, {}),
    "many channels": (NOISE.reshape(24, 10, 16), THREE, {}),
    "two factors": (NOISE, {"a": TWO, "b": np.arange(24) // 12}, {}),
    "one side": (NOISE, TWO, {"alternative": "less"}),
    "gaps": (np.where(RNG.random(NOISE.shape) < 0.03, np.nan, NOISE), THREE, {}),
    "TFCE": (NOISE.cumsum(axis=1), THREE, {"correction": "tfce"}),
    "TFCE in steps": (NOISE, TWO, {"correction": "tfce", "tfce_step": 0.5}),
    "TFCE of an image": (
        NOISE.reshape(24, 10, 16),
        THREE,
        {"correction": "tfce", "grid": IMAGE},
    ),
}


def results(X, y, options):
    test = sf.FunctionalANOVA(n_resamples=199, random_state=0, **options).fit(X, y)
    scores = test._result.corrected.outcome.null
    return test.null_distribution_, test.adjusted_pvalues_, scores


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", CASES)
def test_a_fit_is_the_same_with_numba(case, monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setattr(compiled, "WORTH_COMPILING", np.inf)
    expected = results(*CASES[case])

    loops, compile_ = [], compiled._compile
    monkeypatch.setattr(compiled, "WORTH_COMPILING", 0)
    monkeypatch.setattr(compiled, "_compile", lambda f: loops.append(f) or compile_(f))
    found = results(*CASES[case])
    assert loops and all(map(compile_, loops))
    assert_allclose(found[0], expected[0], 1e-9)
    assert_array_equal(found[1], expected[1])
    assert_allclose(found[2], expected[2], 1e-9)


@given(st.integers(1, 30), st.integers(0, 10**6), st.booleans())
def test_flooding_finds_the_largest_score(n, seed, tied):
    rng = np.random.default_rng(seed)
    values = 1.0 * rng.integers(4, size=n) if tied else rng.exponential(size=n)
    widths, heights = rng.uniform(0.5, 2, n), values**3 / 3
    edges = rng.integers(n, size=(2, 2 * n))
    graph = _both_ways(edges, n)
    found = flood_loop(heights, heights.argsort(), widths, graph.indptr, graph.indices)
    assert_allclose(found, tfce_scores(values[:, None], widths, None, edges).max())
    along_a_line = tfce_scores(values[:, None], widths, None).max()
    assert_allclose(profile_loop(heights[None], widths), along_a_line)


def test_numba_is_not_needed(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert compiled.compiled(lambda: 1, 10**9) is None


def test_a_loop_whose_code_cannot_be_kept_is_still_compiled():
    pytest.importorskip("numba")
    loop = compiled.compiled(eval("lambda x: x + 1"), 10**9)  # which has no file
    assert loop(1) == 2 and loop.signatures
