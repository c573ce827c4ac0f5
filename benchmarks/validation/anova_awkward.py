"""Ranks on awkward curves, and how often rows are warned of."""

from functools import partial

import numpy as np

import skfanova as sf

from ..report import table
from .anova_designs import REAL, Data, T, errors, groups, repeated, two_way
from .anova_level import fit
from .anova_messy import frequencies
from .sizes import percent

N_RUNS, N_POWER_RUNS = 1000, 300
D = (15, 15, 5), (0.25, 0.5, 1)


def mapped(function, data):
    return data._replace(X=function(data.X))


def heavy(sizes, deviations, rng):
    """Each curve is Gaussian over one Gaussian number, and so Cauchy."""
    data = groups(sizes, deviations, "gaussian", rng)
    return data._replace(X=data.X / rng.normal(size=(len(data.X), 1)))


def beside_an_effect(rng):
    data = two_way(2, "gaussian", rng)
    X = data.X + 9 * data.y["b"][:, None]
    return data._replace(X=X, params=(("term", "a"),))


def counts(sizes, mean, rng):
    data = groups(sizes, [1] * len(sizes), "gaussian", rng)
    return data._replace(X=1.0 * rng.poisson(mean, data.X.shape))


OF_RANKS = {
    "15, 15, 5; ¼, ½, 1": partial(groups, *D, "gaussian"),
    "20, 8; 1, 3; Cauchy": partial(heavy, (20, 8), (1, 3)),
    "20, 8; 1, 2; five-point scores": lambda rng: mapped(
        lambda X: X.round().clip(-2, 2), groups((20, 8), (1, 2), "gaussian", rng)
    ),
    "24, 6; log-normal, σ = 1.5": lambda rng: mapped(
        lambda X: np.exp(1.5 * X), groups((24, 6), (1, 1), "gaussian", rng, length=1)
    ),
    "12 subjects × 2; 1, ½": partial(repeated, 12, (1, 0.5), "gaussian"),
    "2 × 2 of 6, 12, 9, 7; 2, 1, 1, 2; beside an effect": beside_an_effect,
}


def ranks_pvalues(design, seed):
    test = fit(OF_RANKS[design](np.random.default_rng(seed)), seed, ranks=True)
    return np.array([test.pvalue_, test.adjusted_pvalues_.min()])


def ranks_reject(design, seed):
    return ranks_pvalues(design, seed) <= 0.05


EFFECTS = {
    "15, 15; a shift": (partial(groups, (15, 15), (1, 1)), 0.6 + 0 * T),
    "10, 10, 10; a bump": (
        partial(groups, (10, 10, 10), (1, 1, 1)),
        1.7 * np.exp(-100 * (T - 0.5) ** 2),
    ),
    "15 subjects × 2; a shift": (partial(repeated, 15, (1, 1)), 0.6 + 0 * T),
}


def finds(case, seed):
    """Test by means and by ranks: the clean curves, and then with one times 1,000."""
    (draw, effect), rng = EFFECTS[case], np.random.default_rng(seed)
    data = draw("gaussian", rng)
    data = data._replace(X=data.X + np.outer(data.y == data.y.max(), effect))
    stray = data._replace(X=data.X.copy())
    stray.X[rng.integers(len(stray.X))] *= 1000
    tests = (
        fit(one, seed, ranks=flag) for one in (data, stray) for flag in (False, True)
    )
    return [test.pvalue_ <= 0.05 for test in tests]


def times(factor, data):
    data.X[3] *= factor
    return data


def trials(length, rng):
    """Five trials of each of 12 subjects, who make half of the variance."""
    ids = np.arange(60) // 5
    X = errors("gaussian", 12, rng, length=length)[ids]
    return Data(X + errors("gaussian", 60, rng, length=length), ids // 6)


SMOOTH = partial(groups, (15, 15), (1, 1), "gaussian", length=2)
CLEAN = {
    "Gaussian, very smooth": SMOOTH,
    "4, 4, 4, very smooth": partial(groups, (4, 4, 4), (1, 1, 1), "gaussian", length=2),
    "t, very smooth": partial(groups, (15, 15), (1, 1), "t", length=2),
    "log-normal, σ = 1, very smooth": lambda rng: mapped(np.exp, SMOOTH(rng)),
    "15, 15, 5; 1, 1, 4, very smooth": partial(
        groups, (15, 15, 5), (1, 1, 4), "gaussian", length=2
    ),
    "Poisson counts, mean 0.3": partial(counts, (15, 15), 0.3),
    **REAL,
}
FAULTY = {
    "one curve × 1,000": lambda rng: times(1000, SMOOTH(rng)),
    "one curve × 10": lambda rng: times(10, groups((15, 15), (1, 1), "gaussian", rng)),
    "one curve × 10, very smooth": lambda rng: times(10, SMOOTH(rng)),
    "five trials a subject": partial(trials, 0.1),
    "five trials a subject, very smooth": partial(trials, 2),
}


def is_faulted(source, seed):
    X, y, *_ = (CLEAN | FAULTY)[source](np.random.default_rng(seed))
    return sf.GPFTest(n_resamples=1).fit(X, y)._analysis.fault is not None


def awkward_tables(rates):
    found = frequencies(ranks_reject, OF_RANKS, N_RUNS)
    rows = [[design, *map(percent, both)] for design, both in found]
    title = "``ranks=True``: true nulls rejected, in %"
    yield table([["sizes; deviations; noise", "the test", "regions"], *rows], title)
    found = frequencies(finds, EFFECTS, N_POWER_RUNS)
    rows = [[case, *(f"{100 * x:.0f}" for x in powers)] for case, powers in found]
    header = ["Gaussian curves", "means", "ranks", "with a stray: means", "ranks"]
    yield table([header, *rows], f"Power ({N_POWER_RUNS} runs), in %")
    found = frequencies(is_faulted, CLEAN | FAULTY, N_RUNS)
    rows = [[source, f"{100 * rate:.1f}"] for source, rate in found]
    yield table([["curves", "warned of"], *rows], "Warnings of faulty rows, in %")
