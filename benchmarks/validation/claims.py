"""What results say beyond the p-value, each beside a large real effect elsewhere.

An event is a function of a seed. The test suite runs the same events, on fewer seeds.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova.datasets import make_curves, make_repeated_curves

from ..report import table
from .sizes import LIMIT, N_RUNS

FEW = {"n_resamples": 199}


class Claim(NamedTuple):
    """An event, and the range in which its probability should lie."""

    title: str
    event: Callable[[int], float]
    low: float = 0.0
    high: float = LIMIT


def fit(test, seed, X, y, **design):
    """Return a fitted copy of a test, or of a Pipeline's, and the warnings' text."""
    test = clone(test)
    last = test[-1] if hasattr(test, "steps") else test
    last.set_params(random_state=seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        test.fit(X, y, **design)
    return last, " ".join(str(one.message) for one in caught)


def bumped(seed, sizes=(10, 10), n_points=200, **noise):
    """Raise the first tenth of the first group's curves by 3."""
    noise = {"correlation_length": 0} | noise
    X, y = make_curves(group_sizes=sizes, n_points=n_points, random_state=seed, **noise)
    X[y == 0, : n_points // 10] += 3
    return X, y


def elsewhere(marks):
    return marks[..., marks.shape[-1] // 10 :]


def false_region(test, seed, layout="", **data):
    (X, y), design = bumped(seed, **data), {}
    if layout == "paired":
        design = {"subjects": np.arange(20) % 10}
    elif layout == "channels":
        X = np.stack([X, bumped(seed + 10**6)[0]], axis=1)
    elif layout == "gaps":
        X[np.random.default_rng(seed).random(X.shape) < 0.1] = np.nan
    elif layout == "two-way":
        y = {"group": y, "sex": np.arange(20) % 3 == 0}
        X += 5 * y["sex"][:, None]
    test, said = fit(test, seed, X, y, **design)
    return "trusted" not in said and elsewhere(test.curve_envelope_.outside).any()


def false_points(correction, seed):
    test = sf.PointwiseTest(correction=correction, n_resamples=999)
    found = fit(test, seed, *bumped(seed, n_points=50))[0].adjusted_pvalues_ <= 0.05
    if correction == "fdr":
        return elsewhere(found).sum() / max(found.sum(), 1)
    if correction == "interval":
        return found[5:].all() or found[20:23].all()
    # A run that touches the bump holds a real difference, whatever its ends.
    apart = ~np.logical_and.accumulate(found[5:]) if correction == "cluster" else True
    return (elsewhere(found) & apart).any()


def equal_pair(test, seed):
    test, said = fit(test, seed, *bumped(seed, (10, 10, 10)))
    pairs = test.posthoc() if isinstance(test, sf.FmaxTest) else test.envelope_
    return "trusted" not in said and pairs.panel_pvalues[2] <= 0.05


UNEQUAL = {"sizes": (15, 15, 5), "scale": (0.25, 0.5, 1), "n_points": 30}
UNEQUAL["correlation_length"] = 0.1
SEARCH = sf.GridSearchTest(
    make_pipeline(sf.FourierProjector(), sf.FTypeTest()),
    {"fourierprojector__n_basis": [3, 11]},
    **FEW,
)
ONE_WAY = "GPF L2Norm Cuevas IntegralPermutation AdaptiveNeyman RandomProjection Fmax"
LOCATORS = {
    **{f"{n}Test": (getattr(sf, f"{n}Test")(**FEW), "") for n in ONE_WAY.split()},
    "FPCATest": (sf.FPCATest(method="asymptotic", **FEW), ""),
    "BasisPermutationTest": (
        sf.BasisPermutationTest(basis=sf.FourierProjector(n_basis=3), **FEW),
        "",
    ),
    "after a projector": (
        make_pipeline(sf.FPCA(n_components=3), sf.ManovaTest(**FEW)),
        "",
    ),
    "GridSearchTest": (SEARCH, ""),
    "HotellingTest": (sf.HotellingTest(**FEW), "channels"),
    "MultivariateProjectionTest": (sf.MultivariateProjectionTest(**FEW), "channels"),
    "PartiallyObservedTest": (sf.PartiallyObservedTest(**FEW), "gaps"),
    "RepeatedMeasuresTest": (sf.RepeatedMeasuresTest(**FEW), "paired"),
    "FactorialTest": (sf.FactorialTest(term="group", **FEW), "two-way"),
    "GlobalEnvelopeTest, without a warning": (sf.GlobalEnvelopeTest(**FEW), ""),
}
ROBUST = {
    "L2NormTest": sf.L2NormTest(equal_var=False, **FEW),
    "FactorialTest, l2": sf.FactorialTest(statistic="l2", equal_var=False, **FEW),
    "RandomProjectionTest, welch": sf.RandomProjectionTest(test="welch", **FEW),
}
WHERE = [
    *(
        Claim(f"a false region: {name}", partial(false_region, test, layout=layout))
        for name, (test, layout) in LOCATORS.items()
    ),
    Claim(
        "the same, 20 points and 4,999 resamples",
        partial(false_region, sf.GlobalEnvelopeTest(n_resamples=4999), n_points=20),
    ),
    *(
        Claim(
            f"a false region, design D, {noise}: {name}",
            partial(false_region, test, noise=noise, **UNEQUAL),
        )
        for name, test in ROBUST.items()
        for noise in ("gaussian", "skewed")
    ),
    Claim("a false point: step-down", partial(false_points, "westfall_young")),
    Claim("the share of false points: fdr", partial(false_points, "fdr")),
    Claim("a false interval: interval", partial(false_points, "interval")),
    Claim("a false cluster: cluster", partial(false_points, "cluster")),
    Claim("an equal pair: posthoc()", partial(equal_pair, sf.FmaxTest(**FEW))),
    Claim(
        "an equal pair: pair envelope, without a warning",
        partial(equal_pair, sf.GlobalEnvelopeTest(test_vector="pairs", **FEW)),
    ),
]


def pair_found(test, sizes, third, seed):
    """B is A plus 2.5 on 5 of 20 points, and C is A plus ``third``."""
    X, y = make_curves(
        group_sizes=sizes, n_points=20, correlation_length=0, random_state=seed
    )
    X[y == 1, :5] += 2.5 if sizes[0] == 10 else 1.4
    X[y == 2] += third
    test = fit(test, seed, X, y)[0]
    pairs = test.posthoc() if isinstance(test, sf.FmaxTest) else test.envelope_
    return pairs.outside[0, :5].any()


def change_found(own, other, seed):
    """The 16 change by ``own`` on 5 of 20 points, and the 8 by ``other`` on all."""
    ids, time = np.divmod(np.arange(48), 2)
    X = np.random.default_rng(seed).normal(size=(48, 20))
    X[:, :5] += (own * time * (ids < 16))[:, None]
    X += (other * time * (ids >= 16))[:, None]
    table = {"group": ids >= 16, "time": time}
    test = fit(sf.FactorialTest(**FEW), seed, X, table, subjects=ids)[0]
    return test.posthoc("time", by="group").outside[0].any()


def false_pair(sizes, first, seed):
    """The small last group varies most; only the first group may differ."""
    X, y = make_curves(
        group_sizes=sizes, scale=(1, 1, 4), n_points=30, random_state=seed
    )
    X[y == 0] += first
    return (
        fit(WELCH, seed, X, y)[0].posthoc().outside[2 if first else slice(None)].any()
    )


WELCH = sf.FmaxTest(equal_var=False, **FEW)
PAIRS = sf.GlobalEnvelopeTest(test_vector="pairs", n_resamples=999)
MASKING = [
    Claim(
        "A - B found, C far off: pair envelope",
        partial(pair_found, PAIRS, (10,) * 3, -5),
        0,
        1,
    ),
    Claim(
        "the same: posthoc()",
        partial(pair_found, sf.FmaxTest(**FEW), (10,) * 3, -5),
        0.95,
        1,
    ),
    Claim(
        "A - B found, 15, 15, 5, Welch, C like A",
        partial(pair_found, WELCH, (15, 15, 5), 0),
        0.3,
        1,
    ),
    Claim(
        "the same, C five deviations off",
        partial(pair_found, WELCH, (15, 15, 5), 5),
        0,
        1,
    ),
    Claim("the same, C far off", partial(pair_found, WELCH, (15, 15, 5), 20), 0.3, 1),
    Claim(
        "a change in 16 found, none in the other 8",
        partial(change_found, 1.1, 0),
        0.8,
        1,
    ),
    Claim("the same, a large change in the 8", partial(change_found, 1.1, 6), 0.8, 1),
    Claim("a false change in 16, a large one in the 8", partial(change_found, 0, 6)),
    Claim(
        "a false pair, 15, 15, 3, Welch, all alike", partial(false_pair, (15, 15, 3), 0)
    ),
    Claim(
        "B - C found, 15, 15, 5, Welch, A far off", partial(false_pair, (15, 15, 5), 50)
    ),
]


def warns_of_spread(scale, noise, seed):
    options = {"scale": scale, "noise": noise, "n_points": 30, "random_state": seed}
    if len(scale) == 3:
        X, y = make_curves(group_sizes=(15, 15, 5), **options)
        return "differ in spread" in fit(sf.GPFTest(n_resamples=19), seed, X, y)[1]
    X, y, ids = make_repeated_curves(n_subjects=12, n_conditions=4, **options)
    test = sf.RepeatedMeasuresTest(n_resamples=19)
    return "differ in spread" in fit(test, seed, X, y, subjects=ids)[1]


def remedy_rejects(repeated, seed):
    if not repeated:
        X, y = make_curves(group_sizes=(15, 15, 5), scale=(1, 1, 4), random_state=seed)
        return fit(sf.GPFTest(equal_var=False, **FEW), seed, X, y)[0].pvalue_ <= 0.05
    X, y, ids = make_repeated_curves(
        n_subjects=12, n_conditions=4, scale=(0.5, 0.5, 0.5, 1.5), random_state=seed
    )
    return fit(sf.FactorialTest(**FEW), seed, X, y, subjects=ids)[0].pvalue_ <= 0.05


SPREADS = {
    "15, 15, 5 curves, deviations 1, 1, 4": (1, 1, 4),
    "12 subjects, deviations ½, ½, ½, 1½": (0.5, 0.5, 0.5, 1.5),
}
SPREAD = [
    *(
        claim
        for title, scale in SPREADS.items()
        for claim in (
            Claim(
                f"a warning: {title}",
                partial(warns_of_spread, scale, "gaussian"),
                0.9,
                1,
            ),
            Claim(
                "a true null rejected, after its remedy",
                partial(remedy_rejects, len(scale) == 4),
            ),
            *(
                Claim(
                    f"a warning with equal deviations, {noise}",
                    partial(warns_of_spread, (1,) * len(scale), noise),
                    high=0.02,
                )
                for noise in ("gaussian", "t", "skewed")
            ),
        )
    )
]


def covers(test, sizes, length, seed, of="means", signs=1):
    """The noise is log-normal, with a sigma of 0.7."""
    Z, y = make_curves(
        group_sizes=sizes, n_points=30, correlation_length=length, random_state=seed
    )
    paired = isinstance(test, sf.RepeatedMeasuresTest)
    design = {"subjects": np.arange(len(y)) % sizes[0]} if paired else {}
    test = fit(test, seed, (np.exp(0.7 * Z) - np.exp(0.245)) * signs, y, **design)[0]
    band = test.confidence_bands(of)
    return ((band.lower <= 0) & (band.upper >= 0)).all()


SKEWED = {
    "2 × 15": (sf.FmaxTest(**FEW), (15, 15)),
    "3 × 20": (sf.FmaxTest(**FEW), (20, 20, 20)),
    "2 × 15, ``equal_var=False``": (WELCH, (15, 15)),
    "15 subjects × 2": (sf.RepeatedMeasuresTest(**FEW), (15, 15)),
}
BANDS = [
    *(
        Claim(
            f"means covered: {title}, {kind}", partial(covers, *case, length), 0.92, 1
        )
        for title, case in SKEWED.items()
        for kind, length in (("white", 0), ("smooth", 1))
    ),
    *(
        Claim(
            f"means covered: 2 × 15, ``equal_var=False``, {title}",
            partial(covers, WELCH, (15, 15), 0, signs=signs),
            0.92,
            1,
        )
        for title, signs in (
            ("skew that alternates", np.tile([1, 1, 1, -1, -1, -1], 5)),
            ("opposite skews", np.repeat([[1], [-1]], 15, axis=0)),
        )
    ),
    Claim(
        "differences covered: 20 and 8, ``equal_var=False``",
        partial(covers, WELCH, (20, 8), 0.1, of="differences"),
        0.92,
        1,
    ),
]


def confounded(formula, posthoc, seed):
    """Age differs by group and drives the change; the groups change alike."""
    rng, (ids, time) = np.random.default_rng(seed), np.divmod(np.arange(60), 2)
    age = (rng.normal(size=30) + 1.5 * (np.arange(30) < 15))[ids]
    X = rng.normal(size=(60, 20)) + ((age - age.mean()) * time)[:, None]
    table = {"group": ids < 15, "time": time, "age": age}
    test = fit(sf.FactorialTest(formula=formula, **FEW), seed, X, table, subjects=ids)[
        0
    ]
    return (
        test.posthoc("time", by="group").pvalue if posthoc else test.pvalue_
    ) <= 0.05


def selected(apart, seed):
    X, y = make_curves(
        group_sizes=(20, 20), n_points=200, correlation_length=0, random_state=seed
    )
    step = SelectKBest(k=5)
    if apart:
        step, X, y = FrozenEstimator(step.fit(X[::2], y[::2])), X[1::2], y[1::2]
    return fit(make_pipeline(step, sf.GPFTest(**FEW)), seed, X, y)[0].pvalue_ <= 0.05


MODELS = [
    Claim(
        "``group:time`` rejected, when age explains it",
        partial(confounded, None, False),
    ),
    Claim("the same, with a formula", partial(confounded, "group * time + age", False)),
    Claim("the same, in ``posthoc()``", partial(confounded, None, True)),
    Claim(
        "a true null rejected after ``SelectKBest``", partial(selected, False), 0.9, 1
    ),
    Claim("the same, selecting on other curves", partial(selected, True)),
]
TABLES = {
    "Where, and which groups": WHERE,
    "Masking": MASKING,
    "Unequal spread": SPREAD,
    "95 % bands under log-normal noise": BANDS,
    "Covariates, and steps that see the labels": MODELS,
}


def frequency(claim, n_runs):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return float(np.mean([claim.event(seed) for seed in range(n_runs)]))


def claim_tables(rates):
    for title, claims in TABLES.items():
        found = Parallel(n_jobs=-1)(delayed(frequency)(one, N_RUNS) for one in claims)
        rows = [["event", "%"]]
        for claim, rate in zip(claims, found, strict=True):
            mark = "" if claim.low <= rate <= claim.high else "**"
            rows.append([claim.title, f"{mark}{100 * rate:.1f}{mark}"])
        yield table(rows, title)
