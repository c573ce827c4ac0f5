"""Our tests beside the peers' of the same kind."""

import warnings
from functools import partial

import numpy as np
from scipy import ndimage, stats

import skfanova as sf

from ..report import table
from .designs import lattice
from .timing import B, cubes, fit, large, medians, seconds, small

NEIGHBOURS = lattice(8, 8)[:61, :61]


def sensors():
    """Two groups of ten, with noise that is smooth over sensors and time."""
    noise = np.random.default_rng(0).standard_normal((20, 8, 8, 256))
    X = ndimage.gaussian_filter(noise, (0, 1, 1, 4)).reshape(20, 64, -1)[:, :61]
    return X / X.std(), np.arange(20) % 2


def by_fdars(X, y):
    from fdars.regression import fanova

    return partial(fanova, X, y, B)


def by_spm1d(X, y):
    from spm1d.stats import nonparam

    return lambda: nonparam.anova1(X, y).inference(0.05, iterations=B)


def by_scikit_fda(X, y):
    from skfda import FDataGrid
    from skfda.inference.anova import oneway_anova

    groups = [FDataGrid(X[y == code], np.arange(X.shape[1])) for code in np.unique(y)]
    return partial(oneway_anova, *groups, n_reps=B, random_state=0)


def by_mne(X, y):
    from mne.stats import permutation_cluster_test

    groups = [X[y == code] for code in np.unique(y)]
    options = {"n_permutations": B + 1, "tail": 1, "n_jobs": -1, "verbose": "error"}
    return partial(permutation_cluster_test, groups, **options)


def by_scipy(X, y):
    def largest_f(*rows, axis):
        return stats.f_oneway(*(X[part] for part in rows), axis=-2).statistic.max(-1)

    rows = [np.flatnonzero(y == code) for code in np.unique(y)]
    options = {"vectorized": True, "batch": 100, "alternative": "greater"}
    return partial(stats.permutation_test, rows, largest_f, n_resamples=B, **options)


def by_nilearn(X, y):
    from nilearn.mass_univariate import permuted_ols

    options = {"n_perm": B, "n_jobs": -1, "random_state": 0, "verbose": 0}
    return partial(permuted_ols, y[:, None].astype(float), X, **options)


def on_volumes(n_resamples, X, y):
    from nibabel import Nifti1Image
    from nilearn.maskers import NiftiMasker
    from nilearn.mass_univariate import permuted_ols

    masker = NiftiMasker(Nifti1Image(np.ones(X.shape[1:], np.int8), np.eye(4))).fit()
    options = {"masker": masker, "tfce": True, "n_jobs": -1, "verbose": 0}
    data = y[:, None].astype(float), X.reshape(len(X), -1)
    run = partial(permuted_ols, *data, random_state=0, **options)
    run(n_perm=4)  # starts the workers
    return partial(run, n_perm=n_resamples)


def on_sensors(n_resamples, threshold, X, y):
    from mne.stats import spatio_temporal_cluster_test

    groups = [X[y == code].transpose(0, 2, 1) for code in np.unique(y)]
    options = {"adjacency": NEIGHBOURS, "tail": 1, "n_jobs": -1, "verbose": "error"}
    run = partial(spatio_temporal_cluster_test, groups, threshold, **options)
    run(n_permutations=9)  # starts the workers, in which numba compiles
    return partial(run, n_permutations=n_resamples + 1)


def two_groups():
    X, y = small()
    return X, (y == 0).astype(int)


def sensor_case(n_resamples, threshold, **options):
    grid = sf.Grid(256, adjacency=NEIGHBOURS)
    test = sf.PointwiseTest(grid=grid, n_resamples=n_resamples, n_jobs=-1, **options)
    peer = partial(on_sensors, n_resamples, threshold)
    return "MNE", peer, f"sensors, {n_resamples:,} resamples", sensors, [test]


def volume_case(n_resamples):
    test = sf.PointwiseTest(correction="tfce", grid=sf.Grid(32, 32, 32), n_jobs=-1)
    test.set_params(n_resamples=n_resamples)
    peer, size = partial(on_volumes, n_resamples), f"volumes, {n_resamples} resamples"
    return "nilearn", peer, size, partial(cubes, 32), [test]


def peer_table():
    warnings.simplefilter("ignore")
    plain, clusters = [sf.FmaxTest(), sf.GPFTest()], {"correction": "cluster"}
    cases = [
        ("fdars", by_fdars, "small", small, plain),
        ("fdars", by_fdars, "large", large, plain),
        ("spm1d", by_spm1d, "small", small, plain),
        ("SciPy", by_scipy, "small", small, plain[:1]),
        ("nilearn", by_nilearn, "small, two groups", two_groups, plain[:1]),
        ("scikit-fda", by_scikit_fda, "small", small, [sf.make_test("CH")]),
        ("MNE", by_mne, "small", small, [sf.PointwiseTest(**clusters)]),
        sensor_case(999, None, **clusters),
        sensor_case(99, {"start": 0, "step": 0.2}, correction="tfce", tfce_step=0.2),
        volume_case(199),
    ]
    rows = [["test", "data", "ours", "peer", "its time", "times faster"]]
    for name, peer, size, load, tests in cases:
        data = load()
        calls = peer(*data), *(fit(test, data) for test in tests)
        theirs, *ours = medians(*calls, rounds=11)
        for test, taken in zip(tests, ours, strict=True):
            title = getattr(test, "correction", "")
            title = f"``{type(test).__name__}``" + f", {title}" * bool(title)
            times = seconds(taken), name, seconds(theirs), f"{theirs / taken:.1f}"
            rows.append([title, size, *times])
    return [table(rows)]
