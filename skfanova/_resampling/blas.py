"""A cap on the threads of BLAS that is safe when fits overlap."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: list[int] = []  # the thread that set the cap, once for each of its callers
_cap = ExitStack()


@contextmanager
def blas_threads(limit: int) -> Iterator[None]:
    """Lower the number of BLAS threads, unless another thread has done so.

    The setting belongs to the process, so callers that each restored what they had
    found would leave it lowered for good. And threadpoolctl lets only the thread that
    changed it change it back. One thread therefore owns the cap at a time.
    """
    thread = threading.get_ident()
    with _lock:
        if not _holders:
            counts = [one["num_threads"] or 1 for one in _controller().info()]
            _cap.enter_context(_controller().limit(limits=min([limit, *counts])))
        owns = not _holders or _holders[0] == thread
        if owns:
            _holders.append(thread)
    try:
        yield
    finally:
        if owns:
            with _lock:
                _holders.pop()
                if not _holders:
                    _cap.close()


@cache
def _controller() -> Any:
    return ThreadpoolController().select(user_api="blas")
