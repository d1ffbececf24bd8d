from pathlib import Path

import pytest

from volexplore.gui.display import has_display


def pytest_collection_modifyitems(items):
    if not has_display():
        for item in items:
            if Path(__file__).parent in item.path.parents:
                item.add_marker(pytest.mark.skip(reason="the window needs a display, or Xvfb"))


@pytest.fixture
def blank(qtbot):
    """A window with nothing open. qtbot fails the test on an exception in any slot."""
    from tests.gui.driver import Driver
    from volexplore.gui.app import reporting_to

    driver = Driver()
    driver.messages = []
    driver.session.told.connect(lambda text, _: driver.messages.append(text))
    with reporting_to(driver.window):
        yield driver
    driver.close()
    assert not [message for message in driver.messages if "went wrong" in message]


@pytest.fixture
def gui(blank, head_file):
    """The phantom as a cloud of voxels, with the lasso in hand and four clusters asked for."""
    blank.open(head_file, features="multiscale")
    blank.window.segments.count.setValue(4)
    blank.key("L")
    return blank


@pytest.fixture
def answer_file(monkeypatch):
    """The system's file dialog cannot be driven, so its answer is given."""

    def give(path):
        monkeypatch.setattr(
            "PySide6.QtWidgets.QFileDialog.getSaveFileName", lambda *_: (str(path), "")
        )
        monkeypatch.setattr(
            "PySide6.QtWidgets.QFileDialog.getOpenFileNames", lambda *_: ([str(path)], "")
        )
        return path

    return give


@pytest.fixture
def balls(blank, tmp_path):
    """Three balls, opened as any file is."""
    from tests.gui.balls import image
    from volexplore.io import save_volume

    save_volume(tmp_path / "balls.nii", image())
    blank.open(tmp_path / "balls.nii", mask=None)
    return blank
