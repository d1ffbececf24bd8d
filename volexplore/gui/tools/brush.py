"""Brushing and erasing: the selection, a segment, or the examples to learn from."""

from collections.abc import Callable
from enum import Enum

import numpy as np
from PySide6.QtCore import QObject, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QSpinBox, QWidget

from volexplore.exploration import edits
from volexplore.exploration.edits import Mode
from volexplore.gui import selecting
from volexplore.gui.changes import Change
from volexplore.gui.gestures import CLICK_PIXELS
from volexplore.gui.session import Session
from volexplore.gui.tools.tool import Gesture, Tool
from volexplore.gui.tools.views import Flat, OnScatter, OnSlice, OnVolume
from volexplore.gui.widgets import Chooser, set_quietly
from volexplore.render.colouring import SELECTION
from volexplore.render.planes import drawn_on
from volexplore.segmentation.brushes import ball
from volexplore.segmentation.geometry import along, near_path
from volexplore.storage.packed import Patch

_LARGEST_RADIUS = 80


class Target(Enum):
    SELECTION = "Selects"
    SEGMENT = "Paints the segment"
    EXAMPLES = "Marks examples"


class Nib(QObject):
    """What the brush and the eraser share: a radius in pixels, and what they work on."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.radius = 10
        self.target = Target.SELECTION

    def set(self, *, radius: int | None = None, target: Target | None = None) -> None:
        if radius is not None:
            self.radius = min(max(radius, 1), _LARGEST_RADIUS)
        self.target = target or self.target
        self.changed.emit()


class Brush(Tool):
    title = "Brush"
    symbol = "brush"
    key = "B"
    tip = "Brush over points or voxels. Ctrl erases; [ and ] change the size"
    position = 40

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.nib = session.findChild(Nib) or Nib(session)
        self.nib.changed.connect(self.restyled)

    def options(self) -> list[QWidget]:
        self.target = Chooser(
            "What the brush and the eraser work on",
            {target: target.value for target in Target},
            lambda target: self.nib.set(target=target),
        )
        self.target.setMinimumContentsLength(15)
        self.radius = QSpinBox(minimum=1, maximum=_LARGEST_RADIUS, prefix="Radius ", suffix=" px")
        self.radius.valueChanged.connect(lambda radius: self.nib.set(radius=radius))
        self.nib.changed.connect(self._show_nib)
        self._show_nib()
        return [self.target, self.radius]

    def start_marking(self) -> None:
        self.nib.set(target=Target.EXAMPLES, radius=min(self.nib.radius, 4))
        self.wanted.emit()

    def follow(self, changes: Change) -> None:
        if Change.OPENED in changes:
            self.nib.set(target=Target.SELECTION)

    def resize(self, steps: int) -> None:
        self.nib.set(radius=self.nib.radius + 2 * steps)

    def mode(self, keys: Qt.KeyboardModifier) -> Mode:
        return "subtract" if keys & Qt.KeyboardModifier.ControlModifier else "add"

    def advice(self) -> str:
        return "Brush over a group"

    def draw_gesture(self, view: Flat, painter: QPainter, gesture: Gesture) -> None:
        segment = None if self.nib.target is Target.SELECTION else self.session.active_segment
        rgb = segment.rgb if segment else SELECTION
        colour = QColor(*((20, 20, 20) if gesture.mode == "subtract" else rgb), 150)
        draw_path(view, painter, gesture.path, colour, 2 * self.nib.radius)

    def draw_pointer(self, painter: QPainter, place: QPointF) -> None:
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(QColor(170, 176, 186), 1))
        painter.drawEllipse(place, self.nib.radius, self.nib.radius)

    def hover_scatter(self, view: OnScatter, point: np.ndarray) -> None:
        self.probe(view, point, self.nib.radius)

    def release_scatter(self, view: OnScatter, gesture: Gesture) -> None:
        snapshot = self.snapshot
        radius = self.nib.radius / view.scale
        touched = view.shown_rows(lambda points: near_path(points, gesture.path, radius))
        if self.nib.target is not Target.SELECTION:
            self._apply(lambda: Patch.of(snapshot.voxels_of(touched())), gesture.mode)
            return
        selecting.select_in_layout(
            self.session, edits.SelectPath(gesture.path, radius, gesture.mode)
        )

    def release_slice(self, view: OnSlice, gesture: Gesture) -> None:
        snapshot = self.snapshot
        plane = view.plane
        index = view.index
        half_diagonal = 0.71 * np.abs(plane.matrix).max(axis=0).min()  # so that it hits a voxel
        radius = max(self.nib.radius / view.scale, half_diagonal)

        def touched() -> Patch:
            path = gesture.path
            voxels = drawn_on(
                plane, index, snapshot.shape, lambda at: near_path(at, path, radius), path, radius
            )
            return selecting.patch_of(voxels)

        self._apply(touched, gesture.mode)

    def draws_in_volume(self, view: OnVolume, point: np.ndarray) -> bool:
        return bool(len(view.hits(point[None])))

    def release_volume(self, view: OnVolume, gesture: Gesture) -> None:
        hits = view.hits(along(gesture.path, max(CLICK_PIXELS, self.nib.radius / 2)))
        if len(hits):
            volume = self.snapshot.volume
            radius = max(self.nib.radius / view.pixels_per_unit(hits[0]), volume.spacing.min())
            self.session.set_view_settings(cursor=tuple(hits[-1].tolist()))
            self._apply(lambda: Patch.of(ball(volume, hits.tolist(), radius)), gesture.mode)

    def _apply(self, make_patch: Callable[[], Patch], mode: Mode) -> None:
        session = self.session
        label = session.active_label
        erases = mode == "subtract"
        mask = self.snapshot.mask

        def marks() -> Patch:
            """A mark outside the mask would teach nothing."""
            patch = make_patch()
            return Patch.at(patch.box, patch.content.unpack() & mask[patch.box])

        if self.nib.target is Target.SELECTION:
            selecting.select_voxels(session, make_patch, mode)
        elif label is None:
            session.complain("Add a segment first: the brush works on the highlighted one.")
        elif self.nib.target is Target.SEGMENT:
            session.perform_planned("Paint", lambda _: edits.Paint(label, make_patch(), erases))
        elif erases:
            session.perform_planned("Remove marks", lambda _: edits.Mark(None, make_patch()))
        else:
            session.perform_planned("Mark examples", lambda _: edits.Mark(label, marks()))

    def _show_nib(self) -> None:
        self.target.choose(self.nib.target)
        set_quietly(self.radius, self.nib.radius)


class Eraser(Brush):
    title = "Eraser"
    symbol = "eraser"
    key = "E"
    tip = "Take away what the brush adds"
    position = 50

    def mode(self, keys: Qt.KeyboardModifier) -> Mode:
        return "subtract"


def draw_path(
    view: Flat, painter: QPainter, path: np.ndarray, colour: QColor, width: float
) -> None:
    """A line with round ends, which is a dot for a single point."""
    painter.setPen(QPen(colour, width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin))
    points = [view.to_screen(point) for point in path]
    painter.drawPolyline(QPolygonF([points[0] + QPointF(0.01, 0), *points]))
