"""Measures: their intervals, their tests, and their power beside single curves'."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

import skfanova as sf

from ..report import table
from . import sparse
from .anova_messy import frequencies

N_RUNS, N_POWER_RUNS = 1000, 500
T, FINE = np.linspace(0, 1, 101), np.linspace(0, 1, 10_001)
WINDOW = 0.1, 0.9
MEASURES = "mean", "peak", "range", "peak_time", "onset"
LAGS = np.abs(T[:, None] - T)
ROOTS = {
    "smooth": np.linalg.cholesky(np.exp(-(LAGS**2) / 0.045) + 1e-9 * np.eye(101)),
    "rough": np.linalg.cholesky(np.exp(-LAGS / 0.05)),
    "white": np.eye(101),
}


class Groups(NamedTuple):
    noise: str
    sizes: tuple = (20, 20)
    deviations: tuple = (1, 1)
    heights: tuple = (3, 3)
    paired: bool = False
    gaps: float = 0.0


CASES = {
    "smooth; 20, 20": Groups("smooth"),
    "rough; 20, 20": Groups("rough"),
    "white; 20, 20": Groups("white"),
    "smooth; 40, 20; 0.5, 1.5": Groups("smooth", (40, 20), (0.5, 1.5)),
    "rough; 40, 20; 0.5, 1.5": Groups("rough", (40, 20), (0.5, 1.5)),
    "white; 40, 20; 0.5, 1.5": Groups("white", (40, 20), (0.5, 1.5)),
    "smooth; heights 2 and 5": Groups("smooth", heights=(2, 5)),
    "rough; heights 2 and 5": Groups("rough", heights=(2, 5)),
    "rough; 20 pairs": Groups("rough", paired=True),
    "rough; 20 % gaps": Groups("rough", gaps=0.2),
}


def hump(t, shift=0.0):
    """It rises faster than it falls."""
    u = t - 0.45 - shift
    return np.exp(-(u**2) / 2 / (0.1 + 0.02 * np.tanh(u / 0.1)) ** 2)


def true_values(height, t=T):
    inside = height * hump(t[(t > WINDOW[0] - 1e-9) & (t < WINDOW[1] + 1e-9)])
    onset = FINE[(hump(FINE) >= 0.5).argmax()]
    return [inside.mean(), inside.max(), np.ptp(inside), 0.45, onset]


def draw(case, rng, shift=0.0):
    group = np.repeat([0, 1], case.sizes)
    noise = rng.normal(size=(len(group), 101)) @ ROOTS[case.noise].T
    X = np.take(case.deviations, group)[:, None] * noise
    X += np.take(case.heights, group)[:, None] * hump(T, shift * group[:, None])
    X[rng.random(X.shape) < case.gaps] = np.nan
    if not case.paired:
        return X, group, {}
    own = rng.normal(size=(20, 101)) @ ROOTS["smooth"].T
    return X + np.tile(own, (2, 1)), group, {"subjects": np.tile(np.arange(20), 2)}


def fit(X, group, ids, seed):
    test = sf.FunctionalANOVA(
        statistic="fmax", n_resamples=19, grid=T, random_state=seed
    )
    return test.fit(X, group, **ids)


def misses_of(test, truths, measures=MEASURES):
    """Say for each measure if a level's interval misses, and if the pair's does."""
    found = []
    for name in measures:
        a, b = (one[MEASURES.index(name)] for one in truths)
        rows = test.measure(name, WINDOW)._rows
        missed = [
            not r.lower <= x <= r.upper
            for r, x in zip(rows, (a, b, a - b), strict=True)
        ]
        found += [any(missed[:2]), missed[2]]
    return found


def misses(name, seed, measures=MEASURES):
    rng = np.random.default_rng(seed)
    if name in SPARSE:
        study = sparse.Study(SPARSE[name], waves=0)
        values, group, ids, t = sparse.draw(study, rng)
        test = sf.SparseANOVA(
            statistic="fmax",
            n_resamples=19,
            grid=T[5:-5],
            random_state=seed,
        )
        test.fit(values + 3 * hump(t), group, subjects=ids, times=t)
        return misses_of(test, [true_values(3)] * 2, measures)
    if name == "12 subjects × 12 items":
        subject, item = np.divmod(np.arange(144), 12)
        own = rng.normal(size=(36, 101)) @ ROOTS["smooth"].T / 2
        X = (
            own[subject + 12 * (item % 2)]
            + own[24 + item]
            + rng.normal(size=(144, 101))
        )
        test = fit(
            X + 3 * hump(T), item % 2, {"subjects": subject, "items": item}, seed
        )
        return misses_of(test, [true_values(3)] * 2, measures)
    case = CASES[name]
    return misses_of(
        fit(*draw(case, rng), seed), [*map(true_values, case.heights)], measures
    )


SPARSE = {"sparse visits; 20, 20": (20, 20), "sparse visits; 60, 60": (60, 60)}
ALL_CASES = [*CASES, "12 subjects × 12 items", *SPARSE]
SHIFTS = {
    "smooth, deviation 0.3": (Groups("smooth", deviations=(0.3, 0.3)), 0.006),
    "smooth, deviation 1": (Groups("smooth"), 0.022),
    "rough, deviation 0.3": (Groups("rough", deviations=(0.3, 0.3)), 0.018),
    "rough, deviation 1": (Groups("rough"), 0.035),
    "rough, deviation 2": (Groups("rough", deviations=(2, 2)), 0.06),
    "white, deviation 1": (Groups("white"), 0.022),
    "white, deviation 2": (Groups("white", deviations=(2, 2)), 0.04),
}


def finds(name, seed):
    """Say if a later peak is found by measure, and by Welch's t of single peaks."""
    case, shift = SHIFTS[name]
    X, group, ids = draw(case, np.random.default_rng(seed), shift)
    peaks = X[:, 10:91].argmax(axis=1)
    single = stats.ttest_ind(peaks[group == 0], peaks[group == 1], equal_var=False)
    ours = fit(X, group, ids, seed).measure("peak_time", WINDOW)._rows[2]
    return ours.pvalue <= 0.05, single.pvalue <= 0.05


CURVES = {
    "one hump": (3 * hump(T), "peak_time", WINDOW),
    "its onset": (3 * hump(T), "onset", WINDOW),
    "flat": (0 * T, "peak_time", WINDOW),
    "two equal humps": (3 * (hump(T, -0.2) + hump(1 - T, -0.2)), "peak_time", None),
    "a peak beyond the window": (3 * hump(T), "peak_time", (0.1, 0.4)),
    "an onset before the window": (3 * hump(T), "onset", (0.4, 0.9)),
}


def is_warned(case, seed):
    (curve, what, window), noise = CURVES[case[0]], ROOTS[case[1]]
    X = curve + np.random.default_rng(seed).normal(size=(20, 101)) @ noise.T
    test = sf.FunctionalANOVA(
        popmean=0, statistic="fmax", n_resamples=99, grid=T, random_state=seed
    )
    test.fit(X)
    with warnings.catch_warnings(record=True, action="always") as caught:
        test.measure(what, window)
    return bool(caught)


def measure_tables(rates):
    rows = [
        [name, *(f"{a:.1f} / {b:.1f}" for a, b in 100 * found.reshape(-1, 2))]
        for name, found in frequencies(misses, ALL_CASES, N_RUNS)
    ]
    title = "95 % intervals that miss: either level's / their difference's, in %"
    yield table([["noise; sizes; deviations", *MEASURES], *rows], title)
    found = frequencies(finds, SHIFTS, N_POWER_RUNS)
    rows = [[name, *(f"{100 * x:.0f}" for x in both)] for name, both in found]
    header = ["noise", "``measure``", "t-test of single curves' peaks"]
    yield table([header, *rows], f"Power for a later peak ({N_POWER_RUNS} runs), in %")
    cases = [(name, noise) for name in CURVES for noise in ROOTS]
    warned = dict(frequencies(is_warned, cases, N_POWER_RUNS))
    rows = [[name, *(f"{100 * warned[name, x]:.0f}" for x in ROOTS)] for name in CURVES]
    yield table([["curve", *ROOTS], *rows], f"Warnings ({N_POWER_RUNS} runs), in %")
