"""One slice."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QKeyEvent, QPainter, QPen, QWheelEvent

from volexplore import boxes
from volexplore.gui.session import Session
from volexplore.gui.views.canvas import BRUSHES, Canvas, Gesture, as_image
from volexplore.render.planes import Plane, drawn_on
from volexplore.render.slices import Layers, draw_slice
from volexplore.segmentation.geometry import in_polygon, near_path

_REDRAWS = {
    "space", "ids", "selection", "selected", "labels", "scribbles", "segments", "colouring", "probe",
    "channel", "window", "tint_slices", "outline", "show_mask",
}  # fmt: skip
_ALIGN = Qt.AlignmentFlag
_LETTER_PLACES = (
    _ALIGN.AlignLeft | _ALIGN.AlignVCenter, _ALIGN.AlignRight | _ALIGN.AlignVCenter,
    _ALIGN.AlignTop | _ALIGN.AlignHCenter, _ALIGN.AlignBottom | _ALIGN.AlignHCenter,
)  # fmt: skip


def layers_of(session: Session) -> Layers:
    view_settings, colouring = session.view_settings, session.colouring
    tints = (
        view_settings.tint_slices and view_settings.colour_by != "segment"
    )  # segments are drawn anyway
    return Layers(
        view_settings.channel, view_settings.window, colouring.colours if tints and colouring else None,
        session.selected, session.voxels, session.probe, view_settings.outline, view_settings.show_mask,
    )  # fmt: skip


class SliceView(Canvas):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.plane: Plane | None = None
        self._image: tuple[int, QImage] | None = None
        self._wheel = 0
        session.changed.connect(self._follow)

    @property
    def index(self) -> int:
        return self.session.view_settings.cursor[self.plane.axis] if self.plane else 0

    def draw(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), QColor(0, 0, 0))
        state, plane = self.session.state, self.plane
        if state is None or plane is None:
            return
        shape = state.labels.shape
        if self.fitted:
            self.frame(plane.corners(state.stage.trail[0].space.bounds))
        if self._image is None or self._image[0] != self.index:
            self._image = (
                self.index,
                as_image(draw_slice(state, plane, self.index, layers_of(self.session))),
            )
        image = self._image[1]
        zoom = image.width() / shape[plane.across]
        painter.setTransform(
            self.transform_of(plane.matrix / zoom, plane.corners(boxes.whole(shape))[0])
        )
        painter.setRenderHint(
            QPainter.RenderHint.SmoothPixmapTransform,
            bool(self.scale * abs(plane.matrix[0, 0]) < 3 * zoom),
        )
        painter.drawImage(0, 0, image)
        painter.resetTransform()
        if shape[plane.axis] > 1:
            self._draw_crosshair(
                painter, self.to_screen(plane.point(np.array(self.session.view_settings.cursor)))
            )
            self.caption(
                painter,
                f"{plane.name}  {self.index + 1} / {shape[plane.axis]}",
                _ALIGN.AlignLeft,
                "#aab2bf",
            )
        for letter, place in zip(plane.letters, _LETTER_PLACES):
            self.caption(painter, letter, place, "#7fc4f2")

    def hover(self, point: np.ndarray | None) -> None:
        voxel = None if point is None else self._voxel(point)
        if voxel != self.session.hovered:
            self.session.set(hovered=voxel)

    def drag(self, gesture: Gesture) -> None:
        if gesture.tool in ("pick", "steer"):
            self._move_cursor(gesture.points[-1])

    def drag_right(self, step: QPointF) -> None:
        """Sideways widens the window; upwards brightens."""
        low, high = self.session.view_settings.window
        width, level = (
            (high - low) * 1.006 ** step.x(),
            (low + high) / 2 + (high - low) * step.y() / 300,
        )
        if width > 1e-9 * abs(level):
            self.session.set_view_settings(window=(level - width / 2, level + width / 2))

    def finish(self, gesture: Gesture) -> None:
        state, plane, index = self.session.state, self.plane, self.index
        if state is None or plane is None:
            return

        def apply(test: Callable[[np.ndarray], np.ndarray]) -> None:
            shape, brush = state.labels.shape, gesture.tool in BRUSHES
            self.session.apply_to_voxels(
                lambda: drawn_on(plane, index, shape, test), gesture.mode, brush
            )

        if gesture.tool in BRUSHES:
            radius = max(
                self.session.brush / self.scale, 0.71 * np.abs(plane.matrix).max(axis=0).min()
            )
            apply(lambda points: near_path(points, gesture.path, radius))
        elif gesture.is_click(self.scale):
            self._move_cursor(gesture.points[-1])
            if gesture.tool == "pick":
                self._pick_cluster(gesture)
        elif gesture.tool == "crop":
            self._crop(plane, gesture.polygon)
        elif gesture.tool in ("lasso", "box") and len(gesture.polygon) > 2:
            apply(lambda points: in_polygon(points, gesture.polygon))

    def wheelEvent(self, event: QWheelEvent) -> None:
        state = self.session.state
        if (
            event.modifiers() & Qt.KeyboardModifier.ControlModifier
            or state is None
            or state.stage.space.volume.is_picture
        ):
            super().wheelEvent(event)
            return
        self._wheel += event.angleDelta().y()
        steps = int(self._wheel / 120)
        self._wheel -= 120 * steps
        self._step(steps)
        self.hover(self.to_data(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps = {
            Qt.Key.Key_Up: 1,
            Qt.Key.Key_Down: -1,
            Qt.Key.Key_PageUp: 10,
            Qt.Key.Key_PageDown: -10,
        }
        if event.key() in steps:
            self._step(steps[Qt.Key(event.key())])
        else:
            super().keyPressEvent(event)

    def _follow(self, what: frozenset[str]) -> None:
        if what & (_REDRAWS | {"closed"}):
            self._image = None
        if what & (_REDRAWS | {"cursor", "tool"}):
            self.update()

    def _voxel(self, point: np.ndarray) -> tuple[int, int, int] | None:
        if self.plane is None or self.session.state is None:
            return None
        voxel = np.rint(self.plane.voxel(point, self.index)).astype(int)
        i, j, k = voxel.tolist()
        return (
            (i, j, k) if ((voxel >= 0) & (voxel < self.session.state.labels.shape)).all() else None
        )

    def _move_cursor(self, point: np.ndarray) -> None:
        if (voxel := self._voxel(point)) is not None:
            self.session.set_view_settings(cursor=voxel)

    def _step(self, steps: int) -> None:
        if self.plane is not None and self.session.state is not None:
            cursor, axis = list(self.session.view_settings.cursor), self.plane.axis
            cursor[axis] = min(
                max(cursor[axis] + steps, 0), self.session.state.labels.shape[axis] - 1
            )
            self.session.set_view_settings(cursor=tuple(cursor))

    def _pick_cluster(self, gesture: Gesture) -> None:
        voxel, state = self._voxel(gesture.points[-1]), self.session.state
        if voxel is not None and state is not None and state.stage.space.inside[voxel]:
            self.session.edit(
                "Selecting",
                lambda found, _: found.select_peak(
                    found.layout[found.element_ids[voxel]], gesture.mode
                ),
            )

    def _crop(self, plane: Plane, polygon: np.ndarray) -> None:
        assert self.session.state is not None
        space = self.session.state.stage.trail[0].space
        box = list(space.settings.mask.crop or [(0, size) for size in space.volume.shape])
        voxels = np.array([plane.voxel(point, self.index) for point in polygon])
        for axis in (plane.across, plane.along):
            box[axis] = (
                max(round(voxels[:, axis].min()), 0),
                min(round(voxels[:, axis].max()) + 1, space.volume.shape[axis]),
            )
        self.session.edit(
            "Cropping", lambda found, progress: found.reproject(crop=box, progress=progress)
        )
        self.session.set(tool="lasso")
        self.session.set_view_settings(show_mask=True)

    def _draw_crosshair(self, painter: QPainter, at: QPointF) -> None:
        painter.setPen(QPen(QColor(110, 190, 245, 120), 1))
        for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            painter.drawLine(at + QPointF(9 * x, 9 * y), at + QPointF(5000 * x, 5000 * y))
