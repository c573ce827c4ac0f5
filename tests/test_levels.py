"""The checks of error rates fail where they should."""

import numpy as np
import pytest

from tests.levels import assert_rare, assert_valid


def pvalues(level, n_runs):
    """Return evenly spread p-values, of which this share is below 0.05."""
    uniform = (np.arange(n_runs)[:, None] + 0.5) / n_runs
    return uniform ** (np.log(0.05) / np.log(level))


def test_a_level_of_eight_per_cent_fails():
    assert_rare(dict.fromkeys(range(6), pvalues(0.06, 100) <= 0.05))
    with pytest.raises(AssertionError, match="all cases"):
        assert_rare(dict.fromkeys(range(7), pvalues(0.08, 100) <= 0.05))


def test_one_case_at_ten_per_cent_fails_among_good_ones():
    good = dict.fromkeys(range(9), pvalues(0.05, 100))
    assert_valid(good)
    with pytest.raises(AssertionError, match="liberal"):
        assert_valid(good | {"liberal": pvalues(0.1, 100)})
