"""The left panel: the data, its features, and the projection."""

import inspect
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFrame,
    QLineEdit,
    QScrollArea,
    QSpinBox,
    QWidget,
)

from volexplore.exploration.settings import Settings
from volexplore.gui.forms import ParameterForm
from volexplore.gui.session import Session
from volexplore.gui.steer_tool import has_bins, place_points
from volexplore.gui.theme import icon
from volexplore.gui.widgets import (
    Chooser,
    button,
    column,
    form,
    holder,
    label,
    row,
    set_quietly,
    slider,
    toggle,
    tool_button,
)
from volexplore.registry import feature_sets, projections

_METHOD_TITLES = {"plsp": "P-LSP", "mdsteer": "MDSteer"}
_ELEMENTS = {
    "auto": "Automatic",
    "voxels": "Voxels",
    "sample": "A sample",
    "blocks": "Blocks",
    "basins": "Basins",
}


def summary_of(part: Any) -> str:
    return (inspect.getdoc(part) or "").split("\n\n")[0].replace("\n", " ")


class DataSection(QWidget):
    def __init__(
        self, session: Session, add_channel: Callable[[], None], load_mask: Callable[[], None]
    ) -> None:
        super().__init__()
        self._session = session
        self.facts, self.note = label(wrap=True), label("", "faint", wrap=True)
        self.masking = Chooser(
            "Which voxels take part",
            {},
            lambda kind: load_mask() if kind == "given" else self._change(mask=kind),
        )
        self.masking.offer({"auto": "Automatic", "none": "Keep all", "given": "From a file…"})
        self.limits = QLineEdit(), QLineEdit()
        for edit, hint in zip(self.limits, ("from", "to")):
            edit.setPlaceholderText(hint)
            edit.setToolTip("Keep only voxels whose first channel lies in this range. Press Enter")
            edit.returnPressed.connect(self._threshold)
        self.uncrop = button(
            "Undo crop", "Take the whole volume again", lambda: self._change(crop=None)
        )
        add = button("Add channel…", "Add a volume on the same grid", add_channel, "layers-plus")
        fields = form({"Mask": self.masking, "Values": row(*self.limits)})
        self.setLayout(column(self.facts, fields, self.note, row(add, self.uncrop)))

    def show_state(self) -> None:
        assert self._session.state is not None
        root, space = self._session.state.stage.trail[0].space, self._session.state.stage.space
        volume, rule = space.volume, root.settings.mask
        axes = [axis for axis in range(3) if volume.shape[axis] > 1]
        size, steps = (
            " × ".join(f"{values[axis]:.4g}" for axis in axes)
            for values in (volume.shape, volume.spacing)
        )
        channels = f"\n{len(volume.data)} channels" if len(volume.data) > 1 else ""
        self.facts.setText(f"{size} voxels\n{steps} {volume.unit}{channels}")
        self.note.setText(space.summary)
        self.masking.choose(rule.kind)
        for edit, limit in zip(self.limits, rule.threshold or (None, None)):
            edit.setText("" if limit is None else f"{limit:g}")
        self.uncrop.setVisible(rule.crop is not None)

    def _threshold(self) -> None:
        try:
            limits = [
                float(edit.text().replace(",", ".")) if edit.text().strip() else None
                for edit in self.limits
            ]
        except ValueError:
            self._session.complain(
                "The range of values takes two numbers; either may be left empty."
            )
            return
        self._change(threshold=None if limits == [None, None] else limits)

    def _change(self, **options: Any) -> None:
        self._session.set_look(show_mask=True)
        self._session.edit(
            "Masking", lambda found, progress: found.reproject(progress=progress, **options)
        )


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

    def show_settings(self, settings: Settings) -> None:
        chosen = {choice.name: choice for choice in settings.features}
        for name, (check, weight, options) in self.rows.items():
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
            "merge": self.merge.value() / 100,
        }
        return own | {"method": self.method.value, "method_options": self.parameters.values()}

    def _choose_method(self, name: str, values: dict[str, Any] | None = None) -> None:
        usual = {"progressive": True} if name == "mdsteer" else {}
        fresh = ParameterForm(projections.get(name), usual if values is None else values)
        self.parameters = _swap(self._options, self.parameters, fresh)

    def _show_fields(self) -> None:
        self._fields.setRowVisible(self.block, self.elements.value == "blocks")
        self._fields.setRowVisible(self.merge, self.elements.value == "basins")

    def _merge(self, share: float) -> None:
        if self._session.state is not None and self._session.state.stage.space.kind == "basins":
            self._session.edit(
                "Merging basins",
                lambda found, progress: found.reproject(merge=share, progress=progress),
            )


class SetupPanel(QWidget):
    def __init__(
        self, session: Session, add_channel: Callable[[], None], load_mask: Callable[[], None]
    ) -> None:
        super().__init__()
        self._session = session
        self.data, self.features = DataSection(session, add_channel, load_mask), FeatureSection()
        self.projection = ProjectionSection(session)
        sections = {"Data": self.data, "Features": self.features, "Projection": self.projection}
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(
            holder(column(*map(_folding, sections, sections.values()), None, margin=4, spacing=0))
        )
        self.apply = button(
            "Project again",
            "Lay the points out with these settings. Segments stay",
            self._apply,
            "refresh",
            primary=True,
        )
        self.reset = tool_button(
            "backup-restore",
            "Undo all steering",
            lambda: session.edit("Resetting", lambda f, _: f.reset_steering()),
        )
        self.place = button(
            "Place all points", "Let MDSteer work in every bin", lambda: place_points(session)
        )
        self.groups = button(
            "Groups to segments", "Make a segment of each of PLP's groups", self._groups_to_segments
        )
        self.setLayout(
            column(
                scroll,
                column(self.place, self.groups, row(self.apply, self.reset), margin=6),
                spacing=0,
            )
        )
        self.setMinimumWidth(236)
        for widget in (self.place, self.groups, self.data.uncrop):
            widget.hide()
        session.changed.connect(self._follow)

    def _follow(self, what: frozenset[str]) -> None:
        if (state := self._session.state) is None:
            return
        if what & {"space", "settings"}:
            self.data.show_state()
            self.features.show_settings(state.stage.space.settings)
            self.projection.show_settings(state.stage.space.settings)
        if "layout" in what:
            self.reset.setEnabled(state.stage.layout is not state.stage.unsteered)
            self.place.setVisible(has_bins(state.stage.layout))
            self.groups.setVisible("groups" in state.stage.layout.extra)

    def _apply(self) -> None:
        options = self.features.options() | self.projection.options()
        self._session.edit(
            "Projecting", lambda found, progress: found.reproject(progress=progress, **options)
        )

    def _groups_to_segments(self) -> None:
        self._session.edit(
            "Making segments", lambda found, progress: found.groups_to_segments(progress=progress)
        )


def _folding(title: str, content: QWidget) -> QWidget:
    def fold(shown: bool) -> None:
        content.setVisible(shown)
        head.setIcon(icon("chevron-down" if shown else "chevron-right"))

    head = toggle("chevron-down", f"Show or hide: {title}", fold, title)
    head.setChecked(True)
    head.setProperty("role", "heading")
    content.setContentsMargins(4, 0, 0, 6)
    return holder(column(head, content, spacing=2))


def _swap(place: QWidget, old: QWidget | None, new: ParameterForm) -> ParameterForm:
    if old is not None:
        old.hide()
        old.deleteLater()
    layout = place.layout()
    assert layout is not None
    layout.addWidget(new)
    return new
