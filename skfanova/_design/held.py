"""Covariates that are held at chosen values, as by ``at={"age": [20, 60]}``."""

import math
from collections.abc import Mapping
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._input.groups import Groups
from .._utils.messages import listing, quote, warn
from .variables import Numeric, Variable

Held = dict[str, tuple[float, ...]]  # the values of each column


class Setting(NamedTuple):
    """One value of each column: in ``words``, and as the variables' ``values``."""

    words: list[str]
    values: dict[str, float]


def read_held(at: Any, variables: Mapping[str, Variable]) -> Held:
    """Check the user's values, and warn of those that lie beyond the data."""
    if not isinstance(at, Mapping):
        raise TypeError(f"at must be a dict such as {{'age': [20, 60]}}; got {at!r}.")
    spans = {v.source: v.span for v in variables.values() if isinstance(v, Numeric)}
    held = {}
    for key, given in at.items():
        if (name := str(key)) not in spans:
            raise ValueError(_no_covariate(name, list(spans), variables))
        held[name] = values = _as_numbers(name, given)
        low, high = spans[name]
        if beyond := [value for value in values if not low <= value <= high]:
            warn(
                f"at has {name} = {', '.join(map(_text, beyond))}, outside the "
                f"observed range, {low:g} to {high:g}. The curves there are "
                "extrapolated, and their bands hold only if the model does. Choose "
                "values within it."
            )
    return held


def settings_of(held: Held, variables: Mapping[str, Variable]) -> list[Setting]:
    """Return each combination of the values, the last column's fastest."""
    found = []
    for combination in product(*held.values()):
        chosen = dict(zip(held, combination, strict=True))
        values = {
            name: one.value_for(chosen[one.source])
            for name, one in variables.items()
            if isinstance(one, Numeric) and one.source in chosen
        }
        found.append(Setting([f"{n} = {_text(x)}" for n, x in chosen.items()], values))
    return found


def as_levels(name: str, values: tuple[float, ...]) -> Groups:
    """Return a column's values as the levels that are compared."""
    labels = np.array([f"{name} {_text(value)}" for value in values], dtype=object)
    return Groups(labels, np.arange(len(values)), np.ones(len(values), int))


def _text(value: float) -> str:
    return f"{value:.6g}" if abs(value) < 1e3 else f"{value:.12g}"


def _as_numbers(name: str, given: Any) -> tuple[float, ...]:
    items = np.atleast_1d(np.array(given, dtype=object)).tolist()
    if not items or not all(isinstance(x, Real) and math.isfinite(x) for x in items):
        raise ValueError(
            f"at[{name!r}] must be a finite number, or a list of such; got {given!r}."
        )
    return tuple({_text(float(x)): float(x) for x in items}.values())


def _no_covariate(
    name: str, known: list[str], variables: Mapping[str, Variable]
) -> str:
    text = f"at has {quote(name)}, which is not a numeric column of the model"
    text += f" ({listing(known)})." if known else ", and the model has none."
    variable = variables.get(name)
    if isinstance(variable, Numeric):
        return f"{text} Give the values of {quote(variable.source)} itself."
    if variable is not None and variable.levels is None:
        return f"{quote(name)} is a curve, and is held at its mean. Leave it out of at."
    if variable is not None and variable.levels is not None:
        return f"{text} For each level of a factor, pass by={name!r}."
    return f"{text} Leave it out."
