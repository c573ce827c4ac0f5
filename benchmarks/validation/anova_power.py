"""The power of FunctionalANOVA beside the best single test, for 30 kinds of data."""

import os
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import skfanova as sf
from skfanova.datasets import load_canadian_weather

from ..report import table
from .sizes import N_RUNS

N_POINTS, TARGET = 60, 0.75
# A mix gets all runs if the default is this far behind in the first ones.
FIRST_RUNS, BEHIND = 500, 0.12
T, Y = np.linspace(0, 1, N_POINTS), np.repeat([0, 1, 2], 12)
EFFECTS = {
    "spike": 1.0 * (np.arange(N_POINTS) == 22),
    "bump": np.exp(-(((T - 0.6) / 0.1) ** 2)),
    "shift": np.ones(N_POINTS),
    "slope": 2 * T - 1,
    "wave": np.sin(8 * np.pi * T),
}
NOISES = ("white", "Ornstein–Uhlenbeck", "smooth", "Brownian", "DTI", "temperature")
SINGLE = {
    "GPF": sf.GPFTest,
    "Fmax": sf.FmaxTest,
    "L2": sf.L2NormTest,
    "Neyman": sf.AdaptiveNeymanTest,
}


@cache
def loadings(noise):
    """Return rows whose Gaussian multiples have the noise's covariance."""
    lags = np.abs(T - T[:, None])
    if noise == "DTI":
        folder = Path(os.environ["SKFANOVA_REFERENCE_DATA"])
        rows = pd.read_csv(folder / "dti_cca_four_visits.csv").to_numpy()
        rows = rows[:, -N_POINTS:].astype(float)
        return (rows - rows.mean(axis=0)) / rows.std(axis=0).mean() / len(rows) ** 0.5
    if noise == "temperature":
        rows = load_canadian_weather().data[:, :360:6]
        return (rows - rows.mean(axis=0)) / rows.std(axis=0).mean() / len(rows) ** 0.5
    covariance = {
        "white": np.eye(N_POINTS),
        "Ornstein–Uhlenbeck": np.exp(-lags / 0.2),
        "smooth": np.exp(-((lags / 0.2) ** 2)) + 0.01 * np.eye(N_POINTS),
        "Brownian": np.minimum(T, T[:, None]) + 1 / N_POINTS,
    }[noise]
    return np.linalg.cholesky(covariance).T


def power(tests, noise, effect, height, seeds):
    """Return each test's power when the last group is moved by the effect."""
    rows, rejected = loadings(noise), []
    for seed in seeds:
        X = np.random.default_rng(seed).normal(size=(len(Y), len(rows))) @ rows
        X[Y == 2] += height * EFFECTS[effect]
        fitted = (test(n_resamples=199, random_state=seed).fit(X, Y) for test in tests)
        rejected.append([test.pvalue_ <= 0.05 for test in fitted])
    return np.mean(rejected, axis=0)


def height_for(noise, effect):
    """Find, on samples of its own, where the best single test has the target power."""
    low, high = 0.02, 4.0
    for n_runs in (10, 20, 30, 60, 100, 100):
        height = (low * high) ** 0.5
        seeds = range(10**6, 10**6 + n_runs)
        best = power(SINGLE.values(), noise, effect, height, seeds).max()
        low, high = (height, high) if best < TARGET else (low, height)
    return (low * high) ** 0.5


def powers(noise, effect):
    tests = [sf.FunctionalANOVA, *SINGLE.values()]
    rates_of = partial(power, tests, noise, effect, height_for(noise, effect))
    first = rates_of(range(FIRST_RUNS))
    if first[1:].max() - first[0] <= BEHIND:
        return first
    rest = rates_of(range(FIRST_RUNS, N_RUNS))
    return np.average([first, rest], axis=0, weights=[FIRST_RUNS, N_RUNS - FIRST_RUNS])


def power_tables(rates):
    mixes = list(product(NOISES, EFFECTS))
    found = 100 * np.array(Parallel(n_jobs=-1)(delayed(powers)(*mix) for mix in mixes))
    behind = found[:, 1:].max(axis=1, keepdims=True) - found
    rows = [
        ["", "FunctionalANOVA", *SINGLE],
        ["on average", *(f"{x:.1f}" for x in behind.mean(axis=0))],
        ["at worst", *(f"{x:.1f}" for x in behind.max(axis=0))],
    ]
    yield table(rows, "Points of power behind the best of the four single tests")
    cells = [f"{own:.0f} / {max(others):.0f}" for own, *others in found]
    lines = np.reshape(cells, (len(NOISES), -1))
    rows = [["noise", *EFFECTS], *([n, *c] for n, c in zip(NOISES, lines, strict=True))]
    yield table(rows, "Power in %: FunctionalANOVA / the best single test")
