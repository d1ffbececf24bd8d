import numpy as np
import pytest
import SimpleITK
from matplotlib.path import Path
from PySide6.QtCore import QPointF

from tests.gui.driver import CONTROL, MIDDLE, RIGHT, SHIFT, pause, yellow
from tests.helpers import dice
from volexplore import Volume
from volexplore.gui.tools.box import Box
from volexplore.gui.tools.brush import Brush
from volexplore.io import save_volume


def ring_round(gui, voxels, share=90):
    points = gui.exploration.layout[gui.exploration.element_ids[voxels]]
    centre = np.median(points, axis=0)
    radius = np.percentile(np.linalg.norm(points - centre, axis=1), share)
    ring = [centre + radius * np.array([np.cos(a), np.sin(a)]) for a in np.linspace(0, 6.1, 24)]
    return [QPointF(point.toPoint()) for point in gui.on_scatter(ring)]


def test_a_lasso_lights_up_all_views_and_is_exported(gui, truth, head_file, answer_file):
    views = gui.scatter, gui.axial, gui.plotter
    gui.key("C")
    before, ring = [yellow(gui.pixels(view)) for view in views], ring_round(gui, truth == 5)
    drawn = Path([gui.scatter.to_data(point) for point in ring]).contains_points(
        gui.exploration.layout
    )
    gui.drag(gui.scatter, ring)
    assert (
        dice(gui.exploration.selected, drawn) > 0.98
        and dice(gui.exploration.selection, truth == 5) > 0.7
    )
    for view, old in zip(views, before):
        assert yellow(gui.pixels(view)) > old + 500
    assert gui.window.profile.histograms.contrasts[0].separation > 0.9
    selection = gui.exploration.selection
    gui.key("Return")
    out = answer_file(head_file.with_name("out.nii.gz"))
    gui.key("Ctrl+E")
    written, source = SimpleITK.ReadImage(out), SimpleITK.ReadImage(head_file)
    np.testing.assert_array_equal(SimpleITK.GetArrayFromImage(written).T, selection)
    assert written.GetOrigin() == source.GetOrigin()[:3]
    gui.key("Ctrl+Z")
    assert not gui.exploration.segments and gui.exploration.selection.any()


def test_shift_adds_control_subtracts_and_a_click_clears(gui):
    gui.key("R")
    width, height = gui.scatter.width() - 2, gui.scatter.height() - 2
    counts = []
    for left, right, keys in (
        (1, width // 2, SHIFT),
        (width // 2, width, SHIFT),
        (1, width // 2, CONTROL),
    ):
        gui.drag(gui.scatter, [(left, 1), (right, height)], keys=keys)
        counts.append(gui.exploration.selected.sum())
    assert (
        counts[0] > 0
        and counts[1] == len(gui.exploration.layout)
        and counts[2] == counts[1] - counts[0]
    )
    gui.click(gui.scatter, (3, 40))
    assert not gui.exploration.selected.any()


def test_an_outline_can_be_dragged_while_the_slices_follow(gui, truth):
    gui.drag(gui.scatter, ring_round(gui, truth == 5))
    first, picture = gui.exploration.selected, gui.pixels(gui.axial)
    start, end = gui.on_scatter(
        [
            np.median(gui.exploration.layout[gui.exploration.element_ids[truth == t]], axis=0)
            for t in (5, 4)
        ]
    )
    gui.press(gui.scatter, start)
    gui.move(gui.scatter, end)
    assert np.array_equal(gui.exploration.selected, first)
    assert (gui.pixels(gui.axial) != picture).mean() > 0.05
    gui.release(gui.scatter, end)
    gui.settle()
    assert (
        gui.exploration.selection[truth == 4].mean()
        > 0.5
        > gui.exploration.selection[truth == 5].mean()
    )


def test_pick_takes_a_cluster_from_the_scatter_or_a_slice(gui, truth):
    voxel = (16, 11, gui.axial.index)
    assert truth[voxel] == 5
    gui.key("P")
    gui.click(gui.axial, gui.on_slice([voxel])[0])
    cluster = gui.exploration.selection
    assert cluster[voxel] and cluster.sum() > 100 and (truth[cluster] == 5).mean() > 0.8
    gui.click(
        gui.scatter,
        gui.on_scatter([np.median(gui.exploration.layout[gui.exploration.selected], axis=0)])[0],
        CONTROL,
    )
    assert not gui.exploration.selection.any()


def test_the_brush_selects_paints_and_erases_on_one_slice(gui):
    k = gui.axial.index
    stroke, before = gui.on_slice([(10, 18, k), (22, 18, k)]), yellow(gui.pixels(gui.scatter))
    gui.key("B")
    gui.drag(gui.axial, stroke)
    selection = gui.exploration.selection
    assert selection[10:23, 18, k].all() and selection.sum() == selection[7:26, 15:22, k].sum()
    assert yellow(gui.pixels(gui.scatter)) > before
    gui.key("Return")
    gui.choose(gui.window.toolbox[Brush].target, "Paints the segment")
    gui.drag(gui.axial, gui.on_slice([(16, 5, k), (16, 9, k)]))
    gui.key("E")
    gui.drag(gui.axial, stroke)
    assert gui.exploration.labels[16, 5:10, k].all() and not gui.exploration.labels[selection].any()


def test_hovering_links_scatter_and_slices_without_selecting(gui):
    voxel = (16, 11, gui.axial.index)
    slice_before, scatter_before = gui.pixels(gui.axial), gui.pixels(gui.scatter)
    gui.move(gui.axial, gui.on_slice([voxel])[0])
    assert str(voxel) in gui.window.status.text.text()
    point = gui.on_scatter([gui.exploration.layout[gui.exploration.element_ids[voxel]]])[0]
    x, y = round(point.x()), round(point.y())
    assert (gui.pixels(gui.scatter) != scatter_before)[y - 8 : y + 8, x - 8 : x + 8].any()
    gui.move(gui.scatter, point)
    assert (gui.pixels(gui.axial) != slice_before).any() and not gui.exploration.selected.any()


def test_slices_scroll_link_and_take_a_window(gui):
    coronal, k = gui.window.slices.views[1], gui.axial.index
    gui.wheel(gui.axial, (60, 60), 2)
    gui.click(gui.axial, gui.on_slice([(9, 25, k)])[0])
    assert gui.session.view_settings.cursor == (9, 25, k + 2) and coronal.index == 25
    right, front = gui.on_slice([(25, 18, k), (16, 30, k)])
    assert right.x() < front.x() and front.y() < right.y() and gui.axial.plane.letters == "RLAP"
    before = gui.pixels(coronal).mean()
    gui.drag(gui.axial, [(60, 90), (60, 30)], RIGHT)
    assert gui.pixels(coronal).mean() > before
    gui.choose(gui.window.slices.contrast, "CT brain")
    assert gui.session.view_settings.window == (0, 80)


def test_the_scatter_zooms_about_the_pointer_pans_and_fits(gui):
    place, span = QPointF(100, 120), gui.scatter.span
    anchor = gui.scatter.to_data(place)
    gui.wheel(gui.scatter, place, 4)
    gui.drag(gui.scatter, [(50, 50), (80, 60)], MIDDLE)
    np.testing.assert_allclose(
        gui.scatter.to_data(place + QPointF(30, 10)), anchor, atol=0.005 * span
    )
    assert gui.scatter.span < span / 2
    gui.key("F")
    assert gui.scatter.span == pytest.approx(span)


def test_every_colouring_draws_another_picture(gui):
    gui.key("Ctrl+K")
    pictures = set()
    for title in (
        "Layout position",
        "Density",
        "Segment",
        "Patch",
        "Neighbour error",
        "Channel: " + gui.exploration.volume.channel_names[1],
        "Feature: " + gui.exploration.feature_names[3],
    ):
        gui.choose(gui.window.scatter.colour, title)
        pictures.add(gui.pixels(gui.scatter)[30:-80].tobytes())
    assert len(pictures) == 7


def test_3d_turns_picks_and_selects_behind_a_box(gui):
    before = gui.session.view_settings.camera
    gui.drag(gui.plotter, [(100, 100), (130, 100), (160, 110)])
    pause(300)
    assert gui.session.view_settings.camera != before and not gui.exploration.selected.any()
    gui.window.volume.view.look_from("Front")
    gui.settle()
    gui.click(gui.plotter)
    i, j, k = np.argwhere(gui.exploration.selection).mean(axis=0)
    assert abs(i - 16) < 2 and j > 30 and abs(k - 16) < 2
    gui.click(gui.window.volume.tools[gui.window.toolbox[Box]])
    gui.drag(gui.plotter, [(1, 1), (gui.plotter.width() // 2, gui.plotter.height() - 2)])
    # Seen from the front, the patient's right is on the left.
    assert (
        dice(
            gui.exploration.selection,
            gui.exploration.mask & (np.indices(gui.exploration.mask.shape)[0] > 15.5),
        )
        > 0.9
    )


def test_a_mirrored_oblique_volume_is_drawn_where_it_lies(blank, tmp_path):
    affine = np.array([[0, -2, 0.3, 0], [1, 0, 0, 0], [0, 0.4, -3, 0], [0, 0, 0, 1]])
    image = np.random.default_rng(0).normal(size=(30, 20, 12))
    save_volume(tmp_path / "oblique.nii", Volume(image, affine))
    blank.open(tmp_path / "oblique.nii", features="multiscale")
    corner = np.zeros(image.shape, bool)
    corner[10:20, :5, :3] = True  # the largest x and z of the world: right and superior
    blank.exploration.select_voxels(corner)
    blank.choose(blank.window.volume.preset, "None")
    blank.window.volume.view.look_from("Front")
    blank.settle()
    pixels = blank.pixels(blank.plotter)
    assert yellow(pixels[: len(pixels) // 2, : pixels.shape[1] // 2]) == yellow(pixels) > 300


def test_every_3d_option_changes_the_picture(gui, truth):
    gui.exploration.select_voxels(truth == 5)
    pictures = []
    changes = [
        {"preset": name}
        for name in (
            "Slices",
            "Colour map",
            "Solid",
            "Bright parts",
            "Maximum",
            "Colours",
            "None",
            "Glass",
        )
    ]
    for change in [
        *changes,
        {"opacity": 0.9},
        {"as_volume": True},
        {"clip_axis": 2},
        {"slice_planes": True},
    ]:
        gui.session.set_view_settings(**change)
        gui.settle()
        pictures.append(gui.pixels(gui.plotter).tobytes())
    assert len(set(pictures)) == len(pictures)
