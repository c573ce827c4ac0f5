"""One pass over a field's resamples, keeping only what a correction counts."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._input.grid import Grid
from ..._input.typing import Array
from ..._resampling.pvalues import (
    CombinedRanking,
    NullRanking,
    tie_threshold,
    tie_tolerance,
)
from ..._resampling.runner import Plan
from ..._statistics.field import Field
from ..outcome import Outcome


class Corrected(NamedTuple):
    """A global test, and (n_panels, n_points) p-values and the scores behind them."""

    outcome: Outcome
    raw: Array
    adjusted: Array
    scores: Array


class Line:
    """A field's panels end to end, with a zero between points that are no neighbours.

    Constant points are zero too. ``widths`` are the points' weights over their mean,
    ``stretches`` numbers the runs of neighbours, and ``observed`` is (length, 1).
    """

    def __init__(self, field: Field, grid: Grid) -> None:
        varying = np.tile(field.layout.varying, len(field.observed))
        n_panels = len(varying) // len(grid)
        stretches = np.tile(np.append(True, ~grid.joined), n_panels).cumsum() - 1
        self.field, places = field, np.arange(len(varying)) + stretches
        self.places, self.used = places.reshape(n_panels, -1), places[varying]
        self.widths, self.stretches = np.zeros((2, places[-1] + 1))
        self.widths[self.places] = grid.weights / grid.weights.mean()
        self.stretches[places] = stretches + 1
        self.observed = self.lay(field.observed[..., None])

    def lay(self, values: Array) -> Array:
        """Turn (n_panels, n_varying, batch) values into (length, batch) curves."""
        values = self.field.evidence(values).reshape(len(self.used), -1)
        if len(values) == len(self.widths):
            return values
        curves = np.zeros((len(self.widths), values.shape[1]))
        curves[self.used] = values
        return curves


class Tally(NamedTuple):
    """The test by the largest score, and p-values along the line.

    ``raw`` are those of single points and ``counted`` the correction's own. A resample
    is as extreme as the data where it reaches the ``thresholds``.
    """

    line: Line
    outcome: Outcome
    scores: Array
    thresholds: Array
    raw: Array
    counted: Array

    def corrected(self, adjusted: Array | None = None, rule: bool = False) -> Corrected:
        """Finish with adjusted p-values, by default those of the scores.

        Under a ``rule`` their smallest is the p-value, and not that of the maximum.
        """
        outcome, ranking = self.outcome, self.outcome.calibration
        assert isinstance(ranking, NullRanking)
        adjusted = ranking.pvalues(self.scores) if adjusted is None else adjusted
        if rule:
            pvalue = float(adjusted[self.line.places].min())
            combined = CombinedRanking(pvalue, ranking.smallest_pvalue, ranking.excess)
            outcome = outcome._replace(calibration=combined)
        curves = self.raw, adjusted, self.scores
        return Corrected(outcome, *(curve[self.line.places] for curve in curves))


def tally(
    line: Line,
    plan: Plan,
    *,
    count: Callable[[Array, Array], Array] | None = None,
    scores: Array | None = None,
    largest: Callable[[Array], Array] | None = None,
) -> Tally:
    """Go through the resamples, a batch of (length, batch) curves at a time.

    ``count(curves, thresholds)`` returns counts that are added up. ``largest(curves)``
    replaces the plain maximum, for a correction that has ``scores`` of its own.
    """
    observed, field = line.observed[:, 0], line.field
    thresholds = tie_threshold(observed, tie_tolerance(plan.resolution, observed), 1.0)
    resampler = plan.resampler(field.scheme)
    work = partial(_batch, line, thresholds, count, largest)
    raw: Any = 1  # the data count as one resample
    counts: Any = 1
    maxima = []
    for reaching, own, top in resampler.batches(work, field.width + len(observed)):
        raw, counts = raw + reaching, counts + own
        maxima.append(top)
    null, total = np.concatenate(maxima), resampler.n_resamples + 1
    scores = observed if scores is None else scores
    ranking = plan.rank(scores.max(), null, observed)
    outcome = Outcome(ranking.observed, ranking, resampler, null)
    return Tally(line, outcome, scores, thresholds, raw / total, counts / total)


def count_rows(flags: Array) -> Array:
    # A batch is short enough for 16 bits, which add far faster than 64.
    return flags.view(np.uint8).sum(axis=1, dtype=np.uint16).astype(np.int32)


def _batch(
    line: Line, thresholds: Array, count: Any, largest: Any, draws: Array
) -> tuple[Array, Any, Array]:
    curves = line.lay(line.field.whole(draws))
    return (
        count_rows(curves >= thresholds[:, None]),
        0 if count is None else count(curves, thresholds),
        curves.max(axis=0) if largest is None else largest(curves),
    )
