"""The choice between bodies and tissues, and of how many bodies there are."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from volexplore.exploration import edits
from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session
from volexplore.gui.widgets import Switch, holder, label, row, set_quietly, slider

_VIEWS = {
    "bodies": ("Bodies", "Each organ, tumour or cell is an island (V)"),
    "tissues": ("Tissues", "What looks alike lies together, wherever it is (V)"),
}


class ViewSwitch(QWidget):
    """Neither button is down while other features are chosen in the set-up panel."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.views = Switch(_VIEWS, lambda name: self._project({"features": name}))
        self.count = slider(
            "From fewer, larger bodies to more, smaller ones",
            lambda share: self._project({"merge": 1 - 2 * share}),
        )
        self.count.setTracking(False)
        self.count.setSingleStep(5)
        self.count.setMaximumWidth(200)
        self.count.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._counting = holder(row(label("Fewer", "faint"), self.count, label("More", "faint")))
        self._counting.hide()
        self.setLayout(row(self.views, self._counting, None, margin=2, spacing=10))
        session.changed.connect(self._follow)
        session.worker.busy_changed.connect(self._show_settings)

    def toggle(self) -> None:
        self.views.buttons["tissues" if self.views.value == "bodies" else "bodies"].click()

    def _project(self, options: dict[str, Any]) -> None:
        def plan(now: Snapshot) -> edits.Edit | None:
            if "merge" in options:
                return edits.Reproject(options) if now.has_bodies else None
            return None if now.feature_sets == (options["features"],) else edits.Reproject(options)

        self._session.perform_planned(
            "Project again", plan, purpose=Purpose.LOOK, ended=self._session.show_colours
        )

    def _follow(self, changes: Change) -> None:
        if changes & (Change.POINTS | Change.CLOSED):
            self._show_settings()

    def _show_settings(self) -> None:
        """Not while the controls are ahead of the worker. After a cancel, they go back."""
        snapshot = self._session.snapshot
        self.setEnabled(snapshot is not None and snapshot.has_values)
        if snapshot is None or self._session.worker.busy:
            return
        sets = snapshot.feature_sets
        self.views.choose(sets[0] if len(sets) == 1 else None)
        self._counting.setVisible(snapshot.has_bodies)
        if not self.count.isSliderDown():
            set_quietly(self.count, round(50 * (1 - snapshot.settings.merge)))
