"""Displays: each keeps its ``figure_``, its axes and its artists."""

from ._components import ComponentsDisplay
from ._criterion import CriterionDisplay
from ._critical_difference import CriticalDifferenceDisplay
from ._curves import CurvesDisplay, ObservationDisplay
from ._diagnostics import DiagnosticsDisplay
from ._envelope import ConfidenceBandDisplay, EnvelopeDisplay
from ._equivalence import EquivalenceDisplay
from ._maps import MapDisplay
from ._measurement import MeasurementDisplay
from ._overview import OverviewDisplay
from ._power_curve import PowerCurveDisplay
from ._reliability import ReliabilityDisplay
from ._results import (
    EffectSizeDisplay,
    NullDistributionDisplay,
    NullLawDisplay,
    ProjectionDisplay,
    PValueCurveDisplay,
    SearchDisplay,
)
from ._smoothing import SmoothingDisplay

__all__ = [
    "ComponentsDisplay",
    "ConfidenceBandDisplay",
    "CriterionDisplay",
    "CriticalDifferenceDisplay",
    "CurvesDisplay",
    "DiagnosticsDisplay",
    "EffectSizeDisplay",
    "EnvelopeDisplay",
    "EquivalenceDisplay",
    "MapDisplay",
    "MeasurementDisplay",
    "NullDistributionDisplay",
    "NullLawDisplay",
    "ObservationDisplay",
    "OverviewDisplay",
    "PValueCurveDisplay",
    "PowerCurveDisplay",
    "ProjectionDisplay",
    "ReliabilityDisplay",
    "SearchDisplay",
    "SmoothingDisplay",
]
