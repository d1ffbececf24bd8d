"""The list of segments, and all that is done to them."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QAbstractItemView,
    QColorDialog,
    QHeaderView,
    QInputDialog,
    QMenu,
    QSpinBox,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from volexplore.exploration import edits
from volexplore.exploration.exploration import Exploration, perform
from volexplore.exploration.snapshot import Snapshot
from volexplore.features.model import finest
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Purpose
from volexplore.gui.selecting import nothing_selected
from volexplore.gui.session import Session, snapshot_of
from volexplore.gui.theme import icon
from volexplore.gui.tools.brush import Brush
from volexplore.gui.tools.structure import Structure
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.gui.widgets import (
    add_action,
    button,
    column,
    label,
    row,
    set_quietly,
    slider,
    tool_button,
)
from volexplore.progress import Progress
from volexplore.segmentation.cleanup import Operation
from volexplore.segments import Segment
from volexplore.volume import Volume

COLOUR, NAME, SIZE, VISIBLE, LOCKED = range(5)
_CLEANUPS: dict[Operation, str] = {
    "keep_largest": "Keep the largest island",
    "drop_small": "Drop small islands…",
    "fill_holes": "Fill holes",
    "grow": "Grow…",
    "shrink": "Shrink…",
    "smooth": "Smooth…",
}


def size_in_words(voxels: int, volume: Volume) -> str:
    if not volume.unit:
        return f"{voxels:,} vx"
    if volume.is_picture:
        return f"{voxels * volume.voxel_volume / volume.spacing[volume.shape.index(1)]:.4g} {volume.unit}²"
    size = voxels * volume.voxel_volume
    return (
        f"{size / 1000:,.1f} mL"
        if volume.unit == "mm" and size >= 1000
        else f"{size:.3g} {volume.unit}³"
    )


class SegmentsPanel(QWidget):
    def __init__(self, session: Session, toolbox: Toolbox, export: Callable[[], None]) -> None:
        super().__init__()
        self._session = session
        self._toolbox = toolbox
        self._sizes: dict[int, str] = {}
        self.add = button(
            "Segment from selection",
            "Keep the selection as a segment (Enter)",
            self.add_segment,
            "plus",
            primary=True,
        )
        self.list = self._make_list()
        self.opacity = slider("Opacity of the segment", lambda share: self._update(opacity=share))
        self.opacity.setTracking(False)
        self.tidy = tool_button("auto-fix", "Clean the segment up")
        self.tidy.setMenu(self._tidy_menu())
        self.tidy.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.tools = {
            "add": tool_button(
                "plus-box-outline",
                "Add the selection to the segment",
                lambda: self._on_active(lambda label: edits.AddToSegment(label, deselect=True)),
            ),
            "remove": tool_button(
                "minus-box-outline",
                "Take the selection out of the segment",
                lambda: self._on_active(
                    lambda label: edits.RemoveFromSegment(label, deselect=True)
                ),
            ),
            "select": tool_button(
                "selection-search",
                "Select the segment's voxels",
                lambda: self._on_active(edits.SelectSegment, Purpose.LOOK),
            ),
            "correct": tool_button(
                Structure.symbol, "Correct the segment with strokes", self.correct
            ),
            "tidy": self.tidy,
            "merge": tool_button(
                "call-merge", "Merge the highlighted segments (Ctrl-click several)", self._merge
            ),
            "delete": tool_button(
                "delete-outline", "Delete the highlighted segments", self._delete
            ),
        }
        self.count = QSpinBox(minimum=1, maximum=99)
        self.count.setSpecialValueText("Islands")
        self.count.setToolTip("The number of clusters, or one for each island of the scatter")
        self.cluster = button(
            "Cluster",
            "Replace the unlocked segments by the islands, or by k-means clusters (Ctrl+K)",
            self.make_clusters,
            "scatter-plot-outline",
        )
        self.export = button(
            "Export…", "Write labels, meshes or statistics (Ctrl+E)", export, "export"
        )
        self.new_class = button(
            "New class", "Add an empty segment, and brush examples of it", self._new_class, "brush"
        )
        self.learn = button(
            "Learn", "Label every voxel from the marked examples (Ctrl+L)", self.learn_labels
        )
        self.separate = button(
            "Separate", "Pull the marked classes apart in the scatter", self.separate_classes
        )
        self.setLayout(column(
            label("Segments", "heading"), self.add, self.list,
            row(*self.tools.values(), self.opacity, spacing=1),
            row(self.count, self.cluster, self.export),
            label("From examples: brush two or more classes", "faint"),
            row(self.new_class, self.learn, self.separate),
            margin=6,
        ))  # fmt: skip
        session.changed.connect(self._follow)

    def add_segment(self) -> None:
        """Or, while strokes correct a segment, give that its new shape."""

        def keep(exploration: Exploration, progress: Progress) -> int:
            strokes = snapshot_of(exploration).strokes
            after = Snapshot(perform(exploration, edits.KeepSelection(), progress))
            return (strokes and strokes.corrects) or after.segments[-1].label

        session = self._session
        foreseen = nothing_selected(session) if session.worker.busy else None
        session.edit("Keep selection", keep, session.activate, foreseen=foreseen)

    def correct(self) -> None:
        segment = self._session.active_segment
        if segment is None:
            self._session.complain("There is no segment to correct. Make or import one first.")
        elif segment.locked:
            self._session.complain(f"The segment {segment.name!r} is locked.")
        else:
            self._toolbox[Structure].correct(segment.label)

    def make_clusters(self, on: Any = "features") -> None:
        count = self.count.value()
        self._session.perform(edits.Cluster(count if count > 1 else None, on))

    def learn_labels(self, *, neighbours: bool = False) -> None:
        self._session.perform(edits.Learn(neighbours=neighbours))

    def separate_classes(self) -> None:
        self._session.perform(edits.Separate())

    def _make_list(self) -> QTreeWidget:
        tree = QTreeWidget(columnCount=5)
        tree.setRootIsDecorated(False)
        tree.setHeaderHidden(True)
        tree.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        tree.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        tree.setToolTip("Double-click a name to change it; click the colour, the eye or the lock")
        tree.setMinimumHeight(70)
        tree.header().setStretchLastSection(False)
        tree.header().setMinimumSectionSize(10)
        tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        tree.header().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        tree.itemClicked.connect(self._clicked)
        tree.itemDoubleClicked.connect(
            lambda item, at: tree.editItem(item, NAME) if at in (NAME, SIZE) else None
        )
        tree.itemChanged.connect(self._renamed)
        tree.itemSelectionChanged.connect(self._highlighted_changed)
        return tree

    def _tidy_menu(self) -> QMenu:
        menu = QMenu(self)
        for operation, title in _CLEANUPS.items():
            add_action(menu, title, partial(self._clean, operation))
            if operation == "keep_largest":
                add_action(menu, "Keep the island at the crosshair", self._keep_island)
        return menu

    def _follow(self, changes: Change) -> None:
        if (snapshot := self._session.snapshot) is None:
            return
        if changes & (Change.LABELS | Change.SEGMENTS):
            self._session.painter.submit(
                "Measuring", lambda _: _sizes_of(snapshot), self._show_sizes, latest=True
            )
        if changes & (Change.SEGMENTS | Change.ACTIVE_SEGMENT):
            self._fill(snapshot.segments)
        if changes & (
            Change.SEGMENTS | Change.ACTIVE_SEGMENT | Change.SHOWN_SELECTION | Change.STROKES
        ):
            self._enable()

    def _fill(self, segments: tuple[Segment, ...]) -> None:
        highlighted = set(self._highlighted())
        highlighted = (
            highlighted
            if self._session.active_label in highlighted
            else {self._session.active_label or 0}
        )
        with QSignalBlocker(self.list):
            while self.list.topLevelItemCount() > len(segments):
                self.list.takeTopLevelItem(len(segments))
            for position, segment in enumerate(segments):
                item = self.list.topLevelItem(position) or QTreeWidgetItem(self.list)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                item.setData(NAME, Qt.ItemDataRole.UserRole, str(segment.label))
                item.setText(NAME, segment.name)
                item.setText(SIZE, self._sizes.get(segment.label, ""))
                item.setData(COLOUR, Qt.ItemDataRole.DecorationRole, QColor(segment.colour))
                item.setIcon(
                    VISIBLE,
                    icon("eye-outline") if segment.visible else icon("eye-off-outline", "#808894"),
                )
                item.setIcon(
                    LOCKED,
                    icon("lock")
                    if segment.locked
                    else icon("lock-open-variant-outline", "#808894"),
                )
                item.setSelected(segment.label in highlighted)

    def _show_sizes(self, sizes: dict[int, str]) -> None:
        self._sizes = sizes
        self._fill(self._session.snapshot.segments if self._session.snapshot else ())

    def _enable(self) -> None:
        segment = self._session.active_segment
        has_selection = self._session.selected.any()
        self.add.setEnabled(has_selection)
        self.add.setText(self._keeping_title())
        for name, widget in self.tools.items():
            needs = {
                "add": has_selection,
                "remove": has_selection,
                "merge": len(self._highlighted()) > 1,
            }
            widget.setEnabled(segment is not None and needs.get(name, True))
        for other in (self.opacity, self.export):
            other.setEnabled(segment is not None)
        set_quietly(self.opacity, round(100 * segment.opacity) if segment else 100)

    def _keeping_title(self) -> str:
        snapshot = self._session.snapshot
        corrected = snapshot and snapshot.strokes and snapshot.segment(snapshot.strokes.corrects)
        if not corrected:
            return "Segment from selection"
        name = self.fontMetrics().elidedText(corrected.name, Qt.TextElideMode.ElideRight, 120)
        return f"Replace {name}".replace("&", "&&")

    def _highlighted(self) -> list[int]:
        return [_label_of(item) for item in self.list.selectedItems()]

    def _highlighted_changed(self) -> None:
        if labels := self._highlighted():
            active = self._session.active_label
            self._session.activate(active if active in labels else labels[0])

    def _clicked(self, item: QTreeWidgetItem, at: int) -> None:
        assert self._session.snapshot is not None
        segment = self._session.snapshot.segment(_label_of(item))
        if segment is None:
            return
        if at == VISIBLE:
            self._update(segment.label, visible=not segment.visible)
        elif at == LOCKED:
            # In its turn, since it decides what the edits before and after it may change.
            self._session.perform(
                edits.UpdateSegment(segment.label, {"locked": not segment.locked})
            )
        elif (
            at == COLOUR
            and (colour := QColorDialog.getColor(QColor(segment.colour), self)).isValid()
        ):
            self._update(segment.label, colour=colour.name())

    def _renamed(self, item: QTreeWidgetItem, at: int) -> None:
        if at == NAME:
            self._update(_label_of(item), name=item.text(NAME))
            self._show_sizes(self._sizes)  # a name that was refused goes back

    def _update(self, label: int | None = None, **details: Any) -> None:
        if (chosen := label or self._session.active_label) is not None:
            self._session.restyle(edits.UpdateSegment(chosen, details))

    def _on_active(
        self, make: Callable[[int], edits.Edit], purpose: Purpose = Purpose.EDIT
    ) -> None:
        if (label := self._session.active_label) is not None:
            self._session.perform(make(label), purpose=purpose)

    def _merge(self) -> None:
        self._on_active(lambda label: edits.MergeSegments(label, tuple(self._highlighted())))

    def _delete(self) -> None:
        self._on_active(lambda label: edits.DeleteSegments((label, *self._highlighted())))

    def _keep_island(self) -> None:
        self._session.perform(edits.KeepIsland(self._session.view_settings.cursor))

    def _clean(self, operation: Operation) -> None:
        assert self._session.snapshot is not None
        volume, title = self._session.snapshot.volume, _CLEANUPS[operation].rstrip("…")
        size: float | None = None
        accepted, step = True, finest(volume)
        if operation == "drop_small":
            size, accepted = QInputDialog.getInt(
                self, title, "Fewest voxels that an island may have:", 20, 1
            )
        elif _CLEANUPS[operation].endswith("…"):
            steps, accepted = QInputDialog.getDouble(
                self, title, f"By how many steps of {step:.3g}?", 1, 0.1, 100, 1
            )
            size = steps * step
        if accepted:
            self._on_active(lambda label: edits.Clean(label, operation, size))

    def _new_class(self) -> None:
        def add(exploration: Exploration, _: Progress) -> Segment:
            return exploration.add_segment(f"Class {len(exploration.segments) + 1}", empty=True)

        def start_marking(segment: Segment) -> None:
            self._session.activate(segment.label)
            self._toolbox[Brush].start_marking()

        self._session.edit("Adding a class", add, start_marking)


def _sizes_of(snapshot: Snapshot) -> dict[int, str]:
    counts: Counter[int] = Counter()
    for plane in snapshot.labels:  # in one pass, since there may be hundreds of segments
        labels, voxels = np.unique(plane[plane > 0], return_counts=True)
        counts.update(dict(zip(labels.tolist(), voxels.tolist())))
    return {s.label: size_in_words(counts[s.label], snapshot.volume) for s in snapshot.segments}


def _label_of(item: QTreeWidgetItem) -> int:
    return int(item.data(NAME, Qt.ItemDataRole.UserRole))
