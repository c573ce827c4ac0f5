import _thread
import os
import subprocess
import sys
import threading
import time
import tracemalloc
from functools import partial

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import skfanova as sf
from skfanova._inference.reductions import _integral
from skfanova._resampling.blas import blas_threads
from skfanova._resampling.parallel import map_tasks
from skfanova.datasets import make_curves
from skfanova.simulation import rejection_rates

X, Y = make_curves(n_points=400, effect=0.5, random_state=0)
TESTS = [
    sf.GPFTest(n_resamples=2999, random_state=0),
    sf.GlobalEnvelopeTest(n_resamples=2999, random_state=0),
    sf.PointwiseTest(n_resamples=2999, random_state=0, equal_var=False),
    sf.GridSearchTest(
        sf.FPCATest(), {"n_components": [1, 2]}, n_resamples=99, random_state=0
    ),
]


def results(n_jobs=None):
    fitted = [test.set_params(n_jobs=n_jobs).fit(X, Y) for test in TESTS]
    study = rejection_rates(
        sf.FmaxTest(n_resamples=99),
        make_curves,
        n_runs=60,
        alpha=0.5,
        random_state=0,
        n_jobs=n_jobs,
    )
    parts = [
        (one.pvalue_, *one.null_distribution_, *one.envelope_.upper.ravel())
        for one in fitted
    ]
    return np.concatenate([*parts, study["rate"]])


def analyses(n_jobs=None):
    """What FunctionalANOVA finds in groups, a mixed design, gaps and images."""
    rows = np.arange(len(X))
    mixed = {"group": rows < 14, "time": rows % 2}
    gappy = np.where(np.arange(400) // 40 == rows[:, None], np.nan, X)
    images = {"grid": sf.Grid(20, 20), "correction": "tfce"}
    found = []
    for curves, y, subjects, options in [
        (X, Y, None, {}),
        (X, mixed, rows // 2, {"correction": "cluster"}),
        (gappy, Y, None, {}),
        (X.reshape(-1, 20, 20), Y, None, images),
    ]:
        test = sf.FunctionalANOVA(n_resamples=1499, random_state=0, n_jobs=n_jobs)
        test.set_params(**options).fit(curves, y, subjects=subjects)
        pairs = test.posthoc("time" if y is mixed else None)
        found += [test.table_["pvalue"], test.null_distribution_, pairs.panel_pvalues]
        found += [test.adjusted_pvalues_.ravel(), pairs.upper.ravel()]
    return np.concatenate(found)


@pytest.mark.slow
@pytest.mark.parametrize("find", [results, analyses])
def test_processes_give_the_same_results(find):
    with joblib.parallel_config(backend="loky"):
        assert_array_equal(find(2), find())


def threads():
    return {
        one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"
    }


@pytest.mark.skipif(
    joblib.cpu_count() < 2 or not threads(), reason="needs BLAS threads"
)
def test_blas_is_not_oversubscribed_and_is_restored():
    with threadpool_limits(2):
        inside = map_tasks(lambda _: threads(), range(4), n_jobs=-1, heavy=True)
        assert list(inside) == [{1}] * 4
        first, second = blas_threads(1), blas_threads(1)
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}


@pytest.mark.skipif(not threads(), reason="needs BLAS threads")
@pytest.mark.parametrize("leaving", [(0, 1), (1, 0)])
def test_blas_is_restored_after_fits_overlap_in_threads(leaving):
    script = f"""
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from skfanova._resampling.blas import blas_threads

before = threadpool_info()
pools = [(ThreadPoolExecutor(1), blas_threads(1)) for _ in range(2)]
for pool, cap in pools:
    pool.submit(cap.__enter__).result()
assert all(i["num_threads"] == 1 for i in threadpool_info() if i["user_api"] == "blas")
for pool, cap in (pools[at] for at in {leaving}):
    pool.submit(cap.__exit__, None, None, None).result()
assert threadpool_info() == before
"""
    # In a new process, because this one's main thread may hold a limit of its own.
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("require", [None, "sharedmem"])
def test_parallel_config_sets_the_workers(require):
    both = threading.Barrier(2, timeout=20)  # which serial tasks could not pass
    with joblib.parallel_config(n_jobs=2, require=require):
        places = map_tasks(lambda _: both.wait(), range(2), n_jobs=None, heavy=True)
        assert sorted(places) == [0, 1]
        one = map_tasks(lambda _: threading.get_ident(), range(2), n_jobs=1, heavy=True)
        assert set(one) == {threading.get_ident()}


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_simulations_run_in_shared_memory(n_jobs):
    study = partial(rejection_rates, sf.FmaxTest(n_resamples=99), make_curves)
    options = {"n_runs": 20, "alpha": 0.5, "random_state": 0}
    with joblib.parallel_config(require="sharedmem"):
        found = study(n_jobs=n_jobs, **options)
    assert found.equals(study(**options))


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.usefixtures("ctrl_c_works")
def test_an_interrupt_stops_a_long_run(n_jobs):
    test, before = (
        sf.GPFTest(n_resamples=10**8, n_jobs=n_jobs),
        threads(),
    )  # minutes of work
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        test.fit(X, Y)
    assert not hasattr(test, "method_")
    assert threads() == before


@pytest.mark.slow
@pytest.mark.parametrize("kind", [sf.GPFTest, sf.GlobalEnvelopeTest, sf.PointwiseTest])
def test_the_resampled_curves_are_never_stored(kind):
    X, y = make_curves(group_sizes=(10, 10), n_points=4000, random_state=0)
    tracemalloc.start()
    kind(n_resamples=4999).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * 8 * 4000 * 5000


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


class Counted:
    """Work that notes each time a process receives it."""

    def __init__(self, folder):
        self.folder, self.curves = folder, np.zeros(10**5)

    def __setstate__(self, state):
        self.__dict__.update(state)
        with (self.folder / str(os.getpid())).open("a") as log:
            log.write("x")

    def __call__(self, task):
        time.sleep(0.02)
        return os.getpid()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_dask(client, tmp_path):
    expected, analysed = results(), analyses()
    with joblib.parallel_config(backend="dask"):
        assert_array_equal(results(), expected)
        assert_array_equal(analyses(), analysed)

        workers = set(map_tasks(Counted(tmp_path), range(60), n_jobs=None))
        assert workers == set(client.run(os.getpid).values())
        # Once, not once a task; the scheduler may move the data's own task one time.
        assert sum(len((tmp_path / str(pid)).read_text()) for pid in workers) in (2, 3)

        # End the worker that holds the data first, once a tenth of the batches is in.
        test = sf.GPFTest(n_resamples=60_000, random_state=0)
        result = test.fit(X, Y)._result
        mean_f = partial(_integral, result.problem.f(), np.full(400, 1 / 400))
        null = []
        for batch in result.outcome.resampler.batches(mean_f):
            null.append(batch)
            if len(null) == 12:
                holders = (
                    w
                    for key, ws in client.who_has().items()
                    if "identity" in str(key)
                    for w in ws
                )
                victim = client.run(os.getpid)[next(holders)]
                os.kill(victim, 9)
    assert victim not in client.run(os.getpid, on_error="ignore").values()
    assert_array_equal(np.concatenate(null), test.fit(X, Y).null_distribution_)


@pytest.mark.slow
def test_a_cluster_of_one_thread():
    distributed = pytest.importorskip("dask.distributed")
    test = sf.GPFTest(n_resamples=1500, random_state=0)
    expected = test.fit(X, Y).null_distribution_
    options = {
        "processes": False,
        "n_workers": 1,
        "threads_per_worker": 1,
        "dashboard_address": None,
    }
    with distributed.Client(**options), joblib.parallel_config(backend="dask"):
        assert_array_equal(test.fit(X, Y).null_distribution_, expected)
