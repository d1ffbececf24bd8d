"""Small building blocks. Text from files and users is always shown as plain text."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QBoxLayout,
    QButtonGroup,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from volexplore.gui.theme import icon

Action = Callable[[], object]
Part = QWidget | QLayout | None  # None is a stretch


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    if wrap:  # a long file name must not widen its panel
        widget.setMinimumWidth(40)
    return widget


def button(
    text: str, tip: str, action: Action, symbol: str = "", *, primary: bool = False
) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tip)
    widget.setProperty("primary", primary)
    if symbol:
        widget.setIcon(icon(symbol, "#ffffff" if primary else None))
    widget.clicked.connect(lambda: action())
    return widget


def tool_button(symbol: str, tip: str, action: Action | None = None, text: str = "") -> QToolButton:
    widget = QToolButton()
    widget.setIcon(icon(symbol))
    widget.setToolTip(tip)
    widget.setAccessibleName(tip)
    if text:
        widget.setText(text)
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    if action is not None:
        widget.clicked.connect(lambda: action())
    return widget


def toggle(symbol: str, tip: str, action: Callable[[bool], object], text: str = "") -> QToolButton:
    widget = tool_button(symbol, tip, text=text)
    widget.setCheckable(True)
    widget.clicked.connect(lambda: action(widget.isChecked()))
    return widget


def slider(tip: str, moved: Callable[[float], object] | None = None) -> QSlider:
    """From 0 to 100; `moved` gets the share."""
    widget = QSlider(Qt.Orientation.Horizontal)
    widget.setRange(0, 100)
    widget.setToolTip(tip)
    if moved is not None:
        widget.valueChanged.connect(lambda value: moved(value / 100))
    return widget


def add_action(menu: QMenu, text: str, action: Action) -> QAction:
    entry = menu.addAction(text)
    entry.triggered.connect(lambda: action())
    return entry


def set_quietly(widget: Any, value: Any) -> None:
    with QSignalBlocker(widget):
        widget.setValue(value)


class Chooser(QComboBox):
    """A list of titles that stand for values. `chosen` hears only the user."""

    def __init__(
        self, tip: str, choices: Mapping[Any, str], chosen: Callable[[Any], object] | None = None
    ) -> None:
        super().__init__()
        self.setToolTip(tip)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(9)
        self._choices: dict[Any, str] = {}
        self.offer(choices)
        if chosen is not None:
            self.activated.connect(lambda _: chosen(self.value))

    @property
    def value(self) -> Any:
        return list(self._choices)[self.currentIndex()]

    def offer(self, choices: Mapping[Any, str]) -> None:
        if choices != self._choices:
            self._choices = dict(choices)
            self.clear()
            self.addItems(list(choices.values()))
            self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 500))

    def choose(self, value: Any) -> None:
        self.setCurrentIndex(list(self._choices).index(value) if value in self._choices else 0)


class Switch(QWidget):
    """A few buttons side by side, of which one is down. `chosen` hears only the user."""

    def __init__(
        self, choices: Mapping[Any, tuple[str, str]], chosen: Callable[[Any], object]
    ) -> None:
        """`choices` gives each value its title and its tip."""
        super().__init__()
        self._group = QButtonGroup(self)
        self.buttons: dict[Any, QToolButton] = {}
        for value, (title, tip) in choices.items():
            widget = self.buttons[value] = QToolButton()
            widget.setCheckable(True)
            widget.setText(title)
            widget.setToolTip(tip)
            widget.setProperty("role", "switch")
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self._group.addButton(widget)
        self._group.buttonClicked.connect(lambda _: chosen(self.value))
        self.setLayout(row(*self.buttons.values(), spacing=1))

    @property
    def value(self) -> Any:
        return next((value for value, one in self.buttons.items() if one.isChecked()), None)

    def choose(self, value: Any) -> None:
        """No button is down for a value that is not among the choices."""
        self._group.setExclusive(False)
        for own, widget in self.buttons.items():
            widget.setChecked(own == value)
        self._group.setExclusive(True)


class Folding(QWidget):
    """Some content, under a heading that shows or hides it."""

    toggled = Signal(bool)

    def __init__(self, title: str, content: QWidget, tip: str) -> None:
        super().__init__()
        self._content = content
        self.head = toggle("chevron-down", tip, self.unfold, title)
        self.head.setChecked(True)
        self.head.setProperty("role", "heading")
        content.setContentsMargins(4, 0, 2, 8)
        self.setLayout(column(self.head, content, spacing=2))

    def unfold(self, shown: bool = True) -> None:
        self._content.setVisible(shown)
        self.head.setChecked(shown)
        self.head.setIcon(icon("chevron-down" if shown else "chevron-right"))
        self.toggled.emit(shown)


def row(*parts: Part, margin: int = 0, spacing: int = 4) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin, spacing)


def form(rows: Mapping[str, Any]) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, field in rows.items():
        name = label(title)
        if isinstance(field, QWidget):
            name.setToolTip(field.toolTip())
        layout.addRow(name, field)
    return layout


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def ask(parent: QWidget, text: str, *answers: str) -> str | None:
    """The answer that was clicked, or None for Cancel."""
    box = QMessageBox(QMessageBox.Icon.Question, "volexplore", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.setDefaultButton(buttons[0])
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.exec()
    clicked = next(
        (answer for answer, one in zip(answers, buttons) if one is box.clickedButton()), None
    )
    box.deleteLater()
    return clicked


class Banner(QFrame):
    """Notices and errors, which stay until they are dismissed and never block the work."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row(self.message, tool_button("close", "Dismiss", self.hide), margin=6, spacing=8)
        layout.setContentsMargins(12, 4, 4, 4)
        self.setLayout(layout)
        self.hide()

    def tell(self, text: str, error: bool) -> None:
        keeps = not (self.isHidden() or error or self.property("error"))
        earlier = [line for line in self.message.text().splitlines()[-2:] if keeps and line != text]
        self.message.setText("\n".join([*earlier, text[:600]]))
        self.setProperty("error", error)
        self.style().polish(self)
        self.show()


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], margin: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
