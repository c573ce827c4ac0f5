"""Real data sets, and generators of simulated curves."""

from ._load import load_canadian_weather, load_growth

__all__ = ["load_canadian_weather", "load_growth"]
