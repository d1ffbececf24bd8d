"""The scatter of all points."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QWheelEvent

from volexplore.elements.grouping import spread
from volexplore.exploration.exploration import Exploration
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.tools.bins import Binning, has_bins
from volexplore.gui.tools.steer import Dragging
from volexplore.gui.tools.zoom import Zooming
from volexplore.gui.views.canvas import BRUSHES, Canvas, Gesture, as_image
from volexplore.gui.views.scatter.legend import draw_legend
from volexplore.render.colouring import UNLABELLED, by_position
from volexplore.render.scatter import Raster, Viewport
from volexplore.segmentation.geometry import in_polygon, near_path

_PROBE_PIXELS, _MOST_PIXELS = 12, 1_500_000
_ALIGN = Qt.AlignmentFlag


class ScatterView(Canvas):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.dragging, self.binning, self.zooming = Dragging(self), Binning(self), Zooming(self)
        self.polygon: np.ndarray | None = None  # the outline of the selection, while it is that
        self._draft: np.ndarray | None = None
        self._raster: tuple[Raster, np.ndarray | None] | None = None
        self._image: QImage | None = None
        self._framed: tuple[int, int] | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)
        session.changed.connect(self._follow)
        session.worker.drafted.connect(self._show_draft)
        session.worker.busy_changed.connect(self._settle)

    @property
    def backdrop(self) -> tuple[int, int, int]:
        return theme(self.session.light).canvas

    def redraw(self) -> None:
        self._raster = None
        self.update()

    def fit(self) -> None:
        self._framed = None
        super().fit()
        self.session.set_view_settings(scatter=None)

    def moved(self) -> None:
        super().moved()
        self.session.set_view_settings(scatter=(*self.centre.tolist(), float(self.span)))

    def draw(self, painter: QPainter) -> None:
        session, colours = self.session, theme(self.session.light)
        if session.state is None and self._draft is None:
            painter.fillRect(self.rect(), QColor(*colours.canvas))
            self.caption(painter, "Laying out the voxels…", _ALIGN.AlignCenter, colours.faint)
            return
        painter.drawImage(self.rect(), self._picture())
        if session.state is None or session.colouring is None:
            self.caption(painter, "First draft: refining…", _ALIGN.AlignLeft, colours.faint)
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        layout = session.state.stage.layout
        if has_bins(layout):
            self.binning.draw(painter, layout)
        elif session.tool == "steer" and not self.zooming.depth:
            self.dragging.draw(painter, layout)
        if self.polygon is not None:
            self.outline(painter, self.polygon + self._outline_shift(), Qt.PenStyle.DashLine)
        self._mark_voxel(painter)
        draw_legend(painter, session.colouring, self.height(), colours)
        self.caption(painter, self._status(), _ALIGN.AlignLeft, colours.faint)

    def hover(self, point: np.ndarray | None) -> None:
        movable = point is not None and self._grabs_outline(point)
        self.setCursor(Qt.CursorShape.SizeAllCursor if movable else Qt.CursorShape.CrossCursor)
        radius = (
            self.session.brush if self.session.tool in BRUSHES else _PROBE_PIXELS
        ) / self.scale
        self.session.set(
            probe=None if point is None or self.zooming.depth else (*point.tolist(), radius)
        )

    def drag(self, gesture: Gesture) -> None:
        if (state := self.session.state) is None:
            return
        layout, starts = state.stage.layout, len(gesture.points) == 1
        if starts:
            self.session.set(probe=None)
            if gesture.mode == "replace" and self._grabs_outline(gesture.points[0]):
                gesture.tool = "outline"
        if gesture.tool == "outline" and self.polygon is not None and not starts:
            self.session.set(
                selected=in_polygon(layout.positions, self.polygon + self._outline_shift())
            )
        elif gesture.tool == "steer" and not (has_bins(layout) or self.zooming.depth):
            self.dragging.begin(layout, gesture.points[0]) if starts else self.dragging.follow(
                layout, gesture
            )

    def finish(self, gesture: Gesture) -> None:
        if (state := self.session.state) is None:
            return
        layout, end, click = state.stage.layout, gesture.points[-1], gesture.is_click(self.scale)
        if has_bins(layout) and (click or gesture.tool == "steer"):
            self.binning.click(layout, end)
        elif gesture.tool == "steer":
            self.dragging.release(gesture)
        elif gesture.tool in BRUSHES:
            self._brush(gesture)
        elif gesture.tool == "pick":
            self.session.edit("Selecting", lambda found, _: found.select_peak(end, gesture.mode))
        elif gesture.tool == "outline" and self.polygon is not None:
            self._select(self.polygon + end - gesture.points[0], gesture)
        elif not click and len(gesture.polygon) > 2:
            self._select(gesture.polygon, gesture)
        elif (
            gesture.mode == "replace"
            and self.session.selected is not None
            and self.session.selected.any()
        ):
            self.session.edit_now(Exploration.clear_selection)

    def abandon(self) -> None:
        super().abandon()
        self.dragging.end()
        if self.session.found is not None:
            self.session.set(selected=self.session.found.selected)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.zooming.shown is None or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
        elif event.angleDelta().y():
            self.polygon = None
            self.zooming.step(self.to_data(event.position()), event.angleDelta().y() > 0)

    def _select(self, polygon: np.ndarray, gesture: Gesture) -> None:
        state = self.session.state
        by_voxels = (
            state is not None and state.selection.voxels is not None and gesture.mode != "replace"
        )
        if self.zooming.depth or by_voxels:
            self.session.edit(
                "Selecting", lambda found, _: found.select_polygon(polygon, gesture.mode)
            )
            return
        self.session.edit_now(lambda found: found.select_polygon(polygon, gesture.mode))
        self.polygon = polygon if gesture.mode == "replace" else None

    def _brush(self, gesture: Gesture) -> None:
        assert self.session.state is not None
        radius, stage = self.session.brush / self.scale, self.session.state.stage
        if self.session.target == "selection":
            self.session.edit(
                "Selecting",
                lambda found, _: found.select_stroke(gesture.path, radius, gesture.mode),
            )
            return
        rows, positions = (
            self.zooming.shown
            if self.zooming.depth and self.zooming.shown
            else (slice(None), stage.layout.positions)
        )

        def voxels() -> np.ndarray:
            touched = np.zeros(len(stage.layout.positions), bool)
            touched[rows] = near_path(positions, gesture.path, radius)
            return spread(touched, stage.space.ids())

        self.session.apply_to_voxels(voxels, gesture.mode, brush=True)

    def _grabs_outline(self, point: np.ndarray) -> bool:
        if self.polygon is None or self.session.tool not in ("lasso", "box"):
            return False
        return bool(in_polygon(point[None], self.polygon)[0])

    def _outline_shift(self) -> np.ndarray:
        moving = self.gesture is not None and self.gesture.tool == "outline"
        return (
            self.gesture.points[-1] - self.gesture.points[0]
            if moving and self.gesture
            else np.zeros(2)
        )

    def _follow(self, what: frozenset[str]) -> None:
        state = self.session.state
        if what & {"selection", "layout", "closed"}:
            self.polygon = None
        if what & {"layout", "closed"}:
            self.dragging.end()
            self.zooming.reset(None if state is None else state.stage.layout)
            self._draft = self._framed = None
        if what & {"space", "closed"}:
            self.binning.forget()
            self.fitted = True
        if "opened" in what and (saved := self.session.view_settings.scatter) and saved[2] > 0:
            self.centre, self.span, self.fitted = np.array(saved[:2]), saved[2], False
        if what & {"layout", "colouring", "closed"}:
            self._raster = None
        if what & {"selection", "selected", "light"}:
            self._image = None
        if what - {"probe", "window", "camera"}:
            self.update()

    def _show_draft(self, positions: np.ndarray) -> None:
        if self.session.state is None:
            self._draft, self._framed, self.fitted = positions, None, True
            self.redraw()

    def _settle(self, busy: bool) -> None:
        """A drag that was cancelled or failed springs back."""
        if not busy and self.gesture is None:
            self.dragging.end()

    def _points(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
        """Positions, colours, and their rows when they are not all."""
        state, colouring = self.session.state, self.session.colouring
        if state is None or colouring is None:
            assert self._draft is not None
            return self._draft, by_position(self._draft).colours, None
        layout, colours = state.stage.layout, colouring.colours
        positions = layout.positions if self.dragging.positions is None else self.dragging.positions
        if has_bins(layout):
            rows = np.flatnonzero(layout.extra["placed"])
            return positions[rows], None if colours is None else colours[rows], rows
        if self.zooming.shown is None:
            return positions, colours, None
        rows, shown, presence = self.zooming.frame()
        own = None if colours is None else colours[rows]
        if presence is not None:
            behind = np.array([*self.backdrop, 0])
            own = (
                behind
                + presence[:, None] * (np.array([*UNLABELLED, 0] if own is None else own) - behind)
            ).astype(np.uint8)
        return shown if self.dragging.positions is None else positions[rows], own, rows

    def _viewport(self) -> Viewport:
        ratio = min(
            self.devicePixelRatioF(), np.sqrt(_MOST_PIXELS / (self.width() * self.height()))
        )
        x, y = self.centre.tolist()
        return Viewport(
            x,
            y,
            float(self.scale * ratio),
            round(self.width() * ratio),
            round(self.height() * ratio),
        )

    def _picture(self) -> QImage:
        unframed = self.fitted and self._framed != (self.width(), self.height())
        if unframed or self._raster is None or self._raster[0].view != self._viewport():
            positions, colours, rows = self._points()
            if unframed:
                self.frame(positions)
                self._framed = self.width(), self.height()
            self._raster, self._image = (Raster(positions, colours, self._viewport()), rows), None
        if self._image is None:
            (raster, rows), selected = self._raster, self.session.selected
            selected = selected if selected is None or rows is None else selected[rows]
            self._image = as_image(raster.picture(selected, self.backdrop))
        return self._image

    def _mark_voxel(self, painter: QPainter) -> None:
        """The voxel under the pointer, or else the one at the crosshair."""
        assert self.session.state is not None
        stage, hovered = self.session.state.stage, self.session.hovered
        if (
            stage.space.has_ids
            and not self.zooming.depth
            and (at := stage.space.ids()[hovered or self.session.view_settings.cursor]) >= 0
        ):
            painter.setBrush(Qt.BrushStyle.NoBrush)
            for pen in (
                QPen(QColor(0, 0, 0, 190), 4),
                QPen(QColor("white" if hovered else "#7fc4f2"), 1.8),
            ):
                painter.setPen(pen)
                painter.drawEllipse(self.to_screen(stage.layout.positions[at]), 6, 6)

    def _status(self) -> str:
        assert self.session.state is not None
        layout, selected = self.session.state.stage.layout, self.session.selected
        if has_bins(layout):
            return f"{np.count_nonzero(layout.extra['placed']):,} placed. Click a bin to place its rest"
        if self.zooming.shown is not None:
            return f"{len(self.zooming.shown[0]):,} shown, level {self.zooming.depth}. The wheel zooms in"
        if self.session.tool == "steer":
            return "Drag a handle, a point or the selection"
        if selected is not None and (count := np.count_nonzero(selected)):
            return f"{count:,} of {len(selected):,} points"
        return f"{len(layout.positions):,} points. Draw round a group"
