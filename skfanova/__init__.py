"""Functional ANOVA for scikit-learn: do groups of curves differ, which, and where?"""

from ._estimators.anova.estimator import FunctionalANOVA
from ._estimators.catalog import compare_tests, make_test
from ._estimators.coefficients import (
    BasisPermutationTest,
    FunctionalManovaTest,
    ManovaTest,
)
from ._estimators.factorial import FactorialTest
from ._estimators.fpca import FPCATest
from ._estimators.ftests import FmaxTest, GPFTest, IntegralPermutationTest
from ._estimators.graphical import GlobalEnvelopeTest
from ._estimators.hotelling import HotellingTest
from ._estimators.kraus import PartiallyObservedTest
from ._estimators.l2 import CuevasTest, FTypeTest, L2NormTest
from ._estimators.neyman import AdaptiveNeymanTest
from ._estimators.normative import NormativeBand
from ._estimators.pointwise import PointwiseTest
from ._estimators.projections import (
    MultivariateProjectionTest,
    RandomProjectionTest,
    RepeatedProjectionTest,
)
from ._estimators.reliability import CurveReliability
from ._estimators.repeated import RepeatedMeasuresTest
from ._estimators.search import GridSearchTest
from ._estimators.sparse import SparseANOVA
from ._inference.envelopes.from_curves import global_envelope
from ._input.grid import Grid
from ._preprocessing import (
    FPCA,
    BSplineProjector,
    CurveResampler,
    ElasticRegistration,
    FourierProjector,
    LegendreProjector,
    LocalPolynomialSmoother,
    PowerSpectrum,
    RandomProjector,
    SplineSmoother,
    from_long,
)
from ._results.confidence import ConfidenceBand
from ._results.diagnostics import Diagnostics
from ._results.envelope import Envelope
from ._results.equivalence import Equivalence
from ._results.measurement import Measurement

__version__ = "0.4.0"

__all__ = [
    "FPCA",
    "AdaptiveNeymanTest",
    "BSplineProjector",
    "BasisPermutationTest",
    "ConfidenceBand",
    "CuevasTest",
    "CurveReliability",
    "CurveResampler",
    "Diagnostics",
    "ElasticRegistration",
    "Envelope",
    "Equivalence",
    "FPCATest",
    "FTypeTest",
    "FactorialTest",
    "FmaxTest",
    "FourierProjector",
    "FunctionalANOVA",
    "FunctionalManovaTest",
    "GPFTest",
    "GlobalEnvelopeTest",
    "Grid",
    "GridSearchTest",
    "HotellingTest",
    "IntegralPermutationTest",
    "L2NormTest",
    "LegendreProjector",
    "LocalPolynomialSmoother",
    "ManovaTest",
    "Measurement",
    "MultivariateProjectionTest",
    "NormativeBand",
    "PartiallyObservedTest",
    "PointwiseTest",
    "PowerSpectrum",
    "RandomProjectionTest",
    "RandomProjector",
    "RepeatedMeasuresTest",
    "RepeatedProjectionTest",
    "SparseANOVA",
    "SplineSmoother",
    "compare_tests",
    "from_long",
    "global_envelope",
    "make_test",
]
