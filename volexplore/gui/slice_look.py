"""What the early slices and the full ones share: their keys, letters and crosshair."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter

KEY_STEPS = {
    Qt.Key.Key_Up: 1,
    Qt.Key.Key_Down: -1,
    Qt.Key.Key_PageUp: 10,
    Qt.Key.Key_PageDown: -10,
}
_ALIGN = Qt.AlignmentFlag
LETTER_PLACES = (
    _ALIGN.AlignLeft | _ALIGN.AlignVCenter,
    _ALIGN.AlignRight | _ALIGN.AlignVCenter,
    _ALIGN.AlignTop | _ALIGN.AlignHCenter,
    _ALIGN.AlignBottom | _ALIGN.AlignHCenter,
)
LETTER_COLOUR = "#7fc4f2"


def draw_crosshair(painter: QPainter, at: QPointF) -> None:
    painter.setPen(QColor(110, 190, 245, 120))
    for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        painter.drawLine(at + QPointF(9 * x, 9 * y), at + QPointF(5000 * x, 5000 * y))
