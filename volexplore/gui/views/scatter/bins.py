"""MDSteer's bins in the scatter."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.views.canvas import Canvas
from volexplore.projection.layout import Layout, present
from volexplore.projection.numerics.bins import bin_at


def has_bins(layout: Layout) -> bool:
    return layout.placed is not None and not layout.placed.all()


class Binning:
    """A click on a bin starts or stops the computing there."""

    def __init__(self, view: Canvas) -> None:
        self._view = view
        self._session = view.session
        self._chosen: list[np.ndarray] = []  # rectangles, since the bins split as the work goes on
        self._counts: tuple[Layout, np.ndarray, np.ndarray] | None = None

    def click(self, layout: Layout, point: np.ndarray) -> None:
        others = [r for r in self._chosen if not ((r[:2] <= point).all() and (point < r[2:]).all())]
        if len(others) == len(self._chosen):
            rectangles = present(layout.rectangles)
            others.append(rectangles[bin_at(rectangles, point[None])[0]])
        self._chosen = others
        if not self._session.worker.busy:
            place_points(self._session, self)

    def active(self, layout: Layout) -> np.ndarray:
        rectangles = present(layout.rectangles)
        inside = [
            (rectangles[:, :2] >= r[:2]).all(axis=1) & (rectangles[:, 2:] <= r[2:]).all(axis=1)
            for r in self._chosen
        ]
        return np.any([np.zeros(len(rectangles), bool), *inside], axis=0)

    def forget(self) -> None:
        self._chosen = []
        self._counts = None

    def draw(self, painter: QPainter, layout: Layout) -> None:
        colours = theme(self._session.light)
        rectangles = present(layout.rectangles)
        if self._counts is None or self._counts[0] is not layout:
            owners = present(layout.bin_of_rows)
            self._counts = (
                layout,
                np.bincount(owners, minlength=len(rectangles)),
                np.bincount(owners[~present(layout.placed)], minlength=len(rectangles)),
            )
        for rectangle, total, waiting, active in zip(
            rectangles, *self._counts[1:], self.active(layout)
        ):
            area = self._on_screen(rectangle)
            fill = QColor(colours.accent if active else colours.faint)
            fill.setAlphaF(0.22 if active else 0.12 * waiting / max(total, 1))
            painter.setPen(QColor(colours.accent if active else colours.line))
            painter.setBrush(fill)
            painter.drawRect(area)
            if waiting and area.width() > 34 and area.height() > 18:
                painter.setPen(QColor(colours.text))
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, f"{waiting / total:.0%}")

    def _on_screen(self, rectangle: np.ndarray) -> QRectF:
        """The outer bins are endless, so they are cut just beyond the view."""
        corners = map(self._view.to_screen, np.clip(rectangle, -1e30, 1e30).reshape(2, 2))
        limits = self._view.width() + 2, self._view.height() + 2
        (left, bottom), (right, top) = (np.clip((c.x(), c.y()), -2, limits) for c in corners)
        return QRectF(left, top, right - left, bottom - top)


def place_points(session: Session, binning: Binning | None = None) -> None:
    """Go on with MDSteer, in the chosen bins or in all, until they are done or the user cancels."""
    if session.snapshot is not None and has_bins(layout := session.snapshot.layout):
        bins = None if binning is None else binning.active(layout)
        session.edit(
            "Placing points",
            lambda exploration, progress: exploration.place_more(bins, progress=progress),
            lambda more: place_points(session, binning) if more else None,
            purpose=Purpose.LOOK,
        )
