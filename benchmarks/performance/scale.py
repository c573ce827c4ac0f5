"""Ten times the work, under a memory cap; and two workers against one."""

import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from sklearn.base import clone

import skfanova as sf
from skfanova._resampling.blas import blas_threads
from skfanova.datasets import make_curves
from skfanova.simulation import rejection_rates

from ..report import table
from .timing import judged, large, medians, once, seconds, small, status

FULL, FEWER, TINY = (600, 2000, 9999), (600, 2000, 1999), (40, 200, 999)
FAMILIES = [
    (sf.FmaxTest(), FULL),
    (sf.L2NormTest(), FULL),
    (sf.GlobalEnvelopeTest(), FULL),
    (sf.BasisPermutationTest(), FULL),
    (sf.AdaptiveNeymanTest(), FULL),
    (sf.RandomProjectionTest(), FULL),
    (sf.FunctionalManovaTest(), FULL),
    (sf.GPFTest(equal_var=False), FEWER),
    (sf.PointwiseTest(), FEWER),
    (sf.PointwiseTest(correction="tfce"), FEWER),
    (sf.RepeatedMeasuresTest(), FEWER),
    (sf.HotellingTest(), FEWER),
    (sf.PartiallyObservedTest(), FEWER),
    (sf.FactorialTest(), FEWER),
    (sf.FPCATest(), TINY),
    (sf.PointwiseTest(correction="interval"), TINY),
]


def allowance(n_curves, n_points):
    return 4 * 8 * n_curves * n_points + 300e6


def capped_fit(test, n_curves, n_points, n_resamples, repeats):
    """Return the median seconds and the peak bytes, data included, of a fit."""

    def prepare(X, y):
        design = {}
        if hasattr(test, "channel_names") and not isinstance(
            test, sf.GlobalEnvelopeTest
        ):
            X = X.reshape(len(X), 2, -1)
        if isinstance(test, sf.RepeatedMeasuresTest):
            design["subjects"] = np.arange(len(X)) // 4
        if isinstance(test, sf.FactorialTest):
            y = {"a": y % 2, "b": y // 2}
        return partial(
            clone(test).set_params(n_resamples=n_resamples, random_state=0).fit,
            X,
            y,
            **design,
        )

    np.ones((800, 800)) @ np.ones((800, 800))  # BLAS reserves its buffers on first use
    cap = status("VmData") + int(2 * allowance(n_curves, n_points))
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    fit = prepare(*large(n_curves, n_points))
    taken, peak = once(fit)
    if repeats:
        (taken,) = medians(fit, rounds=repeats, patience=4)
    return taken, peak + 8 * n_curves * n_points


def scale_table():
    rows = [
        [
            "test",
            "curves × points, resamples",
            "time",
            "10 × curves",
            "10 × points",
            "10 × resamples",
        ]
    ]
    # A new process for each fit, so that none finds the memory that another left.
    with ProcessPoolExecutor(
        1, get_context("forkserver"), max_tasks_per_child=1
    ) as pool:
        for test, (n, p, b) in FAMILIES:
            base, peak = pool.submit(capped_fit, test, n, p, b, 3).result()
            row = [
                f"``{test}``",
                f"{n} × {p:,}, {b:,}",
                f"{seconds(base)}, {peak / 1e6:.0f} MB",
            ]
            for shape in ((10 * n, p, b), (n, 10 * p, b), (n, p, 10 * b + 9)):
                taken, peak = pool.submit(capped_fit, test, *shape, 0).result()
                ratio = judged(f"{taken / base:.1f} ×", taken / base <= 12)
                memory = judged(f"{peak / 1e6:.0f} MB", peak <= allowance(*shape[:2]))
                row.append(f"{ratio}, {memory}")
            print(row, flush=True)
            rows.append(row)
    return [table(rows)]


def volumes(correction):
    """Return the seconds of a test and its regions, and the process's peak bytes."""
    X = np.random.default_rng(0).standard_normal((40, 64, 64, 64))
    test = sf.FunctionalANOVA(grid=sf.Grid(64, 64, 64), n_resamples=999, random_state=0)
    test.set_params(correction=correction)
    taken, _ = once(lambda: test.fit(X, np.arange(40) % 2).summary())
    return taken, status("VmHWM")


def volume_table():
    rows = [["correction", "time", "peak memory of the process"]]
    with ProcessPoolExecutor(
        1, get_context("forkserver"), max_tasks_per_child=1
    ) as pool:
        for correction in ("westfall_young", "tfce"):
            taken, peak = pool.submit(volumes, correction).result()
            rows.append([f"``{correction}``", seconds(taken), f"{peak / 1e9:.2f} GB"])
    return [table(rows)]


def on_one_thread(call):
    with blas_threads(1):
        call()


def parallel_table():
    def study(n_jobs):
        test = sf.FmaxTest(n_resamples=999)
        return partial(rejection_rates, test, make_curves, n_runs=2000, n_jobs=n_jobs)

    def fit(test, data, n_jobs):
        return partial(clone(test).set_params(n_jobs=n_jobs, random_state=0).fit, *data)

    tiny = make_curves(n_points=100, random_state=0)
    cases = [
        (
            "Fmax, 30 × 100, 999 resamples",
            partial(fit, sf.FmaxTest(n_resamples=999), tiny),
            201,
            1 / 1.1,
        ),
        ("Fmax, small", partial(fit, sf.FmaxTest(), small()), 21, 1 / 1.1),
        (
            "envelope of means, small",
            partial(fit, sf.GlobalEnvelopeTest(), small()),
            7,
            1 / 1.1,
        ),
        ("Fmax, large", partial(fit, sf.FmaxTest(), large()), 3, 1 / 1.1),
        (
            "envelope of means, large",
            partial(fit, sf.GlobalEnvelopeTest(), large()),
            3,
            1.6,
        ),
        ("a study of 2,000 runs", study, 3, 1.6),
    ]
    study(2)()  # starts the worker processes
    rows = [
        ["work", "``n_jobs=2``", "times faster than ``None``", "aim", "than one core"]
    ]
    for name, make, rounds, aim in cases:
        two, default, single = medians(
            make(2),
            make(None),
            partial(on_one_thread, make(None)),
            rounds=rounds,
            patience=20,
        )
        gain = judged(f"{default / two:.2f}", default / two >= aim)
        rows.append([name, seconds(two), gain, f"{aim:.2f}", f"{single / two:.2f}"])
    return [table(rows)]
