"""Splitting into objects, their table, and background classes."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint

import volexplore as vx
from tests.gui.balls import CENTRES, DARK, FIRST, SECOND, K, image
from tests.gui.driver import SHIFT, yellow
from tests.helpers import dice
from volexplore.gui.panels.segment_list import VISIBLE
from volexplore.gui.views.volume import view as volume_view


@pytest.fixture
def gui(blank):
    blank.session.show(vx.explore(image(), "values", mask=None, method="plmp"))
    blank.settle()
    return blank


def cell(view, row, column):
    return view.visualRect(view.model().index(row, column)).center()


def column_of(table, title):
    model = table.model()
    titles = [model.headerData(n, table.horizontalHeader().orientation()) for n in range(12)]
    return [model.index(row, titles.index(title)).data() for row in range(model.rowCount())]


def test_split_sort_go_to_delete_and_export(gui, tmp_path, answer_file):
    mask = FIRST.copy()
    mask[38:44, 11:17, 3:9] = mask[26:30, 33:37, 25:29] = mask[50, 40, 30] = True
    gui.exploration.paint(gui.exploration.add_segment("<b>cell", empty=True), mask)
    gui.settle()
    gui.answer(lambda dialog: dialog.accept())
    gui.click(gui.window.segments.tools["split"])
    table = gui.window.measures.table
    assert table.isVisible() and gui.window.measures.summary.text().startswith("3 objects")
    assert column_of(table, "Volume") == [f"{FIRST.sum():,}", "216.0", "64.00"]

    header = table.horizontalHeader()
    gui.click(header.viewport(), QPoint(header.sectionViewportPosition(1) + 20, 8))
    assert column_of(table, "Name") == ["<b>cell 3", "<b>cell 2", "<b>cell 1"]
    gui.click(table.viewport(), cell(table, 0, 1))
    np.testing.assert_array_equal(gui.exploration.selection, gui.exploration.labels == 3)
    assert gui.exploration.labels[gui.session.view_settings.cursor] == gui.session.active_label == 3
    for view in (*gui.window.slices.views, gui.plotter):
        pixels = gui.pixels(view)
        row, column = np.array(pixels.shape[:2]) // 2
        assert yellow(pixels[row - 8 : row + 8, column - 8 : column + 8]) > 100
    gui.key("Down")
    assert gui.exploration.labels[gui.session.view_settings.cursor] == 2

    gui.click(table.viewport(), cell(table, 0, 1), SHIFT)
    segments = gui.window.segments.list
    gui.click(segments.viewport(), cell(segments, 1, VISIBLE))
    assert [segment.visible for segment in gui.exploration.segments] == [True, False, False]
    answer_file(tmp_path / "cells")
    gui.click(gui.window.measures.export)
    with (tmp_path / "cells.csv").open() as stream:
        assert [int(row["voxels"]) for row in csv.DictReader(stream)] == [FIRST.sum(), 216, 64]
    table.setFocus()
    gui.key("Delete")
    assert column_of(table, "Name") == ["<b>cell 1"]
    gui.key("T")
    assert not table.isVisible()


@pytest.mark.parametrize("most", [1500, 50])
def test_a_crowd_keeps_its_colours_in_3d_as_a_surface_or_a_volume(gui, monkeypatch, most):
    budget = volume_view.SOFTWARE_BUDGET._replace(segments=most)
    monkeypatch.setattr(volume_view, "SOFTWARE_BUDGET", budget)
    monkeypatch.setattr(volume_view, "GPU_BUDGET", budget)
    found = gui.exploration
    cubes = (np.indices(FIRST.shape) % 8 < 5).all(axis=0)
    found.paint(found.add_segment("cube", empty=True), cubes)
    *_, last = found.split_objects("cube")
    for segment in found.segments:
        found.update_segment(segment, colour="#ff0000" if segment is last else "#0000ff")
    gui.window.volume.view.look_from("+Z")
    gui.settle()
    red, green, blue = np.moveaxis(gui.pixels(gui.plotter), -1, 0)
    rows, columns = np.nonzero((red > 120) & (green < 40) & (blue < 40))
    assert rows.max() < len(red) / 3 and columns.min() > red.shape[1] / 2
    assert 20 < np.count_nonzero((blue > 120) & (red < 40)) / len(rows) < 90


def test_learning_with_a_background_leaves_only_the_structure(gui):
    gui.click(gui.window.segments.new_class)
    gui.drag(gui.axial, gui.on_slice([CENTRES[2] + (-3, 0, 0), CENTRES[2] + (3, 0, 0)]))
    gui.click(gui.window.segments.background)
    gui.drag(gui.axial, gui.on_slice([(2, 13, K), (54, 14, K), (50, 44, K), (39, 36, K)]))
    gui.key("Ctrl+L")
    labels = gui.exploration.labels
    assert gui.exploration.scribbles.max() == 2 and labels.max() == 1
    assert dice(labels == 1, DARK) > 0.7 and not labels[SECOND].any()
    gui.click(gui.window.segments.background)
    assert len(gui.exploration.segments) == 2
    gui.window.segments.is_background.trigger()
    gui.move(gui.window.status, (5, 5))
    gui.key("Ctrl+L")
    assert "“Background” covers most" in gui.window.status.text.text()
    gui.window.segments.is_background.trigger()
    gui.settle()
    np.testing.assert_array_equal(gui.exploration.labels, labels)
