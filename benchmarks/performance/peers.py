"""Our tests beside the peers' of the same kind, and beside the bare arithmetic."""

import warnings
from functools import partial

import numpy as np
from scipy import stats

import skfanova as sf
from skfanova.datasets import make_curves, make_multivariate_curves

from ..report import table
from .timing import judged, large, medians, seconds, small

B = 9999


def fit(test, data):
    return partial(test.fit, *data)


def by_fdars(X, y):
    from fdars.regression import fanova

    return partial(fanova, X, y, B)


def by_spm1d(X, y):
    from spm1d.stats import nonparam

    return lambda: nonparam.anova1(X, y).inference(0.05, iterations=B)


def by_scikit_fda(X, y):
    from skfda import FDataGrid
    from skfda.inference.anova import oneway_anova

    groups = [FDataGrid(X[y == code], np.arange(X.shape[1])) for code in np.unique(y)]
    return partial(oneway_anova, *groups, n_reps=B, random_state=0)


def by_mne(X, y):
    from mne.stats import permutation_cluster_test

    groups = [X[y == code] for code in np.unique(y)]
    options = {"n_permutations": B + 1, "tail": 1, "n_jobs": -1, "verbose": "error"}
    return partial(permutation_cluster_test, groups, **options)


def by_scipy(X, y):
    def largest_f(*rows, axis):
        return stats.f_oneway(*(X[part] for part in rows), axis=-2).statistic.max(-1)

    rows = [np.flatnonzero(y == code) for code in np.unique(y)]
    options = {"vectorized": True, "batch": 100, "alternative": "greater"}
    return partial(stats.permutation_test, rows, largest_f, n_resamples=B, **options)


def peer_table():
    warnings.simplefilter("ignore")
    cases = [
        ("fdars", by_fdars, small, [sf.FmaxTest(), sf.GPFTest()], 12),
        ("spm1d", by_spm1d, small, [sf.FmaxTest(), sf.GPFTest()], 100),
        ("SciPy", by_scipy, small, [sf.FmaxTest()], None),
        ("scikit-fda", by_scikit_fda, small, [sf.make_test("CH")], 50),
        ("MNE", by_mne, small, [sf.PointwiseTest(correction="cluster")], 10),
        ("fdars", by_fdars, large, [sf.FmaxTest(), sf.GPFTest()], 60),
    ]
    rows = [["test", "data", "ours", "peer", "its time", "times faster", "aim"]]
    for name, peer, load, tests, aim in cases:
        data = load()
        theirs, *ours = medians(peer(*data), *(fit(test, data) for test in tests))
        for test, taken in zip(tests, ours, strict=True):
            ratio = judged(f"{theirs / taken:.1f}", theirs / taken >= (aim or 0))
            rows.append(
                [
                    f"``{test}``",
                    load.__name__,
                    seconds(taken),
                    name,
                    seconds(theirs),
                    ratio,
                    aim or "–",
                ]
            )
    return [table(rows)]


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
    channels = make_multivariate_curves(
        group_sizes=(15, 15), n_points=365, random_state=0
    )
    permuted = {
        sf.FmaxTest(): 1.3,
        sf.GPFTest(): 1.3,
        sf.L2NormTest(): 1,
        sf.FTypeTest(): 1,
    }
    bootstraps = {
        sf.FmaxTest(method=f"{kind}_bootstrap"): 2.5
        for kind in ("pooled", "group", "wild", "parametric")
    }
    cases = [
        ("large", data, "the product", product, permuted | bootstraps, 5),
        (
            "small",
            small(),
            "a sort of 1,095 × 10,000",
            sort,
            {sf.GlobalEnvelopeTest(random_state=0): 3},
            11,
        ),
        (
            "30 × 100",
            tiny,
            "its bare arithmetic",
            bare_arithmetic(tiny[0], 999),
            {sf.FmaxTest(n_resamples=999): 2},
            301,
        ),
    ]
    rows = [["test", "data", "ours", "against", "its time", "ratio", "aim"]]
    for size, curves, name, limit, aims, rounds in cases:
        base, *ours = medians(
            limit, *(fit(test, curves) for test in aims), rounds=rounds
        )
        for (test, aim), taken in zip(aims.items(), ours, strict=True):
            ratio = judged(f"{taken / base:.2f}", taken / base <= aim)
            rows.append(
                [f"``{test}``", size, seconds(taken), name, seconds(base), ratio, aim]
            )
    test = sf.HotellingTest(statistic="max", n_resamples=1000)
    (taken,) = medians(fit(test, channels))
    rows.append([f"``{test}``", "30 × 2 × 365", seconds(taken), *"––––"])
    return [table(rows)]
