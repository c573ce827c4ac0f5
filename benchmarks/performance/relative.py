"""Our tests beside one another, and beside the arithmetic that they cannot avoid."""

from functools import partial

import numpy as np

import skfanova as sf
from skfanova.datasets import make_curves

from ..report import table
from .timing import B, fit, large, medians, seconds, small, without_numba


def with_envelope(test, data):
    return lambda: test.fit(*data).envelope_


def cost_table():
    data = small()
    tests = [
        sf.FmaxTest(),
        sf.GPFTest(),
        sf.FmaxTest(equal_var=False),
        sf.PointwiseTest(correction="cluster"),
        sf.PointwiseTest(correction="tfce"),
        sf.PointwiseTest(correction="tfce", tfce_step=0.2),
        sf.FPCATest(),
        sf.GlobalEnvelopeTest(),
        sf.FunctionalANOVA(),
    ]
    calls = {f"``{test}``": fit(test, data) for test in tests}
    calls["and its ``envelope_``"] = with_envelope(sf.FunctionalANOVA(), data)
    plain = [without_numba(call) for call in calls.values()]
    times = np.reshape(medians(*calls.values(), *plain, rounds=21), (2, -1)).T
    rows = [
        [name, seconds(taken[0]), *(f"{ratio:.1f}" for ratio in taken / times[0])]
        for name, taken in zip(calls, times, strict=True)
    ]
    return [table([["test", "time", "over that of Fmax", "without numba"], *rows])]


def bare_arithmetic(X, n_resamples):
    """Fmax for three groups with nothing around it: draw, multiply, reduce."""
    rng, codes = np.random.default_rng(0), np.arange(len(X)) % 3
    contrasts = rng.standard_normal((2, 3))

    def run():
        draws = rng.permuted(np.tile(codes, (n_resamples, 1)), axis=1)
        products = (X.T @ contrasts[:, draws].reshape(-1, len(X)).T).reshape(
            -1, 2, n_resamples
        )
        return np.einsum("pkb,pkb->pb", products, products).max(axis=0)

    return run


def limit_table():
    rng, data = np.random.default_rng(0), large()
    weights, out = rng.standard_normal((3 * B, 600)), np.ones((3 * B, 2000))
    product = partial(np.matmul, weights, data[0], out=out)
    sort = partial(np.sort, rng.standard_normal((1095, B + 1)), axis=1)
    tiny = make_curves(n_points=100, random_state=0)
    tests = [sf.FmaxTest(), sf.GPFTest(), sf.L2NormTest(), sf.FTypeTest()]
    tests += [
        sf.FmaxTest(method=f"{kind}_bootstrap")
        for kind in ("pooled", "group", "wild", "parametric")
    ]
    tests.append(sf.FunctionalANOVA())
    envelope, quick = sf.GlobalEnvelopeTest(), sf.FmaxTest(n_resamples=999)
    bare = bare_arithmetic(tiny[0], 999)
    cases = [
        ("large", data, "the product", product, tests, 5),
        ("small", small(), "a sort of 1,095 × 10,000", sort, [envelope], 21),
        ("30 × 100", tiny, "its bare arithmetic", bare, [quick], 301),
    ]
    rows = [["test", "data", "ours", "against", "its time", "ratio"]]
    for size, curves, name, limit, ours, rounds in cases:
        calls = {f"``{test}``": fit(test, curves) for test in ours}
        if ours is tests:
            calls["the same without numba"] = without_numba(fit(tests[-1], curves))
        base, *times = medians(limit, *calls.values(), rounds=rounds, patience=20)
        for test, taken in zip(calls, times, strict=True):
            ratio = f"{taken / base:.2f}"
            rows.append([test, size, seconds(taken), name, seconds(base), ratio])
    return [table(rows)]
