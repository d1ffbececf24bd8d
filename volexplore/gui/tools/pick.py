"""Selecting a whole hill of the scatter with one click."""

import numpy as np

from volexplore.gui import selecting
from volexplore.gui.tools.lasso import refuse_zoomed
from volexplore.gui.tools.tool import Gesture, Tool
from volexplore.gui.tools.views import OnScatter, OnSlice
from volexplore.segmentation.clustering import DensityHills


class Pick(Tool):
    title = "Pick"
    symbol = "cursor-default-click-outline"
    key = "P"
    tip = "Click a density peak, or a voxel on a slice, to select its cluster"
    position = 60

    def advice(self) -> str:
        return "Click a group"

    def release_scatter(self, view: OnScatter, gesture: Gesture) -> None:
        positions = self.snapshot.positions
        point = gesture.points[-1]
        selecting.select_in_layout(
            self.session,
            gesture.mode,
            lambda exploration: exploration.select_peak(point, gesture.mode),
            (lambda: DensityHills(positions).under(point)) if view.shows_layout else refuse_zoomed,
        )

    def drag_slice(self, view: OnSlice, gesture: Gesture) -> None:
        view.move_cursor(gesture.points[-1])

    def release_slice(self, view: OnSlice, gesture: Gesture) -> None:
        snapshot = self.snapshot
        voxel = view.voxel_at(gesture.points[-1])
        if voxel is None or not gesture.is_click(view.scale) or not snapshot.mask[voxel]:
            return

        def point() -> np.ndarray:
            return snapshot.positions[snapshot.place_voxels()[voxel]]

        selecting.select_in_layout(
            self.session,
            gesture.mode,
            lambda exploration: exploration.select_peak(point(), gesture.mode),
            lambda: DensityHills(snapshot.positions).under(point()),
        )
