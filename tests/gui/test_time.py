"""A series in the window, with the mouse and the keys."""

import nibabel as nib
import numpy as np
import pytest
from PIL import Image, ImageSequence
from PySide6.QtCore import QPointF

import volexplore as vx
from tests.gui.driver import held_up, pause, yellow
from tests.series import shapes
from tests.series.conftest import damaged, run  # noqa: F401
from tests.series.shapes import TIMES, balls
from volexplore import samples

QUICK = {"features": "values", "method": "plmp"}


def lasso_the_balls(gui):
    found = gui.exploration
    gui.key("L")
    corners = shapes.lasso_round(found.layout[found.element_ids[balls(found.frame)]])
    corners += [[0, -0.2], [0, -0.2], [0, 0.2], [0, 0.2]]  # one channel is a line
    gui.drag(gui.scatter, gui.on_scatter([*corners, corners[0]]))


def slide_to(gui, frame):
    slider = gui.window.time.bar.slider
    gui.click(slider, slider.place_of(frame))
    gui.wait_for(lambda: gui.window.time.player.wanted is None)
    gui.settle()


@pytest.fixture
def series(blank, run):  # noqa: F811
    blank.open(run, **QUICK)
    return blank


def test_the_cloud_flows_under_the_lasso_while_the_views_rest(series):
    gui = series
    lasso_the_balls(gui)
    gui.wheel(gui.scatter, gui.scatter.rect().center(), -1)
    view = gui.scatter.centre.tolist(), gui.scatter.span, gui.plotter.camera_position
    before = gui.window.volume.view.surfaces.selection.fine.bounds
    slide_to(gui, 4)
    np.testing.assert_array_equal(gui.exploration.selection, balls(4))
    assert "Frame 4" in gui.window.time.bar.caption.text()
    assert "2.5" in gui.window.time.bar.caption.text()
    assert view == (gui.scatter.centre.tolist(), gui.scatter.span, gui.plotter.camera_position)
    assert gui.window.volume.view.surfaces.selection.fine.bounds[0] > before[0] + 5
    assert yellow(gui.pixels(gui.scatter)) and not gui.window.isWindowModified()
    gui.wait_for(lambda: {5, 6} <= gui.window.time.player.ahead.ready)
    gui.key(",")
    gui.wait_for(lambda: gui.exploration.frame == 3)


def test_a_frame_waits_for_the_edits_made_on_the_one_before(series):
    gui = series
    lasso_the_balls(gui)
    with held_up(gui):
        gui.key(".")
        gui.key("Return")
        pause(100)
        assert gui.exploration.frame == 0
    gui.wait_for(lambda: gui.exploration.frame == 1)
    np.testing.assert_array_equal(gui.exploration.labels, balls(1))


def test_the_plot_the_export_and_the_animation(series, answer_file, tmp_path):
    gui, time = series, series.window.time
    lasso_the_balls(gui)
    gui.key("Return")
    gui.click(time.bar.plot)
    gui.wait_for(lambda: len(time.plot.measured) == len(TIMES))
    times, volumes = time.plot.plots[0].listDataItems()[0].getData()
    np.testing.assert_allclose([times, volumes], [TIMES, [balls(n).sum() / 8 for n in range(7)]])
    np.testing.assert_allclose(time.plot.plots[1].listDataItems()[0].getData()[1], 120, atol=0.5)
    plot = time.plot.plots[0]
    gui.click(
        plot, plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(TIMES[2], volumes[3])))
    )
    gui.wait_for(lambda: gui.exploration.frame == 2)

    answer_file(tmp_path / "all.nii")
    time.actions["Export all frames"].trigger()
    gui.settle()
    np.testing.assert_array_equal(nib.load(tmp_path / "all.nii").dataobj[..., 5], balls(5))

    answer_file(tmp_path / "moving.gif")
    time.actions["Save an animation of the 3D view"].trigger()
    gui.wait_for((tmp_path / "moving.gif").exists)
    with Image.open(tmp_path / "moving.gif") as gif:
        pictures = [np.array(one.convert("RGB"), int) for one in ImageSequence.Iterator(gif)]
    orange = [np.nonzero(one[..., 0] > one[..., 2] + 90)[1] for one in pictures]
    widths = [np.ptp(np.percentile(columns, [5, 95])) for columns in orange]
    assert len(widths) == len(TIMES) and widths[5] < 0.6 * widths[0]  # the balls close in
    gui.wait_for(lambda: gui.exploration.frame == 2)


def test_playing_names_bad_frames_and_passes_over_them(blank, damaged):  # noqa: F811
    gui = blank
    gui.open(damaged, **QUICK)
    shown = []
    gui.session.changed.connect(
        lambda _: shown.append(gui.session.snapshot and gui.session.snapshot.frame)
    )
    gui.choose(gui.window.time.bar.speed, "25 / s")
    gui.messages.clear()
    gui.patient = False
    gui.key("Space")
    gui.wait_for(lambda: 6 in shown and shown[-1] == 1)
    gui.key("Space")
    assert set(shown) == {1, 3, 5, 6} and not gui.window.time.player.playing
    assert all(any(f"run_000{n}.vti" in text for text in gui.messages) for n in (0, 2, 4))
    gui.patient = True
    gui.settle()
    before = gui.exploration.frame
    slide_to(gui, 2)
    assert gui.exploration.frame == gui.window.time.bar.slider.value() == before


def test_both_readings_are_offered(blank, run, tmp_path):  # noqa: F811
    gui, bar = blank, blank.window.time.bar
    few = shapes.stack()[:3, :12, :12, :8]
    nib.Nifti1Image(np.moveaxis(few, 0, -1), np.eye(4)).to_filename(tmp_path / "few.nii")
    gui.open(tmp_path / "few.nii", **QUICK)
    assert len(gui.exploration.volume.data) == 3 and bar.isVisible() and not bar.slider.isVisible()
    gui.click(bar.reading.buttons[True])
    assert len(gui.exploration.series) == 3 and bar.slider.isVisible()
    gui.window.opening.open([run], exploring=QUICK, as_time=False)
    gui.settle()
    assert len(gui.exploration.volume.data) == len(TIMES) and gui.exploration.series is None
    gui.open(run.with_name("run_0003.vti"), **QUICK)
    assert "one of 7" in bar.offer.text()
    vx.io.save_volume(tmp_path / "still.nii", vx.Volume(few[0]))
    gui.open(tmp_path / "still.nii", **QUICK)
    assert not bar.isVisible()


def test_the_front_sample_has_time_steps(blank, monkeypatch):
    small = samples.front_series(8, steps=3)
    monkeypatch.setattr(samples, "front_series", lambda: small)
    blank.window.opening.open_sample("front")
    blank.settle()
    slide_to(blank, 2)
    np.testing.assert_array_equal(blank.exploration.volume.data, samples.front(8, time=1).data)
