"""The one place where work is handed to joblib."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, nullcontext
from functools import cache
from typing import Any, TypeVar

import joblib
from joblib.parallel import get_active_backend

from .._core.optional import require
from .blas import blas_threads

Task = TypeVar("Task")
Result = TypeVar("Result")


def map_tasks(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    n_jobs: int | None,
    verbose: int = 0,
    unit: str = "batch",
    prefer: str = "threads",
    small_products: bool = False,
) -> Iterator[Result]:
    """Yield ``work(task)`` for each task, in order.

    ``work`` carries the data and is the same for all tasks, which should be small: a
    Dask worker then receives the data once. ``small_products`` says that the matrix
    products are too small to gain from BLAS's own threads, which then slow them.
    """
    results = _run(work, tasks, n_jobs, prefer, small_products)
    if verbose:
        tqdm = require("tqdm.auto", "A progress bar (verbose)").tqdm
        return iter(tqdm(results, total=len(tasks), unit=unit))
    return results


def _run(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_jobs: int | None,
    prefer: str,
    small_products: bool,
) -> Iterator[Result]:
    backend, configured = get_active_backend(prefer=prefer)
    client = getattr(backend, "client", None)
    n_jobs = configured if n_jobs is None else n_jobs
    if len(tasks) < 2 or (n_jobs in (None, 1) and client is None):
        with blas_threads(1) if small_products else nullcontext():
            yield from map(work, tasks)
        return

    shared: Any = work
    with ExitStack() as stack:
        if client is not None:
            # Unlike scattered data, the result of a task survives the loss of a
            # worker, because the scheduler can compute it again.
            shared = client.submit(_identity, work, pure=False)
        elif getattr(backend, "uses_threads", False):
            threads = max(1, _cpu_count() // backend.effective_n_jobs(n_jobs))
            stack.enter_context(blas_threads(1 if small_products else threads))
        streams = backend.supports_return_generator
        parallel = joblib.Parallel(
            n_jobs=n_jobs, prefer=prefer, return_as="generator" if streams else "list"
        )
        calls: Iterable[Any] = (joblib.delayed(_apply)(shared, task) for task in tasks)
        yield from parallel(calls)


def _identity(value: Result) -> Result:
    return value


def _apply(work: Callable[[Task], Result], task: Task) -> Result:
    return work(task)


@cache
def _cpu_count() -> int:
    return joblib.cpu_count()
