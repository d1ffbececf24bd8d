"""Dragging points in the scatter."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QSpinBox, QWidget

from volexplore.exploration import edits
from volexplore.exploration.exploration import Exploration
from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.gestures import GRIP_PIXELS
from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session, snapshot_of
from volexplore.gui.tools.tool import Gesture, Tool
from volexplore.gui.tools.views import OnScatter, OnSlice
from volexplore.progress import Progress
from volexplore.projection.steering import REACH, handles, nearest_point


@dataclass(eq=False)
class _Grip:
    view: OnScatter
    snapshot: Snapshot
    rows: np.ndarray
    reach: float
    released: bool = False
    weights: np.ndarray | None = None  # how far each point follows
    positions: np.ndarray | None = None  # as they are shown


class Steer(Tool):
    """The cloud follows the pointer by fixed weights, and the method settles it on release."""

    title = "Steer"
    symbol = "gesture-swipe"
    key = "S"
    tip = "Drag a handle, a point or the selection, and the layout follows"
    position = 70

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._handles: np.ndarray | None = None
        self._handles_of: object = None
        self._grip: _Grip | None = None
        session.worker.busy_changed.connect(self._spring_back)

    def options(self) -> list[QWidget]:
        self.reach = QSpinBox(minimum=0, maximum=50, prefix="Reach ", suffix=" %")
        self.reach.setValue(round(100 * REACH))
        self.reach.setToolTip("The share of all points that follow a dragged one")
        return [self.reach]

    def handles(self) -> np.ndarray:
        """The same rows throughout, so that a handle stays what it was after a drag."""
        first = self.snapshot.unsteered
        if self._handles is None or self._handles_of is not first:
            self._handles = handles(first.positions, first.control_indices)
            self._handles_of = first
        return self._handles

    def follow(self, changes: Change) -> None:
        if changes & (Change.LAYOUT | Change.CLOSED):
            self.abandon()
        if changes & (Change.POINTS | Change.CLOSED):
            self._handles = self._handles_of = None

    def abandon(self) -> None:
        if self._grip is not None:
            self._grip.view.displace(None)
            self._grip = None

    def advice(self) -> str:
        return "Drag a handle, a point or the selection"

    def press_scatter(self, view: OnScatter, gesture: Gesture) -> None:
        self.abandon()
        rows = self._rows_at(view, gesture.points[0]) if self._can_steer(view) else None
        if rows is None:
            return
        grip = self._grip = _Grip(view, self.snapshot, rows, self.reach.value() / 100)

        def weigh(exploration: Exploration, _: Progress) -> np.ndarray | None:
            from volexplore.projection.base import influence_of  # it brings scikit-learn

            if not snapshot_of(exploration).same_points(grip.snapshot):
                return None
            return influence_of(exploration.projection, grip.rows, grip.reach)

        def take(weights: np.ndarray | None) -> None:
            grip.weights = weights
            if self._grip is grip:
                self.drag_scatter(view, gesture)

        self.session.edit("Taking hold", weigh, take, purpose=Purpose.LOOK)

    def drag_scatter(self, view: OnScatter, gesture: Gesture) -> None:
        grip = self._grip
        if grip is not None and grip.weights is not None:
            # As complex numbers, which is twice as quick as a column of weights times a row.
            start = grip.snapshot.positions.view(np.complex64)[:, 0]
            moved = start + grip.weights * np.complex64(complex(*gesture.offset))
            grip.positions = moved.view(np.float32).reshape(-1, 2)
            view.displace(grip.positions)

    def release_scatter(self, view: OnScatter, gesture: Gesture) -> None:
        grip = self._grip
        if grip is None or gesture.is_click(view.scale):
            self.abandon()
            return
        grip.released = True
        self.session.perform(
            grip.snapshot.as_seen(edits.Steer(grip.rows, gesture.offset, grip.reach))
        )

    def draw_scatter(self, view: OnScatter, painter: QPainter) -> None:
        if not self._can_steer(view):
            return
        moved = None if self._grip is None else self._grip.positions
        painter.setPen(QPen(QColor(20, 22, 26), 1.5))
        painter.setBrush(QColor("white"))
        for point in (self.snapshot.positions if moved is None else moved)[self.handles()]:
            painter.drawEllipse(view.to_screen(point), 4.5, 4.5)

    def drag_slice(self, view: OnSlice, gesture: Gesture) -> None:
        view.move_cursor(gesture.points[-1])

    def _can_steer(self, view: OnScatter) -> bool:
        placed = self.snapshot.layout.placed
        return view.shows_layout and (placed is None or bool(placed.all()))

    def _rows_at(self, view: OnScatter, point: np.ndarray) -> np.ndarray | None:
        """The selection, a handle or a point, in that order."""
        positions = self.snapshot.positions
        selected = self.session.selected.rows
        within = GRIP_PIXELS / view.scale
        row = nearest_point(positions, point, within)
        if row is None:
            return None
        if selected[row]:
            return np.flatnonzero(selected)
        handle = nearest_point(positions[self.handles()], point, within)
        return np.array([row if handle is None else self.handles()[handle]])

    def _spring_back(self, busy: bool) -> None:
        """After a drag that was cancelled or failed."""
        if not busy and self._grip is not None and self._grip.released:
            self.abandon()
