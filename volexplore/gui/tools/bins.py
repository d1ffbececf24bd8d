"""MDSteer's bins in the scatter."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.projection.layout import Layout
from volexplore.projection.numerics.bins import bin_at

if TYPE_CHECKING:
    from volexplore.gui.views.scatter.view import ScatterView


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
