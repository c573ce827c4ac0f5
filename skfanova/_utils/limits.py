"""Refusal of requests that could not fit in memory."""

import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_PROCESS = Path("/proc/self")
_CGROUPS = Path("/sys/fs/cgroup")
_HARMLESS = 2**20


def memory_size() -> int:
    """Return the bytes that the machine, the container and the process's caps allow."""
    return min(_physical(), *_container_limits(), *_caps().values())


def check_memory(n_bytes: float, what: str, remedy: str, share: float = 0.5) -> None:
    """Refuse work that needs more than a share of the memory, or than a cap leaves.

    The default leaves room for what an estimate omits.
    """
    if (shortage := memory_shortage(n_bytes, what, remedy, share)) is not None:
        raise ValueError(shortage)


def memory_shortage(n_bytes: float, what: str, remedy: str, share: float) -> str | None:
    """Say why ``check_memory`` would refuse some work, if it would."""
    if n_bytes < _HARMLESS:
        return None
    size = memory_size()
    if n_bytes > (room := min(share * size, _left_under_caps())):
        return (
            f"{what} would need about {n_bytes / 1e9:,.1f} GB, but can have only "
            f"{room / 1e9:,.1f} of the {size / 1e9:,.1f} GB of memory that this "
            f"process may use. {remedy}"
        )
    return None


class OutOfMemoryError(MemoryError, ValueError):
    """Memory ran out, though no estimate had said that it would."""


@contextmanager
def explaining_memory() -> Iterator[None]:
    """Give a MemoryError a remedy."""
    try:
        yield
    except OutOfMemoryError:
        raise
    except MemoryError as error:
        raise OutOfMemoryError(
            f"Memory ran out ({error}). Use fewer curves, points or groups, or a lower "
            "n_jobs; X[:, ::10] keeps every tenth point."
        ) from error


@cache
def _physical() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return 16 * 2**30  # where the system won't say


@cache
def _container_limits() -> tuple[int, ...]:
    """Read the limits of the process's control group and of those above it."""
    own, limits = [Path()], [sys.maxsize]
    with suppress(OSError):
        lines = (_PROCESS / "cgroup").read_text().splitlines()
        fields = [line.split(":", 2) for line in lines]
        own += [Path(f[2].lstrip("/")) for f in fields if f[1] in ("", "memory")]
    for group in {folder for path in own for folder in (path, *path.parents)}:
        first = _CGROUPS / "memory" / group / "memory.limit_in_bytes"
        for file in (first, _CGROUPS / group / "memory.max"):
            with suppress(OSError, ValueError):  # absent, or "max"
                limits.append(int(file.read_text()))
    return tuple(limits)


def _caps() -> dict[int, int]:
    """Return ``ulimit -v`` and ``-d``, by the field of statm that counts their use."""
    if sys.platform == "win32":
        return {}
    import resource

    kinds = {0: resource.RLIMIT_AS, 5: resource.RLIMIT_DATA}
    caps = {field: resource.getrlimit(kind)[0] for field, kind in kinds.items()}
    return {field: cap for field, cap in caps.items() if cap > 0}


def _left_under_caps() -> int:
    left = [sys.maxsize]
    for field, cap in _caps().items():
        with suppress(OSError):
            pages = int((_PROCESS / "statm").read_text().split()[field])
            left.append(max(cap - pages * mmap.PAGESIZE, 0))
    return min(left)
