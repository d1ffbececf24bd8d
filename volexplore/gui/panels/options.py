"""The choice of features, elements and method."""

import inspect
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QSpinBox,
    QWidget,
)

from volexplore.elements.settings import Settings
from volexplore.errors import VolexploreError
from volexplore.exploration import edits
from volexplore.features.base import Grid
from volexplore.gui.forms import ParameterForm
from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session
from volexplore.gui.widgets import (
    Chooser,
    column,
    form,
    holder,
    row,
    set_quietly,
    slider,
)
from volexplore.registry import feature_sets, projections

_METHOD_TITLES = {"plsp": "P-LSP", "mdsteer": "MDSteer"}


_ELEMENTS = {
    "auto": "Automatic",
    "voxels": "Voxels",
    "sample": "A sample",
    "blocks": "Blocks",
    "basins": "Basins",
    "supervoxels": "Supervoxels",
}


def summary_of(part: Any) -> str:
    return (inspect.getdoc(part) or "").split("\n\n")[0].replace("\n", " ")


def _applies(name: str, grid: Grid) -> bool:
    """A set that needs a vector field, say, refuses to name its columns for a scan."""
    try:
        return bool(feature_sets.get(name)().names(grid))
    except VolexploreError:
        return False
    except Exception:  # a plugin's may need options, and its faults are reported when it is chosen
        return True


class FeatureSection(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, tuple[QCheckBox, QDoubleSpinBox, QWidget]] = {}
        self._forms: dict[str, ParameterForm] = {}
        layout = column(spacing=2)
        for name in feature_sets.names():
            check, weight, options = (
                QCheckBox(name.capitalize().replace("&", "&&")),
                QDoubleSpinBox(),
                holder(column()),
            )
            check.setToolTip(summary_of(feature_sets.get(name)))
            weight.setRange(0, 100)
            weight.setSingleStep(0.25)
            weight.setPrefix("× ")
            weight.setToolTip("This set's weight against the others")
            check.toggled.connect(weight.setVisible)
            check.toggled.connect(options.setVisible)
            for widget in (weight, options):
                widget.hide()
            self.rows[name] = check, weight, options
            layout.addLayout(row(check, None, weight))
            layout.addWidget(options)
        self.setLayout(layout)

    def show_settings(self, settings: Settings, grid: Grid) -> None:
        chosen = {choice.name: choice for choice in settings.features}
        for name, (check, weight, options) in self.rows.items():
            check.setVisible(name in chosen or _applies(name, grid))
            check.setChecked(name in chosen)
            weight.setValue(chosen[name].weight if name in chosen else 1)
            fresh = ParameterForm(
                feature_sets.get(name), chosen[name].options if name in chosen else {}
            )
            fresh.setContentsMargins(20, 0, 0, 0)
            self._forms[name] = _swap(options, self._forms.get(name), fresh)

    def options(self) -> dict[str, Any]:
        checked = {
            name: weight.value()
            for name, (check, weight, _) in self.rows.items()
            if check.isChecked()
        }
        return {
            "features": {
                name: {"weight": weight, **self._forms[name].values()}
                for name, weight in checked.items()
            }
        }


class ProjectionSection(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.elements = Chooser("What a point stands for", _ELEMENTS, lambda _: self._show_fields())
        self.block = QSpinBox(minimum=1, maximum=256)
        self.block.setToolTip("The side of a block, in voxels")
        self.merge = slider("From fine basins to merged ones", self._merge)
        self.merge.setTracking(False)
        titles = {name: _METHOD_TITLES.get(name, name.upper()) for name in projections.names()}
        self.method = Chooser("How the points are laid out", titles, self._choose_method)
        for index, name in enumerate(titles):
            self.method.setItemData(
                index, summary_of(projections.get(name)), Qt.ItemDataRole.ToolTipRole
            )
        self._fields = form(
            {
                "Points": self.elements,
                "Block side": self.block,
                "Merge": self.merge,
                "Method": self.method,
            }
        )
        self._options, self.parameters = holder(column()), ParameterForm(lambda: None, {})
        self.setLayout(column(self._fields, self._options))

    def show_settings(self, settings: Settings) -> None:
        self.elements.choose(settings.elements)
        self.block.setValue(settings.block_size)
        set_quietly(self.merge, round(100 * settings.merge))
        self.method.choose(settings.method)
        self._choose_method(self.method.value, settings.method_options)
        self._show_fields()

    def options(self) -> dict[str, Any]:
        own = {
            "elements": self.elements.value,
            "block_size": self.block.value(),
        }
        if self.elements.value == "basins":
            own["merge"] = self.merge.value() / 100
        return own | {"method": self.method.value, "method_options": self.parameters.values()}

    def _choose_method(self, name: str, values: dict[str, Any] | None = None) -> None:
        usual = {"progressive": True} if name == "mdsteer" else {}
        fresh = ParameterForm(projections.get(name), usual if values is None else values)
        self.parameters = _swap(self._options, self.parameters, fresh)

    def _show_fields(self) -> None:
        self._fields.setRowVisible(self.block, self.elements.value == "blocks")
        self._fields.setRowVisible(self.merge, self.elements.value == "basins")

    def _merge(self, share: float) -> None:
        if self._session.snapshot is not None and self._session.snapshot.elements == "basins":
            self._session.perform(edits.Reproject({"merge": share}), purpose=Purpose.LOOK)


def _swap(place: QWidget, old: QWidget | None, new: ParameterForm) -> ParameterForm:
    if old is not None:
        old.hide()
        old.deleteLater()
    layout = place.layout()
    assert layout is not None
    layout.addWidget(new)
    return new
