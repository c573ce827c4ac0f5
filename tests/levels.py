"""Checks of an error rate that can fail, though a simulation here has few runs.

Of 60 runs, chance lets 17 % reject. So related cases are also counted together, and
where there are p-values, all of each is used, and not only whether it is below 0.05.
"""

import warnings

import numpy as np
from scipy import stats

from skfanova._utils.messages import inference_checks

CONFIDENCE = 0.999


def simulate(event, n_runs, first_seed=0, checks=False):
    """Return a row of ``event(seed)`` for each run.

    The ``checks`` that can only warn change no result, and take a fifth of the time.
    """
    token = inference_checks.set(checks)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            rows = [event(seed) for seed in range(first_seed, first_seed + n_runs)]
    finally:
        inference_checks.reset(token)
    return np.array(rows, dtype=float).reshape(n_runs, -1)


def assert_rare(cases, limit=0.05):
    """Bound the rate of each column, in each case and in all of them together.

    With 600 runs in all, a rate of 8 % fails; with 1,200, one of 7.1 %.
    """
    together = {}
    for name, events in cases.items():
        for number, column in enumerate(events.T):
            together.setdefault(number, []).extend(column)
            _assert_count(column, limit, f"{name}, column {number}")
    for number, column in together.items():
        _assert_count(column, limit, f"all cases, column {number}")


def assert_valid(cases):
    """Bound the rejections, and in each case Fisher's sum of -log p.

    If P(p ≤ a) is a power of a, that sum fails at a level of 9.6 % in 100 runs.
    """
    assert_rare({name: pvalues <= 0.05 for name, pvalues in cases.items()})
    for name, pvalues in cases.items():
        sums = -np.log(pvalues).sum(axis=0)
        assert (sums <= stats.gamma.ppf(0.995, len(pvalues))).all(), (name, sums)


def _assert_count(events, limit, name):
    most = stats.binom.ppf(CONFIDENCE, len(events), limit)
    assert np.sum(events) <= most, f"{name}: {np.mean(events):.1%} of {len(events)}"
