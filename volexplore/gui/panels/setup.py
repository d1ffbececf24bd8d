"""The left panel: the data, its features, and the projection."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFrame,
    QScrollArea,
    QWidget,
)

from volexplore.gui.panels.data import DataSection
from volexplore.gui.panels.options import FeatureSection, ProjectionSection
from volexplore.gui.session import Session
from volexplore.gui.theme import icon
from volexplore.gui.tools.bins import has_bins, place_points
from volexplore.gui.widgets import (
    button,
    column,
    holder,
    row,
    toggle,
    tool_button,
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
