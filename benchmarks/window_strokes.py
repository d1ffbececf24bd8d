"""From lifting the mouse after a stroke to the picture on the slices, and in 3D. Needs a display."""

import os
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import volexplore as vx
from benchmarks import harder, structures
from benchmarks.large import scan
from benchmarks.scripted_user import INSIDE, add_stroke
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


def mitochondria():
    """They are taken with "all like this"."""
    files = harder.KINDS["scattered"][6]
    return files.volume(), files.masks()["mitochondria"]


def timed_stroke(gui, stroke, keys):
    """Seconds to the first picture on the slices, to the finished border there, and to 3D."""
    from PySide6.QtCore import QEventLoop, QTimer

    view, solid = gui.axial, gui.window.volume.view
    view.go_to(int(stroke[0, view.plane.axis]))
    points = gui.on_slice(np.linspace(stroke[0], stroke[-1], 6))
    gui.press(view, points[0], keys=keys)
    for point in points[1:]:
        gui.move(view, point)
    gui.settle()
    selected = gui.session.selected
    strokes = gui.session.snapshot.strokes
    moments = {}
    loop, last = QEventLoop(), gui.window.slices.views[-1]
    draw = last.draw

    def drawn(painter):
        draw(painter)
        if gui.session.selected is not selected:
            moments.setdefault("first", time.perf_counter())
        if gui.session.snapshot.strokes is not strokes:
            moments.setdefault("finished", time.perf_counter())
            moments.setdefault("surface", solid.surfaces.selection)

    def rendered(*_):
        if "finished" in moments and solid.surfaces.selection is not moments["surface"]:
            loop.quit()

    last.draw = drawn
    tag = gui.plotter.render_window.AddObserver("EndEvent", rendered)
    start = time.perf_counter()
    gui.release(view, points[-1], keys=keys)
    QTimer.singleShot(20_000, loop, loop.quit)
    loop.exec()
    end = time.perf_counter()
    gui.settle()
    gui.plotter.render_window.RemoveObserver(tag)
    del last.draw
    return moments["first"] - start, moments["finished"] - start, end - start


def strokes_on(path, target_path, everywhere):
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
        gui.click(gui.window.toolbox[Structure].scope.buttons[everywhere])
        for _ in range(STROKES):
            stroke = add_stroke(marks, target, gui.exploration.selection[box], (1, 1, 1))
            if not len(stroke):
                break
            keys = PLAIN if marks[tuple(stroke[0])] == INSIDE else CONTROL
            times.append(timed_stroke(gui, stroke + boxes.corner(box), keys))
    gui.close()
    application.processEvents()
    later = np.median(times[1:] or times, axis=0)
    return *(f"{seconds:.2f}" for seconds in (*times[0][:2], *later)), f"{peak.gb / 1.024**3:.2f}"


def main(cases=(glioma, clinical, mitochondria)):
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
            rows.append((title, *isolated(strokes_on, *paths, make is mitochondria)))
    header = (
        "First stroke: first picture (s)",
        "Finished",
        "Later ones: first picture",
        "Finished",
        "To 3D",
        "Peak GiB",
    )
    print_table(["A stroke in the window", *header], rows)
