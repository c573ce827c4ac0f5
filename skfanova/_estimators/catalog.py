"""The published tests by their abbreviations."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from sklearn import config_context
from sklearn.base import clone

from .._input.domain import NeedsLineError
from .._preprocessing import FourierProjector
from .._utils.messages import listing
from .._utils.optional import require
from .base import BaseTest
from .coefficients import BasisPermutationTest, FunctionalManovaTest, ManovaTest
from .fpca import FPCATest
from .ftests import FmaxTest, GPFTest, IntegralPermutationTest
from .graphical import GlobalEnvelopeTest
from .hotelling import HotellingTest
from .kraus import PartiallyObservedTest
from .l2 import CuevasTest, FTypeTest, L2NormTest
from .neyman import AdaptiveNeymanTest
from .pipelines import last_step
from .pointwise import PointwiseTest
from .projections import (
    MultivariateProjectionTest,
    RandomProjectionTest,
    RepeatedProjectionTest,
)
from .repeated import RepeatedMeasuresTest

_MANOVA = {"W": "wilks", "LH": "lawley_hotelling", "P": "pillai", "R": "roy"}
_VECTORS = {"GFAM": "means", "GFAC": "pairs", "REF": "f"}
_REPEATED = {"C": "l2", "D": "gpf", "E": "fmax"}
_SCHEMES = {
    "P1": "permutation",
    "P2": "pooled_permutation",
    "B1": "subject_bootstrap",
    "B2": "group_bootstrap",
    "B3": "parametric_bootstrap",
}

PUBLISHED: dict[str, BaseTest] = {
    "FP": BasisPermutationTest(method="permutation"),
    **{
        name: ManovaTest(
            statistic=one, projector=FourierProjector(), method="asymptotic"
        )
        for name, one in _MANOVA.items()
    },
    "CH": CuevasTest(method="parametric_bootstrap"),
    "CS": CuevasTest(method="parametric_bootstrap", equal_var=False),
    "L2N": L2NormTest(method="naive"),
    "L2B": L2NormTest(method="bias_reduced"),
    "L2b": L2NormTest(method="group_bootstrap"),
    "FN": FTypeTest(method="naive"),
    "FB": FTypeTest(method="bias_reduced"),
    "Fb": FTypeTest(method="group_bootstrap"),
    "GPF": GPFTest(method="asymptotic"),
    "GPFb": GPFTest(method="group_bootstrap"),
    "FL": AdaptiveNeymanTest(method="asymptotic"),
    "Fmax": FmaxTest(method="pooled_bootstrap"),
    "PB": FmaxTest(method="parametric_bootstrap"),
    "F-max": FmaxTest(method="permutation"),
    "TRP": RandomProjectionTest(method="fdr"),
    "ATS": RandomProjectionTest(method="fdr", test="ats"),
    "WTPS": RandomProjectionTest(method="fdr", test="wtps"),
    "RPMU": RandomProjectionTest(method="fdr", test="welch"),
    "IPT": IntegralPermutationTest(method="permutation"),
    "IPTU": IntegralPermutationTest(method="permutation", equal_var=False),
    **{
        name + suffix: GlobalEnvelopeTest(
            test_vector=vector, method="permutation", equal_var=not suffix
        )
        for name, vector in _VECTORS.items()
        for suffix in ("", "U")
    },
    "p-min": GlobalEnvelopeTest(test_vector="f", ordering="rank", method="permutation"),
    "Cox-Lee": PointwiseTest(method="permutation"),
    "IWT": PointwiseTest(correction="interval", method="permutation"),
    "FPCA": FPCATest(method="asymptotic", equal_var=False),
    "FMANOVA": FunctionalManovaTest(method="permutation"),
    **{
        f"{name}p": MultivariateProjectionTest(statistic=one, method="fdr")
        for name, one in _MANOVA.items()
    },
    "Tn": HotellingTest(method="asymptotic"),
    "Tmax": HotellingTest(statistic="max", method="pooled_bootstrap"),
    "TL2": PartiallyObservedTest(method="group_bootstrap"),
    "TQ": PartiallyObservedTest(statistic="score", method="group_bootstrap"),
    **{
        f"{name}-{scheme}": RepeatedMeasuresTest(statistic=one, method=method)
        for name, one in _REPEATED.items()
        for scheme, method in _SCHEMES.items()
    },
    "RMP": RepeatedProjectionTest(method="fdr"),
}

ALIASES = {
    "AsF": "CS",
    "RPM": "TRP",
    "L2": "L2N",
    "F": "FN",
    "Fmaxb": "Fmax",
    "NPB": "Fmax",
    "HANOVA": "FL",
    "RECM": "GFAM",
    "RECMD": "GFAC",
    "Tnmax": "Tmax",
    **{name: f"{name}-P1" for name in _REPEATED},
    **{scheme: f"D-{scheme}" for scheme in _SCHEMES},
}

# The order of Table 5 in Górecki and Smaga (2015).
_COMPARED = "FP LH R P W CH CS L2N L2B L2b FN FB Fb GPF FL"


def make_test(name: str, **params: Any) -> Any:
    """Build a test as it was published, from its abbreviation.

    Some published calibrations do not hold their level in small samples. The classes'
    own defaults do.

    Parameters
    ----------
    name : str
        The abbreviation, as in the papers or in R's fdANOVA; case matters (``"L2B"`` is
        bias-reduced, ``"L2b"`` bootstrapped). :ref:`abbreviations` lists them.
    **params
        Parameters to change, such as ``n_resamples`` or ``random_state``.

    Returns
    -------
    estimator
        The test, not yet fitted.

    Examples
    --------
    >>> from skfanova import make_test
    >>> make_test("L2b", random_state=0)
    L2NormTest(method='group_bootstrap', random_state=0)
    """
    key = str(name).replace("²", "2").replace("_", "-")
    key = ALIASES.get(key, key)
    if key not in PUBLISHED:
        known = [*PUBLISHED, *ALIASES]
        close = [one for one in known if one.lower() == key.lower()]
        close = close or get_close_matches(key, known)
        hint = f" Did you mean {listing(close)}?" if close else ""
        raise ValueError(
            f"{name!r} is not the abbreviation of a test.{hint} The known ones are "
            f"{', '.join(known)}."
        )
    return clone(PUBLISHED[key]).set_params(**params)


def compare_tests(
    X: Any, y: Any, tests: Any = None, *, subjects: Any = None, **params: Any
) -> Any:
    """Run several tests on the same curves.

    This is for seeing how tests differ. To publish, choose one test beforehand: the
    smallest of many p-values is not a p-value (see :class:`GridSearchTest`).

    Parameters
    ----------
    X : array-like
        The curves.
    y : array-like of shape (n_curves,)
        Their groups.
    tests : list or dict, default=None
        Abbreviations for :func:`make_test`, tests or Pipelines; the keys of a dict name
        the rows. None is the 15 tests of Górecki and Smaga (2015), of which R and FL
        are liberal, and warn.
    subjects : array-like of shape (n_curves,), default=None
        The subject of each curve, for tests of repeated measures.
    **params
        Parameters for every test, such as ``grid`` or ``random_state``.

    Returns
    -------
    pandas.DataFrame
        A row a test, with its ``statistic``, ``pvalue`` and ``method``.

    Examples
    --------
    >>> from skfanova import compare_tests
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> compare_tests(X, region, ["FN", "GPF"])
          statistic        pvalue      method
    test
    FN    16.209865  2.021353e-07       naive
    GPF   17.231313  4.7...e-13  asymptotic
    """
    pandas = require("pandas", "compare_tests")
    tests = _COMPARED.split() if tests is None else tests
    if isinstance(tests, Mapping):
        named = list(tests.items())
    else:
        listed = tests if isinstance(tests, list | tuple) else [tests]
        named = [
            (one if isinstance(one, str) else " ".join(repr(one).split()), one)
            for one in listed
        ]
    rows = []
    for name, one in named:
        estimator = make_test(one) if isinstance(one, str) else clone(one)
        test, prefix = last_step(estimator)
        test.set_params(**params)
        design = {} if subjects is None else {f"{prefix}subjects": subjects}
        try:
            with config_context(enable_metadata_routing=False):
                estimator.fit(X, y, **design)
        except NeedsLineError as error:
            raise ValueError(f"{name}: {error} Or leave it out, by tests=.") from error
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
        rows.append((name, test.statistic_, test.pvalue_, test.method_))
    columns = ["test", "statistic", "pvalue", "method"]
    return pandas.DataFrame(rows, columns=columns).set_index("test")
