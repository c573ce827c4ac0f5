import warnings
from functools import partial

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn import config_context
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skfanova.datasets import make_curves, make_repeated_curves
from skfanova.simulation import rejection_rates
from tests.simulation.helpers import Lottery, MidpointZ, Scripted, z_power

SMALL = partial(make_curves, group_sizes=(8, 8), n_points=3)


@pytest.mark.parametrize("effect", [0, 1])
def test_rate_and_interval_match_theory(effect):
    generator = partial(SMALL, effect=effect)
    rates = rejection_rates(MidpointZ(), generator, alpha=0.1, random_state=0)
    row = rates.loc["MidpointZ"]
    exact = stats.binomtest(int(row.n_rejections), 1000, z_power(effect, 8, 8, 0.1))
    assert exact.pvalue > 0.001
    assert (row.rate, row.n_runs) == (exact.statistic, 1000)
    assert (row.low, row.high) == pytest.approx(tuple(exact.proportion_ci()))


@pytest.mark.parametrize(("pvalue", "count"), [(0.05, 7), (0.0501, 0)])
def test_a_pvalue_equal_to_alpha_rejects(pvalue, count):
    row = rejection_rates(Scripted(lambda *_: pvalue), SMALL, n_runs=7).iloc[0]
    assert row.n_rejections == count
    interval = stats.binomtest(count, 7).proportion_ci()
    assert (row.low, row.high) == pytest.approx(tuple(interval))


@pytest.mark.parametrize(
    "backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)]
)
def test_same_result_for_any_n_jobs(backend):
    tests = [MidpointZ(), make_pipeline("passthrough", Lottery())]
    study = partial(rejection_rates, tests, SMALL, n_runs=203, alpha=0.5)
    expected = study(random_state=0)
    with joblib.parallel_config(backend=backend):
        assert_frame_equal(study(random_state=0, n_jobs=2), expected)
    assert not study(random_state=1).equals(expected)


def test_all_tests_see_the_same_samples_even_after_a_step_that_works_in_place():
    seen = []

    def note(test, X, y):
        seen.append(X.sum())
        X[:] = 0
        return 1

    rejection_rates([Scripted(note), Scripted(note)], SMALL, n_runs=20, random_state=0)
    assert seen[::2] == seen[1::2]
    assert len(set(seen)) == 20


def test_a_test_does_not_depend_on_the_others():
    seen = []

    def note(test, X, y):
        seen.append((test.random_state, X.sum()))
        return 1

    other = Scripted(lambda *_: 1, inner=[Lottery(), Lottery()])
    for tests in {"a": Scripted(note)}, {"a": other, "b": Scripted(note)}:
        rejection_rates(tests, SMALL, n_runs=10, random_state=0)
    assert seen[:10] == seen[10:]


def test_every_nested_seed_is_fresh_and_the_original_is_untouched():
    seeds = []

    def note(test, X, y):
        assert not hasattr(test, "pvalue_")
        parts = [test, test.inner["cv"], test.inner["grid"][0][-1]]
        seeds.extend(part.random_state for part in parts)
        return 1

    inner = {
        "cv": StratifiedKFold(shuffle=True, random_state=3),
        "grid": [make_pipeline(StandardScaler(), Lottery())],
    }
    test = Scripted(note, inner, random_state=3)
    rejection_rates(make_pipeline("passthrough", test), SMALL, n_runs=9, random_state=0)
    assert len(set(seeds)) == 27
    assert test.random_state == inner["cv"].random_state == 3
    assert not hasattr(test, "pvalue_")


@pytest.mark.parametrize("routing", [False, True])
def test_subjects_reach_the_last_step(routing):
    test = Scripted(lambda _, X, y, subjects: float(list(subjects) != [0, 0, 1, 1]))
    piped = make_pipeline(StandardScaler(), test)
    tests = [test, piped, make_pipeline(FunctionTransformer(), piped)]
    generator = partial(make_repeated_curves, n_subjects=2, n_conditions=2)
    with config_context(enable_metadata_routing=routing):
        assert list(rejection_rates(tests, generator, n_runs=2).rate) == [1, 1, 1]


def test_workers_follow_scikit_learn_settings():
    test = Scripted(lambda _, X, y: float(not hasattr(X, "iloc")))
    piped = make_pipeline(StandardScaler(), test)
    with config_context(transform_output="pandas"), joblib.parallel_config("threading"):
        assert rejection_rates(piped, SMALL, n_runs=4, n_jobs=2).rate.item() == 1


def test_names():
    piped = make_pipeline(StandardScaler(), MidpointZ())
    tests = [piped, Lottery(1), Lottery(2), MidpointZ(), MidpointZ()]
    assert list(rejection_rates(tests, SMALL, n_runs=1).index) == [
        "StandardScaler + MidpointZ",
        "Lottery(random_state=1)",
        "Lottery(random_state=2)",
        "MidpointZ() #1",
        "MidpointZ() #2",
    ]


@pytest.mark.parametrize("n_jobs", [None, 3])
def test_warnings_are_shown_once(n_jobs):
    def grumble(test, X, y):
        warnings.warn(f"Point {test.random_state} is odd.", FutureWarning, stacklevel=1)
        return 1

    tests = {"quiet": MidpointZ(), "loud": Scripted(grumble)}
    with pytest.warns(FutureWarning) as caught, joblib.parallel_config("threading"):
        before = list(warnings.filters), warnings.showwarning
        rejection_rates(tests, SMALL, n_runs=200, n_jobs=n_jobs)
        assert (warnings.filters, warnings.showwarning) == before
    (warning,) = caught
    assert str(warning.message).endswith("is odd. [raised 200 times by test 'loud']")
    assert warning.filename == __file__


def test_a_failure_names_the_test_the_run_and_the_sample():
    samples = []

    def fail_fourth(test, X, y):
        samples.append(X)
        return 1 / (4 - len(samples))

    with pytest.raises(RuntimeError, match=r"run 3,.*'odd' failed with Zero") as caught:
        rejection_rates({"odd": Scripted(fail_fourth)}, SMALL)
    seed = int(str(caught.value).split("random_state=")[1].split(",")[0])
    assert np.array_equal(SMALL(random_state=seed)[0], samples[-1])


def test_progress_bar(capsys):
    rejection_rates(MidpointZ(), SMALL, n_runs=3)
    assert not capsys.readouterr().err
    rejection_rates(MidpointZ(), SMALL, n_runs=3, verbose=1)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"tests": []}, ValueError, "tests is empty"),
        ({"tests": MidpointZ}, TypeError, "estimator instance"),
        ({"tests": "GPF"}, TypeError, "estimator instance"),
        ({"tests": StandardScaler()}, TypeError, "StandardScaler has no pvalue_"),
        ({"tests": Scripted(lambda *_: np.nan)}, ValueError, "pvalue_ is nan"),
        ({"generator": SMALL()}, TypeError, "pilot_generator"),
        ({"generator": lambda random_state: 1}, TypeError, r"must return \(X, y\)"),
        ({"generator": lambda: 1}, TypeError, "generator failed.*random_state"),
        ({"n_runs": 0}, ValueError, "n_runs"),
        ({"alpha": 5}, ValueError, "alpha"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        rejection_rates(**{"tests": MidpointZ(), "generator": SMALL} | options)
