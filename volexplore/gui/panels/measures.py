"""The table of measures: a row for each segment or object, to sort, to go to and to export."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QApplication, QWidget

from volexplore.exploration.exporting import as_columns
from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.going_to import GoingTo
from volexplore.gui.panels.segment_rows import NO_PARENT, Index, SegmentModel, SegmentRows
from volexplore.gui.session import Session
from volexplore.gui.widgets import column, label, row, tool_button
from volexplore.render.names import channel_titles
from volexplore.segments import Segment
from volexplore.volume import Volume

_ROLE = Qt.ItemDataRole
_NUMBERS_ALIGN = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
# The power of the unit of length, and what a measure means.
_MEASURES = {
    "volume": (3, "The number of voxels times a voxel's volume"),
    "area": (2, "The number of pixels times a pixel's area"),
    "surface": (2, "The area of its surface, without the steps of the voxels"),
    "perimeter": (1, "The length of its outline, without the steps of the pixels"),
    "sphericity": (0, "1 for a ball, and less for anything else"),
    "circularity": (0, "1 for a disc, and less for anything else"),
    "major axis": (1, "The length of the ellipsoid with the same moments"),
    "middle axis": (1, "The width of the ellipsoid with the same moments"),
    "minor axis": (1, "The thickness of the ellipsoid with the same moments"),
    **{f"centroid {axis}": (1, "Its middle, in the volume's world") for axis in "xyz"},
}


@dataclass(frozen=True)
class Measure:
    title: str
    tip: str
    values: np.ndarray


@dataclass(frozen=True)
class Measured:
    """`rows` gives each label's place in the values of the `measures`."""

    rows: dict[int, int]
    measures: Sequence[Measure]


class _TableModel(SegmentModel):
    def __init__(self) -> None:
        super().__init__()
        self.measured = Measured({}, ())
        self._unsorted: Sequence[Segment] = ()
        self._order = -1, Qt.SortOrder.AscendingOrder

    def show(self, segments: Sequence[Segment], measured: Measured) -> None:
        self._unsorted = [segment for segment in segments if segment.label in measured.rows]
        if measured is not self.measured:
            self.beginResetModel()
            self.measured = measured
            self.segments = ()
            self.rows = {}
            self.endResetModel()
        self.sort(*self._order)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """What could not be measured comes last either way."""
        self._order = column, order
        segments = self._unsorted
        descending = order == Qt.SortOrder.DescendingOrder
        if column == 0:
            segments = sorted(segments, key=lambda s: _natural(s.name), reverse=descending)
        elif 0 < column < self.columnCount():
            rows = [self.measured.rows[segment.label] for segment in segments]
            values = self.measured.measures[column - 1].values[rows].astype(float)
            ranking = np.argsort(-values if descending else values, kind="stable")
            segments = [segments[place] for place in ranking.tolist()]
        self.show_segments(segments)

    def columnCount(self, parent: Index = NO_PARENT) -> int:
        return 1 + len(self.measured.measures)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= self.columnCount():
            return None
        measure = self.measured.measures[section - 1] if section else None
        if role == _ROLE.DisplayRole:
            return measure.title if measure else "Name"
        if role == _ROLE.TextAlignmentRole:
            return _NUMBERS_ALIGN if measure else Qt.AlignmentFlag.AlignVCenter
        return measure.tip if measure and role == _ROLE.ToolTipRole else None

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> Any:
        segment = self.segments[index.row()]
        column = index.column()
        if role == _ROLE.DisplayRole and column:
            values = self.measured.measures[column - 1].values
            return _as_text(values[self.measured.rows[segment.label]].item())
        if role == _ROLE.DisplayRole:
            return segment.name
        if role == _ROLE.DecorationRole and not column:
            return QColor(segment.colour)
        return _NUMBERS_ALIGN if role == _ROLE.TextAlignmentRole and column else None


class MeasuresPanel(QWidget):
    """Measures only while it is in view."""

    def __init__(
        self, session: Session, export: Callable[[], object], hide: Callable[[], object]
    ) -> None:
        super().__init__()
        self._session = session
        self._going = GoingTo(session)
        self._model = _TableModel()
        self._stale = True
        self.summary = label("", "faint")
        self.summary.setMinimumWidth(40)
        self.table = SegmentRows(session, self._model)
        self.table.setToolTip("Click a row to go to it, or a heading to sort. Delete removes rows")
        self.table.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.table.setSortingEnabled(True)
        self.table.setHorizontalScrollMode(self.table.ScrollMode.ScrollPerPixel)
        self.table.clicked.connect(self._go_to)
        self.table.stepped_to.connect(self._go_to)
        self.export = tool_button("export", "Write the table as CSV", export, "Export…")
        close = tool_button("close", "Hide the table (T)", hide)
        header = row(label("Table", "heading"), self.summary, None, self.export, close, spacing=8)
        self.setLayout(column(header, self.table, spacing=2))
        self.setContentsMargins(8, 2, 0, 0)
        session.changed.connect(self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _follow(self, changes: Change) -> None:
        if changes & (Change.OPENED | Change.CLOSED):
            self._model.show((), Measured({}, ()))
        if changes & (Change.LABELS | Change.VOLUME):
            self._stale = True
        if changes & (Change.LABELS | Change.VOLUME | Change.SEGMENTS):
            self._refresh()

    def _refresh(self) -> None:
        snapshot = self._session.snapshot
        if snapshot is None or not self.isVisible():
            return
        wanted = {segment.label for segment in snapshot.segments if not segment.background}
        self.export.setEnabled(bool(wanted))
        if not self._stale and wanted <= self._model.measured.rows.keys():
            self._model.show(snapshot.segments, self._model.measured)
            self.summary.setText(_summary(self._model))
            return
        self.summary.setText("Measuring…")

        def show(measured: Measured) -> None:
            now = self._session.snapshot
            if now is not None and now.labels is snapshot.labels and now.volume is snapshot.volume:
                self._stale = False
                self._model.show(now.segments, measured)
                self.summary.setText(_summary(self._model))
                self.table.resizeColumnsToContents()
                self.table.setColumnWidth(0, min(max(self.table.columnWidth(0) + 30, 110), 240))

        self._session.painter.submit("Table", lambda _: _measure(snapshot), show, latest=True)

    def _go_to(self, index: QModelIndex) -> None:
        """Not while several rows are being highlighted."""
        several = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
        if index.isValid() and not QApplication.keyboardModifiers() & several:
            self._going.go_to(self._model.segments[index.row()].label)


def _measure(snapshot: Snapshot) -> Measured:
    columns = as_columns(snapshot.statistics())
    volume = snapshot.volume
    if "area" in columns:
        del columns["volume"]
    measures = [
        Measure(_title(name, power, volume), tip, np.array(columns[name]))
        for name, (power, tip) in _MEASURES.items()
        if name in columns
    ]
    for name, title in zip(volume.channel_names, channel_titles(volume)):
        if (means := columns.get(f"{name} mean")) is not None:
            measures.append(Measure(f"Mean {title}", "The mean over its voxels", np.array(means)))
    if columns:
        tip = "Whether the volume's border may have cut it off"
        measures.append(Measure("At border", tip, np.array(columns["at border"])))
    return Measured({label: row for row, label in enumerate(columns.get("label", ()))}, measures)


def _title(name: str, power: int, volume: Volume) -> str:
    unit = f" ({volume.unit}{('', '', '²', '³')[power]})" if power and volume.unit else ""
    return name.capitalize() + unit


def _summary(model: _TableModel) -> str:
    if not model.segments:
        return "Each segment gets a row here."
    objects = [model.measured.rows[s.label] for s in model.segments if s.object_of]
    if not objects:
        return "To count what a segment holds, split it into objects."
    size = model.measured.measures[0]
    median = _as_text(float(np.median(size.values[objects])))
    count = "1 object" if len(objects) == 1 else f"{len(objects):,} objects"
    return f"{count}. Median {size.title[0].lower()}{size.title[1:]}: {median}"


def _as_text(value: float | bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:#.4g}"


def _natural(name: str) -> list[Any]:
    """So that "cell 2" comes before "cell 10"."""
    parts = re.split(r"(\d{1,18})", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
