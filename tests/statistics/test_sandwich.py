"""The robust statistics of rows, against refitting every point of every resample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import skfanova as sf
from skfanova._design import gls
from skfanova._design.clustered import Clustered
from skfanova._fields.robust.cr2 import cr2_adjustments
from skfanova._fields.robust.sandwich import Sandwich, SandwichSquares
from skfanova._input.groups import Groups

RANDOM = np.random.default_rng(0)
IDS, TIME = np.divmod(np.delete(np.arange(30), [2, 7, 8, 20]), 3)
X = RANDOM.normal(size=(26, 2, 4)) + RANDOM.normal(size=(10, 2, 4))[IDS]
X[[0, 4, 13], :, 1] = X[[5, 20], :, 2] = np.nan
MATRIX = np.c_[np.eye(3)[TIME], IDS % 2]
TIMES = np.array([[1.0, -1, 0, 0], [0, 1, -1, 0]])
WEIGHTS = 1.0 + 3 * (np.arange(10) % 2)
SIGNS = RANDOM.choice([-1, 1], (3, 10))


def problem_of(curves):
    test = sf.FunctionalANOVA(formula="time + arm", statistic="l2", n_resamples=99)
    table = {"time": TIME.astype(str), "arm": IDS % 2}
    return test.fit(curves, table, subjects=IDS)._result.problem


def whitened(y):
    """Return the seen rows, made independent under the working covariance."""
    seen = ~np.isnan(y[:, 0])
    ids = IDS[seen]
    root = linalg.inv(
        linalg.sqrtm(0.4 * (ids == ids[:, None]) + 0.6 * np.eye(len(ids)))
    )
    root *= np.sqrt(WEIGHTS[ids])
    return root @ y[seen], root @ MATRIX[seen], ids


def moments(y, x, ids, contrasts):
    """Return the effect in orthonormal directions, and its CR2 variance summed."""
    estimator = contrasts @ np.linalg.pinv(x)
    estimator = linalg.inv(linalg.sqrtm(estimator @ estimator.T)) @ estimator
    room = np.eye(len(x)) - x @ np.linalg.pinv(x)
    variance = 0
    for own in (ids == one for one in set(ids)):
        undo = linalg.inv(linalg.sqrtm(room[own][:, own]))
        score = estimator[:, own] @ undo @ (room @ y)[own]
        variance += score.T @ score
    return estimator @ y, variance


def plain(curves, contrasts, signs=None, centred=False):
    for y, x, ids in map(whitened, curves.transpose(2, 0, 1)):
        if signs is not None:
            null = x if centred else x @ linalg.null_space(contrasts)
            room = np.eye(len(x)) - null @ np.linalg.pinv(null)
            y = room @ y
            if centred:
                y = linalg.inv(linalg.sqrtm(room * (ids == ids[:, None]))) @ y
            y = signs[ids, None] * y
        yield moments(y, x, ids, contrasts)


@pytest.fixture
def known_covariance(monkeypatch):
    monkeypatch.setattr(gls, "working_covariance", lambda *_: gls.Working(0.4, WEIGHTS))
    monkeypatch.setattr(gls, "_BLOCK_FLOATS", 1500)


@pytest.mark.usefixtures("known_covariance")
@pytest.mark.parametrize("joint", [False, True])
def test_f_and_t_squared(joint):
    curves = X if joint else X[:, :1]
    field = Sandwich(problem_of(curves).hypothesis(), joint=joint)
    found = np.c_[field.observed[0], field.whole(SIGNS)[0]].T
    for signs, values in zip([None, *SIGNS], found, strict=True):
        traces = [
            np.trace(e @ linalg.inv(v) @ e.T) for e, v in plain(curves, TIMES, signs)
        ]
        assert_allclose(values, np.array(traces) * (2 if joint else 1))


@pytest.mark.usefixtures("known_covariance")
@pytest.mark.parametrize("centred", [False, True])
def test_the_t_of_a_family(centred):
    problem = problem_of(X[:, 0])
    field = Sandwich(problem.pairs("time"), signed=True, about_estimates=centred)
    found = np.dstack([field.observed, field.whole(SIGNS)])[2].T
    for signs, values in zip([None, *SIGNS], found, strict=True):
        parts = plain(X[:, :1], TIMES[1:], signs, centred)
        stretch = 5 / 4 if centred and signs is not None else 1
        assert_allclose(values / stretch, [e[0, 0] / v[0, 0] ** 0.5 for e, v in parts])
    fits = [
        np.linalg.lstsq(x, y)[0] for y, x, _ in map(whitened, X[:, :1].T.swapaxes(1, 2))
    ]
    assert_allclose(field.layout.restore(field.observed)[2], TIMES[1] @ np.hstack(fits))


@pytest.mark.usefixtures("known_covariance")
@pytest.mark.parametrize("points", [[0, 3], [0, 1, 2, 3]])
def test_the_coefficients_alone(points):
    curves = X[:, 0, points]
    units, seen = Clustered(IDS, MATRIX, ()), gls.Seen(~np.isnan(curves))
    found = gls.gls_coefficients(units, None, np.nan_to_num(curves), seen)
    fits = [np.linalg.lstsq(x, y)[0] for y, x, _ in map(whitened, curves.T[..., None])]
    assert_allclose(found, fits)


@pytest.mark.usefixtures("known_covariance")
def test_integrated_squares():
    hypothesis = problem_of(X[:, 0]).hypothesis()
    squares = SandwichSquares(Sandwich(hypothesis), hypothesis, 0)
    sums = [
        np.sum([((e**2).sum(), v[0, 0]) for e, v in plain(X[:, :1], TIMES, s)], axis=0)
        for s in [None, *SIGNS]
    ]
    ratios = np.array([between / error for between, error in sums])
    assert_allclose(squares.rescaled(SIGNS) / squares.between, ratios[1:] / ratios[0])


@pytest.mark.parametrize("rank", [1, 2])
def test_the_shrinkage_is_undone(rank):
    rows = np.random.default_rng(0).uniform(-0.4, 0.4, (2, 5, rank, 3))
    rows[0, 0], rows[0, 1] = 0, np.eye(rank, 3)  # unseen, and fitted exactly
    shares = rows.mT @ rows
    found = cr2_adjustments(shares)
    assert_allclose(found @ found, np.linalg.pinv(np.eye(3) - shares), atol=1e-12)


def test_the_working_covariance_is_that_of_the_rows():
    ids, rng = np.arange(900) // 3, np.random.default_rng(0)
    values = rng.normal(size=(900, 1, 20)) + 2 * rng.normal(size=(300, 1, 20))[ids]
    values *= 1 + 2 * (ids % 2)[:, None, None]
    units, groups = Clustered(ids, np.ones((900, 1)), ()), Groups.numbered(ids[::3] % 2)
    seen = rng.random((900, 20)) < 0.8
    correlation, weights = gls.working_covariance(
        units, groups, values * seen[:, None], gls.Seen(seen)
    )
    assert correlation == pytest.approx(0.8, abs=0.02)
    assert weights[0] / weights[1] == pytest.approx(9, rel=0.1)
