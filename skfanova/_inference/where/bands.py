"""The band that goes with a correction: it is left just where points are found."""

from dataclasses import replace

import numpy as np

from ..._fields.field import Field
from ..._fields.onesided import OneSided
from ..._resampling.laws import ClosedForm
from ..._resampling.pvalues import NullRanking
from ..._resampling.runner import Plan
from ..._results.band import Band
from ..._results.clusters import EDGES
from ..._results.envelope import Envelope
from ..._utils.typing import Array
from .correction import Claim, Correction, Edge
from .tally import Corrected


def corrected_envelope(
    correction: Correction, field: Field, plan: Plan, found: Corrected, alpha: float
) -> Envelope:
    """Return the envelope of what a correction compares with a critical value.

    That is the statistic of a field of one panel, a score, or an adjusted p-value.
    """
    layout, ranking = field.layout, found.outcome.calibration
    assert not isinstance(ranking, ClosedForm)
    edge = correction.edge(field, plan, found, alpha)
    values, pvalues = edge.values, at_varying(field, found.adjusted)
    lower, centre, upper = (
        np.full(values.shape, x) for x in (-np.inf, edge.central, edge.critical)
    )
    if isinstance(field, OneSided) and edge.quantity is None:
        values, upper = field.t.observed, upper ** (1 / field.power)
        lower, upper = (lower, upper) if field.sign > 0 else (-upper, -lower)
    band = Band(values, centre, lower, upper, pvalues <= alpha, pvalues, alpha, ranking)
    quantity = edge.quantity or layout.quantity
    labels = (quantity,) if layout.labels == (layout.quantity,) else layout.labels
    envelope = replace(layout, quantity=quantity, labels=labels).envelope(band)
    heights = layout.spread(field.evidence(field.observed), 0.0)
    return replace(
        envelope,
        _heights=layout.grid.unfold(heights),
        _band_name=edge.name,
        _reminder=EDGES if correction.claim is Claim.CLUSTERS else "",
    )


def at_varying(field: Field, curves: Array) -> Array:
    """Return a correction's (n_channels, n_points) curves as the field has them."""
    return curves.reshape(1, -1)[:, field.layout.varying]


def score_edge(
    quantity: str, field: Field, plan: Plan, found: Corrected, alpha: float
) -> Edge:
    """Show a correction's own scores, and the critical value of their maximum."""
    ranking = found.outcome.calibration
    assert isinstance(ranking, NullRanking)
    scores = at_varying(field, found.scores)
    return Edge(scores, ranking.critical_value(alpha), quantity=quantity)


def pvalue_edge(field: Field, plan: Plan, found: Corrected, alpha: float) -> Edge:
    """Show the adjusted p-values; one that equals alpha is outside."""
    evidence = -np.log10(at_varying(field, found.adjusted))
    return Edge(evidence, -np.log10(alpha) - 1e-12, quantity="-log10 adjusted p")
