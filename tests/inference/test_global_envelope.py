import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfanova import Envelope, global_envelope
from skfanova._inference.envelopes import columns, orderings
from tests import plain

ORDERINGS = ["erl", "rank", "area", "continuous"]


def walks():
    V = np.random.RandomState(11).standard_normal((1000, 40)).cumsum(1)
    V[0, 10:16] += 7
    return V


# From R's GET 1.0-8: p and the sums of the edges, for the walks and for them rounded.
@pytest.mark.parametrize(
    ("ordering", "alternative", "exact", "rounded"),
    [
        (
            "erl",
            "two-sided",
            (0.417, 458.921900434, -446.531160254),
            (0.379, 461, -440),
        ),
        ("erl", "greater", (0.220, 419.918551367, -np.inf), (0.196, 420, -np.inf)),
        ("rank", "two-sided", (0.418, 499.574978239, -485.666693587), (0.385,)),
        (
            "area",
            "two-sided",
            (0.411, 474.231987559, -440.700785031),
            (0.385, 467, -447),
        ),
        (
            "continuous",
            "two-sided",
            (0.411, 474.231987559, -440.700785031),
            (0.385, 467, -447),
        ),
    ],
)
def test_reference_values(ordering, alternative, exact, rounded):
    for V, expected in ((walks(), exact), (np.round(walks()), rounded)):
        band = global_envelope(V[0], V[1:], ordering=ordering, alternative=alternative)
        found = (band.pvalue, band.upper.sum(), band.lower.sum())
        assert_allclose(found[: len(expected)], expected, rtol=1e-11)


def test_reference_p_interval():
    for V, expected in ((walks(), (0.408, 0.418)), (np.round(walks()), (0.359, 0.385))):
        source = columns.StoredColumns(V[:1], V[1:, None])
        band = orderings.rank_band(source, V[:1], "rank", "two-sided", 0.05)
        assert band.ranking.interval == expected


@pytest.mark.filterwarnings("ignore:The smallest attainable")
@pytest.mark.parametrize("ordering", ORDERINGS)
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("depth", [None, 1, 3, 8])
def test_equals_the_definition(ordering, alternative, depth, monkeypatch):
    """Short tails force the passes that settle ties and deepen the edges."""
    if depth:
        monkeypatch.setattr(orderings, "_depth", lambda *_: depth)
    rng = np.random.default_rng([depth or 0, len(alternative), len(ordering)])
    for case in range(24 if ordering == "erl" else 6):
        shape = rng.integers(20, 90), rng.integers(1, 4), rng.integers(1, 9)
        V = rng.normal(size=shape).cumsum(axis=2)
        V[0] += rng.choice([-3, 0, 3]) * rng.random(shape[1:])
        if case % 3 == 1:
            V = np.round(V * rng.choice([0.5, 2]))
        if case % 3 == 2:
            V[rng.integers(len(V), size=9)] = V[rng.integers(len(V), size=9)]
        alpha = rng.choice([0.05, 0.2, 0.4])
        options = {"ordering": ordering, "alternative": alternative, "alpha": alpha}
        band = global_envelope(V[0], V[1:], **options)
        pvalue, lower, upper, panels = plain.envelope(V, **options)
        assert band.pvalue == pvalue
        assert_array_equal(band.lower, lower)
        assert_array_equal(band.upper, upper)
        assert_array_equal(band.outside, (V[0] < lower) | (V[0] > upper))
        assert_array_equal(band.panel_pvalues, panels)
        assert_allclose(band.central, V[1:].mean(0), atol=1e-12)


@pytest.mark.filterwarnings("ignore:The smallest attainable")
@pytest.mark.parametrize("ordering", ORDERINGS)
@given(seed=st.integers(0, 2**31), shift=st.floats(0, 3))
def test_leaving_the_band_is_rejecting(ordering, seed, shift):
    V = np.random.default_rng(seed).normal(size=(200, 3, 6))
    V[0, 1] += shift
    band = global_envelope(V[0], V[1:], ordering=ordering, alpha=0.2)
    assert band.outside.any() == (band.pvalue <= 0.2)
    assert_array_equal(band.outside.any(axis=1), band.panel_pvalues <= 0.2)
    assert band.panel_pvalues.min() == band.pvalue


@given(seed=st.integers(0, 2**31))
def test_ranks_ignore_monotone_maps(seed):
    V = np.random.default_rng(seed).normal(size=(100, 5))
    W = np.exp(40 * V)
    assert global_envelope(V[0], V[1:]).pvalue == global_envelope(W[0], W[1:]).pvalue


def test_regions_and_frame():
    null = np.random.default_rng(0).uniform(-1, 1, size=(199, 2, 6))
    observed = np.array([[0, 5, 5, -5, 0, 5], [0, 0, 0, 0, 0, 0]])
    band = global_envelope(observed, null, grid=[1, 2, 4, 8, 16, 32])
    assert band.regions() == [
        (0, 2, 4, "above"),
        (0, 8, 8, "below"),
        (0, 32, 32, "above"),
    ]
    frame = band.to_frame()
    assert len(frame) == 12
    assert " ".join(frame) == (
        "label grid observed central lower upper outside "
        "adjusted_pvalue panel_pvalue pvalue alpha quantity null_lower null_upper"
    )
    assert frame.query("outside")["grid"].tolist() == [2, 4, 8, 32]
    assert isinstance(band, Envelope)
    with pytest.raises(dataclasses.FrozenInstanceError):
        band.alpha = 0.1


def test_bad_input():
    V = walks()
    with pytest.raises(ValueError, match=r"simulated\.T"):
        global_envelope(V[0], V[1:].T)
    with pytest.raises(ValueError, match="ordering must be one of"):
        global_envelope(V[0], V[1:], ordering="ERL")
    with pytest.raises(ValueError, match="observed contains NaN"):
        global_envelope(V[0] * np.nan, V[1:])
    with pytest.warns(UserWarning, match="smallest attainable p-value is 0.1,"):
        global_envelope(V[0], V[1:10])
