"""SparseANOVA: its level, its bands, and its regions beside an effect."""

from typing import NamedTuple

import numpy as np

import skfanova as sf

from ..report import table
from .anova_messy import frequencies

N_RUNS = 1000


class Study(NamedTuple):
    """Each group's subjects, their deviation, and the beta law of their times."""

    sizes: tuple = (20, 20)
    deviations: tuple = (1, 1, 1)
    timing: tuple = ((1, 1),) * 3
    visits: tuple = (2, 7)
    waves: float = 1.0  # of the common mean, which has the amplitude 2
    skewed: bool = False
    close: bool = False  # whether a subject's visits lie within a fifth of the time


LATER = ((1, 1.6), (1.6, 1))
STUDIES = {
    "20, 20": Study(),
    "20, 20; 1, 3": Study(deviations=(1, 3)),
    "30, 10; 1, 2": Study((30, 10), (1, 2)),
    "20, 20; one group is seen later": Study(timing=LATER),
    "the same, two waves in the mean": Study(timing=LATER, waves=2),
    "20, 20; much later; 1, 2": Study(deviations=(1, 2), timing=((1, 3), (3, 1))),
    "200, 200; later, two waves": Study((200, 200), timing=LATER, waves=2),
    "20, 20, 20; 1, 1, 2": Study((20, 20, 20), (1, 1, 2)),
    "20, 20; 1, 2; log-normal": Study(deviations=(1, 2), skewed=True),
    "40, 40; 1 to 3 visits close together": Study((40, 40), visits=(1, 3), close=True),
}


def draw(study, rng):
    """Return the values, and the group, subject and time of each visit."""
    groups = np.repeat(np.arange(len(study.sizes)), study.sizes)
    counts = rng.integers(study.visits[0], study.visits[1] + 1, len(groups))
    ids = np.repeat(np.arange(len(groups)), counts)
    group = groups[ids]
    t = rng.beta(*np.array(study.timing)[group].T)
    if study.close:
        t = 0.8 * rng.random(len(groups))[ids] + 0.2 * t
    level, slope, bend = rng.normal(size=(3, len(groups)))[:, ids]
    noise = 0.7 * level + slope * (t - 0.5) + 0.4 * bend * np.cos(2 * np.pi * t)
    noise += 0.55 * rng.normal(size=len(t))
    if study.skewed:
        noise = (np.exp(noise / 2) - np.exp(1 / 8)) / 0.6
    values = mean_of(study, t) + np.take(study.deviations, group) * noise
    return values, group, ids, t


def mean_of(study, t):
    return 2 * np.sin(2 * np.pi * study.waves * t)


def fit(values, group, ids, t, seed, **options):
    test = sf.SparseANOVA(n_resamples=199, random_state=seed, **options)
    return test.fit(values, group, subjects=ids, times=t)


def pvalues(name, seed):
    """Return that of the test, and that of the regions."""
    test = fit(*draw(STUDIES[name], np.random.default_rng(seed)), seed)
    return test.pvalue_, test.adjusted_pvalues_.min()


def rejects(name, seed):
    return np.array(pvalues(name, seed)) <= 0.05


def effect_of(t):
    """Four deviations at the end, and none before the middle."""
    return 32 * np.maximum(t - 0.5, 0) ** 3


def errs(name, seed):
    """Say if the band of the means misses, that of the differences, or a region."""
    study = STUDIES[name]
    values, group, ids, t = draw(study, np.random.default_rng(seed))
    test = fit(
        values + effect_of(t) * (group == 1), group, ids, t, seed, statistic="fmax"
    )
    grid = test.grid_
    means = mean_of(study, grid) + np.eye(len(study.sizes))[1][:, None] * effect_of(
        grid
    )
    a, b = np.triu_indices(len(means), 1)
    bands = test.confidence_bands(), test.confidence_bands("differences")
    missed = [
        ((truth < band.lower) | (truth > band.upper)).any()
        for band, truth in zip(bands, (means, means[a] - means[b]), strict=True)
    ]
    return *missed, (test.adjusted_pvalues_[grid <= 0.5] <= 0.05).any()


def sparse_tables(rates):
    rejected, erred = (
        dict(frequencies(one, STUDIES, N_RUNS)) for one in (rejects, errs)
    )
    rows = [
        [name, *(f"{100 * x:.1f}" for x in (*rejected[name], *erred[name]))]
        for name in STUDIES
    ]
    header = ["subjects; deviations", "test", "regions", "means missed"]
    header += ["differences missed", "false region"]
    title = "True nulls rejected; and errors beside a large effect, in %"
    yield table([header, *rows], title)
