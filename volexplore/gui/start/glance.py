"""Slices of a volume that can be browsed while its points are still being laid out."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QHBoxLayout, QWidget

from volexplore import boxes
from volexplore.gui.slice_look import KEY_STEPS, LETTER_COLOUR, LETTER_PLACES, draw_crosshair
from volexplore.render import colour_maps
from volexplore.render.contrast import first_window, grey_levels
from volexplore.render.planes import Plane, planes_of
from volexplore.volume import Volume

_NOTCH = 120


@dataclass(frozen=True)
class _Unmasked:
    """A volume as the contrast sees it before there is a mask."""

    volume: Volume

    @property
    def top_mask(self) -> np.ndarray:
        return np.broadcast_to(True, self.volume.shape)


class Glance(QWidget):
    """`voxel` is the crosshair, and `browsed` says whether the user has moved it."""

    def __init__(self, volume: Volume) -> None:
        super().__init__()
        self.volume = volume
        self.voxel = np.array(volume.shape) // 2
        self.browsed = False
        self.window_levels = first_window(_Unmasked(volume))
        self.slices = [_Slice(self, plane) for plane in planes_of(volume)]
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for view in self.slices:
            layout.addWidget(view, 1)
        self.setAutoFillBackground(True)

    def go_to(self, voxel: np.ndarray) -> None:
        self.voxel = np.clip(np.rint(voxel), 0, np.array(self.volume.shape) - 1).astype(int)
        self.browsed = True
        self.update()

    def cover(self, widget: QWidget) -> None:
        """Lie on top of `widget`, whatever its size."""
        self.setParent(widget)
        widget.installEventFilter(self)
        self.setGeometry(widget.rect())
        self.show()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False


class _Slice(QWidget):
    def __init__(self, glance: Glance, plane: Plane) -> None:
        super().__init__()
        self._glance = glance
        self._plane = plane
        self._turned = 0
        self.setFocusPolicy(Qt.FocusPolicy.WheelFocus)

    def paintEvent(self, _: QPaintEvent) -> None:
        plane = self._plane
        index = self._glance.voxel[plane.axis]
        count = self._glance.volume.shape[plane.axis]
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(0, 0, 0))
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setTransform(self._to_screen())
            painter.drawImage(0, 0, self._picture(index))
            painter.resetTransform()
            if count > 1:
                self._draw_crosshair(painter)
            room = QRectF(self.rect()).adjusted(6, 4, -6, -4)
            painter.setPen(QColor(LETTER_COLOUR))
            for letter, place in zip(plane.letters, LETTER_PLACES):
                painter.drawText(room, place, letter)
            painter.setPen(QColor("#939ca9"))
            title = f"{plane.name}  {index + 1} / {count}" if count > 1 else ""
            painter.drawText(room, Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignLeft, title)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel = self._to_screen().inverted()[0].map(event.position())
        voxel = self._glance.voxel.astype(float)
        voxel[[self._plane.across, self._plane.along]] = pixel.x() - 0.5, pixel.y() - 0.5
        self._glance.go_to(voxel)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._turned += event.angleDelta().y()  # a touchpad sends parts of a notch
        notches = int(self._turned / _NOTCH)
        self._turned -= notches * _NOTCH
        self._step(notches)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in KEY_STEPS:
            self._step(KEY_STEPS[Qt.Key(event.key())])
        else:
            super().keyPressEvent(event)

    def _step(self, slices: int) -> None:
        self._glance.go_to(self._glance.voxel + slices * np.eye(3)[self._plane.axis])

    def _picture(self, index: int) -> QImage:
        volume = self._glance.volume
        window = self._glance.window_levels
        levels = grey_levels(self._plane.cut(volume.data[0], index), window)
        name = colour_maps.resolved(colour_maps.AUTOMATIC, volume, window)
        pixels = colour_maps.colours_of(name)[levels]
        height, width = levels.shape
        return QImage(pixels.data, width, height, QImage.Format.Format_RGBA8888).copy()

    def _to_screen(self) -> QTransform:
        """From the picture's pixels, so that the whole slice fits."""
        corners = self._plane.corners(boxes.whole(self._glance.volume.shape))
        size = np.array([self.width(), self.height()])
        scales = 0.94 * (size / np.ptp(corners, axis=0)).min() * np.array([1, -1])
        matrix = scales[:, None] * self._plane.matrix
        origin = size / 2 + scales * (corners[0] - corners.mean(axis=0))
        return QTransform(*matrix.T.ravel().tolist(), *origin.tolist())

    def _draw_crosshair(self, painter: QPainter) -> None:
        column, row = self._glance.voxel[[self._plane.across, self._plane.along]] + 0.5
        draw_crosshair(painter, self._to_screen().map(QPointF(column, row)))
