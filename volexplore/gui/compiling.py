"""A second process that compiles the layout's kernels, while the first compiles those before them.

numba compiles on one core. The two processes meet only in its cache on the disk.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
from numba.core import event

from volexplore.elements.bodies.choosing import choose_bodies
from volexplore.elements.bodies.hierarchy import Hierarchy
from volexplore.parallel import CORES
from volexplore.progress import Progress
from volexplore.projection.numerics.partition import partition
from volexplore.projection.numerics.tsne_forces import embed
from volexplore.render.colouring import by_position
from volexplore.render.scatter import Raster, Viewport
from volexplore.segmentation.geometry import in_polygon


class _Listener(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _start_second_process()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def shared_with_a_second_process() -> Iterator[None]:
    """The process starts only if a kernel turns out not to be compiled yet."""
    with event.install_listener("numba:compile", _Listener()):
        yield


def compile_view_kernels() -> None:
    """The GUI thread calls these, and must never wait for a compiler."""
    points = np.array([(0, 0), (1, 0), (0, 1)], np.float32)
    raster = Raster(points, by_position(points).colours, Viewport.round(points, 64, 64))
    raster.picture(in_polygon(points, 2 * points - 0.1), (0, 0, 0))


def compile_layout_kernels() -> None:
    """In the order in which they are needed."""
    parents = np.array([4, 4, 4, 4, -1], np.int32)
    links = np.array([(0, 1), (1, 2), (2, 3)], np.int32)
    choose_bodies(Hierarchy(4, parents, np.ones(5, np.float32), links), np.ones(4, np.int64), 0.0)
    rng = np.random.default_rng(0)
    cells = partition(rng.random((200, 4), np.float32), 50, rng, spread=0.5)
    embed(cells.centres()[0], False, Progress())


@cache
def _start_second_process() -> None:
    if CORES < 2 or not sys.executable or getattr(sys, "frozen", False):
        return
    with suppress(OSError):
        # -P keeps a user's numpy.py in the working folder from being imported.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(process.wait)
        atexit.register(process.terminate)  # the last to be registered runs first


if __name__ == "__main__":
    compile_layout_kernels()
    compile_view_kernels()
