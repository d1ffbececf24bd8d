"""The window, worked by mouse and keys."""

import os
import shutil
import sys
import threading

import miniaudio
import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox
from volexplore_collections.gui.player import NoSoundDevice, Player
from volexplore_collections.gui.window import Window
from volexplore_collections.opening import Request

pytestmark = pytest.mark.skipif(
    sys.platform == "linux" and not os.environ.get("DISPLAY"), reason="it needs a display, or Xvfb"
)


class User:
    def __init__(self, qtbot):
        self.qtbot = qtbot
        self.window = Window()
        self.session = self.window.session
        self.window.show()
        QTest.qWaitForWindowExposed(self.window)

    def settle(self):
        self.qtbot.waitUntil(lambda: not self.session.busy, timeout=120_000)
        self.window.grab()

    def open(self, path, **options):
        self.session.open(Request(path, **options))
        self.settle()
        self.qtbot.wait(20)

    def mouse(self, event, point):
        scatter = self.window.scatter
        place = scatter.mapTo(self.window, scatter.locate(point)).toPoint()
        buttons = () if event is QTest.mouseMove else (Qt.LeftButton, Qt.NoModifier)
        event(self.window.windowHandle(), *buttons, place)

    def carry(self, row, point):
        self.mouse(QTest.mouseMove, self.session.now.positions[row])
        self.mouse(QTest.mousePress, self.session.now.positions[row])
        self.mouse(QTest.mouseMove, point)

    def click_line(self, view, line, keys=Qt.NoModifier):
        place = view.visualRect(view.model().index(line, 0)).center()
        QTest.mouseClick(view.viewport(), Qt.LeftButton, keys, place)

    def choose(self, title):
        self.window.menus.actions[title].trigger()
        self.settle()


@pytest.fixture
def user(qtbot):
    user = User(qtbot)
    yield user
    assert "went wrong" not in user.window.notice.message.text()
    user.window.files.may_discard = lambda _: True
    user.window.close()
    user.window.deleteLater()


def test_a_drag_regroups_live_and_can_be_dropped_or_undone(user, pictures):
    user.open(pictures, groups=2)
    first = user.session.now
    other = first.positions[first.membership != first.membership[0]].mean(axis=0)
    with user.qtbot.waitSignal(user.session.previewed, timeout=60_000) as preview:
        user.carry(0, other)
    assert preview.args[0].membership[0] != first.membership[0] and user.session.now is first
    QTest.keyClick(user.window.scatter.focusProxy(), Qt.Key_Escape)
    user.mouse(QTest.mouseRelease, other)
    user.settle()
    assert user.session.now is first

    user.qtbot.wait(300)  # while the points glide back
    user.carry(0, other)
    user.mouse(QTest.mouseRelease, other)
    user.settle()
    np.testing.assert_array_equal(user.session.now.membership, preview.args[0].membership)
    assert user.window.isWindowModified() and "Placed by you" in user.window.item.text.text()
    user.choose("Undo")
    assert user.session.now is first and not user.window.isWindowModified()


def test_a_group_is_named_saved_on_closing_and_opened_again(user, pictures, tmp_path, monkeypatch):
    user.open(pictures)
    user.click_line(user.window.groups.tree, 1)
    np.testing.assert_array_equal(user.window.scatter.selection, user.session.now.members(0))
    user.window.groups.naming.click()
    editor = user.window.groups.tree.viewport().focusWidget()
    QTest.keyClicks(editor, "<b>Best</b>")
    QTest.keyClick(editor, Qt.Key_Return)
    QApplication.processEvents()
    user.settle()
    assert user.window.items.heading.text().startswith("<b>Best</b> (")

    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.Cancel)
    assert not user.window.close()
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.Save)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "mine"), ""))
    user.window.close()
    user.qtbot.waitUntil(user.window.isHidden)
    user.window.show()  # or it would not be closed again, and its work would go on
    user.open(tmp_path / "mine.arrangement")
    assert user.session.now.groups[0].name == "<b>Best</b>"


def test_seeds_from_the_list_give_playlists(user, music, tmp_path, monkeypatch):
    user.window.item.player = Player([miniaudio.Backend.NULL])
    user.open(music)
    items = user.window.items
    QTest.keyClicks(items.search, " 1")
    user.click_line(items.view, 0)
    assert user.window.item.sound.text() == "Playing beat 1"
    user.qtbot.waitUntil(lambda: user.window.item.player.frames_played > 0)
    user.click_line(items.view, 2, Qt.ControlModifier)
    items.seed.click()
    user.settle()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    user.choose("Playlists…")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["beat 1.m3u8", "hum 1.m3u8"]


def test_a_click_without_a_sound_device_says_so(user, music):
    absent = miniaudio.Backend.WEBAUDIO
    with pytest.raises(NoSoundDevice):
        Player([absent]).play(music / "hum 3.mp3")
    user.window.item.player = Player([absent])
    user.open(music)
    user.mouse(QTest.mouseClick, user.session.now.positions[3])
    assert "no sound device" in user.window.item.sound.text()


def test_a_table_is_steered_by_the_chosen_method(user, blobs, tmp_path):
    np.savetxt(tmp_path / "blobs.csv", blobs.table, delimiter=",")
    user.open(tmp_path / "blobs.csv")
    QTest.keyClicks(user.window.menus.method, "K")
    user.settle()
    before = user.session.now.positions
    assert user.session.now.method == "kelp"
    user.qtbot.wait(300)
    user.window.scatter.selection = np.arange(60)
    user.carry(0, before.mean(axis=0))
    user.mouse(QTest.mouseRelease, before.mean(axis=0))
    user.settle()
    shift = (user.session.now.positions - before)[:60].mean(axis=0)
    np.testing.assert_allclose(shift, before.mean(axis=0) - before[0], atol=0.3)
    user.choose("New group of the selection")
    assert user.session.now.members(user.session.now.membership[0]).tolist() == list(range(60))


def test_skipped_files_and_errors_are_shown_and_nothing_is_lost(user, music, tmp_path):
    shutil.copy(music / "hum 0.wav", tmp_path)
    (tmp_path / "broken.wav").write_text("no sound")
    user.open(tmp_path)
    assert user.window.notice.details.toPlainText().startswith("broken.wav: ")
    user.open(tmp_path / "absent")
    assert "no such folder" in user.window.notice.message.text()
    assert user.session.collection.keys == ["hum 0.wav"]


def test_opening_can_be_cancelled(user, music):
    gate = threading.Event()
    user.session.stepped.connect(lambda *_: gate.wait(60), Qt.DirectConnection)
    user.session.open(Request(music))
    user.window.cancel.click()
    gate.set()
    user.settle()
    assert not user.session.is_open and user.window.notice.isHidden()
