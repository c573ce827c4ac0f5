"""Gaps and dropout, under skew and unequal spread."""

import numpy as np

from ..report import table
from .anova_designs import (
    T,
    groups,
    mixed,
    one_sample,
    repeated,
)
from .anova_level import fit
from .anova_messy import frequencies
from .sizes import percent

N_RUNS, NOISES = 1000, ("gaussian", "log-normal")


def scattered(data, rng, share=0.1):
    return data._replace(X=np.where(rng.random(data.X.shape) < share, np.nan, data.X))


def cut(data, rng):
    """Cut up to half of the domain off a third of the curves."""
    ends = rng.uniform(0.5, 1, len(data.X)) + (rng.random(len(data.X)) > 1 / 3)
    return data._replace(X=np.where(ends[:, None] < T, np.nan, data.X))


def dropout(data, rng):
    """A third of the subjects miss the last of three times."""
    times = data.y["time"] if isinstance(data.y, dict) else data.y
    left = rng.permutation(data.subjects.max() + 1) % 3 == 0
    gone = left[data.subjects] & (np.asarray(times).astype(int) == 2)
    return data._replace(X=np.where(gone[:, None], np.nan, data.X))


DESIGNS = {
    "15, 15, 5; ¼, ½, 1; scattered": lambda kind, rng: scattered(
        groups((15, 15, 5), (0.25, 0.5, 1), kind, rng), rng
    ),
    "20, 8; 1, 2; cut": lambda kind, rng: cut(groups((20, 8), (1, 2), kind, rng), rng),
    "one sample of 15; cut": lambda kind, rng: cut(one_sample(15, kind, rng), rng),
    "10 subjects × 3; 1, ½, ¼; scattered": lambda kind, rng: scattered(
        repeated(10, (1, 0.5, 0.25), kind, rng), rng
    ),
    "9, 14 × 3 times; 2, 1; dropout": lambda kind, rng: dropout(
        mixed(2, kind, rng), rng
    ),
}


def pvalues(setting, seed):
    """Return that of each term, and then that of the regions."""
    design, noise = setting
    test = fit(DESIGNS[design](noise, np.random.default_rng(seed)), seed)
    return np.array([*test.table_["pvalue"], test.adjusted_pvalues_.min()])


def rejects(setting, seed):
    return pvalues(setting, seed) <= 0.05


def gap_tables(rates):
    settings = [(design, noise) for design in DESIGNS for noise in NOISES]
    found = dict(frequencies(rejects, settings, N_RUNS))
    rows = [
        [design, *(" / ".join(map(percent, found[design, noise])) for noise in NOISES)]
        for design in DESIGNS
    ]
    title = "True nulls rejected with gaps: each term, and then the regions, in %"
    yield table([["sizes; deviations; gaps", *NOISES], *rows], title)
