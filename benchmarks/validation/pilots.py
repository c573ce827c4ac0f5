"""How often a sample size from a pilot falls short under the true generator."""

import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import skfanova as sf
from skfanova.datasets import make_curves
from skfanova.simulation import pilot_generator, required_sample_size

from ..report import table

N_PILOTS, PLACES = 100, np.linspace(0, 1, 50)
EFFECTS = {"broad": np.ones(50), "bump": 1.5 * np.exp(-50 * (PLACES - 0.5) ** 2)}
CASES = [("broad", 0), ("broad", 0.1), ("broad", 2), ("bump", 0), ("bump", 0.1)]


def truth(effect, length):
    means = np.outer([0, 1], EFFECTS[effect])
    return partial(
        make_curves, group_sizes=(5, 5), effect=means, correlation_length=length
    )


def outcome(test, generator, short, seed):
    """Say whether a pilot is refused, and whether it accepts the ``short`` size."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            pilot = pilot_generator(*generator(random_state=seed))
        except ValueError:
            return True, False
        try:
            required_sample_size(
                test, pilot, min_size=short, max_size=short, random_state=seed
            )
        except ValueError:
            return False, False
    return False, True


def pilot_table(rates):
    rows = [["test", "effect", "correlation length", "size needed", "refused", "short"]]
    for kind in (sf.FmaxTest, sf.GPFTest):
        for case in CASES:
            test, generator, short, enough = kind(n_resamples=99), truth(*case), 3, 67
            while enough - short > 1:
                n = (short + enough) // 2
                power = rates(
                    {"": test}, partial(generator, group_sizes=(n, n)), 1000, 0
                )
                short, enough = (short, n) if power.item() >= 0.8 else (n, enough)
            runs = (
                delayed(outcome)(test, generator, short, s) for s in range(N_PILOTS)
            )
            shares = 100 * np.mean(Parallel(n_jobs=-1)(runs), axis=0)
            rows.append([kind.__name__, *case, enough, *(f"{x:.0f}" for x in shares)])
    return [table(rows, "Pilots of 5 + 5 curves, in %")]
