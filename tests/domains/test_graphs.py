"""Images, volumes, sensors and meshes."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, ndimage, sparse, stats
from sklearn.feature_extraction.image import grid_to_graph
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova._fields.f import observed_f
from skfanova._inference.where.clusters import Graph
from skfanova._inference.where.profiles import largest_support
from skfanova._inference.where.supports import supports
from skfanova._statistics.features import boxes, scales
from tests import plain
from tests.estimators.anova import designs
from tests.family import every_class, fit

Y, OPTIONS = np.arange(24) // 8, {"n_resamples": 99, "random_state": 0}


def noise(*shape, seed=0):
    values = np.random.default_rng(seed).normal(size=(24, *shape))
    return ndimage.gaussian_filter(values, (0, *[0.7] * len(shape)))


def random_graph(size, seed):
    half = np.random.default_rng(seed).random((size, size)) < 1.5 / size
    return sparse.csr_array(half | half.T | np.eye(size, dtype=bool))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["sensors", "image", "volume", "mesh"])
def test_masses_and_tfce_are_those_of_mne(kind, seed):
    # Earlier versions raise the step to the power H, and not the height.
    mne = pytest.importorskip("mne", minversion="1.13")
    shape = {"sensors": (9, 14), "image": (9, 14), "volume": (4, 5, 6), "mesh": (80,)}
    X, graph = noise(*shape[kind], seed=seed), random_graph(shape[kind][0], seed)
    grid, theirs = sf.Grid(*shape[kind]), X
    if kind == "sensors":  # MNE has the time first
        grid, theirs = sf.Grid(14, adjacency=graph), X.swapaxes(1, 2)
    elif kind == "mesh":
        grid = sf.Grid(adjacency=graph)
    options = {
        "n_permutations": 2,
        "tail": 1,
        "verbose": "error",
        "out_type": "indices",
    }
    options["adjacency"] = None if grid.adjacency is None else graph.astype(float)
    samples = plain.split(theirs, Y)
    F, clusters, *_ = mne.stats.permutation_cluster_test(samples, 1.5, **options)
    test = sf.FunctionalANOVA(
        grid=grid, equal_var=True, cluster_threshold=1.5, **OPTIONS
    )
    masses = sorted((F[cluster].sum() for cluster in clusters), reverse=True)
    assert len(masses) > 2
    assert_allclose([one.mass for one in test.fit(X, Y).clusters_], masses)
    steps = {"start": 0, "step": 0.2}
    scores = mne.stats.permutation_cluster_test(samples, steps, **options)[0]
    scores = scores.T if kind == "sensors" else scores
    test.set_params(correction="tfce", tfce_step=0.2).fit(X, Y)
    assert_allclose(test.envelope_.observed.reshape(scores.shape), scores)
    named = sf.PointwiseTest(grid=grid, correction="tfce", tfce_step=0.2, **OPTIONS)
    assert_allclose(named.fit(X, Y).pointwise_scores_, scores)


@given(st.integers(0, 10**6), st.booleans())
def test_supports_are_the_plain_integral(seed, ties):
    rng, graph = np.random.default_rng(seed), random_graph(40, seed).toarray()
    values, widths = rng.exponential(size=40), rng.uniform(0.5, 2, 40)
    values = values.round() if ties else values
    table, levels = np.unique([0, *values**3 / 3], return_inverse=True)
    found = supports(table, levels[1:], widths, np.array(np.triu(graph, 1).nonzero()))
    assert_allclose(found, plain.graph_tfce(values, widths, graph))


@given(st.integers(0, 10**6), st.integers(1, 70), st.booleans())
def test_the_largest_support_of_a_line_is_the_plain_one(seed, length, ties):
    rng = np.random.default_rng(seed)
    curves = np.abs(rng.normal(size=(length, 3)).cumsum(axis=0))
    curves, widths = curves.round() if ties else curves, rng.uniform(0.5, 2, length)
    line = np.eye(length, k=1) + np.eye(length, k=-1)
    expected = [plain.graph_tfce(curve, widths, line).max() for curve in curves.T]
    assert_allclose(largest_support(curves**3 / 3, widths), expected)


@given(st.integers(0, 10**6), st.sampled_from([1, 9, 70]), st.booleans())
def test_a_batch_is_labelled_as_each_curve_is(seed, batch, image):
    graph = (grid_to_graph(5, 6) if image else random_graph(30, seed)).toarray() != 0
    above = np.random.default_rng(seed).random((30, batch)) < 0.6
    edges, labels = np.array(np.triu(graph, 1).nonzero()), np.full(above.shape, -1)
    labels[above] = Graph.of(edges, 30).label(above, np.flatnonzero(above))
    found = [
        set(labels[piece, curve].tolist())
        for curve in range(batch)
        for piece in plain.pieces(above[:, curve], graph)
    ]
    assert all(len(one) == 1 for one in found)
    assert len(set().union(*found)) == len(found)


@pytest.mark.parametrize("correction", ["cluster", "tfce"])
def test_the_resamples_of_an_uneven_masked_image(correction):
    rows, mask = np.array([0.0, 1, 3, 4]), np.arange(20).reshape(4, 5) % 7 != 3
    test = sf.PointwiseTest(grid=sf.Grid(rows, 5, mask=mask), correction=correction)
    result = test.set_params(**OPTIONS).fit(noise(4, 5), Y)._result
    F = result.problem.f().whole(result.outcome.resampler.draws(0))[0].T
    graph = grid_to_graph(4, 5, mask=mask).toarray() != 0
    widths = np.outer([1, 1.5, 1.5, 1], np.ones(5))[mask]
    widths, limit = widths / widths.mean(), stats.f.ppf(0.95, 2, 21)
    scores = [
        plain.graph_tfce(f, widths, graph)
        if correction == "tfce"
        else plain.graph_masses(f, widths, limit, graph)
        for f in F
    ]
    assert_allclose(test.null_distribution_, np.max(scores, axis=1))


@every_class
def test_every_test_takes_an_image_or_says_what_does(test):
    images, name = noise(4, 5), type(test).__name__
    key = "estimator__grid" if name == "GridSearchTest" else "grid"
    if name in ("AdaptiveNeymanTest", "BasisPermutationTest", "FunctionalManovaTest"):
        with pytest.raises(ValueError, match=r"the grid is an image\. Use F"):
            fit(test, images, Y, grid=sf.Grid(4, 5))
        return
    image = fit(test, images, Y, **{key: sf.Grid(4, 5)})
    assert image.envelope_.outside.shape[1:] == (4, 5)
    assert image.grid_.axes[1].tolist() == [0, 1, 2, 3, 4]
    assert "4 × 5 points" in image.summary()
    if name != "FunctionalANOVA":
        assert image.statistic_ == fit(test, images.reshape(24, -1), Y).statistic_


@pytest.mark.parametrize("design", designs.DESIGNS)
def test_every_design_finds_its_row_of_an_image(design):
    test = designs.fit(
        design, lambda X: X.reshape(-1, 4, 4), grid=sf.Grid(4, 4), **OPTIONS
    )
    assert test.pvalue_ == 0.01
    assert test.coef_.shape[1:] == test.adjusted_pvalues_.shape == (4, 4)
    assert test.envelope_.outside[0].any(axis=1).tolist() == [False, True, False, False]
    assert "row 1, column 0 to 3 (4 points)" in test.report()


def test_regions_have_extents_and_peaks_in_the_units_of_the_axes():
    X = noise(8, 10)
    X[Y == 2, 1:3, 2:6] += 5
    X[Y == 2, 2, 4] += 50
    X[Y == 2, 3, 6] -= 5  # it touches the others by a corner only
    X[:, 7, 9] = 0
    grid = sf.Grid(10 * np.arange(8), -np.arange(10) / 2, names=("Hz", "s"))
    test = sf.FunctionalANOVA(grid=grid, **OPTIONS).fit(X[Y > 0], Y[Y > 0])
    large, small = test.envelope_.regions()
    assert large[1:] == ((10, -2.5), (20, -1), "above", (20, -2), 8)
    assert small.start == small.end == small.peak == (30, -3)
    assert test.clusters_[0].peak == (20, -2)
    assert "Hz 10 to 20, s -2.5 to -1 (8 points)" in test.summary()
    assert [one.side for one in test.posthoc().regions()] == ["below", "above"]
    assert test.constant_points_.tolist() == [[70, -4.5]]
    frame = test.envelope_.to_frame().set_index(["Hz", "s"])
    assert frame["observed"].idxmax() == (20, -2)
    assert list(pd.DataFrame(test.envelope_.regions())["n_points"]) == [8, 1]


def test_neighbours_of_opposite_signs_are_told_apart():
    X = noise(6, 6)
    X[:, 1:3, 1:5] += 5
    X[:, 3, 1:5] -= 5
    summary = (
        sf.FunctionalANOVA(popmean=0, grid=sf.Grid(6, 6), **OPTIONS).fit(X).summary()
    )
    first, second = summary.splitlines()[-2:]
    assert "row 1 to 2" in first and "mean > 0" in first
    assert "row 3," in second and "mean < 0" in second


def test_a_cluster_spreads_over_neighbouring_channels_only():
    X, chain = noise(5, 12), np.eye(5, k=1) + np.eye(5, k=-1)
    X[np.ix_(Y == 2, [0, 1, 3], [4, 5, 6])] += 9
    test = sf.FunctionalANOVA(
        channel_names=list("abcde"), cluster_threshold=20, **OPTIONS
    )
    test.set_params(correction="cluster")
    joined = fit(test, X, Y, grid=sf.Grid(12, adjacency=chain))
    assert [one.channels for one in joined.clusters_] == [("a", "b"), ("d",)]
    assert "4 to 6 of a and b (6 points)" in joined.summary()
    apart, plainly = (
        fit(test, X, Y, grid=sf.Grid(12, adjacency=np.eye(5))),
        fit(test, X, Y),
    )
    assert joined.pvalue_ == plainly.pvalue_
    for one, other in zip(apart.clusters_, plainly.clusters_, strict=True):
        assert (one.mask == other.mask).all() and one.pvalue == other.pvalue
        assert one.mass == pytest.approx(other.mass, rel=1e-13)


def features(make, grid, X):
    test = sf.FunctionalANOVA(statistic="l2", equal_var=True, grid=grid, **OPTIONS)
    problem = test.fit(X, Y)._result.problem
    found = scales.features_of(problem.errors.about_null(problem.hypothesis()), make, 0)
    return found, observed_f(found.hypothesis)


def plain_f(columns):
    return stats.f_oneway(*plain.split(np.array(columns).T, Y))[0]


def test_boxes_are_weighted_means_at_every_scale():
    X, rows = noise(4, 8), np.array([0.0, 1, 3, 4])
    found, F = features(boxes.boxes, sf.Grid(rows, 8), X)
    covers = [found.covered(at) for at in range(len(F))]
    weights, flat = np.repeat([1, 1.5, 1.5, 1], 8), X.reshape(24, -1)
    assert_allclose(F, plain_f([flat[:, own] @ weights[own] for own in covers]))
    sides = [(len(set(own // 8)), len(set(own % 8))) for own in covers]
    assert all(len(own) == a * b for own, (a, b) in zip(covers, sides, strict=True))
    assert set(sides) == {(2, 2), (4, 4), (4, 8), (1, 4), (1, 8), (4, 1)}
    assert sides.count((4, 4)) == 3


def test_bumps_cosines_and_rings():
    X, graph = noise(4, 6), grid_to_graph(4, 6).toarray() - np.eye(24)
    flat = X.reshape(24, -1)
    bumps = flat - flat @ graph / graph.sum(axis=0)
    assert_allclose(features(boxes.bumps, sf.Grid(4, 6), X)[1], plain_f(bumps.T))
    slowest = fft.dctn(X, axes=(1, 2))[:, [0, 0, 1, 1, 0, 1], [0, 1, 0, 1, 2, 2]]
    assert_allclose(
        features(boxes.image_cosines, sf.Grid(4, 6), X)[1], plain_f(slowest.T)
    )
    steps = sparse.csgraph.shortest_path(graph)
    rings = np.vstack([np.ones(24), *(steps <= n for n in (1, 2, 4))]) @ flat.T
    found = features(boxes.rings, sf.Grid(adjacency=graph), flat)[1]
    assert_allclose(found[: len(rings)], plain_f(rings))


def test_a_faint_patch_is_found_by_its_box():
    X = np.random.default_rng(1).normal(size=(24, 16, 16))
    X[:, 4:12, 8:] += 0.4
    test = sf.FunctionalANOVA(popmean=0, grid=sf.Grid(16, 16), **OPTIONS).fit(X)
    assert test.pvalue_ == 0.01
    box = test.parts_.loc["windows"]
    assert (box["start"], box["end"]) == ((4, 8), (11, 15))
    assert box["tests"] == "the mean over row 4 to 11, column 8 to 15"


@given(st.permutations(range(20)))
def test_the_numbering_of_a_mesh_changes_nothing(order):
    X, graph = noise(20) + 0.1 * Y[:, None], random_graph(20, 0).toarray()
    test = sf.FunctionalANOVA(correction="tfce", **OPTIONS)
    first = fit(test, X, Y, grid=sf.Grid(adjacency=graph))
    second = fit(test, X[:, order], Y, grid=sf.Grid(adjacency=graph[order][:, order]))
    assert second.statistic_ == pytest.approx(first.statistic_)
    assert_array_equal(second.adjusted_pvalues_, first.adjusted_pvalues_[order])


@pytest.mark.parametrize("channels", ["separate", "joint"])
def test_images_with_channels(channels):
    xarray = pytest.importorskip("xarray")
    X = noise(2, 4, 5)
    X[Y == 2, 1, 2, 3] += 9
    X = xarray.DataArray(X, {"side": ["left", "right"]}, ["id", "side", "y", "x"])
    test = sf.FunctionalANOVA(grid=sf.Grid(4, 5), channels=channels, **OPTIONS).fit(
        X, Y
    )
    found = np.argwhere(test.adjusted_pvalues_ <= 0.05).tolist()
    assert found == ([[2, 3]] if channels == "joint" else [[1, 2, 3]])
    assert "right" in test.summary().splitlines()[-1]
    assert test.confidence_bands().lower.shape == (6, 4, 5)


def test_images_in_a_pipeline_and_a_search():
    X = noise(4, 5)
    X[Y == 2, 2, 3] += 9
    steps = make_pipeline(sf.FPCA(grid=sf.Grid(4, 5)), sf.FunctionalANOVA(**OPTIONS))
    search = sf.GridSearchTest(steps, {"fpca__n_components": [2, 4]}, **OPTIONS)
    assert search.fit(X, Y).curve_envelope_.regions()[0].peak == (2, 3)
    assert search.score(X, Y) > 1
    assert search.best_estimator_[0].components_.shape[1:] == (4, 5)


def test_the_masks_of_many_clusters_take_no_room():
    X = np.random.default_rng(0).normal(size=(24, 24, 24, 24))
    test = sf.FunctionalANOVA(grid=sf.Grid(24, 24, 24), statistic="l2", n_resamples=19)
    test.set_params(correction="cluster").fit(X, Y).adjusted_pvalues_  # noqa: B018
    tracemalloc.start()
    clusters, size = test.clusters_, tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert size < len(clusters) * X[0].size / 4
    assert clusters[0].mask.shape == (24, 24, 24)
