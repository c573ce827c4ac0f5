"""The one place where work is handed to joblib."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import cache
from typing import Any, TypeVar

import joblib
import numpy as np
from joblib.parallel import get_active_backend

from .._utils.optional import require
from .blas import blas_threads

Task = TypeVar("Task")
Output = TypeVar("Output")

# Starting a pool of threads and waiting for it costs joblib about 20 ms.
_WORTH_THREADS = 0.15


def map_tasks(
    work: Callable[[Task], Output],
    tasks: Sequence[Task],
    *,
    n_jobs: int | None,
    verbose: int = 0,
    unit: str = "batch",
    prefer: str = "threads",
    small_products: bool = False,
    heavy: bool = False,
) -> Iterator[Output]:
    """Yield ``work(task)`` for each task, in order.

    ``work`` carries the data and is the same for all tasks, which should be small: a
    Dask worker then receives the data once. ``small_products`` says that the matrix
    products are too thin to gain from BLAS's own threads, which then slow them. Unless
    the tasks are known to be ``heavy``, the first is timed, and threads are started
    only if the rest is worth it.
    """
    _keep_freed_memory()
    results = _run(work, tasks, n_jobs, prefer, small_products, heavy)
    if verbose:
        tqdm = require("tqdm", "A progress bar (verbose)").tqdm
        return iter(tqdm(results, total=len(tasks), unit=unit))
    return results


def _run(
    work: Callable[[Task], Output],
    tasks: Sequence[Task],
    n_jobs: int | None,
    prefer: str,
    small_products: bool,
    heavy: bool,
) -> Iterator[Output]:
    # Whenever a preference picks the backend, joblib forgets parallel_config's n_jobs.
    _, configured = get_active_backend(prefer=None, require=None)
    if prefer != "threads" and getattr(get_active_backend()[0], "uses_threads", False):
        prefer = "threads"  # processes would clash with require="sharedmem"
    backend, _ = get_active_backend(prefer=prefer)
    client = getattr(backend, "client", None)
    n_jobs = configured if n_jobs is None else n_jobs
    serial = len(tasks) < 2 or (n_jobs in (None, 1) and client is None)
    if not serial and not getattr(backend, "uses_threads", False):
        # On Dask the data travel as the result of a task. Unlike scattered data, that
        # survives the loss of a worker, because the scheduler can compute it again.
        shared = work if client is None else client.submit(_identity, work, pure=False)
        yield from _dispatch(shared, tasks, backend, n_jobs, prefer)
        return
    with blas_threads(1) if small_products else nullcontext():
        if not (serial or heavy):
            started = time.perf_counter()
            first, tasks = work(tasks[0]), tasks[1:]
            rest = (time.perf_counter() - started) * len(tasks)
            serial = len(tasks) < 2 or rest < _WORTH_THREADS
            yield first
        if serial:
            yield from map(work, tasks)
            return
        with blas_threads(max(1, _cpu_count() // backend.effective_n_jobs(n_jobs))):
            yield from _dispatch(work, tasks, backend, n_jobs, prefer)


def _dispatch(
    work: Any, tasks: Sequence[Any], backend: Any, n_jobs: int | None, prefer: str
) -> Any:
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as=return_as)
    return parallel(joblib.delayed(_apply)(work, task) for task in tasks)


def _identity(value: Output) -> Output:
    return value


def _apply(work: Any, task: Any) -> Any:
    _keep_freed_memory()
    # With one thread in all, joblib works here, where Dask's future stays a future.
    return (work if callable(work) else work.result())(task)


@cache
def _keep_freed_memory() -> None:
    """Have the allocator reuse the memory of tiles, instead of mapping it each time.

    glibc returns freed blocks to the system unless it has once seen a larger one freed,
    of up to 32 MB. The page faults would double the time of a test.
    """
    np.empty(30 * 2**20, np.uint8)


@cache
def _cpu_count() -> int:
    return joblib.cpu_count()
