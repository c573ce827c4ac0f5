"""Values from Górecki and Smaga (2015), Smaga (2024) and the R packages behind them."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova.datasets import load_canadian_weather

X, REGION = load_canadian_weather(return_X_y=True)
DAYS = np.arange(1, 366)


def digits(text):
    """Match a number to the digits shown."""
    mantissa, _, exponent = text.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return pytest.approx(float(text), abs=0.51 * unit)


@pytest.mark.filterwarnings("ignore:.*is liberal")
@pytest.mark.parametrize(
    ("name", "statistic", "pvalue", "params"),
    [
        (
            "L2N",
            "303808.113",
            "1.51038e-10",
            {"beta": "6235.93629", "df": "3.005510874"},
        ),
        (
            "L2B",
            "303808.113",
            "2.6919e-11",
            {"beta": "5773.931662", "df": "3.120998642"},
        ),
        (
            "FN",
            "16.20986485",
            "2.021353e-07",
            {"dfn": "3.005510874", "dfd": "48.08817399"},
        ),
        (
            "FB",
            "16.20986485",
            "1.248459e-07",
            {"dfn": "3.120998642", "dfd": "49.93597827"},
        ),
        (
            "GPF",
            "17.23131324",
            "4.78e-13",
            {"beta": "0.2713305591", "df": "3.931244126"},
        ),
        ("Fmax", "39.42033", "0.001", {}),
        ("CH", "2064129.3013", "0.001", {}),
        ("CS", "2064129.3013", "0.001", {}),
        ("FL", "189.6635047", "0.001", {}),
        ("FP", "16.31184703", "0.001", {}),
        ("W", "0.04132168", "2.514e-13", {}),
        ("LH", "8.349927", "3.050e-13", {}),
        ("P", "1.5723236", "2.267e-13", {}),
        ("R", "5.7811628", "1.129e-09", {}),
    ],
)
def test_canadian_temperature(name, statistic, pvalue, params):
    test = sf.make_test(name, n_resamples=999, random_state=0).fit(X, REGION)
    assert test.statistic_ == digits(statistic)
    assert test.pvalue_ == digits(pvalue)
    for key, value in params.items():
        assert test.null_params_[key] == digits(value)


@pytest.mark.parametrize(
    ("basis", "size", "statistic"),
    [
        (sf.FourierProjector(max_basis=21), 7, "16.3501293"),
        (sf.FourierProjector(), 45, "16.31184703"),
        (sf.BSplineProjector(max_basis=21, domain=(0, 365)), 11, "16.33058"),
        (sf.BSplineProjector(max_basis=21), 21, "16.3234"),
    ],
)
def test_basis_statistics(basis, size, statistic):
    test = sf.BasisPermutationTest(basis=basis, grid=DAYS, n_resamples=99).fit(
        X, REGION
    )
    assert (test.basis_.n_basis_, test.statistic_) == (size, digits(statistic))
    steps = make_pipeline(test.basis_, sf.FTypeTest(n_resamples=99)).fit(X, REGION)
    assert steps[-1].statistic_ == pytest.approx(test.statistic_, rel=1e-12)


@pytest.mark.parametrize(
    ("left_out", "equal_var", "statistic", "pvalue", "count"),
    [
        ("Northern", True, "1.209318", "0.54626", 2),
        ("Western", True, "77.85734", "8.84e-17", 3),
        ("Eastern", True, "26.22000", "2.025e-06", 2),
        ("Western", False, "114.15225", None, 3),
        ("Eastern", False, "42.02151", None, 3),
    ],
)
def test_principal_components(left_out, equal_var, statistic, pvalue, count):
    rows = left_out != REGION
    test = sf.FPCATest(method="asymptotic", equal_var=equal_var).fit(
        X[rows], REGION[rows]
    )
    assert (test.statistic_, test.n_components_) == (digits(statistic), count)
    assert pvalue is None or test.pvalue_ == digits(pvalue)


def test_published_neyman_law_has_the_published_critical_value():
    test = sf.AdaptiveNeymanTest(
        method="asymptotic", n_resamples=50_000, random_state=0
    )
    with pytest.warns(UserWarning, match="34 %"):
        test.fit(X, REGION)
    assert (test.null_distribution_ > 3.843317).mean() == pytest.approx(0.05, abs=0.003)


def test_fiscal_centralization(reference):
    data = reference("fiscal_centralization")
    table = sf.compare_tests(
        data.X, data.labels["group"], ["GPF", "L2N", "FN", "F-max"], random_state=0
    )
    expected = ["1.277557913", "257.1107593", "7.192727171"]
    assert table["statistic"].drop("FN").tolist() == [digits(one) for one in expected]
    expected = ["0.30427133", "0.56123759", "0.56463986"]
    assert table["pvalue"].tolist()[:3] == [digits(one) for one in expected]
    assert table.loc["F-max", "pvalue"] == pytest.approx(0.045, abs=0.007)
