import numpy as np
import pytest
from PySide6.QtCore import QPointF

from tests.gui.driver import pause
from tests.helpers import dice
from volexplore.gui.tools.steer import Steer


def project_with(gui, method):
    gui.click(gui.window.setup.advanced.head)
    gui.choose(gui.window.setup.projection.method, method)
    gui.click(gui.window.setup.apply)
    assert gui.exploration.settings.method == method.lower().replace("-", "")


@pytest.mark.parametrize("method", ["P-LSP", "LSP", "PLP", "LAMP", "PLMP", "KELP", "SEF"])
def test_the_cloud_follows_a_handle_and_settles(gui, method):
    project_with(gui, method)
    gui.key("S")
    before, picture = gui.exploration.layout, gui.pixels(gui.scatter)
    row = gui.window.toolbox[Steer].handles()[5]
    start = gui.on_scatter([before[row]])[0]
    end = start + QPointF(40, 0) * (1 if start.x() < 200 else -1)
    gui.press(gui.scatter, start)
    gui.settle()
    gui.move(gui.scatter, end)
    assert gui.exploration.layout is before and (gui.pixels(gui.scatter) != picture).any()
    offset = gui.scatter.to_data(end) - gui.scatter.to_data(start)
    gui.release(gui.scatter, end)
    gui.settle()
    assert (gui.exploration.layout[row] - before[row]) @ offset > 0
    gui.click(gui.window.setup.reset)
    assert gui.exploration.layout is before


def test_strokes_teach_the_labels_and_the_layout(gui, truth):
    panel, k = gui.window.segments, gui.axial.index
    for stroke in ([(11, 12), (20, 11)], [(16, 2), (16, 6), (8, 9), (4, 18)]):
        gui.click(panel.new_class)
        gui.click(panel.learn)
        assert "two classes" in gui.window.banner.message.text()
        gui.drag(gui.axial, gui.on_slice([(i, j, k) for i, j in stroke]))
    gui.click(panel.learn)
    assert dice(gui.exploration.labels == 1, truth >= 5) > 0.7
    gui.key("U")
    assert gui.session.colouring.title == "Uncertainty"
    span = np.ptp(gui.exploration.layout, axis=0).max()
    gui.click(panel.separate)
    assert np.ptp(gui.exploration.layout, axis=0).max() > span


def test_a_click_on_a_bin_spends_the_computing_there(gui):
    project_with(gui, "MDSteer")
    first = gui.exploration.projection.placed_.sum()
    gui.click(gui.scatter, gui.on_scatter(gui.exploration.layout[:1])[0])
    assert 5 * first < gui.exploration.projection.placed_.sum() < len(gui.exploration.layout)
    gui.click(gui.window.setup.place)
    assert gui.exploration.projection.placed_.all()


def test_the_wheel_zooms_pnield_in_and_out(gui):
    project_with(gui, "PNIELD")
    picture = gui.pixels(gui.scatter)
    gui.wheel(gui.scatter, (120, 150), 1)
    pause(400)
    assert (
        gui.exploration.projection.depth_ == 1
        and (gui.pixels(gui.scatter) != picture).mean() > 0.02
    )
    gui.wheel(gui.scatter, (120, 150), -1)
    assert gui.exploration.projection.depth_ == 0


def test_basins_merge_open_and_return(gui, truth):
    gui.click(gui.window.setup.advanced.head)
    section = gui.window.setup.projection
    gui.choose(section.elements, "Basins")
    gui.click(gui.window.setup.apply)
    fine = len(gui.exploration.layout)
    section.merge.setValue(50)
    gui.settle()
    assert len(gui.exploration.layout) < fine / 2
    gui.exploration.select_voxels(truth == 6)
    gui.key("D")
    assert (
        gui.exploration.elements == "voxels" and gui.window.scatter.trail.currentText() == "Level 1"
    )
    gui.choose(gui.window.scatter.trail, "Whole volume")
    assert gui.exploration.elements == "basins"


def test_the_form_sets_options_and_the_quality_panel_follows(gui):
    setup, tabs = gui.window.setup, gui.window.tabs
    gui.click(tabs.tabBar(), tabs.tabBar().tabRect(1).center())
    before = gui.window.quality.caption.text()
    gui.click(setup.advanced.head)
    gui.click(setup.features.rows["position"][0], (8, 8))
    gui.choose(setup.projection.parameters.fields["preserve"], "distances")
    gui.click(setup.apply)
    assert (
        gui.exploration.settings.method_options == {"preserve": "distances"}
        and "position k" in gui.exploration.feature_names
    )
    assert "Stress" in before and gui.window.quality.caption.text() != before
    setup.projection.parameters.fields["n_neighbours"].setText("many")
    gui.click(setup.apply)
    assert "n_neighbours must be a whole number" in gui.window.banner.message.text()
