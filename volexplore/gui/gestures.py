"""What a click or a drag means in any view, whichever window it is in."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt

if TYPE_CHECKING:
    from volexplore.exploration.edits import Mode

CLICK_PIXELS = 4
GRIP_PIXELS = 11  # a press this near a point takes hold of it


class Trail:
    """Where the pointer has been since the left button went down."""

    _path = np.empty((0, 2))

    def __init__(self, points: list[np.ndarray]) -> None:
        self.points = points

    @property
    def path(self) -> np.ndarray:
        if len(self._path) < len(self.points):  # points are only ever added
            self._path = np.vstack([self._path, self.points[len(self._path) :]])
        return self._path

    @property
    def offset(self) -> np.ndarray:
        return self.points[-1] - self.points[0]

    def is_click(self, scale: float = 1.0) -> bool:
        return bool(np.ptp(self.path, axis=0).max() * scale < CLICK_PIXELS)


def mode_of(keys: Qt.KeyboardModifier) -> "Mode":
    """Shift adds, Ctrl subtracts, and both intersect."""
    shift = bool(keys & Qt.KeyboardModifier.ShiftModifier)
    if keys & Qt.KeyboardModifier.ControlModifier:
        return "intersect" if shift else "subtract"
    return "add" if shift else "replace"


def combined(old: np.ndarray, new: np.ndarray, mode: "Mode") -> np.ndarray:
    """Two masks of points."""
    if mode == "replace":
        return new
    if mode == "add":
        return old | new
    return old & (~new if mode == "subtract" else new)
