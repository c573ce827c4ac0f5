"""Planned contrasts and trends, as weights of a factor's levels."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._input.groups import Groups
from .._utils.messages import listing, quote
from .._utils.typing import Array

_DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
_EXAMPLE = "{'treated - control': {'low': 0.5, 'high': 0.5, 'control': -1}}"


def read_contrasts(wanted: Any, levels: Groups) -> dict[Any, Array]:
    """Return the weights of each contrast by its name; a trend names itself."""
    if isinstance(wanted, str):
        wanted = {wanted: wanted}
    if not isinstance(wanted, Mapping) or not wanted:
        raise TypeError(f"contrasts must be a dict such as {_EXAMPLE}; got {wanted!r}.")
    return {
        name: _trend(one, levels)
        if isinstance(one, str)
        else _weights(name, one, levels)
        for name, one in wanted.items()
    }


def _weights(name: Any, given: Any, levels: Groups) -> Array:
    if not hasattr(given, "items"):
        raise TypeError(
            f"The contrast {quote(name)} must give a weight for each of its levels by "
            f"name, as in {_EXAMPLE}; got {given!r}."
        )
    weights = np.zeros(len(levels))
    for level, weight in given.items():
        if not (isinstance(weight, Real) and np.isfinite(float(weight))):
            raise TypeError(
                f"The weights of {quote(name)} must be finite numbers; got {weight!r}."
            )
        weights[levels.position(level, f"A level of {quote(name)}")] = weight
    size = np.abs(weights).sum()
    if not size or abs(weights.sum()) > 1e-6 * size:
        raise ValueError(
            f"The weights of {quote(name)} must sum to zero and not all be zero, but "
            f"they sum to {weights.sum():.3g}. Write thirds as 1/3; for the means "
            "themselves use confidence_bands()."
        )
    return weights - (weights != 0) * weights.sum() / np.count_nonzero(weights)


def _trend(kind: str, levels: Groups) -> Array:
    """Return the weights of the leading coefficient of a polynomial in the levels."""
    if kind not in _DEGREES:
        raise ValueError(f"A trend must be one of {listing(_DEGREES)}; got {kind!r}.")
    values = _places(levels)
    degree, span = _DEGREES[kind], np.ptp(values)
    if len(set(values)) <= degree:
        raise ValueError(
            f"A {kind} trend needs {degree + 1} levels, and there are {len(levels)}. "
            "Ask for a lower one."
        )
    powers = np.vander((values - values.mean()) / span, degree + 1)
    return np.linalg.pinv(powers)[0] / span**degree


def _places(levels: Groups) -> Array:
    """Return the levels as numbers, or else their even steps along an ordered scale."""
    try:
        return np.array([float(label) for label in levels.names])
    except (TypeError, ValueError):
        if levels.scale:
            return np.array([1.0 * levels.scale.index(one) for one in levels.names])
        raise ValueError(
            "A trend needs levels that are numbers, or an ordered Categorical, but "
            f"they are {listing(levels.names)}. Or give each level its weight, as in "
            "{'trend': {'low': -1, 'middle': 0, 'high': 1}} for three even steps."
        ) from None
