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

# It watches what is painted, by the names of the classes, so that it imports nothing early.
_WATCH = """
import os, sys, time
from volexplore.cli import main
from PySide6.QtCore import QEvent, QObject, QTimer
from volexplore.gui.app import application

moments = {}

def note(number):
    QTimer.singleShot(0, lambda: moments.setdefault(number, time.time()))

class Watch(QObject):
    def eventFilter(self, widget, event):
        if event.type() == QEvent.Type.Paint:
            kind = type(widget).__name__
            snapshot = kind in ("ScatterView", "SliceView") and widget.session.snapshot
            note(0)
            if kind == "_Slice" or (kind == "SliceView" and snapshot):
                note(1)
            if kind == "ScatterView" and snapshot:
                note(2)
            if kind == "SliceView" and snapshot and snapshot.ids is not None:
                note(3)
                session[:] = [widget.session]
        return False

def look():
    if len(moments) == 4 and not session[0].preparer.busy:
        print(*(moments[number] for number in range(4)), flush=True)
        os._exit(0)

session = []
app = application()
watch = Watch()
app.installEventFilter(watch)
timer = QTimer(interval=200)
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
