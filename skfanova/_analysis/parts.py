"""The parts of the adaptive test."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._design.hypothesis import Hypothesis
from .._inference.adaptive import combined_test
from .._inference.outcome import Outcome
from .._inference.reductions import (
    Reduction,
    integral_of,
    largest_of,
    maximum_of,
    neyman_of,
)
from .._input.line import COEFFICIENTS
from .._resampling.runner import Plan
from .._results.effects import Feature, PartFindings
from .._statistics.features.scales import Features, features_of, makers, points_of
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


class _Tested(NamedTuple):
    """A kind's statistic, and its strongest feature."""

    reduction: Reduction
    feature: Feature


def adaptive(
    hypothesis: Hypothesis, pointwise: Pointwise, plan: Plan, noise_floor: float
) -> tuple[Outcome, tuple[PartFindings, ...]]:
    """Combine the statistics that have a feature above the noise floor."""
    tested = dict(_test_kinds(hypothesis, pointwise, noise_floor))
    reductions, strongest = [], []
    by_part: dict[str, list[PartFindings]] = {}
    for name, kinds in _STATISTICS:
        if any(kind in tested for kind in kinds):
            by_part.setdefault(name, [])
        if own := [one for kind in kinds if (one := tested.get(kind))]:
            reductions.append(largest_of([one.reduction for one in own]))
            strongest.append((name, max(own, key=lambda one: one.reduction.observed)))
    outcome, parts = combined_test(reductions, plan)
    for (name, (_, feature)), part in zip(strongest, parts, strict=True):
        by_part[name].append(PartFindings(name, feature, *part))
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


def _test_kinds(
    hypothesis: Hypothesis, pointwise: Pointwise, noise_floor: float
) -> Iterator[tuple[str, _Tested | None]]:
    """Test one kind of feature after another, since those of a volume are large."""
    grid, joint = hypothesis.sample.grid, pointwise.joint
    null = pointwise.errors.about_null(hypothesis)
    points = points_of(null, noise_floor, joint)
    summed, of_regions = pointwise.summed_and_own(points.hypothesis)
    everywhere = np.flatnonzero(hypothesis.scaled.varying)
    yield "integral", _Tested(integral_of(summed), Feature("integral", everywhere))
    yield "points", _with_strongest("points", maximum_of(of_regions), points)
    for kind, make in makers(grid).items():
        if pointwise.sign and kind != "windows":  # the others have no side
            continue
        if grid.axis != COEFFICIENTS:
            features = features_of(null, make, noise_floor, joint)
            yield kind, features and _test(kind, features, pointwise)
        elif kind == "cosines":
            yield kind, _test(kind, points, pointwise)


def _test(kind: str, features: Features, pointwise: Pointwise) -> _Tested:
    field = pointwise.field(features.hypothesis, about_null=True)
    reduction = neyman_of(field) if kind == "cosines" else maximum_of(field)
    return _with_strongest(kind, reduction, features)


def _with_strongest(kind: str, reduction: Reduction, features: Features) -> _Tested:
    field = reduction.field
    columns, evidence = np.flatnonzero(field.layout.varying), field.observed[0]
    size = len(field.layout.grid)
    if kind == "cosines":
        summed = _summed_by_neyman(evidence / max(field.central, 1), columns // size)
        evidence = np.where(summed, evidence, -1.0)
    top = int(columns[evidence.argmax()])
    number = top % size
    if kind == "waves":
        number += FIRST_WAVE
    return _Tested(reduction, Feature(kind, features.covered(top), number))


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
