"""What holds for every transformer."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks, get_tags

from skfanova import (
    FPCA,
    BSplineProjector,
    CurveResampler,
    ElasticRegistration,
    FourierProjector,
    LegendreProjector,
    LocalPolynomialSmoother,
    PowerSpectrum,
    RandomProjector,
    SplineSmoother,
)

TRANSFORMERS = [
    FourierProjector(),
    BSplineProjector(),
    LegendreProjector(),
    FPCA(),
    RandomProjector(random_state=0),
    SplineSmoother(),
    LocalPolynomialSmoother(),
    CurveResampler(),
    PowerSpectrum(),
    ElasticRegistration(max_iter=3),
]
GRID = np.arange(24) / 4 + 1


@pytest.fixture(params=TRANSFORMERS, ids=lambda each: type(each).__name__)
def transformer(request):
    return clone(request.param)


def make_curves(seed=0):
    """Whole numbers, which every type holds exactly, also after an offset."""
    rng = np.random.default_rng(seed)
    waves = rng.normal(size=(9, 2)) @ [np.sin(GRID), np.cos(2 * GRID)]
    return np.round(100 * waves + 10 * rng.normal(size=waves.shape))


def assert_close(actual, expected, tolerance=1e-9):
    assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


# The pickling check punches random holes into curves of three points.
@pytest.mark.filterwarnings("ignore:No range is covered by all curves")
@estimator_checks.parametrize_with_checks(TRANSFORMERS)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
    ],
)
def test_scikit_learn_checks_of_names(transformer, check):
    check(type(transformer).__name__, transformer)


def test_labels_are_ignored(transformer):
    X = make_curves()
    assert not get_tags(transformer).target_tags.required
    assert_array_equal(
        transformer.fit_transform(X, list("aaabbbccc")), transformer.fit_transform(X)
    )


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda X: X.astype(np.int16),
        lambda X: X.astype(np.float32),
        lambda X: pd.DataFrame(X).astype("Int64"),
        lambda X: pl.DataFrame(X, orient="row"),
    ],
    ids=["list", "fortran", "int16", "float32", "nullable", "polars"],
)
def test_containers_and_types(transformer, convert):
    X = make_curves()
    output = transformer.fit_transform(convert(X))
    assert output.dtype == np.float64
    assert_close(output, transformer.fit_transform(X))


def test_input_is_neither_changed_nor_shared(transformer):
    X, grid = make_curves(), GRID.copy()
    X.flags.writeable = grid.flags.writeable = False
    output = transformer.set_params(grid=grid).fit(X).transform(X)
    assert not np.shares_memory(output, X)
    assert not np.shares_memory(transformer.grid_, grid)


@pytest.mark.parametrize("template", TRANSFORMERS, ids=lambda each: type(each).__name__)
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6), scale=st.sampled_from([1e-12, 1e12]))
def test_offset_scale_and_row_order(template, seed, scale):
    X, fit = make_curves(seed), clone(template).fit_transform
    expected = fit(X)
    power = 2 if isinstance(template, PowerSpectrum) else 1
    assert_close(fit(X * scale) / scale**power, expected)
    assert_close(fit(X[::-1])[::-1], expected)
    shifted = fit(X + 1e9)
    assert_close(shifted - shifted[0], expected - expected[0], 1e-7)


@pytest.mark.parametrize("level", [0, 0.1])
def test_flat_and_duplicate_curves(transformer, level):
    output = transformer.fit_transform(np.full((6, 20), level))
    assert_allclose(output, output[[0] * 6], atol=1e-15, equal_nan=False)


def test_channels_are_treated_on_their_own(transformer):
    if isinstance(transformer, ElasticRegistration):
        pytest.skip("It warps all channels alike.")
    if isinstance(transformer, BSplineProjector):
        transformer.set_params(n_basis=8)
    X = np.stack([make_curves(0), make_curves(1).cumsum(axis=1)], axis=1)
    output = transformer.fit_transform(X)
    for channel in [0] if isinstance(transformer, RandomProjector) else [0, 1]:
        alone = clone(transformer).fit_transform(X[:, channel])
        assert_close(output[:, channel, : alone.shape[1]], alone)
        assert not output[:, channel, alone.shape[1] :].any()
    with pytest.raises(ValueError, match=r"expects \(9, 2, 24\)"):
        transformer.transform(X[..., :-1])


@pytest.mark.parametrize("name", [float, str])
def test_column_names_give_the_grid(transformer, name):
    frame = pd.DataFrame(make_curves(), columns=[name(point) for point in GRID])
    assert_array_equal(transformer.fit(frame).grid_, GRID)
    frame.columns = [name(point + 1) for point in GRID]
    with pytest.raises(ValueError, match=r"another grid|names should match"):
        transformer.transform(frame)


def test_pandas_output_through_a_pipeline(transformer):
    frame = pd.DataFrame(make_curves(), columns=GRID, index=list("abcdefghi"))
    pipeline = make_pipeline(transformer, FPCA(n_components=2))
    output = pipeline.set_output(transform="pandas").fit_transform(frame)
    assert list(output.columns) == ["fpca0", "fpca1"]
    assert output.index.equals(frame.index)
    plain = np.arange(pipeline[1].n_features_in_)
    assert_array_equal(pipeline[1].grid_, getattr(transformer, "output_grid_", plain))


def test_gaps_work_or_are_named(transformer):
    X = make_curves()
    X[3, 5] = np.nan
    if "max_basis" in transformer.get_params():
        transformer.set_params(max_basis=11)
    if get_tags(transformer).input_tags.allow_nan:
        keeps_gaps = type(transformer).__name__ == "ElasticRegistration"
        finite = np.isfinite(transformer.fit_transform(X)).all(axis=1)
        assert np.flatnonzero(~finite).tolist() == ([3] if keeps_gaps else [])
        X[3] = np.nan
        with pytest.raises(ValueError, match=r"rows? 3 .*no observed point"):
            transformer.fit_transform(X)
    else:
        with pytest.raises(ValueError, match=r"rows 3\..*SplineSmoother"):
            transformer.fit(X)
    X[3] = np.inf
    with pytest.raises(ValueError, match="inf in rows 3"):
        transformer.fit(X)


def test_mistaken_layouts(transformer):
    X = make_curves()
    with pytest.raises(ValueError, match=r"pass X\.T"):
        transformer.fit(X.T, list("aaabbbccc"))
    with pytest.raises(ValueError, match=r"pass X\.T"):
        clone(transformer).set_params(grid=GRID).fit(X.T)
    with pytest.raises(ValueError, match="each row is one curve"):
        transformer.fit(X[0])
    if not isinstance(transformer, CurveResampler):
        with pytest.raises(ValueError, match="CurveResampler"):
            transformer.fit([X[0], X[1, :-1]])


def test_mistaken_tables(transformer):
    frame = pd.DataFrame(make_curves(), columns=GRID.astype(str))
    with pytest.raises(ValueError, match="'group' of X holds text"):
        transformer.fit(frame.assign(group="control"))
    with pytest.raises(ValueError, match="decimal=','"):
        transformer.fit(frame.map(lambda value: str(value).replace(".", ",")))
    with pytest.raises(ValueError, match="must increase"):
        transformer.fit(frame.iloc[:, [1, 0, *range(2, len(GRID))]])


@pytest.mark.parametrize(
    ("huge", "parameter"),
    [
        (RandomProjector(n_projections=10**11), "n_projections"),
        (CurveResampler(n_points=10**12), "n_points"),
        (SplineSmoother(output_grid=10**12), "output_grid"),
        (SplineSmoother(n_basis=10**6), "n_basis"),
        (LocalPolynomialSmoother(output_grid=10**12), "output_grid"),
        (FourierProjector(n_basis=10**6), "n_basis"),
        (BSplineProjector(max_basis=10**6), "max_basis"),
    ],
)
def test_huge_requests_are_refused(huge, parameter):
    with pytest.raises(ValueError, match=f"GB.*{parameter}"):
        huge.fit(np.zeros((2, 10**6)))


def test_no_points_by_points_matrix(transformer):
    quick = {"bandwidth": 500, "max_basis": 15, "max_iter": 1}
    transformer.set_params(
        **{name: quick[name] for name in quick.keys() & transformer.get_params()}
    )
    X = np.random.default_rng(0).normal(size=(4, 3000))
    tracemalloc.start()
    try:
        transformer.fit_transform(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 3000**2 / 3


def test_a_failed_fit_does_not_look_fitted(transformer):
    X = make_curves()
    transformer.fit(X)
    bad = {"n_basis": -1, "degree": 9, "n_components": 0, "n_projections": 0}
    bad |= {"n_points": 1, "cumulative": "yes", "max_iter": 0}
    params = {name: bad[name] for name in transformer.get_params() if name in bad}
    for broken, curves in (
        (clone(transformer).set_params(**params), X),
        (transformer, [1]),
    ):
        with pytest.raises((ValueError, TypeError)):
            broken.fit(curves)
        assert not [name for name in vars(broken) if name.endswith("_")]
        with pytest.raises(NotFittedError):
            broken.transform(X)


def test_a_fit_does_not_follow_set_params(transformer):
    X = make_curves()
    inputs = [X, X.tolist()]
    expected = [transformer.fit(X).transform(one) for one in inputs]
    other = {"n_basis": 5, "degree": 3, "n_components": 1, "n_projections": 2}
    other |= {"n_points": 7, "cumulative": True, "penalty": 0, "bandwidth": 9.0}
    other |= {"grid": GRID**2, "output_grid": 5, "domain": (-9, 99), "random_state": 5}
    transformer.set_params(
        **{k: other[k] for k in transformer.get_params() if k in other}
    )
    for one, before in zip(inputs, expected, strict=True):
        assert_array_equal(transformer.transform(one), before)
