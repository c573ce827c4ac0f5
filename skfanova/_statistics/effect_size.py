"""Partial ω², the estimated share of the variance that a hypothesis concerns."""

import numpy as np

from .._design.hypothesis import Hypothesis
from .._input.sample import Sample
from .._input.typing import Array
from .f import observed_f


def omega_squared(hypothesis: Hypothesis) -> Array:
    """Return df (F - 1) / (df (F - 1) + N) at every column; 0 where it is constant."""
    f_values = observed_f(hypothesis)
    n = len(hypothesis.responses) * hypothesis.n_cells
    return hypothesis.scaled.expand(1 - n / (hypothesis.df * (f_values - 1) + n))


def domain_mean(omega: Array, sample: Sample) -> float:
    """Average over the domain, constant points aside."""
    return float(np.average(omega[sample.varying], weights=sample.weights))
