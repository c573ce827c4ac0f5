"""Partial ω², the estimated share of the variance that a hypothesis concerns."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from .._design.hypothesis import Hypothesis
from .._design.model import product
from .._fields.algebra import FLOOR, safe_ratio
from .._fields.f import observed_f
from .._fields.robust.sandwich import Sandwich
from .._input.sample import Sample
from .._utils.typing import Array

_MOST_REFITS = 20


def omega_squared(hypothesis: Hypothesis) -> Array:
    """Return df (F - 1) / (df (F - 1) + N) at every column; 0 where it is constant."""
    plain = hypothesis.clusters is None
    f_values = observed_f(hypothesis) if plain else Sandwich(hypothesis).observed[0]
    return _from_f(hypothesis, f_values, hypothesis.n_units)


def domain_mean(omega: Array, sample: Sample) -> float:
    """Average over the domain, constant points aside."""
    return float(np.average(omega[sample.varying], weights=sample.weights))


def omega_interval(hypothesis: Hypothesis, alpha: float) -> tuple[float, float]:
    """Return an approximate confidence interval for the domain mean of ω².

    The error is the jackknife's over the units. The interval is built for the square
    root of ω², whose error depends less on its size.
    """
    plain, sample = hypothesis.clusters is None, hypothesis.sample
    means = _without_each(hypothesis) if plain else _without_some(hypothesis)
    if len(means) < 3:
        return 0.0, 1.0
    margin = (
        stdtrit(len(means) - 1, 1 - alpha / 2) * means.std() * (len(means) - 1) ** 0.5
    )
    omega = max(domain_mean(omega_squared(hypothesis), sample), 0.0)
    # Its variance is about proportional to (ω² + shift) (1 - ω²)².
    shift = hypothesis.df / (hypothesis.n_units - 1) / hypothesis.n_cells / 2
    step = margin / (2 * (omega + shift) ** 0.5 * max(1 - omega, FLOOR))
    centre = np.arctanh(min(omega + shift, 1 - FLOOR) ** 0.5)
    low, high = np.tanh([max(centre - step, 0.0), centre + step]) ** 2 - shift
    return float(min(max(low, 0.0), omega)), float(min(max(high, omega), 1.0))


def _from_f(hypothesis: Hypothesis, f_values: Array, n_units: int) -> Array:
    n = n_units * hypothesis.n_cells
    return hypothesis.scaled.expand(1 - n / (hypothesis.df * (f_values - 1) + n))


def _without_each(hypothesis: Hypothesis) -> Array:
    """Return the domain mean without each unit in turn."""
    model, responses, sample = hypothesis.model, hypothesis.responses, hypothesis.sample
    (n, q, _), df = responses.shape, hypothesis.df
    usable = model.leverage < 1 - 1e-8
    if hypothesis.df_error <= q or not usable.any():
        return np.empty(0)
    nuisance = model.directions(hypothesis.split[1])
    about_null = responses - product(nuisance.T, product(nuisance, responses))
    # Leaving out a unit takes its squared residual over 1 - leverage from a sum.
    error, total = (
        squares.sum(axis=0) - squares[usable] / (1 - leverage[usable, None])
        for squares, leverage in (
            ((model.fit(responses)[1] ** 2).sum(axis=1), model.leverage),
            ((about_null**2).sum(axis=1), (nuisance**2).sum(axis=0)),
        )
    )
    f_values = safe_ratio(
        (total - error) / df, error / (hypothesis.df_error - q), FLOOR
    )
    omegas = _from_f(hypothesis, f_values, n - 1)
    return np.average(omegas[:, sample.varying], axis=1, weights=sample.weights)


def _without_some(hypothesis: Hypothesis) -> Array:
    """Refit rows without every twentieth subject, for each first one in turn."""
    clusters, scaled, sample = hypothesis.clusters, hypothesis.scaled, hypothesis.sample
    assert clusters is not None and clusters.seen is not None
    whole, means = omega_squared(hypothesis), []
    n_parts = min(clusters.n_subjects, _MOST_REFITS)
    for part in range(n_parts):
        seen = clusters.seen & (clusters.codes % n_parts != part)[:, None]
        if (fits := clusters.fits(seen)).any():
            n_units = len(np.unique(clusters.codes[seen.any(axis=1)]))
            # Where the rest cannot fit the model, the whole sample stands in.
            fewer = replace(clusters, seen=np.where(fits, seen, clusters.seen))
            f_values = Sandwich(replace(hypothesis, clusters=fewer)).observed[0]
            omega = _from_f(hypothesis, f_values, n_units)
            means.append(
                domain_mean(np.where(scaled.expand(fits), omega, whole), sample)
            )
    return np.array(means)
