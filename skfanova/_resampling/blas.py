"""A cap on the threads of BLAS that is safe when fits overlap."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController  # a requirement of scikit-learn

_lock = threading.Lock()
_holders: list[object] = []
_original: list[tuple[Any, int]] = []


@contextmanager
def blas_threads(limit: int) -> Iterator[None]:
    """Lower the number of BLAS threads until the last overlapping caller leaves.

    The setting belongs to the process. Callers in several threads that each restored
    what they had found would leave it lowered for good.
    """
    with _lock:
        if not _holders:
            _original[:] = [(lib, lib.get_num_threads() or 1) for lib in _libraries()]
            for library, threads in _original:
                library.set_num_threads(min(threads, limit))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                for library, threads in _original:
                    library.set_num_threads(threads)


@cache
def _libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers
