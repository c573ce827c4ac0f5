"""Factorial terms, post-hoc comparisons and confidence bands."""

from functools import partial
from itertools import product

import numpy as np
from sklearn.base import BaseEstimator, clone

import skfanova as sf
from skfanova.datasets import make_curves

from ..report import table
from .sizes import N_POINTS, N_RUNS, percent

SHAPE = 2 * np.sin(np.linspace(0, np.pi, N_POINTS))


def noise(n_curves, rng):
    return make_curves(group_sizes=(n_curves,), n_points=N_POINTS, random_state=rng)[0]


def with_effects(errors, effects, null):
    """Add every effect but that of the null term."""
    total = sum(values for term, values in effects.items() if term != null)
    return errors + np.outer(total, SHAPE)


def two_way(null, unequal, random_state):
    a, b = np.repeat([[1, 1, -1, -1], [1, -1, 1, -1]], [6, 12, 9, 7], axis=1)
    errors = noise(len(a), random_state) * np.where(unequal & (a == b), 2, 1)[:, None]
    return with_effects(errors, {"a": a, "b": b, "a:b": a * b}, null), {"a": a, "b": b}


def covariate(null, unequal, random_state):
    rng = np.random.default_rng(random_state)
    group = np.repeat([1, -1], [9, 14])
    age = group + rng.normal(size=len(group))  # a correlation of 0.7
    errors = noise(len(group), rng) * np.where(unequal & (group == 1), 2, 1)[:, None]
    effects = {"group": group, "age": age}
    return with_effects(errors, effects, null), {"group": group, "age": age}


def mixed_errors(unequal, random_state):
    """Return a subject's level plus a random walk over three times: not spherical."""
    levels, *steps = noise(4 * 23, random_state).reshape(4, 23, -1)
    errors = levels[:, None] + np.stack(steps, axis=1).cumsum(axis=1)
    errors[:9] *= 2 if unequal else 1
    return errors.reshape(69, -1)


GROUP, TIME = np.repeat([1, -1], [27, 42]), np.tile([-1, 0, 1], 23)
MIXED = {"group": GROUP, "time": TIME.astype(str)}
SUBJECTS = np.repeat(np.arange(23), 3)


def mixed(null, unequal, random_state):
    effects = {"group": GROUP, "time": TIME, "group:time": GROUP * TIME}
    return (
        with_effects(mixed_errors(unequal, random_state), effects, null),
        MIXED,
        SUBJECTS,
    )


FACTORIAL = [
    ("2 × 2, cells of 6, 12, 9 and 7", two_way, ("a", "b", "a:b")),
    ("groups of 9 and 14, with a covariate", covariate, ("group", "age")),
    ("groups of 9 and 14 × 3 times", mixed, ("group", "time", "group:time")),
]


def factorial_table(rates):
    columns = {False: ("gpf", "l2", "fmax", "erl"), True: ("gpf", "fmax")}
    rows = [["design", "null term", *columns[False], "gpf, unequal", "fmax, unequal"]]
    for title, make, terms in FACTORIAL:
        for term in terms:
            row = [title, term]
            for unequal, statistics in columns.items():
                tests = {
                    name: sf.FactorialTest(
                        term=term,
                        statistic=name,
                        equal_var=not unequal,
                        n_resamples=199,
                    )
                    for name in statistics
                }
                measured = rates(tests, partial(make, term, unequal), N_RUNS, len(rows))
                row += map(percent, measured)
            rows.append(row)
    return [table(rows, "True null terms rejected, in %")]


class Errs(BaseEstimator):
    """Rejects when a band misses the true curves, or a pair of equals is found."""

    def __init__(self, test, what, truth, options):
        self.test, self.what, self.truth, self.options = test, what, truth, options

    def fit(self, X, y, **design):
        test = clone(self.test).fit(X, y, **design)
        truth = np.outer(self.truth, SHAPE)
        if self.what == "posthoc":
            wrong = test.posthoc(**self.options).outside[~truth.any(axis=1)]
        else:
            band = test.confidence_bands(self.what, **self.options)
            wrong = (truth < band.lower) | (truth > band.upper)
        self.pvalue_ = float(not wrong.any())
        return self


def last_differs(sizes, scale, random_state):
    means = np.outer([0, 0, 1], SHAPE)
    return make_curves(
        group_sizes=sizes,
        scale=scale,
        effect=means,
        n_points=N_POINTS,
        random_state=random_state,
    )


def last_time_differs(design, random_state):
    X = mixed_errors(False, random_state) + np.outer(TIME == 1, SHAPE)
    return X, design, SUBJECTS


def band_table(rates):
    equal, unequal = (
        sf.FmaxTest(n_resamples=199, equal_var=flag) for flag in (True, False)
    )
    cases = [
        ("A", equal, partial(last_differs, (10, 10, 10), 1.0), {}),
        ("B", equal, partial(last_differs, (15, 15, 5), 1.0), {}),
        (
            "C, ``equal_var=False``",
            unequal,
            partial(last_differs, (10, 10, 10), (1, 0.5, 0.25)),
            {},
        ),
        (
            "D, ``equal_var=False``",
            unequal,
            partial(last_differs, (15, 15, 5), (0.25, 0.5, 1)),
            {},
        ),
        (
            "23 subjects × 3 times",
            sf.RepeatedMeasuresTest(n_resamples=199),
            partial(last_time_differs, TIME),
            {},
        ),
        (
            "groups of 9 and 14 × 3 times; the times",
            sf.FactorialTest(n_resamples=199),
            partial(last_time_differs, MIXED),
            {"factor": "time"},
        ),
    ]
    truths = {"means": [0, 0, 1], "differences": [0, -1, -1], "posthoc": [0, -1, -1]}
    rows = [["design", "means covered", "differences covered", "equal pair found"]]
    for seed, (title, test, generator, options) in enumerate(cases):
        tests = {
            what: Errs(test, what, truth, options) for what, truth in truths.items()
        }
        errors = rates(tests, generator, N_RUNS, seed)
        covered = [
            f"{100 * (1 - errors[what]):.1f}" for what in ("means", "differences")
        ]
        rows.append([title, *covered, percent(errors["posthoc"])])
    return [table(rows, "Bands and post-hoc tests when the last level differs, in %")]


def spread_table(rates):
    tests = {
        f"{compare}, {name}": sf.GlobalEnvelopeTest(
            compare=compare, method=method, n_resamples=199
        )
        for name, method in (("default", "auto"), ("published", "permutation"))
        for compare in ("variance", "covariance")
    }
    powered = {name: test for name, test in tests.items() if name.startswith("var")}
    rows = [["curves", *tests, "power, default", "power, published"]]
    for seed, (errors, size) in enumerate(product(("gaussian", "skewed"), (5, 10, 30))):
        null = partial(
            make_curves,
            group_sizes=(size,) * 3,
            noise=errors,
            n_points=N_POINTS,
            effect=5.0,
        )
        sizes = rates(tests, null, N_RUNS, seed)
        powers = rates(powered, partial(null, scale=(1, 1, 2)), 500, seed)
        rows.append(
            [
                f"{errors}, 3 × {size}",
                *(percent(rate, "default" in name) for name, rate in sizes.items()),
                *(f"{100 * rate:.0f}" for rate in powers),
            ]
        )
    return [table(rows, "Tests of equal spread: nulls rejected, in %")]
