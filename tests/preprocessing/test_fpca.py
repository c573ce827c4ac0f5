"""FPCA against scikit-learn's PCA and the covariance operator's eigenproblem."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA

from skfanova import FPCA


def walks(shape):
    return np.random.default_rng(0).normal(size=shape).cumsum(axis=-1)


@pytest.mark.parametrize("shape", [(12, 40), (40, 12)])
@pytest.mark.parametrize("n_components", [1, 11, 0.5, 0.95])
def test_equals_pca_on_an_even_grid(shape, n_components):
    X = walks(shape)
    ours = FPCA(n_components=n_components, grid=4 * np.arange(shape[1])).fit(X)
    pca = PCA(n_components, svd_solver="full").fit(X)
    assert ours.n_components_ == pca.n_components_
    assert_allclose(ours.components_, pca.components_ / 2, atol=1e-10)
    assert_allclose(ours.explained_variance_, pca.explained_variance_ * 4)
    assert_allclose(ours.explained_variance_ratio_, pca.explained_variance_ratio_)
    assert_allclose(ours.transform(X), pca.transform(X) * 2, atol=1e-10)
    assert_allclose(
        ours.inverse_transform(ours.transform(X)),
        pca.inverse_transform(pca.transform(X)),
    )


def test_eigenfunctions_on_an_uneven_grid():
    X, weights = walks((4, 5)), np.array([1, 1, 2.5, 4, 4])
    fpca = FPCA(n_components=3, grid=[0, 1, 2, 6, 10]).fit(X)
    weighted = fpca.components_ * weights
    assert_allclose(weighted @ fpca.components_.T, np.eye(3), atol=1e-12)
    assert_allclose(
        weighted @ np.cov(X.T), fpca.explained_variance_[:, None] * fpca.components_
    )


def test_faint_components_are_accurate():
    X = walks((10, 3)) * [1, 1e-4, 1e-8] @ walks((3, 30))
    assert_allclose(
        FPCA(n_components=3).fit(X).explained_variance_,
        PCA(3, svd_solver="full").fit(X).explained_variance_,
        rtol=1e-5,
    )


@pytest.mark.parametrize("offset", [0, 1e9])
def test_rounding_error_is_not_a_component(offset):
    X = walks((10, 2)) @ walks((2, 30)) + offset
    scores = FPCA(n_components=4).fit_transform(X)
    assert scores.any(axis=0).tolist() == [True, True, False, False]


def test_channels_have_their_own_number_of_components():
    X = np.stack([np.outer(np.arange(8), np.arange(20)), walks((8, 20))], axis=1)
    fpca = FPCA(n_components=0.999999).fit(X)
    assert fpca.n_components_ == (1, 7)
    assert_allclose(fpca.inverse_transform(fpca.transform(X)), X, atol=1e-10)


@pytest.mark.parametrize(
    ("n_components", "message"), [(5, "at most 4"), (0, "at least 1"), (1.5, "between")]
)
def test_bad_number_of_components(n_components, message):
    with pytest.raises(ValueError, match=message):
        FPCA(n_components=n_components).fit(walks((5, 9)))
