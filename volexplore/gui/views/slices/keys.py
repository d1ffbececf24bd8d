"""The scale bar and the colour bar on a slice."""

import math

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from volexplore.gui.views.canvas import as_image
from volexplore.render.colour_maps import colours_of
from volexplore.volume import Volume

_INK = QColor("#e3e7ed")
_BACKING = QColor(0, 0, 0, 170)
_MARGIN = 8
_LONGEST_BAR = 110


def round_length(longest: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that fits."""
    power = 10.0 ** math.floor(math.log10(longest))
    return power * next((digit for digit in (5, 2) if digit * power <= longest), 1)


def scale_bar(volume: Volume, scale: float, width: int) -> tuple[float, str]:
    """Its length in pixels, at `scale` pixels to the volume's unit, and what it says."""
    length = round_length(min(width / 4, _LONGEST_BAR) / scale)
    unit = volume.unit
    if not unit and (volume.spacing == 1).all():
        unit = "px" if volume.is_picture else "vx"
    number = f"{length:,.0f}" if 1 <= length < 1e7 else f"{length:g}"
    return length * scale, f"{number} {unit}".strip()


def draw_scale_bar(painter: QPainter, size: QSize, volume: Volume, scale: float) -> None:
    length, text = scale_bar(volume, scale, size.width())
    metrics = painter.fontMetrics()
    corner = QPointF(size.width() - _MARGIN, size.height() - _MARGIN)
    width = max(length, metrics.horizontalAdvance(text))
    area = QRectF(corner.x() - width, corner.y() - metrics.height() - 2, width, metrics.height())
    painter.fillRect(area.adjusted(-3, 0, 3, 6), _BACKING)
    painter.setPen(QPen(_INK, 2, c=Qt.PenCapStyle.FlatCap))
    painter.drawLine(corner, corner - QPointF(length, 0))
    painter.drawText(area, Qt.AlignmentFlag.AlignRight, text)


def draw_colour_bar(
    painter: QPainter, size: QSize, colour_map: str, window: tuple[float, float], title: str
) -> None:
    metrics = painter.fontMetrics()
    ends = [limit_text(limit, window) for limit in window]
    width = min(max(140, metrics.horizontalAdvance("   ".join(ends))), size.width() - 2 * _MARGIN)
    line = QRectF(_MARGIN, _MARGIN - 3, width, metrics.height())
    painter.fillRect(line.adjusted(-4, -1, 4, metrics.height() + 10), _BACKING)
    painter.setPen(_INK)
    painter.drawText(line, metrics.elidedText(title, Qt.TextElideMode.ElideMiddle, width))
    bar = QRectF(_MARGIN, line.bottom() + 1, width, 7)
    painter.drawImage(bar, as_image(colours_of(colour_map)[None]))
    line.moveTop(bar.bottom() + 1)
    painter.drawText(line, Qt.AlignmentFlag.AlignLeft, ends[0])
    painter.drawText(line, Qt.AlignmentFlag.AlignRight, ends[1])


def limit_text(limit: float, window: tuple[float, float]) -> str:
    """With enough digits to tell the window's two ends apart."""
    low, high = window
    digits = 3 + max(0, math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))))
    return f"{limit:.0f}" if 1000 <= abs(limit) < 1e6 and high - low > 50 else f"{limit:.{digits}g}"
