"""Works the window as a person does, by mouse and key events sent to the window system's level."""

import threading
import time
from contextlib import contextmanager

import numpy as np
from PySide6.QtCore import QEventLoop, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from volexplore.gui.jobs import Purpose
from volexplore.gui.shell.window import Window

LEFT, RIGHT, MIDDLE = Qt.LeftButton, Qt.RightButton, Qt.MiddleButton
PLAIN, SHIFT, CONTROL = Qt.NoModifier, Qt.ShiftModifier, Qt.ControlModifier


def pause(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def pixels_of(image):
    image = image.convertToFormat(QImage.Format_RGBA8888)
    return (
        np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)
    )


def yellow(pixels):
    """How many pixels have the selection's colour."""
    red, green, blue = np.moveaxis(pixels, -1, 0)
    return int(((red > 110) & (green > 0.8 * red) & (green < red) & (blue < 0.65 * green)).sum())


def press(text):
    """For `Driver.answer`: click this button of a question."""
    return lambda dialog: next(
        b for b in dialog.buttons() if b.text().replace("&", "") == text
    ).click()


@contextmanager
def held_up(gui, then=lambda exploration, progress: None):
    """The worker is busy while the block runs, and the user does not wait for it."""
    gate = threading.Event()
    gui.session.edit(
        "Computing", lambda *given: gate.wait(60) and then(*given), purpose=Purpose.LOOK
    )
    gui.patient = False
    try:
        yield gate
    finally:
        gate.set()
        gui.patient = True
    gui.settle()


class Driver:
    patient = True  # whether each gesture waits for the window to finish the one before
    longest_wait = 180  # seconds

    def __init__(self, size=(1366, 768)):
        self.window = Window()
        self.session = self.window.session
        self.window.resize(*size)
        self.window.show()
        QTest.qWaitForWindowExposed(self.window)

    @property
    def exploration(self):
        return self.session.exploration

    @property
    def scatter(self):
        return self.window.scatter.view

    @property
    def axial(self):
        return self.window.slices.views[0]

    @property
    def plotter(self):
        return self.window.volume.view.plotter

    def wait_for(self, condition, seconds=None):
        deadline = time.monotonic() + (seconds or self.longest_wait)
        while not condition():
            assert time.monotonic() < deadline, "the window did not get there"
            pause(5)

    def settle(self):
        if not self.patient:
            pause(1)
            return
        for _ in range(3):
            pause(10)
            self.wait_for(lambda: not any(worker.busy for worker in self.session.workers))

    def open(self, *paths, **exploring):
        self.window.opening.open(paths, exploring=exploring)
        self.settle()

    def close(self):
        self.window.saving.may_discard = lambda: True
        self.window.close()
        self.window.deleteLater()
        pause(1)

    def pixels(self, widget):
        return pixels_of(widget.grab().toImage())

    def on_scatter(self, points):
        return [self.scatter.to_screen(np.asarray(point, float)) for point in points]

    def on_slice(self, voxels, view=None):
        view = view or self.axial
        return [view.to_screen(view.plane.point(np.asarray(voxel, float))) for voxel in voxels]

    def move(self, widget, point):
        QTest.mouseMove(*self._aim(widget, point))

    def press(self, widget, point, button=LEFT, keys=PLAIN):
        window, place = self._aim(widget, point)
        QTest.mouseMove(window, place)
        QTest.mousePress(window, button, keys, place)

    def release(self, widget, point, button=LEFT, keys=PLAIN):
        window, place = self._aim(widget, point)
        QTest.mouseRelease(window, button, keys, place)

    def drag(self, widget, points, button=LEFT, keys=PLAIN):
        self.press(widget, points[0], button, keys)
        for point in points[1:]:
            self.move(widget, point)
        self.release(widget, points[-1], button, keys)
        self.settle()

    def click(self, widget, point=None, keys=PLAIN):
        self.drag(widget, [point or widget.rect().center()], keys=keys)

    def double_click(self, widget):
        window, place = self._aim(widget, widget.rect().center())
        QTest.mouseDClick(window, LEFT, PLAIN, place)
        self.settle()

    def wheel(self, widget, point, notches, keys=PLAIN):
        window, place = self._aim(widget, point)
        QTest.wheelEvent(window, QPointF(place), QPoint(0, 120 * notches), QPoint(), keys)
        self.settle()

    def key(self, keys):
        self.window.activateWindow()
        self.wait_for(self.window.isActiveWindow, 5)
        QTest.keySequence(self.window.windowHandle(), QKeySequence(keys))
        self.settle()

    def choose(self, chooser, text):
        """Pick an entry of a drop-down list."""
        index = chooser.findText(text)
        assert index >= 0, f"{text} is not offered"
        chooser.showPopup()
        chooser.view().setCurrentIndex(chooser.model().index(index, 0))
        QTest.keyClick(chooser.view(), Qt.Key_Return)
        self.settle()

    def answer(self, act):
        """Call `act` with the next dialog that opens."""

        def look():
            dialog = QApplication.activeModalWidget()
            act(dialog) if dialog else QTimer.singleShot(20, self.window, look)

        QTimer.singleShot(0, self.window, look)

    def _aim(self, widget, point):
        place = point if isinstance(point, QPoint | QPointF) else QPointF(*point)
        return self.window.windowHandle(), widget.mapTo(self.window, QPointF(place)).toPoint()
