"""Splines, curves at chosen values, baselines, and the warning of a bent line."""

import warnings

import numpy as np

import skfanova as sf

from ..report import table
from .anova_messy import frequencies

N_RUNS, N_POINTS = 1000, 20
T = np.linspace(0, 1, N_POINTS)
SMOOTH = np.linalg.cholesky(np.exp(-np.abs(T[:, None] - T) / 0.3))
AGES = [30, 45, 60]


def noise(rng, n, skewed=False):
    values = rng.normal(size=(n, N_POINTS)) @ SMOOTH.T
    return (np.exp(values / 2) - np.exp(1 / 8)) / 0.6 if skewed else values


def hump(age):
    return 3 * ((np.asarray(age)[:, None] - 45) / 25) ** 2 * T


def by_age(rng, sizes=(24, 12), deviations=(1, 2), skewed=False):
    """The second group is older, and age has a large curved effect."""
    group = np.repeat([0, 1], sizes)
    age = 20 + 50 * rng.beta(1, 1.5 - group * 0.7)
    errors = np.take(deviations, group)[:, None] * noise(rng, len(age), skewed)
    return errors + hump(age), {"group": group, "age": age}, {}


def by_visit(rng, effect=hump, n=16):
    """Subjects have levels and slopes of their own, and miss a tenth of the visits."""
    subjects, age = np.repeat(np.arange(n), 4), np.tile([20, 30, 45, 70], n) + 0.5
    own = noise(rng, n)[subjects] + noise(rng, n)[subjects] * (age[:, None] - 45) / 50
    X, kept = own + noise(rng, 4 * n) + effect(age), rng.random(4 * n) > 0.1
    labels = {"group": subjects[kept] % 2, "age": age[kept]}
    return X[kept], labels, {"subjects": subjects[kept]}


def with_baseline(rng, sizes=(15, 15), deviations=(1, 1), apart=0, skewed=False):
    """Baseline and outcome correlate by a half; the groups' baselines lie ``apart``."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    before = noise(rng, len(group), skewed) + apart * group[:, None]
    errors = np.take(deviations, group)[:, None] * noise(rng, len(group), skewed)
    X = before / 2 + errors * 0.75**0.5
    return X, {"group": group}, {"covariates": {"before": before}}


def followed_up(rng):
    subjects, before = np.repeat(np.arange(20), 2), noise(rng, 20).repeat(2, axis=0)
    X = before / 2 + (noise(rng, 20)[subjects] + noise(rng, 40)) / 2
    labels = {"group": subjects % 2, "time": np.tile([0, 1], 20)}
    return X, labels, {"subjects": subjects, "covariates": {"before": before}}


def fit(data, seed, **options):
    X, labels, more = data
    test = sf.FunctionalANOVA(n_resamples=199, random_state=seed, **options)
    return test.fit(X, labels, **more)


SPLINE, BOTH = "group + bs(age, df=4)", "group * poly(age, 2)"
NULLS = {
    "group beside ``bs(age, df=4)``; 24, 12; 1, 2": (by_age, {}, SPLINE, "group"),
    "the same, log-normal": (by_age, {"skewed": True}, SPLINE, "group"),
    "group × ``poly(age, 2)``; 24, 12; 1, 2": (by_age, {}, BOTH, None),
    "the same within 16 subjects, with dropout": (by_visit, {}, BOTH, None),
    "baseline; 15, 15": (with_baseline, {}, None, None),
    "baseline, a deviation apart; 20, 10; 1, 2": (
        with_baseline,
        {"sizes": (20, 10), "deviations": (1, 2), "apart": 1},
        None,
        None,
    ),
    "baseline, log-normal; 20, 10; 1, 2": (
        with_baseline,
        {"sizes": (20, 10), "deviations": (1, 2), "skewed": True},
        None,
        None,
    ),
    "group × baseline; 15, 15": (with_baseline, {}, "group * before", None),
    "baseline, ``equal_var=True``; 8, 8, 8": (
        with_baseline,
        {"sizes": (8, 8, 8), "deviations": (1, 1, 1), "apart": 0.5},
        None,
        None,
    ),
    "baseline, two later visits of 20 subjects": (followed_up, {}, None, "group"),
}


def pvalues(name, seed):
    """Return that of the test, and that of the regions."""
    make, settings, formula, term = NULLS[name]
    data = make(np.random.default_rng(seed), **settings)
    test = fit(data, seed, formula=formula, term=term, equal_var="equal_var" in name)
    return test.pvalue_, test.adjusted_pvalues_.min()


def rejects(name, seed):
    return np.array(pvalues(name, seed)) <= 0.05


BANDS = {
    "24, 12; 1, 2, at three ages": by_age,
    "16 subjects, at three ages": by_visit,
    "baseline; 15, 15": with_baseline,
}


def misses(name, seed):
    """Say if the band of the difference misses, beside a large one at three points."""
    X, labels, more = BANDS[name](np.random.default_rng(seed))
    truth, at = 10.0 * (T < 0.15), {"age": AGES} if "age" in labels else None
    data = X - truth * labels["group"][:, None], labels, more
    test = fit(data, seed, formula=at and BOTH, statistic="fmax")
    band = test.confidence_bands("differences", at=at)
    return ((truth < band.lower) | (truth > band.upper)).any()


def finds(correlation, seed):
    """Say if a bump is found with the baseline, by the changes, and without it."""
    rng, group = np.random.default_rng(seed), np.repeat([0, 1], 20)
    before, effect = noise(rng, 40), np.outer(group, np.exp(-((T - 0.5) ** 2) / 0.05))
    X = correlation * before + (1 - correlation**2) ** 0.5 * noise(rng, 40)
    X, labels = X + 0.8 * effect, {"group": group}
    ways = (
        (X, labels, {"covariates": {"before": before}}),
        (X - before, labels, {}),
        (X, labels, {}),
    )
    return [fit(data, seed).pvalue_ <= 0.05 for data in ways]


def straight(make, **settings):
    def data(rng, bend):
        X, labels, more = make(rng, **settings)
        line = labels["age"][:, None] * T / 5
        return X + line + (bend - 1) * hump(labels["age"]), labels, more

    return data


def spreading(rng, bend):
    age = 20 + 8 * rng.lognormal(0.5, 0.6, 36)
    errors = noise(rng, 36, skewed=True) * (age[:, None] / 35) ** 2
    return errors + age[:, None] * T / 5 + bend * hump(age), {"age": age}, {}


LINES = {
    "24, 12; 1, 2": straight(by_age),
    "60, 60, log-normal": straight(by_age, sizes=(60, 60), skewed=True),
    "16 subjects": straight(by_visit),
    "36 skewed ages, and a spread that grows with them": spreading,
}


def is_warned(case, seed):
    name, bend = case
    data = LINES[name](np.random.default_rng(seed), bend)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(data, seed, statistic="fmax")
    return any("straight line" in str(one.message) for one in caught)


def percents(rates):
    return [f"{100 * rate:.1f}" for rate in np.ravel(rates)]


def covariate_tables(rates):
    rows = [[name, *percents(x)] for name, x in frequencies(rejects, NULLS, N_RUNS)]
    yield table(
        [["term; sizes; deviations", "test", "regions"], *rows],
        "True nulls rejected, in %",
    )
    rows = [[name, *percents(x)] for name, x in frequencies(misses, BANDS, N_RUNS)]
    yield table(
        [["design", "misses"], *rows],
        "95 % bands of the difference, beside a large effect, in %",
    )
    rows = [[r, *percents(x)] for r, x in frequencies(finds, [0.2, 0.5, 0.8], 500)]
    header = ["correlation", "with the baseline", "changes", "outcomes alone"]
    yield table([header, *rows], "Power in two groups of 20 (500 runs), in %")
    cases = [(name, bend) for name in LINES for bend in (0, 1, 2)]
    found = dict(frequencies(is_warned, cases, 500))
    rows = [[name, *percents([found[name, x] for x in (0, 1, 2)])] for name in LINES]
    header = ["design", "straight", "bent by 3 deviations at most", "by 6"]
    yield table([header, *rows], "Warnings of a bent line (500 runs), in %")
