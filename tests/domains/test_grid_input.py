"""What a Grid is, and what it refuses."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone

import skfanova as sf

Y, RING = np.arange(12) % 2, np.roll(np.eye(5), 1, 0) + np.roll(np.eye(5), -1, 0)
X = np.random.default_rng(0).normal(size=(12, 5, 6))
MASK = np.arange(30).reshape(5, 6) > 3


def fit(X, kind=sf.FunctionalANOVA, **params):
    return kind(n_resamples=99, random_state=0, **params).fit(X, Y)


def test_a_grid_is_a_frozen_value():
    mask, axis = MASK.copy(), np.arange(5.0)
    grid = sf.Grid(axis, 6, names=["y", "x"], periodic=(False, True), mask=mask)
    twin = pickle.loads(pickle.dumps(grid))
    mask[:], axis[:] = False, 0
    assert grid == twin == copy.deepcopy(grid) == clone(sf.FmaxTest(grid=grid)).grid
    assert len({grid, twin, sf.Grid(5, 6), sf.Grid(5, 6, mask=~MASK)}) == 3
    assert "mask=<26 of 30 points>" in repr(grid)
    assert fit(X, grid=grid).grid_ == grid
    with pytest.raises(AttributeError):
        grid.periodic = True
    with pytest.raises(ValueError, match="read-only"):
        grid.mask[0] = True


def test_one_axis_is_the_array():
    points = np.array([0.0, 1, 2, 4, 7, 8])
    assert fit(X, grid=sf.Grid(points)).summary() == fit(X, grid=points).summary()


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        sparse.coo_matrix,
        lambda A: sparse.csc_array(A + np.eye(5), dtype=bool),
        lambda A: sparse.csr_array(0.3 * A),
        lambda A: sparse.coo_array((A.ravel(), np.indices((5, 5)).reshape(2, -1))),
    ],
)
def test_adjacency_in_any_form(form):
    assert sf.Grid(6, adjacency=form(RING)) == sf.Grid(6, adjacency=RING)


def test_the_matrices_of_mne():
    mne = pytest.importorskip("mne")
    both = mne.channels.read_ch_adjacency("biosemi32")
    assert sf.Grid(6, adjacency=both[0]).adjacency.nnz == both[0].nnz - 32
    with pytest.raises(ValueError, match="Pass its first item"):
        sf.Grid(6, adjacency=both)
    combined = mne.stats.combine_adjacency(sparse.csr_array(RING), 6)
    with pytest.raises(ValueError, match="channels' own matrix"):
        fit(X, grid=sf.Grid(6, adjacency=combined))
    mesh = fit(X.reshape(12, -1), grid=sf.Grid(adjacency=combined), equal_var=True)
    sensors = fit(X, grid=sf.Grid(6, adjacency=RING), equal_var=True)
    assert [one.mass for one in mesh.clusters_] == [
        one.mass for one in sensors.clusters_
    ]


@pytest.mark.parametrize(
    ("axes", "params", "message"),
    [
        ((0, 1, 2, 3), {}, "at most three axes"),
        (([0, 2, 1],), {}, "Axis 0 of the Grid must be strictly"),
        (((5, 6),), {}, r"pass Grid\(5, 6\)"),
        ((6,), {"adjacency": abs(np.r_[:5] - np.c_[:5])}, "with a threshold"),
        ((5, MASK), {}, "not the output of np.meshgrid"),
        ((5, 6), {"names": "x"}, "a different name to each of the Grid's 2"),
        ((5, 6), {"periodic": [True]}, "for each of the Grid's 2 axes"),
        ((6,), {"periodic": 360}, "periodic must be True, False"),
        ((6, 5), {"mask": MASK}, r"shape \(5, 6\), but .* \(6, 5\). Pass mask.T"),
        ((6,), {"mask": MASK}, "holds for all channels"),
        ((6,), {"mask": [True] * 5}, "one flag for each point"),
        ((3,), {"mask": [0, 2, 4]}, "array of True and False"),
        ((3,), {"mask": [1, 0, np.nan]}, "array of True and False"),
        ((3,), {"mask": [False] * 3}, "False everywhere"),
        ((6,), {"adjacency": RING[:4]}, "must be square"),
        ((6,), {"adjacency": [[1], [0, 2]]}, "square matrix of numbers"),
        ((6,), {"adjacency": np.triu(RING)}, "0 has the neighbour 1, but 1 does not"),
        ((6,), {"adjacency": sparse.tril(RING)}, "not symmetric"),
        ((6,), {"adjacency": np.corrcoef(X[0])}, "Compare it with a threshold"),
        ((6,), {"adjacency": RING + 0.5}, "Compare it with a threshold"),
        ((), {"adjacency": RING, "periodic": True}, "cannot be periodic"),
        ((), {"adjacency": RING, "mask": [True] * 6}, "mask has shape"),
    ],
)
def test_bad_grids(axes, params, message):
    with pytest.raises(ValueError, match=message):
        sf.Grid(*axes, **params)


MESH = sf.Grid(adjacency=RING)
SENSORS = sf.Grid(6, adjacency=RING)


@pytest.mark.parametrize(
    ("curves", "params", "message"),
    [
        (X, {"grid": sf.Grid(6, 5)}, "X.transpose"),
        (X.reshape(12, -1), {"grid": sf.Grid(5, 6)}, r"X.reshape\(len\(X\), 5, 6\)"),
        (X[:, 0], {"grid": sf.Grid(mask=[True] * 5)}, "By the Grid's mask"),
        (X[:, :4], {"grid": SENSORS}, "joins 5 channels, but .* has 4 channels"),
        (X[:, 0], {"grid": SENSORS}, "has no channels"),
        (X, {"grid": (range(5), range(6))}, "several axes"),
        (X, {"grid": MESH}, "give their axis too"),
        (X[..., None], {}, r"needs grid=Grid\(rows, columns"),
        (X, {"grid": sf.Grid(5, 6), "correction": "interval"}, "an image. Use corr"),
        (X[..., 0], {"grid": MESH, "correction": "interval"}, "a mesh. Use corr"),
        (X[..., 0], {"grid": MESH, "correction": "cluster_depth"}, "a mesh. Use corr"),
        (X, {"grid": SENSORS, "correction": "cluster_depth"}, "Leave adjacency out"),
        (X, {"grid": SENSORS, "channels": "joint"}, "channels='separate'"),
        (X[..., 0], {"grid": MESH, "statistic": "neyman"}, "statistic='adaptive'"),
    ],
)
def test_what_does_not_fit_the_domain(curves, params, message):
    with pytest.raises(ValueError, match=message):
        fit(curves, **params)


@pytest.mark.parametrize(
    ("estimator", "remedy"),
    [
        (sf.PointwiseTest(correction="interval"), {"correction": "tfce"}),
        (sf.GlobalEnvelopeTest(compare="covariance"), {"compare": "variance"}),
        (sf.RandomProjectionTest(projection="brownian"), {"projection": "gaussian"}),
        (sf.BasisPermutationTest(), {"basis": sf.FPCA()}),
    ],
)
def test_named_tests_refuse_an_image_with_a_remedy_that_works(estimator, remedy):
    curves, y = np.vstack([X, -X]), np.tile(Y, 2)
    estimator = clone(estimator).set_params(grid=sf.Grid(5, 6), n_resamples=99)
    with pytest.raises(ValueError, match="needs points along one axis"):
        estimator.fit(curves, y)
    assert estimator.set_params(**remedy).fit(curves, y).pvalue_ > 0.05


@pytest.mark.parametrize(
    "kind",
    [sf.SplineSmoother, sf.BSplineProjector, sf.CurveResampler, sf.PowerSpectrum],
)
def test_steps_along_a_line_refuse_an_image(kind):
    with pytest.raises(
        ValueError, match=f"{kind.__name__} needs points along one axis"
    ):
        kind(grid=sf.Grid(5, 6)).fit(X)


def test_an_empty_background_asks_for_a_mask():
    images = np.where(MASK, X, np.nan)
    with pytest.raises(ValueError, match=r"mask=~np.isnan\(X\).all\(axis=0\)"):
        fit(images, sf.FmaxTest, grid=sf.Grid(5, 6))
    masked = fit(images, sf.FmaxTest, grid=sf.Grid(mask=~np.isnan(images).all(axis=0)))
    assert masked.envelope_.outside.shape == (1, 5, 6)
    dropped = fit(images, grid=sf.Grid(5, 6)).dropped_points_
    assert dropped.tolist() == np.argwhere(~MASK).tolist()


def test_labels_in_another_order():
    xarray = pytest.importorskip("xarray")
    coords = {"y": [1, 2, 3, 4, 5], "x": [10, 20, 30, 40, 50]}
    images = xarray.DataArray(X[..., :5], coords, ["id", "y", "x"])
    grid = sf.Grid(images.y, images.x, mask=(images.x > 30) & (images.y < 2))
    assert np.argwhere(grid.mask).tolist() == [[0, 3], [0, 4]]
    assert sf.Grid(mask=(images.y < 2) & (images.x > 30)) == grid
    with pytest.raises(ValueError, match=r"X.transpose\(..., 'y', 'x'\)"):
        fit(images.transpose("id", "x", "y"), grid=grid)
    with pytest.raises(ValueError, match=r"axis 0 .* in another order"):
        fit(images.sortby("y", ascending=False), grid=grid)
    table, names = pd.DataFrame(X[:, 0], columns=np.arange(1, 7)), list("abcde")
    mask = pd.Series(table.columns > 2, table.columns)[::-1]
    for make in (lambda: sf.Grid(mask=mask), lambda: sf.Grid(table.columns, mask=mask)):
        with pytest.raises(ValueError, match=r"the mask .* in another order"):
            fit(table, grid=make())
    sensors = sf.Grid(6, adjacency=pd.DataFrame(RING, names, names))
    assert fit(X, grid=sensors, channel_names=names).pvalue_ > 0.05
    with pytest.raises(ValueError, match=r"adjacency .* in another order"):
        fit(X, grid=sensors, channel_names=names[::-1])
