"""Equivalence and the normative band. The test suite runs the same events."""

import numpy as np

import skfanova as sf

from ..report import table
from .anova_designs import NOISES, Data, errors, groups, one_sample
from .anova_level import fit
from .anova_messy import frequencies, with_gaps
from .sizes import percent


def paired(kind, rng):
    ids, second = np.divmod(np.arange(24), 2)
    X = errors(kind, 12, rng)[ids] + errors(kind, 24, rng) * (1 - second / 2)[:, None]
    return Data(X, second, ids)


def gappy(kind, rng):
    data = groups((20, 10), (1, 2), kind, rng, n_points=20)
    return with_gaps(data, rng)


DESIGNS = {
    "12, 12; equal": lambda kind, rng: groups((12, 12), (1, 1), kind, rng),
    "20, 6; 1, 2": lambda kind, rng: groups((20, 6), (1, 2), kind, rng),
    "12 pairs; 1, ½": paired,
    "one sample of 15": lambda kind, rng: one_sample(15, kind, rng),
    "20, 10; 1, 2, with gaps": gappy,
}


def false_equivalence(setting, seed):
    """The difference is 0. A limit touches that at one point, or runs along it."""
    design, noise = setting
    test = fit(
        DESIGNS[design](noise, np.random.default_rng(seed)), seed, statistic="l2"
    )
    far, found = np.full(len(test.grid_), 100.0), []
    touching = np.where(np.arange(len(far)) == 9, 0.0, far)
    for limits in ((-touching, far), (-far, touching), (-far, 0.0)):
        same = test.equivalence(limits)
        found.append(same.pvalue <= 0.05)
    return [*found, same.equivalent.any()]


def leaves_the_band(setting, seed):
    """Return the share of new normal curves that leave the band."""
    n_references, noise = setting
    rng = np.random.default_rng(seed)
    X = errors(noise.removeprefix("very skewed "), n_references + 50, rng)
    X = np.exp(1.5 * X) if noise.startswith("very") else X
    return (
        sf.NormativeBand().fit(X[:n_references]).predict(X[n_references:]) < 0
    ).mean()


def _rates(event, rows, columns):
    cells = [(row, column) for row in rows for column in columns]
    found = frequencies(event, cells)
    texts = [" / ".join(map(percent, np.atleast_1d(rates))) for _, rates in found]
    lines = np.reshape(texts, (len(rows), -1)).tolist()
    return [[row, *line] for row, line in zip(rows, lines, strict=True)]


def equivalence_table(rates):
    title = (
        "Equivalence claimed in error, in %: on the lower limit at one point / on the "
        "upper one / along the upper one / there, at any point"
    )
    rows = _rates(false_equivalence, DESIGNS, NOISES[::2])
    yield table([["sizes; deviations", *NOISES[::2]], *rows], title)


def normative_table(rates):
    noises = (*NOISES, "very skewed gaussian")
    rows = _rates(leaves_the_band, (19, 30, 39, 50, 99), noises)
    header = ["references", *NOISES, "log-normal, σ = 1.5"]
    yield table([header, *rows], "New normal curves that leave the 95 % band, in %")
