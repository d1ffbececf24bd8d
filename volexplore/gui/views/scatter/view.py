"""The scatter of all points."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPen, QWheelEvent

from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change, is_step_in_time
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.tools.tool import Gesture
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.gui.tools.views import Test
from volexplore.gui.views.canvas import Canvas
from volexplore.gui.views.scatter.bins import Binning, has_bins
from volexplore.gui.views.scatter.cloud import Cloud, Points
from volexplore.gui.views.scatter.legend import draw_legend
from volexplore.gui.views.scatter.zoom import Zooming
from volexplore.projection.layout import present
from volexplore.render.colouring import PREVIEW, UNLABELLED, by_position
from volexplore.render.slices import Preview

_ALIGN = Qt.AlignmentFlag


class ScatterView(Canvas):
    def __init__(self, session: Session, toolbox: Toolbox) -> None:
        super().__init__(session, toolbox)
        self.binning = Binning(self)
        self.zooming = Zooming(self, self.redraw)
        self._draft: np.ndarray | None = None
        self._displaced: np.ndarray | None = None
        self._cloud = Cloud(self, self._points)
        self.setCursor(Qt.CursorShape.CrossCursor)
        session.changed.connect(self._follow)
        session.worker.drafted.connect(self._show_draft)

    @property
    def backdrop(self) -> tuple[int, int, int]:
        return theme(self.session.light).canvas

    @property
    def shows_layout(self) -> bool:
        return not self.zooming.depth

    def shown_rows(self, test: Test) -> Callable[[], np.ndarray]:
        assert self.session.snapshot is not None
        positions = self.session.snapshot.positions
        zoomed = None if self.shows_layout else self.zooming.shown

        def find() -> np.ndarray:
            if zoomed is None:
                return test(positions)
            passed = np.zeros(len(positions), bool)
            passed[zoomed[0]] = test(zoomed[1])
            return passed

        return find

    def displace(self, positions: np.ndarray | None) -> None:
        self._displaced = positions
        self.redraw()

    def redraw(self) -> None:
        self._cloud.forget_points()
        self.update()

    def fit(self) -> None:
        self._cloud.forget_frame()
        super().fit()
        self.session.set_view_settings(scatter=None)

    def moved(self) -> None:
        super().moved()
        self.session.set_view_settings(scatter=(*self.centre.tolist(), float(self.span)))

    def draw(self, painter: QPainter) -> None:
        snapshot = self.session.snapshot
        colours = theme(self.session.light)
        if snapshot is None and self._draft is None:
            painter.fillRect(self.rect(), QColor(*colours.canvas))
            self.caption(painter, "Laying out the voxels…", _ALIGN.AlignCenter, colours.faint)
            return
        # Yellow would cover the very points whose chance is of interest.
        self._cloud.draw(painter, None if self._by_chance() else self.session.selected.rows)
        if snapshot is None or self.session.colouring is None:
            self.caption(painter, "First draft: refining…", _ALIGN.AlignLeft, colours.faint)
            return
        if isinstance(self.session.probe, Preview):
            self._cloud.tint(painter, self.session.probe.rows, QColor(*PREVIEW, 110))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if has_bins(snapshot.layout):
            self.binning.draw(painter, snapshot.layout)
        self.tool.draw_scatter(self, painter)
        self._mark_voxel(painter, snapshot)
        draw_legend(painter, self.session.colouring, self.height(), colours)
        self.caption(painter, self._status(snapshot), _ALIGN.AlignLeft, colours.faint)

    def hover(self, point: np.ndarray | None) -> None:
        self.setCursor(Qt.CursorShape.CrossCursor)
        if point is None:
            self.tool.previewer.clear()
        else:
            self.tool.hover_scatter(self, point)

    def press(self, gesture: Gesture) -> None:
        self.tool.previewer.clear()
        gesture.tool.press_scatter(self, gesture)

    def drag(self, gesture: Gesture) -> None:
        gesture.tool.drag_scatter(self, gesture)

    def release(self, gesture: Gesture) -> None:
        assert self.session.snapshot is not None
        layout = self.session.snapshot.layout
        if has_bins(layout) and gesture.is_click(self.scale):
            gesture.tool.abandon()
            self.binning.click(layout, gesture.points[-1])
        else:
            gesture.tool.release_scatter(self, gesture)

    def wheelEvent(self, event: QWheelEvent) -> None:
        point = self.to_data(event.position())
        if self.session.snapshot is None or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
        elif self.zooming.shown is not None:
            if event.angleDelta().y():
                self.zooming.step(point, event.angleDelta().y() > 0)
        elif not self.tool.wheel_scatter(self, point, self.notches(event)):
            super().wheelEvent(event)

    def _follow(self, changes: Change) -> None:
        snapshot = self.session.snapshot
        if changes & (Change.LAYOUT | Change.CLOSED):
            self.zooming.reset(None if snapshot is None else snapshot.layout)
            self._draft = None
            self._cloud.forget_frame()
        if changes & (Change.POINTS | Change.CLOSED):
            self.abandon()  # it began among other points
            self.binning.forget()
            if not (is_step_in_time(changes) and snapshot and snapshot.shares_layout):
                self.fitted = True
        saved = self.session.view_settings.scatter
        if Change.OPENED in changes and saved is not None and saved[2] > 0:
            self.centre = np.array(saved[:2])
            self.span = saved[2]
            self.fitted = False
        if changes & (Change.LAYOUT | Change.COLOURING | Change.CLOSED):
            self._cloud.forget_points()
        if changes & (Change.SHOWN_SELECTION | Change.THEME):
            self._cloud.forget_shading()
        if changes & ~(Change.CONTRAST | Change.CAMERA):
            self.update()

    def _show_draft(self, positions: np.ndarray) -> None:
        if self.session.snapshot is None:
            self._draft = positions
            self._cloud.forget_frame()
            self.fitted = True
            self.redraw()

    def _points(self) -> Points:
        colouring = self.session.colouring
        snapshot = self.session.snapshot
        spanning = snapshot.all_positions if snapshot and snapshot.shares_layout else None
        return Points(*self._shown(), colouring is not None and colouring.islands > 0, spanning)

    def _shown(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
        """Positions, colours, and their rows when they are not all."""
        snapshot = self.session.snapshot
        if snapshot is None or self.session.colouring is None:
            assert self._draft is not None
            return self._draft, by_position(self._draft).colours, None
        colours = self.session.colouring.colours
        positions = snapshot.positions if self._displaced is None else self._displaced
        if has_bins(snapshot.layout):
            rows = np.flatnonzero(present(snapshot.layout.placed))
            return positions[rows], None if colours is None else colours[rows], rows
        if self.zooming.shown is None:
            return positions, colours, None
        rows, shown, presence = self.zooming.frame()
        own = None if colours is None else colours[rows]
        if presence is not None:
            behind = np.array([*self.backdrop, 0])
            full = np.array([*UNLABELLED, 0] if own is None else own)
            own = (behind + presence[:, None] * (full - behind)).astype(np.uint8)
        return shown if self._displaced is None else positions[rows], own, rows

    def _by_chance(self) -> bool:
        snapshot = self.session.snapshot
        has_strokes = snapshot is not None and snapshot.strokes is not None
        return has_strokes and self.session.view_settings.colour_by == "chance"

    def _mark_voxel(self, painter: QPainter, snapshot: Snapshot) -> None:
        """The voxel under the pointer, or else the one at the crosshair."""
        if snapshot.ids is None or not self.shows_layout:
            return
        hovered = self.session.hovered
        row = snapshot.ids[hovered or self.session.view_settings.cursor]
        if row < 0:
            return
        painter.setBrush(Qt.BrushStyle.NoBrush)
        ink = QColor("white" if hovered else "#7fc4f2")
        for pen in (QPen(QColor(0, 0, 0, 190), 4), QPen(ink, 1.8)):
            painter.setPen(pen)
            painter.drawEllipse(self.to_screen(snapshot.positions[row]), 6, 6)

    def _status(self, snapshot: Snapshot) -> str:
        total = len(snapshot.positions)
        if has_bins(snapshot.layout):
            placed = np.count_nonzero(present(snapshot.layout.placed))
            return f"{placed:,} placed. Click a bin to place its rest"
        if self.zooming.shown is not None:
            shown = len(self.zooming.shown[0])
            return f"{shown:,} shown, level {self.zooming.depth}. The wheel zooms in"
        if count := np.count_nonzero(self.session.selected.rows):
            return f"{count:,} of {total:,} points"
        colouring = self.session.colouring
        if snapshot.has_bodies and colouring is not None and colouring.islands:
            bodies = "1 body" if colouring.islands == 1 else f"{colouring.islands:,} bodies"
            return f"{bodies}. {self.tool.advice()}"
        return f"{total:,} points. {self.tool.advice()}"
