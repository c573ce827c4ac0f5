"""One call of ``measure``, beside the fit that comes before it."""

from functools import partial

import numpy as np

import skfanova as sf

from ..report import table
from .timing import large, medians, seconds, small

ASKED = "mean", "peak_time", ["mean", "peak", "peak_time", "onset"]


def measure_table():
    (X, y), hump = large(), 3 * np.exp(-(np.linspace(-4, 4, 2000) ** 2))
    cases = {"small": (small(), (60, 330), 7), "large": ((X + hump, y), None, 1)}
    rows = [["data", "the fit", '``"mean"``', '``"peak_time"``', "four measures"]]
    for name, (data, window, rounds) in cases.items():
        test = sf.FunctionalANOVA(random_state=0).fit(*data)
        calls = (partial(test.measure, what, window) for what in ASKED)
        times = medians(partial(test.fit, *data), *calls, rounds=rounds)
        rows.append([name, *map(seconds, times)])
    return [table(rows)]
