"""A large fit and a power study on a local Dask cluster, beside the serial ones."""

from functools import partial

import joblib
import numpy as np

import skfanova as sf
from skfanova.datasets import make_curves
from skfanova.simulation import power_curve

from ..report import table
from .scale import on_one_thread
from .timing import large, medians, seconds


def large_fit():
    test = sf.FunctionalANOVA(random_state=0).fit(*large())
    return np.hstack([test.pvalue_, test.null_distribution_, test.adjusted_pvalues_])


def power_study():
    test, bump = sf.FunctionalANOVA(n_resamples=199), partial(make_curves, effect=1.0)
    curve = power_curve(test, bump, sample_sizes=[10, 20], n_runs=300, random_state=0)
    return curve.to_frame().select_dtypes("number").to_numpy()


def cluster_table():
    from dask.distributed import Client, LocalCluster

    def on_cluster(work, found):
        with joblib.parallel_config(backend="dask"):
            found["there"] = work()

    def here(work, found):
        on_one_thread(lambda: found.update(here=work()))

    cases = {
        "``FunctionalANOVA`` and its regions, large": large_fit,
        "a power curve of 600 runs": power_study,
    }
    rows = [["work", "one core", "two workers", "largest difference in the results"]]
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
        for name, work in cases.items():
            found = {}
            calls = partial(here, work, found), partial(on_cluster, work, found)
            times = medians(*calls, rounds=3, patience=30)
            difference = np.abs(found["here"] - found["there"]).max()
            rows.append([name, *map(seconds, times), f"{difference:.2g}"])
    return [table(rows)]
