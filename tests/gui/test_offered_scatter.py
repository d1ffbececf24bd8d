"""The scatter that other programs may use."""

import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest
from scipy import ndimage

from tests.gui.driver import CONTROL, LEFT, PLAIN, SHIFT, pause, pixels_of
from volexplore import VolexploreError
from volexplore.qt import SteerableScatter

GRID = np.indices((10, 10)).reshape(2, -1).T.astype(float)  # row 23 lies at (2, 3)


@pytest.fixture
def scatter(qtbot):
    widget = SteerableScatter()
    qtbot.addWidget(widget)
    widget.resize(500, 400)
    widget.show_points(GRID, np.tile((0, 0, 255), (100, 1)))
    widget.show()
    QTest.qWaitForWindowExposed(widget)
    widget.grab()
    widget.heard = []
    for name in ("dragged", "dropped", "drag_cancelled", "clicked", "selected"):
        getattr(widget, name).connect(lambda *given, name=name: widget.heard.append((name, *given)))
    return widget


def stroke(scatter, points, keys=PLAIN, release=True):
    window = scatter.windowHandle()
    places = [scatter.locate(point).toPoint() for point in points]
    QTest.mousePress(window, LEFT, keys, places[0])
    for place in places[1:]:
        QTest.mouseMove(window, place)
    if release:
        QTest.mouseRelease(window, LEFT, keys, places[-1])


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def is_drawn(scatter, point):
    place = scatter.locate(point).toPoint()
    red, _, blue = scatter.grab().toImage().pixelColor(place).getRgb()[:3]
    return blue > red + 40


def test_a_lasso_selects_and_the_selection_is_dragged(scatter):
    stroke(scatter, box(-0.5, -0.5, 1.5, 1.5))
    stroke(scatter, [(5, 5)], SHIFT)
    stroke(scatter, box(-0.4, 0.6, 0.4, 1.4), CONTROL)
    assert scatter.selection.tolist() == scatter.heard[-1][1].tolist() == [0, 10, 11, 55]
    stroke(scatter, [(1, 1), (2, 2), (4, 3)])
    assert [heard[0] for heard in scatter.heard[3:]] == ["dragged", "dragged", "dropped"]
    _, rows, offset = scatter.heard[-1]
    assert rows.tolist() == [11, 0, 10, 55]
    np.testing.assert_allclose(offset, (3, 2), atol=0.05)


def test_a_held_point_stays_with_the_pointer_until_escape(scatter):
    stroke(scatter, [(2, 3), (4.5, 4.5)], release=False)
    scatter.show_points(np.add(GRID, (0, 0.5)), np.tile((0, 0, 255), (100, 1)))
    pause(350)
    assert is_drawn(scatter, (4.5, 4.5)) and is_drawn(scatter, (7, 7.5))
    assert not is_drawn(scatter, (2, 3.5))
    QTest.keyClick(scatter.focusProxy(), Qt.Key_Escape)
    QTest.mouseRelease(scatter.windowHandle(), LEFT)
    assert scatter.heard[-1] == ("drag_cancelled",) and is_drawn(scatter, (2, 3.5))


def test_a_click_and_the_pointer_name_the_point(scatter, qtbot):
    with qtbot.waitSignal(scatter.hovered, check_params_cb=lambda row: row == 67):
        QTest.mouseMove(scatter.windowHandle(), scatter.locate((6, 7)).toPoint())
    stroke(scatter, [(2, 3)])
    assert scatter.heard[-1] == ("clicked", 23) and scatter.selection.tolist() == [23]
    stroke(scatter, [(2.5, 3.5)])
    assert not scatter.selection.size


def test_cards_do_not_overlap_and_zooming_shows_more_of_them(scatter):
    card = QImage(30, 30, QImage.Format_RGB32)
    card.fill(QColor(0, 255, 0))
    scatter.show_cards(lambda _: card)

    def cards_in_the_middle():
        pixels = pixels_of(scatter.grab().toImage())
        areas = ndimage.find_objects(ndimage.label((pixels == (0, 255, 0)).all(axis=2))[0])
        middles = [QPointF((x.start + x.stop) / 2, (y.start + y.stop) / 2) for y, x in areas]
        low, high = scatter.locate((2.5, 6.5)), scatter.locate((6.5, 2.5))
        return [
            (m.x(), m.y())
            for m in middles
            if low.x() < m.x() < high.x() and low.y() < m.y() < high.y()
        ]

    few = cards_in_the_middle()
    assert 2 < len(few) < 10
    assert min(np.abs(np.subtract(*pair)).max() for pair in combinations(few, 2)) > 42
    QTest.wheelEvent(scatter.windowHandle(), scatter.locate((4.5, 4.5)), QPoint(0, 360))
    assert len(cards_in_the_middle()) == 16


def test_some_points_or_all_are_brought_into_view(scatter):
    scatter.fit([11])
    scatter.grab()
    assert scatter.locate((1, 1)) == QPointF(250, 200) and scatter.locate((9, 9)).x() > 500
    scatter.fit()
    scatter.grab()
    assert all(scatter.rect().contains(scatter.locate(point).toPoint()) for point in GRID)


def test_bad_arguments_are_refused(scatter):
    for arguments in ([GRID[:, :1]], [GRID * np.nan], [GRID, GRID], [GRID, np.full((100, 3), 300)]):
        with pytest.raises(VolexploreError):
            scatter.show_points(*arguments)
    with pytest.raises(VolexploreError):
        scatter.selection = [100]


def test_it_loads_nothing_that_reads_or_explores_volumes():
    script = (
        "import sys, volexplore.qt;"
        "assert not {'volexplore.io', 'volexplore.exploration', 'vtkmodules'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
