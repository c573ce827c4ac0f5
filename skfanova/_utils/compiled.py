"""Plain loops that numba compiles, if it is installed. Each has a twin in NumPy."""

import importlib
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

# Loading numba takes most of a second, which a fit of smaller tiles would not regain.
WORTH_COMPILING = 2**15

_lock = threading.Lock()


def compiled(loop: Callable[..., Any], n_values: int) -> Callable[..., Any] | None:
    """Return the compiled loop; None without numba, or for only a few values."""
    if n_values < WORTH_COMPILING:
        return None
    with _lock:
        return _compile(loop)


@cache
def _compile(loop: Callable[..., Any]) -> Callable[..., Any] | None:
    try:
        numba = importlib.import_module("numba")
    except (ImportError, OSError):  # also if it does not suit NumPy, or cannot load
        return None
    if numba.config.DISABLE_JIT:
        return None
    # A division is checked for zero unless the error model is NumPy's.
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(loop, cache=True, **options)
    except RuntimeError:  # there is no folder in which to keep the machine code
        return numba.njit(loop, **options)
