"""A plane that pans and zooms, and on which shapes are drawn with the mouse."""

from dataclasses import dataclass, field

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

from volexplore.exploration.selecting import Mode
from volexplore.gui.session import Session
from volexplore.render.colouring import SELECTION
from volexplore.render.scatter import Viewport

BRUSHES = ("brush", "eraser")
CLICK_PIXELS = 4


@dataclass
class Gesture:
    """A drag with the left button. `points` are in the canvas's own coordinates."""

    tool: str
    mode: Mode
    points: list[np.ndarray]
    _path: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def path(self) -> np.ndarray:
        if len(self._path) < len(self.points):  # points are only ever added
            self._path = np.vstack([self._path, self.points[len(self._path) :]])
        return self._path

    @property
    def polygon(self) -> np.ndarray:
        if self.tool == "lasso":
            return self.path
        (left, top), (right, bottom) = self.points[0], self.points[-1]
        return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])

    def is_click(self, scale: float) -> bool:
        return bool(np.ptp(self.path, axis=0).max() * scale < CLICK_PIXELS)


def mode_of(event: QMouseEvent, tool: str) -> Mode:
    """Shift adds, Ctrl subtracts, and both intersect. The brush adds by itself."""
    shift = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
    control = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
    if tool in BRUSHES:
        return "subtract" if control or tool == "eraser" else "add"
    return (
        "intersect"
        if shift and control
        else "add"
        if shift
        else "subtract"
        if control
        else "replace"
    )


def as_image(pixels: np.ndarray) -> QImage:
    height, width, _ = pixels.shape
    return QImage(
        pixels.data, width, height, 4 * width, QImage.Format.Format_RGBX8888
    ).convertToFormat(QImage.Format.Format_RGB32)


class Canvas(QWidget):
    """`centre` and `span`, the extent of the shorter side, say what is in view. Up is positive."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.centre, self.span, self.fitted = np.zeros(2), 1.0, True
        self.gesture: Gesture | None = None
        self.pointer: QPointF | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(120, 120)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def backdrop(self) -> tuple[int, int, int]:
        return 0, 0, 0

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
        self.centre, self.span = (
            np.array([view.x, view.y]),
            min(view.width, view.height) / view.scale,
        )

    def fit(self) -> None:
        self.fitted = True
        self.update()

    def zoom(self, factor: float, about: QPointF) -> None:
        anchor = self.to_data(about)
        if factor > 1 and self.span < 1e-5 * np.abs(anchor).max():
            return  # float32 has no more to show
        self.centre, self.span = anchor + (self.centre - anchor) / factor, self.span / factor
        self.moved()

    def moved(self) -> None:
        self.fitted = False
        self.update()

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def finish(self, gesture: Gesture) -> None:
        raise NotImplementedError

    def hover(self, point: np.ndarray | None) -> None:
        raise NotImplementedError

    def drag(self, gesture: Gesture) -> None:
        """The gesture has gained a point."""

    def drag_right(self, step: QPointF) -> None:
        self._pan(step)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.draw(painter)
            painter.resetTransform()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw_gesture(painter)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.pointer = event.position()
        if event.button() == Qt.MouseButton.LeftButton and self.session.state is not None:
            tool = self.session.tool
            self.gesture = Gesture(tool, mode_of(event, tool), [self.to_data(event.position())])
            self.drag(self.gesture)
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        step, self.pointer = event.position() - (self.pointer or event.position()), event.position()
        if self.gesture is not None:
            self.gesture.points.append(self.to_data(event.position()))
            self.drag(self.gesture)
        elif event.buttons() & Qt.MouseButton.MiddleButton:
            self._pan(step)
        elif event.buttons() & Qt.MouseButton.RightButton:
            self.drag_right(step)
        else:
            self.hover(self.to_data(event.position()))
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.gesture is not None:
            gesture, self.gesture = self.gesture, None
            gesture.points.append(self.to_data(event.position()))
            self.finish(gesture)
            self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.gesture is not None:
            self.abandon()
        else:
            super().keyPressEvent(event)

    def abandon(self) -> None:
        self.gesture = None
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self.pointer = None
        self.hover(None)
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.25 ** (event.angleDelta().y() / 120), event.position())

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

    def _draw_gesture(self, painter: QPainter) -> None:
        gesture, session = self.gesture, self.session
        if gesture is not None and gesture.tool in BRUSHES:
            own = session.segment if session.target != "selection" else None
            colour = (
                QColor(20, 20, 20)
                if gesture.mode == "subtract"
                else QColor(*(own.rgb if own else SELECTION))
            )
            colour.setAlpha(150)
            painter.setPen(
                QPen(
                    colour,
                    2 * session.brush,
                    c=Qt.PenCapStyle.RoundCap,
                    j=Qt.PenJoinStyle.RoundJoin,
                )
            )
            points = [self.to_screen(point) for point in gesture.points]
            painter.drawPolyline(QPolygonF([points[0] + QPointF(0.01, 0), *points]))
        elif gesture is not None and gesture.tool in ("lasso", "box", "crop"):
            self.outline(painter, gesture.polygon)
        if self.pointer is not None and session.tool in BRUSHES:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(QColor(170, 176, 186), 1))
            painter.drawEllipse(self.pointer, session.brush, session.brush)
