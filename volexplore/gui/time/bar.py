"""The bar under the views: play, the time slider, and the choice of reading."""

from collections.abc import Callable

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QSlider, QStyle, QWidget

from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.start.reading import Offer
from volexplore.gui.theme import icon
from volexplore.gui.time.player import Player
from volexplore.gui.widgets import Chooser, Switch, holder, label, row, set_quietly, tool_button
from volexplore.io.series import Series
from volexplore.io.series_files import files_of

_SPEEDS = (1, 2, 5, 10, 25)
_READINGS = {
    True: ("Time", "One frame at a time, with a slider"),
    False: ("Channels", "All frames at once, so that voxels with a like course lie together"),
}
_UNUSABLE = "#d55e00"


class TimeSlider(QSlider):
    """A click goes straight to its frame. Those that cannot be used are marked."""

    def __init__(self, player: Player) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._player = player
        self.setToolTip("The frame. The keys , and . change it too")
        self.setAccessibleName("Frame")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setPageStep(1)

    def place_of(self, frame: int) -> QPointF:
        share = frame / max(self.maximum(), 1)
        return QPointF(self._handle / 2 + share * (self.width() - self._handle), self.height() / 2)

    @property
    def _handle(self) -> int:
        return self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            share = (event.position().x() - self._handle / 2) / (self.width() - self._handle)
            self.setValue(round(share * self.maximum()))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(_UNUSABLE))
            for frame in self._player.unusable:
                painter.drawEllipse(self.place_of(frame), 3.5, 3.5)


class TimeBar(QWidget):
    """It is hidden for a volume that has no reading as time."""

    def __init__(
        self,
        session: Session,
        player: Player,
        read_as: Callable[[bool], object],
        show_plot: Callable[[], object],
    ) -> None:
        super().__init__()
        self._session = session
        self._player = player
        self._offered = Offer()
        self._read_as = read_as
        self.play = tool_button(
            "play", "Play or pause (Space)", lambda: player.play(not player.playing)
        )
        self.back = tool_button("skip-previous", "The frame before (,)", lambda: player.step(-1))
        self.forward = tool_button("skip-next", "The next frame (.)", lambda: player.step(1))
        self.slider = TimeSlider(player)
        self.slider.valueChanged.connect(player.go_to)
        self.caption = label()
        self.speed = Chooser(
            "The most frames a second while playing",
            {speed: f"{speed} / s" for speed in _SPEEDS},
            lambda speed: setattr(player, "frames_a_second", speed),
        )
        self.speed.setMinimumContentsLength(4)
        self.speed.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.speed.choose(player.frames_a_second)
        self.plot = tool_button(
            "chart-line", "Plot each segment's volume and mean", show_plot, "Plot"
        )
        controls = row(
            self.back, self.play, self.forward, self.slider, self.caption, self.speed, self.plot
        )
        controls.setStretchFactor(self.slider, 1)
        self._controls = holder(controls)
        self.offer = label("", "faint")
        self.reading = Switch(_READINGS, self._choose_reading)
        layout = row(self._controls, self.offer, self.reading, margin=2, spacing=10)
        layout.setStretchFactor(self._controls, 1)
        layout.setStretchFactor(self.offer, 1)
        self.setLayout(layout)
        self.hide()
        player.changed.connect(self._show_position)
        session.changed.connect(self._follow)

    def offer_frames(self, offer: Offer) -> None:
        self._offered = offer
        self._show_reading()

    @property
    def _series(self) -> Series | None:
        return self._session.snapshot.series if self._session.snapshot else None

    def _choose_reading(self, as_time: bool) -> None:
        self._read_as(as_time)
        self._show_reading()  # as it is, until the other reading has opened

    def _follow(self, changes: Change) -> None:
        if changes & (Change.OPENED | Change.CLOSED):
            self.offer_frames(Offer())
        if changes & (Change.OPENED | Change.THEME) and (series := self._series):
            self.slider.blockSignals(True)
            self.slider.setRange(0, len(series) - 1)
            self.slider.blockSignals(False)
            captions = (
                _caption(series, frame) for frame in range(0, len(series), 1 + len(series) // 50)
            )
            widest = max(map(self.caption.fontMetrics().horizontalAdvance, captions))
            self.caption.setFixedWidth(widest + 16)  # or the slider would change its length
            self._show_position()

    def _show_reading(self) -> None:
        series = self._series
        self.setVisible(series is not None or self._offered.frames > 1)
        self._controls.setVisible(series is not None)
        self.offer.setVisible(series is None)
        self.reading.setVisible(series is None or files_of(series) is not None)
        is_one_step = self._offered.beside
        self.reading.buttons[False].setVisible(not is_one_step)
        self.reading.choose(series is not None)
        count = self._offered.frames
        self.offer.setText(
            f"This is one of {count} numbered files, which can be read as time."
            if is_one_step
            else f"The {count} frames are read as channels."
        )

    def _show_position(self) -> None:
        if (series := self._series) is None:
            return
        set_quietly(self.slider, self._player.position)
        self.slider.update()
        self.caption.setText(_caption(series, self._player.position))
        self.caption.setEnabled(self._player.wanted is None or self._player.playing)
        self.play.setIcon(icon("pause" if self._player.playing else "play"))


def _caption(series: Series, frame: int) -> str:
    counted = f"Frame {frame} of 0–{len(series) - 1}"
    if not series.time_unit and series.times[-1] == len(series) - 1 and not series.times[0]:
        return counted
    return f"{counted}  ·  {series.times[frame]:.6g} {series.time_unit[:32]}".rstrip()
