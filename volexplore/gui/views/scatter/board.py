"""The inside of the offered scatter: any points, to be lassoed and dragged with no session."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEasingCurve, QEvent, QPointF, QRectF, Qt, QVariantAnimation, Signal
from PySide6.QtGui import QColor, QPainter, QPen

from volexplore.gui.gestures import GRIP_PIXELS, Trail, combined, mode_of
from volexplore.gui.views.scatter.cards import Cards
from volexplore.gui.views.scatter.cloud import Cloud, Points
from volexplore.gui.views.surface import Surface
from volexplore.projection.steering import nearest_point
from volexplore.render.colouring import SELECTION
from volexplore.segmentation.geometry import in_polygon

_GLIDE_MILLISECONDS = 220
_MOST_GLIDING = 200_000  # more points take too long to draw
_MARGIN = 1.12  # room for the outermost cards and captions


@dataclass
class Hold(Trail):
    """With `rows` it drags them from their `origins`; without, it is a lasso or a click."""

    points: list[np.ndarray]
    keys: Qt.KeyboardModifier
    row: int | None
    rows: np.ndarray
    origins: np.ndarray
    moving: bool = False


class Board(Surface):
    dragged = Signal(object, object)
    dropped = Signal(object, object)
    drag_cancelled = Signal()
    clicked = Signal(int)
    hovered = Signal(int)
    selected = Signal(object)

    gesture: Hold | None

    def __init__(self) -> None:
        super().__init__()
        self.positions = np.empty((0, 2), np.float32)
        self.selection = np.zeros(0, bool)
        self.cards: Cards | None = None
        self._colours = np.empty((0, 4), np.uint8)
        self._captions: Sequence[tuple[str, np.ndarray]] = ()
        self._under_pointer = -1
        self._featured: int | None = None  # the row that was last taken up keeps its card
        self._glide_from = self.positions
        self._glide = QVariantAnimation(self)
        self._glide.setStartValue(0.0)
        self._glide.setEndValue(1.0)
        self._glide.setDuration(_GLIDE_MILLISECONDS)
        self._glide.setEasingCurve(QEasingCurve.Type.OutCubic)
        self._glide.valueChanged.connect(self._redraw)
        self._cloud = Cloud(self, lambda: Points(self.drawn(), self._colours, flat=True))

    @property
    def ready(self) -> bool:
        return bool(len(self.positions))

    @property
    def backdrop(self) -> tuple[int, int, int]:
        colour = self.palette().base().color()
        return colour.red(), colour.green(), colour.blue()

    def show_points(
        self, positions: np.ndarray, colours: np.ndarray, captions: Sequence[tuple[str, np.ndarray]]
    ) -> None:
        same_points = len(positions) == len(self.positions)
        start = self.drawn() if same_points else positions
        self.positions = positions
        self._colours = colours
        self._captions = captions
        self._glide_from_here(start)
        if not same_points:
            self.abandon()
            self.selection = np.zeros(len(positions), bool)
            self._featured = None
            self.fit()
        elif self.fitted and self.gesture is None and not self._frames_well():
            self.fit()

    def select(self, mask: np.ndarray) -> None:
        self.selection = mask
        if np.count_nonzero(mask) == 1:
            self._featured = int(mask.argmax())
        self._cloud.forget_shading()
        self.update()

    def drawn(self) -> np.ndarray:
        """Where the points are on their way to `positions`, or under the pointer."""
        remaining = np.float32(1 - self._glide.currentValue())
        drawn = self.positions + remaining * (self._glide_from - self.positions)
        if (hold := self.gesture) is not None and hold.moving:
            drawn[hold.rows] = hold.origins + hold.offset
        return drawn

    def frame(self, points: np.ndarray) -> None:
        super().frame(self.positions)  # where they will come to rest
        self.span *= _MARGIN

    def fit(self) -> None:
        self._cloud.forget_frame()
        super().fit()

    def fit_rows(self, rows: np.ndarray) -> None:
        """With some surroundings, also for a single row."""
        super().frame(self.positions)
        whole = self.span
        super().frame(self.positions[rows])
        least = 6 * whole / np.sqrt(len(self.positions))  # a few points across
        self.span = (
            max(_MARGIN * self.span, least) if np.ptp(self.positions[rows], axis=0).any() else least
        )
        self.moved()

    def draw(self, painter: QPainter) -> None:
        if not self.ready:
            painter.fillRect(self.rect(), QColor(*self.backdrop))
            return
        self._cloud.draw(painter, self.selection)
        if self.cards is not None:
            self._draw_cards(painter, self.cards)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_captions(painter)

    def draw_gesture(self, painter: QPainter) -> None:
        if self.gesture is not None and not len(self.gesture.rows):
            self.outline(painter, self.gesture.path)

    def hover(self, point: np.ndarray | None) -> None:
        row = None if point is None else self._row_at(point)
        self.setCursor(Qt.CursorShape.CrossCursor if row is None else Qt.CursorShape.OpenHandCursor)
        if (number := -1 if row is None else row) != self._under_pointer:
            self._under_pointer = number
            self.hovered.emit(number)

    def begin(self, point: np.ndarray, keys: Qt.KeyboardModifier) -> Hold:
        row = self._row_at(point)
        rows = np.empty(0, np.int64)
        if row is not None and mode_of(keys) == "replace":
            others = np.flatnonzero(self.selection) if self.selection[row] else rows
            rows = np.append(row, others[others != row])
            self._featured = row
        return Hold([point], keys, row, rows, self.positions[rows])

    def press(self, hold: Hold) -> None:
        pass

    def drag(self, hold: Hold) -> None:
        if len(hold.rows) and not hold.is_click(self.scale):
            hold.moving = True
            self._redraw()
            self.dragged.emit(hold.rows, hold.offset)

    def release(self, hold: Hold) -> None:
        is_click = not hold.moving and hold.is_click(self.scale)
        if len(hold.rows) and not is_click:
            # They stay where they were dropped until the owner shows the new layout.
            start = self.drawn()
            self.positions = self.positions.copy()
            start[hold.rows] = self.positions[hold.rows] = hold.origins + hold.offset
            self._glide_from_here(start)
            self.dropped.emit(hold.rows, hold.offset)
            return
        taken = np.zeros(len(self.positions), bool)
        if not is_click and len(hold.path) > 2:
            taken = in_polygon(self.positions, hold.path)
        elif hold.row is not None:
            taken[hold.row] = True
        self._choose(combined(self.selection, taken, mode_of(hold.keys)))
        if is_click and len(hold.rows):
            self.clicked.emit(hold.row)

    def dismiss(self, hold: Hold) -> None:
        self._redraw()
        if hold.moving:
            self.drag_cancelled.emit()

    def deselect(self) -> None:
        self._choose(np.zeros_like(self.selection))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._redraw()

    def _choose(self, mask: np.ndarray) -> None:
        self.select(mask)
        self.selected.emit(np.flatnonzero(mask))

    def _row_at(self, point: np.ndarray) -> int | None:
        row = None if self.cards is None else self.cards.row_at(self.to_screen(point))
        if row is not None and row < len(self.positions):
            return row
        return nearest_point(self.positions, point, GRIP_PIXELS / self.scale)

    def _glide_from_here(self, start: np.ndarray) -> None:
        self._glide_from = start if len(start) <= _MOST_GLIDING else self.positions
        self._glide.stop()
        if not np.array_equal(self._glide_from, self.positions):
            self._glide.start()
        self._redraw()

    def _redraw(self) -> None:
        self._cloud.forget_points()
        self.update()

    def _frames_well(self) -> bool:
        """Whether all points are in view, without being lost in it."""
        if not self.ready:
            return True
        half = np.array([self.width(), self.height()]) / 2 / self.scale
        inside = (np.abs(self.positions - self.centre) < 0.96 * half).all()
        return bool(inside and (np.ptp(self.positions, axis=0) > 0.9 * half).any())

    def _draw_cards(self, painter: QPainter, cards: Cards) -> None:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        drawn = self.drawn()
        cards.areas = {}
        for row in reversed(cards.choose(self.positions, self._featured)):
            if self.selection[row]:
                cards.draw(painter, row, drawn[row], QColor(*SELECTION), 4)
            else:
                cards.draw(painter, row, drawn[row], QColor(*self._colours[row, :3].tolist()), 2)

    def _draw_captions(self, painter: QPainter) -> None:
        font = painter.font()
        font.setBold(True)
        painter.setFont(font)
        metrics = painter.fontMetrics()
        # Above the card of a point that lies there, unless the view is too small to spare the room.
        lift = QPointF(0, min(28, min(self.width(), self.height()) / 25))
        for text, point in self._captions:
            line = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, 220)
            area = QRectF(0, 0, metrics.horizontalAdvance(line) + 12, metrics.height() + 2)
            area.moveCenter(self.to_screen(point) - lift)
            painter.setPen(QPen(Qt.PenStyle.NoPen))
            painter.setBrush(QColor(*self.backdrop, 215))
            painter.drawRoundedRect(area, 4, 4)
            painter.setPen(self.palette().text().color())
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, line)
