"""Menus, the tool bar and their keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QMessageBox, QSpinBox

import volexplore
from volexplore import samples
from volexplore.exploration.core import undo_names
from volexplore.exploration.exploration import Exploration
from volexplore.gui.shell.welcome import recent_title
from volexplore.gui.theme import icon
from volexplore.gui.views.canvas import BRUSHES
from volexplore.gui.widgets import Chooser, add_action, set_quietly

if TYPE_CHECKING:
    from volexplore.gui.shell.window import Window

TOOLS = {
    "lasso": (
        "lasso",
        "L",
        "Draw round points or voxels. Shift adds, Ctrl subtracts. Drag an outline to move it",
    ),
    "box": ("selection-drag", "R", "Drag a box round points or voxels. Shift adds, Ctrl subtracts"),
    "brush": ("brush", "B", "Brush over points or voxels. Ctrl erases; [ and ] change the size"),
    "eraser": ("eraser", "E", "Take away what the brush adds"),
    "pick": (
        "cursor-default-click-outline",
        "P",
        "Click a density peak, or a voxel on a slice, to select its cluster",
    ),
    "steer": (
        "gesture-swipe",
        "S",
        "Drag a handle, a point or the selection, and the layout follows",
    ),
    "crop": ("crop", "X", "Drag a box on a slice to explore only that part"),
}
_TARGETS = {"selection": "Selects", "segment": "Paints the segment", "examples": "Marks examples"}
_TERMS = "BSD-3-Clause. For research; not a medical device."
_MOUSE = """Scatter: the wheel zooms, the right or middle button pans, a click clears the selection.

Slices: a click moves the crosshair, the wheel changes the slice, Ctrl and the wheel zoom, the \
middle button pans, the right button sets window and level.

3D: drag to turn, the wheel zooms, the middle button pans, a click picks.

Everywhere: Shift adds to the selection, Ctrl subtracts, both intersect. Escape drops a stroke."""


class Menus:
    """`actions` are found by their text, without the ampersand and the dots."""

    def __init__(self, window: "Window") -> None:
        self._window, self._session = window, window.session
        self.actions: dict[str, QAction] = {}
        self._need_data: list[QAction] = []
        self._file_menu(window.menuBar().addMenu("&File"))
        self._edit_menu(window.menuBar().addMenu("&Edit"))
        self._tools_menu(window.menuBar().addMenu("&Tools"))
        self._segment_menu(window.menuBar().addMenu("&Segments"))
        self._view_menu(window.menuBar().addMenu("&View"))
        help_menu = window.menuBar().addMenu("&Help")
        self._add(
            help_menu,
            "Mouse and keys",
            lambda: QMessageBox.information(window, "Mouse and keys", _MOUSE),
            "F1",
            always=True,
        )
        about = f"volexplore {volexplore.__version__}\n{_TERMS}\n\n{samples.BRAIN_CREDIT}"
        self._add(
            help_menu, "About", lambda: QMessageBox.about(window, "About", about), always=True
        )
        self._tool_bar()
        self._session.changed.connect(self._follow)
        self._follow(frozenset({"closed", "tool"}))

    def _add(
        self,
        menu: QMenu,
        text: str,
        act: Callable[[], object],
        keys: str = "",
        symbol: str = "",
        *,
        always: bool = False,
    ) -> QAction:
        action = self.actions[text.rstrip("…")] = add_action(menu, text, act)
        action.setShortcuts([QKeySequence(key) for key in keys.split()])
        if symbol:
            action.setIcon(icon(symbol))
        if not always:
            self._need_data.append(action)
        return action

    def _file_menu(self, menu: QMenu) -> None:
        window, opening, saving = self._window, self._window.opening, self._window.saving
        self._add(menu, "Open…", opening.choose_files, "Ctrl+O", "folder-open-outline", always=True)
        self._add(menu, "Open folder…", opening.choose_folder, "Ctrl+Shift+O", always=True)
        recent, sample_menu = menu.addMenu("Open recent"), menu.addMenu("Open sample")
        recent.aboutToShow.connect(lambda: self._list_recent(recent))
        for name in samples.available():
            add_action(sample_menu, samples.DESCRIPTIONS[name], partial(opening.open_sample, name))
        menu.addSeparator()
        self._add(menu, "Add channel…", opening.add_channel)
        self._add(menu, "Load mask…", opening.load_mask)
        self._add(menu, "Import segments…", opening.import_segments)
        self._add(menu, "Set voxel spacing…", opening.set_spacing)
        menu.addSeparator()
        self._add(menu, "Save project", saving.save, "Ctrl+S", "content-save-outline")
        self._add(menu, "Save project as…", lambda: saving.save(ask_for_path=True), "Ctrl+Shift+S")
        self._add(
            menu,
            "Save project with the volume in it…",
            lambda: saving.save(ask_for_path=True, embed=True),
        )
        self._add(menu, "Save recipe…", saving.save_recipe)
        menu.addSeparator()
        self._add(menu, "Export segments…", saving.export, "Ctrl+E", "export")
        self._add(
            menu,
            "Export the highlighted segment…",
            lambda: saving.export(only_active=True),
            "Ctrl+Shift+E",
        )
        self._add(menu, "Export layout and features…", saving.export_table)
        pictures = menu.addMenu("Save a picture of")
        for name in ("scatter", "3D view", "slices", "window"):
            self._add(
                pictures,
                f"The {name}…",
                partial(self._save_picture, name),
            )
        menu.addSeparator()
        self._add(menu, "Close", window.close_exploration, "Ctrl+W")
        self._add(menu, "Quit", window.close, "Ctrl+Q", always=True)

    def _edit_menu(self, menu: QMenu) -> None:
        session = self._session
        self._add(
            menu,
            "Undo",
            lambda: session.edit("Undoing", lambda found, _: found.undo()),
            "Ctrl+Z",
            "undo",
        )
        self._add(
            menu,
            "Redo",
            lambda: session.edit("Redoing", lambda found, _: found.redo()),
            "Ctrl+Shift+Z Ctrl+Y",
            "redo",
        )
        menu.addSeparator()
        self._add(
            menu,
            "Select nothing",
            lambda: session.edit_now(Exploration.clear_selection),
            "Ctrl+Shift+A",
        )
        self._add(
            menu,
            "Invert the selection",
            lambda: session.edit("Inverting", lambda found, _: found.invert_selection()),
            "Ctrl+I",
        )
        menu.addSeparator()
        self._add(menu, "Drill down into the selection", self._window.scatter.drill_down, "D")
        self._add(
            menu,
            "Go back up",
            lambda: session.edit("Going back", lambda found, _: found.go_back()),
            "Backspace",
        )
        self._add(menu, "Reset steering", self._window.setup.reset.click)

    def _tools_menu(self, menu: QMenu) -> None:
        group, session = QActionGroup(menu), self._session
        for name, (symbol, key, tip) in TOOLS.items():
            action = self._add(
                menu, name.capitalize(), partial(session.set, tool=name), key, symbol
            )
            action.setCheckable(True)
            action.setToolTip(f"{tip} ({key})")
            group.addAction(action)
        menu.addSeparator()
        self._add(menu, "Larger brush", lambda: session.set(brush=min(session.brush + 2, 80)), "]")
        self._add(menu, "Smaller brush", lambda: session.set(brush=max(session.brush - 2, 1)), "[")

    def _segment_menu(self, menu: QMenu) -> None:
        panel, session = self._window.segments, self._session
        self._add(menu, "Segment from selection", panel.add_segment, "Return Enter")
        self._add(menu, "Cluster", panel.make_clusters, "Ctrl+K")
        self._add(menu, "Cluster the layout", lambda: panel.make_clusters("layout"))
        menu.addSeparator()
        self._add(menu, "Learn from examples", panel.learn_labels, "Ctrl+L")
        self._add(menu, "Separate the examples", panel.separate_classes)
        self._add(
            menu,
            "Show where learning is unsure",
            lambda: session.set_view_settings(
                colour_by="uncertainty", tint_slices=True, outline=True
            ),
            "U",
        )
        self._add(
            menu,
            "Clear all marks",
            lambda: session.edit(
                "Clearing", lambda found, _: found.mark(None, found.scribbles > 0)
            ),
        )

    def _view_menu(self, menu: QMenu) -> None:
        window = self._window
        self._add(menu, "Fit all views", window.fit_views, "F")
        for text, name, key in (
            ("Colours on slices", "tint_slices", "C"),
            ("Outlines", "outline", "O"),
            ("Mask", "show_mask", "M"),
        ):
            self._add(menu, text, window.slices.toggles[name].click, key)
        menu.addSeparator()
        menu.addActions([dock.toggleViewAction() for dock in window.docks])
        light = self._add(
            menu, "Light theme", lambda: window.use_theme(not self._session.light), always=True
        )
        light.setCheckable(True)
        light.setChecked(self._session.light)

    def _tool_bar(self) -> None:
        bar = self.bar = self._window.addToolBar("Tools")
        bar.setObjectName("tools")
        bar.setMovable(False)
        bar.setIconSize(QSize(20, 20))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.toggleViewAction().setVisible(False)
        self.actions["Save project"].setIconText("Save")
        for names in (
            ("Open", "Save project"),
            ("Undo", "Redo"),
            [name.capitalize() for name in TOOLS],
        ):
            bar.addActions([self.actions[name] for name in names])
            bar.addSeparator()
        self.target = Chooser(
            "What the brush and the eraser work on",
            _TARGETS,
            lambda target: self._session.set(target=target),
        )
        self.target.setMinimumContentsLength(15)
        self.size = QSpinBox(minimum=1, maximum=80, prefix="Radius ", suffix=" px")
        self.size.valueChanged.connect(lambda radius: self._session.set(brush=radius))
        self.reach = QSpinBox(
            minimum=0,
            maximum=50,
            prefix="Reach ",
            suffix=" %",
            value=round(100 * self._session.reach),
        )
        self.reach.setToolTip("The share of all points that follow a dragged one")
        self.reach.valueChanged.connect(lambda percent: self._session.set(reach=percent / 100))
        self._brush_options, self._steer_option = (
            [bar.addWidget(w) for w in (self.target, self.size)],
            bar.addWidget(self.reach),
        )

    def _save_picture(self, name: str) -> None:
        self._window.saving.save_picture(self._window.picture_of(name), name.split()[0])

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for paths in self._window.preferences.recent:
            add_action(
                menu,
                recent_title(paths).replace("&", "&&"),
                partial(self._window.opening.open, paths),
            )

    def _follow(self, what: frozenset[str]) -> None:
        session = self._session
        if what & {"opened", "closed"}:
            for action in self._need_data:
                action.setEnabled(session.found is not None)
        if "state" in what and session.found is not None:
            for verb, name in zip(("Undo", "Redo"), undo_names(session.found)):
                self.actions[verb].setEnabled(name is not None)
                self.actions[verb].setIconText(verb)
                self.actions[verb].setText(f"{verb}: {name}" if name else verb)
                self.actions[verb].setToolTip(self.actions[verb].text())
            self.actions["Go back up"].setEnabled(session.found.depth > 0)
        if what & {"tool", "target", "brush", "opened"}:
            self.actions[session.tool.capitalize()].setChecked(True)
            self.target.choose(session.target)
            set_quietly(self.size, session.brush)
            self._steer_option.setVisible(session.tool == "steer")
            for option in self._brush_options:
                option.setVisible(session.tool in BRUSHES)
        if "tool" in what and session.found is not None:
            session.hinted.emit(TOOLS[session.tool][2])
