"""Measuring files on all cores. Processes, since SIFT's loops hold Python's lock."""

import multiprocessing
import os
import signal
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

Measure = Callable[[Path], dict[str, np.ndarray]]
Outcome = dict[str, np.ndarray] | str  # the text says why there are no arrays

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_MOST_PROCESSES = 16
_FILES_A_PROCESS = 20  # fewer are measured sooner than a process starts


def outcome_of(measure: Measure, file: Path) -> Outcome:
    try:
        return measure(file)
    except Exception as error:  # decoders raise what they like
        reason = getattr(error, "strerror", None) or getattr(error, "error_string", None)
        return str(reason or error).rstrip(".") or type(error).__name__


def outcomes_of(measure: Measure, files: Sequence[Path]) -> Generator[Outcome, None, None]:
    """In order. Closing the iterator stops the work."""
    processes = min(_CORES, _MOST_PROCESSES, len(files) // _FILES_A_PROCESS)
    done = 0
    with suppress(_NoProcesses):
        while processes > 1 and done < len(files):
            try:
                with _pool(processes) as pool:
                    jobs = deque(pool.submit(outcome_of, measure, file) for file in files[done:])
                    while jobs:
                        yield jobs.popleft().result()
                        done += 1
            except (BrokenProcessPool, NotImplementedError, OSError):
                # Any of the files under way may have done it, so the first is tried alone.
                if done < len(files):
                    yield _alone(measure, files[done])
                    done += 1
    yield from (outcome_of(measure, file) for file in files[done:])


class _NoProcesses(Exception):
    """None can be started here, which is no file's fault."""


def _alone(measure: Measure, file: Path) -> Outcome:
    try:
        with _pool(1) as pool:
            pool.submit(os.getpid).result()
            try:
                return pool.submit(outcome_of, measure, file).result()
            except BrokenProcessPool:
                return "it made the decoder crash"
    except (BrokenProcessPool, NotImplementedError, OSError) as error:
        raise _NoProcesses from error


@contextmanager
def _pool(count: int) -> Iterator[ProcessPoolExecutor]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl+C
    warnings.simplefilter("ignore")
    threadpool_limits(1)
