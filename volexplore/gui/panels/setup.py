"""The left panel: the data and its display, and under Advanced the features and the projection."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from volexplore.exploration import edits
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Purpose
from volexplore.gui.panels.data import DataSection
from volexplore.gui.panels.display import DisplaySection
from volexplore.gui.panels.options import FeatureSection, ProjectionSection
from volexplore.gui.session import Session
from volexplore.gui.views.scatter.bins import has_bins, place_points
from volexplore.gui.widgets import Folding, button, column, holder, label


class SetupPanel(QWidget):
    def __init__(
        self, session: Session, add_channel: Callable[[], None], load_mask: Callable[[], None]
    ) -> None:
        super().__init__()
        self._session = session
        self.data = DataSection(session, add_channel, load_mask)
        self.display = DisplaySection(session)
        self.apply = button(
            "Project again",
            "Lay the points out with these settings. Segments stay",
            self._apply,
            "refresh",
            primary=True,
        )
        self.reset = button(
            "Undo all steering",
            "Put the points back where they were projected",
            lambda: session.perform(edits.ResetSteering()),
            "backup-restore",
        )
        self.place = button(
            "Place all points", "Let MDSteer work in every bin", lambda: place_points(session)
        )
        self.groups = button(
            "Groups to segments", "Make a segment of each of PLP's groups", self._groups_to_segments
        )
        self._choices = column(self.data.threshold)
        self._has_choices = False
        self.advanced = Folding("Advanced", holder(self._choices), "Other features and methods")
        self._basics = [
            Folding("Data", self.data, "The volume, and which of its voxels take part"),
            Folding("Display", self.display, "Contrast and colours"),
        ]
        self.advanced.toggled.connect(self._show_advanced)
        self.advanced.unfold(False)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(holder(column(*self._basics, self.advanced, None, margin=4, spacing=2)))
        buttons = column(self.place, self.groups, self.reset, self.apply, margin=6)
        self.setLayout(column(scroll, buttons, spacing=0))
        self.setMinimumWidth(226)
        for widget in (self.place, self.groups, self.reset, self.data.uncrop):
            widget.hide()
        session.changed.connect(self._follow)

    def show_settings(self) -> None:
        """Those in force, whatever has been typed or chosen since."""
        if (snapshot := self._session.snapshot) is not None:
            self.data.show_snapshot(snapshot)
            if self._has_choices:
                self.features.show_settings(snapshot.settings, snapshot.grid)
                self.projection.show_settings(snapshot.settings)

    def _add_choices(self) -> None:
        """Not before they are shown, since listing them loads every method and plugin."""
        self.features = FeatureSection()
        self.projection = ProjectionSection(self._session)
        for title, section in (("Features", self.features), ("Projection", self.projection)):
            self._choices.addWidget(label(title, "faint"))
            self._choices.addWidget(section)
        self._has_choices = True
        self.show_settings()

    def _show_advanced(self, shown: bool) -> None:
        """It needs the panel's whole height."""
        if shown and not self._has_choices:
            self._add_choices()
        self.apply.setVisible(shown)
        for section in self._basics:
            section.unfold(not shown)

    def _follow(self, changes: Change) -> None:
        if (snapshot := self._session.snapshot) is None:
            return
        if Change.POINTS in changes:
            self.show_settings()
        if Change.LAYOUT in changes:
            steered = snapshot.layout is not snapshot.unsteered
            self.reset.setEnabled(steered)
            self.reset.setVisible(steered)
            self.place.setVisible(has_bins(snapshot.layout))
            self.groups.setVisible(snapshot.layout.groups is not None)

    def _apply(self) -> None:
        options = self.features.options() | self.projection.options()
        self._session.perform(edits.Reproject(options), purpose=Purpose.LOOK)

    def _groups_to_segments(self) -> None:
        self._session.perform(edits.GroupsToSegments())
