"""Functional ANOVA for scikit-learn: do groups of curves differ, which, and where?"""

from ._catalog import compare_tests, make_test
from ._envelope.confidence import ConfidenceBand
from ._envelope.envelope import Envelope
from ._envelope.from_curves import global_envelope
from ._factorial.factorial import FactorialTest
from ._multivariate.fmanova import FunctionalManovaTest
from ._multivariate.hotelling import HotellingTest
from ._multivariate.projection import MultivariateProjectionTest
from ._oneway.basis import BasisPermutationTest
from ._oneway.cuevas import CuevasTest
from ._oneway.fmax import FmaxTest
from ._oneway.fpca import FPCATest
from ._oneway.gpf import GPFTest
from ._oneway.graphical import GlobalEnvelopeTest
from ._oneway.integral import IntegralPermutationTest
from ._oneway.l2 import FTypeTest, L2NormTest
from ._oneway.manova import ManovaTest
from ._oneway.neyman import AdaptiveNeymanTest
from ._oneway.pointwise import PointwiseTest
from ._oneway.projection import RandomProjectionTest
from ._partial.kraus import PartiallyObservedTest
from ._preprocessing import (
    FPCA,
    BSplineProjector,
    CurveResampler,
    FourierProjector,
    LegendreProjector,
    LocalPolynomialSmoother,
    PowerSpectrum,
    RandomProjector,
    SplineSmoother,
    from_long,
)
from ._repeated.measures import RepeatedMeasuresTest
from ._repeated.projection import RepeatedProjectionTest
from ._search import GridSearchTest

__version__ = "0.1.0"

__all__ = [
    "FPCA",
    "AdaptiveNeymanTest",
    "BSplineProjector",
    "BasisPermutationTest",
    "ConfidenceBand",
    "CuevasTest",
    "CurveResampler",
    "Envelope",
    "FPCATest",
    "FTypeTest",
    "FactorialTest",
    "FmaxTest",
    "FourierProjector",
    "FunctionalManovaTest",
    "GPFTest",
    "GlobalEnvelopeTest",
    "GridSearchTest",
    "HotellingTest",
    "IntegralPermutationTest",
    "L2NormTest",
    "LegendreProjector",
    "LocalPolynomialSmoother",
    "ManovaTest",
    "MultivariateProjectionTest",
    "PartiallyObservedTest",
    "PointwiseTest",
    "PowerSpectrum",
    "RandomProjectionTest",
    "RandomProjector",
    "RepeatedMeasuresTest",
    "RepeatedProjectionTest",
    "SplineSmoother",
    "compare_tests",
    "from_long",
    "global_envelope",
    "make_test",
]
