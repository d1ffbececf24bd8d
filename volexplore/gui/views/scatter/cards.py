"""Pictures or names on as many points as have room for one."""

from collections.abc import Callable
from functools import lru_cache
from itertools import product

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen
from scipy.spatial import KDTree

from volexplore.gui.views.surface import Surface
from volexplore.projection.tables import spaced

CardOf = Callable[[int], QImage | str | None]

_SMALLEST_PICTURE, _LARGEST_PICTURE = 40, 192  # pixels
_NAME_WIDTH = 124
_GAP = 3
_KEPT = 600  # cards, which is more than a screen holds


class Cards:
    """Cards never overlap. Pictures grow once all of them have room."""

    def __init__(self, view: Surface, card_of: CardOf) -> None:
        self._view = view
        self._card_of = lru_cache(_KEPT)(card_of)
        self._spacing: tuple[np.ndarray, float] | None = None  # of these positions
        self._chosen: list[int] = []
        self._chosen_for: tuple[np.ndarray, tuple[object, ...]] | None = None
        self._room = QSizeF()
        self.areas: dict[int, QRectF] = {}  # as last drawn, the topmost last

    def row_at(self, place: QPointF) -> int | None:
        return next((row for row in reversed(self.areas) if self.areas[row].contains(place)), None)

    def choose(self, positions: np.ndarray, first: int | None) -> list[int]:
        """The rows that get a card. Those that had one come first, so that little flickers."""
        view = self._view
        outlook = (view.scale, *view.centre, view.width(), view.height(), first)
        known = self._chosen_for
        if known is None or known[0] is not positions or known[1] != outlook:
            self._chosen_for = positions, outlook
            self._room = self._room_of_one(positions)
            # After a zoom they are packed afresh, which leaves fewer gaps.
            kept = self._chosen if known is not None and known[1][0] == view.scale else []
            preferred = kept if first is None else [first, *kept]
            self._chosen = self._with_room(positions, preferred)
        return self._chosen

    def draw(self, painter: QPainter, row: int, point: np.ndarray, ink: QColor, width: int) -> None:
        """In a frame of that ink and width."""
        card = self._card_of(row)
        if card is None:
            return
        room = self._room - QSizeF(_GAP, _GAP)
        if isinstance(card, str):
            metrics = painter.fontMetrics()
            text = metrics.elidedText(
                " ".join(card.split()), Qt.TextElideMode.ElideMiddle, int(room.width()) - 8
            )
            size = QSizeF(metrics.horizontalAdvance(text) + 8, room.height())
        else:
            size = QSizeF(card.size()).scaled(room, Qt.AspectRatioMode.KeepAspectRatio)
        area = QRectF(QPointF(), size)
        area.moveCenter(self._view.to_screen(point))
        if isinstance(card, str):
            painter.fillRect(area, QColor(*self._view.backdrop))
            painter.setPen(self._view.palette().text().color())
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)
        else:
            painter.drawImage(area, card)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(ink, width))
        painter.drawRect(area)
        self.areas[row] = area

    def _room_of_one(self, positions: np.ndarray) -> QSizeF:
        if isinstance(self._card_of(0), str):
            return QSizeF(_NAME_WIDTH, self._view.fontMetrics().height() + 5 + _GAP)
        if self._spacing is None or self._spacing[0] is not positions:
            gaps = KDTree(positions).query(spaced(positions, 200), 2, p=np.inf)[0][:, 1]
            self._spacing = positions, float(np.percentile(np.minimum(gaps, 1e30), 5))
        side = np.clip(self._spacing[1] * self._view.scale, _SMALLEST_PICTURE, _LARGEST_PICTURE)
        return QSizeF(side, side)

    def _with_room(self, positions: np.ndarray, preferred: list[int]) -> list[int]:
        view = self._view
        room = np.array([self._room.width(), self._room.height()])
        places = (positions - view.centre) * (view.scale / room)  # a card is 1 x 1
        reach = np.array([view.width(), view.height()]) / room / 2 + 0.5
        visible = (np.abs(places) < reach).all(axis=1)
        rows = np.flatnonzero(visible)
        # Among many points, a few in each card's room stand for the others.
        cells = np.floor(3 * (places[rows] + reach)).astype(np.int64) @ (1, 1 << 20)
        candidates = [row for row in preferred if row < len(visible) and visible[row]]
        candidates += rows[np.unique(cells, return_index=True)[1]].tolist()

        taken: dict[tuple[float, float], tuple[float, float]] = {}
        chosen = []
        for row, (x, y) in zip(candidates, places[candidates].tolist()):
            around = product((x // 1 - 1, x // 1, x // 1 + 1), (y // 1 - 1, y // 1, y // 1 + 1))
            others = (taken[cell] for cell in around if cell in taken)
            if not any(abs(x - left) < 1 and abs(y - top) < 1 for left, top in others):
                taken[x // 1, y // 1] = x, y
                chosen.append(row)
        return chosen
