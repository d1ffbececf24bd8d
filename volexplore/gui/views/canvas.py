"""A plane that pans and zooms, and hands the left button to the current tool."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from volexplore.gui.changes import Change
from volexplore.gui.selecting import select_nothing
from volexplore.gui.session import Session
from volexplore.gui.tools.tool import CLICK_PIXELS, Gesture, Tool
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.render.scatter import Viewport

_NOTCH = 120


def as_image(pixels: np.ndarray) -> QImage:
    height, width, _ = pixels.shape
    return QImage(
        pixels.data, width, height, 4 * width, QImage.Format.Format_RGBX8888
    ).convertToFormat(QImage.Format.Format_RGB32)


class Canvas(QWidget):
    """`centre` and `span`, the extent of the shorter side, say what is in view. Up is positive."""

    def __init__(self, session: Session, toolbox: Toolbox) -> None:
        super().__init__()
        self.session = session
        self.centre = np.zeros(2)
        self.span = 1.0
        self.fitted = True
        self.gesture: Gesture | None = None
        self.pointer: QPointF | None = None
        self._toolbox = toolbox
        self._right_press: QPointF | None = None  # until it turns out to be a drag
        self._wheel = 0
        toolbox.changed.connect(self.update)
        session.changed.connect(self._drop_stale_gesture)
        self.setMouseTracking(True)
        self.setMinimumSize(120, 120)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def backdrop(self) -> tuple[int, int, int]:
        return 0, 0, 0

    @property
    def tool(self) -> Tool:
        return self._toolbox.current

    @property
    def scale(self) -> float:
        return min(self.width(), self.height()) / self.span

    def to_data(self, place: QPointF) -> np.ndarray:
        return (
            self.centre
            + np.array([place.x() - self.width() / 2, self.height() / 2 - place.y()]) / self.scale
        )

    def to_screen(self, point: np.ndarray) -> QPointF:
        x, y = (point - self.centre) * self.scale
        return QPointF(self.width() / 2 + x, self.height() / 2 - y)

    def transform_of(self, matrix: np.ndarray, origin: np.ndarray) -> QTransform:
        """For painting in coordinates p that lie at matrix @ p + origin."""
        (a, b), (c, d) = matrix * self.scale
        corner = self.to_screen(origin)
        return QTransform(a, -c, b, -d, corner.x(), corner.y())

    def frame(self, points: np.ndarray) -> None:
        view = Viewport.round(points, self.width(), self.height())
        self.centre = np.array([view.x, view.y])
        self.span = min(view.width, view.height) / view.scale

    def fit(self) -> None:
        self.fitted = True
        self.update()

    def zoom(self, factor: float, about: QPointF) -> None:
        anchor = self.to_data(about)
        if factor > 1 and self.span < 1e-5 * np.abs(anchor).max():
            return  # float32 has no more to show
        self.centre = anchor + (self.centre - anchor) / factor
        self.span /= factor
        self.moved()

    def moved(self) -> None:
        self.fitted = False
        self.update()

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def hover(self, point: np.ndarray | None) -> None:
        raise NotImplementedError

    def press(self, gesture: Gesture) -> None:
        raise NotImplementedError

    def drag(self, gesture: Gesture) -> None:
        raise NotImplementedError

    def release(self, gesture: Gesture) -> None:
        raise NotImplementedError

    def click_right(self, point: np.ndarray) -> None:
        pass

    def drag_right(self, step: QPointF) -> None:
        self._pan(step)

    def notches(self, event: QWheelEvent) -> int:
        """Whole notches of the wheel. A touchpad's small steps add up."""
        self._wheel += event.angleDelta().y()
        notches = int(self._wheel / _NOTCH)
        self._wheel -= _NOTCH * notches
        return notches

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.draw(painter)
            painter.resetTransform()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.gesture is not None:
                self.gesture.tool.draw_gesture(self, painter, self.gesture)
            if self.pointer is not None:
                self.tool.draw_pointer(painter, self.pointer)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.pointer = event.position()
        if self.session.snapshot is None:
            return
        if event.button() == Qt.MouseButton.RightButton:
            self._right_press = event.position()
        elif event.button() == Qt.MouseButton.LeftButton:
            mode = self.tool.mode(event.modifiers())
            self.gesture = Gesture(self.tool, mode, [self.to_data(event.position())])
            self.press(self.gesture)
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place = event.position()
        step = place - (self.pointer or place)
        self.pointer = place
        if self._right_press is not None:
            step = place - self._right_press
            if step.manhattanLength() < CLICK_PIXELS:
                return
            self._right_press = None
        if self.gesture is not None:
            self.gesture.points.append(self.to_data(place))
            self.drag(self.gesture)
        elif event.buttons() & Qt.MouseButton.MiddleButton:
            self._pan(step)
        elif event.buttons() & Qt.MouseButton.RightButton:
            self.drag_right(step)
        elif self.session.snapshot is not None:
            self.hover(self.to_data(place))
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        point = self.to_data(event.position())
        if event.button() == Qt.MouseButton.RightButton and self._right_press is not None:
            self._right_press = None
            self.click_right(point)
        elif event.button() == Qt.MouseButton.LeftButton and (gesture := self.gesture) is not None:
            self.gesture = None
            gesture.points.append(point)
            self.release(gesture)
            self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() != Qt.Key.Key_Escape:
            super().keyPressEvent(event)
        elif self.gesture is not None:
            self.abandon()
        else:
            select_nothing(self.session)

    def abandon(self) -> None:
        if (gesture := self.gesture) is not None:
            self.gesture = None
            gesture.tool.abandon()
            self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self.pointer = None
        self.hover(None)
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.25 ** (event.angleDelta().y() / _NOTCH), event.position())

    def outline(
        self, painter: QPainter, polygon: np.ndarray, style: Qt.PenStyle = Qt.PenStyle.SolidLine
    ) -> None:
        pixels = (polygon[:: len(polygon) // 400 + 1] - self.centre) * (self.scale, -self.scale)
        shape = QPolygonF([QPointF(x, y) for x, y in pixels.tolist()]).translated(
            self.width() / 2, self.height() / 2
        )
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for pen in (QPen(QColor(0, 0, 0, 150), 3), QPen(QColor("white"), 1.2, style)):
            painter.setPen(pen)
            painter.drawPolygon(shape)

    def caption(self, painter: QPainter, text: str, where: Qt.AlignmentFlag, colour: str) -> None:
        area = painter.boundingRect(QRectF(self.rect()).adjusted(7, 5, -7, -5), where, text)
        backing = QColor(*self.backdrop, 170)
        painter.fillRect(area.adjusted(-3, 0, 3, 0), backing)
        painter.setPen(QColor(colour))
        painter.drawText(area, text)

    def _pan(self, step: QPointF) -> None:
        self.centre = self.centre - np.array([step.x(), -step.y()]) / self.scale
        self.moved()

    def _drop_stale_gesture(self, changes: Change) -> None:
        if changes & (Change.OPENED | Change.CLOSED):
            self._right_press = None
            self.abandon()
