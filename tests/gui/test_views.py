"""Bodies and tissues, previews, and Pick."""

import numpy as np
import pytest

import volexplore as vx
from tests.gui.balls import CENTRES, DARK, FIRST, SECOND, K
from tests.gui.driver import SHIFT, pause
from tests.helpers import dice
from volexplore.render.contrast import CT_WINDOWS
from volexplore.render.islands import island_colours


@pytest.fixture
def gui(balls):
    return balls


def island(gui, ball):
    """Where a ball's middle lies in the scatter."""
    row = gui.exploration.element_ids[tuple(CENTRES[ball])]
    return gui.on_scatter([gui.exploration.layout[row]])[0]


def magenta(pixels):
    return int(((pixels[..., 0] > 240) & (pixels[..., 1] < 90) & (pixels[..., 2] > 240)).sum())


def test_a_scan_opens_as_bodies_whose_colours_the_slices_share(gui):
    assert gui.window.scatter.switch.views.value == "bodies"
    colours = gui.session.colouring.colours[gui.exploration.element_ids][..., :3].astype(int)
    assert len({tuple(colours[tuple(voxel)]) for voxel in (*CENTRES, (2, 40, K))}) == 4
    tinted = gui.pixels(gui.axial)
    gui.key("C")
    grey = gui.pixels(gui.axial)
    for centre in CENTRES + np.array([3, 3, 0]):
        place = gui.on_slice([centre])[0].toPoint()
        at = place.y(), place.x()
        assert tinted[at] == pytest.approx(0.85 * grey[at] + 0.15 * colours[tuple(centre)], abs=2)


def test_pointing_previews_an_island_and_a_click_takes_it(gui):
    gui.wheel(gui.axial, (9, 9), -15)
    gui.move(gui.scatter, island(gui, 2))
    pause(400)
    assert magenta(gui.pixels(gui.axial)) > 30 and abs(gui.axial.index - K) < 5
    gui.move(gui.window.status, (5, 5))
    assert gui.axial.index == 1 and not magenta(gui.pixels(gui.axial))
    assert not gui.exploration.selection.any()
    gui.click(gui.scatter, island(gui, 2))
    assert dice(gui.exploration.selection, DARK) > 0.9 and abs(gui.axial.index - K) < 5
    gui.click(gui.scatter, island(gui, 0), SHIFT)
    assert dice(gui.exploration.selection, DARK | FIRST) > 0.9


def test_the_wheel_widens_and_narrows_a_pick(gui):
    gui.key("P")
    span, place = gui.scatter.span, island(gui, 0)
    gui.click(gui.scatter, place)
    picked = gui.exploration.selection
    gui.wheel(gui.scatter, place, 1)
    assert gui.exploration.selection.sum() > 1.2 * picked.sum() and gui.scatter.span == span
    gui.wheel(gui.scatter, place, -1)
    np.testing.assert_array_equal(gui.exploration.selection, picked)
    gui.key("Return")
    gui.wheel(gui.scatter, place, -1)
    previewed = gui.session.probe.rows
    assert not gui.exploration.selection.any()
    gui.click(gui.scatter, place)
    np.testing.assert_array_equal(gui.exploration.selected, previewed)
    assert 0 < gui.exploration.selection.sum() < picked.sum()


def test_the_switch_keeps_the_work_and_returns_to_the_same_layout(gui):
    switch, bodies = gui.window.scatter.switch, gui.session.snapshot.layout
    gui.click(gui.scatter, island(gui, 2))
    gui.key("Return")
    gui.click(gui.scatter, island(gui, 0))
    labels, selection = gui.exploration.labels, gui.exploration.selection
    gui.click(switch.views.buttons["tissues"])
    assert gui.exploration.elements == "voxels" and not switch.count.isVisible()
    assert gui.session.layers.colours is not None
    np.testing.assert_array_equal(gui.exploration.selection, selection)
    gui.key("V")
    assert gui.session.snapshot.layout is bodies and switch.count.isVisible()
    np.testing.assert_array_equal(gui.exploration.selection, selection)
    np.testing.assert_array_equal(gui.exploration.labels, labels)
    gui.key("Ctrl+Z")
    assert switch.views.value == "tissues"


def test_the_slider_makes_fewer_or_more_bodies(blank):
    blank.click(blank.window.welcome.samples["phantom"])
    counts = []
    for value in (0, 50, 100):
        blank.window.scatter.switch.count.setValue(value)
        blank.settle()
        counts.append(blank.session.colouring.islands)
    assert counts[0] < counts[1] < counts[2]
    blank.click(blank.window.setup.advanced.head)
    blank.click(blank.window.setup.apply)
    assert blank.session.colouring.islands == counts[2]


def test_cluster_makes_a_segment_of_each_island_and_drilling_splits_one(gui):
    islands = gui.session.colouring.islands
    gui.key("Ctrl+K")
    labels = gui.exploration.labels
    assert len(gui.exploration.segments) == islands
    for ball, centre in zip((FIRST, SECOND, DARK), CENTRES):
        assert dice(labels == labels[tuple(centre)], ball) > 0.9
    gui.exploration.select_voxels(FIRST | DARK)
    gui.key("D")
    assert gui.exploration.depth == 1 and gui.session.colouring.islands > 1
    gui.click(gui.scatter, island(gui, 2))
    gui.key("Backspace")
    assert gui.exploration.selection[DARK].any() and not gui.exploration.selection[FIRST].any()


def test_a_simulation_opens_as_tissues_and_a_ct_in_the_soft_tissue_window(blank, tmp_path):
    vx.io.save_volume(tmp_path / "front.vti", vx.samples.front(12))
    blank.open(tmp_path / "front.vti")
    assert blank.window.scatter.switch.views.value == "tissues"
    values = np.full((20, 20, 10), -1000.0)
    values[2:-2, 2:-2] = np.random.default_rng(0).normal(30, 40, (16, 16, 10))
    vx.io.save_volume(tmp_path / "ct.nii", vx.Volume(values))
    blank.open(tmp_path / "ct.nii")
    assert blank.session.view_settings.window == CT_WINDOWS["CT soft tissue"]


def test_islands_that_touch_never_share_a_colour():
    ids = np.arange(7**3).reshape(7, 7, 7).repeat(2, 0).repeat(2, 1).repeat(2, 2)
    islands = np.random.default_rng(0).permutation(7**3)
    colours = island_colours(islands, ids)[ids[::2, ::2, ::2], :3].astype(float)
    for axis in range(3):
        assert np.linalg.norm(np.diff(colours, axis=axis), axis=-1).min() > 60
