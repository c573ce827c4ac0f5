"""Pairs and contrasts, each tested as a whole."""

import pickle
import re
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from benchmarks.validation import anova_pairs
from skfanova.datasets import make_curves
from tests.estimators.anova.designs import anova, three_groups
from tests.levels import assert_valid, simulate
from tests.seeded.analyses import BY_DESIGN


@pytest.mark.parametrize("statistic", ["adaptive", "gpf", "l2", "fmax", "neyman"])
def test_the_overall_p_is_holms_of_the_pairs_fitted_alone(statistic):
    X, y = make_curves(group_sizes=(9, 6, 8), effect=0.8, n_points=20, random_state=1)
    alone = np.array(
        [anova(X[y != g], y[y != g], statistic=statistic).pvalue_ for g in (2, 1, 0)]
    )
    ranks = alone.argsort().argsort()
    holm = [max(((3 - ranks) * alone)[ranks <= rank]) for rank in ranks]
    found = anova(X, y, statistic=statistic).posthoc().overall_pvalues
    assert_allclose(found, np.minimum(holm, 1))
    assert len(set(found)) > 1


@pytest.mark.parametrize("name", ["two groups", "paired", "channels", "joint channels"])
def test_the_overall_p_of_two_levels_is_the_test(name):
    X, y, subjects, params, *_ = BY_DESIGN[name]
    noise = 1.5 * np.random.default_rng(0).normal(size=X.shape)
    test = anova(X + noise, y, subjects, **params or {})
    assert_allclose(test.posthoc().overall_pvalues, test.pvalue_)


@pytest.mark.parametrize("kind", [sf.GPFTest, sf.FPCATest, sf.RepeatedMeasuresTest])
def test_a_named_test_is_run_on_each_pair(kind):
    X, y = make_curves(effect=0.5, n_points=12, random_state=0)
    ids = {"subjects": np.arange(30) % 10} if kind is sf.RepeatedMeasuresTest else {}
    test = kind(n_resamples=199, random_state=0)
    found = test.fit(X, y, **ids).posthoc(control=0).to_frame("panels")
    alone = [
        test.fit(X[y != g], y[y != g], **{k: v[y != g] for k, v in ids.items()}).pvalue_
        for g in (2, 1)
    ]
    assert found["overall_pvalue"].min() == pytest.approx(min(2 * min(alone), 1))


def test_a_pair_that_differs_at_no_point_is_told_with_its_shape():
    test = anova(*three_groups())
    pairs = test.posthoc()
    panels = pairs.to_frame("panels").set_index("label")
    assert (
        panels.loc["A - B", "overall_pvalue"]
        < 0.05
        < panels.loc["A - B", "panel_pvalue"]
    )
    assert_array_equal(panels["n_points"], [0, 60, 60])
    told = r"Overall, A and B differ\w* in an oscillation .*\(period 6.*no single point"
    for text in (pairs.summary(), test.summary(), test.report()):
        assert re.search(told, text)
    assert "All pairs differed: A and B (p = " in test.report()
    display = pairs.plot()
    assert "but no single point" in display.axes_[0].get_title()
    assert len({ax.get_ylim() for ax in display.axes_}) == 1
    assert_array_equal(
        pickle.loads(pickle.dumps(pairs)).overall_pvalues, pairs.overall_pvalues
    )


def test_a_contrast_has_an_overall_p_and_keeps_its_weights():
    planned = {"B - A": {"A": -1, "B": 1}, "C": {"A": -1, "B": -1, "C": 2}}
    found = anova(*three_groups()).contrast(planned)
    planned["B - A"]["C"] = 5
    assert (found.overall_pvalues < 0.05).all() and found.panel_pvalues[0] > 0.05
    with pytest.raises(AttributeError, match="Only the envelopes of posthoc"):
        _ = anova(*three_groups()).envelope_.overall_pvalues


def test_a_pair_of_equal_constant_groups_has_no_evidence():
    X, y = three_groups()
    X[y != "C"] = 1.0
    assert anova(X, y).posthoc().overall_pvalues[0] == 1


@pytest.mark.slow
def test_an_equal_pair_is_rarely_found_beside_a_far_one():
    designs = [one for one in anova_pairs.THREE_LEVELS if "the same" not in one]
    events = {one: partial(anova_pairs.equal_pair, one) for one in designs}
    assert_valid({one: simulate(event, 50) for one, event in events.items()})


def test_the_overall_p_of_a_test_of_spread_is_of_the_spread():
    X, y = make_curves(group_sizes=(18, 18, 18), scale=(1, 1, 6), random_state=0)
    test = sf.GlobalEnvelopeTest(compare="variance", n_resamples=999, random_state=0)
    same, *others = test.fit(X, y).posthoc().overall_pvalues
    assert max(others) < 0.05 < same
