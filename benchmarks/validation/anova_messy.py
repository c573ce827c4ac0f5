"""FunctionalANOVA with channels, gaps, dropout, trials and nesting."""

import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from ..report import table
from .anova_designs import Data, errors, groups
from .anova_level import fit
from .sizes import N_RUNS, percent

N_POINTS = 20


def noise(n_curves, rng):
    return errors("gaussian", n_curves, rng, N_POINTS, 0.2)


def joint(data, rng, scale=1.0):
    """Add two channels that are correlated with the first."""
    others = [data.X + noise(len(data.X), rng) * scale for _ in range(2)]
    params = (*data.params, ("channels", "joint"))
    return data._replace(X=np.stack([data.X, *others], axis=1), params=params)


def joint_groups(rng):
    sizes, deviations = (15, 15, 5), (0.25, 0.5, 1)
    data = groups(sizes, deviations, "gaussian", rng, n_points=N_POINTS, length=0.2)
    return joint(data, rng, np.repeat(deviations, sizes)[:, None])


def visits(n_subjects, n_visits, dropout, rng, effect=0.0):
    """Each subject has a level and a slope; a share of the last rows is lost."""
    ids, visit = np.divmod(np.arange(n_subjects * n_visits), n_visits)
    time = visit[:, None] / (n_visits - 1)
    X = noise(n_subjects, rng)[ids] + time * (noise(n_subjects, rng)[ids] + effect)
    X += 0.7 * noise(len(ids), rng)
    stays = np.full(n_subjects, n_visits)
    while stays.sum() > round((1 - dropout) * len(ids)):
        stays[rng.choice(np.flatnonzero(stays > 1))] -= 1
    kept = visit < stays[ids]
    return Data(X[kept], visit[kept], ids[kept])


def arms(n_subjects, formula, rng):
    """Two arms over four visits; draws again until every cell has three subjects."""
    while True:
        X, visit, ids, _ = visits(n_subjects, 4, 0.2, rng)
        if np.bincount(2 * visit + ids % 2, minlength=8).min() >= 3 or "I(" in formula:
            table = {"arm": ids % 2, "visit": visit}
            return Data(X * (1 + ids % 2)[:, None], table, ids, (("formula", formula),))


def with_gaps(data, rng, shares=(0.15, 0.5)):
    """Cut the start off some curves, off far more in the last level."""
    labels = data.y if data.y is not None else np.arange(len(data.X)) % 2
    X, last = (
        data.X + 5 * np.linspace(0, 1, N_POINTS) ** 2 * (data.y is not None),
        labels == labels.max(),
    )
    cut = rng.integers(1, 12, len(X)) * (rng.random(len(X)) < np.take(shares, last))
    return data._replace(X=np.where(np.arange(N_POINTS) < cut[:, None], np.nan, X))


def gappy_groups(sizes, deviations, rng):
    data = groups(sizes, deviations, "gaussian", rng, n_points=N_POINTS, length=0.2)
    return with_gaps(data, rng)


def legs(rng):
    """Six and six subjects, of whom half have both legs."""
    ids = np.r_[0:12, 0:6]
    side = np.r_[rng.integers(2, size=12), np.zeros(6, int)]
    side[12:] = 1 - side[:6]
    X = noise(12, rng)[ids] + 0.7 * noise(18, rng)
    return Data(X, {"arm": ids % 2, "side": side}, ids, (("formula", "arm + side"),))


def once_and_often(rng):
    ids, visit = (
        np.r_[0:6, np.repeat(np.arange(6, 12), 3)],
        np.r_[[0] * 6, [0, 1, 2] * 6],
    )
    X = noise(12, rng)[ids] + 0.7 * noise(24, rng)
    return Data(X, {"patient": ids >= 6, "visit": visit.astype(str)}, ids)


def crossover(rng):
    ids, period = np.divmod(np.arange(16), 2)
    X = 2 * noise(8, rng)[ids] + noise(16, rng) + 3 * period[:, None]
    params = ("formula", "treatment + period"), ("term", "treatment")
    return Data(X, {"treatment": (ids + period) % 2, "period": period}, ids, params)


def trials(n_subjects, fewest, rng):
    """3 to 30 trials; slopes vary, and the subjects' mean speeds have an effect."""
    counts = np.r_[fewest, rng.integers(3, 31, n_subjects - 1)]
    ids, usual = np.repeat(np.arange(n_subjects), counts), rng.normal(size=n_subjects)
    change = rng.normal(size=len(ids))
    change -= (np.bincount(ids, change) / counts)[ids]
    X = (noise(n_subjects, rng) + 3 * usual[:, None])[ids] + noise(len(ids), rng)
    X += change[:, None] * noise(n_subjects, rng)[ids]
    return Data(X, {"speed": usual[ids] + change}, ids)


def nested(rng):
    litter = np.repeat(np.arange(8), rng.integers(4, 9, 8))
    X = noise(8, rng)[litter] + noise(len(litter), rng)
    params = ("formula", "diet / litter"), ("term", "diet")
    return Data(X, {"diet": litter % 2, "litter": litter}, None, params)


def one_sample(n_curves, rng):
    return Data(noise(n_curves, rng), None, None, (("popmean", 0),))


DESIGNS = {
    "joint: one sample of 8": lambda rng: joint(one_sample(8, rng), rng),
    "joint: 8 subjects × 3": lambda rng: joint(visits(8, 3, 0, rng), rng),
    "joint: design D": joint_groups,
    "joint: 12 subjects × 3, dropout": lambda rng: joint(visits(12, 3, 0.2, rng), rng),
    "gaps: one sample of 8": lambda rng: with_gaps(one_sample(8, rng), rng),
    "gaps: 4, 4": partial(gappy_groups, (4, 4), (1, 1)),
    "gaps: 20, 8; 1, 2": partial(gappy_groups, (20, 8), (1, 2)),
    "gaps: design D": partial(gappy_groups, (15, 15, 5), (0.25, 0.5, 1)),
    "gaps: 8 subjects × 2": lambda rng: with_gaps(visits(8, 2, 0, rng), rng),
    "dropout: 8 subjects × 3": partial(visits, 8, 3, 0.2),
    "dropout: 8, 8 × 4 visits": partial(arms, 16, "arm * C(visit)"),
    "dropout: 4, 4 × time as a number": partial(arms, 8, "arm * I(visit)"),
    "one or both legs: 6, 6": legs,
    "6 once, 6 three times": once_and_often,
    "crossover: 4, 4": crossover,
    "trials: 8 subjects": partial(trials, 8, 3),
    "trials: 8 subjects, one with one trial": partial(trials, 8, 1),
    "nested: 4, 4 litters": nested,
}


def pvalues(design, seed):
    """Return the p-values of the terms without an effect, then that of the regions."""
    test = fit(DESIGNS[design](np.random.default_rng(seed)), seed)
    terms = test.table_["pvalue"] if test.term is None else [test.pvalue_]
    return np.array([*terms, test.adjusted_pvalues_.min()])


def rejects(design, seed):
    return pvalues(design, seed) <= 0.05


def contrasts_err(design, seed):
    """Return a false trend, and a band that misses, beside a large linear one."""
    data = DESIGNS[design](np.random.default_rng(seed))
    test = fit(data._replace(X=data.X + 9 * data.y[:, None]), seed, statistic="l2")
    planned, band = (
        test.contrast({"1": "linear", "2": "quadratic"}),
        test.confidence_bands("differences"),
    )
    truth = np.array([[-9], [-18], [-9]])
    return planned.outside[1].any(), ((band.lower > truth) | (band.upper < truth)).any()


def finds(n_visits, seed):
    data = visits(16, n_visits, 0.2, np.random.default_rng(seed), effect=0.8)
    options = ("use", "drop")
    return [fit(data, seed, incomplete=one).pvalue_ <= 0.05 for one in options]


def frequency(event, setting, n_runs=N_RUNS):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return np.mean([event(setting, seed) for seed in range(n_runs)], axis=0)


def frequencies(event, settings, n_runs=N_RUNS):
    tasks = (delayed(frequency)(event, one, n_runs) for one in settings)
    return zip(settings, Parallel(n_jobs=-1)(tasks), strict=True)


def messy_tables(rates):
    rows = [
        [design, " / ".join(map(percent, found[:-1])), percent(found[-1])]
        for design, found in frequencies(rejects, DESIGNS)
    ]
    yield table(
        [["design", "each term", "regions"], *rows], "True nulls rejected, in %"
    )
    found = frequencies(contrasts_err, ["dropout: 8 subjects × 3", "gaps: design D"])
    rows = [[design, *map(percent, both)] for design, both in found]
    header = ["design", "a false quadratic trend", "the band of the differences misses"]
    yield table([header, *rows], "Beside a large linear trend, in %")
    found = frequencies(finds, [2, 4], 500)
    rows = [[count, *(f"{100 * x:.0f}" for x in both)] for count, both in found]
    header = ["visits", '``incomplete="use"``', '``"drop"``']
    yield table([header, *rows], "Power with 16 subjects and dropout (500 runs), in %")
