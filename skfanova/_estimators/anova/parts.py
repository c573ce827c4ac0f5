"""The parts of the adaptive test."""

from typing import NamedTuple

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._inference.adaptive import Part, combine
from ..._inference.outcome import Outcome
from ..._inference.reductions import integral_of, maximum_of, neyman_of
from ..._input.line import COEFFICIENTS
from ..._input.typing import Array
from ..._resampling.runner import Plan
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
    points = _points(hypothesis)
    features = {"integral": points, "points": points}
    own = makers(hypothesis.sample.grid)
    kinds = ["windows"] if pointwise.sign else [k for k in own if k != "neyman"]
    for kind in kinds * (hypothesis.sample.grid.axis != COEFFICIENTS):
        if made := features_of(hypothesis, own[kind], pointwise.joint):
            features[kind] = made
    if "neyman" in own and not pointwise.sign:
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
    cosines = makers(hypothesis.sample.grid)["neyman"]
    return features_of(hypothesis, cosines, joint) or _points(hypothesis)


def _points(hypothesis: Hypothesis) -> Features:
    return Features(hypothesis, np.atleast_1d, np.ones(len(hypothesis.scaled.varying)))


def _describe(kind: str, part: Part, features: Features, top: int) -> Found:
    name, faint = _KINDS[kind][0], bool(features.sizes[top] < _FAINT)
    if kind == "neyman":
        kind = (
            "broad" if top % len(features.hypothesis.sample.grid) < _BROAD else "fine"
        )
    local = name in ("windows", "contrasts")
    return Found(name, kind, part, features.covered(top) if local else None, faint)
