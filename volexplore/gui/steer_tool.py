"""What the steer tool does in the scatter: dragging points, MDSteer's bins, and PNIELD's zoom."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, Qt, QVariantAnimation
from PySide6.QtGui import QColor, QPainter, QPen

from volexplore.exploration.exploration import Exploration
from volexplore.gui.canvas import Gesture
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.progress import Progress
from volexplore.projection import PNIELD
from volexplore.projection.base import influence_of
from volexplore.projection.bins import bin_at
from volexplore.projection.layout import Layout
from volexplore.projection.steering import handles, nearest_point

if TYPE_CHECKING:
    from volexplore.gui.scatter_view import ScatterView

_GRIP_PIXELS, _ZOOM_MILLISECONDS = 11, 280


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


def has_bins(layout: Layout) -> bool:
    return "placed" in layout.extra and not layout.extra["placed"].all()


class Binning:
    """A click on a bin starts or stops the computing there."""

    def __init__(self, view: "ScatterView") -> None:
        self._view, self._session = view, view.session
        self._chosen: list[np.ndarray] = []  # rectangles, since the bins split as the work goes on
        self._counts: tuple[Layout, np.ndarray, np.ndarray] | None = None

    def click(self, layout: Layout, point: np.ndarray) -> None:
        others = [r for r in self._chosen if not ((r[:2] <= point).all() and (point < r[2:]).all())]
        rectangles = layout.extra["rectangles"]
        added = (
            [rectangles[bin_at(rectangles, point[None])[0]]]
            if len(others) == len(self._chosen)
            else []
        )
        self._chosen = others + added
        if not self._session.worker.busy:
            place_points(self._session, self)

    def active(self, layout: Layout) -> np.ndarray:
        rectangles = layout.extra["rectangles"]
        inside = [
            (rectangles[:, :2] >= r[:2]).all(axis=1) & (rectangles[:, 2:] <= r[2:]).all(axis=1)
            for r in self._chosen
        ]
        return np.any([np.zeros(len(rectangles), bool), *inside], axis=0)

    def forget(self) -> None:
        self._chosen, self._counts = [], None

    def draw(self, painter: QPainter, layout: Layout) -> None:
        extra, colours = layout.extra, theme(self._session.light)
        if self._counts is None or self._counts[0] is not layout:
            owners, size = extra["bin_of_rows"], len(extra["active"])
            self._counts = (
                layout,
                np.bincount(owners, minlength=size),
                np.bincount(owners[~extra["placed"]], minlength=size),
            )
        for rectangle, total, waiting, active in zip(
            extra["rectangles"], *self._counts[1:], self.active(layout)
        ):
            corners = (
                self._view.to_screen(corner)
                for corner in np.clip(rectangle, -1e30, 1e30).reshape(2, 2)
            )
            (left, bottom), (right, top) = (
                np.clip((c.x(), c.y()), -2, (self._view.width() + 2, self._view.height() + 2))
                for c in corners
            )
            area, fill = (
                QRectF(left, top, right - left, bottom - top),
                QColor(colours.accent if active else colours.faint),
            )
            fill.setAlphaF(0.22 if active else 0.12 * waiting / max(total, 1))
            painter.setPen(QColor(colours.accent if active else colours.line))
            painter.setBrush(fill)
            painter.drawRect(area)
            if waiting and area.width() > 34 and area.height() > 18:
                painter.setPen(QColor(colours.text))
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, f"{waiting / total:.0%}")


def place_points(session: Session, binning: Binning | None = None) -> None:
    """Go on with MDSteer, in the chosen bins or in all, until they are done or the user cancels."""
    if session.state is not None and has_bins(layout := session.state.stage.layout):
        bins = None if binning is None else binning.active(layout)
        session.edit(
            "Placing points",
            lambda found, progress: found.place_more(bins, progress=progress),
            lambda more: place_points(session, binning) if more else None,
        )


class Zooming:
    """PNIELD's view: the rows shown, gliding and fading from one level to the next."""

    def __init__(self, view: "ScatterView") -> None:
        self._view, self._session = view, view.session
        self.shown: tuple[np.ndarray, np.ndarray] | None = None
        self.depth = 0
        self._before: tuple[np.ndarray, np.ndarray, np.ndarray, float] | None = None
        self._animation = QVariantAnimation(view)
        self._animation.setStartValue(0.0)
        self._animation.setEndValue(1.0)
        self._animation.setDuration(_ZOOM_MILLISECONDS)
        self._animation.valueChanged.connect(lambda _: view.redraw())

    def reset(self, layout: Layout | None) -> None:
        rows = None if layout is None else layout.extra.get("shown")
        self.shown = None if layout is None or rows is None else (rows, layout.positions[rows])
        self._before, self.depth = None, 0

    def step(self, point: np.ndarray, inwards: bool) -> None:
        def work(found: Exploration, _: Progress) -> tuple[np.ndarray, np.ndarray, int]:
            found.zoom_in(point, 0.6) if inwards else found.zoom_out()
            method = found.projection
            assert isinstance(method, PNIELD)
            return method.shown_, method.shown_positions_, method.depth_

        def show(result: tuple[np.ndarray, np.ndarray, int]) -> None:
            if self.shown is not None:
                self._before = *self.shown, self._view.centre, self._view.span
                self.shown, self.depth = result[:2], result[2]
                self._animation.stop()
                self._animation.start()

        if not self._session.worker.busy:
            self._session.edit("Zooming", work, show)

    def frame(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Rows, positions, and how far each has faded in. It also moves the view."""
        assert self.shown is not None
        rows, positions = self.shown
        if self._before is None:
            return rows, positions, None
        share = float(self._animation.currentValue())
        old_rows, old_positions, centre, span = self._before
        self._view.frame(positions)
        self._view.centre, self._view.span = (
            centre + share * (self._view.centre - centre),
            span * (self._view.span / span) ** share,
        )
        if share >= 1:
            self._before = None
            return rows, positions, None
        _, kept, was = np.intersect1d(rows, old_rows, return_indices=True)
        moving, presence = positions.copy(), np.full(len(rows), share)
        moving[kept], presence[kept] = (
            old_positions[was] + share * (positions[kept] - old_positions[was]),
            1,
        )
        gone = np.setdiff1d(np.arange(len(old_rows)), was)
        return (
            np.append(rows, old_rows[gone]),
            np.vstack([moving, old_positions[gone]]),
            np.append(presence, np.full(len(gone), 1 - share)),
        )
