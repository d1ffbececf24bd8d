"""The list of items, from which seeds are picked."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QLineEdit, QListView, QWidget

from volexplore_collections.exporting import playlist_of
from volexplore_collections.gui.parts import button, label, stack, swatch
from volexplore_collections.gui.session import Session

_MOST_LISTED = 20_000  # the search finds the others
_NOUNS = {"pictures": "Pictures", "music": "Tracks", "table": "Rows"}
_TOP = QModelIndex()


class _Items(QAbstractListModel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.rows: list[int] = []

    def list_rows(self, rows: list[int]) -> None:
        if rows != self.rows:
            self.beginResetModel()
            self.rows = rows
            self.endResetModel()

    def rowCount(self, parent: QModelIndex | QPersistentModelIndex = _TOP) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def data(self, index: QModelIndex | QPersistentModelIndex, role: int = 0) -> Any:
        row = self.rows[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return self._session.collection.titles[row]
        if role == Qt.ItemDataRole.DecorationRole:
            now = self._session.now
            return swatch(now.colour_of(int(now.membership[row])))
        return None


class ItemList(QWidget):
    """All items, or those of one group in the order of its playlist."""

    picked = Signal(object)  # rows
    clicked = Signal(int)
    seeds_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._group: int | None = None
        self._items = _Items(session)
        self.heading = label(bold=True)
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.view = QListView(uniformItemSizes=True)
        self.view.setModel(self._items)
        self.view.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.seed = button(
            "Use as seeds", "Each selected item starts a playlist or group", self.seeds_wanted.emit
        )
        stack(self, self.heading, self.search, self.view, self.seed)

        self._following = False
        self.search.textChanged.connect(self._refill)
        self.view.selectionModel().selectionChanged.connect(self._report_selection)
        self.view.clicked.connect(lambda index: self.clicked.emit(self._items.rows[index.row()]))
        session.opened.connect(self._start)
        session.changed.connect(self._refill)

    def show_group(self, group: int | None) -> None:
        self._group = group
        self._refill()

    def show_selection(self, rows: np.ndarray) -> None:
        """A single item is brought into view."""
        self._following = True
        self.view.clearSelection()
        if len(rows) == 1 and rows[0] in self._items.rows:
            self.view.setCurrentIndex(self._items.index(self._items.rows.index(rows[0])))
        self._following = False

    def _start(self) -> None:
        self._group = None
        self._items.list_rows([])
        self.search.clear()
        self.view.scrollToTop()

    def _refill(self) -> None:
        if not self._session.is_open:
            return
        collection = self._session.collection
        now = self._session.now
        if self._group is not None and self._group in now.groups:
            heading = now.groups[self._group].name
            rows = playlist_of(collection, now, self._group)
        else:
            heading = _NOUNS[collection.kind]
            rows = np.arange(len(collection))
        if words := self.search.text().casefold():
            rows = rows[[words in collection.titles[row].casefold() for row in rows]]
        more = f", the first {_MOST_LISTED:,} listed" * (len(rows) > _MOST_LISTED)
        self.heading.setText(f"{heading} ({len(rows):,}{more})")
        self._items.list_rows(rows[:_MOST_LISTED].tolist())
        self.view.viewport().update()  # for the colours; `dataChanged` would lay out every line

    def _report_selection(self) -> None:
        if not self._following:
            indices = self.view.selectionModel().selectedIndexes()
            self.picked.emit(np.array([self._items.rows[index.row()] for index in indices], int))
