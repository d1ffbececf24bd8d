"""Selecting what lies within a rectangle."""

import numpy as np

from volexplore.gui.tools.lasso import Lasso
from volexplore.gui.tools.tool import Gesture


class Box(Lasso):
    title = "Box"
    symbol = "selection-drag"
    key = "R"
    tip = "Drag a box round points or voxels. Shift adds, Ctrl subtracts"
    position = 30

    def polygon(self, gesture: Gesture) -> np.ndarray:
        left, top = gesture.points[0]
        right, bottom = gesture.points[-1]
        return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
