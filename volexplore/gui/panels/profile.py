"""Which features set the selection apart."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.widgets import column, holder, label
from volexplore.render.colouring import SELECTION
from volexplore.render.names import feature_titles
from volexplore.segmentation.statistics import Contrast, contrasts

_MOST_FEATURES, _ROW_HEIGHT = 10, 58
_EMPTY = "Select some points to see which features set them apart."


class Histograms(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.contrasts: list[Contrast] = []

    def show_contrasts(self, ranked: list[Contrast]) -> None:
        self.contrasts = ranked[:_MOST_FEATURES]
        self.setFixedHeight(_ROW_HEIGHT * len(self.contrasts))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme(self._session.light)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for line, contrast in enumerate(self.contrasts):
                area = QRectF(0, line * _ROW_HEIGHT, self.width(), _ROW_HEIGHT - 8)
                painter.setPen(QColor(colours.text))
                painter.drawText(
                    area,
                    painter.fontMetrics().elidedText(
                        contrast.name, Qt.TextElideMode.ElideMiddle, self.width() - 90
                    ),
                )
                painter.setPen(QColor(colours.faint))
                verdict = f"{'higher' if contrast.separation > 0 else 'lower'} {abs(contrast.separation):.2f}"
                painter.drawText(area, Qt.AlignmentFlag.AlignRight, verdict)
                own = QColor(*SELECTION).darker(125 if self._session.light else 100)
                for shares, colour in (
                    (contrast.outside, QColor(colours.faint)),
                    (contrast.inside, own),
                ):
                    _draw_histogram(painter, area.adjusted(0, 18, 0, 0), shares, colour)


class ProfilePanel(QScrollArea):
    def __init__(self, session: Session) -> None:
        super().__init__(widgetResizable=True)
        self._session = session
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.caption, self.histograms = label(_EMPTY, "faint", wrap=True), Histograms(session)
        self.setWidget(holder(column(self.caption, self.histograms, None, margin=6)))
        session.changed.connect(self._follow)

    def _follow(self, changes: Change) -> None:
        if not changes & (Change.SELECTION | Change.POINTS | Change.CLOSED):
            return
        snapshot = self._session.snapshot
        rows = self._session.selected.rows
        if snapshot is None or not snapshot.has_values:
            self._show([])
            return

        def compare(_: object) -> list[Contrast]:
            if not rows.any():
                return []
            titles = feature_titles(snapshot.volume, snapshot.feature_names)
            return contrasts(snapshot.features(), titles, rows)

        self._session.painter.submit("Comparing", compare, self._show, latest=True)

    def _show(self, ranked: list[Contrast]) -> None:
        self.caption.setText(
            "The selection (yellow) against the rest. 1 means no overlap." if ranked else _EMPTY
        )
        self.histograms.show_contrasts(ranked)


def _draw_histogram(painter: QPainter, area: QRectF, shares: np.ndarray, colour: QColor) -> None:
    xs, ys = (
        np.linspace(area.left(), area.right(), len(shares)),
        area.bottom() - shares / shares.max() * area.height(),
    )
    painter.setPen(colour)
    colour.setAlpha(110)
    painter.setBrush(colour)
    painter.drawPolygon(QPolygonF([area.bottomLeft(), *map(QPointF, xs, ys), area.bottomRight()]))
