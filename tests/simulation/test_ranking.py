from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfanova.simulation import rank_tests


def random_scores(n, k, slope=0.2):
    return np.random.default_rng(0).normal(size=(n, k)) + slope * np.arange(k)


@pytest.mark.parametrize("decimals", [12, 0], ids=["distinct", "ties"])
def test_friedman_matches_scipy(decimals):
    scores = random_scores(12, 5).round(decimals)
    ranking = rank_tests(scores)
    chi2 = stats.friedmanchisquare(*scores.T).statistic
    f = 11 * chi2 / (12 * 4 - chi2)  # Iman and Davenport (1980)
    assert ranking.friedman_statistic == pytest.approx(chi2)
    assert ranking.statistic == pytest.approx(f)
    assert ranking.pvalue == pytest.approx(stats.f.sf(f, 4, 44))


def test_critical_difference_of_gorecki_and_smaga():
    ranking = rank_tests(random_scores(21, 15))
    assert ranking.critical_difference == pytest.approx(4.680342, abs=5e-7)


@pytest.mark.parametrize("slope", [0, 0.3, 5])
def test_groups_are_the_largest_sets_without_a_difference(slope):
    ranking = rank_tests(random_scores(40, 8, slope))
    rank = dict(zip(ranking.labels, ranking.mean_ranks, strict=True))
    alike = [
        frozenset(tests)
        for size in range(1, 9)
        for tests in combinations(rank, size)
        if np.ptp([rank[test] for test in tests]) <= ranking.critical_difference
    ]
    largest = {tests for tests in alike if not any(tests < other for other in alike)}
    assert set(map(frozenset, ranking.groups)) == largest
    assert len(ranking.groups) == len(largest)


def test_direction_and_names():
    scores = pd.DataFrame({"a": [1, 2, 3], "b": [3, 3, 3], "c": [2, 1, 0]})
    shuffled = {"a": scores.a, "b": scores.b, "c": scores.c[::-1]}
    for table in scores, scores.to_dict("list"), shuffled:
        ranks = rank_tests(table).to_frame().mean_rank
        assert list(ranks.index) == ["b", "a", "c"]
        assert_allclose(ranks, [3.5 / 3, 6.5 / 3, 8 / 3])
    assert rank_tests(scores, higher_is_better=False).labels == ("c", "a", "b")


def test_complete_ties_and_complete_agreement():
    assert rank_tests(np.ones((4, 3))).pvalue == 1
    assert rank_tests([[1, 2, 3]] * 4).pvalue == pytest.approx(6.0**-3)
    assert rank_tests([[1, 1, 3]] * 4).pvalue == pytest.approx(3.0**-3)


def test_diagram():
    names = ["$^$", "_b", "c", "d", "a name that is too long for a single line"]
    ranking = rank_tests(pd.DataFrame(random_scores(30, 5, -0.6), columns=names))
    display = ranking.plot()
    display.figure_.draw_without_rendering()
    assert_allclose(
        [line.get_xdata()[0] for line in display.lines_], ranking.mean_ranks
    )
    assert np.ptp(display.ruler_.get_xdata()) == pytest.approx(
        ranking.critical_difference
    )
    rank = ranking.to_frame().mean_rank
    spans = [rank[[g[0], g[-1]]] for g in ranking.groups if len(g) > 1]
    assert_allclose([bar.get_xdata() for bar in display.bars_], spans)
    assert display.texts_[0].get_text().startswith(r"\$^\$")
    boxes = [text.get_window_extent() for text in display.texts_]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(display.figure_.bbox.count_contains(b.corners()) == 4 for b in boxes)


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        ([1, 2, 3], "at least two problems"),
        ([[1, 2, 3]], "at least two problems"),
        ([[1, 2], [np.nan, 1]], "missing values in rows 1"),
        ({"a": [1, 2], "b": [1]}, "one number for each problem"),
        (pd.DataFrame({"data": ["x", "y"], "a": [1, 2]}), "to the index"),
        (pd.DataFrame(np.eye(2), columns=["a", "a"]), "distinct names"),
    ],
)
def test_bad_input(scores, message):
    with pytest.raises(ValueError, match=message):
        rank_tests(scores)
