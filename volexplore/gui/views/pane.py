"""A view's place in the window, under a header that can make it fill the room."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from volexplore.gui.theme import icon
from volexplore.gui.widgets import Part, column, holder, row, tool_button


class Pane(QWidget):
    maximise_toggled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.maximise = tool_button(
            "window-maximize",
            "Show only this view, or all again (Z, or double-click the header)",
            self.maximise_toggled.emit,
        )
        self.header = QWidget()
        self.body = column(spacing=0)
        self.setLayout(self.body)

    def build(self, controls: Sequence[Part], view: QWidget, spacing: int = 5) -> None:
        self.header = holder(row(*controls, self.maximise, margin=2, spacing=spacing))
        self.body.addWidget(self.header)
        self.body.addWidget(view, 1)

    def show_maximised(self, maximised: bool) -> None:
        self.maximise.setIcon(icon("window-restore" if maximised else "window-maximize"))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.header.geometry().contains(event.position().toPoint()):
            self.maximise_toggled.emit()
