"""Checks of the generators' parameters."""

import math
from numbers import Real
from typing import Any

import numpy as np

from .._utils.params import check_integer, resolve_seed
from .._utils.typing import Array, Seed


def make_rng(random_state: Seed) -> np.random.Generator:
    """Return the stream from which one sample is drawn."""
    return np.random.default_rng(resolve_seed(random_state))


def group_labels(group_sizes: Any, n_groups: int | None = None) -> Array:
    """Return the labels 0, 1, ..., each as often as its group's size."""
    try:
        sizes = list(group_sizes)
    except TypeError:
        raise TypeError(
            "group_sizes must hold one size a group, such as (10, 10, 10); got "
            f"{group_sizes!r}."
        ) from None
    if not sizes or n_groups not in (None, len(sizes)):
        raise ValueError(
            f"group_sizes must hold {n_groups or 'one or more'} sizes, one a group; "
            f"got {group_sizes!r}."
        )
    for size in sizes:
        check_integer("Each of group_sizes", size)
    return np.arange(len(sizes)).repeat(sizes)


def check_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf
) -> float:
    """Require a finite number from ``low`` to ``high``, both included."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    if not (math.isfinite(number) and low <= number <= high):
        raise ValueError(
            f"{name} must be finite and lie in [{low:g}, {high:g}]; got {value!r}."
        )
    return number


def finite_array(name: str, value: Any) -> Array:
    """Require a finite number or an array of them."""
    try:
        values = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers; got {value!r:.60}.") from error
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must hold finite numbers; got {value!r:.60}.")
    return values


def check_scale(scale: Any, count: int, unit: str = "group") -> Array:
    """Return one standard deviation for each of ``count`` groups."""
    values = finite_array("scale", scale)
    if values.shape not in ((), (count,)) or values.min() < 0:
        raise ValueError(
            f"scale must be a non-negative number, or {count} of them, one a {unit}; "
            f"got {scale!r:.60}."
        )
    return np.full(count, values)
