"""The overall tests of pairs, and bands that share the critical value of their test."""

import numpy as np

from ..report import table
from .anova_designs import groups, one_sample, repeated
from .anova_level import fit
from .anova_messy import frequencies, gappy_groups
from .sizes import percent

N_RUNS, SHIFTS = 1000, (0, 0.3, 0.6, 1.2)
UNEQUAL = (15, 5, 15), (0.25, 1, 0.5)


def with_covariate(rng):
    X, y, *_ = data = groups((12, 8, 10), (1, 2, 1), "gaussian", rng)
    age = y + rng.normal(size=len(y))
    params = ("term", "group"), ("formula", "C(group) + age")
    return data._replace(X=X + age[:, None], y={"group": y, "age": age}, params=params)


def pooled(data):
    return data._replace(params=(*data.params, ("equal_var", True)))


THREE_LEVELS = {
    "15, 5, 15; ¼, 1, ½": lambda rng: groups(*UNEQUAL, "gaussian", rng),
    "the same, log-normal": lambda rng: groups(*UNEQUAL, "log-normal", rng),
    "the same, Gaussian with gaps": lambda rng: gappy_groups(*UNEQUAL, rng),
    "12, 8, 10 and a covariate; 1, 2, 1": with_covariate,
    "6, 6, 6, ``equal_var=True``": lambda rng: pooled(
        groups((6, 6, 6), (1, 1, 1), "gaussian", rng)
    ),
    "10 subjects × 3; 1, ½, ¼": lambda rng: repeated(
        10, (1, 0.5, 0.25), "gaussian", rng
    ),
}
TWO_LEVELS = {
    "one sample of 10": lambda rng: one_sample(10, "gaussian", rng),
    "one sample of 15, log-normal": lambda rng: one_sample(15, "log-normal", rng),
    "10 subjects × 2": lambda rng: repeated(10, (1, 1), "gaussian", rng),
    "12, 6, ``equal_var=True``, log-normal": lambda rng: pooled(
        groups((12, 6), (1, 1), "log-normal", rng)
    ),
    "20, 8; 1, 2, with gaps": lambda rng: gappy_groups((20, 8), (1, 2), rng),
}


def equal_pair(design, seed):
    """Return the overall p-value of levels 0 and 1, when level 2 is far from both."""
    data = THREE_LEVELS[design](np.random.default_rng(seed))
    labels = data.y["group"] if isinstance(data.y, dict) else data.y
    data = data._replace(X=data.X + 10 * (labels == 2)[:, None])
    return fit(data, seed).posthoc().overall_pvalues[0]


def false_pair(design, seed):
    return equal_pair(design, seed) <= 0.05


def band_misses(design, seed):
    """Say for each shift of the later level whether the band misses it somewhere."""
    data, found = TWO_LEVELS[design](np.random.default_rng(seed)), []
    raised = np.ones(len(data.X)) if data.y is None else data.y
    for shift in SHIFTS:
        moved = data._replace(X=data.X + shift * raised[:, None])
        band = fit(moved, seed, statistic="l2").confidence_bands("effect")
        found.append(((band.lower > shift) | (band.upper < shift)).any())
    return found


def pair_tables(rates):
    found = frequencies(false_pair, THREE_LEVELS, N_RUNS)
    rows = [[design, percent(rate)] for design, rate in found]
    title = "Two equal levels beside a third that is far off: found to differ, in %"
    yield table([["sizes; deviations", "``overall_pvalue``"], *rows], title)
    found = frequencies(band_misses, TWO_LEVELS, N_RUNS)
    rows = [[design, *map(percent, misses)] for design, misses in found]
    header = ["design", *(f"shift {shift:g}" for shift in SHIFTS)]
    yield table([header, *rows], "The 95 % band of the effect misses it, in %")
