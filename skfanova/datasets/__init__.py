"""Real data sets, and generators of simulated curves."""

from ._load import (
    load_canadian_weather,
    load_growth,
    load_photometry,
    load_vastus_force,
)
from ._published import make_gorecki_smaga, make_mrkvicka, make_zhang
from ._subsample import sample_groups
from ._synthetic import (
    make_curves,
    make_gappy_curves,
    make_multivariate_curves,
    make_repeated_curves,
)

__all__ = [
    "load_canadian_weather",
    "load_growth",
    "load_photometry",
    "load_vastus_force",
    "make_curves",
    "make_gappy_curves",
    "make_gorecki_smaga",
    "make_mrkvicka",
    "make_multivariate_curves",
    "make_repeated_curves",
    "make_zhang",
    "sample_groups",
]
