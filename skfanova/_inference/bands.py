"""Simultaneous bands for a field: by its maximum, or by its ranks."""

import numpy as np

from .._fields.field import Field
from .._resampling.pvalues import NullRanking
from .._resampling.runner import Plan
from .._results.band import Band
from .._utils.messages import InferenceWarning, warn
from .envelopes.columns import ResampledColumns
from .envelopes.orderings import CurveRanking, rank_band
from .envelopes.trust import doubt_about_ranks
from .outcome import Located, Outcome
from .reductions import maximum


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


def unmasked_maximum(
    field: Field, cleared: Field | None, plan: Plan, alpha: float
) -> Outcome:
    """Test by the maximum, with the ``cleared`` resamples if the field's would mask.

    A large difference in a few units survives their sign flips, and raises the critical
    value for all.
    """
    own = maximum(field, plan)
    if cleared is None:
        return own
    other = maximum(cleared, plan)
    return other if _critical(own, alpha) > 1.1 * _critical(other, alpha) else own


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
    doubt = doubt_about_ranks(band, field.signed, field.scheme)
    located = Located(field.layout.envelope(band), ranking, doubt)
    return Outcome(ranking.measure[0], ranking, resampler, ranking.measure[1:], located)


def warn_of_regions(located: Located | None) -> None:
    if located is not None and located.doubt is not None:
        warn(located.doubt, InferenceWarning)


def _critical(maxima: Outcome, alpha: float) -> float:
    assert isinstance(maxima.calibration, NullRanking)
    return maxima.calibration.critical_value(alpha)
