"""Pairs, contrasts and bands of a family, under any error model."""

from dataclasses import replace

from .._design.hypothesis import Family
from .._inference.bands import confidence_band, maximum_envelope, unmasked_maximum
from .._resampling.pvalues import warn_if_unattainable
from .._results.confidence import ConfidenceBand
from .._results.envelope import Envelope
from .._utils.messages import warn
from .assumptions import warn_if_pooled
from .problem import Problem

_FEWEST_DF = 5  # of the error, for several comparisons between units


def compare(problem: Problem, family: Family) -> Envelope:
    """Test all members of a family, at all points, under one error rate."""
    alpha = problem.alpha
    t, cleared = problem.errors.null_draws(family, alpha)
    maxima = unmasked_maximum(t, cleared, problem.plan, alpha)
    warn_if_pooled(problem, family)
    several = family.exchange == "units" and len(family.labels) > 1
    if several and family.df_error < _FEWEST_DF:
        warn(
            f"With {family.df_error} degrees of freedom for the error, these "
            "comparisons reject too often. They need more curves."
        )
    envelope, ranking, _ = maximum_envelope(t, maxima, alpha)
    warn_if_unattainable(ranking.smallest_pvalue, alpha)
    return replace(envelope, _compared=family.compared)


def band_of(
    problem: Problem, family: Family, quantity: str = "difference"
) -> ConfidenceBand:
    """Return the simultaneous band of a family's estimates."""
    t, skewed = problem.errors.draws(family)
    band = confidence_band(
        t, skewed, problem.plan, problem.alpha, quantity, family.offset_curve
    )
    return replace(band, _compared=family.compared)
