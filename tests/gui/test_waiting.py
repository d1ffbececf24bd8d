"""Nothing is lost or changed when the user is quicker than the computer."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import volexplore as vx
from tests.gui.driver import CONTROL, PLAIN, SHIFT, held_up, pause, press, yellow
from volexplore.elements.feature_space import FeatureSpace
from volexplore.gui.shell import autosave


def half(gui, side):
    """Lasso the left or the right half of the scatter, and return the voxels meant."""
    middle, bottom = gui.scatter.width() // 2, gui.scatter.height() - 2
    edge = 1 if side == "left" else gui.scatter.width() - 2
    gui.drag(gui.scatter, [(edge, 1), (middle, 1), (middle, bottom), (edge, bottom)])
    left = gui.exploration.layout[:, 0] < gui.scatter.centre[0] - (gui.scatter.width() % 2) / (
        2 * gui.scatter.scale
    )
    return (left == (side == "left"))[gui.exploration.element_ids] & gui.exploration.mask


def test_two_lassos_and_enters_give_two_segments(gui):
    with held_up(gui):
        before = yellow(gui.pixels(gui.scatter))
        first = half(gui, "left")
        assert yellow(gui.pixels(gui.scatter)) > before + 500  # shown, though it has to wait
        gui.key("Return")
        second = half(gui, "right")
        gui.key("Return")
    np.testing.assert_array_equal(gui.exploration.labels, first + 2 * second)


@pytest.mark.parametrize("options", [{"method": "lamp"}, {"features": "position"}])
def test_a_lasso_takes_what_was_on_the_screen_though_the_layout_changes(gui, options):
    with held_up(gui, lambda exploration, _: exploration.reproject(**options)):
        meant = half(gui, "left")
        gui.key("Return")
    np.testing.assert_array_equal(gui.exploration.labels > 0, meant)


def test_cancel_stops_the_computation_and_keeps_what_was_done_meanwhile(gui):
    layout = gui.session.snapshot.layout
    with held_up(gui, lambda exploration, p: exploration.reproject(method="lamp", progress=p)):
        meant = half(gui, "left")
        gui.key("Return")
        gui.wait_for(gui.window.status.cancel.isVisible)
        gui.click(gui.window.status.cancel)
    assert gui.session.snapshot.layout is layout
    np.testing.assert_array_equal(gui.exploration.labels > 0, meant)


def walk(gui, seed):
    """Gestures whose meaning does not depend on what the screen shows of the ones before."""
    rng = np.random.default_rng(seed)
    k = gui.axial.index
    for step in range(24):
        keys = [PLAIN, SHIFT, CONTROL][rng.integers(3)]
        action = rng.choice(["L", "L", "B", "P", "Return", "Return", "Ctrl+Z", "Ctrl+Y", "Ctrl+I"])
        gui.key(action)
        if action == "L":  # from above the last outline, which a drag within it would move
            corners = rng.integers(40, 250, (3, 2)).tolist()
            gui.drag(gui.scatter, [(100, 30 - step), *corners], keys=keys)
        elif action == "B":
            voxels = [(i, j, k) for i, j in rng.integers(8, 24, (2, 2))]
            gui.drag(gui.axial, gui.on_slice(voxels), keys=keys)
        elif action == "P":
            gui.click(gui.scatter, rng.integers(80, 220, 2).tolist(), keys)
        pause(int(rng.integers(30)))
    gui.patient = True
    gui.settle()
    assert np.array_equal(gui.session.selected.rows, gui.exploration.selected)
    return gui.exploration.labels, gui.exploration.selection, gui.exploration.segments


@pytest.mark.parametrize("seed", [0, 1])
def test_a_walk_with_a_slow_worker_ends_as_one_that_waits(gui, head_file, monkeypatch, seed):
    gui.session.told.disconnect(gui.window.banner.tell)  # a banner would shift the views
    gui.window.saving.may_discard = lambda: True
    expected = walk(gui, seed)
    assert expected[0].any()
    gui.session.show(None)
    gui.open(head_file, features="multiscale")
    run, queued = gui.session.worker._run, []

    def slowly(job):
        queued.append(len(gui.session.worker.jobs))
        time.sleep(0.25)
        run(job)

    monkeypatch.setattr(gui.session.worker, "_run", slowly)
    gui.patient = False
    labels, selection, segments = walk(gui, seed)
    assert max(queued) > 2 and segments == expected[2]
    np.testing.assert_array_equal(labels, expected[0])
    np.testing.assert_array_equal(selection, expected[1])


def test_save_on_closing_waits_for_the_queued_edits(gui, tmp_path, answer_file):
    path = answer_file(tmp_path / "case.volx")
    with held_up(gui) as gate:
        meant = half(gui, "left")
        gui.key("Return")
        gui.answer(lambda dialog: (press("Save")(dialog), threading.Timer(0.6, gate.set).start()))
        gui.key("Ctrl+W")
    assert gui.exploration is None
    np.testing.assert_array_equal(vx.open_project(path).labels > 0, meant)


def test_closing_waits_for_an_export_or_the_user_goes_back(gui, tmp_path, answer_file):
    gui.key("Ctrl+K")
    gui.exploration.save(tmp_path / "case.volx")
    path = answer_file(tmp_path / "labels.nii")
    with held_up(gui) as gate:
        gui.key("Ctrl+E")
        gui.answer(lambda dialog: dialog.reject())
        gui.key("Ctrl+W")
        assert gui.exploration is not None
        gui.answer(lambda _: gate.set())
        gui.key("Ctrl+W")
    assert gui.exploration is None and path.exists()


def test_a_save_that_fails_keeps_the_window_open(gui, tmp_path, answer_file):
    gui.key("Ctrl+K")
    answer_file(tmp_path / "gone" / "case.volx")
    gui.answer(press("Save"))
    gui.key("Ctrl+W")
    assert gui.exploration.segments and "case.volx" in gui.window.banner.message.text()


def test_no_edit_goes_to_a_volume_that_is_being_replaced(gui, head_file):
    old = gui.exploration
    with held_up(gui):
        gui.window.opening.open([head_file])
        gui.key("Ctrl+K")
    assert not old.segments and "being opened" in gui.window.banner.message.text()


def test_placing_the_voxels_resumes_after_a_cancel(blank, head_file, monkeypatch):
    gate, place = threading.Event(), FeatureSpace._make_ids
    monkeypatch.setattr(
        FeatureSpace, "_make_ids", lambda *given: gate.wait(60) and place(*given), raising=True
    )
    blank.window.opening.open([head_file], exploring={"elements": "sample"})
    blank.wait_for(lambda: blank.exploration and blank.window.status.cancel.isVisible())
    blank.patient = False
    blank.click(blank.window.status.cancel)
    gate.set()
    pause(300)
    assert blank.session.snapshot.ids is None and not blank.session.background.busy
    blank.patient = True
    blank.drag(blank.scatter, [(1, 1), (400, 1), (400, 300), (1, 300)])
    assert yellow(blank.pixels(blank.axial)) > 500


def test_autosave_goes_on_after_a_failure(gui, monkeypatch):
    def full_disk(*_):
        raise vx.VolexploreError("No space left on device.")

    saver = gui.window.autosave
    with monkeypatch.context() as patch:
        patch.setattr(autosave, "save_copy", full_disk)
        gui.key("Ctrl+K")
        saver.timer.start(10)
        pause(300)
    gui.wait_for(lambda: "Autosave works again." in gui.messages)
    assert sum("No space" in message for message in gui.messages) == 1
    assert len(vx.open_project(saver.path).segments) == len(gui.exploration.segments) > 0


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_without_a_display_these_tests_are_listed_as_skipped():
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    command = [sys.executable, "-m", "pytest", "-rs", "--no-xvfb", "-p", "no:cacheprovider"]
    run = subprocess.run([*command, __file__], env=environment, capture_output=True, text=True)
    assert run.returncode == 0 and "needs a display" in run.stdout and "passed" not in run.stdout
