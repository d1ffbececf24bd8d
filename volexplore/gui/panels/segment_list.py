"""The list of segments: colour, name, size, and whether each is shown and locked."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QHeaderView

from volexplore.exploration import edits
from volexplore.gui.changes import Change
from volexplore.gui.panels.segment_rows import NO_PARENT, Index, SegmentModel, SegmentRows
from volexplore.gui.session import Session
from volexplore.gui.theme import icon
from volexplore.segments import Segment
from volexplore.volume import Volume

COLOUR, NAME, SIZE, VISIBLE, LOCKED = range(5)
_ROLE = Qt.ItemDataRole
_OFF = "#808894"


def size_in_words(voxels: int, volume: Volume) -> str:
    if not volume.unit:
        return f"{voxels:,} vx"
    size = voxels * volume.voxel_volume
    if volume.is_picture:
        return f"{size / volume.spacing[volume.shape.index(1)]:.4g} {volume.unit}²"
    if volume.unit == "mm" and size >= 1000:
        return f"{size / 1000:,.1f} mL"
    return f"{size:.3g} {volume.unit}³"


class _ListModel(SegmentModel):
    def __init__(self, rename: Callable[[int, str], None]) -> None:
        super().__init__()
        self._rename = rename
        self._sizes: tuple[Counter[int], Volume] | None = None
        self._icons = {
            VISIBLE: (icon("eye-off-outline", _OFF), icon("eye-outline")),
            LOCKED: (icon("lock-open-variant-outline", _OFF), icon("lock")),
        }

    def show_sizes(self, voxels: Counter[int], volume: Volume) -> None:
        self._sizes = voxels, volume
        self.redraw()

    def columnCount(self, parent: Index = NO_PARENT) -> int:
        return 5

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> Any:
        segment = self.segments[index.row()]
        column = index.column()
        if role == _ROLE.DecorationRole and column == COLOUR:
            return QColor(segment.colour)
        if role == _ROLE.DecorationRole and column in self._icons:
            return self._icons[column][segment.visible if column == VISIBLE else segment.locked]
        if role in (_ROLE.DisplayRole, _ROLE.EditRole) and column == NAME:
            return segment.name
        if role == _ROLE.DisplayRole and column == SIZE:
            return self._size_of(segment)
        return None

    def setData(self, index: Index, value: Any, role: int = _ROLE.EditRole) -> bool:
        segment = self.segments[index.row()]
        if value != segment.name:
            self._rename(segment.label, value)
        return True

    def _size_of(self, segment: Segment) -> str:
        if segment.background:
            return "no label"
        if self._sizes is None:
            return ""
        return size_in_words(self._sizes[0][segment.label], self._sizes[1])


class SegmentList(SegmentRows):
    def __init__(self, session: Session) -> None:
        self._list = _ListModel(self._rename)
        super().__init__(session, self._list)
        self._before_click: frozenset[int] = frozenset()
        self.setToolTip("Double-click a name to change it; click the colour, the eye or the lock")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        header = self.horizontalHeader()
        header.hide()
        header.setMinimumSectionSize(10)
        header.setDefaultSectionSize(24)
        header.setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        self.clicked.connect(self._clicked)
        self.doubleClicked.connect(self._start_renaming)
        session.changed.connect(self._follow)

    def mousePressEvent(self, event: Any) -> None:
        self._before_click = self._session.highlighted
        super().mousePressEvent(event)

    def _follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        if changes & (Change.SEGMENTS | Change.CLOSED):
            self._list.show_segments(snapshot.segments if snapshot else ())
            self._fit_sizes()
        if snapshot is not None and changes & (Change.LABELS | Change.VOLUME):

            def show(voxels: Counter[int]) -> None:
                self._list.show_sizes(voxels, snapshot.volume)
                self._fit_sizes()

            self._session.painter.submit(
                "Measuring", lambda _: _voxel_counts(snapshot.labels), show, latest=True
            )

    def _fit_sizes(self) -> None:
        self.setColumnWidth(SIZE, self.sizeHintForColumn(SIZE) + 8)

    def _start_renaming(self, index: QModelIndex) -> None:
        if index.column() in (NAME, SIZE):
            self.edit(index.siblingAtColumn(NAME))

    def _rename(self, label: int, name: str) -> None:
        self._session.restyle(edits.UpdateSegment(label, {"name": name}))

    def _clicked(self, index: QModelIndex) -> None:
        """The eye, lock or colour of a highlighted row stands for all that are highlighted."""
        session = self._session
        segment = self._list.segments[index.row()]
        column = index.column()
        if column in (NAME, SIZE):
            return
        others = tuple(self._before_click) if segment.label in self._before_click else ()
        session.activate(segment.label, others)
        if column == VISIBLE:
            details: dict[str, Any] = {"visible": not segment.visible}
            session.restyle(edits.UpdateSegment(segment.label, details, others))
        elif column == LOCKED:
            # In its turn, since it decides what the edits before and after it may change.
            details = {"locked": not segment.locked}
            session.perform(edits.UpdateSegment(segment.label, details, others))
        elif (colour := QColorDialog.getColor(QColor(segment.colour), self)).isValid():
            session.restyle(edits.UpdateSegment(segment.label, {"colour": colour.name()}, others))


def _voxel_counts(labels: np.ndarray) -> Counter[int]:
    counts: Counter[int] = Counter()
    for plane in labels:
        found, voxels = np.unique(plane[plane > 0], return_counts=True)
        counts.update(dict(zip(found.tolist(), voxels.tolist())))
    return counts
