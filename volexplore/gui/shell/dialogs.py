"""What the dialogs for opening and saving are made of."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QListWidget,
    QProgressBar,
    QWidget,
)

from volexplore.gui.jobs import Job, Worker
from volexplore.gui.widgets import button, column, label, row

_QUIET_MILLISECONDS = 400


class ChoiceDialog(QDialog):
    """One or `several` of the `choices`, or free text when there are none."""

    def __init__(
        self, parent: QWidget, question: str, choices: Mapping[str, str], several: bool = False
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("volexplore")
        self.setMinimumWidth(560)
        self._keys, self.list, self.text = list(choices), QListWidget(), QLineEdit()
        self.list.addItems(
            [
                f"{key}:  {description}" if description else key
                for key, description in choices.items()
            ]
        )
        if several:
            self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.list.setCurrentRow(0)
        self.list.itemDoubleClicked.connect(self.accept)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(
            column(
                label(question, wrap=True), self.list if choices else self.text, buttons, margin=12
            )
        )

    def answer(self) -> str | None:
        accepted = self.exec()
        self.deleteLater()
        chosen = ",".join(self._keys[self.list.row(item)] for item in self.list.selectedItems())
        return (chosen or self.text.text().strip() or None) if accepted else None


def wait_for(parent: QWidget, worker: Worker, jobs: Sequence[Job]) -> bool:
    """Hold the user's input back until the jobs have ended. False if the user will not wait."""

    def ended() -> bool:
        return not any(job in worker.jobs for job in jobs)

    if ended():
        return True
    dialog = QDialog(parent)
    dialog.setWindowTitle("volexplore")
    text = label("Your last edits are being finished and written.")
    back = button("Go back", "Keep the window open. The work goes on", dialog.reject)
    dialog.setLayout(column(text, QProgressBar(maximum=0), row(None, back), margin=12))
    moment = QEventLoop(dialog)

    def check() -> None:
        if ended():
            moment.quit()
            dialog.accept()

    worker.busy_changed.connect(check)
    QTimer.singleShot(_QUIET_MILLISECONDS, moment, moment.quit)
    moment.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    if not ended():
        dialog.exec()
    worker.busy_changed.disconnect(check)
    dialog.deleteLater()
    return ended()


def file_filters(formats: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)})"
        for title, suffixes in formats.items()
        if suffixes
    ]
