"""What the dialogs for opening and saving are made of."""

from collections.abc import Mapping, Sequence

from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QListWidget,
    QWidget,
)

from volexplore.gui.widgets import column, label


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


def file_filters(formats: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)})"
        for title, suffixes in formats.items()
        if suffixes
    ]
