"""All pairs of many groups, whose time should grow as the number of pairs does."""

from functools import partial

import numpy as np

import skfanova as sf

from ..report import table
from .timing import medians, seconds

GROUP_SIZE, N_POINTS, N_TIMES = 7, 20, 3


def independent(n_groups, covariate):
    """Return the labels of single curves, and no subjects."""
    rows = np.arange(GROUP_SIZE * n_groups)
    labels = {"group": (rows % n_groups).astype(str)}
    return labels | ({"age": np.sin(rows)} if covariate else {}), None


def dropout(n_groups):
    """Return labels and subjects, of whom two in each group miss the last time."""
    subjects, time = np.divmod(np.arange(GROUP_SIZE * n_groups * N_TIMES), N_TIMES)
    kept = (time < N_TIMES - 1) | (subjects >= 2 * n_groups)
    subjects, time = subjects[kept], time[kept]
    labels = {"group": (subjects % n_groups).astype(str), "time": time.astype(str)}
    return labels, subjects


# Each has a design, and the share of the values that are missing.
CASES = {
    "groups": (partial(independent, covariate=False), 0.0),
    "groups, gaps": (partial(independent, covariate=False), 0.05),
    "groups + a covariate, gaps": (partial(independent, covariate=True), 0.05),
    "group + time, dropout": (dropout, 0.0),
    "group + time, dropout, gaps": (dropout, 0.05),
}


def posthoc(design, missing, n_groups):
    """Fit noise, and return a call that compares all pairs of its groups."""
    (labels, subjects), rng = design(n_groups), np.random.default_rng(0)
    X = rng.standard_normal((len(labels["group"]), N_POINTS))
    X[rng.random(X.shape) < missing] = np.nan
    # The comparisons do not depend on the statistic, and this one is quick to fit.
    test = sf.FunctionalANOVA(
        formula=" + ".join(labels), statistic="l2", n_resamples=999, random_state=0
    )
    return partial(test.fit(X, labels, subjects=subjects).posthoc, "group")


def header(counts):
    return [["groups", *counts], ["pairs", *(f"{k * (k - 1) // 2:,}" for k in counts)]]


def cell(call, n_groups):
    """Return the time of a call, and in brackets that of each pair."""
    (taken,) = medians(call, rounds=3, patience=2)
    return f"{seconds(taken)} ({seconds(taken / (n_groups * (n_groups - 1) / 2))})"


def pair_table():
    return [
        f"Groups of {GROUP_SIZE} curves or subjects, with {N_POINTS} points:",
        by_design(),
        "Groups of 5 curves, with 5 points:",
        by_test(),
    ]


def by_test():
    counts = (25, 50, 75, 150, 300)
    rows = header(counts)
    for Test in (sf.FunctionalANOVA, sf.FmaxTest):
        rows.append([f"``{Test.__name__}``"])
        for k in counts:
            X = np.random.default_rng(0).standard_normal((5 * k, 5))
            test = Test(n_resamples=999, random_state=0).fit(X, np.arange(5 * k) % k)
            rows[-1].append(cell(test.posthoc, k))
    return table(rows, header_rows=2)


def by_design():
    counts = (10, 20, 40, 80)
    rows = header(counts)
    for name, case in CASES.items():
        rows.append([name, *(cell(posthoc(*case, k), k) for k in counts)])
    return table(rows, header_rows=2)
