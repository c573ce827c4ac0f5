"""Random directions: their norm, their law and their seeding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfanova import RandomProjector

GRID = np.array([0, 1, 2, 6, 10.0])
WEIGHTS = np.array([1, 1, 2.5, 4, 4])
X = np.random.default_rng(0).normal(size=(4, 2, 5))
each_kind = pytest.mark.parametrize("projection", ["gaussian", "brownian"])


@each_kind
def test_projections_are_integrals_against_unit_directions(projection):
    projector = RandomProjector(projection=projection, grid=GRID, random_state=0)
    output, directions = projector.fit_transform(X), projector.components_
    assert_allclose(directions**2 @ WEIGHTS, 1)
    assert_allclose(output, np.einsum("ncp,cmp,p->ncm", X, directions, WEIGHTS))
    assert not np.isclose(directions[0], directions[1]).any()


@each_kind
def test_first_directions_do_not_depend_on_their_number(projection):
    few, many, other = (
        RandomProjector(n_projections=count, projection=projection, random_state=seed)
        .fit(X)
        .components_
        for count, seed in [(3, 0), (50, 0), (3, 1)]
    )
    assert_allclose(few, many[:, :3], rtol=1e-14)
    assert not np.isclose(few, other).any()


@each_kind
def test_law_of_the_directions(projection):
    projector = RandomProjector(
        n_projections=20_000, projection=projection, grid=GRID, random_state=0
    )
    directions = projector.fit(X[:, 0]).components_
    if projection == "gaussian":
        noise = directions * np.sqrt(WEIGHTS)
    else:
        noise = np.diff(directions, prepend=0) / np.sqrt(WEIGHTS)
    # Independent standard normals, whatever their scaling, are uniform on the sphere.
    noise /= np.linalg.norm(noise, axis=1, keepdims=True)
    assert_allclose(noise.T @ noise / len(noise), np.eye(5) / 5, atol=0.01)


def test_directions_are_fixed_by_fit():
    projector = RandomProjector(random_state=np.random.default_rng(0)).fit(X)
    assert_array_equal(projector.transform(X), projector.transform(X))
