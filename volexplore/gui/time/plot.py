"""Each segment's volume and mean over time."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from volexplore.exploration.backstage import measure_frame
from volexplore.exploration.exploration import Exploration
from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Job, message_for
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.time.player import Player
from volexplore.gui.widgets import column, label, row, tool_button
from volexplore.progress import Progress
from volexplore.segmentation.objects.naming import object_colour
from volexplore.timeline.frames import BadFrame

_MOST_CURVES = 24
_MOST_DOTS = 40
_PAUSE_MILLISECONDS = 30


@dataclass(frozen=True)
class Measured:
    """One frame. `values` has a row for each of `labels`: the volume, then each channel's mean.

    The largest come first.
    """

    labels: np.ndarray
    values: np.ndarray


class TimePlot(QWidget):
    """While it is in view, it measures frame after frame, whenever the user's own work leaves room."""

    def __init__(self, session: Session, player: Player, export: Callable[[], object]) -> None:
        super().__init__()
        self._session = session
        self._player = player
        self.measured: dict[int, Measured | None] = {}  # None for a frame that cannot be used
        self.plots: list[Any] = []
        self._markers: list[Any] = []
        self._titles: list[QLabel] = []
        self._work: Snapshot | None = None  # what has been measured
        self._job: Job | None = None
        self._stopped = False
        self.caption = label("", "faint", wrap=True)
        self.export = tool_button(
            "export", "Export the statistics of all frames as a table", export
        )
        heading = row(self.caption, self.export)
        self._layout = column(heading, None, margin=6, spacing=2)
        self.setLayout(self._layout)
        self._timer = QTimer(self, interval=_PAUSE_MILLISECONDS)
        self._timer.timeout.connect(self._measure_next)
        session.changed.connect(self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        self._stopped = False
        self._timer.start()
        self._draw()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def curve_of(self, label: int, part: int = 0) -> np.ndarray:
        """For each frame the volume, or from 1 on a channel's mean. NaN where there is none."""
        values = np.full(self._player.count, np.nan)
        for frame, own in self.measured.items():
            if own is not None and len(rows := np.flatnonzero(own.labels == label)):
                values[frame] = own.values[rows[0], part]
        return values

    def _follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        known = self._work
        if changes & (Change.OPENED | Change.CLOSED) or not (
            known and snapshot and known.same_work(snapshot)
        ):
            self._forget()
        self._work = snapshot
        if changes & (Change.SEGMENTS | Change.ACTIVE_SEGMENT | Change.CONTRAST | Change.THEME):
            self._draw()
        if Change.FRAME in changes:
            self._mark_frame()

    def _forget(self) -> None:
        if self._job is not None:
            self._session.preparer.cancel(self._job)
        self.measured = {}
        self._stopped = False
        if self.isVisible():
            self._timer.start()
            self._draw()

    def _measure_next(self) -> None:
        session = self._session
        exploration = session.exploration
        shown = self._player.shown
        waiting = [frame for frame in range(self._player.count) if frame not in self.measured]
        if not waiting or exploration is None or not exploration.segments or self._stopped:
            self._timer.stop()
            return
        others_wait = session.background.busy and shown in self.measured
        if self._job is not None or session.worker.busy or session.preparer.busy or others_wait:
            return
        frame = min(waiting, key=lambda frame: abs(frame - shown))
        work = self._work

        def take(measured: Measured | None) -> None:
            if work is not None and self._work is not None and work.same_work(self._work):
                self.measured[frame] = measured
                self._draw()

        def fail(error: Exception) -> None:
            self._stopped = not isinstance(error, BadFrame)
            session.complain(message_for(error))
            take(None)

        self._job = session.preparer.submit(
            "Measuring",
            lambda progress: _measure(exploration, frame, progress),
            take,
            fail,
            ended=lambda: setattr(self, "_job", None),
        )

    def _labels(self, snapshot: Snapshot) -> list[int]:
        """The highlighted segments, and then the others that are largest at any time."""
        frames = [own for own in self.measured.values() if own is not None]
        if not frames:
            return []
        some = slice(4 * _MOST_CURVES)  # of each frame, since there may be thousands
        labels = np.concatenate([own.labels[some] for own in frames])
        by_size = labels[np.argsort(-np.concatenate([own.values[some, 0] for own in frames]))]
        largest = by_size[np.sort(np.unique(by_size, return_index=True)[1])].tolist()
        hidden = {segment.label for segment in snapshot.segments if not segment.visible}
        ordered = dict.fromkeys([*sorted(self._session.highlighted), *largest])
        return [label for label in ordered if label not in hidden]

    def _draw(self) -> None:
        snapshot = self._session.snapshot
        if snapshot is None or snapshot.series is None or not self.isVisible():
            return
        labels = self._labels(snapshot)
        self.caption.setText(self._status(snapshot, len(labels)))
        self.export.setEnabled(bool(snapshot.segments))
        if not self.plots and not self.measured:
            return
        import pyqtgraph

        if not self.plots:
            self._make_plots(pyqtgraph)
        volume = snapshot.volume
        channel = self._session.view_settings.channel
        extent = f"Volume ({volume.unit}³)" if volume.unit else "Volume"
        unit = snapshot.series.time_unit
        over = f"over time ({unit})" if unit else "over time"
        self._style(snapshot, f"{extent} {over}", f"Mean {volume.channel_names[channel]}")
        colours = {segment.label: segment.colour for segment in snapshot.segments}
        times = snapshot.series.times
        for plot, part in zip(self.plots, (0, channel + 1)):
            for old in plot.listDataItems():
                plot.removeItem(old)
            for own in labels[:_MOST_CURVES][::-1]:
                colour = colours.get(own) or object_colour(own)
                stands_out = own in self._session.highlighted
                plot.plot(
                    times,
                    self.curve_of(own, part),
                    pen=pyqtgraph.mkPen(colour, width=2.4 if stands_out else 1.2),
                    connect="finite",
                    symbol="o"
                    if len(times) <= _MOST_DOTS and (stands_out or len(labels) < 5)
                    else None,
                    symbolSize=4,
                    symbolPen=None,
                    symbolBrush=colour,
                    antialias=True,
                )
        # From zero, so that a wobble of one in a hundred does not look like an event.
        curves = [self.curve_of(own) for own in labels[:_MOST_CURVES]]
        self.plots[0].setYRange(0, np.nan_to_num(curves).max(initial=0) or 1, padding=0.08)
        self._mark_frame()

    def _status(self, snapshot: Snapshot, curves: int) -> str:
        if not snapshot.segments:
            return "Make a segment to see its volume and mean over time."
        if len(self.measured) < self._player.count:
            return f"Measuring: {len(self.measured)} of {self._player.count} frames."
        if curves > _MOST_CURVES:
            return f"{_MOST_CURVES} are shown: the highlighted, then the largest."
        return "A click goes to that time."

    def _make_plots(self, pyqtgraph: Any) -> None:
        self._layout.takeAt(1)  # the stretch
        for _ in range(2):
            plot = pyqtgraph.PlotWidget(enableMenu=False)
            plot.setMinimumHeight(60)
            plot.setMouseEnabled(False, False)
            plot.hideButtons()
            plot.getAxis("left").setWidth(52)
            self._titles.append(title := label())
            title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self._layout.addWidget(title)
            plot.scene().sigMouseClicked.connect(lambda click, plot=plot: self._go_to(plot, click))
            marker = pyqtgraph.InfiniteLine()
            plot.addItem(marker, ignoreBounds=True)
            self._layout.addWidget(plot, 1)
            self.plots.append(plot)
            self._markers.append(marker)

    def _style(self, snapshot: Snapshot, *titles: str) -> None:
        series = snapshot.series
        assert series is not None
        colours = theme(self._session.light)
        for plot, marker, heading, title in zip(self.plots, self._markers, self._titles, titles):
            heading.setText(title)
            plot.setBackground(colours.window)
            plot.setXRange(series.times[0], series.times[-1], padding=0.03)
            marker.setPen(colours.faint)
            for side in ("left", "bottom"):
                plot.getAxis(side).setTextPen(colours.faint)

    def _mark_frame(self) -> None:
        series = self._session.snapshot and self._session.snapshot.series
        for marker in self._markers if series else ():
            marker.setValue(series.times[self._player.shown])  # type: ignore[union-attr]

    def _go_to(self, plot: Any, click: Any) -> None:
        if series := self._session.snapshot and self._session.snapshot.series:
            time = plot.getViewBox().mapSceneToView(click.scenePos()).x()
            self._player.go_to(int(np.abs(series.times - time).argmin()))


def _measure(exploration: Exploration, frame: int, progress: Progress) -> Measured:
    import_module("pyqtgraph")  # here, so that the GUI thread need not wait for it
    rows = sorted(measure_frame(exploration, frame, progress), key=lambda row: -row["volume"])
    columns = ["volume", *(f"{name} mean" for name in exploration.volume.channel_names)]
    values = np.array([[row[name] for name in columns] for row in rows], float)
    return Measured(np.array([row["label"] for row in rows], int), values.reshape(-1, len(columns)))
