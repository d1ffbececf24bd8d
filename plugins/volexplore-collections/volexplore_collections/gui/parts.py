"""Small building blocks. Names from files and users are always shown as plain text."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)


def label(text: str = "", *, bold: bool = False) -> QLabel:
    widget = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
    widget.setText(text)
    widget.setMinimumWidth(40)  # a long file name must not widen its panel
    if bold:
        widget.setStyleSheet("font-weight: bold")
    return widget


def button(text: str, tip: str, action: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tip)
    widget.clicked.connect(lambda: action())
    return widget


def swatch(colour: tuple[int, int, int]) -> QIcon:
    square = QPixmap(12, 12)
    square.fill(QColor(*colour))
    icon = QIcon(square)
    icon.addPixmap(square, QIcon.Mode.Selected)  # or it would be tinted
    return icon


def stack(owner: QWidget, *parts: QWidget | QLayout, margin: int = 6) -> QVBoxLayout:
    """Lay `parts` out in `owner`, from the top down."""
    layout = QVBoxLayout(owner)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(margin)
    for part in parts:
        if isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def side_by_side(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class Notice(QFrame):
    """A message that stays until it is dismissed, and never blocks the work."""

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.message = label()
        self.details = QPlainTextEdit(readOnly=True)
        line = side_by_side(self.message, button("Dismiss", "Hide this message", self.hide))
        line.setStretch(0, 1)
        stack(self, line, self.details)
        self.hide()

    def tell(self, text: str, details: str = "") -> None:
        self.message.setText(text[:600])
        self.details.setPlainText(details)
        lines = min(details.count("\n") + 1, 4)
        self.details.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 14)
        self.details.setVisible(bool(details))
        self.show()
