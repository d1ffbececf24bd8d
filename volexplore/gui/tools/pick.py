"""Selecting a whole hill of the scatter with one click."""

from volexplore.exploration import edits
from volexplore.gui import selecting
from volexplore.gui.jobs import Purpose
from volexplore.gui.tools.tool import Gesture, Tool
from volexplore.gui.tools.views import OnScatter, OnSlice


class Pick(Tool):
    title = "Pick"
    symbol = "cursor-default-click-outline"
    key = "P"
    tip = "Click a density peak, or a voxel on a slice, to select its cluster"
    position = 60

    def advice(self) -> str:
        return "Click a group"

    def release_scatter(self, view: OnScatter, gesture: Gesture) -> None:
        selecting.select_in_layout(self.session, edits.SelectPeak(gesture.points[-1], gesture.mode))

    def drag_slice(self, view: OnSlice, gesture: Gesture) -> None:
        view.move_cursor(gesture.points[-1])

    def release_slice(self, view: OnSlice, gesture: Gesture) -> None:
        snapshot = self.snapshot
        voxel = view.voxel_at(gesture.points[-1])
        if voxel is None or not gesture.is_click(view.scale) or not snapshot.mask[voxel]:
            return

        def plan(_: object) -> edits.Edit:
            point = snapshot.positions[snapshot.place_voxels()[voxel]]
            return snapshot.as_seen(edits.SelectPeak(point, gesture.mode))

        self.session.perform_planned("Select", plan, purpose=Purpose.LOOK)
