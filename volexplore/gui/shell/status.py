"""The status bar: what lies under the pointer, and the progress of a computation."""

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from volexplore.exploration.state import State
from volexplore.gui.session import Session
from volexplore.gui.widgets import holder, label, row, tool_button

_MOST_CHANNELS, _QUIET_MILLISECONDS = 5, 150


class Status(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._hint = session, ""
        self.text, self.stage, self.bar = (
            label("", "faint"),
            label(),
            QProgressBar(textVisible=False),
        )
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.bar.setFixedWidth(150)
        self.cancel = tool_button(
            "close-circle-outline", "Stop this computation", session.worker.cancel, "Cancel"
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
        session.worker.busy_changed.connect(self._show_busy)
        session.worker.stepped.connect(self._show_step)
        session.hinted.connect(self._show_hint)
        session.changed.connect(self._follow)

    def _show_busy(self, busy: bool) -> None:
        if not busy:
            self._delay.stop()
            self.work.hide()
        elif not self._delay.isActive():
            self._delay.start()

    def _show_step(self, stage: str, fraction: float) -> None:
        self.stage.setText(stage)
        self.bar.setRange(0, 100 if fraction else 0)
        self.bar.setValue(round(100 * fraction))

    def _show_hint(self, hint: str) -> None:
        self._hint = hint
        self.text.setText(hint)

    def _follow(self, what: frozenset[str]) -> None:
        state, voxel = self._session.state, self._session.hovered
        if what & {"hovered", "opened", "closed"}:
            self.text.setText(
                self._hint if state is None or voxel is None else _describe(state, voxel)
            )


def _describe(state: State, voxel: tuple[int, int, int]) -> str:
    volume = state.stage.space.volume
    world = ", ".join(f"{value:.4g}" for value in (volume.affine @ np.append(voxel, 1))[:3])
    parts = [f"Voxel {voxel}", f"{'RAS' if volume.anatomical else 'At'} ({world}) {volume.unit}"]
    values = list(zip(volume.channel_names, volume.data[(slice(None), *voxel)]))
    parts += [f"{name} {value:.5g}" for name, value in values[:_MOST_CHANNELS]]
    parts += [segment.name for segment in state.segments if segment.label == state.labels[voxel]]
    return "   ·   ".join(" ".join(part.split()) for part in parts)
