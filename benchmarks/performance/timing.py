"""Medians of times, peaks of memory, and the machine they were taken on."""

import os
import platform
import re
import statistics
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_info

from skfanova._utils import compiled
from skfanova._utils.limits import memory_size
from skfanova.datasets import load_canadian_weather

PACKAGES = (
    "skfanova numpy scipy scikit-learn joblib fdars scikit-fda spm1d mne numba nilearn"
)
B = 9999


def small():
    X, region = load_canadian_weather(return_X_y=True)
    return X, np.unique(region, return_inverse=True)[1]


def large(n_curves=600, n_points=2000):
    X = np.random.default_rng(0).standard_normal((n_curves, n_points))
    return X, np.arange(n_curves) % 4


def cubes(side):
    X = np.random.default_rng(0).standard_normal((40, side, side, side))
    return X, np.arange(40) % 2


def fit(test, data):
    return partial(test.fit, *data)


def without_numba(call):
    """Return the call as it runs without the extra 'fast'."""
    return patch.object(compiled, "WORTH_COMPILING", np.inf)(call)


def status(field):
    """Return a figure of this process's memory, in bytes."""
    text = Path("/proc/self/status").read_text()
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", text)[1])


def once(call):
    """Return the seconds that a call takes, and how far it raises the memory in use."""
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, started = status("VmRSS"), time.perf_counter()
    call()
    return time.perf_counter() - started, status("VmHWM") - before


def medians(*calls, rounds=7, patience=12.0):
    """Time the calls in turn, so that all meet the same state of the machine.

    A call is repeated until it has taken ``patience`` seconds in all.
    """
    times = [[] for _ in calls]
    for _ in range(rounds):
        for call, taken in zip(calls, times, strict=True):
            if sum(taken) < patience:
                started = time.perf_counter()
                call()
                taken.append(time.perf_counter() - started)
    return [statistics.median(taken) for taken in times]


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{1e3 * value:.3g} ms"


def machine():
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    blas = next(one for one in threadpool_info() if one["user_api"] == "blas")
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES.split())
    processor = found[1] if found else platform.machine()
    return [
        f"Measured on {os.cpu_count()} cores ({processor}) "
        f"with {memory_size() / 2**30:.0f} GiB, {blas['internal_api']} with its "
        f"{blas.get('architecture', 'default')} kernel, Python "
        f"{platform.python_version()}, {versions}."
    ]
