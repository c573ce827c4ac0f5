"""Every calibration's size under the null. benchmarks/validation has far more runs."""

from functools import partial

import pytest
from scipy import stats

import skfanova as sf
from skfanova.datasets import (
    make_curves,
    make_gappy_curves,
    make_multivariate_curves,
    make_repeated_curves,
)
from skfanova.simulation import rejection_rates
from tests.family import CLASSES, build, name

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore:The smallest attainable",
        "ignore:.*is liberal",
        "ignore:The curves are skewed",  # as a few of many Gaussian samples are
    ),
]

N_RUNS, ALPHA = 300, 0.2  # a wide level, so that few runs can tell a wrong size


def calibrations():
    for kind in CLASSES:
        for method in kind._methods if kind is not sf.GridSearchTest else [None]:
            if (kind, method) == (sf.AdaptiveNeymanTest, "asymptotic"):
                continue  # liberal, as published
            params = {"method": method} if method else {}
            if (kind, method) == (sf.FunctionalANOVA, "wild_bootstrap"):
                continue  # that is equal_var=False, below
            if (kind, method) == (sf.PointwiseTest, "asymptotic"):
                params["correction"] = "fdr"
            if (kind, method) == (sf.FunctionalANOVA, "permutation"):
                params["equal_var"] = True
            yield build(kind, **params)
        if "equal_var" in build(kind).get_params(deep=False):
            yield build(kind, equal_var=False)
    yield build(sf.CuevasTest, equal_var=False, method="parametric_bootstrap")
    for statistic in ("gpf", "l2", "fmax", "neyman", "erl"):
        yield build(sf.FunctionalANOVA, statistic=statistic)
    for vector in ("pairs", "f"):
        yield build(sf.GlobalEnvelopeTest, test_vector=vector)
        yield build(sf.GlobalEnvelopeTest, test_vector=vector, equal_var=False)
    for ordering in ("rank", "area", "continuous"):
        yield build(sf.GlobalEnvelopeTest, ordering=ordering, n_resamples=499)
    for compare in ("variance", "covariance"):
        yield build(sf.GlobalEnvelopeTest, compare=compare)
    yield build(sf.GlobalEnvelopeTest, equal_var=False, method="permutation")
    for correction in ("fdr", "interval", "cluster", "tfce"):
        yield build(sf.PointwiseTest, correction=correction)
    for inner in ("welch", "ats", "wtps"):
        yield build(sf.RandomProjectionTest, test=inner, n_projections=5)
    yield build(sf.PartiallyObservedTest, statistic="score", n_components=2)


def generator(test):
    shape = {"n_points": 5, "correlation_length": 0.5}
    if type(test).__name__.startswith("Repeated"):
        return partial(make_repeated_curves, n_subjects=20, **shape)
    # The approximations are for large samples.
    exact = (
        getattr(test, "method", "auto") in ("auto", "permutation") and test._equal_var
    )
    exact = exact and getattr(test, "compare", "mean") == "mean"
    shape["group_sizes"] = (8, 10, 6) if exact else (30, 35, 25)
    shape["scale"] = 1.0 if test._equal_var else (1, 0.5, 0.25)
    if isinstance(test, sf.PartiallyObservedTest):
        return partial(make_gappy_curves, **shape)
    return partial(
        make_multivariate_curves if hasattr(test, "channel_names") else make_curves,
        **shape,
    )


def is_conservative(test):
    """Rules that bound the error rate, and do not aim at it."""
    settings = {
        getattr(test, key, None) for key in ("method", "correction", "ordering")
    }
    return bool(settings & {"fdr", "interval", "rank"})


@pytest.mark.parametrize("test", list(calibrations()), ids=name)
def test_size(test):
    found = rejection_rates(
        test, generator(test), n_runs=N_RUNS, alpha=ALPHA, random_state=0
    )
    low, high = stats.binom.interval(0.999, N_RUNS, ALPHA)
    assert (
        low / (3 if is_conservative(test) else 1)
        <= found["n_rejections"].item()
        <= high
    )


@pytest.mark.parametrize(("kind", "limit"), [(sf.FmaxTest, 0.065), (sf.GPFTest, 0.065)])
def test_unequal_variances_in_small_groups(kind, limit):
    tests = {flag: kind(equal_var=flag, n_resamples=99) for flag in (True, False)}
    null = partial(
        make_curves, group_sizes=(15, 15, 5), scale=(0.25, 0.5, 1), n_points=20
    )
    found = rejection_rates(tests, null, n_runs=1000, random_state=0)
    assert found.loc[False, "low"] <= limit
    assert found.loc[True, "low"] > 0.2
