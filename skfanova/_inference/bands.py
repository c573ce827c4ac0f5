"""Simultaneous bands for a field: by its maximum, or by its ranks."""

from dataclasses import replace

import numpy as np

from .._input.typing import Array
from .._resampling.pvalues import NullRanking
from .._resampling.runner import Plan
from .._results.band import Band
from .._results.confidence import ConfidenceBand
from .._statistics.field import Field
from .envelopes.columns import ResampledColumns
from .envelopes.orderings import CurveRanking, rank_band
from .outcome import Located, Outcome


def maximum_envelope(field: Field, maxima: Outcome, alpha: float) -> Located:
    """Return the flat band of a test by the field's largest absolute value."""
    ranking, observed = maxima.calibration, field.observed
    assert isinstance(ranking, NullRanking)
    critical = ranking.critical_value(alpha)
    pvalues = ranking.pvalues(np.abs(observed))
    band = Band(
        observed=observed,
        central=np.full(observed.shape, field.central),
        lower=np.full(observed.shape, -critical if field.signed else -np.inf),
        upper=np.full(observed.shape, critical),
        outside=pvalues <= alpha,
        point_pvalues=pvalues,
        alpha=alpha,
        ranking=ranking,
    )
    return Located(field.layout.envelope(band), ranking)


def confidence_band(
    field: Field, maxima: Outcome, alpha: float, quantity: str, offset: Array | float
) -> ConfidenceBand:
    """Return the estimates behind a field of t, ± its critical value."""
    assert isinstance(maxima.calibration, NullRanking)
    margin = maxima.calibration.critical_value(alpha)
    layout = replace(field.layout, offset=offset)
    estimate, lower, upper = (
        layout.restore(field.observed + step) for step in (0, -margin, margin)
    )
    grid, labels, level = layout.grid, layout.labels, 1 - alpha
    return ConfidenceBand(
        grid.values, labels, estimate, lower, upper, level, quantity, _axis=grid.axis
    )


def rank_envelope(
    field: Field, plan: Plan, alpha: float, ordering: str = "erl"
) -> Outcome:
    """Test by the global envelope (Mrkvička et al. 2020)."""
    resampler = plan.resampler(field.scheme)
    source = ResampledColumns(field, resampler)
    alternative = "two-sided" if field.signed else "greater"
    band = rank_band(source, field.observed, ordering, alternative, alpha)
    ranking = band.ranking
    assert isinstance(ranking, CurveRanking)
    located = Located(field.layout.envelope(band), ranking)
    return Outcome(ranking.measure[0], ranking, resampler, ranking.measure[1:], located)
