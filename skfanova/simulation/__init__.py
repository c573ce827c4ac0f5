"""Sizes, powers and sample sizes by simulation, and the ranking of tests."""

from .._results.studies import PowerCurve, Ranking
from ._pilot import pilot_generator
from ._power import power_curve
from ._ranking import rank_tests
from ._rates import rejection_rates
from ._sample_size import SampleSize, required_sample_size

__all__ = [
    "PowerCurve",
    "Ranking",
    "SampleSize",
    "pilot_generator",
    "power_curve",
    "rank_tests",
    "rejection_rates",
    "required_sample_size",
]
