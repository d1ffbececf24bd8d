"""One slice."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QKeyEvent, QPainter, QResizeEvent, QWheelEvent

from volexplore import boxes
from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.slice_look import KEY_STEPS, LETTER_COLOUR, LETTER_PLACES, draw_crosshair
from volexplore.gui.tools.tool import Gesture
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.gui.view_settings import Voxel
from volexplore.gui.views.canvas import Canvas, as_image
from volexplore.gui.views.slices.keys import draw_colour_bar, draw_scale_bar
from volexplore.render import colour_maps
from volexplore.render.names import channel_titles
from volexplore.render.planes import Plane
from volexplore.render.slices import draw_slice
from volexplore.volume import Box, Volume

_REDRAWS = (
    Change.CLOSED
    | Change.POINTS
    | Change.PLACED
    | Change.SHOWN_SELECTION
    | Change.STROKES
    | Change.LABELS
    | Change.SCRIBBLES
    | Change.SEGMENTS
    | Change.COLOURING
    | Change.PROBE
    | Change.CONTRAST
    | Change.OVERLAYS
)
_MOST_PIXELS = 900
_SURROUNDINGS = 6  # a slice that goes to a segment shows this many times its size


class SliceView(Canvas):
    def __init__(self, session: Session, toolbox: Toolbox) -> None:
        super().__init__(session, toolbox)
        self._plane: Plane | None = None
        self._image: tuple[int, QImage] | None = None  # and the index that it shows
        self.has_colour_bar = False
        session.changed.connect(self._follow)

    @property
    def plane(self) -> Plane:
        assert self._plane is not None
        return self._plane

    @property
    def index(self) -> int:
        return self.session.shown_cursor[self.plane.axis]

    def show_plane(self, plane: Plane) -> None:
        self._plane = plane
        self.fitted = True

    def voxel_at(self, point: np.ndarray) -> Voxel | None:
        assert self.session.snapshot is not None
        voxel = np.rint(self.plane.voxel(point, self.index)).astype(int)
        if (voxel < 0).any() or (voxel >= self.session.snapshot.shape).any():
            return None
        i, j, k = voxel.tolist()
        return i, j, k

    def move_cursor(self, point: np.ndarray) -> None:
        if (voxel := self.voxel_at(point)) is not None:
            self.session.set_view_settings(cursor=voxel)

    def go_to(self, index: int) -> None:
        if self.session.snapshot is not None:
            axis = self.plane.axis
            cursor = list(self.session.view_settings.cursor)
            cursor[axis] = min(max(index, 0), self.session.snapshot.shape[axis] - 1)
            self.session.set_view_settings(cursor=tuple(cursor))

    def close_in_on(self, box: Box, size: float) -> None:
        """Show a part of the volume that is `size` across, unless the whole slice shows it well."""
        assert self.session.snapshot is not None
        whole = np.ptp(self.plane.corners(self.session.snapshot.top_bounds), axis=0).max()
        if _SURROUNDINGS * size >= whole:
            self.fit()
            return
        self.centre = self.plane.corners(box).mean(axis=0)
        self.span = _SURROUNDINGS * size
        self.moved()

    def draw(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), QColor(0, 0, 0))
        snapshot = self.session.snapshot
        if snapshot is None:
            return
        plane = self.plane
        if self.fitted:
            self.frame(plane.corners(snapshot.top_bounds))
        if self._image is None or self._image[0] != self.index:
            side = min(max(self.width(), self.height()), _MOST_PIXELS)
            layers = replace(self.session.layers, pixels=side)
            self._image = self.index, as_image(draw_slice(snapshot, plane, self.index, layers))
        image = self._image[1]
        zoom = image.width() / snapshot.shape[plane.across]
        corner = plane.corners(boxes.whole(snapshot.shape))[0]
        painter.setTransform(self.transform_of(plane.matrix / zoom, corner))
        small_voxels = bool(self.scale * abs(plane.matrix[0, 0]) < 3 * zoom)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, small_voxels)
        painter.drawImage(0, 0, image)
        painter.resetTransform()
        if snapshot.shape[plane.axis] > 1 and not self.session.overlays_hidden:
            self._draw_crosshair(painter)
        for letter, place in zip(plane.letters, LETTER_PLACES):
            self.caption(painter, letter, place, LETTER_COLOUR)
        self._draw_keys(painter, snapshot.volume)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.tool.draw_slice(self, painter)

    def hover(self, point: np.ndarray | None) -> None:
        self.session.hover(None if point is None else self.voxel_at(point))
        if point is None:
            self.tool.previewer.clear()
        else:
            self.tool.hover_slice(self, point)

    def press(self, gesture: Gesture) -> None:
        self.tool.previewer.clear()
        self.drag(gesture)

    def drag(self, gesture: Gesture) -> None:
        gesture.tool.drag_slice(self, gesture)

    def release(self, gesture: Gesture) -> None:
        gesture.tool.release_slice(self, gesture)

    def click_right(self, point: np.ndarray) -> None:
        self.move_cursor(point)

    def drag_right(self, step: QPointF) -> None:
        """Sideways widens the window; upwards brightens."""
        low, high = self.session.view_settings.window
        width = (high - low) * 1.006 ** step.x()
        level = (low + high) / 2 + (high - low) * step.y() / 300
        if width > 1e-9 * abs(level):
            self.session.set_view_settings(window=(level - width / 2, level + width / 2))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._image = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        snapshot = self.session.snapshot
        zooms = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        if zooms or snapshot is None or snapshot.volume.is_picture:
            super().wheelEvent(event)
        elif self.gesture is None:  # a gesture lies on one slice
            self.go_to(self.index + self.notches(event))
            self.hover(self.to_data(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in KEY_STEPS and self.session.snapshot is not None and not self.gesture:
            self.go_to(self.index + KEY_STEPS[Qt.Key(event.key())])
        else:
            super().keyPressEvent(event)

    def _follow(self, changes: Change) -> None:
        if changes & _REDRAWS:
            self._image = None
        if changes & (_REDRAWS | Change.CURSOR):
            self.update()

    def _draw_keys(self, painter: QPainter, volume: Volume) -> None:
        draw_scale_bar(painter, self.size(), volume, self.scale)
        layers = self.session.layers
        name = colour_maps.resolved(layers.colour_map, volume, layers.window)
        if self.has_colour_bar and name != colour_maps.GREY:
            title = channel_titles(volume)[layers.channel]
            draw_colour_bar(painter, self.size(), name, layers.window, title)

    def _draw_crosshair(self, painter: QPainter) -> None:
        at = self.to_screen(self.plane.point(np.array(self.session.shown_cursor)))
        draw_crosshair(painter, at)
