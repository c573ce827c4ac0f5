"""The parts of the adaptive test."""

from typing import NamedTuple

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._inference.adaptive import Part, combine
from ..._inference.outcome import Outcome
from ..._inference.reductions import integral_of, maximum_of, neyman_of
from ..._input.grid import COEFFICIENTS
from ..._resampling.runner import Plan
from ..._statistics.scales import (
    Features,
    bends,
    cosines,
    ends,
    features_of,
    waves,
    windows,
)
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
_MAKERS = {"windows": windows, "bends": bends, "waves": waves, "ends": ends}
_BROAD, _FAINT = 10, 0.01


class Found(NamedTuple):
    """A part of the adaptive test, by the ``kind`` of its strongest feature.

    ``span`` has that feature's first and last column. It is ``faint`` if it varies a
    hundred times less than the curves.
    """

    name: str
    kind: str
    part: Part
    span: tuple[int, int] | None
    faint: bool


def adaptive(
    hypothesis: Hypothesis, pointwise: Pointwise, plan: Plan
) -> tuple[Outcome, tuple[Found, ...]]:
    """Combine the parts. Contrasts and cosines have no side for a one-sided test."""
    points = _points(hypothesis)
    features = {"integral": points, "points": points}
    kinds = ["windows"] if pointwise.sign else list(_MAKERS)
    for kind in kinds * (hypothesis.sample.grid.axis != COEFFICIENTS):
        if made := features_of(hypothesis, _MAKERS[kind], pointwise.joint):
            features[kind] = made
    if not pointwise.sign:
        features["neyman"] = coefficients(hypothesis, pointwise.joint)
    reductions = [integral_of(pointwise.field(hypothesis, summed=True))]
    for kind, one in list(features.items())[1:]:
        reduce = neyman_of if kind == "neyman" else maximum_of
        reductions.append(reduce(pointwise.for_combining(one.hypothesis)))
    outcome, parts = combine(reductions, [_KINDS[kind][1] for kind in features], plan)
    found: dict[str, Found] = {}
    for kind, reduction, part in zip(features, reductions, parts, strict=True):
        name, field = _KINDS[kind][0], reduction.field
        top = int(np.flatnonzero(field.layout.varying)[field.observed.argmax()])
        if name not in found or part.score > found[name].part.score:
            found[name] = _describe(kind, part, features[kind], top)
    return outcome, tuple(found.values())


def coefficients(hypothesis: Hypothesis, joint: bool) -> Features:
    """Return the cosine coefficients, unless the columns are coefficients already."""
    if hypothesis.sample.grid.axis == COEFFICIENTS:
        return _points(hypothesis)
    return features_of(hypothesis, cosines, joint) or _points(hypothesis)


def _points(hypothesis: Hypothesis) -> Features:
    columns = np.arange(len(hypothesis.scaled.varying))
    return Features(hypothesis, np.c_[columns, columns], np.ones(len(columns)))


def _describe(kind: str, part: Part, features: Features, top: int) -> Found:
    name, faint = _KINDS[kind][0], bool(features.sizes[top] < _FAINT)
    if kind == "neyman":
        kind = (
            "broad" if top % len(features.hypothesis.sample.grid) < _BROAD else "fine"
        )
    local = name in ("windows", "contrasts")
    first, last = features.spans[top].tolist()
    return Found(name, kind, part, (first, last) if local else None, faint)
