"""The status bar: what lies under the pointer, and the progress of a computation."""

from functools import partial

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Worker
from volexplore.gui.session import Session
from volexplore.gui.widgets import holder, label, row, tool_button
from volexplore.render.names import channel_titles

_MOST_CHANNELS = 5
_QUIET_MILLISECONDS = 150


class Status(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._hint = ""
        self.text = label("", "faint")
        self.stage = label()
        self.bar = QProgressBar(textVisible=False)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.bar.setFixedWidth(150)
        self.cancel = tool_button(
            "close-circle-outline", "Stop this computation", self._cancel, "Cancel"
        )
        self.work = holder(row(self.stage, self.bar, self.cancel, spacing=8))
        self.addWidget(self.text, 1)
        self.addPermanentWidget(self.work)
        self.setFixedHeight(self.cancel.sizeHint().height() + 8)
        self.setSizeGripEnabled(False)
        self.text.setIndent(8)
        self.work.hide()
        # What is over in a moment would only flicker.
        self._delay = QTimer(self, singleShot=True, interval=_QUIET_MILLISECONDS)
        self._delay.timeout.connect(self.work.show)
        for worker in (session.worker, session.background):
            worker.busy_changed.connect(self._show_busy)
            worker.stepped.connect(partial(self._show_step, worker))
        session.hinted.connect(self._show_hint)
        session.changed.connect(self._follow)

    @property
    def _worker(self) -> Worker:
        """The one whose work is shown: edits come first."""
        return self._session.worker if self._session.worker.busy else self._session.background

    def _cancel(self) -> None:
        """Only the running job. What the user has done meanwhile is still carried out."""
        self._worker.cancel(*self._worker.jobs[:1])

    def _show_busy(self) -> None:
        if not self._worker.busy:
            self._delay.stop()
            self.work.hide()
        elif not self._delay.isActive():
            self._delay.start()

    def _show_step(self, worker: Worker, stage: str, fraction: float) -> None:
        if worker is not self._worker:
            return
        waiting = len(worker.jobs) - 1 if worker is self._session.worker else 0
        self.stage.setText(f"{stage} ({waiting} more to come)" if waiting > 0 else stage)
        self.bar.setRange(0, 100 if fraction else 0)
        self.bar.setValue(round(100 * fraction))

    def _show_hint(self, hint: str) -> None:
        self._hint = hint
        self.text.setText(hint)

    def _follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        voxel = self._session.hovered
        if changes & (Change.HOVERED | Change.OPENED | Change.CLOSED):
            self.text.setText(
                self._hint if snapshot is None or voxel is None else _describe(snapshot, voxel)
            )


def _describe(snapshot: Snapshot, voxel: tuple[int, int, int]) -> str:
    volume = snapshot.volume
    world = ", ".join(f"{value:.4g}" for value in (volume.affine @ np.append(voxel, 1))[:3])
    parts = [f"Voxel {voxel}", f"{'RAS' if volume.anatomical else 'At'} ({world}) {volume.unit}"]
    values = list(zip(channel_titles(volume), volume.data[(slice(None), *voxel)]))
    parts += [f"{name} {value:.5g}" for name, value in values[:_MOST_CHANNELS]]
    if segment := snapshot.segment(int(snapshot.labels[voxel]) or None):
        parts.append(segment.name)
    return "   ·   ".join(" ".join(part.split()) for part in parts)
