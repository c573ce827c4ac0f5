"""How much of the difference between a pilot's means is real."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._utils.messages import warn
from .._utils.typing import Array
from ._covariance import standardized
from ._denoise import denoise

_CONFIDENCE = 0.8
_MARGIN = 2.0


@dataclass(frozen=True)
class Noise:
    """What noise adds to the between-group sum of squares at each point."""

    expected_ss: Array
    df: Array | int  # of that estimate
    residuals: Array  # from which the correlation between points follows
    residual_df: int


def shrinkage_factor(
    effects: Array, sizes: Array, noise: Noise, weights: Array, *, conservative: bool
) -> float:
    """Return the factor that gives the effects an estimate of their noncentrality.

    The noncentrality is that of the pointwise F statistic, per degree of freedom and
    averaged over the domain; the estimate is unbiased, or a lower confidence bound.
    """
    between_ss = np.tensordot(sizes, effects**2, 1)
    varies = noise.expected_ss > np.finfo(float).eps * between_ss
    df = np.broadcast_to(noise.df, varies.shape)[varies]
    if not varies.any() or df.min() <= 2:
        raise ValueError(
            "The pilot has too few distinct curves to tell its effect from its noise. "
            "Add curves, or state the mean curves with effect=."
        )
    weights = np.broadcast_to(weights, varies.shape)[varies]
    weights = weights / weights.sum()
    f = between_ss[varies] / noise.expected_ss[varies]
    # E[F] = (1 + noncentrality) df / (df - 2)
    noncentrality = unbiased = weights @ (f * (df - 2) / df) - 1
    if conservative:
        m = _independent_points(noise.residuals[:, varies], noise.residual_df, weights)
        dfn = max(len(sizes) - 1, 1)  # one sample has one too
        noncentrality = _lower_bound(unbiased, m * dfn, m * (weights @ df))
    if noncentrality <= 0:
        raise ValueError(
            "Over the whole domain, the pilot's means differ no more than noise alone "
            "could make them, so it gives no estimate of the effect. State the "
            "smallest difference that matters, as mean curves, with effect=."
        )
    observed = weights @ f
    if unbiased < observed / 2:
        warn(
            f"Noise explains {1 - unbiased / observed:.0%} of the difference between "
            "the pilot's means, so the effect, and a sample size based on it, are very "
            "uncertain. Consider stating the mean curves with effect=."
        )
    return math.sqrt(noncentrality / observed)


def plausible_shape(
    effects: Array, sizes: Array, noise: Noise, weights: Array
) -> Array:
    """Return effects of the same noncentrality, without the peaks that noise adds.

    A maximum test would find those, and a test of shape their roughness.
    """
    k, n_points = len(effects), effects.shape[-1]
    expected = noise.expected_ss.reshape(-1, n_points)
    residuals = noise.residuals.reshape(-1, *expected.shape)
    observed = effects.reshape(k, *expected.shape)
    smooth, roots = observed.copy(), np.sqrt(sizes)[:, None]
    spread = standardized(residuals, noise.residual_df)[1]
    chance = expected / (residuals**2).sum(axis=0).clip(1e-300)
    for channel, varies in enumerate(expected > 0):
        if varies.any():
            unit = spread[channel, varies]
            errors = (
                residuals[:, channel, varies] * chance[channel, varies].mean() ** 0.5
            )
            own = roots * observed[:, channel, varies] / unit
            smooth[:, channel, varies] = (
                denoise(own, errors / unit, _MARGIN) * unit / roots
            )
    scale = np.divide(weights, expected, np.zeros_like(expected), where=expected > 0)
    before, after = (
        (sizes @ (e**2).swapaxes(0, 1) * scale).sum() for e in (observed, smooth)
    )
    kept = np.where(expected > 0, math.sqrt(before / after), 1.0)
    return (smooth * kept).reshape(effects.shape)


def _independent_points(residuals: Array, df: int, weights: Array) -> float:
    """Return the number of independent points that a curve is worth."""
    scaled = residuals * np.sqrt(weights / (residuals**2).sum(axis=0))
    gram = scaled @ scaled.T if len(scaled) < len(weights) else scaled.T @ scaled
    # The mean squared correlation, less the 1 / df that chance gives.
    squared = ((gram**2).sum() - 1 / df) / (1 - 1 / df)
    return float(1 / max(squared, weights @ weights))


def _lower_bound(unbiased: float, dfn: float, dfd: float) -> float:
    """Invert the noncentral F law, in Patnaik's approximation by a central one."""
    statistic = (1 + unbiased) * dfd / (dfd - 2)

    def excess(noncentrality: float) -> float:
        matched_dfn = dfn * (1 + noncentrality) ** 2 / (1 + 2 * noncentrality)
        quantile = special.fdtri(matched_dfn, dfd, _CONFIDENCE)
        return (1 + noncentrality) * quantile - statistic

    if excess(0) >= 0:
        return 0.0
    return min(unbiased, optimize.brentq(excess, 0, 2 * statistic))
