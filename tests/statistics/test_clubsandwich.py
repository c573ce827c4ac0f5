"""The CR2 variance, against R's clubSandwich 0.5.8 (Pustejovsky and Tipton 2018).

A reference row is an estimate, its standard error, and Satterthwaite's degrees of
freedom. clubsandwich.R prints them, from the table that this module writes.
"""

import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import BSpline

import skfanova as sf
from skfanova._design import gls
from skfanova._design.clustered import Clustered
from skfanova._fields.robust.cr2 import Expansion, RobustFit

# Five and nine subjects at three visits, with dropout and gaps.
RANDOM = np.random.RandomState(2)
IDS, VISIT = np.divmod(np.delete(np.arange(42), [2, 7, 8, 20, 35]), 3)
ARM = 1 * (IDS >= 5)
X = RANDOM.normal(size=(37, 3)) * (2 - ARM[:, None]) + RANDOM.normal(size=(14, 3))[IDS]
X[[0, 4, 13], 1] = X[[5, 20, 21], 2] = np.nan
FIRST = VISIT == 0

# By the working correlation, and the factor whose first two levels are compared.
MIXED = {
    (0.0, "visit"): [
        [-0.510293211, 0.541579551, 12.6524156],
        [-1.00898409, 0.841346369, 12.2249253],
        [-0.49131749, 0.767769786, 11],
    ],
    (0.0, "arm"): [
        [-1.09793686, 0.629177489, 6.87655479],
        [0.583702327, 1.00242612, 5.85620431],
        [-1.06636744, 1.01236976, 5.809454],
    ],
    (0.4, "visit"): [
        [-0.236207801, 0.474949262, 9.94414043],
        [-1.08550733, 0.516146035, 9.21272658],
        [-0.279645749, 0.410061866, 8.82088209],
    ],
    (0.4, "arm"): [
        [-1.16398, 0.696950463, 4.86620374],
        [0.293364569, 1.20268752, 4.69921297],
        [-1.29063895, 1.06529009, 3.70018675],
    ],
}
TWO_GROUPS = [
    [-1.99880198, 0.855100008, 8.38502674],
    [0.249409812, 1.33028196, 5.82758621],
    [-2.31327464, 1.31063493, 6.09677419],
]
ONE_SAMPLE = [
    [-0.165842806, 0.515379797, 13],
    [-0.694691102, 0.469376415, 12],
    [-0.658324769, 0.593558722, 11],
]


def satterthwaite(fit, contrast):
    """Return (tr Ω)² / tr Ω² at each point (Bell and McCaffrey 2002).

    Ω is the covariance of the subjects' adjusted scores under the working model:
    Ωᵢⱼ = δᵢⱼ aᵢ'Sᵢaᵢ - (Sᵢaᵢ)'(Sⱼaⱼ), where aᵢ = Aᵢq and q is the contrast of θ.
    """
    q = contrast @ fit.scores.to_coefficients
    a = np.einsum("pnij,pj->pni", fit.adjustments, q)
    Sa = np.einsum("pnij,pnj->pni", fit.scores.shares, a)
    omega = (a * Sa).sum(axis=2)[..., None] * np.eye(a.shape[1]) - Sa @ Sa.mT
    dfs = np.einsum("pnn->p", omega) ** 2 / (omega**2).sum(axis=(1, 2))
    return dfs[fit.scores.pattern]


def core(ids, matrix, values, contrast):
    """Return reference rows, from the fit and the adjustments that every test uses."""
    seen, units = ~np.isnan(values), Clustered(ids, matrix, ())
    ((_, scores),) = gls.fit_in_blocks(
        units, None, np.nan_to_num(values)[:, None], gls.Seen(seen)
    )
    fit = RobustFit(scores)
    expansion = Expansion.join([[fit.robust(contrast[None], about_estimates=False)]])
    variances = expansion.moments(np.ones((1, 1, units.count)), slice(None))[1]
    errors = np.sqrt(variances.ravel()) * expansion.unit[0]
    return np.c_[
        scores.coefficients[..., 0] @ contrast, errors, satterthwaite(fit, contrast)
    ]


def estimated(problem, family):
    """Return the same for a family's first member, as a fitted test has them."""
    return np.array(problem.errors.estimate(family))[:, 0].T


def assume(monkeypatch, correlation, weights):
    working = gls.Working(correlation, weights)
    monkeypatch.setattr(gls, "working_covariance", lambda *_: working)


@pytest.mark.parametrize(("correlation", "factor"), MIXED)
def test_a_mixed_design_with_dropout(correlation, factor, monkeypatch):
    weights = 1.0 + 3 * ARM[FIRST] if correlation else np.ones(14)
    assume(monkeypatch, correlation, weights)
    expected = np.array(MIXED[correlation, factor])
    matrix = np.c_[np.ones(37), VISIT == 1, VISIT == 2, ARM]
    contrast = -np.eye(4)[1 if factor == "visit" else 3]
    assert_allclose(core(IDS, matrix, X, contrast), expected, rtol=1e-7)

    test = sf.FunctionalANOVA(formula="C(visit) + arm", statistic="l2", n_resamples=99)
    problem = test.fit(X, {"visit": VISIT, "arm": ARM}, subjects=IDS)._result.problem
    found = estimated(problem, problem.pairs(factor))
    assert_allclose(found[:, :2], expected[:, :2], rtol=1e-7)
    # The package takes those of the smallest cell, which err on the safe side.
    assert (found[:, 2] <= expected[:, 2]).all()


def test_two_groups_with_gaps():
    test = sf.FunctionalANOVA(statistic="l2", n_resamples=99).fit(X[FIRST], ARM[FIRST])
    problem, expected = test._result.problem, np.array(TWO_GROUPS)
    found = estimated(problem, problem.pairs(None))
    assert_allclose(found[:, :2], expected[:, :2], rtol=1e-7)
    # R's degrees of freedom take the variances as equal; ours are Welch's.
    groups = (X[FIRST & (arm == ARM)] for arm in (0, 1))
    welch = stats.ttest_ind(*groups, equal_var=False, nan_policy="omit")
    assert_allclose(found[:, 2], welch.df)


def test_one_sample_with_gaps():
    test = sf.FunctionalANOVA(popmean=0, statistic="l2", n_resamples=99).fit(X[FIRST])
    problem = test._result.problem
    assert_allclose(estimated(problem, problem.means(None, None)), ONE_SAMPLE, 1e-7)


def test_bone_density(reference_folder, monkeypatch):
    """Fit sex * bs(age, df=6) by least squares, and compare the sexes at five ages."""
    rows = pd.read_csv(reference_folder / "bone_density.csv")
    ids, male = pd.factorize(rows["id"])[0], (rows["sex"] == "male").to_numpy()
    assume(monkeypatch, 0.0, np.ones(ids.max() + 1))
    knots = np.quantile(rows["age"], [0] * 4 + [0.25, 0.5, 0.75] + [1] * 4)
    basis = BSpline(knots, np.eye(7), 3)
    matrix = np.c_[basis(rows["age"]), male[:, None] * basis(rows["age"])]
    values = rows.iloc[:, -1:].to_numpy()
    found = np.vstack(
        [
            core(ids, matrix, values, np.r_[np.zeros(7), basis(age)])
            for age in (11, 12, 15, 17, 22)
        ]
    ).T
    estimates = [-0.0515629, -0.044377, 0.0369678, 0.0352419, 0.00308224]
    errors = [0.0149666, 0.010874, 0.00663123, 0.00670931, 0.00466158]
    assert_allclose(found[:2], [estimates, errors], rtol=1e-5)
    assert_allclose(found[2], [51.72, 68.80, 87.42, 84.14, 39.11], atol=0.005)


if __name__ == "__main__":
    table = {"id": IDS, "visit": VISIT, "arm": ARM} | {
        f"y{j}": X[:, j] for j in range(3)
    }
    pd.DataFrame(table).to_csv(sys.stdout, index=False)
