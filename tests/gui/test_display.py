"""What a newcomer sees: the panels, the arrangements, overlays, keys on the slices, and 3D presets."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QSlider

import volexplore as vx
from tests.gui.balls import FIRST, image
from tests.gui.driver import yellow
from volexplore.gui.panels.data import facts_of
from volexplore.gui.views.slices.keys import scale_bar
from volexplore.render.colour_maps import colours_of

GRID = np.moveaxis(np.indices((36, 36, 36)), 0, -1)


def show(gui, volume, features="values"):
    gui.session.show(vx.explore(volume, features, mask=None, method="plmp"))
    gui.settle()
    return gui


def coloured(pixels):
    return int((np.ptp(pixels, axis=-1) > 12).sum())


def drawn(gui):
    """Where the 3D view shows more than its background and its axes."""
    pixels = gui.pixels(gui.plotter)
    where = np.abs(pixels - pixels[0, 0]).sum(axis=-1) > 30
    where[-len(where) // 4 :, : where.shape[1] // 4] = False
    return where


def test_the_details_are_folded_away_and_explain_themselves(blank):
    gui = show(blank, image(), "multiscale")
    setup = gui.window.setup
    assert not setup.data.threshold.isVisible() and not setup.apply.isVisible()
    gui.click(setup.advanced.head)
    offered = {name for name, (check, *_) in setup.features.rows.items() if check.isVisible()}
    assert {"gabor", "tissues"} < offered and not {"vector", "tensor"} & offered
    for index in range(setup.projection.method.count()):
        setup.projection.method.setCurrentIndex(index)
        setup.projection.method.activated.emit(index)
        for kind in (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QSlider):
            for widget in setup.advanced.findChildren(kind):
                assert widget.toolTip() or widget.parent().toolTip()
    colour = gui.window.scatter.colour
    titles = [colour.itemText(index) for index in range(colour.count())]
    assert "Feature: intensity texture" in titles and not any("value" in text for text in titles)


def test_a_tilted_scan_gives_the_distance_between_its_slices():
    affine = np.diag([0.5, 0.5, 2.0, 1])
    assert facts_of(vx.Volume(GRID[..., 0], affine)).endswith("0.5 × 0.5 × 2 mm")
    affine[1, 2] = 2 * np.tan(np.radians(18.5))
    facts = facts_of(vx.Volume(GRID[..., 0], affine))
    assert facts.endswith("0.5 × 0.5 × 2 mm\nSlices tilted by 18.5°")


def test_arrangements_give_the_room_to_one_view_and_return(blank):
    gui = show(blank, image())
    window = gui.window

    def areas():
        views = gui.scatter, gui.plotter, *window.slices.views
        return np.array([view.width() * view.height() * view.isVisible() for view in views])

    usual = areas()
    gui.key("2")
    assert areas()[2] > 4 * usual[2] and areas()[1:].all() and not window.setup.isVisible()
    gui.click(window.slices.panes[2].swap)
    assert areas().argmax() == 4
    gui.click(window.views.switch.buttons["3d"])
    assert areas()[1] > 3 * usual[1] and areas()[1:].all() and drawn(gui).any()
    gui.double_click(window.slices.panes[1].header)
    assert np.flatnonzero(areas()).tolist() == [3] and window.slices.opacity.isVisible()
    gui.key("1")
    assert areas() == pytest.approx(usual, rel=0.02) and window.setup.isVisible()


def test_overlays_fade_and_hide_while_the_key_is_held(blank):
    gui = show(blank, image())
    gui.exploration.select_voxels(FIRST)
    gui.key("C")
    usual = gui.pixels(gui.axial)
    QTest.keyPress(gui.window.windowHandle(), Qt.Key_H)
    gui.settle()
    bare = gui.pixels(gui.axial)
    assert not yellow(gui.pixels(gui.plotter))
    QTest.keyRelease(gui.window.windowHandle(), Qt.Key_H)
    gui.settle()
    assert yellow(usual) > 100 and coloured(bare) < 0.01 * coloured(usual)
    np.testing.assert_array_equal(gui.pixels(gui.axial), usual)
    strengths = []
    for value in (0, 25, 50, 100):
        gui.window.slices.opacity.setValue(value)
        strengths.append(np.median(np.abs(gui.pixels(gui.axial) - bare).sum(axis=-1)))
    assert strengths[0] == 0 and (np.diff(strengths) > 0).all()


@pytest.mark.parametrize(("unit", "step"), [("µm", 0.13), ("km", 40.0), ("", 1e-7)])
def test_the_scale_bar_is_as_long_as_it_says(unit, step):
    volume = vx.Volume(GRID[..., 0], np.diag([step, step, step, 1]), unit=unit)
    for voxel_pixels in (0.3, 1, 7.7):
        pixels, text = scale_bar(volume, voxel_pixels / step, 400)
        length = float(text.removesuffix(unit).replace(",", ""))
        assert 40 <= round(pixels) <= 100 and pixels == pytest.approx(length / step * voxel_pixels)
        assert f"{length:e}"[:3] in ("1.0", "2.0", "5.0")


def test_a_flat_field_is_in_colour_and_its_box_fits_any_pane(blank):
    x, y, _ = np.indices((90, 30, 4))
    wave = np.sin(x / 9) * np.cos(y / 9) + 0.2
    gui = show(blank, vx.Volume(wave, np.eye(4), simulation=True, channel_names=["w"]))
    low, high = gui.session.view_settings.window
    assert low == -high and gui.axial.has_colour_bar

    def check(name, voxel):
        place = gui.on_slice([voxel])[0].toPoint()
        level = int(np.interp(wave[voxel], gui.session.view_settings.window, (0, 255)))
        colour = gui.pixels(gui.axial)[place.y(), place.x()]
        assert colour == pytest.approx(colours_of(name)[level, :3], abs=14)

    check("Blue to red", (14, 3, 2))
    check("Blue to red", (42, 3, 2))
    display = gui.window.setup.display
    gui.choose(display.colour_map, "Viridis")
    gui.drag(display.histogram, [(4, 20), (display.histogram.width() // 2, 20)])
    assert gui.session.view_settings.window == pytest.approx((0, high), abs=0.03)
    check("Viridis", (14, 9, 2))
    for key in "123":
        gui.key(key)
        rows, columns = np.nonzero(drawn(gui))
        height, width = drawn(gui).shape
        assert min(columns.min(), width - columns.max(), rows.min(), height - rows.max()) > 3
        assert max(np.ptp(columns) / width, np.ptp(rows) / height) > 0.7


def test_a_ct_opens_as_bone_which_fades_round_a_selection(blank):
    radius = np.linalg.norm(GRID - 18, axis=-1)
    values = np.select([radius < 6, radius < 10, radius < 16], [30, 900, 40], -1000)
    noise = np.random.default_rng(0).normal(0, 15, values.shape)
    gui = show(blank, vx.Volume(values + noise, np.eye(4)))
    assert gui.window.volume.preset.currentText() == "Bone"
    bone = drawn(gui).sum()
    camera = gui.window.volume.view.scene.camera
    middle = gui.plotter.rect().center()
    gui.drag(gui.plotter, [middle, (middle.x() + 9, middle.y()), (middle.x() + 30, middle.y())])
    assert gui.window.volume.view.scene.camera != camera and not gui.exploration.selection.any()
    gui.choose(gui.window.volume.preset, "Skin")
    assert drawn(gui).sum() / bone == pytest.approx((16 / 10) ** 2, rel=0.12)
    gui.exploration.select_voxels(radius < 5)
    gui.settle()
    assert yellow(gui.pixels(gui.plotter)) / bone == pytest.approx((5 / 10) ** 2, rel=0.3)
