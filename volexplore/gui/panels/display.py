"""The values of the channel that is shown, and the colours that they get."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QLineEdit, QWidget

from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.views.canvas import as_image
from volexplore.gui.views.slices.keys import limit_text
from volexplore.gui.widgets import Chooser, column, form, row
from volexplore.render import colour_maps
from volexplore.render.contrast import grey_levels, some_values, usual_window

_BINS = 64
_RAMP_PIXELS = 8


class Histogram(QWidget):
    """Over the colours of the values. A drag moves the nearer end of the window."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._heights = np.zeros(_BINS)
        self._range = 0.0, 1.0
        self._dragged = 0
        self.setFixedHeight(64)
        self.setToolTip("The values in the mask. Drag a line to set the contrast")

    def show_values(self, snapshot: Snapshot, channel: int) -> None:
        values = some_values(snapshot, channel)
        window = self._session.view_settings.window
        ends = [*window, *usual_window(snapshot, channel)]
        margin = 0.06 * (max(ends) - min(ends))
        self._range = min(ends) - margin, max(ends) + margin
        places = (values - self._range[0]) / (self._range[1] - self._range[0])
        heights = np.sqrt(np.histogram(places, _BINS, (0, 1))[0])  # so that rare values show
        self._heights = heights / max(heights.max(), 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        snapshot = self._session.snapshot
        if snapshot is None:
            return
        settings = self._session.view_settings
        colours = theme(self._session.light)
        floor = self.height() - _RAMP_PIXELS
        xs = np.linspace(0, self.width(), _BINS)
        ys = floor - self._heights * (floor - 4)
        name = colour_maps.resolved(settings.colour_map, snapshot.volume, settings.window)
        levels = grey_levels(np.linspace(*self._range, 256), settings.window)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(colours.faint))
            painter.setBrush(QColor(colours.line))
            outline = [QPointF(0, floor), *map(QPointF, xs, ys), QPointF(self.width(), floor)]
            painter.drawPolygon(QPolygonF(outline))
            ramp = as_image(colour_maps.colours_of(name)[levels][None])
            painter.drawImage(QRectF(0, floor, self.width(), _RAMP_PIXELS), ramp)
            for x in np.interp(settings.window, self._range, (1, self.width() - 1)):
                painter.fillRect(QRectF(x - 1, 0, 2, self.height()), QColor(colours.accent))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        window = np.clip(self._session.view_settings.window, *self._range)
        self._dragged = int(np.abs(window - self._value_at(event)).argmin())
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        window = list(self._session.view_settings.window)
        window[self._dragged] = self._value_at(event)
        if window[0] < window[1]:
            self._session.set_view_settings(window=tuple(window))

    def _value_at(self, event: QMouseEvent) -> float:
        return float(np.interp(event.position().x(), (1, self.width() - 1), self._range))


class DisplaySection(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._channel = 0
        self.histogram = Histogram(session)
        self.colour_map = Chooser(
            "The colours of the values. Automatic is grey for a scan, and in colour for a field",
            {name: name for name in colour_maps.NAMES},
            self._choose_colours,
        )
        self.limits = QLineEdit(), QLineEdit()
        for edit, end in zip(self.limits, ("first", "last")):
            edit.setToolTip(f"The value that gets the {end} colour. Empty both for automatic ones")
            edit.returnPressed.connect(self._set_window)
        fields = form({"Range": row(*self.limits), "Colours": self.colour_map})
        self.setLayout(column(self.histogram, fields))
        session.changed.connect(self._follow)

    def _follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        settings = self._session.view_settings
        if snapshot is None or not changes & (Change.POINTS | Change.CONTRAST):
            return
        if Change.POINTS in changes or settings.channel != self._channel:
            self._channel = settings.channel
            self.histogram.show_values(snapshot, settings.channel)
        self.histogram.update()
        self.colour_map.choose(settings.colour_map)
        for edit, limit in zip(self.limits, settings.window):
            edit.setText(limit_text(limit, settings.window))
            edit.setCursorPosition(0)

    def _choose_colours(self, name: str) -> None:
        """The scatter's colours would cover them."""
        clears = {} if name in (colour_maps.AUTOMATIC, colour_maps.GREY) else {"tint_slices": False}
        self._session.set_view_settings(colour_map=name, **clears)

    def _set_window(self) -> None:
        session = self._session
        if session.snapshot is None:
            return
        usual = usual_window(session.snapshot, session.view_settings.channel)
        texts = [edit.text().strip().replace(",", ".") for edit in self.limits]
        try:
            low, high = (float(text) if text else end for text, end in zip(texts, usual))
        except ValueError:
            low = high = math.nan
        if 0 < high - low < math.inf:
            session.set_view_settings(window=(low, high))
        else:
            session.complain("The range takes two numbers, the lower first.")
        self._follow(Change.CONTRAST)
