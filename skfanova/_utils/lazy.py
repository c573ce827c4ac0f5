"""Results that are computed on first use."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any, TypeVar

from .limits import explaining_memory

Value = TypeVar("Value")


def lazy(compute: Callable[[Any], Value]) -> "cached_property[Value]":
    """Make a cached property that can wait for threads which read it on other results.

    Python 3.11 holds one lock for all instances, on which those threads would hang.
    """
    cached = cached_property(explaining_memory()(compute))
    vars(cached)["lock"] = nullcontext()
    return cached
