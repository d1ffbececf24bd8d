"""Compiled kernels and the threads that run them.

Kernels are serial and release the GIL, and a thread pool shares the work out. numba's own parallel
layer is never entered, so any thread may call any kernel at any time. Work is cut by size and not
by the number of cores, which keeps results the same on every machine with the same instructions.
"""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numba

from volexplore.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Everything that lets loops vectorise, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_THREAD_NAME = "volexplore-kernel"


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use. A kernel calls only kernels of its own file: the cache sees no others."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # no kernel is passed as a value, and it costs compile time
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(**options)(function)


def _start_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(CORES, _THREAD_NAME)


_pool: ThreadPoolExecutor
_start_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_pool)  # threads do not survive a fork


def each(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    progress: Progress | None = None,
    stage: str = "",
) -> list[Result]:
    """`[work(item) for item in items]` on all cores, with progress between the items."""
    items = list(items)
    nested = threading.current_thread().name.startswith(_THREAD_NAME)
    jobs = [] if nested or len(items) < 2 else [_pool.submit(work, item) for item in items]
    results = []
    try:
        for done, item in enumerate(items):
            if progress is not None:
                progress.step(stage, done / len(items))
            results.append(jobs[done].result() if jobs else work(item))
    except BaseException:
        wait([job for job in jobs if not job.cancel()])
        raise
    return results


def in_chunks(
    work: Callable[[slice], Result],
    count: int,
    size: int,
    progress: Progress | None = None,
    stage: str = "",
) -> list[Result]:
    """Call `work` on consecutive slices of `size` that cover `range(count)`."""
    parts = (slice(start, min(start + size, count)) for start in range(0, count, size))
    return each(work, parts, progress, stage)
