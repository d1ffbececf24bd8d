"""A form made from the parameters of a method or a feature set."""

import inspect
import json
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args, get_origin, get_type_hints

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from volexplore.gui.widgets import Chooser, form
from volexplore.registry import control_layouts

_HIDDEN = ("random_state",)
# A title and a tip for each keyword of the built-in parts. Any other goes by its name.
_WORDS = {
    "preserve": (
        "Aim",
        "neighbours keeps similar points together, distances keeps the gaps between them true, and "
        "paper follows the published algorithm",
    ),
    "n_neighbours": ("Neighbours", "How many similar points each point is placed among"),
    "n_controls": ("Anchors", "How many control points are laid out first. The rest follow them"),
    "control_layout": ("Anchors by", "The method that lays out the control points"),
    "metric": ("Distance", "How the difference between two points' features is measured"),
    "width": ("Width", "The kernel's width, in the features' units"),
    "kernel": ("Kernel", "Learn a curved map instead of a linear one"),
    "n_steps": ("Steps", "How many rounds of optimisation are made"),
    "learning_rate": ("Step size", "How far each round of optimisation goes"),
    "progressive": ("In batches", "Place a few points first, and more where you click"),
    "budget": ("Shown", "How many points are shown at each level of zoom"),
    "seeds": ("Seeds", "The rows that start the groups, such as 0, 50, 900"),
    "size": ("Size", "The scale of the filters. 2 looks twice as far"),
    "context": ("Context", "How much a voxel's wider surroundings count"),
}


class ParameterForm(QWidget):
    """A field for every keyword with a plain default. Fields at their default are not reported."""

    def __init__(self, maker: Callable[..., Any], values: Mapping[str, Any]) -> None:
        super().__init__()
        self.fields: dict[str, QWidget] = {}
        self._defaults: dict[str, Any] = {}
        try:
            hints = get_type_hints(maker.__init__ if inspect.isclass(maker) else maker)
        except (NameError, TypeError):  # a plugin's annotations need not resolve
            hints = {}
        for name, parameter in inspect.signature(maker).parameters.items():
            if name not in _HIDDEN and isinstance(
                parameter.default, bool | int | float | str | None
            ):
                self._defaults[name] = parameter.default
                self.fields[name] = _field(
                    name, hints.get(name), parameter.default, values.get(name, parameter.default)
                )
                tip = _WORDS[name][1] if name in _WORDS else f"The option {name}"
                self.fields[name].setToolTip(tip)
        self._kept = {name: value for name, value in values.items() if name not in self.fields}
        self.setLayout(form({_title(name): field for name, field in self.fields.items()}))

    def values(self) -> dict[str, Any]:
        read = {name: _value(field, self._defaults[name]) for name, field in self.fields.items()}
        return self._kept | {
            name: value for name, value in read.items() if value != self._defaults[name]
        }


def _title(name: str) -> str:
    if name in _WORDS:
        return _WORDS[name][0]
    return name.removeprefix("n_").replace("_", " ").capitalize()


def _field(name: str, hint: Any, default: Any, value: Any) -> QWidget:
    options = (
        control_layouts.names()
        if name == "control_layout"
        else get_args(hint)
        if get_origin(hint) is Literal
        else ()
    )
    if options:
        chooser = Chooser(
            name,
            ({None: "auto"} if default is None else {})
            | {option: str(option) for option in options},
        )
        chooser.choose(value)
        return chooser
    if isinstance(default, bool):
        check = QCheckBox()
        check.setChecked(bool(value))
        return check
    edit = QLineEdit(
        "" if value is None else value if isinstance(value, str) else json.dumps(value)
    )
    edit.setPlaceholderText("auto" if default is None else str(default))
    return edit


def _value(field: QWidget, default: Any) -> Any:
    if isinstance(field, Chooser):
        return field.value
    if isinstance(field, QCheckBox):
        return field.isChecked()
    assert isinstance(field, QLineEdit)
    text = field.text().strip()
    if not text or isinstance(default, str):
        return text or default
    for attempt in (text, f"[{text}]"):
        try:
            return json.loads(attempt)
        except ValueError:
            continue
    return text  # the method says what is wrong with it
