"""The parts of the adaptive test."""

from collections.abc import Iterator

import numpy as np

from .._design.hypothesis import Hypothesis
from .._fields.field import Field
from .._inference.adaptive import combined_test, largest_of, resample_each
from .._inference.outcome import Outcome
from .._inference.reductions import (
    Reduction,
    integral_of,
    maximum_of,
    neyman_of,
)
from .._input.domain import Domain
from .._input.line import COEFFICIENTS
from .._resampling.runner import Plan
from .._results.effects import Feature, PartFindings
from .._statistics.features.scales import (
    Features,
    Maker,
    features_of,
    makers,
    points_of,
)
from .._statistics.features.windows import FIRST_WAVE
from .._statistics.pointwise import Pointwise
from .._utils.typing import Array

# The six statistics weigh alike. Each is told in one of four parts, and is the largest
# over one or two kinds of feature.
_STATISTICS = (
    ("integral", ("integral",)),
    ("windows", ("points",)),
    ("windows", ("windows",)),
    ("contrasts", ("bends", "waves")),
    ("contrasts", ("ends",)),
    ("neyman", ("cosines",)),
)


def adaptive(
    hypothesis: Hypothesis, pointwise: Pointwise, plan: Plan, noise_floor: float
) -> tuple[Outcome, tuple[PartFindings, ...]]:
    """Combine the statistics that have a feature above the noise floor."""
    tried = {"integral", "points", *_kinds_of(hypothesis.sample.grid, pointwise.sign)}
    tested = resample_each(_reductions(hypothesis, pointwise, noise_floor), plan)
    statistics, names = [], []
    by_part: dict[str, list[PartFindings]] = {}
    for name, kinds in _STATISTICS:
        if tried.intersection(kinds):
            by_part.setdefault(name, [])
        if own := [one for one in tested if one.feature.kind in kinds]:
            statistics.append(largest_of(own))
            names.append(name)
    outcome, parts = combined_test(statistics, plan)
    for name, one, part in zip(names, statistics, parts, strict=True):
        by_part[name].append(PartFindings(name, one.feature, *part))
    return outcome, tuple(_told(name, found) for name, found in by_part.items())


def _told(name: str, statistics: list[PartFindings]) -> PartFindings:
    """Return the strongest of a part's statistics."""
    nothing = PartFindings(name, None, 0.0, 1.0, 1.0)
    return max(
        statistics, key=lambda one: (-one.pvalue, one.statistic), default=nothing
    )


def cosines_of(hypothesis: Hypothesis, pointwise: Pointwise) -> Hypothesis:
    """Return it on all cosines, unless it is on coefficients or gaps leave none."""
    grid, found = hypothesis.sample.grid, None
    if grid.axis != COEFFICIENTS:
        null = pointwise.errors.about_null(hypothesis)
        found = features_of(null, makers(grid)["cosines"], 0.0, pointwise.joint)
    return hypothesis if found is None else found.hypothesis


def _kinds_of(grid: Domain, sign: int) -> dict[str, Maker]:
    """Return the kinds that are tried beside the points. Only windows have a side."""
    kinds = makers(grid)
    if grid.axis == COEFFICIENTS:
        kinds = {kind: make for kind, make in kinds.items() if kind == "cosines"}
    return {kind: make for kind, make in kinds.items() if not sign or kind == "windows"}


def _reductions(
    hypothesis: Hypothesis, pointwise: Pointwise, noise_floor: float
) -> Iterator[tuple[Feature, Reduction]]:
    """Yield each kind's strongest feature and its statistic.

    Those of a volume are large, so nothing here keeps one kind while it makes the next.
    """
    grid, joint = hypothesis.sample.grid, pointwise.joint
    null = pointwise.errors.about_null(hypothesis)
    points = points_of(null, noise_floor, joint)
    yield from _of_points(points, pointwise, np.flatnonzero(hypothesis.scaled.varying))
    for kind, make in _kinds_of(grid, pointwise.sign).items():
        if grid.axis == COEFFICIENTS:
            yield from _of_kind(kind, points, pointwise)
        else:
            yield from _of_kind(
                kind, features_of(null, make, noise_floor, joint), pointwise
            )


def _of_points(
    points: Features, pointwise: Pointwise, everywhere: Array
) -> Iterator[tuple[Feature, Reduction]]:
    summed, of_regions = pointwise.summed_and_own(points.hypothesis)
    yield Feature("integral", everywhere), integral_of(summed)
    yield _strongest("points", of_regions, points), maximum_of(of_regions)


def _of_kind(
    kind: str, features: Features | None, pointwise: Pointwise
) -> Iterator[tuple[Feature, Reduction]]:
    if features is not None:
        field = pointwise.field(features.hypothesis, about_null=True)
        reduction = neyman_of(field) if kind == "cosines" else maximum_of(field)
        yield _strongest(kind, field, features), reduction


def _strongest(kind: str, field: Field, features: Features) -> Feature:
    columns, evidence = np.flatnonzero(field.layout.varying), field.observed[0]
    size = len(field.layout.grid)
    if kind == "cosines":
        summed = _summed_by_neyman(evidence / max(field.central, 1), columns // size)
        evidence = np.where(summed, evidence, -1.0)
    top = int(columns[evidence.argmax()])
    number = top % size
    if kind == "waves":
        number += FIRST_WAVE
    return Feature(kind, features.covered(top), number)


def _summed_by_neyman(f_values: Array, channels: Array) -> Array:
    """Mark the coefficients in the partial sum that gives Neyman's statistic."""
    scores = np.empty(len(f_values))
    for channel in np.unique(channels):
        own = f_values[channels == channel]
        scores[channels == channel] = np.cumsum(own - 1) / np.sqrt(
            1 + np.arange(len(own))
        )
    last = scores.argmax()
    return (channels == channels[last]) & (np.arange(len(scores)) <= last)
