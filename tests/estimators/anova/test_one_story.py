"""The outputs of one fit agree with each other, in every design and with any option."""

import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfanova as sf
from tests.seeded.analyses import BY_DESIGN

NUMBER = r"-?(?:∞|[\d.]+(?:e[-+]\d+)?)"
OPTIONS = [
    {},
    {"equal_var": True},
    {"equal_var": True, "method": "wild_bootstrap"},
    {"statistic": "l2", "correction": "cluster"},
    {"statistic": "gpf", "correction": "tfce"},
    {"statistic": "fmax"},
    {"statistic": "neyman", "correction": "fdr"},
]


def fit(name, noise, seed, **options):
    """Add noise to a design's curves, so that its effects come near the threshold."""
    X, y, subjects, params, which, _ = BY_DESIGN[name]
    X = X + noise * np.random.default_rng(seed).normal(size=X.shape)
    test = sf.FunctionalANOVA(n_resamples=99, random_state=seed, alpha=0.1)
    test.set_params(**params or {}, **options).fit(X, y, subjects=subjects)
    return test, which or {}


def excludes_zero(low, high):
    low, high = (float(end.replace("∞", "inf")) for end in (low, high))
    return low > 0 or high < 0


def check_printed(test):
    """Each interval in the text goes with the p-value that was printed last."""
    results = test.report().split("\n\n")[1]
    for found in re.finditer(rf"CI ({NUMBER}) to ({NUMBER})", results):
        pvalue = re.findall(rf"p = ({NUMBER})", results[: found.start()])[-1]
        assert excludes_zero(*found.groups()) == (float(pvalue) <= 0.1), results
    summary = test.summary()
    lead = summary.split("\n\n")[0]
    for ends in re.findall(rf"CI ({NUMBER}) to ({NUMBER})", lead):
        assert excludes_zero(*ends) == (test.pvalue_ <= 0.1), lead
    regions = summary.split("\nRegions")[1].split("\n\n")[0]
    for ends in re.findall(rf"\[({NUMBER}), ({NUMBER})\]", regions):
        assert excludes_zero(*ends), regions
    missed = ~test.regions_["ci_excludes_zero"] & test.regions_["estimate"].notna()
    said = results.count("finds more than the confidence band")
    assert said == 1 if missed.any() else said <= 1


@pytest.mark.parametrize("turn", range(3))
@pytest.mark.parametrize("name", BY_DESIGN)
def test_tests_and_intervals_agree(name, turn):
    seed = 100 * turn + list(BY_DESIGN).index(name)
    noise, options = 0.7 * (turn % 3), OPTIONS[seed % len(OPTIONS)]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        test, which = fit(name, noise, seed, **options)
        check_printed(test)
        if test.popmean is None:
            pairs = test.posthoc(**which)
            band = test.confidence_bands("differences", **which)
            assert_array_equal(pairs.outside, (band.lower > 0) | (band.upper < 0))
            assert_array_equal(pairs.outside.any(axis=1), pairs.panel_pvalues <= 0.1)
            assert_allclose(pairs.observed, np.nan_to_num(band.estimate), atol=1e-9)
        one_df = test.table_.loc[test.term_, "df"] == 1
        if one_df and test.correction == "westfall_young" and test.channels != "joint":
            band = test.confidence_bands("effect")
            clear = (band.lower > 0) | (band.upper < 0)
            assert not (clear & (test.adjusted_pvalues_ > 0.1)).any()
            assert clear.any() == (test.envelope_.pvalue <= 0.1)


@pytest.mark.parametrize("name", ["two groups", "paired", "gaps in two groups"])
@pytest.mark.parametrize("noise", [0, 1, 1.5])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_test_of_one_side_has_an_interval_of_one_side(name, noise):
    test = fit(name, noise, 0, alternative="greater")[0]
    check_printed(test)
    regions = test.regions_
    assert np.isinf(regions["ci_upper"]).all() and np.isfinite(regions["upper"]).all()
    assert regions["ci_excludes_zero"].any() == (test.envelope_.pvalue <= 0.1)
    assert noise or len(regions)
