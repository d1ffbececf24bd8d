"""Four real structures, taken in the window with the mouse, exported, read back and scored.

The scripted user chooses each stroke. Needs a display.

    python -m benchmarks.structures_in_window [FOLDER for the exports and screenshots] [CASE...]
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import nibabel
import numpy as np
from platformdirs import user_cache_path

from benchmarks.measures import dice
from benchmarks.scripted_user import INSIDE, add_stroke, slice_axis
from benchmarks.structures import cases
from benchmarks.tools import print_table
from volexplore.io import save_volume

WANTED = {
    "abdomen": "kidney",
    "ct_lung_tumour": "lung tumour (GTV)",
    "ovule": "cell",
    "lm_ovule_nuclei": "all nuclei",
}
STROKES = 10


def ends_of(stroke):
    """The two ends of a straight line of voxels."""
    first = stroke[np.linalg.norm(stroke - stroke.mean(axis=0), axis=1).argmax()]
    return first, stroke[np.linalg.norm(stroke - first, axis=1).argmax()]


def swipe(gui, view, stroke, keys):
    """Turn the wheel to the stroke's slice, and drag from one end of it to the other."""
    if notches := int(stroke[0, view.plane.axis]) - view.index:
        gui.wheel(view, view.rect().center(), notches)
    gui.drag(view, gui.on_slice(np.linspace(*ends_of(stroke), 6), view), keys=keys)


def take(gui, target, scattered):
    """Dice after each stroke."""
    from tests.gui.driver import CONTROL, PLAIN
    from volexplore.gui.tools.structure import Structure

    tool = gui.window.toolbox[Structure]
    gui.key(tool.key)
    gui.click(tool.scope.buttons[scattered])
    spacing = gui.exploration.volume.spacing
    across = slice_axis(spacing)
    pane = next(pane for pane in gui.window.slices.panes if pane.view.plane.axis == across)
    gui.click(pane.maximise)
    marks = np.zeros(target.shape, np.uint8)
    scores = []
    for _ in range(STROKES):
        before = marks.copy()
        add_stroke(marks, target, gui.exploration.selection, spacing)
        stroke = np.argwhere(marks != before)
        if len(stroke):
            inside = marks[tuple(stroke[0])] == INSIDE
            swipe(gui, pane.view, stroke, PLAIN if inside else CONTROL)
        scores.append(dice(gui.exploration.selection, target))
    gui.click(pane.maximise)
    return scores


def photograph(gui, target, path):
    from tests.gui.driver import pause

    voxels = np.argwhere(target)
    middle = voxels[np.linalg.norm(voxels - voxels.mean(axis=0), axis=1).argmin()]
    gui.session.set_view_settings(cursor=tuple(middle.tolist()))
    gui.move(gui.window.status, (5, 5))
    pause(400)
    gui.settle()
    gui.window.grab().save(str(path))


def exported(gui, path, source):
    """Keep the selection, export it, and read the file with another library."""
    gui.key("Return")
    path.unlink(missing_ok=True)
    with patch("PySide6.QtWidgets.QFileDialog.getSaveFileName", return_value=(str(path), "")):
        gui.key("Ctrl+E")
    written = nibabel.load(path)
    assert np.allclose(written.affine, nibabel.load(source).affine, atol=1e-4)
    return np.asarray(written.dataobj) > 0


def main(folder=None, *only):
    from PySide6.QtWidgets import QApplication

    from tests.gui.driver import Driver
    from volexplore.gui.app import reporting_to

    folder = Path(folder or user_cache_path("volexplore") / "structures_in_window")
    folder.mkdir(parents=True, exist_ok=True)
    application = QApplication.instance() or QApplication([])
    rows = []
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        os.environ.update(XDG_CONFIG_HOME=scratch, XDG_STATE_HOME=scratch)
        for case, volume, targets in cases(only=only or WANTED):
            name, target, scattered = next(t for t in targets if t[0] == WANTED[case])
            source = Path(scratch, f"{case}.nii")  # the microscopy files do not hold their spacing
            save_volume(source, volume)
            gui = Driver((1560, 940))
            with reporting_to(gui.window):
                gui.open(source)
                gui.window.grab().save(str(folder / f"{case}-opened.png"))
                scores = take(gui, target, scattered)
                photograph(gui, target, folder / f"{case}.png")
                labels = exported(gui, folder / f"{case}-labels.nii.gz", source)
            gui.close()
            figures = *(scores[n - 1] for n in (1, 3, 5, 10)), dice(labels, target)
            rows.append((name, *(f"{figure:.2f}" for figure in figures)))
    application.processEvents()
    print_table(["Dice in the window", "1 stroke", "3", "5", "10", "The export"], rows)
    print(f"\nThe exports and screenshots are in {folder}")


if __name__ == "__main__":
    main(*sys.argv[1:])
