"""The menus and the tool bar."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QComboBox, QLabel, QMenu, QToolButton

from volexplore_collections import edits
from volexplore_collections.methods import TITLES

if TYPE_CHECKING:
    from volexplore_collections.gui.window import Window


class Menus:
    """`actions` holds them by their first titles."""

    def __init__(self, window: "Window") -> None:
        self._window = window
        self.actions: dict[str, QAction] = {}
        session = window.session
        files = window.files

        menu = window.menuBar().addMenu("&File")
        self._add(menu, "Open folder…", files.open_folder, "Ctrl+O")
        self._add(menu, "Open table or arrangement…", files.open_file, "Ctrl+Shift+O")
        self._add(menu, "Save", files.save, "Ctrl+S")
        self._add(menu, "Save as…", partial(files.save, ask=True), "Ctrl+Shift+S")
        exports = menu.addMenu("Export")
        self._add(exports, "Table…", files.export_table, "Ctrl+E")
        self._add(exports, "Folders of copies…", partial(files.export_folders, False))
        self._add(exports, "Folders of links…", partial(files.export_folders, True))
        self._add(exports, "Playlists…", files.export_playlists)
        self._add(menu, "Quit", window.close, "Ctrl+Q")

        menu = window.menuBar().addMenu("&Edit")
        self._add(menu, "Undo", session.undo, "Ctrl+Z")
        self._add(menu, "Redo", session.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        menu.addSeparator()
        self._add(menu, "New group of the selection", partial(window.put_selection, None), "Ctrl+G")
        self.moves = menu.addMenu("Move the selection to")
        self.moves.aboutToShow.connect(self._list_groups)
        self._add(menu, "Use the selection as seeds", window.seed_selection)
        self._add(menu, "Rename the group", window.groups.rename, "F2")
        self._add(menu, "Dissolve the group", window.groups.dissolve)

        menu = window.menuBar().addMenu("&View")
        self._add(menu, "Show all", window.scatter.fit, "Ctrl+0")
        self._add(menu, "Show the selection", window.zoom_to_selection, "Ctrl+1")
        self._add(menu, "Lay out again", lambda: self._lay_out(self.method.currentIndex()))

        self.method = QComboBox()
        self.method.addItems(list(TITLES.values()))
        self.method.setToolTip("With Groups, a drag regroups the items. With the others it steers")
        self.method.activated.connect(self._lay_out)
        self._build_tool_bar(exports, menu)
        session.changed.connect(self.refresh)

    def refresh(self) -> None:
        session = self._window.session
        for title, action in self.actions.items():
            action.setEnabled(session.is_open or title.startswith(("Open", "Quit")))
        self.method.setEnabled(session.is_open)
        self.moves.setEnabled(session.is_open)
        if not session.is_open:
            return
        self.method.setCurrentText(TITLES[session.now.method])
        for title, steps in (("Undo", session.history.past), ("Redo", session.history.future)):
            self.actions[title].setEnabled(bool(steps))
            self.actions[title].setText(f"{title} {steps[-1][0].lower()}" if steps else title)
        for title in ("Folders of copies…", "Folders of links…"):
            self.actions[title].setEnabled(session.collection.kind != "table")
        self.actions["Playlists…"].setEnabled(session.collection.kind == "music")

    def _add(self, menu: QMenu, title: str, act: Callable[[], object], *keys: str) -> None:
        action = self.actions[title] = menu.addAction(title)
        action.setIconText(title.rstrip("…"))
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(lambda: act())

    def _build_tool_bar(self, exports: QMenu, menu_of_views: QMenu) -> None:
        bar = self._window.addToolBar("Tools")
        bar.setMovable(False)
        bar.toggleViewAction().setVisible(False)
        bar.addActions([self.actions["Open folder…"], self.actions["Save"]])
        export = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        export.setText("Export ")
        export.setMenu(exports)
        bar.addWidget(export)
        bar.addSeparator()
        bar.addActions([self.actions[title] for title in ("Undo", "Redo")])
        bar.addSeparator()
        bar.addActions(menu_of_views.actions())
        bar.addSeparator()
        bar.addWidget(QLabel(" Method "))
        bar.addWidget(self.method)

    def _list_groups(self) -> None:
        self.moves.clear()
        for number, group in self._window.session.now.groups.items():
            action = self.moves.addAction(group.name.replace("&", "&&"))
            action.triggered.connect(
                lambda _=False, number=number: self._window.put_selection(number)
            )

    def _lay_out(self, index: int) -> None:
        method = list(TITLES)[index]
        self._window.session.edit(
            "New layout", lambda items, now, progress: edits.lay_out(items, now, method, progress)
        )
