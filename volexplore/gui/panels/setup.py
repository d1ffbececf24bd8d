"""The left panel: the data, its features, and the projection."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFrame,
    QScrollArea,
    QWidget,
)

from volexplore.exploration import edits
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Purpose
from volexplore.gui.panels.data import DataSection
from volexplore.gui.panels.options import FeatureSection, ProjectionSection
from volexplore.gui.session import Session
from volexplore.gui.theme import icon
from volexplore.gui.views.scatter.bins import has_bins, place_points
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
        self.data = DataSection(session, add_channel, load_mask)
        self.features = FeatureSection()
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
            lambda: session.perform(edits.ResetSteering()),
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

    def show_settings(self) -> None:
        """Those in force, whatever has been typed or chosen since."""
        if (snapshot := self._session.snapshot) is not None:
            self.data.show_snapshot(snapshot)
            self.features.show_settings(snapshot.settings)
            self.projection.show_settings(snapshot.settings)

    def _follow(self, changes: Change) -> None:
        if (snapshot := self._session.snapshot) is None:
            return
        if Change.POINTS in changes:
            self.show_settings()
        if Change.LAYOUT in changes:
            self.reset.setEnabled(snapshot.layout is not snapshot.unsteered)
            self.place.setVisible(has_bins(snapshot.layout))
            self.groups.setVisible(snapshot.layout.groups is not None)

    def _apply(self) -> None:
        options = self.features.options() | self.projection.options()
        self._session.perform(edits.Reproject(options), purpose=Purpose.LOOK)

    def _groups_to_segments(self) -> None:
        self._session.perform(edits.GroupsToSegments())


def _folding(title: str, content: QWidget) -> QWidget:
    def fold(shown: bool) -> None:
        content.setVisible(shown)
        head.setIcon(icon("chevron-down" if shown else "chevron-right"))

    head = toggle("chevron-down", f"Show or hide: {title}", fold, title)
    head.setChecked(True)
    head.setProperty("role", "heading")
    content.setContentsMargins(4, 0, 0, 6)
    return holder(column(head, content, spacing=2))
