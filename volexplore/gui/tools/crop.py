"""Narrowing the exploration to a box drawn on a slice."""

import numpy as np

from volexplore.exploration import edits
from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.jobs import Purpose
from volexplore.gui.tools.box import Box
from volexplore.gui.tools.tool import Gesture
from volexplore.gui.tools.views import OnSlice


class Crop(Box):
    title = "Crop"
    symbol = "crop"
    key = "X"
    tip = "Drag a box on a slice to explore only that part"
    position = 80

    def release_slice(self, view: OnSlice, gesture: Gesture) -> None:
        if gesture.is_click(view.scale):
            super().release_slice(view, gesture)
            return
        plane = view.plane
        shape = self.snapshot.shape
        corners = np.rint([plane.voxel(point, view.index) for point in self.polygon(gesture)])

        def crop(now: Snapshot) -> edits.Edit:
            # The third side is that of any crop before this one, which may still have been waiting.
            earlier = now.top_settings.mask.crop
            box = list(earlier or [(0, size) for size in shape])
            for axis in (plane.across, plane.along):
                start = max(int(corners[:, axis].min()), 0)
                box[axis] = start, min(int(corners[:, axis].max()) + 1, shape[axis])
            return edits.Reproject({"crop": box})

        self.session.perform_planned("Crop", crop, purpose=Purpose.LOOK)
        self.session.set_view_settings(show_mask=True)
        self.finished.emit()
