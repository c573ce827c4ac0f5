"""Faulty rows get one warning that names them, and clean ones none."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import skfanova as sf
from benchmarks.validation import anova_awkward as awkward
from skfanova.datasets import load_canadian_weather, make_curves
from tests.family import DEFAULTS, is_repeated
from tests.levels import assert_rare, simulate

X, Y = load_canadian_weather(return_X_y=True, as_frame=True)
X = X.iloc[:, ::12]
ANOVA = partial(sf.FunctionalANOVA, n_resamples=99, random_state=0)


def warnings_of(test, *data, **design):
    with warnings.catch_warnings(record=True, action="always") as caught:
        test.fit(*data, **design)
    return [str(one.message) for one in caught]


def changed(change):
    curves = X.copy()
    curves.loc["Montreal"] = change(curves.loc["Montreal"])
    return curves


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x * 1000, "other units"),
        (lambda x: x * 10, "other units"),
        (lambda x: x + 273.15, "other units"),
        (lambda x: -x, "upside down"),
        (lambda x: x.mask(np.arange(31) < 2, -999), r"X[X == -999] = np.nan"),
    ],
)
def test_a_stray_is_named_by_its_label_or_position(change, words):
    curves = changed(change)
    (message,) = warnings_of(ANOVA(), curves, Y)
    assert "row 'Montreal'" in message
    assert words in message
    (message,) = warnings_of(ANOVA(), curves.to_numpy(), Y.to_numpy())
    assert f"row {X.index.get_loc('Montreal')}" in message


@pytest.mark.parametrize("test", DEFAULTS, ids=lambda test: type(test).__name__)
def test_every_test_warns(test):
    curves, y = make_curves(group_sizes=(12, 12), n_points=12, random_state=0)
    curves[5] *= 1000
    design = {"subjects": np.arange(24) % 12} if is_repeated(test) else {}
    found = warnings_of(clone(test), curves, y, **design)
    assert sum("row 5 lies far beyond" in message for message in found) == 1


def test_the_remedies_work():
    assert not warnings_of(ANOVA(ranks=True), changed(lambda x: 1000 * x), Y)
    coded = changed(lambda x: x.mask(np.arange(31) < 2, -999))
    coded[coded == -999] = np.nan
    assert not warnings_of(ANOVA(), coded, Y)


def test_a_file_appended_to_itself():
    twice, y = pd.concat([X, X]), pd.concat([Y, Y])
    (message,) = warnings_of(ANOVA(), twice, y)
    assert "35 of the 70 curves repeat" in message
    assert "'St. Johns'" in message
    first = ~twice.duplicated().to_numpy()
    assert not warnings_of(ANOVA(), twice[first], y[first])


def test_trials_without_their_subjects():
    curves, y, *_ = awkward.trials(0.1, np.random.default_rng(0))
    (message,) = warnings_of(ANOVA(), curves, y)
    assert "subjects=" in message
    assert not warnings_of(ANOVA(), curves, y, subjects=np.arange(60) // 5)


def test_one_sample_saved_as_columns():
    curves = make_curves(group_sizes=(10,), n_points=1000, random_state=0)[0]
    (message,) = warnings_of(ANOVA(popmean=0), curves.T)
    assert "X.T" in message
    assert not warnings_of(ANOVA(popmean=0), curves)


def test_a_domain_that_is_mostly_left_out():
    curves = X.copy()
    curves.loc[Y == "Northern", curves.columns[10:]] = np.nan
    (message,) = warnings_of(ANOVA(), curves, Y)
    assert "Only 10 of the 31 points" in message


def test_the_stations_from_east_to_west_are_clean():
    rain = load_canadian_weather(variable="precipitation").data
    for curves in (X, rain):
        assert ANOVA().fit(curves, Y)._analysis.fault is None
    assert not warnings_of(ANOVA(popmean=0), X)


@pytest.mark.slow
def test_clean_samples_stay_quiet():
    assert_rare(
        {
            name: simulate(partial(awkward.is_faulted, name), 60, checks=True)
            for name in awkward.CLEAN
        },
        0.01,
    )


@pytest.mark.parametrize("mean", [0.1, 0.3, 1])
@pytest.mark.parametrize("sizes", [(15, 15), (24, 6)])
def test_counts_are_not_warned_of_for_their_skew(sizes, mean):
    for seed in range(3):
        curves, y, *_ = awkward.counts(sizes, mean, np.random.default_rng(seed))
        assert not warnings_of(ANOVA(statistic="fmax"), curves, y)


def test_ranks_are_named_only_where_they_work():
    (message,) = warnings_of(ANOVA(popmean=0), changed(lambda x: 1000 * x))
    assert "with it and without" in message
    assert "ranks" not in message


def test_the_references_of_a_normative_band():
    (message,) = warnings_of(
        sf.NormativeBand(), changed(lambda x: x.mask(x > 15, -999))
    )
    assert "holds -999 in row 'Montreal'" in message


@pytest.mark.parametrize(
    ("index", "name"),
    [
        (pd.date_range("2020-01-01", periods=35), "row 2020-01-12 "),
        (pd.MultiIndex.from_product([["a"], range(35)]), "row ('a', 11) "),
    ],
)
def test_dates_and_pairs_as_labels(index, name):
    curves = changed(lambda x: 1000 * x).set_axis(index)
    assert name in warnings_of(ANOVA(), curves, Y.to_numpy())[0]
