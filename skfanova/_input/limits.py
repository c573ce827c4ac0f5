"""Refusal of requests that could not fit in memory."""

import os
from functools import cache


@cache
def memory_size() -> int:
    """Return the bytes of physical memory, or 16 GiB where the system won't say."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return 16 * 2**30


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse work that needs more than half of the machine's memory."""
    if n_bytes > memory_size() / 2:
        raise ValueError(
            f"{what} would need about {n_bytes / 1e9:,.1f} GB, more than half of this "
            f"machine's {memory_size() / 1e9:,.1f} GB of memory. {remedy}"
        )
