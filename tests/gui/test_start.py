"""The first seconds: slices before the layout, and the cache of layouts."""

import subprocess
import sys
import threading

import numpy as np
import pytest

import volexplore as vx
from tests.gui.driver import pause
from volexplore.gui.shell import first_view
from volexplore.io import save_volume


@pytest.fixture
def gate(monkeypatch):
    """Exploring waits for it."""
    gate = threading.Event()

    def explore(*given, **options):
        gate.wait(60)
        return vx.explore(*given, **options)

    monkeypatch.setattr(first_view, "explore", explore)
    yield gate
    gate.set()


@pytest.fixture
def corner_file(tmp_path):
    """Bright only on the patient's right, front and top, and stored back to front."""
    image = np.zeros((20, 24, 16), np.int16)
    image[12:18, 2:10, 9:15] = 100
    save_volume(tmp_path / "corner.nii", vx.Volume(image, np.diag([1, -1, 2, 1]), anatomical=True))
    return tmp_path / "corner.nii"


def glance_at(gui, path):
    gui.patient = False
    gui.open(path, mask=None)
    gui.wait_for(lambda: gui.window.glancing.glance is not None)
    pause(20)
    return gui.window.glancing.glance


def test_slices_can_be_browsed_before_the_layout_and_keep_their_place(blank, gate, corner_file):
    axial = glance_at(blank, corner_file).slices[0]
    assert not (blank.pixels(axial).min(axis=-1) > 240).any()
    blank.wheel(axial, axial.rect().center(), 3)
    bright = np.argwhere(blank.pixels(axial).min(axis=-1) > 240).mean(axis=0)
    assert bright[0] < 0.4 * axial.height() and bright[1] < 0.45 * axial.width()
    blank.click(axial, bright[::-1].tolist())
    assert blank.exploration is None
    gate.set()
    blank.patient = True
    blank.settle()
    assert blank.window.glancing.glance is None
    assert np.abs(np.subtract(blank.session.view_settings.cursor, (14.5, 5.5, 11))).max() <= 0.5


def test_cancelling_takes_the_new_slices_away_from_the_old_work(blank, gate, corner_file, found):
    blank.session.show(found)
    glance_at(blank, corner_file)
    blank.session.worker.cancel_all()
    assert blank.window.glancing.glance is None and blank.exploration is found


def test_the_same_values_open_from_the_cache(blank, head_file, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("VOLEXPLORE_CACHE_MB", "5")
    blank.open(head_file)
    first = blank.exploration
    monkeypatch.setattr(first_view, "explore", None)
    blank.open(head_file.rename(tmp_path / "renamed.nii.gz"))
    second = blank.exploration
    assert second is not first and not second.modified
    assert second.volume.source.paths == (tmp_path / "renamed.nii.gz",)
    for exploration in (first, second):
        exploration.select_peak(first.layout[0])
    for name in ("layout", "features", "selection"):
        np.testing.assert_array_equal(getattr(second, name), getattr(first, name))


def test_the_command_shows_slices_before_the_heavy_libraries_and_a_scatter_without_sklearn(
    head_file,
):
    script = """
import sys, time
from PySide6.QtCore import QTimer
from volexplore.cli import main
from volexplore.gui.app import application
from volexplore.gui.start import first_window

def loaded(*names):
    print([name for name in names if name in sys.modules])

def import_once_shown(name):
    while not any(getattr(window, "glance", None) for window in windows):
        time.sleep(0.01)
    loaded("numba", "pydantic", "sklearn", "vtkmodules")
    __import__(name)

def look():
    windows[:] = [widget for widget in app.topLevelWidgets() if widget.isVisible()]
    if len(windows) == 1 and getattr(getattr(windows[0], "session", None), "snapshot", None):
        loaded("numba", "sklearn")
        timer.stop()
        windows[0].close()

app, windows = application(), []
first_window.import_module = import_once_shown
timer = QTimer(interval=10)
timer.timeout.connect(look)
timer.start()
raise SystemExit(main([sys.argv[1]]))
"""
    command = [sys.executable, "-c", script, head_file]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert (result.returncode, result.stdout, result.stderr) == (0, "[]\n['numba']\n", "")
