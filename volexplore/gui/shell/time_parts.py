"""All that the window has for a series, and the menu that leads to it."""

from collections.abc import Callable

from PIL import Image, ImageQt
from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QTabWidget, QWidget

from volexplore.exploration.backstage import inputs_of
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session
from volexplore.gui.shell.opening import Opening
from volexplore.gui.shell.saving import Saving
from volexplore.gui.time.bar import TimeBar
from volexplore.gui.time.player import Player
from volexplore.gui.time.plot import TimePlot
from volexplore.gui.time.recorder import record
from volexplore.gui.views.arrangement import Arrangement
from volexplore.gui.widgets import add_action
from volexplore.io.exporting_frames import FORMATS
from volexplore.render import animation

_TABLES = {"Statistics": (".csv", ".tsv")}


class Time(QObject):
    """The window places its `bar`. Its `plot` is among the `tabs` while a series is open."""

    def __init__(
        self,
        window: QWidget,
        session: Session,
        views: Arrangement,
        opening: Opening,
        saving: Saving,
    ) -> None:
        super().__init__(window)
        self._window = window
        self._session = session
        self._views = views
        self._opening = opening
        self._saving = saving
        self._tabs: QTabWidget | None = None
        self.actions: dict[str, QAction] = {}
        canvases = [views.scatter.view, *views.slices.views]
        self.player = Player(session, lambda: any(view.gesture for view in canvases))
        self.bar = TimeBar(session, self.player, opening.read_as, self.show_plot)
        self.plot = TimePlot(session, self.player, lambda: self.export(only_tables=True))
        opening.frames_found.connect(self.bar.offer_frames)
        opening.started.connect(lambda: self.player.play(False))
        session.changed.connect(self._follow)

    def add_plot_to(self, tabs: QTabWidget) -> None:
        self._tabs = tabs
        tabs.setTabVisible(tabs.addTab(self.plot, "Time"), False)

    def fill(self, menu: QMenu) -> None:
        player = self.player

        def add(text: str, act: Callable[[], object], key: str = "") -> None:
            action = self.actions[text.rstrip("…")] = add_action(menu, text, act)
            action.setShortcut(QKeySequence(key))

        add("Play or pause", lambda: player.play(not player.playing), "Space")
        add("Next frame", lambda: player.step(1), ".")
        add("Frame before", lambda: player.step(-1), ",")
        add("Plot over time", self.show_plot)
        menu.addSeparator()
        add("Export all frames…", self.export)
        add("Save an animation of the 3D view…", self.animate)
        menu.addSeparator()
        add("Read the frames as time", lambda: self._opening.read_as(True))
        add("Read the frames as channels", lambda: self._opening.read_as(False))
        self._follow(Change.CLOSED)

    def show_plot(self) -> None:
        if self._tabs is not None:
            self._tabs.setCurrentWidget(self.plot)
            dock = self._tabs.parentWidget().parentWidget()  # type: ignore[union-attr]
            dock.show()  # type: ignore[union-attr]

    def export(self, only_tables: bool = False) -> None:
        self.player.play(False)
        if self._session.active_segment is None and not self._session.waiting(Purpose.EDIT):
            self._session.complain("There are no segments yet. Select some points and press Enter.")
            return
        formats = _TABLES if only_tables else {**FORMATS, **_TABLES}
        if path := self._saving.path_from_user("Export all frames", formats, "-labels"):
            self._session.edit(
                "Exporting",
                lambda exploration, progress: exploration.export(
                    path, frames="all", progress=progress
                ),
                lambda _: self._saving.wrote(path),
                purpose=Purpose.WRITE,
            )

    def animate(self) -> None:
        self.player.play(False)
        path = self._saving.path_from_user("Save an animation", animation.FORMATS, "-3D")
        pictures = record(self._window, self._session, self.player, self._picture) if path else []
        if path is None or not pictures:
            return
        speed = self.player.frames_a_second
        self._session.edit(
            "Writing the animation",
            lambda exploration, _: animation.write_animation(
                path, pictures, speed, inputs_of(exploration)
            ),
            lambda _: self._saving.wrote(path),
            purpose=Purpose.WRITE,
        )

    def _picture(self) -> Image.Image:
        """Of the slices, where there is no 3D view."""
        view = self._views.volume.view
        if view is None or not view.plotter.isVisible():
            return ImageQt.fromqimage(self._views.slices.grab().toImage())
        return Image.fromarray(view.picture())

    def _follow(self, changes: Change) -> None:
        if not changes & (Change.OPENED | Change.CLOSED):
            return
        snapshot = self._session.snapshot
        is_series = snapshot is not None and snapshot.series is not None
        has_files = snapshot is not None and bool(snapshot.volume.source.paths)
        for action in self.actions.values():
            action.setEnabled(is_series)
        self.actions["Read the frames as time"].setEnabled(has_files and not is_series)
        self.actions["Read the frames as channels"].setEnabled(has_files and is_series)
        if self._tabs is not None:
            self._tabs.setTabVisible(self._tabs.indexOf(self.plot), is_series)
