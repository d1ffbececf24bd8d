"""From the command to a window, to slices, to a scatter, and to slices linked with it. Needs a display."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import volexplore
from benchmarks.large import scan
from benchmarks.tools import print_table
from volexplore.io import save_volume

MOMENTS = ("A window", "Slices to browse", "A scatter to select in", "Linked slices")
RUNS = 3

# It looks at the windows from outside, so that it imports nothing early.
_WATCH = """
import os, sys, time
from volexplore.cli import main
from PySide6.QtCore import QTimer
from volexplore.gui.app import application

moments = {}

def note(number, widget):
    if number not in moments:
        widget.repaint()
        moments[number] = time.time()

def look():
    for window in app.topLevelWidgets():
        if not (window.isVisible() and window.windowHandle().isExposed()):
            continue
        note(0, window)
        if glance := getattr(window, "glancing", window).glance:
            note(1, glance)
        if snapshot := hasattr(window, "session") and window.session.snapshot:
            note(1, window.slices)
            note(2, window.scatter)
            if snapshot.ids is not None:
                note(3, window.slices)
            if len(moments) == 4 and not window.session.preparer.busy:
                print(*(moments[number] for number in range(4)), flush=True)
                os._exit(0)

app = application()
timer = QTimer(interval=20)
timer.timeout.connect(look)
timer.start()
main(sys.argv[1:])
"""


def moments(arguments, **environment):
    start = time.time()
    run = subprocess.run(
        [sys.executable, "-c", _WATCH, *map(str, arguments)],
        env={**os.environ, **environment}, capture_output=True, text=True, check=True, timeout=600,
    )  # fmt: skip
    return np.array(run.stdout.split(), float) - start


def rows(scratch):
    brain = ["demo", "brain"]
    uncached = {"VOLEXPLORE_CACHE_MB": "0"}
    yield "The brain, on the very first run", moments(brain)
    yield "The brain", np.median([moments(brain, **uncached) for _ in range(RUNS)], axis=0)
    yield "The brain again", np.median([moments(brain) for _ in range(RUNS)], axis=0)
    large = Path(scratch, "scan.nii.gz")
    save_volume(large, scan((512, 512, 400)))
    yield "512 x 512 x 400", moments([large])
    yield "The same again", moments([large])
    moments([volexplore.samples.brain().source.paths[0], "--features", "tissues"])  # compiles
    yield "The same as tissues", moments([large, "--features", "tissues"])


def main():
    compileall.compile_dir(Path(volexplore.__file__).parent, quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as scratch:
        folders = ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
        usual = os.environ.copy()
        os.environ.update(dict.fromkeys(folders, scratch), VOLEXPLORE_CACHE_MB="")
        try:
            print_table(
                ["Seconds from the command to", *MOMENTS],
                ((name, *(f"{s:.1f}" for s in seconds)) for name, seconds in rows(scratch)),
            )
        finally:
            os.environ.clear()
            os.environ.update(usual)
