"""One term of a model of visits, each at a time of its own."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._input.domain import Domain
from .._input.groups import Groups
from .._input.ids import Ids
from .._input.missing import Missing
from .._input.sample import EPSILON, Curves, Sample, Scaled, centre_seen
from .._input.visits import NEEDS_TERMS, Clock
from .._utils.messages import listing, quote
from .._utils.typing import Array
from .cells import varies_within
from .clustered import Clustered
from .comparisons import Marginals, Means
from .facts import DesignFacts, VisitFacts
from .formula import find_term
from .hypothesis import Family, Hypothesis
from .rows import RowDesign, units_of_rows
from .straight import ByRow, StraightLine
from .strata import Strata, rowwise_product
from .subjects import REUSED_IDS, subjects_by_slot
from .table import read_terms
from .time_basis import (
    choose_size,
    common_range,
    covered_points,
    largest_size,
    leverages,
    splines_at,
    unvisited,
)
from .units import FEWEST
from .variables import factors_of
from .visits import VisitFit, Visits

_FEW = 0.05  # of the visits


@dataclass(frozen=True, kw_only=True)
class SplineSample(Sample):
    """Its curves are the K B-splines, of which every fitted curve is a weighted sum.

    ``groups`` counts subjects, and ``spanning`` those whose visits span each point.
    ``channel_units`` has the centre and the scale of each channel's visits.
    """

    channel_units: Scaled
    spanning: Array

    @cached_property
    def scaled(self) -> Scaled:
        own, varying = self.channel_units, ~np.asarray(self.left_out)
        mean, scale, resolution = (
            np.repeat(one, len(self.grid))
            for one in (own.mean, own.scale, own.resolution)
        )
        splines = self.columns[:, varying]
        return Scaled(
            splines,
            varying,
            np.where(varying, mean, np.nan),
            scale[varying],
            np.maximum(resolution[varying], EPSILON),
            np.ones(splines.shape, dtype=bool),
        )

    @property
    def n_observed(self) -> Array:
        return self.spanning


class VisitValues(NamedTuple):
    """The (N, n_channels) ``values`` of the visits, and those ``scaled``."""

    values: Array
    scaled: Scaled
    clock: Clock
    has_channels: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseDesign(RowDesign):
    """``n_basis`` is K, which was perhaps ``chosen`` from the data."""

    units: Visits
    measured: VisitValues
    n_basis: int
    chosen: bool

    def splines_on(self, grid: Any, channel_names: Any) -> Curves:
        """Return the B-splines on the user's grid, or on the default one."""
        clock = self.measured.clock
        if grid is None:
            domain = clock.even_grid(*common_range(clock.numbers, self.units.cells))
        else:
            domain = clock.read_grid(grid)
        return self._splines(domain, channel_names)

    def finer(self, sample: Sample) -> tuple["SparseDesign", Sample] | None:
        """Double a K that was chosen. The best for a test would misplace a peak."""
        (values, scaled, clock, _), units = self.measured, self.units
        size = min(2 * self.n_basis, largest_size(clock.numbers, units.cells))
        if not self.chosen or size <= self.n_basis:
            return None
        fits = _fits(units, clock.numbers, _with_gaps(values, scaled), size)
        design = replace(self, units=replace(units, fits_by_channel=fits), n_basis=size)
        return design, design.arrange(
            design._splines(sample.grid, sample.channel_names)
        )

    def _splines(self, domain: Domain, channel_names: Any) -> Curves:
        times = self.measured.clock.numbers
        splines = splines_at(self._places(domain), times, self.n_basis).T
        if self.measured.has_channels:
            splines = splines[:, None].repeat(len(self.units.fits_by_channel), axis=1)
        return Curves(splines, domain, channel_names)

    def arrange(self, curves: Curves) -> Sample:
        """Leave out the points that some cell does not cover (S4)."""
        (values, scaled, clock, _), points = self.measured, self._places(curves.grid)
        splines = curves.values.reshape(self.n_basis, -1, len(points))[:, 0]
        covered, determined, spanning = [], [], []
        for y, fit in zip(values.T, self.units.fits_by_channel, strict=True):
            rows = np.flatnonzero(~np.isnan(y))
            cells = [groups.take(rows) for groups in self.units.cells]
            covered.append(covered_points(points, clock.numbers[rows], cells))
            determined.append(fit.determines(splines))
            spanning.append(self._spanning(rows, points))
        # Where nobody is seen, the curve must be at least as sure as one visit.
        steady = leverages(points, clock.numbers, self.n_basis) <= 1 + 1e-9
        usable = np.array(covered) & determined & steady
        if not usable.any(axis=1).all():
            raise ValueError(self._nothing_left(np.any(covered, axis=1).all()))
        counts = np.stack(spanning, axis=1)
        return SplineSample(
            curves.values,
            curves.grid,
            self._subjects_by_cell[0],
            curves.channel_names,
            left_out=~usable.ravel(),
            channel_units=scaled,
            spanning=counts if self.measured.has_channels else counts[:, 0],
        )

    def hypothesis(self, sample: Sample) -> Hypothesis:
        return replace(super().hypothesis(sample), n_cells=1)

    def shown_means(self, sample: Sample) -> Family:
        """Return the mean of each shown group, at the medians of its covariates."""
        strata, groups, found = self.strata, self.shown_groups(), []
        for rows in groups.members:
            own = {name: strata.between[name].values[rows] for name in self.term}
            levels = {n: int(x[0]) for n, x in own.items() if n in strata.factors}
            values = {n: float(np.median(x)) for n, x in own.items() if n not in levels}
            found.append(strata.marginal(levels, values=values))
        means = {"": Means(*map(np.array, zip(*found, strict=True)))}
        model, units = strata.model(strata.parts()), self.units
        return Marginals(sample, sample.scaled, model, units, groups, means).means()

    def facts(self) -> DesignFacts:
        clock = self.measured.clock
        ends = clock.numbers.min(), clock.numbers.max()
        common = common_range(clock.numbers, self.units.cells)
        visits = VisitFacts(
            " to ".join(map(clock.show, ends)),
            None if common == ends else " to ".join(map(clock.show, common)),
            self.n_basis,
            self.chosen,
            [" to ".join(map(clock.show, ends)) for ends in unvisited(clock.numbers)],
        )
        return super().facts()._replace(visits=visits, shared_slopes=())

    def doubts(self) -> list[str]:
        assert self.subjects is not None
        ids, found = Groups.numbered(self.units.owners), super().doubts()
        found += self._doubts_of_rows()
        for name, factor in factors_of(self.strata.between).items():
            if 0 < (changing := varies_within(factor.codes, ids)).sum() < FEWEST:
                found.append(
                    f"The column {quote(name)} changes within only some subjects "
                    f"({listing(self.subjects.labels[changing])}). Check their labels. "
                    + REUSED_IDS.partition(";")[0]
                    + "."
                )
        return found

    def straight_lines(self, rows: Array) -> Iterable[StraightLine]:
        """Return them in the design's own order of visits, beside all its curves."""
        times, ids = self.measured.clock.numbers, Groups.numbered(self.units.owners)
        splines = splines_at(times, times, self.n_basis)
        return (
            line._replace(matrix=rowwise_product(line.matrix, splines), within=None)
            for line in ByRow(self.strata, (ids,)).straight_lines(rows)
        )

    def _doubts_of_rows(self) -> list[str]:
        values, _, clock, _ = self.measured
        times, found = clock.numbers, []
        for start, end in unvisited(times):
            apart = min(times[times <= start], times[times >= end], key=len)
            if end - start > np.ptp(times) / 2 and len(apart) <= _FEW * len(times):
                found.append(
                    f"times holds {clock.show(apart[0])}, far from nearly all others, "
                    "as a slip or a code would be. Correct it, or drop those visits."
                )
        rows = np.c_[self.units.owners, times, np.nan_to_num(values)]
        if np.unique(rows, axis=0, return_counts=True)[1].min() > 1:
            found.append(
                "Every visit is there more than once, as when a file is appended to "
                "itself. Drop the copies, as with pandas.DataFrame.drop_duplicates."
            )
        return found

    def _estimates(self, scaled: Scaled, weights: Array) -> Array:
        fits = self.units.fits_by_channel
        counts = scaled.varying.reshape(len(fits), -1).sum(axis=1)
        each = zip(fits, np.split(scaled.values, counts.cumsum()[:-1], 1), strict=True)
        return np.vstack([fit.weights(weights, own) @ fit.theta for fit, own in each]).T

    def _places(self, domain: Domain) -> Array:
        return domain.fold(self.measured.clock.places(domain.axes[0]))

    @cached_property
    def _subjects_by_cell(self) -> tuple[Groups, Array]:
        """The cell of each pair of a cell and a subject, and each visit's pair."""
        cells, units = self.strata.row_groups(), self.units
        keys = cells.codes * units.count + units.owners
        _, first, pairs = np.unique(keys, return_index=True, return_inverse=True)
        return cells.take(first), pairs

    def _spanning(self, rows: Array, points: Array) -> Array:
        """Count each cell's subjects with a visit at or before, and at or after."""
        (groups, pairs), times = self._subjects_by_cell, self.measured.clock.numbers
        first, last = (np.full(len(groups.codes), end) for end in (np.inf, -np.inf))
        np.minimum.at(first, pairs[rows], times[rows])
        np.maximum.at(last, pairs[rows], times[rows])
        spans = (first[:, None] <= points) & (points <= last[:, None])
        return np.array([spans[own].sum(axis=0) for own in groups.members])

    def _nothing_left(self, covered: bool) -> str:
        if covered:
            return (
                "The visits do not determine the model's curves at any time of the "
                "grid. Lower n_basis; and if a covariate is the time itself, leave it "
                "out, since every term already changes with time."
            )
        clock = self.measured.clock
        span = map(clock.show, common_range(clock.numbers, self.units.cells))
        return (
            "No time of the grid is covered by the visits of every group, which run "
            f"from {' to '.join(span)}. Leave grid out, and drop any channel that is "
            "seen at other times."
        )


class VisitRequest(NamedTuple):
    """The parameters that shape the design; ``n_basis`` is None for "auto"."""

    formula: Any
    term: Any
    n_basis: int | None


def read_visits(
    table: Any, given: Ids, X: Any, values: Array, request: VisitRequest
) -> SparseDesign:
    """Read the design of checked ``values``, and fit the visits that have any."""
    shape, rows = values.shape, Missing.of(values).rows
    clock = Clock.of(given.times, X, shape, rows)
    terms, variables = read_terms(table, request.formula, X, shape, False, rows)
    ids = given.coded(X, shape, rows)[0]
    assert ids is not None
    everyone = np.ones(len(ids), dtype=bool)
    subjects, owners, order = subjects_by_slot(ids, np.arange(len(rows)), everyone)
    variables = {name: one.take(rows[order]) for name, one in variables.items()}
    for factor in factors_of(variables).values():
        if len(factor) < 2:
            raise ValueError(
                f"Column {quote(factor.name)} of the design has one group (one class, "
                f"n_samples={len(rows)}), so there is nothing to compare. {NEEDS_TERMS}"
            )
    strata = Strata(terms, variables, {}, len(rows)).checked()
    units, clock = (
        units_of_rows(strata, owners, []),
        clock._replace(numbers=clock.numbers[order]),
    )
    columns = values.reshape(len(values), -1)[rows[order]]
    scaled, times = _standardised(columns, units.cells), clock.numbers
    _require_common_times(clock, units.cells)
    ys = _with_gaps(columns, scaled)
    size = request.n_basis or choose_size(times, ys, units.cells)
    _require_size(size, times, units.matrix.shape[1])
    fits, by_subject = _fits(units, times, ys, size), Groups.numbered(owners)
    return SparseDesign(
        strata,
        find_term(request.term, terms),
        subjects,
        units=Visits(
            owners,
            units.matrix,
            units.cells,
            units.variance_groups,
            fits_by_channel=fits,
        ),
        within=tuple(
            name
            for name, one in variables.items()
            if varies_within(one.values, by_subject).any()
        ),
        measured=VisitValues(columns, scaled, clock, values.ndim == 2),
        n_basis=size,
        chosen=request.n_basis is None,
    )


def _with_gaps(columns: Array, scaled: Scaled) -> Array:
    return np.where(np.isnan(columns), np.nan, scaled.values)


def _fits(units: Clustered, times: Array, ys: Array, size: int) -> tuple[VisitFit, ...]:
    splines = splines_at(times, times, size)
    return tuple(VisitFit.of(units, splines, y) for y in ys.T)


def _standardised(columns: Array, cells: tuple[Groups, ...]) -> Scaled:
    for number, y in enumerate(columns.T):
        name = "X" if columns.shape[1] == 1 else f"Column {number} of X"
        for groups in cells:
            counts = np.bincount(groups.codes, ~np.isnan(y))
            if not counts.all():
                raise ValueError(
                    f"{name} has no value in the group "
                    f"{quote(groups.labels[counts.argmin()])}. Leave it out."
                )
        if np.nanmax(y) - np.nanmin(y) <= 4 * EPSILON * np.nanmax(np.abs(y)):
            raise ValueError(
                f"{name} does not vary, so there is nothing to test. Check that it "
                "holds the measurements."
            )
    return centre_seen(columns)


def _require_common_times(clock: Clock, cells: tuple[Groups, ...]) -> None:
    start, end = common_range(clock.numbers, cells)
    if start >= end:
        raise ValueError(
            f"The groups cover no stretch of time together: one starts at "
            f"{clock.show(start)}, and one ends at {clock.show(end)}. Drop that group; "
            "or if the times are dates, pass the time since each subject's start."
        )


def _require_size(size: int, times: Array, n_columns: int) -> None:
    most = min(len(np.unique(times)), (len(times) - 1) // n_columns)
    if size > most:
        remedy = f"Lower n_basis to {most}, or pass 'auto'."
        raise ValueError(
            f"{len(times)} visits at {len(np.unique(times))} different times are too "
            f"few for {n_columns} curves of {size} basis functions. "
            + (remedy if most > 1 else "Merge levels, or leave terms out.")
        )
