"""Dragging points in the scatter."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QColor, QPainter, QPen

from volexplore.gui.views.canvas import Gesture
from volexplore.projection.base import influence_of
from volexplore.projection.layout import Layout
from volexplore.projection.steering import handles, nearest_point

if TYPE_CHECKING:
    from volexplore.gui.views.scatter.view import ScatterView

_GRIP_PIXELS = 11


class Dragging:
    """The cloud follows the pointer by fixed weights, and the method settles it on release."""

    def __init__(self, view: "ScatterView") -> None:
        self._view, self._session = view, view.session
        self._handles: tuple[object, np.ndarray] | None = None
        self._rows: np.ndarray | None = None
        self._weights: np.ndarray | None = None
        self.positions: np.ndarray | None = None  # while a drag is shown

    def handles(self) -> np.ndarray:
        """The same rows throughout, so that a handle stays what it was after a drag."""
        assert self._session.state is not None
        first = self._session.state.stage.unsteered
        if self._handles is None or self._handles[0] is not first:
            self._handles = first, handles(first.positions, first.control_indices)
        return self._handles[1]

    def begin(self, layout: Layout, point: np.ndarray) -> None:
        grips, grip = self.handles(), _GRIP_PIXELS / self._view.scale
        selected = self._session.selected
        row, handle = (
            nearest_point(layout.positions, point, grip),
            nearest_point(layout.positions[grips], point, grip),
        )
        if row is not None and selected is not None and selected[row]:
            rows = np.flatnonzero(selected)
        elif handle is not None or row is not None:
            rows = np.array([row if handle is None else grips[handle]])
        else:
            return
        self._rows, self._weights, reach = rows, None, self._session.reach

        def take(weights: np.ndarray) -> None:
            if self._rows is rows:
                self._weights = weights
                if self._view.gesture is not None:
                    self.follow(layout, self._view.gesture)

        self._session.edit(
            "Taking hold", lambda found, _: influence_of(found.projection, rows, reach), take
        )

    def follow(self, layout: Layout, gesture: Gesture) -> None:
        if self._weights is not None and len(self._weights) == len(layout.positions):
            x, y = gesture.points[-1] - gesture.points[0]
            moved = layout.positions.view(np.complex64)[:, 0] + self._weights * np.complex64(
                x + 1j * y
            )
            self.positions = moved.view(np.float32).reshape(-1, 2)
            self._view.redraw()

    def release(self, gesture: Gesture) -> None:
        rows, offset, reach = (
            self._rows,
            gesture.points[-1] - gesture.points[0],
            self._session.reach,
        )
        self._rows = self._weights = None
        if rows is None or gesture.is_click(self._view.scale):
            self.end()
        else:
            self._session.edit(
                "Steering",
                lambda found, progress: found.steer(rows, offset, reach=reach, progress=progress),
            )

    def end(self) -> None:
        self._rows = self._weights = None
        if self.positions is not None:
            self.positions = None
            self._view.redraw()

    def draw(self, painter: QPainter, layout: Layout) -> None:
        painter.setPen(QPen(QColor(20, 22, 26), 1.5))
        painter.setBrush(QColor("white"))
        for point in (layout.positions if self.positions is None else self.positions)[
            self.handles()
        ]:
            painter.drawEllipse(self._view.to_screen(point), 4.5, 4.5)
