"""Partial ω², the estimated share of the variance that a hypothesis concerns."""

import math

import numpy as np
from scipy.special import stdtrit

from .._design.hypothesis import Hypothesis
from .._errors.base import ErrorModel
from .._fields.algebra import FLOOR
from .._input.sample import Sample
from .._utils.typing import Array

_FEWEST_REFITS = 3


def omega_squared(hypothesis: Hypothesis, errors: ErrorModel) -> Array:
    """Return df (F - 1) / (df (F - 1) + N) at every column; 0 where it is constant."""
    return _from_f(hypothesis, errors.plain_f(hypothesis), hypothesis.units.count)


def domain_mean(omega: Array, sample: Sample) -> float:
    """Average over the domain, constant points aside."""
    return float(np.average(omega[sample.varying], weights=sample.weights))


def omega_interval(
    hypothesis: Hypothesis, errors: ErrorModel, alpha: float
) -> tuple[float, float]:
    """Return an approximate confidence interval for the domain mean of ω².

    The error is the jackknife's over the units. The variance of ω² is about
    proportional to (ω² + shift) (1 - ω²)², so the interval is built for
    artanh √(ω² + shift), whose variance is about constant.
    """
    sample = hypothesis.sample
    f_values, n_units, *_ = errors.jackknife(hypothesis)
    omegas = _from_f(hypothesis, f_values, n_units)
    if (k := len(omegas)) < _FEWEST_REFITS:
        return 0.0, 1.0
    means = np.average(omegas[:, sample.varying], axis=1, weights=sample.weights)
    margin = stdtrit(k - 1, 1 - alpha / 2) * means.std() * math.sqrt(k - 1)
    omega = max(domain_mean(omega_squared(hypothesis, errors), sample), 0.0)
    shift = hypothesis.df / (hypothesis.units.count - 1) / hypothesis.n_cells / 2
    centre = np.arctanh(math.sqrt(min(omega + shift, 1 - FLOOR)))
    step = margin / (2 * math.sqrt(omega + shift) * max(1 - omega, FLOOR))
    low, high = np.tanh([max(centre - step, 0.0), centre + step]) ** 2 - shift
    return float(np.clip(low, 0.0, omega)), float(np.clip(high, omega, 1.0))


def _from_f(hypothesis: Hypothesis, f_values: Array, n_units: Array | int) -> Array:
    n = n_units * hypothesis.n_cells
    total = np.maximum(hypothesis.df * (f_values - 1) + n, FLOOR * n)
    return hypothesis.scaled.expand(1 - n / total)
