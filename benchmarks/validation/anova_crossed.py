"""Subjects crossed with items: the level, the power, and the advice on cages."""

from typing import Any, NamedTuple

import numpy as np

import skfanova as sf

from ..report import table
from .anova_designs import T, errors
from .anova_messy import frequencies
from .sizes import percent

N_RUNS, N_POWER_RUNS = 500, 200


class Study(NamedTuple):
    """Deviations are of a subject's slope, of an item, and of the noise.

    Subjects also have levels of deviation 1. Items are ``"nested"`` in two conditions,
    ``"repeated"`` in both, or ``"counterbalanced"`` over two lists; in those two they
    have slopes as well. ``"between"`` puts the subjects in two groups.
    """

    n_subjects: int
    n_items: int
    deviations: tuple[float, float, float]
    layout: str = "nested"
    missing: float = 0.0
    length: float = 0.1

    def __str__(self) -> str:
        notes = [f"{self.n_subjects}, {self.n_items}"]
        notes += [", ".join(f"{one:g}" for one in self.deviations), self.layout]
        notes += [f"{self.missing:.0%} missing"] if self.missing else []
        return "; ".join(notes + (["very smooth"] if self.length > 1 else []))


class Trials(NamedTuple):
    X: Any
    y: Any
    subjects: Any
    items: Any


def draw(study, rng, effect=0.0):
    n, k, (slope, item, noise), layout = study[:4]
    subjects, items, y = np.indices((n, k, 1 + (layout == "repeated"))).reshape(3, -1)
    y = {
        "nested": items % 2,
        "counterbalanced": (subjects + items) % 2,
        "between": subjects % 2,
    }.get(layout, y)

    def curves(count):
        return errors("gaussian", count, rng, length=study.length)

    X = curves(n)[subjects] + item * curves(k)[items] + noise * curves(len(y))
    slopes = slope * curves(n)[subjects] * (layout != "between")
    if layout != "nested":
        slopes += item * curves(k)[items]
    X += (y - 0.5)[:, None] * (slopes + effect * np.exp(-30 * (T - 0.5) ** 2))
    kept = rng.random(len(y)) >= study.missing
    return Trials(X[kept], y[kept], subjects[kept], items[kept])


def fit(trials, seed, crossed=True, **params):
    test = sf.FunctionalANOVA(n_resamples=199, random_state=seed, **params)
    items = trials.items if crossed else None
    return test.fit(trials.X, trials.y, subjects=trials.subjects, items=items)


def pvalues(study, seed):
    """Return that of the test, and that of the regions."""
    test = fit(draw(study, np.random.default_rng(seed)), seed)
    return np.array([test.pvalue_, test.adjusted_pvalues_.min()])


def rejects(study, seed):
    trials = draw(study, np.random.default_rng(seed))
    return np.append(pvalues(study, seed), fit(trials, seed, False).pvalue_) <= 0.05


def finds(case, seed):
    trials = draw(case[0], np.random.default_rng(seed), case[1])
    return [fit(trials, seed, crossed).pvalue_ <= 0.05 for crossed in (True, False)]


STUDIES = [
    Study(24, 24, (1, 0.5, 1)),
    Study(12, 12, (0, 0.5, 1)),
    Study(12, 12, (0, 0.5, 1), length=2),
    Study(12, 12, (0, 0, 2)),
    Study(30, 8, (0, 0.5, 1)),
    Study(30, 8, (0, 0.5, 1), length=2),
    Study(8, 40, (1, 0, 1)),
    Study(16, 12, (0.5, 0.5, 1), missing=0.3),
    Study(12, 8, (0.5, 0.5, 1), "repeated"),
    Study(16, 16, (0.5, 0.5, 1), "counterbalanced"),
    Study(16, 12, (0, 0.5, 1), "between"),
    Study(40, 40, (1, 1, 1), "counterbalanced", missing=0.75),
]
EFFECTS = [
    (Study(12, 12, (0, 0, 2)), 1.2),
    (Study(24, 24, (1, 0, 1)), 0.75),
    (Study(30, 12, (0, 0, 1)), 0.35),
    (Study(30, 8, (0, 0, 1)), 0.42),
    (Study(16, 16, (0.5, 0, 1), "counterbalanced", missing=0.1), 0.65),
]


def crossed_tables(rates):
    first = "subjects, items; deviations of slope, item, noise"
    found = frequencies(rejects, STUDIES, N_RUNS)
    rows = [
        [str(study), *map(percent, each[:2]), f"{100 * each[2]:.0f}"]
        for study, each in found
    ]
    header = [first, "the test", "regions", "by subjects alone"]
    yield table(
        [header, *rows], f"``items=``: true nulls rejected ({N_RUNS} runs), in %"
    )
    found = frequencies(finds, EFFECTS, N_POWER_RUNS)
    rows = [[str(case[0]), *(f"{100 * x:.0f}" for x in each)] for case, each in found]
    title = f"Power where items do not vary ({N_POWER_RUNS} runs), in %"
    yield table([[first, "with items", "by subjects alone"], *rows], title)
