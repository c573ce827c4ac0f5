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
from .designs import DESIGNS, DOMAINS, analysis
from .timing import cubes, large, medians, once, seconds, small, status, without_numba

FULL, FEWER, TINY = (600, 2000, 9999), (600, 2000, 1999), (40, 200, 999)
GROWTH = ["time, memory", "10 × curves", "10 × points", "10 × resamples"]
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


def named_test(test, X, n_resamples):
    """Return a call that fits a test to the curves, in a design that suits it."""
    y, design = np.arange(len(X)) % 4, {}
    if isinstance(test, sf.FunctionalManovaTest | sf.HotellingTest):
        X = X.reshape(len(X), 2, -1)
    if isinstance(test, sf.RepeatedMeasuresTest):
        design["subjects"] = np.arange(len(X)) // 4
    if isinstance(test, sf.FactorialTest):
        y = {"a": y % 2, "b": y // 2}
    test = clone(test).set_params(n_resamples=n_resamples, random_state=0)
    return partial(test.fit, X, y, **design)


def load_loops():
    """Have numba load its machine code, which it does once in a process."""
    X, y = large(12, 256)
    for grid in (sf.Grid(256), sf.Grid(16, 16)):
        test = sf.FunctionalANOVA(grid=grid, correction="tfce", n_resamples=199)
        test.fit(X.reshape(12, *map(len, grid.axes)), y % 3).summary()


def capped(prepare, n_curves, n_points, n_resamples):
    """Return the median seconds and the peak bytes, data included, of a fit."""
    np.ones((800, 800)) @ np.ones((800, 800))  # BLAS reserves its buffers on first use
    load_loops()
    cap = status("VmData") + 64 * n_curves * n_points + 600_000_000
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    fit = prepare(large(n_curves, n_points)[0], n_resamples)
    taken, peak = once(fit)
    if taken < 2:
        (taken,) = medians(fit, rounds=5, patience=2)
    return taken, peak + 8 * n_curves * n_points


def growth(prepare, n, p, b):
    """Return the cells of a fit, and of ten times its curves, points and resamples."""
    # A new process for each fit, so that none finds the memory that another left.
    context = get_context("forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        (base, peak), *larger = (
            pool.submit(capped, prepare, *size).result()
            for size in ((n, p, b), (10 * n, p, b), (n, 10 * p, b), (n, p, 10 * b + 9))
        )
    cells = [f"{seconds(base)}, {peak / 1e6:.0f} MB"]
    cells += [f"{taken / base:.1f} ×, {peak / 1e6:.0f} MB" for taken, peak in larger]
    print(cells, flush=True)
    return cells


def design_table():
    rows = [
        [name, *growth(partial(analysis, name), 120, 400, 999)]
        for name in (*DESIGNS, *DOMAINS)
    ]
    return [table([["design or domain", *GROWTH], *rows])]


def family_table():
    rows = [["test", "curves × points, resamples", *GROWTH]]
    for test, (n, p, b) in FAMILIES:
        cells = growth(partial(named_test, test), n, p, b)
        rows.append([f"``{test}``", f"{n} × {p:,}, {b:,}", *cells])
    return [table(rows)]


def volumes(correction, numba):
    """Return the seconds of a test and its regions, and the process's peak bytes."""
    X, y = cubes(64)
    test = sf.FunctionalANOVA(grid=sf.Grid(64, 64, 64), n_resamples=999, random_state=0)
    test.set_params(correction=correction)

    def analyse():
        return test.fit(X, y).summary()

    taken, _ = once(analyse if numba else without_numba(analyse))
    return taken, status("VmHWM")


def volume_table():
    rows = [["correction", "time, and the process's peak memory", "without numba"]]
    with ProcessPoolExecutor(
        1, get_context("forkserver"), max_tasks_per_child=1
    ) as pool:
        for correction in ("westfall_young", "tfce"):
            found = [
                pool.submit(volumes, correction, n).result() for n in (True, False)
            ]
            cells = [f"{seconds(taken)}, {peak / 1e9:.2f} GB" for taken, peak in found]
            rows.append([f"``{correction}``", *cells])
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
    quick, envelope = sf.FmaxTest(n_resamples=999), sf.GlobalEnvelopeTest()
    front_door = sf.FunctionalANOVA()
    tfce = sf.PointwiseTest(
        correction="tfce", grid=sf.Grid(32, 32, 32), n_resamples=1999
    )
    cases = [
        ("Fmax, 30 × 100, 999 resamples", partial(fit, quick, tiny), 201),
        ("Fmax, small", partial(fit, sf.FmaxTest(), small()), 21),
        ("Fmax, large", partial(fit, sf.FmaxTest(), large()), 3),
        ("``FunctionalANOVA``, small", partial(fit, front_door, small()), 7),
        ("``FunctionalANOVA``, large", partial(fit, front_door, large()), 3),
        ("TFCE, 40 volumes of 32³, 1,999 resamples", partial(fit, tfce, cubes(32)), 3),
        ("envelope of means, small", partial(fit, envelope, small()), 7),
        ("envelope of means, large", partial(fit, envelope, large()), 3),
        ("a study of 2,000 runs", study, 3),
    ]
    study(2)()  # starts the worker processes
    rows = [["work", "``n_jobs=2``", "times faster than ``None``", "than one core"]]
    for name, make, rounds in cases:
        calls = make(2), make(None), partial(on_one_thread, make(None))
        two, default, single = medians(*calls, rounds=rounds, patience=20)
        rows.append([name, seconds(two), f"{default / two:.2f}", f"{single / two:.2f}"])
    return [table(rows)]
