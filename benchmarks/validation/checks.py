"""Reruns that test an explanation for each disagreement with Mrkvička et al."""

from functools import partial

import numpy as np
from sklearn.base import BaseEstimator

from skfanova import make_test
from skfanova.datasets import make_mrkvicka

from ..report import table
from . import published
from .papers import N_MRKVICKA_RUNS, beside


class Variant(BaseEstimator):
    """A test of three groups of ten as an R package does it."""

    def __init__(self, random_state=None):
        self.random_state = random_state

    def fit(self, X, y):
        groups = X[np.argsort(y, kind="stable")].reshape(3, 10, -1)
        residuals = groups - groups.mean(axis=1, keepdims=True)
        null = self.statistic(
            self.draw(np.random.default_rng(self.random_state)), residuals
        )
        self.pvalue_ = (null > self.statistic(np.ones((3, 1, 10)), groups)).mean()
        return self


class AsFWithoutSquares(Variant):
    """fda.usc sums the distances between the means, where the paper has squares."""

    def draw(self, rng):
        return rng.standard_normal((3, 999, 10)) * np.sqrt(10 / 9)

    def statistic(self, multipliers, groups):
        sums = multipliers @ groups
        return np.linalg.norm(sums - np.roll(sums, 1, axis=0), axis=2).sum(axis=0)


class FbWithoutLastCurves(Variant):
    """fdANOVA never draws a group's last curve."""

    def draw(self, rng):
        return rng.multinomial(10, [1 / 9] * 9 + [0], size=(3, 999))

    def statistic(self, counts, groups):
        means = counts @ groups / 10
        between = 10 * ((means - means.mean(axis=0)) ** 2).sum(axis=(0, 2))
        total = (counts @ (groups**2).sum(axis=2, keepdims=True)).sum(axis=(0, 2))
        return between / (total - 10 * (means**2).sum(axis=(0, 2)))


def check_table(rates):
    def test(name, **params):
        return make_test(name, n_resamples=1999, **params)

    faulty = {"Fb": ("never drawing the last curve", FbWithoutLastCurves())}
    corrected = {
        "GFAMU": ("``variance_window=15``", test("GFAMU", variance_window=15)),
        "GFACU": ("``variance_window=15``", test("GFACU", variance_window=15)),
        "IPT": ("no rescaling", test("IPT")),
        "RPM": ('``test="ats"``', test("ATS")),
    }
    unsquared = {"AsF": ("distances not squared", AsFWithoutSquares())}
    cases = [
        *((2, {"model": model}, faulty) for model in ("M2", "M3", "M4")),
        (3, {"model": "M3", "noise": "brownian"}, faulty | unsquared),
        *((4, {"unequal": kind}, corrected) for kind in ("variances", "covariances")),
    ]
    rows = [["test", "cell, σ = 0.1", "with", "ours / theirs"]]
    for seed, (number, options, variants) in enumerate(cases, 100):
        block = next(iter(options.values()))
        theirs = getattr(published, f"MRKVICKA_TABLE_{number}")[block]
        tests = {name: one for name, (_, one) in variants.items()}
        ours = rates(tests, partial(make_mrkvicka, **options), N_MRKVICKA_RUNS, seed)
        for name, (change, _) in variants.items():
            pair = (
                ours[name],
                N_MRKVICKA_RUNS,
                theirs[name][0.1],
                published.MRKVICKA_N_RUNS,
            )
            rows.append([name, f"Table {number}, {block}", change, beside(*pair)])
    return [table(rows, "The disagreeing cells again, in %")]
