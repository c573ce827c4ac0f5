"""A small case of every design: the engine's hypothesis, and its plain twin.

The twin forms each resample in full and fits it by least squares.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from skfanova._design.hypothesis import Hypothesis
from skfanova._design.oneway import OneWay
from skfanova._design.reading import Request, read_design
from skfanova._design.repeated import Repeated
from skfanova._input.domain import Domain
from skfanova._input.ids import Ids
from skfanova._input.labels import code_labels
from skfanova._input.line import Line
from skfanova._input.sample import Curves
from tests import plain

RNG = np.random.default_rng(0)
POINTS = np.cumsum(RNG.uniform(0.5, 2, size=9))
GROUP = RNG.permutation(np.repeat([0, 1, 2], [7, 8, 9]))
SEX, AGE = np.arange(24) % 2, RNG.normal(size=24)
# Twelve subjects, seven of them in one arm, seen three times.
SUBJECT, VISIT = np.divmod(np.arange(36), 3)
ARM = (SUBJECT >= 7).astype(int)
BUMP = np.exp(-((np.arange(9) - 3) ** 2) / 4)
X = RNG.normal(size=(24, 9)) + 0.8 * GROUP[:, None] * BUMP + AGE[:, None]
CHANNELS = np.stack([X, RNG.normal(size=X.shape)], axis=1)
VISITS = RNG.normal(size=(36, 9)) + RNG.normal(size=(12, 9))[SUBJECT]
VISITS += (0.7 * VISIT * ARM)[:, None] * BUMP


class Case(NamedTuple):
    """``fit(draw)`` gives the F or t of a resample, and for None that of the data.

    With it come the effect's and the error's sums of squares, where they exist.
    """

    hypothesis: Hypothesis
    method: str
    fit: Callable
    df: tuple[int, int]


def labels(values):
    return code_labels(values, None, (len(values),))


def hypothesis(design, curves, equal_var=True, pairs=False):
    sample = design.arrange(Curves(curves, Domain((Line(POINTS),))))
    if pairs:
        linear = design.marginals(sample, None, None, True).differences()
    else:
        linear = design.hypothesis(sample)
    return linear.pooled() if equal_var else linear


def residuals(matrix, values):
    return values - matrix @ np.linalg.lstsq(matrix, values, rcond=None)[0]


def nested(values, reduced, full):
    """Compare two models of the rows."""
    error, without = ((residuals(m, values) ** 2).sum(0) for m in (full, reduced))
    small, large = map(np.linalg.matrix_rank, (reduced, full))
    f = (without - error) / (large - small) / (error / (len(values) - large))
    return f[None], without - error, error


def dummies(*factors):
    return np.hstack([np.eye(codes.max() + 1)[codes] for codes in factors])


def moved(codes, draw):
    """Return the row that each unit takes: row i goes to a unit with code draw[i]."""
    rows = np.empty(len(codes), dtype=int)
    rows[np.argsort(codes, kind="stable")] = np.argsort(draw, kind="stable")
    return rows


def one_way(method, curves=X, equal_var=True):
    flat = curves.reshape(24, -1)

    def fit(draw):
        values, y = flat, GROUP
        if draw is not None and method == "permutation":
            y = draw
        elif draw is not None and method == "wild_bootstrap":
            values = plain.wild_residuals(flat, y, equal_var) * draw[:, None]
        elif draw is not None:
            values = plain.residuals(flat, y)[draw]
        f, *squares = nested(values, np.ones((24, 1)), dummies(y))
        return f if equal_var else plain.welch(values, y)[0][None], *squares

    design = OneWay(labels(GROUP))
    return Case(hypothesis(design, curves, equal_var), method, fit, (2, 21))


def pairs():
    def t(values, a, b):
        first, second = values[a == GROUP], values[b == GROUP]
        variance = plain.within_ss(values, GROUP) / 21
        error = np.sqrt(variance * (1 / len(first) + 1 / len(second)))
        return (first.mean(0) - second.mean(0)) / error

    def fit(draw):
        rows = np.arange(24) if draw is None else moved(GROUP, draw)
        merged = {
            (a, b): residuals(dummies(np.where(a == GROUP, b, GROUP)), X)
            for a, b in combinations(range(3), 2)
        }
        return (np.array([t(null[rows], *pair) for pair, null in merged.items()]),)

    family = hypothesis(OneWay(labels(GROUP)), X, pairs=True)
    return Case(family, "permutation", fit, (1, 21))


def repeated(method):
    cube = VISITS.reshape(12, 3, 9)

    def fit(draw):
        values, visit = cube, VISIT
        if draw is not None and method == "permutation":
            visit = draw
        elif draw is not None:
            values = (cube - cube.mean(axis=0))[draw]
        return nested(values.reshape(36, 9), dummies(SUBJECT), dummies(SUBJECT, visit))

    design = Repeated.of_rows(labels(VISIT), labels(SUBJECT), "raise")
    return Case(hypothesis(design, VISITS), method, fit, (2, 22))


def paired():
    def fit(draw):
        signs = np.ones(12) if draw is None else draw
        changes = [
            (VISITS[a == VISIT] - VISITS[b == VISIT]) * signs[:, None]
            for a, b in combinations(range(3), 2)
        ]
        return (np.array([d.mean(0) / d.std(0, ddof=1) * 12**0.5 for d in changes]),)

    design = Repeated.of_rows(labels(VISIT), labels(SUBJECT), "raise")
    return Case(hypothesis(design, VISITS, pairs=True), "permutation", fit, (1, 11))


def factorial(method):
    reduced = np.column_stack([dummies(SEX), AGE])
    full, null = np.hstack([reduced, dummies(GROUP)]), residuals(reduced, X)
    leverage = np.diag(reduced @ np.linalg.pinv(reduced))
    table = {"group": GROUP, "sex": SEX, "age": AGE}
    design = read_design(
        table, Ids(), X, X.shape, Request("C(group) + sex + age", "group")
    )
    tested = hypothesis(design, X)

    def fit(draw):
        if draw is None:
            return nested(X, reduced, full)
        if method == "permutation":
            return nested(null[moved(tested.model.codes, draw)], reduced, full)
        return nested(null * (draw / np.sqrt(1 - leverage))[:, None], reduced, full)

    return Case(tested, method, fit, (2, 19))


def mixed(term):
    sums = np.vstack([np.eye(2), [-1, -1]])[VISIT]
    blocks = {"visit": sums, "arm:visit": sums * (1 - 2 * ARM)[:, None]}
    full = np.hstack([dummies(SUBJECT), *blocks.values()])
    reduced = np.hstack([dummies(SUBJECT), *(blocks[n] for n in blocks if n != term)])
    null = residuals(reduced, VISITS).reshape(12, 3, 9)
    table = {"arm": ARM, "visit": VISIT}
    design = read_design(
        table, Ids(SUBJECT), None, (36, 9), Request("arm * C(visit)", term)
    )
    tested = hypothesis(design, VISITS)

    def fit(draw):
        if draw is None:
            return nested(VISITS, reduced, full)
        if term == "visit":
            values = null * (draw / np.sqrt(1 - 1 / 12))[:, None, None]
        else:
            values = null[moved(tested.model.codes, draw)]
        return nested(values.reshape(36, 9), reduced, full)

    return Case(tested, "permutation", fit, (2, 20))


WITH_SQUARES = {
    "one-way": partial(one_way, "permutation"),
    "one-way, pooled bootstrap": partial(one_way, "pooled_bootstrap"),
    "one-way, group bootstrap": partial(one_way, "group_bootstrap"),
    "one-way, wild": partial(one_way, "wild_bootstrap"),
    "unequal variances": partial(one_way, "wild_bootstrap", equal_var=False),
    "channels": partial(one_way, "permutation", CHANNELS),
    "repeated": partial(repeated, "permutation"),
    "repeated, bootstrap": partial(repeated, "subject_bootstrap"),
    "factorial": partial(factorial, "permutation"),
    "factorial, wild": partial(factorial, "wild_bootstrap"),
    "mixed, within": partial(mixed, "visit"),
    "mixed, interaction": partial(mixed, "arm:visit"),
}
CASES = WITH_SQUARES | {"pairs": pairs, "paired": paired}
