"""The key to the scatter's colours."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from volexplore.gui.theme import Theme
from volexplore.gui.views.surface import as_image
from volexplore.render.colouring import Colouring, colour_map, ramp

_MOST_SWATCHES = 6
_LINE = 16


def draw_legend(painter: QPainter, colouring: Colouring, bottom: float, theme: Theme) -> None:
    width, lines = _size(painter, colouring)
    painter.fillRect(
        QRectF(4, bottom - 5 - lines * _LINE, width, lines * _LINE), QColor(*theme.canvas, 170)
    )
    painter.setPen(QColor(theme.faint))
    if colouring.is_map:
        painter.drawImage(
            QRectF(9, bottom - 27, 18, 18),
            as_image(np.ascontiguousarray(colour_map().swapaxes(0, 1)[::-1])),
        )
        painter.drawText(QPointF(33, bottom - 13), "Similar voxels have similar colours")
    elif colouring.ramp is not None:
        painter.drawImage(QRectF(9, bottom - 17, 140, 8), as_image(ramp()[None]))
        for text, side in zip(
            colouring.ramp, (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
        ):
            painter.drawText(QRectF(9, bottom - 35, 140, _LINE), side, text)
    swatches = list(colouring.swatches[:_MOST_SWATCHES])
    if len(colouring.swatches) > _MOST_SWATCHES:
        swatches.append((f"and {len(colouring.swatches) - _MOST_SWATCHES} more", "transparent"))
    for line, (name, colour) in enumerate(reversed(swatches)):
        base = bottom - 10 - line * _LINE
        painter.fillRect(QRectF(9, base - 9, 10, 10), QColor(colour))
        painter.drawText(
            QPointF(25, base),
            painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 160),
        )


def _size(painter: QPainter, colouring: Colouring) -> tuple[int, int]:
    """The width in pixels, and the number of lines."""
    if colouring.is_map:
        return 250, 2
    if colouring.ramp is not None:
        return 150, 2
    shown = colouring.swatches[: _MOST_SWATCHES + 1]
    widths = [painter.fontMetrics().horizontalAdvance(name) for name, _ in shown]
    return 26 + min(160, max(widths, default=0)), len(widths)
