"""The window from Python."""

import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

import volexplore as vx
from tests.gui.balls import FIRST, image
from tests.gui.driver import pause
from volexplore.errors import BadValue
from volexplore.exploration import edits
from volexplore.gui.hosting import HostedWindow

QUICK = {"features": "values", "method": "plmp", "mask": None}


def shown_window():
    (window,) = (
        w for w in QApplication.topLevelWidgets() if isinstance(w, HostedWindow) and w.isVisible()
    )
    return window


def test_a_script_gets_back_what_was_done_up_to_closing(qtbot):
    def work():
        window = shown_window()
        window.session.set_view_settings(outline=True)
        window.session.perform(edits.Cluster(3))
        window.close()

    QTimer.singleShot(0, work)
    found = vx.view(image().data[0], **QUICK)
    assert len(found.segments) == 3 and found.view["outline"]
    QTimer.singleShot(0, lambda: shown_window().close())
    assert vx.view(found) is found and found.view["outline"]
    with pytest.raises(BadValue, match="reproject"):
        vx.view(found, features="tissues")


def test_without_blocking_the_window_follows_the_exploration(qtbot):
    scan = nib.Nifti1Image(image().data[0], np.diag([2, 2, 2, 1]))
    found = vx.view(scan, block=False, **QUICK)
    window = shown_window()
    found.paint(found.add_segment("ball", empty=True), FIRST)
    pause(20)
    assert window.segments.list.model().index(0, 1).data() == "ball"
    assert window.close() and found.statistics()[0]["volume"] == pytest.approx(8 * FIRST.sum())


def test_without_a_display_it_says_so(monkeypatch):
    monkeypatch.setattr("volexplore.gui.viewing.has_display", lambda: False)
    with pytest.raises(vx.VolexploreError, match="no display"):
        vx.view(np.zeros((3, 3, 3)))


def test_ipython_keeps_its_prompt_and_ends_cleanly():
    pytest.importorskip("IPython")
    script = f"""
import numpy as np, volexplore as vx
from IPython.terminal.interactiveshell import TerminalInteractiveShell
shell = TerminalInteractiveShell.instance(simple_prompt=False)
found = vx.view(np.random.default_rng(0).normal(size=(9, 9)), **{QUICK})
print(shell.active_eventloop, len(found.layout))
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 0 and run.stdout.split()[-1] == "81"
    assert run.stdout.split()[-2].startswith("qt")
