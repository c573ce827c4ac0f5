"""SparseANOVA, beside the plain formulas of its page."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from scipy.interpolate import BSpline
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import skfanova as sf
from benchmarks.validation import sparse as simulated
from skfanova._input.ids import Ids
from tests.levels import assert_rare, assert_valid, simulate

RNG = np.random.default_rng(3)
Y, GROUP, IDS, T = simulated.draw(simulated.Study((12, 10, 10), (1, 2, 1)), RNG)
TWO = (GROUP == 1) * 1
DOSE = RNG.normal(size=len(Y))
LATE = Y + 14 * T**2 * TWO


def fit(values=Y, table=TWO, ids=IDS, times=T, **options):
    test = sf.SparseANOVA(**{"n_resamples": 99, "random_state": 0} | options)
    return test.fit(values, table, subjects=ids, times=times)


def splines(points, size):
    inner = np.quantile(T, np.linspace(0, 1, size - 2))
    knots = np.r_[[inner[0]] * 3, inner, [inner[-1]] * 3]
    return BSpline.design_matrix(points, knots, 3).toarray()


def rowwise(a, b):
    return (a[:, :, None] * b[:, None]).reshape(len(a), -1)


def whitener(Z, y, group):
    """Return W^(1/2) of R1, from the residuals of ordinary least squares."""
    e = y - Z @ np.linalg.lstsq(Z, y)[0]
    variances = [
        (e[group == g] ** 2).mean() / (1 - 1 / len(set(IDS[group == g])))
        for g in np.unique(group)
    ]
    own = [(e[i == IDS], 1 / variances[group[i == IDS][0]]) for i in np.unique(IDS)]
    products = sum(w * (r.sum() ** 2 - r @ r) / (len(r) - 1) for r, w in own)
    rho = products / sum(w * r @ r for r, w in own)
    blocks = [((1 - rho) * np.eye(len(r)) + rho) / w for r, w in own]
    return linalg.block_diag(*(linalg.inv(linalg.sqrtm(one)) for one in blocks))


def plain_f(Z, y, L, scale):
    """Return the F of Lβ, by CR2 with 1 / ν of the working variance; and ν."""
    bread = np.linalg.inv(Z.T @ Z)
    beta, W = bread @ Z.T @ y, np.linalg.inv(L @ bread @ L.T)
    robust, working = [], []
    for rows in (i == IDS for i in np.unique(IDS)):
        z, e = Z[rows], (y - Z @ beta)[rows]
        A = linalg.inv(linalg.sqrtm(np.eye(len(z)) - z @ bread @ z.T))
        influence, weights = L @ bread @ z.T @ A @ e, L @ bread @ z.T
        robust.append(influence @ W @ influence)
        working.append(np.trace(W @ weights @ weights.T))
    nu = sum(working) ** 2 / np.sum(np.square(working))
    variance = (1 - 1 / nu) * sum(robust) + scale * sum(working) / nu
    return (L @ beta) @ W @ (L @ beta) / variance, nu


@pytest.mark.parametrize("group", [TWO, GROUP])
def test_the_statistic_and_a_resample_are_those_of_the_page(group):
    grid, k = np.array([0.15, 0.5, 0.8]), group.max() + 1
    table = {"g": group.astype(str), "dose": DOSE}
    test = fit(table=table, n_basis=5, grid=grid, statistic="fmax")
    codes = np.vstack([np.eye(k - 1), -np.ones(k - 1)])[group]
    M = np.c_[np.ones(len(Y)), codes, DOSE - DOSE.mean()]
    Z = rowwise(M, splines(T, 5))
    root = whitener(Z, Y, group)
    Z, y, null = root @ Z, root @ Y, root @ rowwise(M[:, [0, -1]], splines(T, 5))
    beta, (squares,), *_ = np.linalg.lstsq(Z, y)
    scale = squares / (len(y) - Z.shape[1])
    tests = [np.kron(np.eye(k + 1)[1:k], b) for b in splines(grid, 5)]
    assert_allclose(
        test.pointwise_statistic_, [plain_f(Z, y, L, scale)[0] for L in tests]
    )
    assert_allclose(test.coef_[-1], splines(grid, 5) @ beta[-5:])
    assert_allclose(test.coef_[0], splines(grid, 5) @ beta[:5])

    signs = RNG.choice([-1, 1], (1, IDS.max() + 1))
    flipped = signs[0, IDS] * (y - null @ np.linalg.lstsq(null, y)[0])
    expected, nu = np.transpose([plain_f(Z, flipped, L, scale) for L in tests])
    expected /= 1 - 1 / np.median(nu)
    assert_allclose(test._result.field().whole(signs)[0, :, 0], expected)


def test_a_window_is_the_mean_of_the_fitted_curve():
    test = fit(LATE, n_basis=5)
    problem = test._result.problem
    family = problem.pairs(None)
    window = family.with_responses(family.responses[..., 60:].mean(2, keepdims=True))
    (fit_,) = family.units.fits_by_channel
    weights = fit_.weights(window.contrasts, window.responses[:, 0])
    expected = problem.errors.estimate(family).values[0, 60:].mean()
    assert_allclose((weights @ fit_.theta).item() * family.scaled.scale[0], expected)


def test_bone_density(reference_folder):
    """The values are clubSandwich 0.5.8's, which takes no correlation for its fit."""
    d = pd.read_csv(reference_folder / "bone_density.csv")
    given_ = d.change, d.sex, d.id, d.age
    problem = fit(*given_, n_basis=7, grid=[11, 12, 15, 17, 22])._result.problem
    found = problem.errors.estimate(problem.pairs(None))
    expected = [-0.0515629, -0.044377, 0.0369678, 0.0352419, 0.00308224]
    assert_allclose(-found.values[0], expected, atol=0.0015)
    errors = [0.0149666, 0.010874, 0.00663123, 0.00670931, 0.00466158]
    assert_allclose(found.errors[0], errors, rtol=0.1)  # at 22 it borrows a larger one
    assert_allclose(found.dfs[0], [51.72, 68.80, 87.42, 84.14, 39.11], rtol=0.04)
    early, late = fit(*given_, n_resamples=999).regions_.itertuples()
    assert (
        early.start < 11 and 12 < early.end < 13 and early.direction == "male < female"
    )
    assert 14 < late.start < 15 and late.end > 17 and late.direction == "male > female"
    X, _, sex = sf.from_long(d, curve="id", time="age", value="change", labels="sex")
    for test in (sf.FunctionalANOVA, sf.PartiallyObservedTest):
        with pytest.warns(UserWarning, match="SparseANOVA"):
            test(n_resamples=99).fit(X, sex)


def test_the_others_point_to_it():
    wide = np.full((IDS.max() + 1, len(T)), np.nan)
    wide[IDS, np.argsort(np.argsort(T))] = Y
    groups = TWO[np.unique(IDS, return_index=True)[1]]
    for test in (sf.FunctionalANOVA, sf.PartiallyObservedTest):
        with pytest.raises(ValueError, match="SparseANOVA"):
            test(n_resamples=99).fit(wide, groups)
    for curves in (wide, [[1.0], [2.0, 3.0, 1.0]]):
        with pytest.warns(UserWarning, match="makes up data.*SparseANOVA"):
            sf.CurveResampler().fit(curves)


@given(st.sampled_from([1e-12, 1, 1e12]), st.floats(-1e4, 1e4), st.floats(0.01, 1e3))
def test_units_and_names_do_not_matter(factor, shift, pace):
    expected = fit(statistic="gpf")
    labels, ids = np.array(["z", "a"])[TWO], [f"s{-i}" for i in IDS]
    found = fit(factor * (Y + shift), labels, ids, pace * (T + shift), statistic="gpf")
    assert_allclose(found.statistic_, expected.statistic_, rtol=1e-6)
    assert found.pvalue_ == expected.pvalue_


def test_rows_in_any_order_and_empty_ones():
    order = RNG.permutation(len(Y))
    found = fit(
        np.r_[Y[order], np.nan],
        np.r_[TWO[order], 0],
        np.r_[IDS[order], 99],
        np.r_[T[order], np.nan],
    )
    assert_allclose(found.pointwise_statistic_, fit().pointwise_statistic_)
    assert "1 left out" in found.summary() and 99 not in found.subjects_


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: pd.Timestamp("2021-03-01") + pd.to_timedelta(days, "D"),
        lambda days: pd.Timestamp("2021-03-01", tz="UTC") + pd.to_timedelta(days, "D"),
        lambda days: (np.datetime64("2021-03-01") + days.astype(int)).astype(str),
        lambda days: pd.Series(pd.to_timedelta(days, "D"), name="since surgery"),
        pd.Categorical,
    ],
)
def test_dates(convert):
    days = (400 * T).round()
    expected, found = (fit(LATE, times=t) for t in (days, convert(days)))
    assert_allclose(found.pointwise_statistic_, expected.pointwise_statistic_, 1e-6)
    assert "evidence of an effect" in found.report()
    assert ":" not in found.summary().splitlines()[1]  # no hours and minutes
    dots = found.plot().axes_[0].collections[1].get_offsets()[:, 0]
    assert np.ptp(dots) == pytest.approx(np.ptp(days[TWO == 0]))
    some = np.array([100.0, 250.0])
    chosen = fit(LATE, times=convert(days), grid=list(convert(some)))
    assert_allclose(chosen.coef_, fit(LATE, times=days, grid=some).coef_)


def test_channels_have_their_own_fits():
    other = np.where(RNG.random(len(Y)) < 0.1, np.nan, Y)
    options = {"n_basis": 5, "grid": np.linspace(0.2, 0.8, 9)}
    both = fit(pd.DataFrame({"hip": LATE, "spine": other}), **options)
    assert_allclose(
        both.pointwise_statistic_[0], fit(LATE, **options).pointwise_statistic_
    )
    assert both.adjusted_pvalues_[0, -1] < 0.05 < both.adjusted_pvalues_[1].min()
    assert both.confidence_bands().labels[1] == "0, spine"
    assert "hip" in both.report() and len(both.plot().axes_) == 4


def test_times_that_a_group_does_not_cover_are_left_out():
    kept = (TWO == 0) | (T > 0.45)
    given_ = Y[kept], TWO[kept], IDS[kept], T[kept]
    test = fit(*given_, n_basis=7)
    assert test.grid_[0] == T[kept & (TWO == 1)].min() and len(test.grid_) == 101
    assert "other times are left out" in test.summary()
    assert "where every group had visits" in test.report()
    assert np.isfinite(test.confidence_bands().lower).all()
    wider = fit(*given_, grid=[-1, 0.2, 0.6, 0.8])
    assert wider.dropped_points_.tolist() == [-1, 0.2]
    assert np.isnan(wider.confidence_bands("differences").estimate[0, :2]).all()
    assert "not covered" in wider.summary() and "did not cover" in wider.report()
    wider.plot()
    kept = (TWO == 0) | (np.abs(T - 0.5) > 0.3)
    hole = fit(Y[kept], TWO[kept], IDS[kept], T[kept]).dropped_points_
    assert hole.min() < 0.25 and hole.max() > 0.75


def test_single_visits_and_common_times():
    alone = fit(LATE, ids=np.arange(len(Y)))
    assert alone.pvalue_ < 0.05 and alone.group_sizes_.sum() == len(Y)
    planned = fit(LATE, times=(2 * T).round())
    assert planned.n_basis_ == 3 and planned.adjusted_pvalues_[-1] <= 0.05
    assert fit(LATE, n_basis=1).pvalue_ < 0.05


def test_a_sharper_mean_gets_more_splines():
    assert fit().n_basis_ <= 7 < fit(Y + 6 * np.sin(14 * T)).n_basis_


@pytest.mark.parametrize(
    "statistic", ["adaptive", "gpf", "l2", "fmax", "neyman", "erl"]
)
def test_every_statistic(statistic):
    assert fit(LATE, statistic=statistic).pvalue_ < 0.05
    if statistic != "neyman":
        sides = (
            fit(LATE, statistic=statistic, alternative=a) for a in ("greater", "less")
        )
        assert [one.pvalue_ < 0.05 for one in sides] == [True, False]


@pytest.mark.parametrize(
    "correction", ["cluster", "tfce", "cluster_depth", "interval", "fdr"]
)
def test_every_correction(correction):
    bump = Y + 6 * np.sin(np.pi * T) ** 4 * TWO
    test = fit(bump, correction=correction, n_resamples=999, statistic="fmax")
    assert test.adjusted_pvalues_[50] < 0.05 < test.adjusted_pvalues_[2]


def test_a_formula_with_all_that_follows():
    table = pd.DataFrame({"arm": np.array(list("abc"))[GROUP], "dose": DOSE})
    test = fit(LATE + 2 * DOSE, table, formula="arm + poly(dose, 2)", n_basis=4)
    assert (test.table_["pvalue"] < 0.05).all()
    pairs = test.posthoc(at={"dose": 1}).to_frame("panels")
    assert (pairs["overall_pvalue"] < 0.05).tolist() == [True, False, True]
    assert test.contrast({"b": {"b": 1, "a": -1}}).pvalue < 0.05
    assert test.equivalence(50).pvalue < 0.05 < test.equivalence(1).pvalue
    assert "Pustejovsky" in test.report() and "SparseANOVA of" in test.report()
    for kind in test._plots:
        test.plot(kind, term="poly(dose, 2)")
    copy = pickle.loads(pickle.dumps(test))
    assert_array_equal(copy.confidence_bands().upper, test.confidence_bands().upper)


def test_the_effect_size_is_the_share_of_a_visit_s_variance():
    rng = np.random.default_rng(0)
    ids, times = np.arange(4000) // 2, rng.random(4000)
    values = 2 * (ids % 2) + rng.normal(size=4000)
    test = fit(values, ids % 2, ids, times, statistic="fmax")
    assert test.effect_size_ == pytest.approx(0.5, abs=0.025)


def test_workers_pipelines_and_scores():
    expected = fit(n_resamples=1500)
    assert_array_equal(
        fit(n_resamples=1500, n_jobs=2).null_distribution_, expected.null_distribution_
    )
    steps = make_pipeline(StandardScaler(), sklearn.clone(expected))
    with sklearn.config_context(enable_metadata_routing=True):
        steps.fit(Y[:, None], TWO, subjects=IDS, times=T)
        assert steps[-1].pvalue_ == expected.pvalue_
        assert steps.score(LATE[:, None], TWO, subjects=IDS, times=T) > 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": None}, "when it was"),
        ({"table": None}, "needs two groups"),
        ({"table": TWO * 0}, "needs two groups"),
        ({"ids": None}, "whose each visit is"),
        ({"times": "age"}, r"table\['age'\]"),
        ({"times": T[1:]}, "times has"),
        ({"times": np.where(T > 0.98, np.nan, T)}, "times is missing in rows"),
        ({"times": np.where(T > 0.5, "late", "early")}, "numbers, dates or"),
        ({"times": T + TWO}, "no stretch of time together"),
        ({"times": T * 0}, "no stretch of time together"),
        ({"values": Y * 0}, "does not vary"),
        ({"values": np.c_[Y, np.where(TWO, np.nan, Y)]}, "no value in the group 1"),
        ({"values": np.where(T > 0.98, np.inf, Y)}, "contains inf"),
        ({"values": np.zeros((len(Y), 2, 2))}, "a row a visit"),
        ({"n_basis": 100}, "Lower n_basis to"),
        ({"n_basis": "many"}, "unless 'auto'"),
        ({"grid": [5, 6]}, "No time of the grid"),
        ({"grid": ["2020-01-01"]}, "in the same terms"),
        ({"grid": sf.Grid([0.2, 0.4, 0.6], periodic=True)}, "no cycle"),
        ({"table": {"group": TWO, "time": T}}, "time itself"),
        ({"method": "permutation"}, "method must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(**options)


def test_warnings():
    with pytest.warns(UserWarning, match="holds -999 in row 3"):
        fit(np.where(np.arange(len(Y)) == 3, -999, Y))
    with pytest.warns(UserWarning, match="visit in row 3 lies far"):
        fit(np.where(np.arange(len(Y)) == 3, 1234.5, Y))
    with pytest.warns(UserWarning, match="changes within only some subjects"):
        fit(table=np.r_[1, TWO[1:]])
    with pytest.warns(UserWarning, match="times holds 999"):
        fit(times=np.r_[999, T[1:-1], 999], table=(GROUP > 0) * 1)
    with pytest.warns(UserWarning, match="more than once"):
        fit(*(np.tile(one, 2) for one in (Y, TWO, IDS, T)))
    bent = {"values": Y + 3 * DOSE**2, "table": {"g": TWO, "dose": DOSE}}
    with pytest.warns(UserWarning, match=r"Write bs\(dose, df=4\)"):
        fit(**bent)
    fit(**bent, formula="g + bs(dose, df=4)")


def test_scheduled_visits_give_steady_curves():
    rng, ids = np.random.default_rng(0), np.arange(240) // 4
    planned = np.tile([0, 3, 6, 12.0], 60)
    times = planned + (planned > 0) * rng.normal(0, 0.4, 240)
    changes = (rng.normal(size=240) + rng.normal(size=60)[ids] + 2 * (ids % 2)) * (
        planned > 0
    )
    test = fit(changes, ids % 2, ids, times)
    assert np.abs(test.confidence_bands().estimate).max() < 3.5
    assert "interpolation" in test.summary() and "Nobody was seen" in test.report()


class WithVisits(sf.SparseANOVA):
    """Makes up the subjects and times, which scikit-learn's checks cannot pass."""

    def _visits_of(self, ids, values):
        return Ids(np.arange(len(values)), times=np.arange(len(values)) * 0.618 % 1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [WithVisits(n_resamples=9, n_basis=1, statistic="fmax")],
    expected_failed_checks=lambda _: {"check_fit1d": "one value a visit is 1-D"},
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


SOME = [list(simulated.STUDIES)[at] for at in (1, 2, 4, 5, 7, 9)]


@pytest.mark.slow
def test_size():
    assert_valid(
        {
            one: simulate(partial(simulated.pvalues, one), 80, 100 * at)
            for at, one in enumerate(SOME)
        }
    )


@pytest.mark.slow
def test_bands_and_regions_beside_an_effect():
    assert_rare(
        {
            one: simulate(partial(simulated.errs, one), 80, 100 * at)
            for at, one in enumerate(SOME)
        },
        0.06,
    )


@pytest.mark.parametrize(
    "name", ["diagnostics", "clusters_", "parts_", "true_discoveries"]
)
def test_what_it_lacks_is_not_sought_in_a_test_of_whole_curves(name):
    with pytest.raises(AttributeError, match=f"has no {name}. ") as error:
        getattr(fit(), name)
    assert "FunctionalANOVA" not in str(error.value)


def test_ids_that_are_left_in_the_table():
    table = {"group": TWO, "id": IDS}
    with pytest.warns(UserWarning) as caught:
        fit(table=table)
    assert "'id' of the design is also passed as subjects=" in str(caught[0].message)
    assert fit(table=table, formula="group").pvalue_ == fit().pvalue_
