"""The example data of spm1d's 20 kinds of design give its pointwise statistics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfanova as sf

spm1d = pytest.importorskip("spm1d")
pytestmark = pytest.mark.filterwarnings(
    "ignore:The smallest attainable",
    "ignore:The groups differ in spread",
    "ignore:.*:UserWarning:spm1d",
)
ONE, MANY, THEIRS = spm1d.data.uv1d, spm1d.data.mv1d, spm1d.stats
ANOVAS = {
    "anova1": ("SpeedGRFcategorical", "A"),
    "anova1rm": ("SpeedGRFcategoricalRM", "A"),
    "anova2": ("SPM1D_ANOVA2_3x4", "A * B"),
    "anova2rm": ("SPM1D_ANOVA2RM_2x3", "A * B"),
    "anova2onerm": ("SPM1D_ANOVA2ONERM_3x4", "A * B"),
    "anova2nested": ("SPM1D_ANOVA2NESTED_3x4", "A / B"),
    "anova3": ("SPM1D_ANOVA3_2x3x4", "A * B * C"),
    "anova3rm": ("SPM1D_ANOVA3RM_2x3x4", "A * B * C"),
    "anova3onerm": ("SPM1D_ANOVA3ONERM_2x3x4", "A * B * C"),
    "anova3tworm": ("SPM1D_ANOVA3TWORM_2x3x4", "A * B * C"),
    "anova3nested": ("SPM1D_ANOVA3NESTED_2x4x2", "A / B / C"),
}


def ours(X, y=None, subjects=None, **params):
    test = sf.FunctionalANOVA(
        statistic="fmax", equal_var=True, n_resamples=19, **params
    )
    X = X.swapaxes(1, 2) if X.ndim == 3 else X  # spm1d has the channels last
    return test.fit(X, y, subjects=subjects)


def stacked(first, second):
    """spm1d takes the first less the second, so the first is the later level."""
    return np.vstack([first, second]), np.repeat([1, 0], [len(first), len(second)])


@pytest.mark.parametrize("kind", ANOVAS)
def test_anovas(kind):
    name, formula = ANOVAS[kind]
    X, *columns = getattr(getattr(ONE, kind), name)().get_data()
    expected = getattr(THEIRS, kind)(X, *columns, equal_var=True)
    expected = expected if isinstance(expected, list) else [expected]
    subjects = columns.pop() if kind.endswith("rm") else None
    table = {n: column.astype(str) for n, column in zip("ABC", columns, strict=False)}
    envelopes = ours(X, table, subjects, formula=formula).envelopes_.values()
    for envelope, theirs in zip(envelopes, expected, strict=True):
        assert_allclose(envelope.observed[0], theirs.z, rtol=1e-6)


def test_t_tests_and_regression():
    side, same = {"alternative": "greater"}, {"atol": 1e-8}
    X, mean = ONE.t1.Random().get_data()
    found = ours(X, popmean=mean, **side).pointwise_statistic_
    assert_allclose(found, THEIRS.ttest(X, mean).z, **same)
    pair = ONE.t2.PlantarArchAngle().get_data()
    found = ours(*stacked(*pair), **side).pointwise_statistic_
    assert_allclose(found, THEIRS.ttest2(*pair, equal_var=True).z, **same)
    pair = ONE.tpaired.PlantarArchAngle().get_data()
    found = ours(*stacked(*pair), np.arange(20) % 10, **side).pointwise_statistic_
    assert_allclose(found, THEIRS.ttest_paired(*pair).z, **same)
    X, speed = ONE.regress.SpeedGRF().get_data()
    with pytest.warns(UserWarning, match="straight line"):  # as forces do with speed
        found = ours(X, {"speed": speed}, **side).pointwise_statistic_
    assert_allclose(found, THEIRS.regress(X, speed).z, **same)


def test_hotellings_tests():
    first, second = MANY.hotellings_paired.Neptune1999kneekin().get_data()
    found = ours(first - second, popmean=0, channels="joint").pointwise_statistic_
    assert_allclose(found, THEIRS.hotellings(first - second).z, rtol=1e-6)
    paired = ours(*stacked(first, second), np.arange(16) % 8, channels="joint")
    expected = THEIRS.hotellings_paired(first, second).z
    assert_allclose(paired.pointwise_statistic_, expected, rtol=1e-6)
    pair = MANY.hotellings2.Besier2009muscleforces().get_data()
    found = ours(*stacked(*pair), channels="joint").pointwise_statistic_
    assert_allclose(found, THEIRS.hotellings2(*pair).z, rtol=1e-6)


def test_cca_is_a_function_of_our_t_squared():
    """spm1d reports Bartlett's chi-square of Wilks' lambda, 1 / (1 + T² / df)."""
    X, speed = MANY.cca.Dorn2012().get_data()
    found = ours(X, {"x": speed}, formula="I(x)", channels="joint").pointwise_statistic_
    chi_square = (8 - 1 - (3 + 1 + 1) / 2) * np.log1p(found / 6)
    assert_allclose(chi_square, THEIRS.cca(X, speed).z, rtol=1e-6)


def test_manova_differs_in_its_function_of_the_roots():
    """spm1d's is Wilks' lambda and ours the trace; two groups have one root."""
    X, speed = MANY.manova1.Dorn2012().get_data()
    fast = 1 * (speed > np.median(speed))
    found = ours(X, fast, channels="joint").pointwise_statistic_
    chi_square = (8 - 1 - (3 + 2) / 2) * np.log1p(found / 6)
    assert_allclose(chi_square, THEIRS.manova1(X, fast).z, rtol=1e-6)
    # With three roots, log(1 + their sum) <= the sum of log(1 + each) <= this.
    found = ours(X, speed, channels="joint").pointwise_statistic_ / 4
    theirs = THEIRS.manova1(X, speed).z / (8 - 1 - (3 + 4) / 2)
    assert (np.log1p(found) <= theirs + 1e-9).all()
    assert (theirs <= 3 * np.log1p(found / 3) + 1e-9).all()
