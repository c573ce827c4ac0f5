"""False claims on every kind of domain. The test suite runs the same events."""

import numpy as np
from scipy import ndimage, spatial

import skfanova as sf

from ..report import table
from .anova_designs import Data
from .anova_level import fit
from .anova_messy import frequencies
from .sizes import percent

_SPOTS = np.random.default_rng(0).random((60, 2))
_DISTANCES = spatial.distance_matrix(_SPOTS, _SPOTS)
# The shape of one curve, its Grid, and where an effect is put.
DOMAINS = {
    "masked line": ((60,), sf.Grid(mask=np.arange(60) % 25 < 18), np.s_[8:16]),
    "cycle": ((60,), sf.Grid(periodic=True), np.r_[56:60, 0:6]),
    "image": ((8, 10), sf.Grid(8, 10), np.s_[2:5, 3:7]),
    "volume": ((4, 4, 5), sf.Grid(4, 4, 5), np.s_[:2, :2, 1:4]),
    "sensors × time": (
        (8, 12),
        sf.Grid(12, adjacency=_DISTANCES[:8, :8] < 0.5),
        np.s_[:3, 4:8],
    ),
    "mesh": ((60,), sf.Grid(adjacency=_DISTANCES < 0.2), _DISTANCES[0] < 0.25),
}
EFFECTS = {
    "one stretch": np.r_[20:35],
    "two stretches, a point apart": np.r_[15:25, 26:36],
    "two stretches, far apart": np.r_[5:15, 35:45],
}
DESIGNS = {"12, 8; 1, 2": (12, 8), "one sample of 12": (12,), "20, 5; 1, 2": (20, 5)}


def sample(shape, grid, sizes, rng, width=1.0):
    """Draw smooth noise, twice as large in a second group."""
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = rng.normal(size=(len(y), *shape))
    if grid.adjacency is not None and not grid.axes:
        X = X @ np.exp(-((_DISTANCES / 0.12) ** 2))
    else:
        X = ndimage.gaussian_filter(X, (0, *[width] * len(shape)), mode="wrap")
    X = (X.T / X.std() * (1 + y)).T
    if len(sizes) == 1:
        return Data(X, None, None, (("grid", grid), ("popmean", 0)))
    return Data(X, y, None, (("grid", grid),))


def raised(data, where, height):
    """Return the data with an effect in the last group, and the points without one."""
    effect = np.zeros(data.X.shape[1:])
    effect[where] = height
    last = np.ones(len(data.X)) if data.y is None else data.y
    return data._replace(X=data.X + np.multiply.outer(last, effect)), effect == 0


def false_claims(domain, seed):
    """Without an effect: the test, then three corrections. Beside one: two claims."""
    shape, grid, where = DOMAINS[domain]
    data = sample(shape, grid, (12, 8), np.random.default_rng(seed))
    test = fit(data, seed)
    tfce = fit(data, seed, statistic="l2", correction="tfce")
    clusters = [one.pvalue for one in test.clusters_[:1]] or [1]
    pvalues = test.pvalue_, test.envelope_.pvalue, *clusters, tfce.envelope_.pvalue
    data, null = raised(data, where, 4.0)
    beside = fit(data, seed, statistic="l2")
    return [
        *(pvalue <= 0.05 for pvalue in pvalues),
        beside.envelope_.outside.reshape(shape)[null].any(),
        beside.true_discoveries(null) > 0,
    ]


def false_depths(setting, seed):
    """Return a false point without an effect, and beside each of the effects."""
    design, periodic = setting
    rng = np.random.default_rng(seed)
    data = sample((60,), sf.Grid(periodic=periodic), DESIGNS[design], rng, 2.0)
    found = []
    for where in ([], *EFFECTS.values()):
        moved, null = raised(data, where, 3.0)
        test = fit(
            moved, seed, statistic="l2", correction="cluster_depth", n_resamples=999
        )
        found.append((test.adjusted_pvalues_[null] <= 0.05).any())
    return found


def domain_tables(rates):
    found = frequencies(false_claims, DOMAINS)
    header = ["domain", "the test", "maximum", "cluster", "TFCE"]
    header += ["beside an effect: maximum", "true discoveries"]
    rows = [[name, *map(percent, row)] for name, row in found]
    yield table([header, *rows], "False claims on each domain, in %")
    settings = [(design, False) for design in DESIGNS] + [("12, 8; 1, 2", True)]
    rows = [
        [design + ", on a cycle" * periodic, *map(percent, row)]
        for (design, periodic), row in frequencies(false_depths, settings)
    ]
    header = ["sizes; deviations", "no effect", *EFFECTS]
    yield table([header, *rows], "A false point by cluster depth, in %")
