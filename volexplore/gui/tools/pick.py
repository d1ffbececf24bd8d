"""Selecting a whole island of the scatter with one click."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSpinBox, QWidget

from volexplore.exploration import edits
from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session
from volexplore.gui.tools.tool import Gesture, Tool
from volexplore.gui.tools.views import OnScatter, OnSlice, OnVolume
from volexplore.gui.view_settings import Voxel
from volexplore.gui.widgets import set_quietly

_MOST_RUNGS = 12


class Pick(Tool):
    """A change of width also changes the selection, while that is just what the last click took."""

    title = "Pick"
    symbol = "cursor-default-click-outline"
    key = "P"
    tip = "Click an island, or a voxel on a slice. In the scatter the wheel widens or narrows it"
    position = 60

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.width = QSpinBox(minimum=-_MOST_RUNGS, maximum=_MOST_RUNGS, prefix="Width ")
        self.width.setToolTip(
            "0 takes one island, more its neighbours too, and less a part of it (wheel, [ and ])"
        )
        self.width.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.width.valueChanged.connect(self._widen)
        self._pointed: np.ndarray | None = None
        self._picked: tuple[Snapshot, Callable[[], np.ndarray]] | None = None
        self._waiting = 0  # picks whose selections have not come yet

    def options(self) -> list[QWidget]:
        return [self.width]

    def follow(self, changes: Change) -> None:
        if changes & (Change.LAYOUT | Change.CLOSED):
            self._pointed = self._picked = None
            set_quietly(self.width, 0)
        elif Change.SELECTION in changes and not self._waiting:
            self._picked = None

    def resize(self, steps: int) -> None:
        self.width.setValue(self.width.value() + steps)

    def advice(self) -> str:
        return "Click an island"

    def hover_scatter(self, view: OnScatter, point: np.ndarray) -> None:
        self._pointed = point if view.shows_layout else None
        self._preview(moves_slices=True)

    def wheel_scatter(self, view: OnScatter, point: np.ndarray, notches: int) -> bool:
        self.hover_scatter(view, point)
        selected = self.session.selected.rows
        if not selected[self.nearest_row(view, point, np.inf) or 0]:
            self._picked = None  # the pointer has moved on to another island
        self.resize(notches)
        return True

    def release_scatter(self, view: OnScatter, gesture: Gesture) -> None:
        point = gesture.points[-1]
        if gesture.mode in ("replace", "add") and view.shows_layout:
            self.previewer.move_crosshair(point, self.width.value())
        self._pick(self.snapshot, lambda: point, gesture.mode)

    def hover_slice(self, view: OnSlice, point: np.ndarray) -> None:
        snapshot = self.snapshot
        voxel = view.voxel_at(point)
        row = -1 if voxel is None or snapshot.ids is None else snapshot.ids[voxel]
        self._pointed = None if row < 0 else snapshot.positions[row]
        self._preview(moves_slices=False)

    def drag_slice(self, view: OnSlice, gesture: Gesture) -> None:
        view.move_cursor(gesture.points[-1])

    def release_slice(self, view: OnSlice, gesture: Gesture) -> None:
        voxel = view.voxel_at(gesture.points[-1])
        if voxel is not None and gesture.is_click(view.scale):
            self._pick_voxel(voxel, gesture.mode)

    def release_volume(self, view: OnVolume, gesture: Gesture) -> None:
        for i, j, k in view.hits(gesture.path[-1:]).tolist():
            self.session.set_view_settings(cursor=(i, j, k))
            self._pick_voxel((i, j, k), gesture.mode)

    def _pick_voxel(self, voxel: Voxel, mode: edits.Mode) -> None:
        seen = self.snapshot
        if seen.mask[voxel]:
            self._pick(seen, lambda: seen.positions[seen.place_voxels()[voxel]], mode)

    def _pick(self, seen: Snapshot, point: Callable[[], np.ndarray], mode: edits.Mode) -> None:
        widen = self.width.value()

        def arrived() -> None:
            self._waiting -= 1

        self.previewer.clear()
        self._pointed = None
        self._picked = (seen, point) if mode == "replace" else None
        job = self.session.perform_planned(
            "Select",
            lambda _: seen.as_seen(edits.SelectPeak(point(), mode, widen)),
            purpose=Purpose.LOOK,
            ended=arrived,
        )
        self._waiting += job is not None

    def _preview(self, *, moves_slices: bool) -> None:
        if self._pointed is None:
            self.previewer.clear()
        else:
            self.previewer.point_at(self._pointed, self.width.value(), moves_slices=moves_slices)

    def _widen(self) -> None:
        if self._picked is not None:
            self._pick(*self._picked, "replace")
        elif self.session.probe is not None:
            self._preview(moves_slices=False)
