"""Timing, peak memory and tables."""

import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress

import psutil


def print_table(header, rows):
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def timed(work):
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


class Peak:
    """The most resident memory, in GB, that this process or any one of its `children` has held."""

    def __init__(self, children=False):
        self._children, self._stop, self.gb = children, threading.Event(), 0.0

    def __enter__(self):
        self._thread = threading.Thread(target=self._watch)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _watch(self):
        own = psutil.Process()
        while True:
            for process in own.children(recursive=True) if self._children else [own]:
                with suppress(psutil.Error):
                    self.gb = max(self.gb, process.memory_info().rss / 1e9)
            if self._stop.wait(0.1 if self._children else 0.01):
                return


def isolated(function, *arguments):
    """Call in a fresh process, so that earlier work leaves no mark on memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
