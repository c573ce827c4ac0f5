"""Reruns that test an explanation for each disagreement with Mrkvička et al."""

from functools import partial

import numpy as np
from sklearn.base import BaseEstimator

from skfanova import make_test
from skfanova.datasets import make_mrkvicka

from ..report import table
from . import published
from .papers import N_MRKVICKA_RUNS, beside


class FbWithoutLastCurves(BaseEstimator):
    """Fb with the fault of its R implementation: no group's last curve is drawn."""

    def __init__(self, random_state=None):
        self.random_state = random_state

    def fit(self, X, y):
        rng = np.random.default_rng(self.random_state)
        groups = X[np.argsort(y, kind="stable")].reshape(3, 10, -1)
        residuals = groups - groups.mean(axis=1, keepdims=True)
        counts = rng.multinomial(10, [1 / 9] * 9 + [0], size=(3, 999))
        null = self.ratio(counts, residuals)
        self.pvalue_ = (null > self.ratio(np.ones((3, 1, 10)), groups)).mean()
        return self

    @staticmethod
    def ratio(counts, groups):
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
    again = {"AsF": ("new samples", test("AsF"))}
    cases = [
        *((2, {"model": model}, faulty) for model in ("M2", "M3", "M4")),
        (3, {"model": "M3", "noise": "brownian"}, faulty | again),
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
