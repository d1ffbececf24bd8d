"""From lifting the mouse after a stroke to the picture on the slices, and in 3D. Needs a display."""

import os
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import volexplore as vx
from benchmarks import structures
from benchmarks.large import scan
from benchmarks.scripted_user import INSIDE, add_stroke
from benchmarks.structures_in_window import ends_of
from benchmarks.tools import Peak, isolated, print_table
from volexplore import boxes
from volexplore.io import save_volume

STROKES = 6


def glioma():
    _, volume, targets = next(structures.cases(only=["glioma5"]))
    return volume, targets[0][1]


def clinical():
    """A tumour 40 mm across, as a dark ball in the stretched brain."""
    volume = scan((512, 512, 400))
    axes = np.ogrid[tuple(slice(size) for size in volume.shape)]
    box = (slice(100, 220), slice(240, 360), slice(160, 280))
    offsets = [
        (at.ravel()[side] - side.start - 60) * step
        for at, side, step in zip(axes, box, volume.spacing)
    ]
    target = np.zeros(volume.shape, bool)
    target[box] = sum(offset**2 for offset in np.ix_(*offsets)) < 20**2
    image = volume.data[0].copy()
    image[target] //= 2
    return vx.Volume(image, volume.affine), target


def clocks():
    return np.array([time.perf_counter(), time.process_time(), time.thread_time()])


def timed_stroke(gui, stroke, keys):
    """Seconds to the slices, on the clock, of all threads and of the GUI thread; and to 3D."""
    from PySide6.QtCore import QEventLoop, QTimer

    view, solid = gui.axial, gui.window.volume.view
    view.go_to(int(stroke[0, view.plane.axis]))
    points = gui.on_slice(np.linspace(*ends_of(stroke), 6))
    gui.press(view, points[0], keys=keys)
    for point in points[1:]:
        gui.move(view, point)
    gui.settle()
    selected, surface, moments = gui.session.selected, solid.surfaces.selection, {}
    loop, last = QEventLoop(), gui.window.slices.views[-1]
    draw = last.draw

    def drawn(painter):
        draw(painter)
        if gui.session.selected is not selected:
            moments.setdefault("slices", clocks())

    def rendered(*_):
        if solid.surfaces.selection is not surface:
            moments.setdefault("3D", time.perf_counter())
            loop.quit()

    last.draw = drawn
    tag = gui.plotter.render_window.AddObserver("EndEvent", rendered)
    start = clocks()
    gui.release(view, points[-1], keys=keys)
    QTimer.singleShot(120_000, loop, loop.quit)
    loop.exec()
    gui.settle()
    gui.plotter.render_window.RemoveObserver(tag)
    del last.draw
    return *(moments["slices"] - start), moments["3D"] - start[0]


def strokes_on(path, target_path):
    from PySide6.QtWidgets import QApplication

    from tests.gui.driver import CONTROL, PLAIN, Driver
    from volexplore.gui.app import responsive
    from volexplore.gui.tools.structure import Structure

    warnings.simplefilter("ignore")
    application = QApplication([])
    gui, times = Driver((1560, 940)), []
    gui.longest_wait = 900
    target = np.load(target_path, mmap_mode="r")
    # The script works in a box round the target, so that its arrays do not count as the window's.
    box = boxes.grown(boxes.bounds(target), 30, target.shape)
    target = np.array(target[box])
    marks = np.zeros(target.shape, np.uint8)
    with responsive(), Peak() as peak:
        gui.open(path)
        gui.key(Structure.key)
        for _ in range(STROKES):
            before = marks.copy()
            add_stroke(marks, target, gui.exploration.selection[box], (1, 1, 1))
            stroke = np.argwhere(marks != before)
            if not len(stroke):
                break
            keys = PLAIN if marks[tuple(stroke[0])] == INSIDE else CONTROL
            times.append(timed_stroke(gui, stroke + boxes.corner(box), keys))
    gui.close()
    application.processEvents()
    later = np.median(times[1:] or times, axis=0)
    return *(f"{seconds:.2f}" for seconds in (times[0][0], *later)), f"{peak.gb / 1.024**3:.2f}"


def main(cases=(glioma, clinical)):
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(XDG_CONFIG_HOME=scratch, XDG_STATE_HOME=scratch)
        paths = Path(scratch, "scan.nii"), Path(scratch, "target.npy")
        for make in cases:
            volume, target = make()
            title = f"{make.__name__.capitalize()}, {' x '.join(map(str, volume.shape))}"
            save_volume(paths[0], volume)
            np.save(paths[1], target)
            del volume, target
            rows.append((title, *isolated(strokes_on, *paths)))
    header = (
        "First, to the slices (s)",
        "Later ones",
        "CPU",
        "Of it GUI thread",
        "To 3D",
        "Peak GiB",
    )
    print_table(["A stroke in the window", *header], rows)
