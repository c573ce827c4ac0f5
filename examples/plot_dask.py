"""
Running on a Dask cluster
=========================

Tests and simulation studies hand their work to joblib, so one ``with`` block moves them
to a cluster, and the results do not change. This example starts two worker processes on
your own machine; for a real cluster, pass its address to ``Client``.
"""

from functools import partial

import joblib
from dask.distributed import Client, LocalCluster

from skfanova import FunctionalANOVA
from skfanova.datasets import load_canadian_weather, make_curves
from skfanova.simulation import rejection_rates

X, region = load_canadian_weather(return_X_y=True, as_frame=True)
test = FunctionalANOVA(random_state=0)
quick, bump = FunctionalANOVA(n_resamples=199), partial(make_curves, effect=1.5)

if __name__ == "__main__":  # the workers import this file
    cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        there = test.fit(X, region).pvalue_
        power = rejection_rates(quick, bump, n_runs=100, random_state=0)

    print(f"p = {there} on the cluster and {test.fit(X, region).pvalue_} here")
    print(power)
    test.plot(xlabel="Day of the year", ylabel="Temperature (°C)")
