"""The list of groups, in which they are named and marked as playlists."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from volexplore_collections import edits
from volexplore_collections.gui.parts import button, label, side_by_side, stack, swatch
from volexplore_collections.gui.session import Session

_NAME, _SIZE, _PLAYLIST = range(3)
_NUMBER = Qt.ItemDataRole.UserRole


class GroupList(QWidget):
    """Its first line stands for all items."""

    chosen = Signal(object)  # a group's number, or None
    new_group_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.tree = QTreeWidget()
        self.tree.setRootIsDecorated(False)
        self.tree.setHeaderLabels(["Name", "Items", "Playlist"])
        self.tree.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        header = self.tree.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(_NAME, QHeaderView.ResizeMode.Stretch)
        self.new = button("New", "Make a group of the selected items", self.new_group_wanted.emit)
        self.naming = button("Rename", "Or double-click the group", self.rename)
        self.dissolving = button(
            "Dissolve", "Its items go to the groups that they are most like", self.dissolve
        )
        buttons = side_by_side(self.new, self.naming, self.dissolving)
        stack(self, label("Groups", bold=True), self.tree, buttons)

        self.tree.currentItemChanged.connect(self._report_choice)
        self.tree.itemClicked.connect(self._report_choice)
        self.tree.itemDoubleClicked.connect(self.rename)
        self.tree.itemChanged.connect(self._take_change)
        session.opened.connect(self._start)
        session.changed.connect(self._refill)

    @property
    def current(self) -> int | None:
        line = self.tree.currentItem()
        return None if line is None else line.data(_NAME, _NUMBER)

    def rename(self) -> None:
        if self.current is not None:
            self.tree.edit(self.tree.currentIndex().siblingAtColumn(_NAME))

    def dissolve(self) -> None:
        if (group := self.current) is not None:
            self._session.edit("Dissolve", lambda items, now, _: edits.dissolve(items, now, group))

    def _start(self) -> None:
        with QSignalBlocker(self.tree):
            self.tree.clear()

    def _refill(self) -> None:
        now = self._session.now
        current = self.current
        sizes = np.bincount(now.membership)
        with QSignalBlocker(self.tree):
            scrolled = self.tree.verticalScrollBar().value()
            self.tree.clear()
            self.tree.setColumnHidden(_PLAYLIST, self._session.collection.kind != "music")
            self.tree.setCurrentItem(self._add_line("All", len(now.membership)))
            for number in sorted(now.groups, key=lambda n: (not now.groups[n].playlist, n)):
                group = now.groups[number]
                line = self._add_line(group.name, sizes[number])
                line.setData(_NAME, _NUMBER, number)
                line.setIcon(_NAME, swatch(now.colour_of(number)))
                line.setFlags(line.flags() | Qt.ItemFlag.ItemIsEditable)
                line.setCheckState(
                    _PLAYLIST, Qt.CheckState.Checked if group.playlist else Qt.CheckState.Unchecked
                )
                if number == current:
                    self.tree.setCurrentItem(line)
            self.tree.verticalScrollBar().setValue(scrolled)
        if current != self.current:
            self.chosen.emit(None)
        self._enable()

    def _add_line(self, name: str, size: int) -> QTreeWidgetItem:
        line = QTreeWidgetItem(self.tree, [name, f"{size:,}"])
        line.setTextAlignment(_SIZE, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return line

    def _enable(self) -> None:
        self.naming.setEnabled(self.current is not None)
        self.dissolving.setEnabled(self.current is not None)

    def _report_choice(self) -> None:
        self._enable()
        self.chosen.emit(self.current)

    def _take_change(self, line: QTreeWidgetItem, column: int) -> None:
        group = line.data(_NAME, _NUMBER)
        name = line.text(_NAME)
        wanted = line.checkState(_PLAYLIST) == Qt.CheckState.Checked
        if column == _NAME:
            self._session.edit("Rename", lambda _, now, __: edits.rename(now, group, name))
        else:
            self._session.edit(
                "Playlist", lambda _, now, __: edits.make_playlist(now, group, wanted)
            )
