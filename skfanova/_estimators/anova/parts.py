"""The parts of the adaptive test."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._inference.adaptive import Part, combine
from ..._inference.outcome import Outcome
from ..._inference.reductions import Reduction, integral_of, maximum_of, neyman_of
from ..._input.line import COEFFICIENTS
from ..._input.typing import Array
from ..._resampling.runner import Plan
from ..._statistics.field import Field
from ..._statistics.scales import Features, features_of, makers
from ..._statistics.terms import Pointwise

# The part and the weight of each kind of feature. Where bends and waves do best they do
# so by far, and need little.
_KINDS = {
    "integral": ("integral", 0.14),
    "points": ("windows", 0.36),
    "windows": ("windows", 0.05),
    "bends": ("contrasts", 0.025),
    "waves": ("contrasts", 0.025),
    "ends": ("contrasts", 0.16),
    "neyman": ("neyman", 0.24),
}
_BROAD, _FAINT = 10, 0.01


class Found(NamedTuple):
    """A part of the adaptive test, by the ``kind`` of its strongest feature.

    ``columns`` are those that it looks at, if it is local. It is ``faint`` if it varies
    a hundred times less than the curves.
    """

    name: str
    kind: str
    part: Part
    columns: Array | None
    faint: bool


def adaptive(
    hypothesis: Hypothesis, pointwise: Pointwise, plan: Plan
) -> tuple[Outcome, tuple[Found, ...]]:
    """Combine the parts. Contrasts and cosines have no side for a one-sided test."""
    reductions: list[Reduction] = []
    kinds = []
    for kind, features in _features(hypothesis, pointwise):
        if kind == "integral":
            reductions.append(integral_of(pointwise.field(hypothesis, summed=True)))
        elif kind == "points" and pointwise.sums_and_combines(hypothesis):
            reductions.append(maximum_of(reductions[0].field))
        else:
            reduce = neyman_of if kind == "neyman" else maximum_of
            reductions.append(reduce(pointwise.for_combining(features.hypothesis)))
        # Only their description is kept, since the features of a volume are large.
        kinds.append(_describe(kind, reductions[-1].field, features))
    outcome, parts = combine(reductions, [weight for weight, _ in kinds], plan)
    found: dict[str, Found] = {}
    for (_, describe), part in zip(kinds, parts, strict=True):
        one = describe(part=part)
        if one.name not in found or part.score > found[one.name].part.score:
            found[one.name] = one
    return outcome, tuple(found.values())


def _features(
    hypothesis: Hypothesis, pointwise: Pointwise
) -> Iterator[tuple[str, Features]]:
    """Make one kind of feature after another."""
    grid = hypothesis.sample.grid
    yield from dict.fromkeys(("integral", "points"), _points(hypothesis)).items()
    for kind, make in makers(grid).items():
        if pointwise.sign and kind != "windows":
            continue
        if kind == "neyman":
            yield kind, coefficients(hypothesis, pointwise.joint)
        elif grid.axis != COEFFICIENTS and (
            made := features_of(hypothesis, make, pointwise.joint)
        ):
            yield kind, made


def coefficients(hypothesis: Hypothesis, joint: bool) -> Features:
    """Return the cosine coefficients, unless the columns are coefficients already."""
    if hypothesis.sample.grid.axis == COEFFICIENTS:
        return _points(hypothesis)
    cosines = makers(hypothesis.sample.grid)["neyman"]
    return features_of(hypothesis, cosines, joint) or _points(hypothesis)


def _points(hypothesis: Hypothesis) -> Features:
    return Features(hypothesis, np.atleast_1d, np.ones(len(hypothesis.scaled.varying)))


def _describe(
    kind: str, field: Field, features: Features
) -> tuple[float, Callable[..., Found]]:
    """Return a kind's weight, and its ``Found`` but for the ``part``."""
    top = int(np.flatnonzero(field.layout.varying)[field.observed.argmax()])
    (name, weight), faint = _KINDS[kind], bool(features.sizes[top] < _FAINT)
    if kind == "neyman":
        kind = "broad" if top % len(field.layout.grid) < _BROAD else "fine"
    columns = features.covered(top) if name in ("windows", "contrasts") else None
    return weight, partial(Found, name, kind, columns=columns, faint=faint)
