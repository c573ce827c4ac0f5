"""Our rejection rates beside the published ones."""

import math
from functools import partial

import numpy as np

from skfanova import make_test
from skfanova.datasets import make_mrkvicka, make_zhang

from ..report import table
from . import published

N_ZHANG_RUNS, N_MRKVICKA_RUNS = 2000, 1000
SIGMAS = (0.1, 0.15)


def beside(ours, our_runs, theirs, their_runs):
    """Show both rates; in bold if more than three combined standard errors apart."""
    variance = ours * (1 - ours) / our_runs + theirs * (1 - theirs) / their_runs
    text = f"{100 * ours:.1f} / {100 * theirs:.1f}"
    return f"**{text}**" if abs(ours - theirs) > 3 * math.sqrt(variance) else text


def zhang_table(rates):
    tests = {
        name: make_test(name, n_resamples=999) for name in ("L2", "F", "GPF", "Fmax")
    }
    rows = [["ρ", "δ", *tests]]
    for seed, ((rho, delta), theirs) in enumerate(published.ZHANG_TABLE_1.items()):
        ours = rates(
            tests, partial(make_zhang, rho=rho, delta=delta), N_ZHANG_RUNS, seed
        )
        cells = [
            beside(ours[name], N_ZHANG_RUNS, theirs[name], published.ZHANG_N_RUNS)
            for name in tests
        ]
        rows.append([rho, delta, *cells])
    yield table(rows, "Table 1 of Zhang et al.: ours / theirs, in %")
    rows = [rows[0]]
    for rho, delta in ((0.5, 0.4), (0.7, 0.6)):
        ours = rates(tests, partial(zhang_up_to_one, rho, delta), N_ZHANG_RUNS, 99)
        theirs = published.ZHANG_TABLE_1[rho, delta]
        cells = [
            beside(ours[name], N_ZHANG_RUNS, theirs[name], published.ZHANG_N_RUNS)
            for name in tests
        ]
        rows.append([rho, delta, *cells])
    yield table(rows, "Two of those rows with the means taken at t = j / 80")


def zhang_up_to_one(rho, delta, random_state):
    X, y = make_zhang(rho=rho, random_state=random_state)
    direction = np.polyval([4, 3, 2, 1], np.arange(1, 81) / 80) / np.sqrt(30)
    return X + delta * np.outer(y, direction), y


def mrkvicka_tables(rates):
    cases = [
        ("Table 2, exponential errors", published.MRKVICKA_TABLE_2, "model", {}),
        (
            "Table 3, Brownian errors",
            published.MRKVICKA_TABLE_3,
            "model",
            {"noise": "brownian"},
        ),
        ("Table 4, unequal", published.MRKVICKA_TABLE_4, "unequal", {}),
    ]
    seed = 0
    for title, blocks, key, options in cases:
        header, rows = [""], {}
        for value, theirs in blocks.items():
            # In Table 4 these two are corrected for unequal variances.
            corrected = {"RPM": "RPMU", "IPT": "IPTU"} if key == "unequal" else {}
            tests = {
                name: make_test(corrected.get(name, name), n_resamples=1999)
                for name in theirs
            }
            for sigma in SIGMAS:
                seed += 1
                generator = partial(
                    make_mrkvicka, sigma=sigma, **{key: value}, **options
                )
                ours = rates(tests, generator, N_MRKVICKA_RUNS, seed)
                header.append(f"{value}, σ = {sigma}")
                for name in tests:
                    pair = ours[name], N_MRKVICKA_RUNS, theirs[name][sigma]
                    rows.setdefault(name, [name]).append(
                        beside(*pair, published.MRKVICKA_N_RUNS)
                    )
        yield table([header, *rows.values()], f"{title}: ours / theirs, in %")
