"""Real structures, taken in the window with the mouse, exported, read back and scored.

The scripted user chooses each stroke, and each lasso is the best one. Needs a display.

    python -m benchmarks.structures_in_window [FOLDER for the exports and screenshots] [STRUCTURE...]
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
from scipy import ndimage
from skimage.measure import find_contours

from benchmarks.harder import KINDS
from benchmarks.measures import best_lasso, dice, surface_within_a_voxel, volume_error
from benchmarks.scripted_user import INSIDE, add_stroke, slice_axis
from benchmarks.structures import CASES
from benchmarks.tools import print_table
from volexplore.io import save_volume

_SCATTERED = {
    "vessels": KINDS["scattered"][0],
    "mitochondria": KINDS["scattered"][6],
    "clay": KINDS["scattered"][3],
}
WANTED = {
    "liver": (CASES["abdomen"], "liver", "this one"),
    "myocardium": (KINDS["thin"][0], "myocardium", "this one"),
    "thalamus": (KINDS["faint"][0], "thalamus", "this one"),
    "vessel-tree": (KINDS["scattered"][0], "vessels", "this one"),
    **{name: (files, name, "all like this") for name, files in _SCATTERED.items()},
    **{f"{name}-lasso": (files, name, "lasso") for name, files in _SCATTERED.items()},
}
STROKES = 5
_POINTS_A_STROKE = 25


def draw(gui, view, stroke, keys):
    """Turn the wheel to the stroke's slice, and drag along it."""
    if notches := int(stroke[0, view.plane.axis]) - view.index:
        gui.wheel(view, view.rect().center(), notches)
    places = np.unique(np.linspace(0, len(stroke) - 1, _POINTS_A_STROKE).astype(int))
    gui.drag(view, gui.on_slice(stroke[places], view), keys=keys)


def take(gui, target, scattered=False):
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
        stroke = add_stroke(marks, target, gui.exploration.selection, spacing, traced=True)
        if len(stroke):
            inside = marks[tuple(stroke[0])] == INSIDE
            draw(gui, pane.view, stroke, PLAIN if inside else CONTROL)
        scores.append(dice(gui.exploration.selection, target))
    gui.click(pane.maximise)
    return scores


def lasso(gui, target):
    """Dice after one lasso in the Tissues view."""
    gui.click(gui.window.scatter.switch.views.buttons["tissues"])
    gui.key("L")
    found = gui.exploration
    step = np.count_nonzero(found.mask) // 500_000 + 1
    points = found.layout[found.element_ids[found.mask][::step]]
    taken = points[best_lasso(points, target[found.mask][::step])[1]]
    low, high = np.percentile(points, [0.01, 99.99], axis=0)
    counts = np.histogram2d(*taken.T, 96, np.transpose([low, high]))[0]
    region = ndimage.binary_closing(np.pad(counts > 0, 3), iterations=2)
    outline = max(find_contours(region, 0.5), key=len)
    gui.drag(gui.scatter, gui.on_scatter(low + (outline[::3] - 2.5) / 96 * (high - low)))
    return [dice(gui.exploration.selection, target)] * STROKES


def largest_piece(mask):
    pieces = ndimage.label(mask, np.ones((3, 3, 3)))[0]
    return pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()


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
        for case in only or WANTED:
            files, name, way = WANTED[case]
            volume = files.volume()
            target = files.masks()[name]
            target = largest_piece(target) if way == "this one" else target
            source = Path(scratch, f"{case}.nii")  # the microscopy files do not hold their spacing
            save_volume(source, volume)
            gui = Driver((1560, 940))
            with reporting_to(gui.window):
                gui.open(source)
                gui.window.grab().save(str(folder / f"{case}-opened.png"))
                scores = (
                    lasso(gui, target) if way == "lasso" else take(gui, target, way != "this one")
                )
                photograph(gui, target, folder / f"{case}.png")
                labels = exported(gui, folder / f"{case}-labels.nii.gz", source)
            gui.close()
            figures = (
                *(scores[n - 1] for n in (1, 3, 5)),
                dice(labels, target),
                volume_error(labels, target),
                surface_within_a_voxel(labels, target),
            )
            rows.append((case, *(f"{figure:.2f}" for figure in figures)))
    application.processEvents()
    print_table(
        [
            "Dice in the window",
            "1 stroke",
            "3",
            "5",
            "The export",
            "Error in volume",
            "Surface within a voxel",
        ],
        rows,
    )
    print(f"\nThe exports and screenshots are in {folder}")


if __name__ == "__main__":
    main(*sys.argv[1:])
