"""One pass over a field's resamples, keeping only what a correction counts."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.pvalues import (
    CombinedRanking,
    NullRanking,
    tie_threshold,
    tie_tolerance,
)
from ..._resampling.runner import Plan
from ..._utils.typing import Array
from ..outcome import Outcome


class Corrected(NamedTuple):
    """A global test, and (n_panels, n_points) p-values and the scores behind them."""

    outcome: Outcome
    raw: Array
    adjusted: Array
    scores: Array


class Strip:
    """A field's panels end to end, with a zero between points that are no neighbours.

    Constant points are zero too. ``widths`` are the points' weights over their mean,
    ``stretches`` numbers the runs of neighbours, and ``observed`` is (length, 1).
    Off a line, and where neighbours do not lie side by side, only ``edges`` tell them.
    """

    def __init__(self, field: Field, grid: Domain) -> None:
        varying = np.tile(field.layout.varying, len(field.observed))
        n_panels = len(varying) // len(grid)
        begins = np.arange(len(grid)) == 0
        if grid.is_line:
            begins[1:] = ~grid.sides[0].line.joined
        stretches = np.tile(begins, n_panels).cumsum() - 1
        self.grid = grid
        self.field, places = field, np.arange(len(varying)) + stretches
        self.places, self.used = places.reshape(n_panels, -1), places[varying]
        self.widths, self.stretches = np.zeros((2, places[-1] + 1))
        self.widths[self.places] = grid.weights / grid.weights.mean()
        self.stretches[places] = stretches + 1
        self.unused = np.delete(np.arange(len(self.widths)), self.used)
        self.observed = np.zeros((len(self.widths), 1))
        self.observed[self.used, 0] = field.evidence(field.observed).ravel()

    def edges(self) -> Array | None:
        """Return the (2, n_pairs) neighbours, unless they are those side by side."""
        if self.grid.is_chain:
            return None
        return self.places.ravel()[self.grid.neighbours(self.places.size)]

    @property
    def rings(self) -> Array | None:
        """The (n_panels, n_points) places, if each panel is an unbroken cycle."""
        return self.places if self.grid.sides[0].wraps else None

    def thresholds(self, plan: Plan) -> Array:
        """Return what a resample must reach at each place to tie with the data."""
        observed = self.observed[:, 0]
        return tie_threshold(observed, tie_tolerance(plan.resolution, observed), 1.0)

    def resampled(self, draws: Array) -> Array:
        """Return the (length, batch) curves of a batch."""
        curves = np.empty((len(self.widths), len(draws)))
        curves[self.unused] = 0.0
        places = self.used.reshape(len(self.field.observed), -1)
        for points, values in self.field.tiles(draws):
            curves[places[:, points]] = self.field.evidence(values)
        return curves


class Counted(NamedTuple):
    """A batch's share of a ``Tally``, with the ``largest`` score of each resample."""

    raw: Array
    own: Any
    largest: Array
    kept: Any = None


class Tally(NamedTuple):
    """The test by the largest score, and p-values along the strip.

    ``raw`` are those of single points and ``counted`` the correction's own. A resample
    is as extreme as the data where it reaches the ``thresholds``. Of each batch
    something may be ``kept``.
    """

    strip: Strip
    outcome: Outcome
    scores: Array
    thresholds: Array
    raw: Array
    counted: Array
    kept: list[Any]

    def corrected(self, adjusted: Array | None = None, rule: bool = False) -> Corrected:
        """Finish with adjusted p-values, by default those of the scores.

        Under a ``rule`` their smallest is the p-value, and not that of the maximum.
        """
        outcome, ranking = self.outcome, self.outcome.calibration
        assert isinstance(ranking, NullRanking)
        adjusted = ranking.pvalues(self.scores) if adjusted is None else adjusted
        if rule:
            pvalue = float(adjusted[self.strip.places].min())
            combined = CombinedRanking(pvalue, ranking.smallest_pvalue, ranking.excess)
            outcome = outcome._replace(calibration=combined)
        curves = self.raw, adjusted, self.scores
        return Corrected(outcome, *(curve[self.strip.places] for curve in curves))


def tally(
    strip: Strip,
    plan: Plan,
    *,
    count: Callable[[Array, Array], Array] | None = None,
    scores: Array | None = None,
    largest: Callable[[Array], Array] | None = None,
    keep: Callable[[Array], Any] | None = None,
) -> Tally:
    """Go through the resamples, a batch of (length, batch) curves at a time.

    ``count(curves, thresholds)`` returns counts that are added up. ``largest(curves)``
    replaces the plain maximum, for a correction that has ``scores`` of its own.
    What ``keep(curves)`` returns is listed.
    """
    thresholds = strip.thresholds(plan)
    work = partial(_batch, strip, thresholds, count, largest, keep)
    return add_batches(
        strip, plan, work, strip.field.width + 2 * len(thresholds), scores
    )


def add_batches(
    strip: Strip,
    plan: Plan,
    work: Callable[[Array], Counted],
    width: int,
    scores: Array | None = None,
) -> Tally:
    """Add up what ``work`` counts in each batch, in ``width`` floats a resample."""
    observed, resampler = strip.observed[:, 0], plan.resampler(strip.field.scheme)
    raw: Any = 1  # the data count as one resample
    counts: Any = 1
    maxima, kept = [], []
    for reaching, own, top, more in resampler.batches(work, width):
        raw, counts = raw + reaching, counts + own
        maxima.append(top)
        kept.append(more)
    null, total = np.concatenate(maxima), resampler.n_resamples + 1
    scores = observed if scores is None else scores
    ranking = plan.rank(scores.max(), null, observed)
    outcome = Outcome(ranking.observed, ranking, resampler, null)
    thresholds = strip.thresholds(plan)
    return Tally(strip, outcome, scores, thresholds, raw / total, counts / total, kept)


def count_rows(flags: Array) -> Array:
    counts = np.bitwise_count(np.packbits(flags, axis=1))
    return counts.T.sum(axis=0, dtype=np.int32)


def _batch(
    strip: Strip, thresholds: Array, count: Any, largest: Any, keep: Any, draws: Array
) -> Counted:
    curves = strip.resampled(draws)
    return Counted(
        count_rows(curves >= thresholds[:, None]),
        0 if count is None else count(curves, thresholds),
        curves.max(axis=0) if largest is None else largest(curves),
        keep and keep(curves),
    )
