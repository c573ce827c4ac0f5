import pytest
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova._estimators.catalog import ALIASES, PUBLISHED
from skfanova.datasets import load_canadian_weather, make_repeated_curves
from tests.family import data, fit


@pytest.mark.filterwarnings("ignore:.*is liberal")
@pytest.mark.parametrize("name", [*PUBLISHED, *ALIASES, "L²N"])
def test_every_abbreviation_detects_a_difference(name):
    X, y = data(effect=4.0, size=12)
    assert fit(sf.make_test(name, n_resamples=999, random_state=0), X, y).pvalue_ < 0.05


def test_tests_are_fresh_copies():
    sf.make_test("W").set_params(projector__max_basis=3, alpha=0.5)
    assert sf.make_test("W").get_params()["projector__max_basis"] == 101


def test_unknown_abbreviation():
    with pytest.raises(ValueError, match="Did you mean 'L2B', 'L2b'"):
        sf.make_test("l2b")


def test_one_call_gives_table_five():
    """Górecki and Smaga (2015)."""
    with pytest.warns(UserWarning, match="liberal"):
        table = sf.compare_tests(
            *load_canadian_weather(return_X_y=True), n_resamples=999, random_state=0
        )
    published = {
        "FP": 16.312,
        "LH": 8.3499,
        "R": 5.7812,
        "P": 1.5723,
        "W": 0.0413,
        "CH": 2.06e6,
        "CS": 2.06e6,
    }
    published |= dict.fromkeys(["L2N", "L2B", "L2b"], 3.04e5) | dict.fromkeys(
        ["FN", "FB", "Fb"], 16.210
    )
    published |= {"GPF": 17.231, "FL": 189.66}
    assert table.index.tolist() == list(published)
    assert table["statistic"].to_dict() == pytest.approx(published, rel=2.5e-3)
    assert (table["pvalue"] < 0.01).all()


def test_compares_estimators_pipelines_and_repeated_designs():
    X, condition, ids = make_repeated_curves(effect=2.0, random_state=0)
    steps = make_pipeline(sf.FPCA(), sf.RepeatedMeasuresTest())
    table = sf.compare_tests(
        X, condition, {"mine": steps, "theirs": "E-B1"}, subjects=ids, n_resamples=99
    )
    assert table["method"].to_dict() == {
        "mine": "permutation",
        "theirs": "subject_bootstrap",
    }
    with pytest.raises(ValueError, match=r"^D: RepeatedMeasuresTest needs"):
        sf.compare_tests(X, condition, ["D"])
